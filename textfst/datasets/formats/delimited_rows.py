"""Splitting the lines of a CSV or TSV file into cells."""

import csv
import re
from collections import deque
from collections.abc import Iterator, Sequence
from itertools import accumulate, compress, count, pairwise, repeat
from operator import contains
from typing import Any, NamedTuple

from textfst.datasets.blocks import Block, QuickPath
from textfst.datasets.formats.cell_rows import wrong_width
from textfst.datasets.io.text_stream import TextStream
from textfst.datasets.limits import MAX_COLUMNS
from textfst.datasets.record_table import NumberedRows
from textfst.errors import InputError
from textfst.inputs.limits import MAX_DOCUMENT_CHARACTERS, too_long
from textfst.sheets.cells import may_hold_guard, without_formula_guard

# A Unicode noncharacter, which no text holds, so that each row is one cell.
NO_DELIMITER = "\uffff"
# Files with these delimiters are often written with no quoting at all.
OFTEN_UNQUOTED = ("\t", "|", NO_DELIMITER)


class Dialect(NamedTuple):
    """How a file's cells are separated and quoted.

    ``width`` is the usual number of cells. Without a ``quote``, quote marks are plain text.
    """

    delimiter: str
    width: int
    quote: str = '"'


def allow_long_cells() -> None:
    """Raise the csv module's limit on a cell to our own limit on a document."""
    csv.field_size_limit(max(csv.field_size_limit(), MAX_DOCUMENT_CHARACTERS))


def split_rows(
    stream: TextStream, dialect: Dialect, quick_path: QuickPath | None = None
) -> NumberedRows[Any]:
    """Each row with the number of its first line. Once ``quick_path`` is on, also blocks."""
    allow_long_cells()
    delimiter, width, quote = dialect
    feed = _LineFeeder(stream)
    reader = _reader(feed, dialect)
    number, noticed = 1, False
    for line in feed.lines():
        if line is None:
            yield None
            continue
        if quick_path and quick_path.is_on and not feed.block_tried:
            feed.block_tried = True
            if split := _split_block([line, *feed.waiting], number, dialect):
                block, rest = split
                yield number, block
                number += 1 + len(feed.waiting) - len(rest)
                feed.waiting = deque(rest)
                continue
        if not quote or quote not in line:
            cells = line.split(delimiter, MAX_COLUMNS)
            yield number, _unguarded(cells, delimiter) if "'" in line else cells
            number += 1
            continue
        feed.begin(line, number)
        try:
            row: list[str] | None = next(reader)
        except csv.Error:
            row = None
        doubtful = row is None or len(row) != width or _swallows_rows(feed.taken, dialect)
        if doubtful and (
            mended := _split_unescaped(line, dialect, feed.taken, parsed=row is not None)
        ):
            row = mended
            feed.give_back()
            if not noticed:
                stream.notices.append(
                    f"Read stray quote marks as text, first at {stream.name}, line {number}."
                )
                noticed = True
        if row is None:
            # If its quote marks are in pairs, what the line lacks is a separator.
            if line.count(quote) % 2 == 0 and (found := line.count(delimiter) + 1) < width:
                raise wrong_width(f"{stream.name}, line {number}", found, width)
            raise InputError(
                f"{stream.name}, line {number}: a quoted cell is not closed properly. End it "
                'with a quote mark, and write any quote mark inside it twice ("").'
            )
        yield number, _unguarded(row, delimiter)
        number += len(feed.taken)


def _split_block(lines: list[str], first: int, dialect: Dialect) -> tuple[Block, list[str]] | None:
    """The lines' rows as a block, and the lines of an unfinished last row. None if any is odd."""
    delimiter, width, quote = dialect
    text, starts, rest = "\n".join(lines), range(first, first + len(lines)), list[str]()
    if "\r" in text or len(text) >= MAX_DOCUMENT_CHARACTERS:
        return None
    numbers: Sequence[int] = starts
    quoted = _lines_with(quote, lines) if quote and quote in text else []
    if any(lines[at].count(quote) % 2 for at in quoted):
        if delimiter in OFTEN_UNQUOTED:
            return None
        # A row ends with the first line after which its quote marks are in pairs. The csv module
        # fails below if that puts a line break outside a quoted cell.
        marks = accumulate(map(str.count, lines, repeat(quote)))
        ends = [0, *(at for at, total in enumerate(marks, 1) if total % 2 == 0)]
        numbers, rest = [first + at for at in ends[:-1]], lines[ends[-1] :]
        lines = ["\n".join(lines[start:stop]) for start, stop in pairwise(ends)]
        quoted = _lines_with(quote, lines)
    guarded = _lines_with("'", lines) if may_hold_guard(text) else []
    guarded = [at for at in guarded if may_hold_guard(lines[at])]
    to_parse, plain = [lines[at] for at in quoted], list(lines)
    for at in quoted:
        plain[at] = delimiter * (width - 1)
    # One split gives all the cells, with a line break after each row's. If every row has the right
    # width, those breaks are evenly spaced.
    cells, step = f"{delimiter}\n{delimiter}".join([*plain, ""]).split(delimiter), width + 1
    if not lines or len(cells) != step * len(lines) + 1 or set(cells[width::step]) != {"\n"}:
        return None
    try:
        for at, row in zip(quoted, _reader(iter(to_parse), dialect), strict=True):
            if len(row) != width:
                return None
            cells[at * step : at * step + width] = row
    except (csv.Error, ValueError):
        return None
    for own in (slice(at * step, at * step + width) for at in guarded):
        cells[own] = _unguarded(cells[own], delimiter)
    columns = [cells[column:-1:step] for column in range(width)]
    return Block(numbers, len(text), [None] * len(lines), columns=columns), rest


