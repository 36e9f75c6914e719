"""Parsing a column of dates.

One cell can be ambiguous: 03/04/2024 may be in March or April, and a number may count days or
seconds. The other cells of the column settle such questions, or else the reading stops.
"""

import re
import warnings
from collections.abc import Callable, Collection, Sequence
from datetime import UTC, datetime, timedelta

import numpy as np

from textfst.datasets.cells import MISSING_MARKS
from textfst.errors import InputError
from textfst.messages import quoted

_NUMBER = re.compile(r"-?[0-9]{1,20}(?:\.[0-9]+)?(?:e\+?[0-9]{1,2})?", re.IGNORECASE)
_YEAR_FIRST = re.compile(r"([0-9]{4})[-/.年] ?([0-9]{1,2})(?:[-/.月] ?([0-9]{1,2})[.日]?|月?$)(.*)")
_YEAR_LAST = re.compile(r"([0-9]{1,2})[-/.] ?([0-9]{1,2})[-/.] ?([0-9]{4}|[0-9]{2})(?![0-9])(.*)")
_MONTH_NAME = re.compile("jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec", re.IGNORECASE)
_CLOCK = re.compile(r"[0-9]:[0-9]{2}")
_COMPACT_FORMATS = {6: "%Y%m", 8: "%Y%m%d", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
# The named zones of RFC 5322 and of Europe, as hours east of UTC.
_ZONE_HOURS = {
    **{"UT": 0, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6},
    **{"PST": -8, "PDT": -7, "BST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3},
}
_ZONE_SECONDS = {name: hours * 3600 for name, hours in _ZONE_HOURS.items()}
_EPOCH = datetime(1970, 1, 1)
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
# No way of writing a date is longer, and the general parser is slow on long texts.
_LONGEST_DATE = 80


def parse_dates(
    cells: Sequence[str], rows: Sequence[int], place: Callable[[int], str]
) -> np.ndarray:
    """The times in ``cells`` at ``rows``. ``place`` names a row's cell for a message."""
    filled = [cell for cell in dict.fromkeys(cells) if cell.lower() not in MISSING_MARKS]
    read_number = _number_reader([cell for cell in filled if _NUMBER.fullmatch(cell)])
    day_first = _is_day_first(filled, lambda cell: place(cells.index(cell)))
    seconds: dict[str, int] = {}
    for row in rows:
        cell = cells[row]
        if cell in seconds:
            continue
        if cell.lower() in MISSING_MARKS:
            seconds[cell] = np.iinfo(np.int64).min  # NumPy stores NaT as the smallest integer.
            continue
        try:
            time = read_number(cell) if _NUMBER.fullmatch(cell) else _read_written(cell, day_first)
            if time.tzinfo is not None:
                time = time.astimezone(UTC).replace(tzinfo=None)
        except (ValueError, ArithmeticError):
            raise InputError(
                f"{place(row)}: cannot read {quoted([cell])} as a date. Write dates as 2024-03-31 "
                "or 2024-03-31 14:30, or choose another column with --date."
            ) from None
        seconds[cell] = (time - _EPOCH) // timedelta(seconds=1)
    return np.array([seconds[cells[row]] for row in rows], np.int64).view("datetime64[s]")


def _number_reader(cells: Collection[str]) -> Callable[[str], datetime]:
    """The function that reads a column's numbers as times, chosen by their size.

    They may be years, digits such as 20240331, a spreadsheet's days, or a time since 1970.
    """
    largest = max((abs(float(cell)) for cell in cells), default=0)
    if largest < 3_000:
        return _read_year
    if all(map(_read_compact, cells)):
        return lambda cell: _read_compact(cell) or _EPOCH
    if largest < 100_000:
        return lambda cell: _SPREADSHEET_EPOCH + timedelta(seconds=round(float(cell) * 86_400))
    # 1e11 seconds is the year 5138, so larger numbers count milli-, micro- or nanoseconds.
    ticks = next((ticks for ticks in (1, 10**3, 10**6) if largest < 1e11 * ticks), 10**9)
    return lambda cell: (
        _EPOCH + timedelta(seconds=(int(cell) if cell.isdigit() else float(cell)) // ticks)
    )


def _read_year(cell: str) -> datetime:
    return datetime.strptime(cell.removesuffix(".0"), "%Y")


def _read_compact(cell: str) -> datetime | None:
    if len(cell) not in _COMPACT_FORMATS or not cell.startswith(("19", "20")):
        return None
    try:
        return datetime.strptime(cell, _COMPACT_FORMATS[len(cell)])
    except ValueError:
        return None


def _is_day_first(cells: list[str], place: Callable[[str], str]) -> bool:
    """Whether dates such as 03/04/2024 start with the day. A number above 12 settles it."""
    pairs = {
        cell: (int(parts[1]), int(parts[2])) for cell in cells if (parts := _YEAR_LAST.match(cell))
    }
    day_first = next((cell for cell, (first, _) in pairs.items() if first > 12), None)
    month_first = next((cell for cell, (_, second) in pairs.items() if second > 12), None)
    if day_first and month_first and day_first != month_first:
        raise InputError(
            f"{place(month_first)}: {quoted([month_first])} has the month first, but "
            f"{quoted([day_first])} has the day first. Write dates as 2024-03-31."
        )
    unsettled = next((cell for cell, (first, second) in pairs.items() if first != second), None)
    if unsettled and not day_first and not month_first:
        raise InputError(
            f"{place(unsettled)}: {quoted([unsettled])} could have the day or the month first, "
            "and no other date settles it. Write dates as 2024-03-31."
        )
    return day_first is not None


def _read_written(cell: str, day_first: bool) -> datetime:
    if len(cell) > _LONGEST_DATE:
        raise ValueError(cell)
    try:
        return datetime.fromisoformat(cell)
    except ValueError:
        pass
    if parts := _YEAR_FIRST.fullmatch(cell):
        return _with_clock(datetime(int(parts[1]), int(parts[2]), int(parts[3] or 1)), parts[4])
    if parts := _YEAR_LAST.fullmatch(cell):
        day, month = (parts[1], parts[2]) if day_first else (parts[2], parts[1])
        year = datetime.strptime(parts[3], "%Y" if len(parts[3]) == 4 else "%y").year
        return _with_clock(datetime(year, int(month), int(day)), parts[4])
    # The general parser fills in what is missing, so year 1 shows that no year was given.
    if _MONTH_NAME.search(cell) and (time := _parse_freely(cell, datetime.min)).year > 1:
        return time
    raise ValueError(cell)


def _with_clock(day: datetime, rest: str) -> datetime:
    if rest and not _CLOCK.search(rest):
        raise ValueError(rest)
    return _parse_freely(rest.lstrip("T, "), day) if rest else day


def _parse_freely(text: str, default: datetime) -> datetime:
    from dateutil import parser

    with warnings.catch_warnings():
        # A zone that is not known is taken for UTC, which is wrong by less than a day.
        warnings.simplefilter("ignore")
        without_comment = re.sub(r"\s*\([^()]*\)$", "", text)
        return parser.parse(without_comment, default=default, tzinfos=_ZONE_SECONDS)


def without_clock(cell: str, place: str) -> str:
    """A cell's day alone, so that a long column has few different cells for ``parse_dates``."""
    if parts := _YEAR_LAST.match(cell) or _YEAR_FIRST.match(cell):
        return cell[: parts.start(4)]
    [time] = parse_dates([cell], [0], lambda row: place)
    return "" if np.isnat(time) else str(time.astype("datetime64[D]"))
