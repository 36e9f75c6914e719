"""Reading labels in any of their shapes: one a text, a collection a text, or a 0/1 table."""

from collections.abc import Iterable, Mapping
from itertools import chain
from typing import Any

import numpy as np
from scipy import sparse

from textfst.errors import InputError
from textfst.inputs.containers import is_missing, named_columns, one_for_each_text, plain_list
from textfst.inputs.label_values import label_array, plain_label
from textfst.inputs.labels import Labels
from textfst.inputs.limits import MAX_LABELS
from textfst.tasks import Multiclass, Tagging

# More different fractions than this, with most documents having their own, are measurements.
# Fewer may be ratings in half stars.
_MOST_FRACTIONS = 20
_NOT_0_OR_1 = "A matrix of labels must hold only 0 and 1, with a column for each label."


def encode_labels(labels: Any) -> Labels:
    """Return labels of any shape as a sparse matrix, with the task that the shape asks for."""
    if isinstance(labels, Labels):
        return labels
    if getattr(labels, "ndim", 1) > 2:
        raise InputError(f"Labels cannot have the shape {labels.shape}. {_NOT_0_OR_1}")
    if sparse.issparse(labels) and labels.ndim == 2:
        return _from_indicator(sparse.csr_array(labels), None)
    if (columns := named_columns(labels)) is not None:
        table = np.empty((len(labels), len(columns)), object)
        for k, (_, cells) in enumerate(columns):
            table[:, k] = np.fromiter(cells, object, len(cells))
        return _from_table(table, [name for name, _ in columns])
    if getattr(labels, "ndim", 1) == 2:
        return _from_table(np.asarray(labels), None)
    return _from_entries(one_for_each_text(labels, "labels (one, or one list, for each text)"))


def allowing_none(labels: Any) -> Any:
    """The same labels, in a shape in which a text with a missing one has none."""
    if isinstance(labels, Labels) or getattr(labels, "ndim", 1) != 1 or named_columns(labels):
        return labels
    entries = one_for_each_text(labels, "labels (one, or one list, for each text)")
    return [_as_list(entry) for entry in entries] if any(map(is_missing, entries)) else entries


def _from_table(table: np.ndarray, names: list[Any] | None) -> Labels:
    """A column for each label or, where all cells are strings, a label in each cell."""
    if table.shape[1] == 1:
        return _from_entries(plain_list(table[:, 0]))
    if table.dtype.kind in "biuf":
        return _from_indicator(sparse.csr_array(table.astype(np.float32)), names)
    cells = _distinct(table.ravel().tolist())
    given = {plain_label(cell) for cell in cells if not is_missing(cell)}
    spelt = {str(cell).casefold() for cell in given}
    if spelt <= {"0", "1", "0.0", "1.0", "false", "true"}:
        if any(map(is_missing, cells)):
            raise InputError(f"{_NOT_0_OR_1} Fill in its missing cells.")
        is_one = {cell: str(plain_label(cell)).casefold()[0] in "1t" for cell in cells}
        return _from_indicator(sparse.csr_array(np.vectorize(is_one.get, [bool])(table)), names)
    if not all(isinstance(cell, str) for cell in given) or spelt <= {"yes", "no", "y", "n", ""}:
        raise InputError(_NOT_0_OR_1)
    rows = table.tolist()
    return _from_entries([[c for c in row if not is_missing(c) and c != ""] for row in rows])


def _from_indicator(table: Any, names: list[Any] | None) -> Labels:
    if not np.isin(table.data, (0, 1)).all():
        raise InputError(_NOT_0_OR_1)
    classes = label_array(list(map(plain_label, names or range(table.shape[1]))))
    _check_count(len(classes))
    if len(set(classes.tolist())) < len(classes):
        raise InputError("Two columns of labels have the same name. Name each label once.")
    return Labels(classes, table > 0, Tagging(), indicator=True)


