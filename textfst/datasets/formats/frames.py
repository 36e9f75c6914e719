"""Data frames in memory: pandas, polars and Arrow. None of those libraries is imported here."""

import sys
from collections.abc import Iterable, Iterator
from typing import Any

from textfst.datasets.cells import as_json_value
from textfst.datasets.formats.arrow import table_from_batches
from textfst.datasets.formats.cell_rows import name_columns
from textfst.datasets.limits import MAX_COLUMNS, too_deep, too_wide
from textfst.datasets.record_table import NumberedRows, Record, Table, table_from_records
from textfst.errors import InputError

NAME = "The data frame"
# Rows are turned into Python objects this many at a time: more is faster and takes more memory.
BATCH_ROWS = 2_000


def table_from_frame(frame: Any) -> Table:
    """A data frame as a table, converted a batch of rows at a time."""
    if _is_a(frame, "pyarrow", "Table") or _is_a(frame, "pyarrow", "RecordBatch"):
        return table_from_batches(NAME, frame.schema, [frame], frame.nbytes)
    if _is_a(frame, "polars", "LazyFrame"):
        frame = frame.collect()
    if _is_a(frame, "polars", "DataFrame"):
        names, rows = frame.columns, frame.iter_rows(buffer_size=BATCH_ROWS)
    elif _is_a(frame, "pandas", "DataFrame"):
        names, rows = _unpack_pandas(frame)
    else:
        raise InputError(
            f"Give a path, or a data frame of pandas, polars or Arrow, not {type(frame).__name__}."
        )
    if len(names) > MAX_COLUMNS:
        raise too_wide(NAME)
    columns = name_columns([str(name).strip() for name in names])
    return table_from_records(NAME, _records(columns, rows), "row")


def _is_a(frame: Any, module: str, kind: str) -> bool:
    """Whether the frame is of a library's type. It cannot be if that was never imported."""
    return isinstance(frame, getattr(sys.modules.get(module), kind, ()))


def _records(columns: list[str], rows: Iterable[Iterable[Any]]) -> NumberedRows[Record]:
    for number, row in enumerate(rows, 1):
        try:
            record = dict(zip(columns, map(as_json_value, row), strict=True))
        except RecursionError:
            raise too_deep(f"{NAME}, row {number}") from None
        yield number, record


def _unpack_pandas(frame: Any) -> tuple[list[Any], Iterable[Iterable[Any]]]:
    """A frame's names and rows. A named index is a column, as in the files that pandas writes."""
    if named := [name for name in frame.index.names if name is not None]:
        frame = frame.reset_index(level=named, allow_duplicates=True)

    def rows() -> Iterator[list[Any]]:
        for start in range(0, len(frame), BATCH_ROWS):
            yield from frame.iloc[start : start + BATCH_ROWS].astype(object).to_numpy().tolist()

    names = [
        ".".join(filter(None, map(str, name))) if isinstance(name, tuple) else name
        for name in frame.columns
    ]
    return names, rows()
