"""CSV and TSV files. Texts to predict that turn out to be no table are read as plain lines."""

from itertools import dropwhile

from textfst.datasets.details import Choice
from textfst.datasets.formats import delimited_dialects as dialects
from textfst.datasets.formats import lines
from textfst.datasets.formats.cell_rows import table_from_rows
from textfst.datasets.formats.delimited_rows import Dialect, split_rows
from textfst.datasets.formats.interface import ReadContext
from textfst.datasets.io.text_stream import TextStream
from textfst.datasets.record_table import NumberedRows, Table
from textfst.sheets.source import Form

_TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".psv")


def open_table(stream: TextStream, context: ReadContext) -> Table:
    delimiters = "\t" if context.options.format == "tsv" else dialects.DELIMITERS
    dialect = _choose_dialect(stream, context, delimiters)
    if dialect is None:
        context.details.format = Choice("lines", "it is no table")
        return lines.open_table(stream, context)
    if context.options.format is None and _has_labels_first(stream, context, dialect):
        context.details.format = Choice("label-first", "each line starts with one of a few words")
        return lines.open_labelled(stream, context)
    if context.options.format is None:
        name = "tsv" if dialect.delimiter == "\t" else "csv"
        why = (
            f"{dialect.delimiter!r} splits its rows best"
            if dialect.width > 1
            else "nothing else fits"
        )
        context.details.format = Choice(name, why)
    rows = split_rows(stream, dialect)
    if dialects.declared_delimiter(stream):
        rows = _after_declaration(rows)
    table = table_from_rows(stream.name, rows, context)
    table.form = Form(dialect.delimiter if dialect.width > 1 else ",")
    return table


def _has_labels_first(stream: TextStream, context: ReadContext, dialect: Dialect) -> bool:
    if (
        not context.labelled
        or stream.suffix in _TABLE_SUFFIXES
        or not lines.may_be_labelled(stream)
    ):
        return False
    trial = dialects.sniff_dialect(stream, dialect.delimiter, context.expected_names)
    return dialects.is_one_column(stream, trial, context.expected_names)


def _choose_dialect(stream: TextStream, context: ReadContext, delimiters: str) -> Dialect | None:
    """How the file's cells are separated, or None if it is plain lines."""
    declared = dialects.declared_delimiter(stream)
    delimiters = declared or delimiters
    expected_names = context.expected_names
    trial = dialects.sniff_dialect(stream, delimiters, expected_names)
    if context.labelled or declared:
        return trial.dialect
    # On a slow pipe, a lone first line that could be a header is judged with the next.
    if (
        len(trial.rows) == 1
        and trial.known_names
        and not trial.spaced_like_prose
        and not stream.ended
    ):
        stream.extend_head()
        trial = dialects.sniff_dialect(stream, delimiters, expected_names)
    if context.options.format or context.options.text or stream.suffix in _TABLE_SUFFIXES:
        single = dialects.is_one_column(stream, trial, expected_names)
        return dialects.ONE_COLUMN if single else trial.dialect
    if dialects.is_table(trial, expected_names):
        stream.notices.append(
            f"Read {stream.name} as a table. For a text on each line, give --input-format lines."
        )
        return trial.dialect
    if dialects.starts_with_text_name(stream, expected_names) and len(trial.rows) > 1:
        stream.notices.append(
            f"Took the first line of {stream.name} for a header. "
            "If it is a text, give --input-format lines."
        )
        return dialects.ONE_COLUMN
    return None


def _after_declaration(rows: NumberedRows[list[str]]) -> NumberedRows[list[str]]:
    rows = dropwhile(lambda item: item is None or not "".join(item[1]).strip(), rows)
    next(rows, None)
    return rows
