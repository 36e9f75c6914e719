"""What is known about a column: statistics of its first values, and what its name suggests."""

import re
from collections import Counter
from collections.abc import Iterable
from functools import cache, cached_property
from typing import Any, NamedTuple

from textfst.datasets.cells import MISSING_MARKS, as_text
from textfst.datasets.columns.label_structures import TAGS
from textfst.datasets.columns.names import LABEL_ROLES, NameMeaning, Role, meaning
from textfst.datasets.record_table import Table

# The start of a cell is enough to tell prose from a code, and keeps long cells cheap.
_PREFIX_CHARACTERS = 200
# Means are taken over about this many distinct cells, which keeps wide tables cheap.
_SAMPLED_CELLS = 100
# A column is of a kind if this share of it is, which allows for a few cells such as "n/a".
_NEARLY_ALL = 0.9
_NUMBER = r"[-+(]?[$€£]?\d[\d.,' ]*(?:e[-+]?\d+)?\s?[%$€£)]?"
_MONTH = (
    r"(?:jan(?:uary?)?|feb(?:ruary?)?|mar(?:ch)?|apr(?:il)?|ma[iy]|jun[ei]?|jul[iy]?|aug(?:ust)?"
    r"|sep(?:t|tember)?|o[ck]t(?:ober)?|nov(?:ember)?|de[cz](?:ember)?)"
)
_YEAR = r"(?:19|20)\d\d"
# A month, a quarter or a week, and the date as C's asctime writes it.
_PERIOD = (
    rf"{_MONTH}\.?[-/, ']{{1,2}}(?:{_YEAR}|\d\d?)|(?:{_YEAR}|\d\d?)[- ]{_MONTH}"
    rf"|(?:0?[1-9]|1[0-2])[-/]{_YEAR}|q[1-4][-/ ]?{_YEAR}"
    rf"|{_YEAR}(?:[-/](?:0[1-9]|1[0-2])|[- ]?(?:q[1-4]|w\d\d))"
    rf"|[a-z]{{3}} {_MONTH} [ \d]?\d [\d:]{{8}} (?:[-+a-z\d]{{3,5}} )?{_YEAR}"
)
_DATE = _PERIOD + (
    "|"
    r"(?:[a-z]{3,9},? )?(?:\d{1,4}[-/. ]{1,2}(?:\d{1,2}|[a-z]{3,9})[-/., ]{1,2}\d{1,4}"
    r"|[a-z]{3,9}\.? \d{1,2},? (?:[\d:+ ]{8,16})?\d{4}|\d\d?:\d\d)"
    r"(?:[-+\d:.,tz ]|[ap]m|utc|gmt|[a-z]{1,2}[sd]t)*"
)
_CODE = r"\S+@\S+\.\w+|https?://\S+|(?=[^\d\s]*\d)[-#\w./]+"
_IS_NUMBER = re.compile(_NUMBER, re.IGNORECASE | re.ASCII)
_IS_CODE = re.compile(_CODE, re.ASCII)
_IS_FRACTION = re.compile(r"[-+]?(?:\d*[.,]\d*[1-9]\d*(?:e-\d+)?|\de-\d+|\d+(?:[.,]\d+)? ?%)", re.A)
_UNSPACED_SCRIPT = re.compile("[\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3040-\u9fff]")

YES = frozenset({"1", "1.0", "true", "yes", "y", "x", "wahr", "ja", "vrai", "oui", "✓"})
NO = frozenset({"0", "0.0", "false", "no", "n", "", "falsch", "nein", "faux", "non"})
NOT_GIVEN = MISSING_MARKS - {"", "none"} | {"?"}
MINUS_ONE = frozenset({"-1", "-1.0"})
FLAGS = YES | NO | NOT_GIVEN | MINUS_ONE
# The cells of a workflow's column: the steps of a piece of work, and the parts of a split.
_STATUS_WORDS = """
new open opened reopened closed pending solved resolved unresolved done to_do todo backlog
in_progress in_review on_hold hold waiting assigned unassigned completed cancelled canceled archived
train training test dev val valid validation
"""
_STATUSES = frozenset(_STATUS_WORDS.split())

_NAMING_KEYS = ("name", "displayname", "display_name", "value", "choices")


@cache
def _date_pattern() -> re.Pattern[str]:
    """The pattern for dates, compiled at first use since that would slow a short prediction."""
    return re.compile(_DATE, re.IGNORECASE | re.ASCII)


def is_number(cell: str) -> bool:
    """Whether a cell is a number, perhaps with a currency, a percent sign or grouped digits."""
    return len(cell) < 40 and bool(_IS_NUMBER.fullmatch(cell))


def is_date(cell: str) -> bool:
    """Whether a cell looks like a date, a time of day, or a period such as a quarter."""
    return len(cell) < 50 and bool(_date_pattern().fullmatch(cell))


def is_fraction(cell: str) -> bool:
    """Whether a cell is a percentage or a number that is not whole."""
    return len(cell) < 40 and bool(_IS_FRACTION.fullmatch(cell))


def is_month_or_weekday(cell: str) -> bool:
    """Whether a cell is the name of a month or of a day of the week."""
    weekday = r"(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?"
    return len(cell) < 10 and bool(re.fullmatch(f"{_MONTH}|{weekday}", cell.lower()))


def is_status(cell: str) -> bool:
    """Whether a cell names a step of a workflow or a part of a split, as "open" or "test" do."""
    return len(cell) < 20 and re.sub("[- ]", "_", cell.lower()) in _STATUSES