def _from_entries(entries: list[Any]) -> Labels:
    kinds = set(map(type, entries))
    if any(hasattr(kind, "as_py") for kind in kinds):  # Arrow scalars.
        return _from_entries([e.as_py() if hasattr(e, "as_py") else e for e in entries])
    lists = [_as_list(entry) for entry in entries] if any(map(_is_collection, kinds)) else None
    flat = entries if lists is None else list(chain.from_iterable(lists))
    distinct = _distinct(flat)
    if lists and _are_rows_of_a_matrix(lists, distinct):
        return _from_table(np.array(lists, object), None)
    sizes = [1] * len(entries) if lists is None else list(map(len, lists))
    if lists is None and type(None) in kinds:
        flat, sizes = [e for e in entries if e is not None], [e is not None for e in entries]
        distinct = [label for label in distinct if label is not None]
    if any(map(is_missing, distinct)):
        raise InputError(
            "Some labels are missing (NaN). Leave those examples out or, if they fit no label, "
            "give them None."
        )
    _check_count(len(distinct))
    plain = _of_one_type(distinct)
    classes = sorted(set(plain.values()))
    fractions = sum(isinstance(label, float) and not label.is_integer() for label in classes)
    if fractions > max(_MOST_FRACTIONS, len(entries) / 2):
        raise InputError(
            "These labels are measurements, and not classes. To predict a number, use "
            "TextRegressor (--task regression)."
        )
    place_of = {label: column for column, label in enumerate(classes)}
    column_of = {given: place_of[label] for given, label in plain.items()}
    columns = np.fromiter(map(column_of.__getitem__, flat), np.int32, len(flat))
    indptr = np.cumsum([0, *sizes])
    shape = len(entries), len(classes)
    matrix = sparse.csr_array((np.ones(len(flat), bool), columns, indptr), shape=shape)
    matrix.sum_duplicates()
    return Labels(label_array(classes), matrix, Multiclass() if lists is None else Tagging())


def _distinct(values: list[Any]) -> list[Any]:
    try:
        distinct = list(dict.fromkeys(values))
    except TypeError:
        distinct = values
    if any(map(_is_collection, set(map(type, distinct)))):
        raise InputError("A label must be a string or a number, not a list in a list.")
    return distinct


def _are_rows_of_a_matrix(lists: list[list[Any]], distinct: list[Any]) -> bool:
    """Lists of one length that hold only numbers from 0 to 1 cannot be meant as sets of labels."""
    widths = set(map(len, lists))
    values = (plain_label(value) for value in distinct if not is_missing(value))
    return len(widths) == 1 < min(widths) and all(
        not isinstance(value, str) and 0 <= value <= 1 for value in values
    )


def _of_one_type(distinct: list[Any]) -> dict[Any, Any]:
    """Each value's label: all numbers or, if any is a string, all strings."""
    plain = {value: plain_label(value) for value in distinct}
    if any(isinstance(label, str) for label in plain.values()):
        return {
            value: str(int(label) if isinstance(label, float) and label.is_integer() else label)
            for value, label in plain.items()
        }
    return plain


def _is_collection(kind: type) -> bool:
    return issubclass(kind, Iterable) and not issubclass(kind, str | bytes)


def _as_list(entry: Any) -> list[Any]:
    if type(entry) is list:
        return entry
    if isinstance(entry, Mapping):
        if not all(not _is_collection(type(on)) and on in (0, 1) for on in entry.values()):
            raise InputError("A dict of labels must map each label to 0 or 1.")
        return [label for label, on in entry.items() if on]
    if _is_collection(type(entry)):
        return plain_list(entry)
    return [] if is_missing(entry) else [entry]


def _check_count(count: int) -> None:
    if count > MAX_LABELS:
        raise InputError(
            f"There are {count:,} different labels, over the limit of {MAX_LABELS:,}. "
            "Check that these are the labels, and not ids or texts."
        )
