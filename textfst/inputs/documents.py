"""Labelled texts, with what else the user knows of each: a weight, a group, a date."""

import numbers
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time
from typing import Any

import numpy as np

from textfst.errors import InputError
from textfst.inputs.containers import is_missing, one_for_each_text
from textfst.inputs.label_shapes import encode_labels
from textfst.inputs.labels import Labels
from textfst.inputs.texts import as_texts, take_texts, text_digests

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


@dataclass(frozen=True)
class Documents:
    """Labelled texts, one row for each example.

    Attributes
    ----------
    texts : sequence of str
    labels : Labels
        The examples' labels, and their weights if they have any.
    groups : ndarray of shape (examples,), optional
        The number of each example's group, or NaN for one that is in no group.
    dates : ndarray of shape (examples,), optional
        A number that is larger for a newer example, or NaN if its date is unknown.
    """

    texts: Sequence[str]
    labels: Labels
    groups: np.ndarray | None = None
    dates: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.texts)

    def take(self, rows: np.ndarray) -> "Documents":
        """Return the examples of some rows."""
        groups, dates = (None if own is None else own[rows] for own in (self.groups, self.dates))
        return Documents(take_texts(self.texts, rows), self.labels.take(rows), groups, dates)

    def canonical_order(self) -> np.ndarray:
        """Return the rows in a shuffled order that depends only on their contents.

        Training in this order gives the same model however the user's file was sorted.
        """
        of_labels = self.labels.matrix @ np.random.default_rng(0).random(len(self.labels.classes))
        keys = self.groups, self.dates, self.labels.weights, of_labels
        return np.lexsort([*(k for k in keys if k is not None), text_digests(self.texts)])


def as_documents(
    texts: Any, labels: Any, sample_weight: Any = None, groups: Any = None, dates: Any = None
) -> Documents:
    """Return the user's columns as documents, once checked to be equally long and not empty."""
    if isinstance(texts, set | frozenset):
        raise InputError("Give a list of texts, in the order of the labels. A set has no order.")
    texts, encoded = as_texts(texts), encode_labels(labels)
    if len(texts) != encoded.matrix.shape[0]:
        raise InputError(
            f"There are {len(texts):,} texts and {encoded.matrix.shape[0]:,} labels. "
            "Give one label, or one list of labels, for each text."
        )
    if not texts:
        raise InputError("There are no documents. Give some labelled texts.")
    if sample_weight is not None:
        encoded = replace(encoded, weights=_weights(sample_weight, len(texts)))
    return Documents(
        texts,
        encoded,
        None if groups is None else _group_numbers(_column(groups, "groups", len(texts))),
        None
        if dates is None
        else np.array([*map(seconds_of, _column(dates, "dates", len(texts)))]),
    )


def _column(values: Any, what: str, count: int) -> list[Any]:
    column = one_for_each_text(values, what)
    if len(column) != count:
        raise InputError(f"There are {count:,} texts and {len(column):,} {what}. Give one each.")
    return column


def _weights(sample_weight: Any, count: int) -> np.ndarray:
    if isinstance(sample_weight, numbers.Real):
        sample_weight = [sample_weight] * count
    column = _column(sample_weight, "weights", count)
    numeric = all(isinstance(weight, numbers.Real) for weight in column)
    weights = np.array(column if numeric else [np.nan], float)
    if not (np.isfinite(weights).all() and weights.min() >= 0 < weights.max()):
        raise InputError("sample_weight must hold finite numbers, 0 or more, and not all zero.")
    return weights


def _group_numbers(groups: list[Any]) -> np.ndarray:
    names = ["" if is_missing(group) else str(group) for group in groups]
    number_of = {name: float(k) for k, name in enumerate(sorted(set(names)))} | {"": np.nan}
    return np.array([number_of[name] for name in names])


def seconds_of(value: Any) -> float:
    """Return a date as seconds since 1970. A number is kept, since only the order matters."""
    if is_missing(value) or (isinstance(value, str) and not value):
        return np.nan
    if isinstance(value, np.datetime64):
        return float(value.astype("datetime64[us]").astype(np.int64)) / 1e6
    if isinstance(value, numbers.Real):
        return float(value)
    try:
        moment = datetime.fromisoformat(value) if isinstance(value, str) else value
        if type(moment) is date:
            moment = datetime.combine(moment, time())
        return (moment.replace(tzinfo=moment.tzinfo or UTC) - _EPOCH).total_seconds()
    except (ValueError, TypeError, AttributeError) as error:
        raise InputError(
            f"{value!r} is not a date. Give dates, numbers, or strings such as '2024-03-31'."
        ) from error
