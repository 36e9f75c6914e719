"""Writing an .xlsx workbook a row at a time. A text there is never a formula, so needs no guard."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import datetime, time
from tempfile import TemporaryDirectory
from typing import Any, BinaryIO

from textfst.errors import InputError
from textfst.sheets.cells import cell_text

MOST_ROWS, MOST_COLUMNS, LONGEST_CELL = 1_048_576, 16_384, 32_767  # Excel's limits.
_EXACT_BELOW = 10**15  # A larger whole number, such as a tweet's id, would lose its last digits.
_DAY, _TIME = r"(?:19[1-9]|[2-9][0-9]{2})[0-9]-[0-9]{2}-[0-9]{2}", r"[0-9]{2}(?::[0-9]{2}){2}"
_DATE = re.compile(f"(?P<day>{_DAY})|(?P<moment>{_DAY}T{_TIME})|(?P<time>{_TIME})")
_STYLES = {"day": "yyyy-mm-dd", "moment": "yyyy-mm-dd hh:mm:ss", "time": "hh:mm:ss"}
_SURROGATE = re.compile("[\ud800-\udfff]")


def check_size(rows: int, columns: int) -> None:
    """``rows`` does not count the header."""
    if rows >= MOST_ROWS:
        raise _too_large(f"{MOST_ROWS - 1:,} rows below its header")
    if columns > MOST_COLUMNS:
        raise _too_large(f"{MOST_COLUMNS:,} columns, and this table has {columns:,}")


def check_cells(values: Iterable[Any], row: int) -> None:
    for text in (value if type(value) is str else cell_text(value) for value in values):
        # Excel counts an emoji as two characters.
        if 2 * len(text) > LONGEST_CELL < len(text.encode("utf-16-le", "replace")) // 2:
            raise _too_large(
                f"{LONGEST_CELL:,} characters in a cell, and data row {row:,} has more"
            )


class Workbook:
    def __init__(self, file: BinaryIO, header: Sequence[str], has_dates: bool) -> None:
        """With ``has_dates``, texts such as 2024-03-31 were a workbook's dates, and are again."""
        import xlsxwriter

        check_size(0, len(header))
        self._folder, self._has_dates, self._row = TemporaryDirectory(), has_dates, 0
        options = {"constant_memory": True, "tmpdir": self._folder.name, "use_zip64": True}
        self._book = xlsxwriter.Workbook(file, options)
        self._sheet = self._book.add_worksheet()
        self._sheet.freeze_panes(1, 0)
        self._styles = {k: self._book.add_format({"num_format": f}) for k, f in _STYLES.items()}
        self._header = header
        self.add(header)

    def add(self, cells: Sequence[Any]) -> None:
        check_size(self._row, 0)
        check_cells(cells, self._row)
        if self._row == 1:  # The first row of data suggests the columns' widths.
            for column, pair in enumerate(zip(self._header, cells, strict=True)):
                width = max(len(cell_text(each)) for each in pair)
                self._sheet.set_column(column, column, min(max(width + 2, 10), 60))
        for column, value in enumerate(cells):
            if isinstance(value, bool):
                self._sheet.write_boolean(self._row, column, value)
            elif isinstance(value, float | int) and _is_exact(value):
                self._sheet.write_number(self._row, column, value)
            elif text := cell_text(value):
                self._add_text(column, text)
        self._row += 1

    def close(self, keep: bool) -> None:
        from xlsxwriter.exceptions import FileCreateError

        with self._folder:
            if not keep:
                with suppress(OSError):  # Windows cannot remove an open file.
                    self._sheet.row_data_fh.close()
                return
            try:
                self._book.close()
            except FileCreateError as error:
                raise error.args[0] from None

    def _add_text(self, column: int, text: str) -> None:
        if self._has_dates and (date := _DATE.fullmatch(text)):
            with suppress(ValueError):
                when = (time if date["time"] else datetime).fromisoformat(text)
                style = self._styles[str(date.lastgroup)]
                self._sheet.write_datetime(self._row, column, when, style)
                return
        text = text if text.isascii() else _SURROGATE.sub("\ufffd", text)
        if text.startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter would take this for its own markup, and copy it into the file unescaped.
            self._sheet.write_rich_string(self._row, column, text[0], text[1], text[2:])
        else:
            self._sheet.write_string(self._row, column, text)


def _is_exact(number: float) -> bool:
    return abs(number) < (1e308 if isinstance(number, float) else _EXACT_BELOW)


def _too_large(limit: str) -> InputError:
    return InputError(f"A workbook holds at most {limit}. Write CSV instead.")
