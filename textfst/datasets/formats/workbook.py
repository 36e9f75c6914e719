"""Workbooks (.xlsx, .xls and .ods), read through calamine. One sheet is chosen as the data.

calamine ends the process when it cannot allocate memory, and a few bytes of a workbook can ask for
any amount. An .xlsx file is therefore measured before it is read. The other two kinds cannot be
measured, so they are read in a child process whose memory is capped.
"""

import io
import json
import os
import re
import sys
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from functools import partial
from pathlib import PurePosixPath
from typing import IO, Any

from textfst.datasets.cells import as_json_value, is_whole_number
from textfst.datasets.columns.names import LABEL_ROLES, TEXT_ROLES, fold_name, meaning
from textfst.datasets.details import ReadingDetails
from textfst.datasets.formats.cell_rows import table_from_rows
from textfst.datasets.formats.interface import ReadContext
from textfst.datasets.io.archives import FileTree
from textfst.datasets.io.byte_stream import ByteStream, DamagedFileError
from textfst.datasets.limits import (
    MAX_EMPTY_CELLS,
    MAX_SHEET_CELLS,
    check_expansion,
    too_many_cells,
)
from textfst.datasets.record_table import Table
from textfst.errors import InputError, TextFSTError
from textfst.messages import quoted
from textfst.sheets.source import WORKBOOK, TimeCell, pack_row, unpack_row

# This finds each cell's column and row, except for cells with a style and no value, which calamine
# does not store.
_CELL_REFERENCE = re.compile(
    rb"""<(?:\w{1,9}:)?c\s(?:[^<>]{0,99}?\s)??r\s?=\s?["']([A-Za-z]{1,9})([0-9]{1,18})["']"""
    rb"""(?![^<>"']{0,9}(?:"[^<>"]{0,9}"[^<>"']{0,9}){0,5}(?:/>|></(?:\w{1,9}:)?c>))"""
)
_SHARED_STRING_END = re.compile(rb"</(?:\w{1,9}:)?si>")
_SHARED_STRING_USE = re.compile(
    rb"""t=["']s["'][^<>]{0,99}>\s{0,99}<(?:\w{1,9}:)?v>([0-9]{1,9})<"""
)
_LONGEST_CELL_MARKUP = 300

# Microsoft's Compound File Binary format, which also holds encrypted .xlsx, .doc and .msg files.
_XLS_MAGIC = b"\xd0\xcf\x11\xe0"
_WORKBOOK_STREAMS = [name.encode("utf-16-le") for name in ("Workbook", "WORKBOOK", "Book\0")]
_ODS_TYPE_FILE = PurePosixPath("mimetype")
_ODS_TYPE = b"application/vnd.oasis.opendocument.spreadsheet"

_DAY_ZERO = datetime(1899, 12, 30)  # A workbook stores a date as the days since this one.

Sheets = dict[str, list[list[Any]]]

# The child process's memory and time: a fixed amount, and more for each byte of the unpacked file.
# A workbook of texts takes about a fifth of this.
_BASE_MEMORY, _MEMORY_PER_BYTE = 400_000_000, 50
_BASE_SECONDS, _BYTES_PER_SECOND = 5, 500_000
_CHILD = "from textfst.datasets.formats.workbook import _serve; _serve()"


def recognise_xlsx(tree: FileTree) -> bool:
    """Whether an archive is an .xlsx workbook."""
    return tree.archive is not None and any(str(path) == "xl/workbook.xml" for path in tree.paths)


def open_xlsx(tree: FileTree, context: ReadContext) -> Table:
    """The sheet of an .xlsx workbook that holds the data."""
    assert tree.archive is not None
    _check_xlsx_size(tree, tree.archive.seek(0, io.SEEK_END))
    return _table_from_workbook(_read_sheets(tree.archive, tree.name), tree.name, context)


