"""Each label's exact precision-recall curve, and its average precision, for any number of labels.

Reading texts from a label's likeliest down, precision and recall matter only where a text of that
label is met. So one pass notes the probabilities of the true labels, and a second counts the texts
that reach each of them. Memory grows with the true labels, and not with texts times labels.
"""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from textfst.metrics.ranking import have_labels

Batch = tuple[slice, np.ndarray, np.ndarray]
"""Some rows, and their listed columns and probabilities. A label that is not listed has 0."""


class LabelCurves(NamedTuple):
    """The points of all labels' curves, in order of label and then of falling probability.

    Attributes
    ----------
    column : ndarray
        The label that each point belongs to.
    found, read : ndarray
        How many of the label's texts, and how many of all texts, reach the point's probability.
    """

    column: np.ndarray
    found: np.ndarray
    read: np.ndarray

    def of(self, column: int) -> tuple[np.ndarray, np.ndarray]:
        """Return ``found`` and ``read`` for one label. The last point is of all texts."""
        own = slice(*self.column.searchsorted([column, column + 1]))
        return self.found[own], self.read[own]

    def average_precision(self, column: int) -> float | None:
        """Return the mean precision at a label's texts, or None if it has no text."""
        found, read = self.of(column)
        return float(np.diff(found, prepend=0) @ (found / read) / found[-1]) if found[-1] else None

    def texts_to_read(self, column: int, percent: int) -> int:
        """Return how many texts hold a percentage of a label's. Texts that tie are all read."""
        found, read = self.of(column)
        return int(read[np.argmax(100 * found >= percent * found[-1])])


def label_curves(truth: Any, batches: Callable[[], Iterable[Batch]]) -> LabelCurves:
    """Return the curves for a CSR matrix of true labels. ``batches`` is called twice."""
    n_texts, n_labels = truth.shape
    # numpy orders complex numbers by their real part and then by their imaginary part, so a key of
    # column - probability * 1j lets one search serve all labels. Each label ends at probability 0.
    keys = [np.arange(n_labels, dtype=complex)]
    for rows, columns, probabilities in batches():
        true = have_labels(truth[rows], columns) & (probabilities > 0)
        keys.append(columns[true] - 1j * probabilities[true])
    points, found = np.unique(np.concatenate(keys), return_counts=True)
    column, read = points.real.astype(int), np.zeros(len(points), int)
    least = np.full(n_labels, np.inf)  # Most probabilities lie below every point but the last.
    np.minimum.at(least, column, np.where(points.imag < 0, -points.imag, np.inf))
    for _, columns, probabilities in batches():
        counted = probabilities >= least[columns]
        np.add.at(read, points.searchsorted(columns[counted] - 1j * probabilities[counted]), 1)
    starts, is_last = column.searchsorted(column), points.imag == 0
    found, read = (own.cumsum() - (own.cumsum() - own)[starts] for own in (found, read))
    found[is_last], read[is_last] = truth.sum(axis=0), n_texts
    return LabelCurves(column, found, read)
