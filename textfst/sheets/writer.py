"""The one writer of tables, as CSV or an .xlsx workbook: the user's columns, and then ours."""

import codecs
import io
import os
import re
from collections.abc import Container, Iterable, Sequence
from contextlib import ExitStack, suppress
from functools import cache
from itertools import islice
from typing import Any, BinaryIO, Self

from textfst.errors import InputError, OutputError
from textfst.runtime.files import temporary_folder
from textfst.sheets.cells import cell_text, csv_cell, csv_column
from textfst.sheets.source import COMMAS, Form, Layout, Record, SourceRows, TimeCell

BYTE_ORDER_MARK = codecs.BOM_UTF8  # Excel reads a CSV file as UTF-8 only if it starts with this.
_LINE_END = "\r\n"
# Where a user's column and one of ours have the same name, one of them gets its prefix.
_THEIRS, _OURS = "input_", "textfst_"
_ROWS_AT_ONCE = 2000

MOST_ROWS, MOST_COLUMNS, LONGEST_CELL = 1_048_576, 16_384, 32_767  # Excel's limits.
_EXACT_BELOW = 10**15  # A larger whole number, such as a tweet's id, would lose its last digits.
_SURROGATE = re.compile("[\ud800-\udfff]")


class Numbers(list[str]):
    """One or more columns of numbers. Each row's are written already, with commas between them.

    ``values`` has the same numbers as an array of shape (rows, columns), for a typed format.
    """

    def __init__(self, written: Iterable[str], values: Any) -> None:
        super().__init__(written)
        self.values = values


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
        self._start()

    def _start(self) -> None:
        self._book = _Workbook(self._file, self.header) if self._form.workbook else None
        if self._book is None:
            self._file.write(BYTE_ORDER_MARK if _starts_a_file(self._file) else b"")
            self._write_lines([[csv_cell(name, self._form.delimiter) for name in self.header]])

    def write(self, records: Sequence[Record], own: Sequence[Sequence[Any]]) -> None:
        """Write a row for each record: its cells, and then those of our columns in ``own``.

        A ``Numbers`` that stands for several columns must come after "text".
        """
        columns = [[record.get(name) for record in records] for name in self._layout.columns]
        if self._has_text:  # A row from another file may lack that column.
            at, texts = list(self._layout.columns).index("text"), own[self._text_at]
            columns[at] = [b if a is None else a for a, b in zip(columns[at], texts, strict=True)]
        self.write_columns(columns, own)

    def write_columns(self, theirs: Sequence[Any], own: Sequence[Sequence[Any]]) -> None:
        """As ``write``, given the user's cells as one sequence for each of the layout's columns."""
        self._add(theirs, [column for place, column in enumerate(own) if place != self._text_at])

    def _add(self, columns: Sequence[Any], ours: Sequence[Sequence[Any]]) -> None:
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
        delimiter, mark = self._form.delimiter, self._form.decimal_mark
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
    """Write a whole table: for each row the user's cells, its place in their file, and ours.

    Each of ``rows`` is an index in ``source``, or None for a row that is not there, with our cells.
    """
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
    """Whether the output is a new file, and so should start with a byte order mark.

    A spreadsheet needs the mark, but a program at the end of a pipe trips on it. No
    spreadsheet opens a file that is compressed or remote.
    """
    if not isinstance(file, io.BufferedWriter | io.BufferedRandom | io.FileIO):
        return False
    with suppress(OSError):
        is_empty = os.fstat(file.fileno()).st_size == 0  # After >>, tell() is 0 in any file.
        return is_empty and not file.isatty() and file.tell() == 0
    return False


def check_size(rows: int, columns: int) -> None:
    """Raise if a workbook cannot hold a table of this size. ``rows`` leaves out the header."""
    if rows >= MOST_ROWS:
        raise _too_large(f"{MOST_ROWS - 1:,} rows below its header")
    if columns > MOST_COLUMNS:
        raise _too_large(f"{MOST_COLUMNS:,} columns, and this table has {columns:,}")


