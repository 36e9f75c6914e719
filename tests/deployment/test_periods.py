import datetime
from collections import Counter

import numpy as np
import pytest

from textfst.datasets.columns import dates
from textfst.deployment.periods import day_of, make_calendar

MARCH = [f"2026-03-{day:02}" for day in range(2, 12)]


def calendar(cells, unit=None):
    return make_calendar(Counter(day_of(cell, "here") for cell in cells), unit, "here")


def names(cells, unit=None):
    return [period.name for period in sorted(set(calendar(cells, unit).period_of.values()))]


@pytest.mark.parametrize(
    "strays",
    [
        {"1970-01-01": 1},
        {"1970-01-01": 900},
        {"1899-12-30": 2, "2025-03-04": 1, "9999-12-31": 30},
        {f"{year}-06-07": 1 for year in range(2015, 2024)},
    ],
)
def test_periods_follow_the_bulk_of_the_dates(strays):
    cells = MARCH * 20 + list(Counter(strays).elements())
    assert calendar(cells).strays == strays
    assert names(cells) == [*MARCH, "stray dates"]


def test_two_large_runs_and_sparse_dates_are_not_strays():
    assert not calendar(MARCH + [day.replace("2026", "2024") for day in MARCH]).strays
    assert not calendar([f"{year}-06-07" for year in range(1990, 2026)]).strays


@pytest.mark.parametrize(
    ("cells", "unit", "expected"),
    [
        (MARCH, "week", ["week of 2026-03-02", "week of 2026-03-09"]),
        (MARCH, "year", ["2026"]),
        (["2026-01", "2026-02"], None, ["January 2026", "February 2026"]),
        (["Jan 2026", "Feb 2026"], None, ["January 2026", "February 2026"]),
        (["2025", "2026"], None, ["2025", "2026"]),
        (["", None, np.nan, "0", "0000-00-00 00:00:00"], None, ["no date"]),
        ([datetime.date(1969, 12, 31), np.datetime64("1969-12-31T23:00")], None, ["1969-12-31"]),
    ],
)
def test_periods_are_named_as_people_name_them(cells, unit, expected):
    assert names(cells, unit) == expected


@pytest.mark.parametrize(
    "form",
    [
        "Tue, 03 Mar 2026 14:{:02}:01 +0100 (CET)",
        "Tue Mar  3 14:{:02}:01 EST 2026",
        "March 3, 2026 at 2:{:02} PM",
        "03/Mar/2026 14:{:02}",
    ],
)
def test_dates_with_a_named_month_are_parsed_once_for_each_day(form, monkeypatch):
    parsed, parse = [], dates._parse_freely
    monkeypatch.setattr(dates, "_parse_freely", lambda *both: parsed.append(both) or parse(*both))
    assert names([form.format(minute) for minute in range(60)]) == ["2026-03-03"]
    assert len(parsed) <= 1
