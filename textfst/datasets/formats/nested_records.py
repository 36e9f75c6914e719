"""Records that may nest, as in JSON and Parquet, to a table."""

from collections.abc import Iterator
from typing import Any

from textfst.datasets.limits import MAX_COLUMNS, too_wide
from textfst.datasets.record_table import NumberedRows, Record, Table, peek_head

# The items of a list that are searched for keys. More would find rarer keys, more slowly.
_SAMPLED_ITEMS = 20


def table_from_records(name: str, records: NumberedRows[Record], unit: str) -> Table:
    """The columns are the keys met in the head. Nested ones are named ``outer.inner``."""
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
