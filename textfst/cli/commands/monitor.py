"""``textfst monitor``."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import click

from textfst.cli import options, reading
from textfst.cli.feedback import notice, show_progress
from textfst.cli.group import CHECK_FAILED, printing_before_a_verdict
from textfst.cli.models import load_model
from textfst.cli.outputs import check_report, write_report
from textfst.datasets import stream_documents
from textfst.datasets.dataset import Document
from textfst.errors import InputError
from textfst.report.terminal.deployment import print_monitoring
from textfst.report.terminal.printing import print_json

if TYPE_CHECKING:
    from textfst.deployment.tally import Tally


@options.command("monitor", "Check unlabelled texts for drift, and give each label's share.")
@click.argument("model_path", type=options.PATH, metavar="MODEL")
@click.argument("data", type=options.PATH)
@click.option(
    "--labelled",
    type=options.PATH,
    metavar="SAMPLE",
    help="A random part of DATA with its true labels, which corrects the shares.",
)
@click.option("--date", metavar="COLUMN", help="Also show each day, week, month or year.")
@click.option(
    "--period",
    type=click.Choice(["day", "week", "month", "year"]),
    help="The length of the periods of --date; by default, chosen from the dates.",
)
@click.option(
    "--check",
    is_flag=True,
    help=f"Exit with {CHECK_FAILED} if the texts have drifted, have one label or are mostly empty.",
)
@reading.relabel_option
@reading.labelled_options
@options.jobs_option
@options.report_option
@options.json_option
def command(
    model_path: str,
    data: str,
    labelled: str | None,
    date: str | None,
    period: str | None,
    check: bool,
    relabel: str | None,
    jobs: int,
    report: str | None,
    as_json: bool,
    **chosen: Any,
) -> int:
    """Say whether more of the texts in DATA are unfamiliar than in training, and what is in them.

    DATA needs no labels, and may be of any size. --label and --label-sep describe SAMPLE, and the
    other reading options describe DATA.

    \b
    Example:
      textfst monitor tickets.fst march.csv --check
      textfst monitor tickets.fst march.csv --labelled checked.csv --date created --report march
    """
    from textfst.deployment.monitoring import CANNOT_TELL, prepared, summarise
    from textfst.deployment.tally import Tally
    from textfst.evaluation.copies import without_repeated_rows

    how_to_read = reading.take_reading_options(chosen)
    of_sample = {name: how_to_read.pop(name) for name in ("label", "label_sep")}
    if any(of_sample.values()) and labelled is None:
        raise click.UsageError("--label and --label-sep describe a sample. Give --labelled too.")
    if period and date is None:
        raise click.UsageError("--period groups the texts by their dates. Give --date too.")
    check_report(report, [model_path, data, labelled, relabel])
    model, renames, pair = (
        load_model(model_path, jobs, "monitor"),
        reading.read_renames(relabel),
        None,
    )
    if labelled is not None:
        known = reading.known_labels([model], renames)
        # Being a part of DATA, the sample has its text in the same columns.
        of_sample["text"] = how_to_read["text"]
        found = reading.read_sample(labelled, {**of_sample, "keep_rows": True}, model, known)
        found = without_repeated_rows(found, reading.name_of(labelled))
        pair = found.texts, found.labels
    model, sample = prepared(model, pair, renames or None)
    tally = Tally(model)
    if check and not tally.can_tell_unfamiliar:
        raise InputError(CANNOT_TELL)
    place = f"{reading.name_of(data)}, column {date}"
    _count(tally, data, date, place, how_to_read)
    result = summarise(tally, sample, None if date is None else place, period)
    if report:
        from textfst.report.html.monitoring_page import write_monitoring_report

        write_report(write_monitoring_report, report, (model_path, data, result.to_json()), 0, {})
    with printing_before_a_verdict():
        (print_json if as_json else print_monitoring)(result.to_json())
    return CHECK_FAILED if check and result.alarms else 0


def _count(
    tally: Tally, data: str, date: str | None, place: str, how_to_read: dict[str, Any]
) -> None:
    """Add a file's texts to the tally, each record once. ``place`` names the column of dates."""
    from textfst.deployment.periods import day_of
    from textfst.evaluation.copies import RepeatedRows

    preferred, repeats, done = tally.model.metadata_.get("text_columns", ()), None, 0
    with stream_documents(data, prefer_text=preferred, **how_to_read) as stream:
        date_of = None if date is None else stream.cells_of(date, "--date")
        with show_progress() as progress:
            for batch in stream.batches():
                progress("Scoring", 0, 1)
                repeats = repeats or RepeatedRows(
                    stream.layout, [each.text for each in batch], [each.fields for each in batch]
                )
                kept = [
                    (index, each)
                    for index, each in enumerate(batch, done)
                    if not repeats.is_repeat(each.text, each.fields)
                ]
                tally.add(
                    [each.text for _, each in kept],
                    date_of and [day_of(date_of(each), place) for _, each in kept],
                    partial(_identify, repeats.id_column, kept),
                )
                done += len(batch)
    for message in stream.notices:
        notice(message)
    if repeats:
        repeats.report(reading.name_of(data))


def _identify(id_column: str | None, rows: list[tuple[int, Document]], at: int) -> dict[str, Any]:
    index, document = rows[at]
    row = int(getattr(document.number, "row", document.number))
    return {"index": index, "row": row, "id": document.fields.get(id_column or "")}
