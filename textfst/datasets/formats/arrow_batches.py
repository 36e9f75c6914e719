"""Arrow's record batches, from a file or from memory, to a table."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from textfst.datasets.cells import as_json_value
from textfst.datasets.formats.cell_rows import name_columns
from textfst.datasets.formats.nested_records import table_from_records
from textfst.datasets.io.byte_stream import DamagedFileError
from textfst.datasets.limits import (
    FREE_EXPANSION_BYTES,
    MAX_COLUMNS,
    MAX_JSON_DEPTH,
    check_expansion,
    too_deep,
    too_wide,
)
from textfst.datasets.record_table import NumberedRows, Record, Table
from textfst.errors import MissingExtraError, TextFSTError

# Rows are turned into Python objects this many at a time: more is faster and takes more memory.
BATCH_ROWS = 256


@contextmanager
def translate_arrow_errors(name: str) -> Iterator[None]:
    try:
        import pyarrow
    except ImportError as error:
        raise MissingExtraError.needed_for("Reading Parquet or Arrow", "parquet") from error
    try:
        yield
    except TextFSTError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError, OverflowError) as error:
        raise DamagedFileError(name, str(error)) from error


def table_from_batches(name: str, schema: Any, batches: Iterable[Any], packed: int) -> Table:
    """``packed`` is the size of the stored data, from which its expansion is measured."""
    if len(schema) > MAX_COLUMNS:
        raise too_wide(name)
    table = table_from_records(name, _records(name, schema, batches, packed), "row")
    table.metadata = {
        key.decode(errors="replace"): value for key, value in (schema.metadata or {}).items()
    }
    return table


def _records(name: str, schema: Any, batches: Iterable[Any], packed: int) -> NumberedRows[Record]:
    with translate_arrow_errors(name):
        columns = name_columns(schema.names)
        types = [_python_friendly(kind, name, 0) for kind in schema.types]
        number = 0
        for whole in batches:
            check_expansion(name, packed, number + whole.num_rows)  # Rows of nulls take no room.
            for start in range(0, whole.num_rows, BATCH_ROWS):
                typed = zip(whole.slice(start, BATCH_ROWS).columns, types, strict=True)
                arrays = [a if a.type == kind else a.cast(kind, safe=False) for a, kind in typed]
                # Dictionary encoding stores a value once for many rows, which the metadata hides.
                if (size := sum(array.nbytes for array in arrays)) > FREE_EXPANSION_BYTES:
                    check_expansion(name, packed, size)
                for row in zip(*(array.to_pylist() for array in arrays), strict=True):
                    number += 1
                    yield number, dict(zip(columns, map(as_json_value, row), strict=True))


def _python_friendly(kind: Any, name: str, depth: int) -> Any:
    """The type with microseconds for nanoseconds, which pyarrow converts only through pandas."""
    import pyarrow
    from pyarrow import types

    if depth > MAX_JSON_DEPTH:
        raise too_deep(name)
    if getattr(kind, "unit", None) == "ns":
        if types.is_timestamp(kind):
            return pyarrow.timestamp("us", kind.tz)
        return pyarrow.duration("us") if types.is_duration(kind) else pyarrow.time64("us")
    if types.is_struct(kind):
        return pyarrow.struct(
            [field.with_type(_python_friendly(field.type, name, depth + 1)) for field in kind]
        )
    if types.is_list(kind) or types.is_large_list(kind):
        item = kind.value_field.with_type(_python_friendly(kind.value_type, name, depth + 1))
        return pyarrow.list_(item) if types.is_list(kind) else pyarrow.large_list(item)
    return kind
