"""Columns and tables of numpy, pandas, polars and Arrow as plain Python values.

They are recognised by their methods, so that the user need not have those libraries installed.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from textfst.errors import InputError


def plain_list(column: Any) -> list[Any]:
    """Return the values of an iterable, an array or a column as a list."""
    for method in ("to_pylist", "to_list"):
        if hasattr(column, method):
            return list(getattr(column, method)())
    if isinstance(column, np.ndarray) and column.dtype.kind not in "mM":
        return list(column.tolist())
    return list(column.tolist() if type(column).__name__ == "Tensor" else column)


def one_for_each_text(column: Any, what: str) -> list[Any]:
    """Return a column as a list, or refuse a container whose order cannot match the texts'.

    ``what`` names the values in the error, as in "labels".
    """
    unordered = isinstance(column, Mapping | set | frozenset)
    scalar = getattr(column, "ndim", 1) == 0 or not isinstance(column, Iterable)
    if unordered or scalar or isinstance(column, str | bytes):
        raise InputError(
            f"Give a list of {what}, in the order of the texts, not {type(column).__name__}."
        )
    return plain_list(column)


def named_columns(table: Any) -> list[tuple[Any, list[Any]]] | None:
    """Return the name and values of each column of a table, or None if it is no table."""
    if hasattr(table, "column_names"):
        return list(zip(table.column_names, map(plain_list, table.columns), strict=True))
    if hasattr(table, "get_columns"):
        return [(column.name, plain_list(column)) for column in table.get_columns()]
    if hasattr(table, "columns") and hasattr(table, "iloc"):
        return [(name, plain_list(column)) for name, column in table.items()]
    return None


def is_missing(value: Any) -> bool:
    """Return whether a value is None, NaN, NaT or pandas' NA."""
    if isinstance(value, float | np.floating | np.datetime64):
        return bool(value != value)
    return value is None or type(value).__name__ in ("NAType", "NaTType")