def _lines_with(mark: str, lines: list[str]) -> list[int]:
    return list(compress(count(), map(contains, lines, repeat(mark))))


def _reader(lines: Iterator[str], dialect: Dialect) -> Iterator[list[str]]:
    delimiter, _, quote = dialect
    return csv.reader(
        lines, delimiter=delimiter, quotechar=quote or None, skipinitialspace=True, strict=True
    )


def _unguarded(row: list[str], delimiter: str) -> list[str]:
    return [without_formula_guard(cell, delimiter) if "'" in cell else cell for cell in row]


class _LineFeeder:
    """Hands lines to the csv module, and remembers them so that a row can be read another way."""

    def __init__(self, stream: TextStream) -> None:
        self.taken: list[str] = []
        self._name = stream.name
        self._lists = stream.line_lists()
        self.waiting: deque[str] = deque()  # The lines that have been read and not yet given.
        self.block_tried = False  # Whether the quick path has seen them.
        self._number = self._size = 0

    def lines(self) -> Iterator[str | None]:
        for lines in self._lists:
            if lines is None:
                yield None
            self._add(lines)
            while self.waiting:
                yield self.waiting.popleft()

    def _add(self, lines: list[str] | None) -> None:
        self.waiting.extend(lines or ())
        self.block_tried = False

    def begin(self, line: str, number: int) -> None:
        self.waiting.appendleft(line)
        self.taken, self._number, self._size = [], number, 0

    def give_back(self) -> None:
        """Keep only the row's first line."""
        self.waiting.extendleft(reversed(self.taken[1:]))
        del self.taken[1:]

    def __iter__(self) -> "_LineFeeder":
        return self

    def __next__(self) -> str:
        while not self.waiting:
            self._add(next(self._lists))
        self.taken.append(line := self.waiting.popleft())
        self._size += len(line) + 1
        if self._size > MAX_DOCUMENT_CHARACTERS:
            raise too_long(f"{self._name}, line {self._number} (is a quote mark left open?)")
        return line + "\n"


def _swallows_rows(lines: list[str], dialect: Dialect) -> bool:
    """Whether one quoted cell runs over lines that are each a whole row."""
    return (
        len(lines) > 1
        and dialect.delimiter in OFTEN_UNQUOTED
        and dialect.width > 1
        and all(line.count(dialect.delimiter) == dialect.width - 1 for line in lines if line)
    )


def _split_unescaped(
    line: str, dialect: Dialect, taken: list[str], *, parsed: bool
) -> list[str] | None:
    """The line as a row of the right width, if it is one whose writer did not escape quotes."""
    delimiter, width, _ = dialect
    if parsed and len(taken) > 1 and not _swallows_rows(taken, dialect):
        return None
    if delimiter in OFTEN_UNQUOTED:
        plain = line.split(delimiter, width)
        return plain if len(plain) == width else None
    if parsed and '\\"' not in line:
        return None
    closing = re.compile(rf'(?<!\\)" *(?={re.escape(delimiter)}|$)')
    opening = re.compile(' *"')
    cells: list[str] = []
    start = 0
    while start <= len(line) and len(cells) <= width:
        opened = opening.match(line, start)
        closed = opened and closing.search(line, opened.end())
        if opened and closed:
            cells.append(re.sub(r'["\\]"', '"', line[opened.end() : closed.start()]))
            end = closed.end()
        else:
            end = line.find(delimiter, start) % (len(line) + 1)
            if opened and line.count('"', start, end) % 2:
                return None
            cells.append(line[start:end])
        start = end + 1
    return cells if len(cells) == width else None
