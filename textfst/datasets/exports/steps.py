"""The steps that tools' layouts share."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import islice
from typing import Any

from textfst.datasets.cells import Unlabelled
from textfst.datasets.columns.label_structures import labels_of
from textfst.datasets.formats.interface import ReadContext
from textfst.datasets.record_table import NumberedRows, Record, Table, peek_head
from textfst.datasets.votes import DISPUTED, vote

NOT_ANNOTATED = Unlabelled("that nobody has annotated")


def with_cells(table: Table, columns: Iterable[str], cells: Callable[[Record], Record]) -> Table:
    """The table with ``cells`` added to each record. ``columns`` names those that are new."""
    records = (item and (item[0], item[1] | cells(item[1])) for item in table.records)
    return replace(
        table,
        columns=list(dict.fromkeys([*table.columns, *columns])),
        head=[record | cells(record) for record in table.head],
        records=records,
    )


def with_answers(table: Table, questions: list[str], answers: Callable[[Record], Record]) -> Table:
    """The table with a column of finished labels for each question that annotators answered."""
    answered = with_cells(table, questions, answers)
    return replace(answered, declared_labels=questions, parsed_columns=set(questions))


def with_objects_whole(table: Table, parents: list[tuple[str, ...]]) -> Table:
    """The table with one column for each of these nested objects, in place of its keys."""
    paths = {}
    for column, path in table.paths.items():
        parent = next((parent for parent in parents if path[: len(parent)] == parent), None)
        paths[".".join(parent) if parent else column] = parent or path
    return replace(table, columns=list(paths), paths=paths)


def from_groups(
    table: Table, text: str, label: str, examples: Callable[[Record], Iterable[tuple[str, Any]]]
) -> Table:
    """A record for each text and label that the table's records hold, in columns of these names."""

    def records() -> NumberedRows[Record]:
        for number, group in filter(None, table.records):
            for example in examples(group):
                yield number, dict(zip((text, label), example, strict=True))

    head, rows = peek_head(records())
    plain = Table(table.name, [text, label], rows, head, unit=table.unit)
    return replace(plain, declared_text=[text], declared_labels=[label], parsed_columns={label})


def without_header_rows(table: Table, count: int, context: ReadContext) -> Table:
    """The table without its first records, which continue its header."""

    numbers = [number for number, _ in islice(filter(None, table.records), count)]
    context.note_skipped(count, "of a longer header", f"{table.unit} {numbers[0]}")
    return replace(table, head=table.head[count:])


def majority(answers: list[Any]) -> Any:
    """The label cell for what most annotators answered."""
    cells = [labels_of([[answer]]) for answer in answers]
    winner = vote([cell if isinstance(cell, tuple) else (cell,) for cell in cells])
    return DISPUTED if winner is None else winner[0] if len(winner) == 1 else list(winner)
