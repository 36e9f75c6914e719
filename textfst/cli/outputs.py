"""A command's output files: choosing their format, checking them early, and writing a report.

A command makes these checks before its slow work, so that a mistyped name wastes no time.
"""

import shlex
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import click

from textfst.cli.feedback import status
from textfst.cli.group import ARGUMENTS_KEY
from textfst.cli.models import MODEL_SUFFIX
from textfst.cli.options import Decorator
from textfst.errors import OutputError
from textfst.report.html.destination import check_report_directory
from textfst.runtime.files import check_writable, descriptor_named
from textfst.sheets.source import COMMAS, WORKBOOK, Form

_FORMS = {"csv": COMMAS, "tsv": Form("\t"), "xlsx": WORKBOOK}
_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".json", ".jsonl")
_NOT_WRITTEN = (".xls", ".ods", ".parquet", ".gz", ".zst", ".bz2", ".xz", ".zip", ".ris", ".nbib")


def format_option(*others: str) -> Decorator:
    """Return the option ``--format``, which offers the formats of tables and any ``others``."""
    return click.option(
        "--format",
        "output_format",
        type=click.Choice([*others, *_FORMS, "same"], case_sensitive=False),
        help="By default as FILE's name ends. same is the input's own: semicolons, or a workbook.",
    )


def file_or_none(output: str | None) -> str | None:
    """Return the output's path, or None if it is standard output under any of its names."""
    return None if not output or output == "-" or descriptor_named(output) == 1 else output


def named_format(asked: str | None, output: str | None, default: str) -> str:
    """Return the format that was asked for, or else the one that the output's name implies."""
    suffix = Path(output or "").suffix.lower()
    if asked is None and suffix in _NOT_WRITTEN:
        raise click.UsageError(f"Cannot write {suffix} files. End the name in .csv or .xlsx.")
    if asked not in (None, "same"):
        _check_name_fits(asked, asked == "xlsx", suffix)
    return asked or (suffix[1:] if suffix[1:] in _FORMS else default)


def choose_form(name: str, output: str | None, own: Form) -> Form:
    """Return the delimiter or workbook to write a table with.

    Parameters
    ----------
    name : str
        The format, as ``named_format`` gives it.
    output : str or None
        The file, or None for standard output.
    own : Form
        The input's form, which the format "same" stands for.
    """
    form, suffix = _FORMS.get(name, own), Path(output or "").suffix.lower()
    if form.workbook and output is None:
        raise click.UsageError("A workbook needs a file. Give one, as in: -o labelled.xlsx")
    if name == "same":
        _check_name_fits(name, form.workbook, suffix)
    return form


def _check_name_fits(name: str | None, is_workbook: bool, suffix: str) -> None:
    """Refuse text in a file named as a workbook, or the reverse. No program would open either."""
    if suffix in _TEXT_SUFFIXES if is_workbook else suffix == ".xlsx":
        written = "a workbook" if is_workbook else "text"
        cure = "End the name in .xlsx." if is_workbook else "Give it another ending."
        raise click.UsageError(
            f"The format {name} would write {written} to a {suffix} file. {cure}"
        )


def check_output(path: str, inputs: Iterable[str | None]) -> None:
    """Refuse an output that cannot be written, or that would replace anything being read."""
    if descriptor_named(path) == 1:
        raise OutputError(f"{path} is where the result is printed. Give the output another name.")
    sources = ["/dev/stdin" if source == "-" else source for source in inputs if source]
    check_writable(path, sources)
    target = Path(path).resolve()
    if target.is_file() and target.suffix != MODEL_SUFFIX:
        for source in sources:
            if Path(source).resolve() in target.parents:
                raise OutputError(
                    f"{path} is part of the input {source}. Give the output another name."
                )


def check_report(directory: str | None, inputs: Iterable[str | None]) -> None:
    """If a report is asked for, refuse before the work starts a folder that cannot take it."""
    if directory is not None:
        check_report_directory(directory, [path for path in inputs if path and path != "-"])


def write_report(
    writer: Callable[..., object], directory: str, result: Any, seed: int, settings: dict[str, Any]
) -> None:
    """Write a result as an HTML report that records the command line, and say where it is."""
    command = shlex.join(["textfst", *click.get_current_context().meta.get(ARGUMENTS_KEY, [])])
    writer(directory, result, {"command": command, "seed": seed, "settings": settings})
    status(f"Wrote {Path(directory) / 'index.html'}")
