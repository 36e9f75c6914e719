"""The one CSV writer: its files open correctly in a spreadsheet, and no cell becomes a formula.

The ``csv`` module does not fit: it cannot quote cells that hold a semicolon or a tab and leave the
others bare, and predictions join single cells to probabilities that are already bytes.
"""

import codecs
import re
from collections.abc import Iterable, Sequence

# Excel reads a CSV file as UTF-8 only if it starts with this mark.
BYTE_ORDER_MARK = codecs.BOM_UTF8
LINE_END = "\r\n"
LIST_SEPARATOR = "|"
TEXT_IN_CSV = 2000  # Characters. Spreadsheets cut or refuse very long cells.

_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@＝＋－＠]")
_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
# Spreadsheets in some locales split at semicolons and tabs too.
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')


def csv_cell(value: object) -> str:
    """One cell as RFC 4180 has it. Text that would be a formula gets a leading apostrophe.

    ``None`` is an empty cell, and a list is joined with ``|``.
    """
    if value is None:
        return ""
    text = LIST_SEPARATOR.join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    if _FORMULA.match(text) and not _NUMBER.fullmatch(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def without_formula_guard(cell: str) -> str:
    """The text of a cell that ``csv_cell`` may have given an apostrophe."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell, 1) else cell


def csv_cells(values: Iterable[object]) -> str:
    """Cells with commas between them, and no line end."""
    return ",".join(map(csv_cell, values))


def encode_csv(text: str) -> bytes:
    """CSV text as UTF-8, even where it holds half of a surrogate pair."""
    return text.encode(errors="backslashreplace")


def csv_file(header: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    """The contents of a file that holds a whole table."""
    lines = (csv_cells(row) + LINE_END for row in (header, *rows))
    return BYTE_ORDER_MARK + encode_csv("".join(lines))
