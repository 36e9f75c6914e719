"""``textfst predict``: read a batch of documents, answer it, write it, and go on to the next.

The reader is ``datasets/stream.py``, the answers come from ``model/predictor.py``, and the writers
are in ``report/predictions.py``. Memory does not grow with the file.
"""

import os
import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO

import click

from textfst.cli import options, reading
from textfst.cli.feedback import notice, status
from textfst.cli.models import load_model, rule_options, ruled_predictor, take_rule_options
from textfst.cli.outputs import check_output, choose_form, file_or_none, format_option, named_format
from textfst.datasets import stream_documents
from textfst.errors import InputError
from textfst.report.terminal.printing import counted, printable
from textfst.runtime.files import atomic_write
from textfst.sheets.writer import check_cells, check_size


@options.command("predict", "Label new texts with a model.")
@click.argument("model_path", type=options.PATH, metavar="MODEL")
@click.argument("data", type=options.PATH, default="-")
@options.output_option("FILE", "Write here, not to standard output.")
@format_option("jsonl")
@click.option(
    "--top", type=click.IntRange(1), metavar="K", help="Give only the K best scores, best first."
)
@rule_options
@click.option("--explain", is_flag=True, help="Add the words behind each label.")
@reading.text_options
@click.option("--json", "as_json", is_flag=True, help="The same as --format jsonl.")
@options.jobs_option
def command(
    model_path: str,
    data: str,
    output: str | None,
    output_format: str | None,
    as_json: bool,
    top: int | None,
    explain: bool,
    jobs: int,
    **chosen: Any,
) -> None:
    """Label the texts in DATA: one output row for each input row, in order.

    DATA is any file that train reads, or plain lines. Without it, or with -, texts come from
    standard input. The input's columns are kept, and ours follow them.

    \b
    Example:
      textfst predict tickets.fst new.csv -o labelled.csv
      echo "my card has not arrived" | textfst predict tickets.fst --top 3 --explain
    """
    from textfst.report.predictions import writing_answers

    output = file_or_none(output)
    if as_json and output_format not in (None, "jsonl"):
        raise click.UsageError(
            f"--json and --format {output_format} ask for two formats. Give one."
        )
    output_format = named_format("jsonl" if as_json else output_format, output, "jsonl")
    _refuse_a_text_as_data(data, model_path)
    if output:
        check_output(output, [model_path, data])
    model = load_model(model_path, jobs)
    if data == "-" and sys.stdin and sys.stdin.isatty():
        status("Type one text a line, and Ctrl-D to end.")

    how_to_read = reading.take_reading_options(chosen)
    how_to_read["prefer_text"] = model.metadata_.get("text_columns", ())
    predictor = ruled_predictor(model, model_path, take_rule_options(chosen))
    notices_shown = 0
    form = None  # The form of the output table. JSON Lines has none.
    with stream_documents(data, **how_to_read) as stream:
        if output_format != "jsonl":
            form = choose_form(output_format, output, stream.layout.form)
        if form and form.workbook and data != "-" and Path(data).is_file():
            _check_fits_a_workbook(data, how_to_read)
        with (
            _opened(output) as file,
            writing_answers(
                file, predictor, stream.layout, form, top=top, explain=explain
            ) as writer,
        ):
            for batch in stream.batches():
                notices_shown = _show_new_notices(stream.notices, notices_shown)
                answers = predictor.answers([document.text for document in batch], explain)
                writer.write(batch, answers)
                file.flush()  # A program at the other end of a pipe may be waiting for these rows.
        _show_new_notices(stream.notices + writer.notices, notices_shown)
    if output:
        kind = "JSON Lines" if form is None else "a workbook" if form.workbook else "CSV"
        left = f", {writer.unlabelled:,} of them with no label" if writer.unlabelled else ""
        status(f"Wrote {counted(writer.rows, 'row')} of {kind} to {output}{left}.")


def _refuse_a_text_as_data(data: str, model_path: str) -> None:
    """Show how to label one text to a user who gave the text itself in place of a file."""
    if " " in data and not os.path.lexists(data) and not Path(data).suffix[1:].isalnum():
        raise InputError(
            "DATA is a file, and there is none of that name. To label one text, pipe it in:\n"
            f"echo {shlex.quote(printable(data, 60))} | textfst predict {shlex.quote(model_path)}"
        )


def _check_fits_a_workbook(data: str, how_to_read: dict[str, Any]) -> None:
    """Refuse a file with more rows or longer cells than a workbook holds.

    Reading the file once more takes far less time than labelling and writing it in vain.
    """
    with stream_documents(data, **how_to_read) as stream:
        for row, document in enumerate(chain.from_iterable(stream.batches()), 1):
            check_size(row, 0)
            check_cells((document.text, *document.fields.values()), row)


def _show_new_notices(notices: list[str], shown: int) -> int:
    """Show the notices after the first ``shown``, and return how many have now been shown."""
    for message in notices[shown:]:
        notice(message)
    return len(notices)


@contextmanager
def _opened(output: str | None) -> Iterator[BinaryIO]:
    if output is None:
        yield sys.stdout.buffer
    else:
        with atomic_write(output) as file:
            yield file
