"""Choosing the sheet of a workbook that holds the data."""

from collections.abc import Collection
from typing import Any

from textfst.datasets.columns.names import LABEL_ROLES, TEXT_ROLES, fold_name, meaning
from textfst.datasets.formats.cell_rows import table_from_rows
from textfst.datasets.formats.interface import ReadContext
from textfst.datasets.formats.sheets import Sheets
from textfst.datasets.messages import quoted
from textfst.datasets.record_table import NumberedRows, Table
from textfst.sheets.source import WORKBOOK


def table_from_workbook(workbook: Sheets, name: str, context: ReadContext) -> Table:
    """The sheet that looks most like the data. The others are named in a notice."""
    expected_names, notices = context.expected_names, context.notices
    sheets: dict[str, tuple[Table, list[str]]] = {}
    for title, rows in workbook.items():
        sheet_notices: list[str] = []
        table = table_from_rows(
            name,
            enumerate(rows, 1),
            sheet_notices,
            expected_names=expected_names,
            allow_short_rows=True,
            unit="row",
        )
        if table.columns:
            sheets[title] = table, sheet_notices
    if not sheets:
        return Table(name, [], iter(()))
    best = max(
        (table for table, _ in sheets.values()), key=lambda table: _rank(table, expected_names)
    )
    chosen = next(title for title, (table, _) in sheets.items() if _has_same_header(table, best))
    if others := [title for title in sheets if title != chosen]:
        notices.append(
            f"Read only the sheet {chosen!r} of {name}, and not {quoted(others)}. "
            "To use another, save it as a file of its own."
        )
    table, sheet_notices = sheets[chosen]
    table.form = WORKBOOK
    table.records = _with_notices_at_end(table.records, sheet_notices, notices)
    return table


def _with_notices_at_end(
    records: NumberedRows[Any], sheet_notices: list[str], notices: list[str]
) -> NumberedRows[Any]:
    yield from records
    notices += sheet_notices


def _has_same_header(table: Table, best: Table) -> bool:
    return table is best or (best.has_header and table.columns == best.columns and bool(table.head))


def _rank(table: Table, expected_names: Collection[str]) -> tuple[int, int]:
    """How much a sheet looks like the data: its amount of text, boosted by telling column names."""
    roles = {meaning(column).role for column in table.columns}
    asked_for = any(fold_name(column) in expected_names for column in table.columns)
    names = 2 * asked_for + bool(roles & set(TEXT_ROLES)) + bool(roles & set(LABEL_ROLES))
    size = sum(len(str(value)) for record in table.head for value in record.values())
    return asked_for, size * 4**names
