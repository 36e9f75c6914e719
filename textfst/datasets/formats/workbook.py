"""Workbooks as a table, from the sheet that holds the data. Only .xlsx needs a module more."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import PurePosixPath

from textfst.datasets.columns.names import LABEL_ROLES, TEXT_ROLES, fold_name, meaning
from textfst.datasets.details import ReadingDetails
from textfst.datasets.formats.cell_rows import table_from_rows
from textfst.datasets.formats.interface import ReadContext
from textfst.datasets.formats.sheets import Sheets, read_sheets_in_child
from textfst.datasets.io.archives import FileTree
from textfst.datasets.io.byte_stream import ByteStream
from textfst.datasets.messages import quoted
from textfst.datasets.record_table import Table
from textfst.errors import InputError
from textfst.sheets.source import WORKBOOK

# Microsoft's Compound File Binary format, which also holds encrypted .xlsx, .doc and .msg files.
_XLS_MAGIC = b"\xd0\xcf\x11\xe0"
_WORKBOOK_STREAMS = [name.encode("utf-16-le") for name in ("Workbook", "WORKBOOK", "Book\0")]
_ODS_TYPE_FILE = PurePosixPath("mimetype")
_ODS_TYPE = b"application/vnd.oasis.opendocument.spreadsheet"


def table_from_workbook(workbook: Sheets, name: str, context: ReadContext) -> Table:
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
    """How much a sheet looks like the data: its amount of text, boosted by telling column names."""
    roles = {meaning(column).role for column in table.columns}
    asked_for = any(fold_name(column) in expected_names for column in table.columns)
    names = 2 * asked_for + bool(roles & set(TEXT_ROLES)) + bool(roles & set(LABEL_ROLES))
    size = sum(len(str(value)) for record in table.head for value in record.values())
    return asked_for, size * 4**names


def recognise_xls(source: ByteStream) -> bool:
    return source.peek(4) == _XLS_MAGIC


def open_xls(source: ByteStream, context: ReadContext) -> Table:
    content = source.read_all()
    if not any(stream in content for stream in _WORKBOOK_STREAMS):
        raise InputError(
            f"{source.name} has a password, is damaged, or is not a workbook. "
            "Save it as .xlsx without a password, or as CSV."
        )
    sheets = read_sheets_in_child(content, len(content), source.name)
    return table_from_workbook(sheets, source.name, context)


def recognise_ods(tree: FileTree) -> bool:
    return (
        bool(tree.archive)
        and _ODS_TYPE_FILE in tree.paths
        and _ODS_TYPE in tree.read(_ODS_TYPE_FILE)
    )


def open_ods(tree: FileTree, context: ReadContext) -> Table:
    assert tree.archive is not None
    tree.archive.seek(0)
    sheets = read_sheets_in_child(tree.archive.read(), tree.unpacked_bytes, tree.name)
    return table_from_workbook(sheets, tree.name, context)
