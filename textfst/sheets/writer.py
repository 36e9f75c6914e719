"""The one writer of tables: the user's columns as they came, and then ours."""

import codecs
import io
import os
from collections.abc import Container, Iterable, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any, BinaryIO, Self

from textfst.sheets.cells import csv_cell, csv_column
from textfst.sheets.source import COMMAS, Form, Layout, Record, SourceRows
from textfst.sheets.workbook import Workbook

BYTE_ORDER_MARK = codecs.BOM_UTF8  # Excel reads a CSV file as UTF-8 only if it starts with this.
_LINE_END = "\r\n"
_THEIRS, _OURS = "input_", "textfst_"
_ROWS_AT_ONCE = 2000


class Numbers(list[str]):
    """One or more columns of numbers. Each row's are written already, with commas between them."""


def free_name(name: str, taken: Container[str]) -> str:
    """A name for a column or key of ours, which leaves the user's its own."""
    while name in taken:
        name = _OURS + name
    return name


def make_room(columns: Iterable[str], own: Container[str]) -> dict[str, str]:
    """New names for the user's columns, where programs expect ours under the same name."""
    taken, renamed = set(columns := list(columns)), {}
    for name in filter(own.__contains__, columns):
        renamed[name] = name
        while renamed[name] in own or renamed[name] in taken:
            renamed[name] = _THEIRS + renamed[name]
    return renamed


class TableWriter:
    """Writes the header at once, and then a batch of rows at a time, within a ``with`` block.

    ``own`` names our columns. Where the user's text stands in a column called "text", that serves
    as ours too.
    """

    def __init__(
        self, file: BinaryIO, layout: Layout, own: Sequence[str], form: Form = COMMAS
    ) -> None:
        self._file, self._layout, self._form = file, layout, form
        self._has_text = "text" in own and "text" in layout.text_columns
        self._has_text &= "text" in layout.columns and "text" not in layout.headings
        self._text_at = own.index("text") if self._has_text else -1
        own = [name for place, name in enumerate(own) if place != self._text_at]
        theirs = [layout.headings.get(name, name) for name in layout.columns]
        self.renamed = make_room(theirs, set(own))
        self.header = [*(self.renamed.get(name, name) for name in theirs), *own]
        self._book = Workbook(file, self.header, layout.form.workbook) if form.workbook else None
        if self._book is None:
            file.write(BYTE_ORDER_MARK if _starts_a_file(file) else b"")
            self._write_lines([[csv_cell(name, form.delimiter) for name in self.header]])

    def write(self, records: Sequence[Record], own: Sequence[Sequence[Any]]) -> None:
        """``own`` has our columns. Any ``Numbers`` that stand for several come after "text"."""
        columns = [[record.get(name) for record in records] for name in self._layout.columns]
        if self._has_text:  # A row from another file may lack that column.
            at, texts = list(self._layout.columns).index("text"), own[self._text_at]
            columns[at] = [b if a is None else a for a, b in zip(columns[at], texts, strict=True)]
        ours = [column for place, column in enumerate(own) if place != self._text_at]
        if self._book is None:
            cells = (*map(self._theirs, columns), *map(self._ours, ours))
            self._write_lines(zip(*cells, strict=True))
            return
        groups = (
            [[*map(float, cell.split(","))] for cell in column]
            if isinstance(column, Numbers)
            else [[cell] for cell in column]
            for column in (*columns, *ours)
        )
        for row in zip(*groups, strict=True):
            self._book.add([cell for group in row for cell in group])

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        if self._book is not None:
            self._book.close(keep=failure is None)

    def _theirs(self, column: Sequence[Any]) -> Iterable[str]:
        return csv_column(column, self._form.delimiter)

    def _ours(self, column: Sequence[Any]) -> Iterable[str]:
        delimiter, _, mark = self._form
        if not isinstance(column, Numbers):
            if mark != ".":
                column = [str(v).replace(".", mark) if type(v) is float else v for v in column]
            return self._theirs(column)
        if self._form == COMMAS:
            return column
        return (cell.replace(",", delimiter).replace(".", mark) for cell in column)

    def _write_lines(self, rows: Iterable[Sequence[str]]) -> None:
        text = _LINE_END.join([*map(self._form.delimiter.join, rows), ""])
        self._file.write(text.encode(errors="backslashreplace"))  # For half a surrogate pair.


def write_rows(
    file: BinaryIO,
    source: SourceRows | None,
    own: Sequence[str],
    rows: Iterable[tuple[int | None, Sequence[Any]]],
    form: Form = COMMAS,
) -> None:
    """Each row is an index in ``source``, or None, with our cells. Its place there comes first."""
    layout, rows = Layout() if source is None else source.layout, iter(rows)
    keys = [] if source is None else ["file", "row"] if source.has_several_files else ["row"]
    numbered = [free_name(key, {*layout.columns, *own}) for key in keys]
    with TableWriter(file, layout, [*numbered, *own], form) as writer:
        while batch := list(islice(rows, _ROWS_AT_ONCE)):
            indices, cells = zip(*batch, strict=True)
            columns = list(zip(*cells, strict=True))
            if source is None:
                writer.write([{}] * len(batch), columns)
                continue
            places = [{} if k is None else source.place(k) for k in indices]
            numbers = [[place.get(key) for place in places] for key in keys]
            writer.write(
                [{} if k is None else source.record(k) for k in indices], [*numbers, *columns]
            )


def table_file(
    source: SourceRows | None,
    own: Sequence[str],
    rows: Iterable[tuple[int | None, Sequence[Any]]],
    form: Form = COMMAS,
) -> bytes:
    """The contents of a file that ``write_rows`` fills."""
    file = io.BytesIO()
    write_rows(file, source, own, rows, form)
    return file.getvalue() if form.workbook else BYTE_ORDER_MARK + file.getvalue()


def _starts_a_file(file: BinaryIO) -> bool:
    """A spreadsheet needs the byte order mark, but a program at the end of a pipe trips on it."""
    with suppress(OSError):
        is_empty = os.fstat(file.fileno()).st_size == 0  # After >>, tell() is 0 in any file.
        return is_empty and not file.isatty() and file.tell() == 0
    return False
