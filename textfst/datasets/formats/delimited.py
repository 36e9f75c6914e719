"""CSV and TSV files: how their cells are separated, and whether they are tables at all.

Each likely delimiter is tried on the start of the file, and the one that gives known column names
and rows of even width wins. Texts to predict that turn out to be no table are read as plain lines.
"""

import csv
import re
from collections import Counter
from collections.abc import Collection
from contextlib import suppress
from itertools import dropwhile, islice
from typing import NamedTuple

from textfst.datasets.blocks import QuickPath
from textfst.datasets.columns.names import TEXT_ROLES, Role, fold_name, meaning
from textfst.datasets.columns.profiles import ColumnProfile
from textfst.datasets.details import Choice
from textfst.datasets.formats import lines
from textfst.datasets.formats.cell_rows import (
    MAX_TITLE_ROWS,
    count_known_names,
    find_table_start,
    table_from_rows,
)
from textfst.datasets.formats.delimited_rows import (
    NO_DELIMITER,
    OFTEN_UNQUOTED,
    Dialect,
    allow_long_cells,
    split_rows,
)
from textfst.datasets.formats.interface import ReadContext
from textfst.datasets.io.text_stream import TextStream
from textfst.datasets.limits import MAX_COLUMNS
from textfst.datasets.record_table import NumberedRows, Table
from textfst.sheets.source import Form

_TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".psv")

_DELIMITERS = "\t,;|"
_ONE_COLUMN = Dialect(NO_DELIMITER, 1)

# Each delimiter is tried on this many rows. More would settle odd files better, more slowly.
_SAMPLE_ROWS = 500
# The lines that those rows may take up, since one quoted cell can hold very many.
_HEAD_LINES = 500_000
# The lines searched for a quote mark that never closes, which is rare even where it is allowed.
_SAMPLE_LINES = 10_000
# The share of rows that must have the usual width. A file named as a table gets the benefit of
# the doubt. A pipe or a .txt file does not, since sentences often have equally many commas.
_REGULAR_IN_A_CSV_FILE, _REGULAR_IN_PLAIN_TEXT = 0.8, 0.95
_DECLARATION = re.compile(r'\s*"?sep=(\\t|[^"\r\n])"?[,;\t ]*(?:\n|$)', re.IGNORECASE)
_THOUSANDS_COMMA = re.compile(r"[ $€£]\d{1,3},\d{3}\b")
_WELL_QUOTED = re.compile(r'"[^"]*+(?:""[^"]*+)*+"')


def open_table(stream: TextStream, context: ReadContext) -> Table:
    """A delimited file as a table, or as lines if that is what it turns out to be."""
    delimiters = "\t" if context.options.format == "tsv" else _DELIMITERS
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
    rows = split_rows(stream, dialect, quick_path := QuickPath(gives_columns=True))
    if declared_delimiter(stream):
        rows = _after_declaration(rows)
    table = table_from_rows(stream.name, rows, context)
    table.form = Form(dialect.delimiter if dialect.width > 1 else ",")
    return table.offer(quick_path)


def _has_labels_first(stream: TextStream, context: ReadContext, dialect: Dialect) -> bool:
    if (
        not context.labelled
        or stream.suffix in _TABLE_SUFFIXES
        or not lines.may_be_labelled(stream)
    ):
        return False
    trial = _sniff_dialect(stream, dialect.delimiter, context.expected_names)
    return _is_one_column(stream, trial, context.expected_names)


def _choose_dialect(stream: TextStream, context: ReadContext, delimiters: str) -> Dialect | None:
    """How the file's cells are separated, or None if it is plain lines."""
    declared = declared_delimiter(stream)
    delimiters = declared or delimiters
    expected_names = context.expected_names
    trial = _sniff_dialect(stream, delimiters, expected_names)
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
        trial = _sniff_dialect(stream, delimiters, expected_names)
    if context.options.format or context.options.text or stream.suffix in _TABLE_SUFFIXES:
        single = _is_one_column(stream, trial, expected_names)
        return _ONE_COLUMN if single else trial.dialect
    if _is_table(trial, expected_names):
        stream.notices.append(
            f"Read {stream.name} as a table. For a text on each line, give --input-format lines."
        )
        return trial.dialect
    if _starts_with_text_name(stream, expected_names) and len(trial.rows) > 1:
        stream.notices.append(
            f"Took the first line of {stream.name} for a header. "
            "If it is a text, give --input-format lines."
        )
        return _ONE_COLUMN
    return None


