"""Rows of cells, from a delimited file or a sheet, to a table."""

import re
from collections import Counter
from itertools import zip_longest
from typing import Any

from textfst.datasets.cells import as_text
from textfst.datasets.formats.header import find_table_start
from textfst.datasets.formats.interface import ReadContext
from textfst.datasets.limits import MAX_COLUMNS, too_wide
from textfst.datasets.messages import counted, quoted
from textfst.datasets.record_table import NumberedRows, Record, Table, peek_head
from textfst.errors import InputError
from textfst.sheets.source import Line

# What a Markdown code block, DOS and psql put below a table.
_END_MARK = re.compile(r"\s*(?:```|\x1a|\(\d+ rows?\))\s*")


def table_from_rows(
    name: str, rows: NumberedRows[list[Any]], context: ReadContext, unit: str = "line"
) -> Table:
    """Find the header, and turn the rows below it into records."""
    notices = context.notices
    head, rows = peek_head(rows, at_least=2)
    if any(len(row) > MAX_COLUMNS for row in head):
        raise too_wide(name)
    cells = [list(map(str.strip, map(as_text, row))) for row in head]
    start, has_header = find_table_start(cells, context.expected_names)
    if not has_header and cells and all(len(row) == 1 for row in cells):
        start = 0  # In a single column, a blank line is an empty text.
    if start == len(cells):
        return Table(name, [], iter(()))
    if titles := [next(filter(None, row)) for row in cells[:start] if any(row)]:
        notices.append(
            f"Skipped {counted(len(titles), unit)} above the table: {quoted(titles, 2)}."
        )
    body = [row for row in cells[start + has_header :] if any(row)]
    if has_header:
        names = cells[start]
        if len(body) > 2 and _has_row_names(names, body):
            names = ["", *names]
    else:
        names = [""] * Counter(map(len, body or cells)).most_common(1)[0][0]
        if len(names) > 1:
            notices.append(f"{name} seems to have no header, so its first row was read as data.")
    # A delimiter at the end of each line, or a sheet's empty margin, makes no column.
    margin = len(names) if all(len(row) == len(names) for row in body) else 0
    names = names[: max(1, *map(_filled_width, [names, *body]))]
    table = Table(name, name_columns(names), iter(()), unit=unit, has_header=has_header)
    header = head[start] if has_header else None
    written = zip(table.columns, map(as_text, header or ()), strict=False)
    if len(names) <= len(header or ()):
        table.headings = {column: name for column, name in written if column != name}
    records = _records(table, rows, start + has_header, header, margin, context)
    table.head, table.records = peek_head(records)
    return table


def name_columns(names: list[str]) -> list[str]:
    """Distinct names: a nameless column is called by its number, and a repeat is numbered."""
    columns: dict[str, None] = {}
    for number, name in enumerate(names, 1):
        column = name or f"column {number}"
        while column in columns:
            column = f"{column} ({number})"
        columns[column] = None
    return list(columns)


def _filled_width(row: list[str]) -> int:
    """The number of cells up to the last that is filled."""
    return next((at for at in range(len(row), 0, -1) if row[at - 1]), 0)


def _has_row_names(names: list[str], body: list[list[str]]) -> bool:
    """R writes a number before each row, and no name for it."""
    numbers = {row[0] for row in body if len(row) == len(names) + 1 and row[-1]}
    return len(numbers) == len(body) and all(map(str.isdigit, numbers))


def _records(
    table: Table,
    rows: NumberedRows[list[Any]],
    skip: int,
    header: list[Any] | None,
    margin: int,
    context: ReadContext,
) -> NumberedRows[Record]:
    """``margin`` is the number of cells in a row, counting the empty ones at its end."""
    columns, width = table.columns, len(table.columns)
    noticed = set()
    # Files that were joined end to end repeat their byte order marks with their headers.
    forms = ("{}", "\ufeff{}", '\ufeff"{}"') if width > 1 else ()
    repeats = [[form.format(header[0]), *header[1:]] for form in forms] if header else []

    def notice(kind: str, message: str) -> None:
        if kind not in noticed:
            noticed.add(kind)
            context.notices.append(message)

    shown = 0  # The row in a spreadsheet.
    for item in rows:
        if item is None:
            yield None
            continue
        (number, row), shown = item, shown + 1
        if number != shown:
            number = Line(number)
            number.row = shown
        if skip:
            skip -= 1
            continue
        if row in repeats:
            notice("header", f"Skipped repeats of the header, first at {table.place(number)}.")
            continue
        if len(row) != width:
            blank = not any(as_text(cell).strip() for cell in row)
            if blank and len(row) <= 1 < width:
                continue
            if len(row) == 1 and _END_MARK.fullmatch(as_text(row[0])):
                notice("end", f"Skipped {quoted([as_text(row[0])])} at {table.place(number)}.")
                continue
            short = len(row) < width and not blank
            overflows = any(as_text(cell).strip() for cell in row[width:])
            if overflows and len(row) == margin:
                notice("margin", f"Left out stray cells, first at {table.place(number)}.")
            elif overflows or (short and context.labelled):
                raise InputError(
                    f"{table.place(number)}: this row has {counted(len(row), 'cell')}, but the "
                    f"table has {counted(width, 'column')}. Mend the row: a cell that holds the "
                    "separator or a line break needs double quotes around it."
                )
            if short:
                notice("short", f"Read missing cells as empty, first at {table.place(number)}.")
            row = [cell for _, cell in zip_longest(columns, row[:width], fillvalue="")]
        yield number, dict(zip(columns, row))  # noqa: B905 (a keyword would slow every row)