def _check_xlsx_size(tree: FileTree, packed: int) -> None:
    """Measure what calamine would allocate, since it ends the process if that fails."""
    lengths: list[int] = []
    for path in tree.paths:
        if path.name.lower() == "sharedstrings.xml":
            with tree.open(path) as file:
                content = ByteStream(file, tree.name).read_all()
            lengths = [len(string) for string in _SHARED_STRING_END.split(content)]
    unpacked = 0
    for path in tree.paths:
        if path.name.lower() == "sharedstrings.xml" or "media" in path.parts:
            continue
        rows, columns, stored = 1, 1, 0
        with tree.open(path) as file:
            source = ByteStream(file, tree.name)
            while chunk := source.read():
                # The next bytes are added, so that a cell at the chunk's end is seen whole.
                markup = chunk + source.peek(_LONGEST_CELL_MARKUP)
                found = _CELL_REFERENCE.finditer(markup)
                if cells := [cell.groups() for cell in found if cell.start() < len(chunk)]:
                    stored += len(cells)
                    rows = max(rows, *(int(row) for _, row in cells))
                    columns = max(columns, *map(_column_number, {name for name, _ in cells}))
                uses = map(int, _SHARED_STRING_USE.findall(markup))
                unpacked += sum(lengths[use] for use in uses if use < len(lengths))
        check_expansion(tree.name, packed, unpacked)
        limit = min(MAX_SHEET_CELLS, MAX_EMPTY_CELLS + 10 * stored)
        if rows * columns > limit:
            raise too_many_cells(tree.name, rows, columns, limit)


def _column_number(letters: bytes) -> int:
    return sum((code - 64) * 26**power for power, code in enumerate(reversed(letters.upper())))


def _table_from_workbook(workbook: Sheets, name: str, context: ReadContext) -> Table:
    """The sheet that looks most like the data. The others are named in a notice."""

    def open_sheet(title: str, context: ReadContext) -> Table:
        return table_from_rows(name, enumerate(workbook[title], 1), context, "row")

    quiet = replace(context, details=ReadingDetails())
    sheets = {title: table for title in workbook if (table := open_sheet(title, quiet)).columns}
    if not sheets:
        return Table(name, [], iter(()))
    best = max(sheets.values(), key=lambda table: _rank(table, context.expected_names))
    chosen = next(title for title, table in sheets.items() if _has_same_header(table, best))
    if others := [title for title in sheets if title != chosen]:
        context.notices.append(
            f"Read only the sheet {chosen!r} of {name}, and not {quoted(others)}. "
            "To use another, save it as a file of its own."
        )
    return replace(open_sheet(chosen, context), form=WORKBOOK)


def _has_same_header(table: Table, best: Table) -> bool:
    return table is best or (best.has_header and table.columns == best.columns and bool(table.head))


def _rank(table: Table, expected_names: Collection[str]) -> tuple[int, int]:
    """How much a sheet looks like the data: its amount of text, raised by known column names."""
    roles = {meaning(column).role for column in table.columns}
    asked_for = any(fold_name(column) in expected_names for column in table.columns)
    names = 2 * asked_for + bool(roles & set(TEXT_ROLES)) + bool(roles & set(LABEL_ROLES))
    size = sum(len(str(value)) for record in table.head for value in record.values())
    return asked_for, size * 4**names


def recognise_xls(source: ByteStream) -> bool:
    """Whether the bytes are in the container format that .xls workbooks use."""
    return source.peek(4) == _XLS_MAGIC


def open_xls(source: ByteStream, context: ReadContext) -> Table:
    """The sheet of an .xls workbook that holds the data."""
    content = source.read_all()
    if not any(stream in content for stream in _WORKBOOK_STREAMS):
        raise InputError(
            f"{source.name} has a password, is damaged, or is not a workbook. "
            "Save it as .xlsx without a password, or as CSV."
        )
    sheets = _read_sheets_in_child(content, len(content), source.name)
    return _table_from_workbook(sheets, source.name, context)


def recognise_ods(tree: FileTree) -> bool:
    """Whether an archive is an OpenDocument spreadsheet."""
    return (
        bool(tree.archive)
        and _ODS_TYPE_FILE in tree.paths
        and _ODS_TYPE in tree.read(_ODS_TYPE_FILE)
    )


def open_ods(tree: FileTree, context: ReadContext) -> Table:
    """The sheet of an OpenDocument spreadsheet that holds the data."""
    assert tree.archive is not None
    tree.archive.seek(0)
    sheets = _read_sheets_in_child(tree.archive.read(), tree.unpacked_bytes, tree.name)
    return _table_from_workbook(sheets, tree.name, context)