def _after_declaration(rows: NumberedRows[list[str]]) -> NumberedRows[list[str]]:
    rows = dropwhile(lambda item: item is None or not "".join(item[1]).strip(), rows)
    next(rows, None)
    return rows


class _DialectTrial(NamedTuple):
    """The result of splitting the head of a file at one candidate delimiter.

    ``regular_share`` is the share of rows that have the usual width. ``known_names`` counts the
    known column names in the header. ``spaced_like_prose`` means that the delimiter is mostly
    followed by a space, as a comma in a sentence is.
    """

    dialect: Dialect
    rows: list[list[str]]
    regular_share: float
    known_names: int
    spaced_like_prose: bool


def declared_delimiter(stream: TextStream) -> str | None:
    """The delimiter in a first line such as ``sep=;``, which is meant for Excel."""
    declared = _DECLARATION.match(stream.head[:2000])
    return declared[1].replace("\\t", "\t") if declared else None


def _sniff_dialect(
    stream: TextStream, delimiters: str, expected_names: Collection[str]
) -> _DialectTrial:
    """The delimiter that splits the head best.

    ``csv.Sniffer`` counts characters only, so it cannot tell commas in prose from separators.
    """
    allow_long_cells()
    lines = stream.head_lines(_HEAD_LINES)
    # The delimiters that the head lacks all give the same trial, so the first stands for them.
    alike = [mark for mark in delimiters if mark not in stream.head][1:]
    trials = [_try_delimiter(lines, m, expected_names) for m in delimiters if m not in alike]
    return max(
        trials,
        key=lambda trial: (
            trial.dialect.width > 1,
            trial.known_names * (trial.regular_share > 0.5),
            round(trial.regular_share, 1),
            not trial.spaced_like_prose,
        ),
    )


def _is_one_column(
    stream: TextStream, trial: _DialectTrial, expected_names: Collection[str]
) -> bool:
    """Whether each row of a CSV file of texts without labels is one cell, commas and all."""
    if trial.known_names > 1:
        return False
    if _starts_with_text_name(stream, expected_names, TEXT_ROLES) and not trial.known_names:
        return True
    if trial.known_names or any(
        count_known_names(row, expected_names) > 1 for row in trial.rows[:1]
    ):
        return False
    prose = (
        trial.spaced_like_prose and trial.dialect.delimiter != "\t" and not _has_key_column(trial)
    )
    return trial.dialect.width < 2 or trial.regular_share < _REGULAR_IN_A_CSV_FILE or prose


def _is_table(trial: _DialectTrial, expected_names: Collection[str]) -> bool:
    """Whether a pipe or a .txt file is too regular to be lines of prose."""
    rows = [row for row in trial.rows if any(row)]
    if trial.dialect.width < 2 or not rows:
        return False
    start, has_header = find_table_start(trial.rows, expected_names)
    if has_header and start < len(trial.rows):
        header = trial.rows[start]
        names = count_known_names(header, expected_names)
        if names > 1 and (names == len(header) or not trial.spaced_like_prose):
            return True
    if trial.regular_share < _REGULAR_IN_PLAIN_TEXT or (
        trial.spaced_like_prose and trial.dialect.delimiter != "\t"
    ):
        return False
    if has_header:
        return len(rows) > 1
    return len(rows) >= (2 if trial.dialect.delimiter == "\t" else 10) and _has_key_column(trial)


