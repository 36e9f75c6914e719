"""Rows of captions, types or units between a table's header and its data, from any tool."""

from textfst.datasets.cells import MISSING_MARKS, as_text
from textfst.datasets.columns.names import fold_name
from textfst.datasets.columns.profiles import ColumnProfile, count_words, is_structured
from textfst.datasets.exports.steps import without_header_rows
from textfst.datasets.formats.header import count_known_names
from textfst.datasets.formats.interface import ReadContext
from textfst.datasets.record_table import Record, Table

_MAX_EXTRA_ROWS = 3
# A row is compared with this many rows below, in this many columns.
_FEWEST_ROWS, _COMPARED_ROWS, _COMPARED_COLUMNS = 5, 100, 50
_TYPE_WORDS = {
    *("string", "str", "text", "varchar", "character", "chr", "object", "category", "categorical"),
    *("factor", "fct", "nominal", "discrete", "int", "integer", "int 64", "float", "float 64"),
    *("double", "dbl", "number", "numeric", "bool", "boolean", "date", "datetime"),
}


def convert(table: Table, context: ReadContext) -> Table | None:
    if table.paths or not table.has_header or len(table.columns) < 2:
        return None
    below = table.head[_MAX_EXTRA_ROWS : _MAX_EXTRA_ROWS + _COMPARED_ROWS]
    if len(below) < _FEWEST_ROWS:
        return None
    profiles = {
        name: ColumnProfile(record[name] for record in below)
        for name in table.columns[:_COMPARED_COLUMNS]
    }
    count = 0
    while count < _MAX_EXTRA_ROWS and _is_header(table.head[count], profiles):
        count += 1
    return without_header_rows(table, count, context) if count else None


def _is_header(record: Record, profiles: dict[str, ColumnProfile]) -> bool:
    cells = {name: as_text(record[name]).strip() for name in profiles}
    cells = {name: cell for name, cell in cells.items() if cell.lower() not in MISSING_MARKS}
    if len(cells) < 2 or any(cell in profiles[name].counts for name, cell in cells.items()):
        return False
    if all(not cell.strip("-:= ") for cell in cells.values()):  # Markdown's rule.
        return True
    if all(len(cell) < 20 and fold_name(cell) in _TYPE_WORDS for cell in cells.values()):
        return True
    if count_known_names(list(cells.values()), ()) == len(cells):  # The names in another language.
        return any(profiles[name].mean_words > 3 for name in cells)
    over_numbers = [
        c for name, c in cells.items() if profiles[name].numeric or profiles[name].dates
    ]
    if not over_numbers or any(map(is_structured, over_numbers)):
        return False
    captions = all(count_words(cell) <= 4 or cell[-1] in "?:" for cell in cells.values())
    return len(over_numbers) > 1 or captions