def is_structured(cell: str) -> bool:
    """Whether a cell is a number, a date, an address or an identifier, and not words."""
    return is_number(cell) or is_date(cell) or bool(_IS_CODE.fullmatch(cell[:_PREFIX_CHARACTERS]))


def count_words(cell: str) -> float:
    """The number of words in a cell's start. Without spaces, two characters count as one."""
    prefix = cell[:_PREFIX_CHARACTERS]
    unspaced = 0 if prefix.isascii() else len(_UNSPACED_SCRIPT.findall(prefix))
    return max(len(prefix.split()), unspaced / 2)


class ColumnProfile:
    """Statistics of a column's sample. Shares and means are over the cells that are filled."""

    def __init__(self, values: Iterable[Any]) -> None:
        values = list(values)
        kinds = set(map(type, values))
        cells = values if kinds == {str} else map(as_text, values)
        self.rows = len(values)
        self.counts = Counter(filter(None, map(str.strip, cells)))
        self.filled = self.counts.total()
        self.characters = sum(map(len, self.counts))  # Boilerplate counts only once.
        self.has_lists = list in kinds

    def _mean(self, measure: Any) -> float:
        some = list(self.counts.items())[:: max(1, len(self.counts) // _SAMPLED_CELLS)]
        total = sum(count for _, count in some)
        return sum(measure(cell) * count for cell, count in some) / max(total, 1)

    @cached_property
    def mean_words(self) -> float:
        """The mean number of words in a cell."""
        return self._mean(count_words)

    @cached_property
    def numeric(self) -> bool:
        """Whether nearly all cells are numbers."""
        return self._mean(is_number) > _NEARLY_ALL

    @cached_property
    def dates(self) -> bool:
        """Whether nearly all cells are dates or times."""
        return self._mean(is_date) > _NEARLY_ALL

    @cached_property
    def incidental(self) -> bool:
        """Whether the cells are fractions, statuses or months, which are seldom labels."""
        if self.numeric:
            return self._mean(is_fraction) > 0.25
        return max(self._mean(is_status), self._mean(is_month_or_weekday)) > _NEARLY_ALL

    @cached_property
    def tagged(self) -> bool:
        """Whether the cells are tags such as ``<a><b>``."""
        return self._mean(lambda cell: cell[0] == "<" and bool(TAGS.fullmatch(cell))) > _NEARLY_ALL

    @cached_property
    def structured(self) -> bool:
        """Whether nearly all cells are numbers, dates, addresses or identifiers."""
        return self._mean(is_structured) > _NEARLY_ALL

    @property
    def repeats(self) -> bool:
        """Whether values repeat, as labels do. In a small sample, one repeat is enough."""
        return len(self.counts) < self.filled * (0.7 if self.filled > 20 else 1)

    @property
    def categorical(self) -> bool:
        """Whether the cells are short and repeat, as labels do."""
        return self.repeats and self.mean_words <= 3

    @property
    def prose(self) -> bool:
        """Whether the cells are free text."""
        return self.filled > 0 and not (self.structured or self.categorical or self.tagged)

    @cached_property
    def flags(self) -> bool:
        """Whether each cell says yes, no or "unknown", and not all of them say "unknown"."""
        return (
            not self.has_lists
            and all(len(cell) < 7 and cell.lower() in FLAGS for cell in self.counts)
            and not (self.counts and all(cell.lower() in NOT_GIVEN for cell in self.counts))
        )


class Column(NamedTuple):
    """A column's name, what that name suggests, and statistics of its first values."""

    name: str
    meaning: NameMeaning
    profile: ColumnProfile

    @property
    def role(self) -> Role:
        """What the column holds, to judge by its name."""
        return self.meaning.role


def describe_columns(table: Table) -> list[Column]:
    """A ``Column`` for each of the table's columns, from its first records."""
    return [
        Column(
            name,
            _nested_meaning(table, name),
            ColumnProfile(
                [row[name] if name in row else table.value(row, name) for row in table.head]
            ),
        )
        for name in table.columns
    ]


def _nested_meaning(table: Table, name: str) -> NameMeaning:
    """A nested column means what its last key does, except under a key such as ``user``."""
    path = table.paths.get(name, ())
    whole = meaning(name)
    if len(path) < 2:
        return whole
    if any(meaning(key).role is Role.PREDICTION for key in path[:-1]):
        return NameMeaning(Role.PREDICTION)
    # GraphQL puts "nodes" or "edges.node" between a list and its items.
    inner = [key for key in path[1:-1] if key not in ("nodes", "edges", "node")]
    path = (path[0], *inner, path[-1])
    outer = meaning(path[-2])
    if outer.role in LABEL_ROLES and path[-1].lower() in _NAMING_KEYS:
        return NameMeaning(outer.role, outer.exact and outer.role is Role.LABEL, whole.familiar)
    if outer.role in LABEL_ROLES and path[-1] == "description":
        return NameMeaning(Role.REPLY)  # A label's description would give it away.
    if outer.role is Role.UNKNOWN or path[-2] in ("data", "ticket", "case"):
        return meaning(path[-1])
    if outer.role in (Role.BOOKKEEPING, Role.WORKFLOW) and whole.role is not Role.TITLE:
        return NameMeaning(outer.role)
    if whole.role is outer.role and meaning(path[-1]).role is Role.UNKNOWN:
        return NameMeaning(Role.WORKFLOW)
    return whole
