"""``textfst simulate``: the paper's simulation study."""

from textfst.cli import options
from textfst.cli.feedback import show_progress
from textfst.cli.outputs import check_report, write_report
from textfst.report.terminal.printing import print_json


@options.command("simulate", "Run the paper's simulation study.")
@options.json_option
@options.report_option
@options.jobs_option
@options.seed_option
def command(as_json: bool, report: str | None, jobs: int, seed: int) -> None:
    """Run the paper's simulation study.

    Compares FST with probit, logit and the elastic net on the paper's two synthetic examples. It
    prints the paper's tables 1 to 4, and beside them the errors on fresh rows. --report also
    draws the paper's figures 1 to 5.

    \b
    Example:
      textfst simulate --report simulation
    """
    from textfst.report.terminal.studies import print_simulation
    from textfst.studies import simulation

    check_report(report, [])
    with show_progress() as progress:
        result = simulation.simulate(
            simulation.PAPER_DESIGN, seed=seed, n_jobs=jobs, progress=progress
        )
    if report:
        from textfst.report.html.study_pages import write_simulation_report

        write_report(write_simulation_report, report, result, seed, result["settings"])
    (print_json if as_json else print_simulation)(result)
