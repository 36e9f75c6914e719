"""The form in which a command writes a table, from ``--format`` and the output's name."""

from __future__ import annotations

from pathlib import Path

import click

from textfst.cli.options import Decorator
from textfst.runtime.files import descriptor_named
from textfst.sheets.source import COMMAS, WORKBOOK, Form

_BY_NAME = {"csv": COMMAS, "tsv": Form("\t"), "xlsx": WORKBOOK}
_NOT_WRITTEN = (".xls", ".ods", ".parquet", ".gz", ".zip")
TABLE_FORMATS = (*_BY_NAME, "same")


def format_option(*others: str) -> Decorator:
    return click.option(
        "--format",
        "output_format",
        type=click.Choice([*others, *TABLE_FORMATS]),
        help="By default as FILE's name ends. same is the input's own: semicolons, or a workbook.",
    )


def file_or_none(output: str | None) -> str | None:
    """None for standard output, under any name."""
    return None if not output or output == "-" or descriptor_named(output) == 1 else output


def named_format(asked: str | None, output: str | None, default: str) -> str:
    suffix = Path(output or "").suffix.lower()
    if asked is None and suffix in _NOT_WRITTEN:
        raise click.UsageError(f"Cannot write {suffix} files. End the name in .csv or .xlsx.")
    return asked or (suffix[1:] if suffix[1:] in _BY_NAME else default)


def choose_form(name: str, output: str | None, own: Form) -> Form:
    """``own`` is the input's form."""
    form, suffix = _BY_NAME.get(name, own), Path(output or "").suffix.lower()
    if form.workbook and output is None:
        raise click.UsageError("A workbook needs a file. Give one, as in: -o labelled.xlsx")
    if name == "same" and suffix in (".csv", ".xlsx") and form.workbook != (suffix == ".xlsx"):
        raise click.UsageError(f"--format same would write {form.suffix}. End the name in that.")
    return form
