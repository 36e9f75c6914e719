"""The steps that tools' layouts share."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from textfst.datasets.cells import Unlabelled
from textfst.datasets.record_table import Record, Table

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
