"""``textfst inspect``."""

from typing import Any

import click

from textfst.cli import options, reading
from textfst.cli.group import printing_before_a_verdict
from textfst.cli.paths import expand_each
from textfst.datasets.formats.interface import ReadOptions
from textfst.errors import InputError
from textfst.report.terminal.inspection import print_inspection
from textfst.report.terminal.printing import print_json


@options.command("inspect", "Show how a data file is read, and train nothing.")
@click.argument("data", type=options.PATH, nargs=-1, required=True, callback=expand_each)
@click.option(
    "--top",
    type=click.IntRange(0),
    default=5,
    metavar="N",
    help="Documents, and conflicting duplicates, to show; 5 by default.",
)
@reading.labelled_options
@reading.target_option
@reading.votes_option
@reading.keep_empty_option
@reading.group_option
@reading.date_option
@options.json_option
def command(
    data: tuple[str, ...],
    top: int,
    group: str | None,
    date: str | None,
    as_json: bool,
    **chosen: Any,
) -> None:
    """Show how DATA is read: its format and columns, its labels, and its first documents.

    Where other commands would stop, it shows how far the reading came, and then the error.
    Several files are read as one.

    \b
    Example:
      textfst inspect tickets.csv
      textfst inspect tasks.json --text data.body --label topic
    """
    from textfst.evaluation.inspection import inspect_dataset

    how_to_read = ReadOptions(**reading.take_reading_options(chosen), group=group, date=date)
    inspection = inspect_dataset(data, how_to_read._replace(advise=True))
    summary = inspection.to_json(top)
    with printing_before_a_verdict():
        if as_json:
            print_json(summary)
        else:
            print_inspection(summary)
    if inspection.error:
        raise InputError(inspection.error)
