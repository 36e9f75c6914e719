"""One cell's value, of whatever type its file gave it, converted to text or to JSON."""

import datetime
import math
from dataclasses import dataclass
from typing import Any

# What R, pandas, databases and spreadsheets write for a missing value, in lower case.
MISSING_MARKS = frozenset({"", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "none", "\\n"})
_TEXT_KEYS = ("text", "utterance", "content", "value", "message", "parts", "data")


@dataclass(frozen=True)
class Unlabelled:
    """What stands in a label's cell when its row must not be learnt from.

    ``why`` completes the notice "Skipped 3 rows ...".
    """

    why: str
    votes: bool = False  # Whether the row counts as a vote against, where annotators vote.

    def __str__(self) -> str:
        return ""


UNFILLED = Unlabelled("with no label, which --keep-empty would keep as documents")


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


def as_object(value: Any) -> dict[str, Any]:
    """The value if it is a JSON object, or else an empty object."""
    return value if isinstance(value, dict) else {}


def objects_in(value: Any) -> list[dict[str, Any]]:
    """The objects of a list. A value of any other shape has none."""
    return [item for item in value if isinstance(item, dict)] if isinstance(value, list) else []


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


def utterance_text(value: Any) -> str:
    """The text of a chat turn or a training phrase, which may be nested or in parts.

    Parts are joined without spaces, since chatbots cut a sentence at each entity.
    """
    if isinstance(value, list):
        return "".join(map(utterance_text, value))
    if isinstance(value, dict):
        key = next((key for key in _TEXT_KEYS if key in value), None)
        return utterance_text(value[key]) if key else ""
    return as_text(value)
