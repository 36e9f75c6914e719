"""Rows of cells, from a delimited file or a sheet, to a table.

A table may have titles above its header, or no header at all. The header is the row that holds
known column names or, failing that, the row that is unlike the columns below it.
"""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import count, zip_longest
from typing import Any

from textfst.datasets.blocks import Block
from textfst.datasets.cells import as_text
from textfst.datasets.columns.names import LABEL_ROLES, MAX_NAME_LENGTH, fold_name, meaning
from textfst.datasets.columns.profiles import ColumnProfile, count_words, is_structured
from textfst.datasets.formats.interface import ReadContext
from textfst.datasets.limits import MAX_COLUMNS, too_wide
from textfst.datasets.record_table import NumberedRows, Table, peek_head
from textfst.errors import InputError
from textfst.messages import counted, quoted
from textfst.sheets.source import Line

# What a Markdown code block, DOS and psql put below a table.
_END_MARK = re.compile(r"\s*(?:```|\x1a|\(\d+ rows?\))\s*")

# How far down a header is looked for. Further down, a row of data could pass for one by chance.
MAX_TITLE_ROWS = 20
# The cells of a row that are matched with names, and compared with the columns below. The first
# few settle the question, and a table may have thousands.
_NAMED_CELLS, _COMPARED_CELLS = 200, 50
# The usual number of filled cells is taken from the head's last rows, which are past any title.
_BODY_ROWS = 200

Cells = Sequence[str]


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


def wrong_width(place: str, cells: int, columns: int) -> InputError:
    """The error for a row with more or fewer cells than its table has columns."""
    remedy = (
        "Add the missing separator or, if a line break cuts the row, join its lines"
        if cells < columns
        else "Mend the row: a cell that holds the separator needs double quotes around it"
    )
    return InputError(
        f"{place}: this row has {counted(cells, 'cell')}, but the table has "
        f"{counted(columns, 'column')}. {remedy}."
    )


def _filled_width(row: list[str]) -> int:
    """The number of cells up to the last that is filled."""
    return next((at for at in range(len(row), 0, -1) if row[at - 1]), 0)


def _has_row_names(names: list[str], body: list[list[str]]) -> bool:
    """Whether each row starts with a number that the header has no name for, as R writes."""
    numbers = {row[0] for row in body if len(row) == len(names) + 1 and row[-1]}
    return len(numbers) == len(body) and all(map(str.isdigit, numbers))


def _records(
    table: Table,
    rows: NumberedRows[list[Any]],
    skip: int,
    header: list[Any] | None,
    margin: int,
    context: ReadContext,
) -> NumberedRows[Any]:
    """The rows as records, after the first ``skip`` and without repeats of the header.

    ``margin`` is the number of cells that all the first rows have, counting empty ones at their
    end. A later row of that length has a stray note in the margin, and is not broken.
    """
    columns, width = table.columns, len(table.columns)
    noticed = set()
    # Files that were joined end to end repeat their byte order marks with their headers.
    forms = ("{}", "\ufeff{}", '\ufeff"{}"') if width > 1 else ()
    repeats = [[form.format(header[0]), *header[1:]] for form in forms] if header else []

    def notice(kind: str, message: str) -> None:
        if kind not in noticed:
            noticed.add(kind)
            context.notices.append(message)

    shown = 0  # The row's number as a spreadsheet would show it.
    for item in _with_plain_blocks(rows, width, repeats):
        if item is None:
            yield None
            continue
        (number, row), shown = item, shown + 1
        if isinstance(row, Block):
            first, shown = shown, shown + len(row.numbers) - 1
            if row.numbers[-1] != shown:
                row = row._replace(numbers=list(map(_shown_as, row.numbers, count(first))))
            yield number, row
            continue
        number = _shown_as(number, shown)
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
                raise wrong_width(table.place(number), len(row), width)
            if short:
                notice("short", f"Read missing cells as empty, first at {table.place(number)}.")
            row = [cell for _, cell in zip_longest(columns, row[:width], fillvalue="")]
        yield number, dict(zip(columns, row))  # noqa: B905 (a keyword would slow every row)


def _with_plain_blocks(
    rows: NumberedRows[Any], width: int, repeats: list[list[Any]]
) -> NumberedRows[Any]:
    """The rows, with any block taken apart that has another width or may repeat the header."""
    for item in rows:
        block = item and item[1]
        if isinstance(block, Block) and (
            len(block.columns) != width or (repeats and repeats[0][-1] in block.columns[-1])
        ):
            yield from zip(block.numbers, map(list, zip(*block.columns, strict=True)), strict=True)
        else:
            yield item


def _shown_as(number: int, row: int) -> int:
    if number != row:
        number = Line(number)
        number.row = row
    return number


def count_known_names(row: Cells, expected_names: Collection[str]) -> int:
    """How many cells are usual column names, or names that the caller expects."""
    cells = (cell for cell in row[:_NAMED_CELLS] if 0 < len(cell) <= MAX_NAME_LENGTH)
    return sum(meaning(cell).familiar or fold_name(cell) in expected_names for cell in cells)


