"""Finding a text's best labels without scoring them all.

Weights are stored by feature, so they are an inverted index. A label that has no weight for any of
a text's features scores its intercept, and only the highest intercepts can compete.
"""

import numpy as np

from textfst.features.rows import SparseRows
from textfst.runtime.compiled import exact_kernel


def best_of(scores: np.ndarray, length: int) -> np.ndarray:
    """The columns of each row's highest scores, best first, and the earlier of equals."""
    return np.argsort(-scores, kind="stable")[..., :length]


class Shortlister:
    """Finds the ``length`` best labels of texts, from the weights and intercepts of all."""

    def __init__(self, weights: SparseRows, intercepts: np.ndarray, length: int) -> None:
        self._weights, self._intercepts = weights, intercepts
        self._favourites = best_of(intercepts, length)

    def best(self, rows: SparseRows, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The chosen rows' best scores and their columns, best first."""
        shape, outputs = (len(chosen), len(self._favourites)), len(self._intercepts)
        scores, columns = np.full(shape, -np.inf), np.zeros(shape, np.int64)
        if len(chosen):
            scratch = (
                np.zeros(outputs),
                np.zeros(outputs, np.uint8),
                np.empty(outputs + 1, np.uint32),
            )
            _best_labels.sized(len(chosen) * outputs)(
                *rows,
                chosen,
                *self._weights,
                self._intercepts,
                self._favourites,
                *scratch,
                scores,
                columns,
            )
        return scores, columns


@exact_kernel
def _best_labels(
    values: np.ndarray,
    features: np.ndarray,
    indptr: np.ndarray,
    chosen: np.ndarray,
    weights: np.ndarray,
    outputs: np.ndarray,
    weight_indptr: np.ndarray,
    intercepts: np.ndarray,
    favourites: np.ndarray,
    totals: np.ndarray,
    listed: np.ndarray,
    touched: np.ndarray,
    scores: np.ndarray,
    columns: np.ndarray,
) -> None:
    """Fill ``scores`` and ``columns``. ``favourites`` are the labels of highest intercept.

    ``totals``, ``listed`` and ``touched`` are scratch space, which each text leaves cleared.
    """
    last = len(favourites) - 1
    for row in range(len(chosen)):
        size = len(favourites)
        for k in range(size):
            touched[k], listed[favourites[k]] = favourites[k], 1
        for entry in range(indptr[chosen[row]], indptr[chosen[row] + 1]):
            value, feature = np.float64(values[entry]), np.int64(features[entry])
            for k in range(
                np.uint64(weight_indptr[feature]), np.uint64(weight_indptr[feature + 1])
            ):
                label = outputs[k]
                touched[np.uint64(size)] = label
                size += int(listed[label] == 0)
                listed[label] = 1
                totals[label] += value * np.float64(weights[k])
        for k in range(size):  # An insertion sort of those that beat the worst so far.
            label = touched[k]
            score, at = intercepts[label] + totals[label], last
            totals[label], listed[label] = 0, 0
            if score > scores[row, last]:
                while at > 0 and score > scores[row, at - 1]:
                    scores[row, at], columns[row, at] = scores[row, at - 1], columns[row, at - 1]
                    at -= 1
                scores[row, at], columns[row, at] = score, label
