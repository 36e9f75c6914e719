"""Labels as values: their types, and when two are the same. Equal numbers always are."""

import math
import numbers
import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np

from textfst.errors import InputError
from textfst.inputs.spelling import LONGEST_NAME, spelling_key

_NAMED = 8  # An error names this many of a model's labels.
_TRUTH_VALUES = {"false": 0, "true": 1}
_WHOLE_NUMBER = re.compile("0|-?[1-9][0-9]{0,17}")  # As Python prints one that fits 64 bits.


class NoneLabel(str):
    """The label of the examples that fit no other, as a single-label model learns it.

    Training and evaluation treat it as one more label, which always comes last. Only answers hide
    it: they give no label, and say why. Its type tells it from a user's label of the same name.
    """


NONE_OF_THESE = NoneLabel("(none of these)")


def has_none_label(classes: np.ndarray) -> bool:
    """Return whether the last of some labels stands for "none of these"."""
    return bool(len(classes)) and isinstance(classes[-1], NoneLabel)


def with_none_label(classes: np.ndarray) -> np.ndarray:
    """Return some labels, each in its own type, followed by "none of these"."""
    return np.array([*classes.tolist(), NONE_OF_THESE], dtype=object)


class LabelSet:
    """A model's labels in the order of its columns, with a quick way from a label to its column.

    Attributes
    ----------
    values : ndarray
        The labels in the types that they were given in, as ``classes_`` holds them.
    """

    def __init__(self, values: np.ndarray) -> None:
        self.values = values

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def names(self) -> list[str]:
        """The labels as files and JSON hold them."""
        return [str(label) for label in self.values]

    def column_of(self, label: Any) -> int:
        """Return the column of a label, which may be spelt as ``match_labels`` allows."""
        if isinstance(label, str | numbers.Number) and label in self._columns:
            return self._columns[label]
        [column] = match_labels([label], self.values.tolist())
        if column is None:
            more = f" and {len(self) - _NAMED:,} more" if len(self) > _NAMED else ""
            known = ", ".join(map(repr, self._nearest_first(str(label))[:_NAMED]))
            raise InputError(f"The model has no label {label!r}. It has {known}{more}.")
        return column

    def renamed(self, renames: Mapping[str, str]) -> tuple["LabelSet", np.ndarray]:
        """Return the labels under new names, and each old label's column among them."""
        own = {str(label): label for label in self.values.tolist()}
        names = [renames.get(name, name) for name in own]
        column_of = {name: column for column, name in enumerate(dict.fromkeys(names))}
        if self.values.dtype.kind in "iu":  # Numbers that are renamed to numbers stay numbers.
            own |= {name: int(name) for name in column_of if _WHOLE_NUMBER.fullmatch(name)}
        values = label_array([own.get(name, name) for name in column_of])
        return LabelSet(values), np.array([*map(column_of.get, names)])

    def _nearest_first(self, name: str) -> list[str]:
        """The names, led by those that share most letters with one that may be mistyped."""
        letters = set(spelling_key(name[:LONGEST_NAME]))
        return sorted(self.names, key=lambda own: len(letters ^ set(spelling_key(own))))

    @cached_property
    def _columns(self) -> dict[Any, int]:
        return {label: column for column, label in enumerate(self.values.tolist())}


def plain_label(label: Any) -> Any:
    """The label as one of Python's own str, bool, int and float."""
    if isinstance(label, bytes):
        return label.decode(errors="replace")
    if isinstance(label, bool | np.bool_):
        return bool(label)
    if isinstance(label, numbers.Integral):
        return int(label)
    if not isinstance(label, numbers.Real | Decimal):
        return str(label)
    if not math.isfinite(number := float(label)):
        raise InputError(f"A label must be a string or a finite number, not {label}.")
    # A 32-bit 0.1 widens to 0.10000000149, and would not equal the 0.1 that was meant.
    return float(str(np.float32(number))) if _was_32_bits(number) else number


def label_array(labels: list[Any]) -> np.ndarray:
    """Numbers keep their type. Strings are objects: numpy's own would lose trailing NULs."""
    if all(isinstance(label, numbers.Real | np.bool_) for label in labels):
        return np.array(labels)
    return np.array([str(label) for label in labels], dtype=object)


def match_labels(labels: Sequence[Any], classes: Sequence[Any]) -> list[int | None]:
    """Each label's place among ``classes``, or None.

    A number also matches a string that spells it, since files hold only strings. Two strings
    must be equal: "1.1" and "1.10" may be versions.
    """
    exact = {plain_label(label): place for place, label in enumerate(classes)}
    spelt = {_number_in(label): place for label, place in exact.items() if isinstance(label, str)}
    places = []
    for label in map(plain_label, labels):
        if isinstance(label, str):
            places.append(exact.get(label, exact.get(_number_in(label))))
        else:
            places.append(exact.get(label, exact.get(str(label), spelt.get(label))))
    return places


def _was_32_bits(number: float) -> bool:
    return not number.is_integer() and float(np.float32(number)) == number


def _number_in(text: str) -> float | None:
    for parse in (int, float):
        try:
            return parse(text)
        except ValueError:
            continue
    return _TRUTH_VALUES.get(text.casefold())
