"""``textfst audit``."""

from dataclasses import replace
from typing import Any

import click

from textfst.cli import model_options, options, reading
from textfst.cli.feedback import show_progress, status
from textfst.cli.outputs import (
    check_output,
    check_report,
    choose_form,
    format_option,
    named_format,
    write_report,
)
from textfst.cli.paths import expand_each
from textfst.features.embeddings.memory import remembering_vectors
from textfst.messages import counted
from textfst.report.terminal.printing import print_json
from textfst.runtime.files import atomic_write
from textfst.sheets.source import COMMAS

_SHOWN_IN_TERMINAL = 20


@options.command("audit", "Find the documents whose labels are probably wrong.")
@click.argument("data", type=options.PATH, nargs=-1, required=True, callback=expand_each)
@click.option(
    "--top",
    type=click.IntRange(1),
    metavar="N",
    help=f"Suspects to list: by default {_SHOWN_IN_TERMINAL}, and all in JSON and files.",
)
@click.option(
    "--folds", type=click.IntRange(2), default=5, metavar="N", help="Folds to use; 5 by default."
)
@options.output_option("FILE", "Write the suspects' rows here.")
@format_option()
@reading.labelled_options
@reading.votes_option
@reading.keep_empty_option
@reading.group_option
@model_options.classifier_options
@options.report_option
@options.json_option
@remembering_vectors()
def command(
    data: tuple[str, ...],
    top: int | None,
    folds: int,
    output: str | None,
    output_format: str | None,
    group: str | None,
    report: str | None,
    as_json: bool,
    **chosen: Any,
) -> None:
    """Rank the documents in DATA by how probably their labels are wrong.

    Each document is judged by a model that never saw it. Identical texts that carry different
    labels are listed too. Several files are read as one.

    \b
    Example:
      textfst audit tickets.csv --report audit
    """
    how_to_read = reading.take_reading_options(chosen)
    inputs = [*data, *model_options.settings_files(chosen)]
    if output == "-" or (output_format and not output):
        raise click.UsageError("Give a file for the suspects' rows, as in: -o suspects.csv")
    kind = named_format(output_format, output, "csv")
    if output:
        check_output(output, inputs)
    check_report(report, [*inputs, output])
    model = model_options.build_model(chosen)
    dataset = reading.read_labelled(data, {**how_to_read, "keep_rows": True}, group=group)
    source = dataset._source
    form = choose_form(kind, output, COMMAS if source is None else source.layout.form)

    from textfst.evaluation.audit import audit
    from textfst.report.audit import print_audit, suspect_table, write_audit_report

    with show_progress() as progress:
        found = audit(
            dataset.texts,
            dataset.labels,
            model=model,
            folds=folds,
            groups=dataset.groups,
            progress=progress,
        )
    found = found.renumbered(dataset.rows, source)
    kept = replace(found, suspects=found.suspects[:top])
    if output:
        with atomic_write(output) as file:
            file.write(suspect_table(kept, kept.to_json()["suspects"]).to_file(form))
        status(f"Wrote {counted(len(kept.suspects), 'suspect')} to {output}.")
    if report:
        used = {**found.settings, "folds": folds}
        write_report(write_audit_report, report, kept, chosen["seed"], used)
    if as_json:
        print_json(kept.to_json())
    else:
        print_audit(found, top or _SHOWN_IN_TERMINAL)
