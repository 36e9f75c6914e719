"""What is known about each column: the meaning of its name, and a profile of its values."""

from typing import NamedTuple

from textfst.datasets.columns.names import LABEL_ROLES, NameMeaning, Role, meaning
from textfst.datasets.columns.profiles import ColumnProfile
from textfst.datasets.record_table import Table

_NAMING_KEYS = ("name", "displayname", "display_name", "value", "choices")


class Column(NamedTuple):
    name: str
    meaning: NameMeaning
    profile: ColumnProfile

    @property
    def role(self) -> Role:
        return self.meaning.role


def describe_columns(table: Table) -> list[Column]:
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
        return NameMeaning(Role.REPLY)  # It describes the label, and would give it away.
    if outer.role is Role.UNKNOWN or path[-2] in ("data", "ticket", "case"):
        return meaning(path[-1])
    if outer.role in (Role.BOOKKEEPING, Role.WORKFLOW) and whole.role is not Role.TITLE:
        return NameMeaning(outer.role)
    if whole.role is outer.role and meaning(path[-1]).role is Role.UNKNOWN:
        return NameMeaning(Role.WORKFLOW)
    return whole
