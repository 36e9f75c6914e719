"""How good each document's best few labels are: precision@k and nDCG@k."""

from typing import Any

import numpy as np

RANKS = (1, 3, 5)  # As in the literature on extreme classification.


def have_labels(matrix: Any, columns: np.ndarray) -> np.ndarray:
    """Look up ``matrix[row, columns[row]] != 0`` for every row of a CSR label matrix.

    ``columns`` and the result have the shape (documents, k).
    """
    firsts = np.arange(matrix.shape[0], dtype=np.int64) * matrix.shape[1]
    marked = np.repeat(firsts, np.diff(matrix.indptr)) + matrix.indices
    marked, wanted = np.sort(marked[matrix.data != 0]), firsts[:, None] + columns
    return np.asarray(np.append(marked, -1)[marked.searchsorted(wanted)] == wanted)


def score_rankings(truth: Any, best: np.ndarray) -> dict[str, dict[str, float]]:
    """Return the mean ``precision`` and ``ndcg`` at each of ``RANKS``.

    ``best`` has each document's likeliest columns, best first. A document with no true label scores
    0.
    """
    right, sizes = have_labels(truth, best), np.diff(truth.indptr)
    gains = 1 / np.log2(np.arange(best.shape[1]) + 2)
    scores: dict[str, dict[str, float]] = {"precision": {}, "ndcg": {}}
    for k in (k for k in RANKS if k <= best.shape[1]):
        ideal = np.cumsum(gains)[np.clip(sizes, 1, k) - 1]
        scores["precision"][str(k)] = float(right[:, :k].mean())
        scores["ndcg"][str(k)] = float(np.mean(right[:, :k] @ gains[:k] / ideal))
    return scores
