"""A cell of any type as text or as JSON, which is the same for a file and for a data frame."""

import datetime
import math
from typing import Any


def as_text(value: Any) -> str:
    """A cell as the user sees it: the number one is ``1``, and a missing value is empty."""
    if isinstance(value, str):
        return value
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list):
        return " ".join(filter(None, map(as_text, value)))
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float) and is_whole_number(value):
        return str(int(value))
    return "" if value is None else str(value)


def is_whole_number(value: float) -> bool:
    """Whether a float should be shown as an integer.

    From 1e16 on, a float's last digits are rounding error, so it keeps its exponent.
    """
    return value.is_integer() and abs(value) < 1e16


def as_json_value(value: Any) -> Any:
    """A typed cell of a workbook, a Parquet file or a data frame, as a value that JSON can hold."""
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, dict):
        return {str(key): as_json_value(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_json_value(item) for item in value]
    if isinstance(value, set | frozenset):
        return sorted(map(as_json_value, value), key=str)
    if type(value).__name__ in ("NAType", "NaTType"):  # pandas' marks for a missing value.
        return None
    if hasattr(value, "tolist"):  # A NumPy array or scalar.
        return as_json_value(value.tolist())
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
