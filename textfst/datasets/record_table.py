"""Named columns and a stream of records: what every format is turned into."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, repeat
from typing import Any, TypeVar

from textfst.datasets.blocks import Block, QuickPath
from textfst.datasets.cells import Unlabelled, as_text
from textfst.datasets.limits import MAX_COLUMNS, too_wide
from textfst.inputs.limits import PADDING
from textfst.sheets.source import COMMAS, Form, Layout

# The sample from which columns are chosen. A larger one sees more of a sorted file, and delays
# the first record for longer.
HEAD_ROWS = 2_000
HEAD_CHARACTERS = 4_000_000
LATE_KEYS = f"Only keys of the first {HEAD_ROWS:,} records count, so put labelled ones first."

Record = dict[str, Any]
Row = TypeVar("Row")
NumberedRows = Iterator[tuple[int, Row] | None]
"""Rows, each with its line or row number. None stands for a pause in a slow pipe."""

# The items of a list that are searched for keys. More would find rarer keys, more slowly.
_SAMPLED_ITEMS = 20


@dataclass
class Table:
    """The records of a file, which can be iterated once."""

    name: str  # The file, as messages call it.
    columns: list[str]
    records: NumberedRows[Record]
    head: list[Record] = field(default_factory=list)  # The first of them, for choosing columns.
    paths: dict[str, tuple[str, ...]] = field(default_factory=dict)  # ("a", "b") for nested "a.b".
    unit: str = "line"  # What the records' numbers count.
    has_header: bool = True  # False if the columns were named by their numbers.
    # The format itself fixes "text" and "label", as fastText's does, and the user cannot choose.
    has_predefined_columns: bool = False
    # What stands beside the records. For JSON, the "outer" object and their "key" in it.
    metadata: dict[str, Any] = field(default_factory=dict)
    # The columns that the file's layout gives for the text, and those it offers for the labels.
    declared_text: list[str] = field(default_factory=list)
    declared_labels: list[str] = field(default_factory=list)
    parsed_columns: set[str] = field(default_factory=set)  # Finished labels, never to be split.
    never_guessed: set[str] = field(default_factory=set)  # Not guessed as the text or the label.
    # Given a record and its text, why it is not learnt from, whichever column has the labels.
    why_skipped: Callable[[Record, str], Unlabelled | None] | None = None
    voter: str | None = None  # The column that tells annotators' rows apart.
    # The question that a row answers, where each text is annotated once for each of several
    # questions.
    question: Callable[[Record], str] | None = None
    # The file's own names, as in ``Layout``.
    headings: dict[str, str] = field(default_factory=dict)
    form: Form = COMMAS
    joined_from: list[str] = field(default_factory=list)  # The columns that we joined as "text".
    quick_path: QuickPath | None = None  # Set by the readers that have one.

    def offer(self, quick_path: QuickPath) -> "Table":
        """Attach the quick path of the reader that made these records, and return the table."""
        self.quick_path, quick_path.records = quick_path, self.records
        return self

    def start_quick_path(self) -> QuickPath | None:
        """Let ``records`` hold blocks from now on, if they can. Returns the path if so."""
        if self.quick_path is None or self.quick_path.records is not self.records:
            return None
        self.quick_path.is_on = True
        return self.quick_path

    def each_record(self) -> Iterator[tuple[int, Record]]:
        """All the records with their numbers, by the quick path where there is one."""
        self.start_quick_path()
        for number, record in filter(None, self.records):
            if isinstance(record, Block):
                yield from zip(record.numbers, self.records_of(record), strict=True)
            else:
                yield number, record

    def records_of(self, block: Block) -> Sequence[Record]:
        """A block's rows as records."""
        rows = zip(*block.columns, strict=True)
        return block.records or list(map(dict, map(zip, repeat(self.columns), rows)))

    def layout(self, text_columns: list[str]) -> Layout:
        """What a writer needs to give this table's rows back as they came."""
        keys = list(dict.fromkeys(self.paths.get(name, (name,))[0] for name in self.columns))
        unit = "row" if self.unit == "line" and not self.paths else self.unit
        return Layout(keys, text_columns, self.headings, self.form, unit).completed_from(self.head)

    def place(self, number: int) -> str:
        """A record's place for a message, such as "data.csv, line 7"."""
        return f"{self.name}, {self.unit} {number}"

    def value(self, record: Record, column: str) -> Any:
        """A record's cell in a column, which may be nested. None if it has none."""
        return record[column] if column in record else _follow(record, self.paths.get(column))

    def text(self, record: Record, columns: list[str]) -> str:
        """A record's text: its cells in these columns, trimmed and joined by line breaks."""
        if len(columns) == 1:
            cell = record.get(columns[0])
            text = cell if type(cell) is str else as_text(self.value(record, columns[0]))
            return text.strip(PADDING)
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
            line = getattr(item[0], "source", None)  # Measuring it is far quicker than printing.
            size += len(line if isinstance(line, str) else str(item[1]))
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


def table_from_records(name: str, records: NumberedRows[Record], unit: str) -> Table:
    """Records that may nest, as in JSON and Parquet, as a table.

    The columns are the keys met in the first records. Nested ones are named ``outer.inner``.
    """
    head, records = peek_head(records)
    paths: dict[tuple[str, ...], None] = {}
    for record in head:
        paths.update(dict.fromkeys(_leaf_paths(record, ())))
        if len(paths) > MAX_COLUMNS:
            raise too_wide(name)
    parents = {path[:depth] for path in paths for depth in range(1, len(path))}
    named = {".".join(path): path for path in paths}
    table = Table(name, [], records, head, named, unit)
    # A key that holds a string in one record and an object in another is one column.
    mixed = {
        path
        for column, path in named.items()
        if path in parents and any(type(v := table.value(row, column)) is str and v for row in head)
    }
    table.paths = {
        column: path
        for column, path in named.items()
        if (path in mixed or path not in parents)
        and not any(path[:depth] in mixed for depth in range(1, len(path)))
    }
    table.columns = list(table.paths)
    return table


def _leaf_paths(value: Any, path: tuple[str, ...]) -> Iterator[tuple[str, ...]]:
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _leaf_paths(item, (*path, key))
    elif isinstance(value, list) and value and isinstance(value[0], dict):
        for item in value[:_SAMPLED_ITEMS]:
            yield from _leaf_paths(item, path)
    else:
        yield path
