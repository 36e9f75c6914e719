"""Named columns and a stream of records: what every format is turned into."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, TypeVar

from textfst.datasets.cells import Unlabelled, as_text
from textfst.sheets.source import COMMAS, Form, Layout

# The sample from which columns are chosen. A larger one sees more of a sorted file, and delays
# the first record for longer.
HEAD_ROWS = 2_000
HEAD_CHARACTERS = 4_000_000
_PADDING = " \t\n\r\0\xa0"

Record = dict[str, Any]
Row = TypeVar("Row")
NumberedRows = Iterator[tuple[int, Row] | None]
"""Rows, each with its line or row number. None stands for a pause in a slow pipe."""


@dataclass
class Table:
    """The records of a file, which can be iterated once.

    Attributes
    ----------
    name : str
        The file, as messages call it.
    columns : list of str
    records : iterator
        Every record, with its number in the file.
    head : list of dict
        The first records, from which columns are chosen. ``records`` yields them too.
    paths : dict
        The keys that lead to each column of nested records: ``("a", "b")`` for "a.b".
    unit : str
        What the records' numbers count, such as "line" or "row".
    has_header : bool
        False if the columns were named by their numbers.
    has_predefined_columns : bool
        Whether the format itself says what is text and what is label, as fastText's does. The
        columns are then called "text" and "label", and the user cannot choose others.
    metadata : dict
        What the file holds beside its records. For JSON, "outer" is the object around them and
        "key" the one under which they stand.
    declared_text, declared_labels : list of str
        The columns that the file's layout gives for the text, and those it offers for the labels.
    parsed_columns : set of str
        Columns whose cells are finished labels, which no separator may split.
    passed_over : set of str
        Columns that are never guessed to be the text or the label, such as a model's predictions.
    headings, form
        As in ``Layout``, for giving the rows back.
    joined_from : list of str
        The columns that textfst joined to make this table's "text".
    """

    name: str
    columns: list[str]
    records: NumberedRows[Record]
    head: list[Record] = field(default_factory=list)
    paths: dict[str, tuple[str, ...]] = field(default_factory=dict)
    unit: str = "line"
    has_header: bool = True
    has_predefined_columns: bool = False
    metadata: dict[str, Any] = field(default_factory=dict)
    declared_text: list[str] = field(default_factory=list)
    declared_labels: list[str] = field(default_factory=list)
    parsed_columns: set[str] = field(default_factory=set)
    passed_over: set[str] = field(default_factory=set)
    headings: dict[str, str] = field(default_factory=dict)
    form: Form = COMMAS
    joined_from: list[str] = field(default_factory=list)

    def layout(self, text_columns: list[str]) -> Layout:
        keys = list(dict.fromkeys(self.paths.get(name, (name,))[0] for name in self.columns))
        unit = "row" if self.unit == "line" and not self.paths else self.unit
        return Layout(keys, text_columns, self.headings, self.form, unit).completed_from(self.head)

    def place(self, number: int) -> str:
        return f"{self.name}, {self.unit} {number}"

    def value(self, record: Record, column: str) -> Any:
        return record[column] if column in record else _follow(record, self.paths.get(column))

    def text(self, record: Record, columns: list[str]) -> str:
        if len(columns) == 1:
            cell = record.get(columns[0])
            text = cell if type(cell) is str else as_text(self.value(record, columns[0]))
            return text.strip(_PADDING)
        return "\n".join(filter(None, (self.text(record, [name]) for name in columns)))


def peek_head(rows: NumberedRows[Row], at_least: int = 1) -> tuple[list[Row], NumberedRows[Row]]:
    """A bounded sample of the first rows, and all the rows again."""
    taken: list[tuple[int, Row] | None] = []
    head: list[Row] = []
    size = 0
    for item in rows:
        taken.append(item)
        if item is not None:
            head.append(item[1])
            size += len(str(item[1]))
        if len(head) >= at_least and (
            item is None or size > HEAD_CHARACTERS or len(head) >= HEAD_ROWS
        ):
            break
    return head, chain(iter(taken), rows)


def _follow(value: Any, path: tuple[str, ...] | None) -> Any:
    if path is None:
        return None
    for depth, key in enumerate(path):
        if isinstance(value, list):
            return [_follow(item, path[depth:]) for item in value]
        if isinstance(value, Unlabelled):
            break
        value = value.get(key) if isinstance(value, dict) else None
    return value