def find_table_start(rows: Sequence[Cells], expected_names: Collection[str]) -> tuple[int, bool]:
    """The table's first row among rows of trimmed cells, and whether that row is a header."""
    used = [at for at, row in enumerate(rows) if any(row)]
    if not used:
        return len(rows), False
    usual_fill = Counter(_count_filled(rows[at]) for at in used[-_BODY_ROWS:]).most_common(1)[0][0]
    named = {
        at: names
        for at in used[:MAX_TITLE_ROWS]
        if (names := count_known_names(rows[at], expected_names))
        and _count_filled(rows[at]) >= min(usual_fill, 2)
        and (
            names > 1
            or at == used[0]
            or _count_filled(rows[at]) > max(map(_count_filled, rows[:at]))
        )
        and not _is_data(rows[at], rows[at + 1 :], names)
    }
    if len(used) > 1 and max(map(_count_filled, rows)) > 1:
        named = {
            at: names for at, names in named.items() if _count_filled(rows[at]) > 1 or at == used[0]
        }
    if named and max(named.values()) > 1:
        return max(named, key=named.__getitem__), True
    first = next(at for at in used if at == used[-1] or not _is_title(rows, at, usual_fill))
    if first > MAX_TITLE_ROWS + used[0]:
        first = used[0]
    if first in named or _is_unlike_rows_below(rows[first], rows[first + 1 :]):
        return first, True
    if named:
        return min(named), True
    if _has_captions_below(rows[first:]):
        return first, True
    while first > used[0] and _is_incomplete_data(rows[first - 1], rows[first:]):
        first -= 1
    return first, False


def _has_captions_below(rows: Sequence[Cells]) -> bool:
    """Whether the first row is a header whose names the second repeats, as a survey's does.

    Those repeats, and any third row of the header, would make the names look like data.
    """
    if len(rows) < 4:
        return False
    names, captions, _, *body = rows
    repeated = {fold_name(cell[:MAX_NAME_LENGTH]) for cell in captions[:_COMPARED_CELLS]}
    return _is_unlike_rows_below(names, body) and any(
        (column.structured or column.flags) and fold_name(name[:MAX_NAME_LENGTH]) in repeated
        for name, column in _cells_with_columns(names, body)
        if column.filled and name[0].isalpha()
    )


def _is_incomplete_data(row: Cells, below: Sequence[Cells]) -> bool:
    """Whether a row above a table with no header suits its columns, and so is no title."""
    return (
        any(row)
        and len(row) == len(below[0])
        and all(
            column.prose or cell in column.counts or (column.structured and is_structured(cell))
            for cell, column in _cells_with_columns(row, below)
        )
    )


def _count_filled(row: Cells) -> int:
    return len(row) - row.count("")


def _is_title(rows: Sequence[Cells], at: int, usual_fill: int) -> bool:
    fill = _count_filled(rows[at])
    set_apart = not any(rows[at + 1])
    return fill < usual_fill and (fill == 1 or set_apart or len(rows[at]) < len(rows[at + 1]))


def _cells_with_columns(row: Cells, below: Sequence[Cells]) -> list[tuple[str, ColumnProfile]]:
    """Each filled cell with a profile of the column below it, ignoring repeats of the row."""
    others = [other for other in below if other != row]
    return [
        (cell, ColumnProfile(other[at] for other in others if at < len(other)))
        for at, cell in enumerate(row[:_COMPARED_CELLS])
        if cell
    ]


def _is_data(row: Cells, below: Sequence[Cells], names: int) -> bool:
    """Whether a row holds a name only by chance, as with the label "question"."""
    if names == _count_filled(row) > 1:
        return False
    columns = _cells_with_columns(row, below)
    alike = sum(
        cell in column.counts or (is_structured(cell) and column.structured and cell[0].isdigit())
        for cell, column in columns
    )
    if alike and alike < sum(_is_name_of(cell, column) for cell, column in columns):
        return False  # A column may be named as one of its own values.
    survey = any(meaning(cell).familiar and meaning(cell).role in LABEL_ROLES for cell in row)
    sentences = sum(count_words(cell) > 4 and not (survey and cell.endswith("?")) for cell in row)
    return alike >= names or (
        names == 1 and sentences > 0 and not _is_unlike_rows_below(row, below)
    )


def _is_unlike_rows_below(row: Cells, below: Sequence[Cells]) -> bool:
    """Whether a row of unfamiliar words is unlike the rows below it in the way a header is."""
    filled = [cell for cell in row if cell]
    columns = [(cell, column) for cell, column in _cells_with_columns(row, below) if column.filled]
    if filled == [str(at) for at in range(len(filled))] and len(filled) > 1:
        return any(not column.structured for _, column in columns)  # pandas' default names.
    if len(filled) < 2 or any(cell in column.counts for cell, column in columns):
        return False
    if any(
        column.structured and is_structured(cell) and not cell[0].isalpha()
        for cell, column in columns
    ):
        return False
    if any((column.numeric or column.dates) and column.filled > 1 for _, column in columns):
        return True
    short = all(count_words(cell) <= 3 and cell[-1] not in ".!?。" for cell in filled)
    if short and any(column.mean_words >= 2 * count_words(cell) + 1 for cell, column in columns):
        return True
    closed = any(_is_name_of(cell, column) for cell, column in columns)
    return closed and all(count_words(cell) <= 2 for cell in filled)


def _is_name_of(cell: str, column: ColumnProfile) -> bool:
    """Whether a cell must be its column's name: all values repeat, and it is none of them."""
    closed = column.filled >= 8 and min(column.counts.values()) > 1 and column.categorical
    return closed and cell not in column.counts
