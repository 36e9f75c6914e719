"""``textfst certify``."""

from typing import Any

import click

from textfst.cli import options, reading
from textfst.cli.feedback import notice, show_progress
from textfst.cli.group import printing_before_a_verdict
from textfst.cli.models import load_model
from textfst.cli.outputs import check_output
from textfst.errors import InputError
from textfst.messages import counted
from textfst.report.terminal.deployment import describe_shortfall, print_certification
from textfst.report.terminal.printing import listed, print_json


@options.command("certify", "Save a rule under which a model is provably good enough.")
@click.argument("model_path", type=options.PATH, metavar="MODEL")
@click.argument("data", type=options.PATH)
@click.option(
    "--precision",
    type=options.Number(0, 1, min_open=True, max_open=True),
    metavar="P",
    help="The least share of labelled texts that must be right, such as 0.95.",
)
@click.option("--find", metavar="LABEL", help="The label whose --recall is to be proved.")
@click.option(
    "--recall",
    type=options.Number(0, 1, min_open=True, max_open=True),
    metavar="R",
    help="The least share of LABEL's texts that must be found, such as 0.95.",
)
@options.output_option("OUT", "Save here, and not over MODEL.")
@click.option(
    "--tree",
    type=options.PATH,
    metavar="FILE",
    help="Labels' parents, to which unsure texts fall back.",
)
@reading.relabel_option
@click.option(
    "--allow-training-texts", is_flag=True, help="Go on though most texts are training texts."
)
@reading.labelled_options
@reading.votes_option
@options.jobs_option
@options.json_option
def command(
    model_path: str,
    data: str,
    precision: float | None,
    find: str | None,
    recall: float | None,
    output: str | None,
    tree: str | None,
    relabel: str | None,
    allow_training_texts: bool,
    jobs: int,
    as_json: bool,
    **chosen: Any,
) -> None:
    """Find the rule that labels most texts while at least P of those are right, and save it.

    With --find and --recall instead, save the narrowest rule that finds at least R of one label.

    DATA is a labelled random sample of the traffic, which MODEL has not learnt from. A text that
    fits no label has an empty cell, or a label of its own. The guarantee has 95% confidence. If
    DATA cannot prove so much, nothing is saved.

    \b
    Example:
      textfst certify tickets.fst sample.csv --precision 0.95 -o certified.fst
      textfst certify papers.fst sample.csv --find included --recall 0.95 -o finder.fst
    """
    from textfst.datasets.label_maps import read_tree
    from textfst.datasets.read import OWN_ANSWERS
    from textfst.deployment.certification import certify, checked_goal
    from textfst.evaluation.copies import without_repeated_rows

    try:
        checked_goal(precision, find, recall, tree)
    except InputError as error:
        raise click.UsageError(str(error)) from None
    output = output or model_path
    if output == "-":
        raise click.UsageError("Give a file to save the model in, as in: -o certified.fst")
    check_output(output, [data, tree, relabel])
    model, renames = load_model(model_path, jobs, "certify"), reading.read_renames(relabel)
    children = None if tree is None else read_tree(tree)
    known = reading.known_labels([model], renames)
    how_to_read = {**reading.take_reading_options(chosen), "keep_rows": True}
    sample = reading.read_sample(data, how_to_read, model, known)
    sample = without_repeated_rows(sample, reading.name_of(data))
    if OWN_ANSWERS in sample.notices:
        answers = model.predict_with_reasons(sample.texts, saved_rule=False)
        pairs = zip(sample.labels, answers, strict=True)
        if all(set(own) <= set(map(str, answer["labels"])) for own, answer in pairs):
            raise InputError(
                "Every label in the column 'labels' is the model's own answer, which proves "
                "nothing. Put the true labels in a column of another name, and give it as --label."
            )
    if strange := sorted(set(reading.distinct_labels(sample)) - set(known)):
        notice(
            f"The model lacks {counted(len(strange), 'label')} of the sample, so any label given "
            f"to those texts counts as wrong: {listed(strange)}."
        )
    with show_progress() as progress:
        result = certify(
            model,
            sample.texts,
            sample.labels,
            precision,
            find=find,
            recall=recall,
            tree=children,
            relabel=renames or None,
            allow_training_texts=allow_training_texts,
            progress=progress,
        )
    if result.model:
        result.model.save(output)
    figures = {**result.to_json(), "model": result.model and output}
    with printing_before_a_verdict():
        if as_json:
            print_json(figures)
        elif result.model:
            print_certification(figures)
    if not result.model:
        raise InputError(describe_shortfall(figures))
