"""``textfst reproduce``: the paper's Reuters experiment."""

import click

from textfst.cli import options
from textfst.cli.feedback import notice, show_progress
from textfst.cli.outputs import check_report, write_report
from textfst.report.terminal.printing import print_json


@options.command("reproduce", "Run the paper's experiment on Reuters-21578.")
@click.option(
    "--corpus",
    type=options.PATH,
    metavar="PATH",
    help="Reuters-21578, as its archive or a folder. By default it is downloaded once.",
)
@click.option(
    "--solver",
    type=click.Choice(["em", "newton"]),
    default="em",
    help="The paper's EM (the default), or Newton, which is faster and reaches the mode.",
)
@click.option(
    "--splits",
    type=click.IntRange(min=1),
    default=5,
    metavar="N",
    help="Random splits to run; 5 by default, as in the paper.",
)
@click.option(
    "--shared-words", is_flag=True, help="Choose one set of 100 words for all the topics."
)
@options.json_option
@options.report_option
@options.jobs_option
@options.scheduler_option
@options.seed_option
def command(
    corpus: str | None,
    solver: str,
    splits: int,
    shared_words: bool,
    as_json: bool,
    report: str | None,
    jobs: int,
    scheduler: str | None,
    seed: int,
) -> None:
    """Run the paper's experiment on Reuters-21578.

    Compares FST with probit and logit on ten topics, and prints the chosen parameters and the
    scores of each split beside the paper's.

    \b
    Example:
      textfst reproduce --corpus reuters21578.tar.gz --report reproduction
    """
    from textfst.datasets.reuters import read_reuters
    from textfst.report.terminal.studies import print_reproduction
    from textfst.runtime.parallel import cluster
    from textfst.studies.reuters import reproduce

    check_report(report, [corpus])
    with cluster(scheduler):
        stories = read_reuters(corpus, "10")
        for message in stories.notices:
            notice(message)
        with show_progress() as progress:
            result = reproduce(
                stories,
                solver=solver,
                splits=splits,
                shared_words=shared_words,
                seed=seed,
                n_jobs=jobs,
                progress=progress,
            )
    if report:
        from textfst.report.html.study_pages import write_reproduction_report

        write_report(write_reproduction_report, report, result, seed, result["settings"])
    (print_json if as_json else print_reproduction)(result)