def check_cells(values: Iterable[Any], row: int) -> None:
    """Raise if any value of this data row is too long for a workbook's cell."""
    for text in (value if type(value) is str else cell_text(value) for value in values):
        # Excel counts an emoji as two characters.
        if 2 * len(text) > LONGEST_CELL < len(text.encode("utf-16-le", "replace")) // 2:
            raise _too_large(
                f"{LONGEST_CELL:,} characters in a cell, and data row {row:,} has more"
            )


class _Workbook:
    """Writes an .xlsx file a row at a time. A text there is never a formula, so needs no guard."""

    def __init__(self, file: BinaryIO, header: Sequence[str]) -> None:
        import xlsxwriter

        check_size(0, len(header))
        self._output, self._header, self._row = _Detachable(file), header, 0
        with ExitStack() as cleanup:
            # XlsxWriter keeps the rows in files of this folder until the workbook is closed.
            self._folder = cleanup.enter_context(temporary_folder())
            options = {"constant_memory": True, "tmpdir": str(self._folder), "use_zip64": True}
            self._book = xlsxwriter.Workbook(self._output, options)
            self._sheet = self._book.add_worksheet()
            cleanup.callback(self._release_files)
            self._sheet.freeze_panes(1, 0)
            self._style = cache(lambda style: self._book.add_format({"num_format": style}))
            self.add(header)
            self._cleanup = cleanup.pop_all()

    def add(self, cells: Sequence[Any]) -> None:
        check_size(self._row, 0)
        check_cells(cells, self._row)
        if self._row == 1:  # The first row of data suggests the columns' widths.
            for column, pair in enumerate(zip(self._header, cells, strict=True)):
                width = max(len(cell_text(each)) for each in pair)
                self._sheet.set_column(column, column, min(max(width + 2, 10), 60))
        try:
            for column, value in enumerate(cells):
                self._add_cell(column, value)
        except OSError as error:
            raise OutputError(
                f"Cannot keep a workbook's rows in {self._folder.parent}: "
                f"{(error.strerror or str(error)).lower()}. Set TMPDIR to a folder with more room, "
                "or write CSV."
            ) from error
        self._row += 1

    def close(self, keep: bool) -> None:
        from xlsxwriter.exceptions import FileCreateError

        with self._cleanup:
            try:
                if keep:
                    self._book.close()
            except FileCreateError as error:
                raise error.args[0] from None

    def _release_files(self) -> None:
        """Close what XlsxWriter leaves open after a failure, which Windows could not remove."""
        self._output.detach()
        for file in (self._sheet.row_data_fh, self._sheet.fh):
            with suppress(OSError):
                file.close()

    def _add_cell(self, column: int, value: Any) -> None:
        if isinstance(value, bool):
            self._sheet.write_boolean(self._row, column, value)
        elif isinstance(value, float | int) and _is_exact(value):
            self._sheet.write_number(self._row, column, value)
        elif isinstance(value, TimeCell):
            self._sheet.write_number(self._row, column, value.serial, self._style(value.style))
        elif text := cell_text(value):
            self._add_text(column, text)

    def _add_text(self, column: int, text: str) -> None:
        text = text if text.isascii() else _SURROGATE.sub("\ufffd", text)
        if text.startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter would take this for its own markup, and copy it into the file unescaped.
            self._sheet.write_rich_string(self._row, column, text[0], text[1], text[2:])
        else:
            self._sheet.write_string(self._row, column, text)


class _Detachable:
    """Stands for a file until it is detached, and then takes any writing without effect.

    After a failure XlsxWriter abandons its open zip archive. Python closes that later, and would
    print a traceback on finding the real file closed or full.
    """

    def __init__(self, file: BinaryIO) -> None:
        self._file = file

    def __getattr__(self, name: str) -> Any:
        return getattr(self._file, name)

    def detach(self) -> None:
        self._file = io.BytesIO()


def _is_exact(number: float) -> bool:
    return abs(number) < (1e308 if isinstance(number, float) else _EXACT_BELOW)


def _too_large(limit: str) -> InputError:
    return InputError(f"A workbook holds at most {limit}. Write CSV instead.")
