"""Finding the columns that the user gave by name or by number."""

import re
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from textfst.datasets.columns.names import fold_name
from textfst.datasets.record_table import HEAD_ROWS, Table
from textfst.errors import InputError, MissingColumnError
from textfst.messages import quoted

ColumnChoice = str | int | Sequence[str | int] | None


class ColumnRequest(NamedTuple):
    """The names or numbers that the user gave for each role."""

    text: list[str]
    label: list[str]
    group: list[str]
    date: list[str]


def as_names(choice: ColumnChoice) -> list[str]:
    """The user's choice of no column, one or several, as a list of texts."""
    if choice is None:
        return []
    return [str(choice)] if isinstance(choice, str | int) else list(map(str, choice))


class ColumnIndex:
    """A table's columns by name, so that each of thousands is found in constant time."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._exact = set(table.columns)

    def find(self, name: str) -> str | None:
        """The column of that name, in any letter case and spacing if only one fits."""
        if name in self._exact:
            return name
        alike = self._by_folded_name.get(fold_name(name), [])
        return alike[0] if len(alike) == 1 else None

    def resolve(self, names: list[str], option: str) -> list[str]:
        """The columns that the user gave by name or number. ``a,b`` gives two."""
        found: list[str] = []
        for given in names:
            for name in [given] if self.find(given) else map(str.strip, given.split(",")):
                column = self.find(name) or self._numbered(name)
                if not (columns := [column] if column else self._nested(name, option)):
                    is_sample = self._table.paths and len(self._table.head) >= HEAD_ROWS
                    where = f" in its first {HEAD_ROWS:,} records" if is_sample else ""
                    raise MissingColumnError(
                        f"{self._table.name} has no column {given!r}{where}. Give {option} a name "
                        f"or a number: it has {quoted(self._table.columns, 20)}."
                    )
                found += columns
        return list(dict.fromkeys(found))

    def has(self, name: str) -> bool:
        """Whether the table has the columns that this name or number gives."""
        try:
            return bool(self.resolve([name], "the option"))
        except MissingColumnError:
            return False

    def resolve_one(self, names: list[str], option: str) -> str | None:
        """The column for an option that takes only one, or None if it was not given."""
        found = self.resolve(names, option)
        if len(found) > 1:
            raise InputError(f"{option} takes one column, not {quoted(found)}.")
        return found[0] if found else None

    def _nested(self, name: str, option: str) -> list[str]:
        """The columns under a key, or the one whose path has these keys with others left out."""
        paths = self._table.paths
        name = re.sub(r"\[\*?\]", "", name)
        if below := [column for column in paths if column.startswith(name + ".")]:
            return below
        keys = name.casefold().split(".")
        fitting = [column for column, path in paths.items() if _abbreviates(keys, path)]
        if len(fitting) > 1:
            raise InputError(
                f"{self._table.name}: {name!r} could be {quoted(fitting)}. "
                f"Give {option} one of them."
            )
        return fitting

    def _numbered(self, name: str) -> str | None:
        columns = self._table.columns
        is_number = name.isdecimal() and len(name) < 9 and 0 < int(name) <= len(columns)
        return columns[int(name) - 1] if is_number else None

    @cached_property
    def _by_folded_name(self) -> dict[str, list[str]]:
        index: dict[str, list[str]] = {}
        for column in self._table.columns:
            index.setdefault(fold_name(column), []).append(column)
        return index


def _abbreviates(keys: list[str], path: tuple[str, ...]) -> bool:
    remaining = map(str.casefold, path)
    return keys[-1] == path[-1].casefold() and all(key in remaining for key in keys)
