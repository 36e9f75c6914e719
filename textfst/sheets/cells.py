"""One cell of a CSV file: it opens as it should in a spreadsheet, and never becomes a formula.

A spreadsheet that splits at semicolons does not heed the quotes of a file of commas, and the other
way round. It then starts a new cell at any separator or line break inside a text, so those places
are guarded against formulas just as the start of a cell is.

The ``csv`` module does not fit: it cannot quote cells that hold a semicolon or a tab and leave the
others bare, and predictions join single cells to probabilities that are already written.
"""

import json
import re
from collections.abc import Sequence
from functools import cache
from typing import Any

LIST_SEPARATOR = "|"
TEXT_IN_CSV = 2000  # Characters. Spreadsheets cut or refuse very long cells.

# This matches an amount as any locale writes it: -12,50, -1'234.50, +5 % or -$3.
_NUMBER = re.compile(
    r"[+-]?[$€£¥]?(?:[0-9]+(?:[.,'’ \xa0\u202f][0-9]{3})*(?:[.,][0-9]*)?|[.,][0-9]+)"
    r"(?:[eE][+-]?[0-9]+|[ \xa0]?[%$€£¥])?"
)
# A text that already starts with the guard gets another, so that taking one away is always right.
_FORMULA = re.compile(rf"'*(?!(?:{_NUMBER.pattern})\Z)(?:[\t\r]|\s*[=+\-@＝＋－＠])")
_FORMULA_AHEAD = r"""(?='*+(?:"|[^\S\t\r\n])*+[=+\-@＝＋－＠])"""
_BEFORE_A_FORMULA = re.compile(r"""'(?:[\t\r]|["\s]*+[=+\-@＝＋－＠])""")
# The first byte in UTF-8 of every character that `_FORMULA` can start with, white space included.
_MAY_START_FORMULA = [*range(1, 33), *b"'=+-@\xc2\xe1\xe2\xe3\xef"]
# Spreadsheets in some locales split at semicolons and tabs too.
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')


def cell_text(value: Any) -> str:
    """``None`` is empty, a list of plain values is joined with ``|``, and an object is JSON."""
    if isinstance(value, list | tuple) and not any(isinstance(v, list | dict) for v in value):
        return LIST_SEPARATOR.join(map(str, value))
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False, default=str)
    return "" if value is None else str(value)


def csv_cell(value: Any, delimiter: str = ",") -> str:
    """One cell as RFC 4180 has it. Text that would be a formula gets an apostrophe in front."""
    text = value if type(value) is str else cell_text(value)
    if text.isalnum():
        return text
    if _FORMULA.match(text):
        text = "'" + text
    if not (delimiter in text or _NEEDS_QUOTES.search(text) or text[:1] == " "):
        return text
    if delimiter != "," and _NUMBER.fullmatch(text):  # Some spreadsheets take "1,5" for text.
        return text
    text = _inner_patterns(delimiter)[0].sub(lambda mark: mark[0] + "'", text)
    return _quoted(text)


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


def csv_column(values: Sequence[Any], delimiter: str) -> Sequence[str]:
    """Many cells. Most need neither guards nor quotes, which a scan of their bytes can show."""
    import numpy as np  # Imported late, since reading a file needs this module and no numpy.

    try:
        joined = "\0".join(cells := list(values))
    except TypeError:  # Some value is no text.
        joined = "\0".join(cells := list(map(cell_text, values)))
    content = f"\0{joined}\0".encode(errors="replace")
    codes = np.frombuffer(content, np.uint8)
    starts = np.flatnonzero(codes == 0)[:-1] + 1
    if len(starts) != len(cells):  # Some cell holds the separator itself.
        return [csv_cell(cell, delimiter) for cell in cells]

    def holding(marks: bytes) -> np.ndarray:
        found = np.zeros(len(cells), bool)
        for mark in filter(content.__contains__, set(marks)):
            found[np.searchsorted(starts, np.flatnonzero(codes == mark), "right") - 1] = True
        return found

    # In a file of commas, most of the other cells need only quotes.
    is_quoted, is_odd = holding(b'",'), holding(b";\t\r\n")
    is_odd |= np.isin(codes[starts], _MAY_START_FORMULA, kind="table")
    if delimiter != ",":
        is_odd |= is_quoted | holding(delimiter.encode()[:1])
    for at in np.flatnonzero(is_quoted & ~is_odd).tolist():
        cells[at] = _quoted(cells[at])
    for at in np.flatnonzero(is_odd).tolist():
        cells[at] = csv_cell(cells[at], delimiter)
    return cells


def may_hold_guard(text: str) -> bool:
    """False if ``without_formula_guard`` can change no cell of these lines of a file."""
    return bool(_BEFORE_A_FORMULA.search(text))


def without_formula_guard(cell: str, delimiter: str = ",") -> str:
    """The text of a cell without the apostrophes that ``csv_cell`` may have given it."""
    cell = _inner_patterns(delimiter)[1].sub("", cell)
    return cell[1:] if cell[:1] == "'" and _FORMULA.match(cell, 1) else cell


@cache
def _inner_patterns(delimiter: str) -> tuple[re.Pattern[str], re.Pattern[str]]:
    """Patterns for a separator inside a cell that needs a guard after it, and for that guard.

    Commas count only in a file named .csv that has another delimiter.
    """
    marks = r"[,;\t\r\n]" if delimiter in ";|" else r"[;\t\r\n]"
    return re.compile(marks + _FORMULA_AHEAD), re.compile(f"'(?<={marks}'){_FORMULA_AHEAD}")