def _starts_with_text_name(
    stream: TextStream, expected_names: Collection[str], roles: Collection[Role] = (Role.TEXT,)
) -> bool:
    """Whether the first line is the header of a single column of texts."""
    first = stream.head[:200].lstrip().partition("\n")[0].strip().strip('"')
    if not first or re.search(r"[,;\t|.!?]", first):
        return False
    named = meaning(first)
    return fold_name(first) in expected_names or (named.familiar and named.role in roles)


def _has_key_column(trial: _DialectTrial) -> bool:
    """Whether some column holds ids or labels, beside one that holds texts."""
    width = trial.dialect.width
    rows = [row for row in trial.rows if len(row) == width]
    columns = [ColumnProfile(row[at] for row in rows) for at in range(min(width, 50))]
    one_word = trial.dialect.delimiter == "\t"
    return any(column.mean_words > 1.5 for column in columns) and any(
        column.structured
        or (column.categorical and len(column.counts) > 1 and not trial.spaced_like_prose)
        or (one_word and (column.categorical or column.mean_words == 1))
        for column in columns
    )


def _try_delimiter(
    lines: list[str], delimiter: str, expected_names: Collection[str]
) -> _DialectTrial:
    rows, quote = _quoted_rows(lines, delimiter, '"'), '"'
    if not _are_even(rows) and any(line[:1] == "'" or f"{delimiter}'" in line for line in lines):
        with suppress(csv.Error):
            if _are_even(single := _quoted_rows(lines, delimiter, "'")):
                rows, quote = single, "'"
    if delimiter in OFTEN_UNQUOTED:
        plain = [line.split(delimiter, MAX_COLUMNS) for line in lines[:_SAMPLE_LINES]]
        stray = any(
            cell.startswith('"') and not _WELL_QUOTED.fullmatch(cell.rstrip())
            for row in plain
            for cell in row
        )
        widths = [len(row) for row in plain if len(row) > 1 or row[0].strip()]
        titles = next((at for at, width in enumerate(widths[:3]) if width > 1), 0)
        if stray and len(set(widths[titles:])) == 1 and widths[-1] > 1:
            rows, quote = plain[:_SAMPLE_ROWS], ""
    rows = [list(map(str.strip, row)) for row in rows]
    used = [row for row in rows if any(row)]
    if not used:
        return _DialectTrial(Dialect(delimiter, 1), rows, 0, 0, False)
    counts = Counter(map(len, used))
    width = max(counts, key=lambda width: (counts[width], width))
    names = [
        count_known_names(row, expected_names) * (len(row) > 1) for row in used[:MAX_TITLE_ROWS]
    ]
    if max(names) > 1:  # A header fixes the width, and the titles above it do not count.
        used = used[names.index(max(names)) :]
        width = len(used[0])
    regular_share = sum(len(row) == width or not any(row[width:] or "-") for row in used) / len(
        used
    )
    known = max(
        (count_known_names(row, expected_names) for row in used[:1] if len(row) == width > 1),
        default=0,
    )
    sample = "\n".join(line[:2000] for line in lines[:100])
    unquoted = _WELL_QUOTED.sub("x", sample) if quote else sample
    as_in_prose = unquoted.count(delimiter + " ") + (delimiter == ",") * len(
        _THOUSANDS_COMMA.findall(unquoted)
    )
    spaced_like_prose = 2 * as_in_prose > unquoted.count(delimiter)
    return _DialectTrial(
        Dialect(delimiter, width, quote), rows, regular_share, known, spaced_like_prose
    )


def _quoted_rows(lines: list[str], delimiter: str, quote: str) -> list[list[str]]:
    """The first rows, split with this quote mark.

    Single quotes must all close properly, since a text may also start with an apostrophe.
    """
    ended = (line.replace("\r", " ") + "\n" for line in lines)
    reader = csv.reader(
        ended, delimiter=delimiter, quotechar=quote, skipinitialspace=True, strict=quote == "'"
    )
    return list(islice(reader, _SAMPLE_ROWS))


def _are_even(rows: list[list[str]]) -> bool:
    return len({len(row) for row in rows if row}) == 1
