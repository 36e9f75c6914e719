"""Telling from a file's head how its cells are separated, and whether it is a table at all."""

import csv
import re
from collections import Counter
from collections.abc import Collection
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from textfst.datasets.columns.names import TEXT_ROLES, Role, fold_name, meaning
from textfst.datasets.columns.profiles import ColumnProfile
from textfst.datasets.formats.delimited_rows import (
    NO_DELIMITER,
    OFTEN_UNQUOTED,
    Dialect,
    allow_long_cells,
)
from textfst.datasets.formats.header import MAX_TITLE_ROWS, count_known_names, find_table_start
from textfst.datasets.io.text_stream import TextStream
from textfst.datasets.limits import MAX_COLUMNS

DELIMITERS = "\t,;|"
ONE_COLUMN = Dialect(NO_DELIMITER, 1)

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


class DialectTrial(NamedTuple):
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


def sniff_dialect(
    stream: TextStream, delimiters: str, expected_names: Collection[str]
) -> DialectTrial:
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


def is_one_column(stream: TextStream, trial: DialectTrial, expected_names: Collection[str]) -> bool:
    """For texts without labels in a CSV file: whether each row is one cell, commas and all."""
    if trial.known_names > 1:
        return False
    if starts_with_text_name(stream, expected_names, TEXT_ROLES) and not trial.known_names:
        return True
    if trial.known_names or any(
        count_known_names(row, expected_names) > 1 for row in trial.rows[:1]
    ):
        return False
    prose = (
        trial.spaced_like_prose and trial.dialect.delimiter != "\t" and not _has_key_column(trial)
    )
    return trial.dialect.width < 2 or trial.regular_share < _REGULAR_IN_A_CSV_FILE or prose


def is_table(trial: DialectTrial, expected_names: Collection[str]) -> bool:
    """For a pipe or a .txt file: whether it is too regular to be lines of prose."""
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


def starts_with_text_name(
    stream: TextStream, expected_names: Collection[str], roles: Collection[Role] = (Role.TEXT,)
) -> bool:
    """Whether the first line is the header of a single column of texts."""
    first = stream.head[:200].lstrip().partition("\n")[0].strip().strip('"')
    if not first or re.search(r"[,;\t|.!?]", first):
        return False
    named = meaning(first)
    return fold_name(first) in expected_names or (named.familiar and named.role in roles)


def _has_key_column(trial: DialectTrial) -> bool:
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
) -> DialectTrial:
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
        return DialectTrial(Dialect(delimiter, 1), rows, 0, 0, False)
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
    return DialectTrial(
        Dialect(delimiter, width, quote), rows, regular_share, known, spaced_like_prose
    )


def _quoted_rows(lines: list[str], delimiter: str, quote: str) -> list[list[str]]:
    """Single quotes must all close properly, since a text may also start with an apostrophe."""
    ended = (line.replace("\r", " ") + "\n" for line in lines)
    reader = csv.reader(
        ended, delimiter=delimiter, quotechar=quote, skipinitialspace=True, strict=quote == "'"
    )
    return list(islice(reader, _SAMPLE_ROWS))


def _are_even(rows: list[list[str]]) -> bool:
    return len({len(row) for row in rows if row}) == 1
