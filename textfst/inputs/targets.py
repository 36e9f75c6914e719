"""Tables of labels in Python: which are several targets, and answers in the same kind of table."""

from collections import Counter
from collections.abc import Mapping
from importlib import import_module
from typing import Any

import numpy as np

from textfst.errors import InputError, warn
from textfst.inputs.containers import is_missing, named_columns, one_for_each_text
from textfst.inputs.label_tables import (
    ColumnsAre,
    LabelsFromTargets,
    are_numbered,
    guess_what_columns_are,
)

_JUDGED_ROWS = 2000  # More rows would take longer, and seldom change what columns seem to be.
_INDICATORS = {"", "0", "1", "0.0", "1.0", "false", "true"}
_FRAME_MAKERS = {"pandas": "DataFrame", "polars": "DataFrame", "pyarrow": "table"}
_LIKE_VOTES = (
    "The columns of labels look like annotators' votes. To learn what most of them said, read "
    "the table with read_dataset(table, label=[...], votes=True)."
)


def columns_by_name(table: Any) -> dict[str, list[Any]] | None:
    """Return the columns of a frame, or of a dict of columns. Anything else gives None."""
    if not isinstance(table, Mapping):
        columns = named_columns(table)
    else:
        columns = [(name, one_for_each_text(own, "labels")) for name, own in table.items()]
    if not columns:
        return None
    if len(named := {str(name): cells for name, cells in columns}) < len(columns):
        raise InputError("Two columns of labels have the same name. Name each once.")
    return named


def settle_table(labels: Any) -> Any:
    """Return labels that are several targets as a dict of columns, and others as ``fit`` takes.

    A dict is always several targets. A frame is, unless it holds only 0 and 1 or a bag of tags, or
    its columns are merely numbered.
    """
    columns = columns_by_name(labels)
    if columns and isinstance(labels, Mapping):
        return columns
    if isinstance(labels, np.ndarray) and labels.ndim == 2 and labels.dtype.kind in "OU":
        columns = {str(k): cells for k, cells in enumerate(labels.T.tolist())}
    if not columns or len(columns) < 2:
        return labels
    spelt = ("" if is_unknown(c) else str(c).casefold() for own in columns.values() for c in own)
    if all(cell in _INDICATORS for cell in spelt):
        return labels
    cells = [["" if is_unknown(c) else str(c) for c in own] for own in columns.values()]
    rows = list(zip(*cells, strict=True))
    kind = guess_what_columns_are(list(columns), rows[:: len(rows) // _JUDGED_ROWS + 1])
    if kind is ColumnsAre.VOTES:
        warn(_LIKE_VOTES)
    are_words = all(isinstance(c, str) or is_missing(c) for own in columns.values() for c in own)
    if not are_words or not (are_numbered(list(columns)) or kind is ColumnsAre.TAGS):
        return labels if isinstance(labels, np.ndarray) else columns
    if kind is not ColumnsAre.TARGETS:
        return labels
    uses = Counter(pair for row in rows for pair in enumerate(row, 1))
    return LabelsFromTargets.of((list(filter(None, row)) for row in rows), uses)


def is_unknown(cell: Any) -> bool:
    """Return whether a target's cell is missing or blank."""
    return not cell.strip() if isinstance(cell, str) else is_missing(cell)


def library_of(table: Any) -> str:
    """Return the name of the library that a frame is of, or "dict" for any other table."""
    library = type(table).__module__.partition(".")[0]
    return library if library in _FRAME_MAKERS else "dict"


def as_table(columns: dict[str, Any], library: str, texts: Any) -> Any:
    """Return columns as a frame of a library, or as they are if it is not installed.

    A pandas frame takes the index of the ``texts``, so that it can be joined to their table.
    """
    if library not in _FRAME_MAKERS:
        return columns
    try:
        make = getattr(import_module(library), _FRAME_MAKERS[library])
    except ImportError:
        return columns
    lists = {name: own if isinstance(own, list) else own.tolist() for name, own in columns.items()}
    has_index = library == library_of(texts) == "pandas" and hasattr(texts, "iloc")
    return make(lists, index=texts.index) if has_index else make(lists)
