"""One cell's value, of whatever type its file gave it, converted to text or to JSON."""

from dataclasses import dataclass
from typing import Any

from textfst.inputs.cell_values import as_json_value as as_json_value
from textfst.inputs.cell_values import as_text as as_text
from textfst.inputs.cell_values import is_whole_number as is_whole_number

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


def as_object(value: Any) -> dict[str, Any]:
    """The value if it is a JSON object, or else an empty object."""
    return value if isinstance(value, dict) else {}


def objects_in(value: Any) -> list[dict[str, Any]]:
    """The objects of a list. A value of any other shape has none."""
    return [item for item in value if isinstance(item, dict)] if isinstance(value, list) else []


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
