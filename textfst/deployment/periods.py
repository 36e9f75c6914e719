"""Grouping dated texts into days, weeks, months or years, as their bulk suggests.

Real columns of dates hold strays, such as 1970-01-01 for a missing time or a mistyped year. They
form a group of their own, so that they neither stretch the periods nor escape the tests.
"""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from textfst.datasets.columns.dates import parse_dates, without_clock
from textfst.errors import InputError
from textfst.inputs.documents import seconds_of

UNITS = ("day", "week", "month", "year")
STRAY, UNDATED = "stray dates", "no date"

_MOST_PERIODS = 26  # More periods would date a change more closely, on fewer texts each.
# Dates fall into runs, parted by gaps of over a quarter of a year and over ten usual gaps. A run is
# stray if it holds under this share of the texts, or is a single day a decade from any other.
_LEAST_GAP, _USUAL_GAPS, _DECADE, _STRAY_SHARE = 92, 10, 3650, 0.05
_MONTHS = (
    *("January", "February", "March", "April", "May", "June", "July"),
    *("August", "September", "October", "November", "December"),
)
_ZEROS = re.compile(r"[0:/. -]*")  # Databases write a missing date as 0, or as 0000-00-00.
# A date with a named month, as in a mail's header. Its year stands before the clock, or last.
_WITH_NAMED_MONTH = re.compile(
    r"([^:]*[A-Za-z]{3}[^:]*?[0-9]{4})\b[^:]* [0-9]{1,2}:[0-9]{2}.*"
    r"|([^:]*[A-Za-z]{3}[^:]*) [0-9]{1,2}:[0-9]{2}.*( [0-9]{4})"
)
_SECONDS_IN_A_DAY = 86_400


class Period(NamedTuple):
    """A period's first day, month or year in ISO 8601, and its name as a person would say it."""

    start: str
    name: str


class Calendar(NamedTuple):
    """The length of the periods, each day's period, and the stray dates with their counts."""

    unit: str
    period_of: dict[str, Period]
    strays: dict[str, int]


def check_unit(unit: Any, has_dates: bool) -> None:
    """Refuse a length of period that is unknown, or that has no dates to apply to."""
    if unit is not None and unit not in UNITS:
        raise InputError(f"period must be one of {', '.join(UNITS)}, not {unit!r}.")
    if unit is not None and not has_dates:
        raise InputError("period groups the texts by their dates. Give dates too.")


def day_of(date: Any, place: str) -> str:
    """Return a date without its time, as a cell for ``make_calendar``, or "" if it is missing.

    Which number of 03/04/2026 is the day is left open, since only the whole column can tell.
    ``place`` names the column in an error.
    """
    if not isinstance(date, str):
        seconds = seconds_of(date)
        return (
            "" if np.isnan(seconds) else str(np.datetime64(int(seconds // _SECONDS_IN_A_DAY), "D"))
        )
    cell = date.strip()
    # The general parser is slow, so the time is cut off first and each day is parsed only once.
    if len(cell) < 80 and (parts := _WITH_NAMED_MONTH.fullmatch(cell)):
        cell = "".join(filter(None, parts.groups()))
    return "" if _ZEROS.fullmatch(cell) else _without_clock(cell, place)


_without_clock = lru_cache(4096)(without_clock)


def make_calendar(sizes: Mapping[str, int], unit: str | None, place: str) -> Calendar:
    """Give each day a period. ``sizes`` counts the texts of each cell that ``day_of`` gave."""
    cells = list(sizes)
    days = parse_dates(cells, range(len(cells)), lambda _: place).astype("datetime64[D]")
    dated = ~np.isnat(days)
    known, places = np.unique(days[dated], return_inverse=True)
    counts = np.bincount(places, np.array(list(sizes.values()))[dated], len(known)).astype(int)
    is_stray = _find_strays(known, counts)
    strays = dict(zip(map(str, known[is_stray]), counts[is_stray].tolist(), strict=True))
    unit = unit or _choose_unit(known[~is_stray])
    apart = dict.fromkeys(strays, Period(STRAY, STRAY)) | {"NaT": Period(UNDATED, UNDATED)}
    periods = [apart.get(str(day)) or _period(day, unit) for day in days]
    return Calendar(unit, dict(zip(cells, periods, strict=True)), strays)


def _find_strays(days: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Mark the strays among different days in order, which have ``counts`` texts each."""
    if len(days) < 2:
        return np.zeros(len(days), bool)
    gaps = np.diff(days).astype(int)
    longest = np.clip(_USUAL_GAPS * np.quantile(gaps, 0.5, method="lower"), _LEAST_GAP, _DECADE)
    run = np.append(0, np.cumsum(gaps > longest))
    texts, lengths = np.bincount(run, counts), np.bincount(run)
    far = np.concatenate([[True], gaps > _DECADE, [True]])
    is_stray = (texts < _STRAY_SHARE * counts.sum())[run] | (far[:-1] & far[1:])
    # The run with the most days is the bulk, even if a placeholder has more texts.
    return np.asarray(is_stray & (run != np.lexsort((texts, lengths))[-1]))


def _choose_unit(days: np.ndarray) -> str:
    """The shortest unit that gives few enough periods, and is no finer than the dates are."""
    units: tuple[str, ...] = UNITS
    if len(days) > 1 and (days == days.astype("datetime64[Y]")).all():
        units = UNITS[3:]
    elif len(days) and (days == days.astype("datetime64[M]")).all():
        units = UNITS[2:]
    few = (unit for unit in units if len({_period(day, unit) for day in days}) <= _MOST_PERIODS)
    return next(few, "year")


def _period(day: np.datetime64, unit: str) -> Period:
    if unit == "week":
        monday = str(np.busday_offset(day, 0, "backward", "Mon"))
        return Period(monday, f"week of {monday}")
    start = str(day.astype(f"datetime64[{unit[0].upper()}]"))
    if unit == "month":
        return Period(start, f"{_MONTHS[int(start[-2:]) - 1]} {start[:-3]}")
    return Period(start, start)