def _read_sheets(
    file: IO[bytes], name: str, max_cells: int = MAX_SHEET_CELLS, is_ods: bool = False
) -> Sheets:
    """The rows of each visible sheet. calamine cannot tell the merged cells of an .ods file."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    file.seek(0)
    try:
        workbook = CalamineWorkbook.from_filelike(file)
        load = partial(workbook.get_sheet_by_name, load_merged_cells=not is_ods)
        return {
            sheet.name: _rows(load(sheet.name), name, max_cells, is_ods)
            for sheet in workbook.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
        }
    except (TextFSTError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # A panic in calamine's Rust is not an Exception.
        raise DamagedFileError(name, str(error)) from error


def _read_sheets_in_child(content: bytes, unpacked_bytes: int, name: str) -> Sheets:
    import subprocess

    child = subprocess.run(
        [sys.executable, "-P", "-c", _CHILD, str(unpacked_bytes), json.dumps(name)],
        input=content,
        capture_output=True,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(map(str, sys.path))},
    )
    if child.returncode:
        raise InputError(
            f"{name} is damaged, or needs more than the limit of memory or time for a workbook of "
            "its size. Delete stray far-off cells, or export it as CSV."
        )
    answer = json.loads(child.stdout)
    if isinstance(answer, str):
        raise InputError(answer)
    return {title: list(map(unpack_row, rows)) for title, rows in answer.items()}


def _serve() -> None:
    """The child process: read a workbook from standard input, and print its sheets or an error."""
    unpacked, name = int(sys.argv[1]), json.loads(sys.argv[2])
    content = sys.stdin.buffer.read()
    with suppress(ImportError, ValueError, OSError):  # Not on Windows, or already capped lower.
        import resource

        for limit, most in (
            (resource.RLIMIT_CORE, 0),
            (resource.RLIMIT_CPU, _BASE_SECONDS + unpacked // _BYTES_PER_SECOND),
            (resource.RLIMIT_AS, _BASE_MEMORY + _MEMORY_PER_BYTE * unpacked),
        ):
            resource.setrlimit(limit, (most, most))
    answer: Sheets | str
    try:
        max_cells = min(MAX_SHEET_CELLS, MAX_EMPTY_CELLS + unpacked)
        is_ods = not content.startswith(_XLS_MAGIC)
        sheets = _read_sheets(io.BytesIO(content), name, max_cells, is_ods)
        cells = (cell for rows in sheets.values() for row in rows for cell in row)
        check_expansion(name, len(content), sum(len(c) for c in cells if isinstance(c, str)))
        answer = {title: list(map(pack_row, rows)) for title, rows in sheets.items()}
    except InputError as error:
        answer = str(error)
    sys.stdout.write(json.dumps(answer))


def _rows(sheet: Any, name: str, max_cells: int, is_ods: bool) -> list[list[Any]]:
    height, width = (last + 1 for last in sheet.end or (0, 0))
    if height * width > max_cells:
        raise too_many_cells(name, height, width, max_cells)
    rows = sheet.to_python(skip_empty_area=False)
    left = sheet.start[1] if sheet.start else 0
    # A label merged down over several rows is stored in the first of them only.
    for (top, column), (bottom, right) in () if is_ods else sheet.merged_cell_ranges:
        if column == right and top < len(rows) and column < len(rows[top]):
            for below in range(top + 1, min(bottom + 1, len(rows))):
                if rows[top][column] == "" or rows[below][column] != "":
                    break
                rows[below][column] = rows[top][column]
    for row in rows:
        row[:] = map(_cell, row[left:])
    return rows


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return value.replace("\r\n", "\n")
    if isinstance(value, float) and is_whole_number(value):
        return int(value)
    return _time_cell(value) if isinstance(value, date | time | timedelta) else as_json_value(value)


def _time_cell(value: date | time | timedelta) -> str:
    """A date, a time or a duration as text that remembers the number it was in the workbook."""
    if isinstance(value, timedelta):
        span, style = value, "[h]:mm:ss"
    elif isinstance(value, time):
        span, style = datetime.combine(_DAY_ZERO, value) - _DAY_ZERO, "hh:mm:ss"
    elif value.year < 1900:  # OpenDocument has such dates, but Excel does not.
        return value.isoformat()
    elif isinstance(value, datetime):
        span, style = value - _DAY_ZERO, "yyyy-mm-dd hh:mm:ss"
    else:
        span, style = value - _DAY_ZERO.date(), "yyyy-mm-dd"
    # Excel counts a 29 February 1900 that never was, so earlier dates are one day nearer its zero.
    early = isinstance(value, date) and (value.year, value.month) < (1900, 3)
    serial = span / timedelta(days=1) - early
    return TimeCell.of(as_json_value(value), serial, style + ".000" * bool(span.microseconds))
