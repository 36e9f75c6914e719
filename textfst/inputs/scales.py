"""Reading labels as places on a scale: by a list of names in order, or as the numbers they are."""

import csv
import math
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from textfst.errors import InputError
from textfst.inputs.containers import is_missing, named_columns, one_for_each_text
from textfst.inputs.label_values import label_array, match_labels, plain_label
from textfst.inputs.labels import Labels
from textfst.inputs.spelling import spelling_key
from textfst.tasks import Ordinal, Regression

MOST_LEVELS = 101  # Each level is a fit of its own. This allows a scale from 0 to 100.

_GROUPED = r"[-+]?[1-9]\d{{0,2}}(?:\{0}\d{{3}})+(?:\{1}\d+)?"
_COMMA_GROUPS, _POINT_GROUPS = (re.compile(_GROUPED.format(*marks)) for marks in (",.", ".,"))
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_LARGEST = 1e100  # The square of a larger score, summed over many texts, could overflow.

Place = Callable[[int], str]
"""From an example's position to the words that name it in an error."""


def _position(row: int) -> str:
    return f"The example at index {row}"


def as_order(order: Any) -> list[Any]:
    """Return the labels of the option ``order``: a list, or one string with commas."""
    if isinstance(order, str):
        order = [name.strip() for name in next(csv.reader(order.splitlines() or [""]))]
    order = [*map(plain_label, one_for_each_text(order, "labels from lowest to highest"))]
    keys = {spelling_key(str(label)) for label in order} - {""}
    if not 2 <= len(keys) == len(order) <= MOST_LEVELS:
        raise InputError(
            f"The order must name 2 to {MOST_LEVELS} labels, each once and lowest first, as in "
            "--order low,medium,high."
        )
    return order


def values_of_order(order: Sequence[Any]) -> list[float]:
    """Return each label's place on the scale: itself if all are rising numbers, or else from 0."""
    numbers = [*map(_number, order)]
    are_numbers = all(abs(number) < _LARGEST for number in numbers)
    return numbers if are_numbers and (np.diff(numbers) > 0).all() else [*range(len(order))]


def read_values(labels: Any, order: Sequence[Any] | None, place: Place = _position) -> np.ndarray:
    """Return each example's place on the scale. With no ``order``, labels must be numbers."""
    entries = _one_each(labels, place)
    distinct = list(dict.fromkeys(entries))
    if order is None:
        found = [*map(_number, distinct)]
        fault = (
            "which is not a finite number. Correct it, or leave the row out. For labels that are "
            "names, give --task ordinal with --order, lowest first"
        )
        _refuse_unclear_marks(distinct, entries, place)
    else:
        values = values_of_order(order)
        spelt = {spelling_key(str(label)): k for k, label in enumerate(order)}
        levels = (
            spelt.get(spelling_key(str(label))) if level is None else level
            for label, level in zip(distinct, match_labels(distinct, order), strict=True)
        )
        found = [math.nan if level is None else values[level] for level in levels]
        fault = f"which is not in the order {', '.join(map(str, order))}. Add it, or correct it"
    value_of = dict(zip(distinct, found, strict=True))
    for label, value in value_of.items():
        if not abs(value) < _LARGEST:
            raise InputError(f"{place(entries.index(label))} has {str(label)[:60]!r}, {fault}.")
    return np.fromiter(map(value_of.__getitem__, entries), float, len(entries))


def labels_on_scale(labels: Any, task: str, order: Any) -> Labels:
    """Return examples' labels for the task "ordinal" or "regression", with the lowest first."""
    order = None if order is None else as_order(order)
    values = read_values(labels, order)
    levels = np.unique(values) if order is None else np.array(values_of_order(order), float)
    if task == Ordinal.name and len(levels) > MOST_LEVELS:
        raise InputError(
            f"There are {len(levels):,} different numbers, too many for ordered labels. "
            "Give --task regression, or in Python use TextRegressor."
        )
    plain = [int(own) if own.is_integer() and abs(own) < 2**53 else own for own in levels.tolist()]
    matrix = sparse.eye_array(len(levels), dtype=bool, format="csr")[levels.searchsorted(values)]
    kind = Ordinal if task == Ordinal.name else Regression
    return Labels(label_array(order or plain), matrix, kind(values=(*levels.tolist(),)))


def _one_each(labels: Any, place: Place) -> list[Any]:
    """Return the examples' labels, which may have come as a table of one column or as lists."""
    columns = named_columns(labels)
    rows = zip(*(own for _, own in columns), strict=True) if columns else labels
    entries = one_for_each_text(rows, "labels")
    for row, entry in enumerate(entries):
        own = entry if isinstance(entry, list | tuple | set | dict | np.ndarray) else [entry]
        if len(own := [label for label in own if not is_missing(label)]) != 1:
            raise InputError(
                f"{place(row)} has {len(own) or 'no'} labels, and a scale needs exactly one. "
                "Give it one, or leave it out."
            )
        entries[row] = own[0]
    return entries


def _number(label: Any) -> float:
    """Return the number that a label is or spells, or NaN. A lone comma is a decimal point."""
    if isinstance(label, str):
        label = label.strip().replace("\N{MINUS SIGN}", "-").replace("_", "?")
        if _COMMA_GROUPS.fullmatch(label) and not _EITHER_WAY.fullmatch(label):
            label = label.replace(",", "")
        elif "," in label:
            label = label.replace(".", "" if _POINT_GROUPS.fullmatch(label) else "?")
        label = label.replace(",", ".")
    try:
        return float(label if isinstance(label, str) else plain_label(label))
    except (ValueError, OverflowError):
        return math.nan


def _refuse_unclear_marks(distinct: list[Any], entries: list[Any], place: Place) -> None:
    """Refuse "1.200" among decimal commas, and otherwise "1,200" beside numbers such as 950."""
    texts = [label.strip() for label in distinct if isinstance(label, str)]
    has_decimal_comma = any("," in text and not _COMMA_GROUPS.fullmatch(text) for text in texts)
    mark = "." if has_decimal_comma else ","
    unclear = [t for t in texts if mark in t and _EITHER_WAY.fullmatch(t.replace(mark, ","))]
    if 0 < len(unclear) < len(distinct):
        row = next(k for k, entry in enumerate(entries) if str(entry).strip() == unclear[0])
        raise InputError(
            f"{place(row)} has {unclear[0]!r}, whose {mark!r} may mark thousands or decimals. "
            "Write the numbers with no mark for thousands, and a point for decimals."
        )
