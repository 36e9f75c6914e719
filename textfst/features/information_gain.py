"""The paper's features: which words a text holds, ranked by information gain.

A word's information gain is the mutual information between its presence and the label. This module
is apart from ``selector.py`` so that the paper's procedure need not import scikit-learn.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse, special

from textfst.features.ngrams.counting import Weighting
from textfst.features.ngrams.source import NgramFeatures, NgramPlan
from textfst.features.tokens.word_filter import WordFilter, stopword_set


def word_presence(
    texts: Sequence[str], n_jobs: int | None = 1, word_filter: WordFilter | None = None
) -> tuple[Any, list[str]]:
    """Return the 0/1 matrix of texts by words, and the words of its columns.

    By default, as in the paper, numbers, symbols and the SMART list's stopwords are left out.
    """
    word_filter = word_filter or WordFilter(stopword_set("smart"), letters_only=True)
    source = NgramFeatures.fit(texts, NgramPlan(word_filter, Weighting(binary=True)), n_jobs)
    matrix = source.transform_all(texts, n_jobs).to_scipy(len(source))
    # Column 0 stands for a text's edge, which only bigrams use.
    return matrix[:, 1:].sorted_indices(), source.vocabulary.words[1:]


class PresenceCounts:
    """Measures information gain on some ``rows`` of a 0/1 CSR matrix, ignoring the other rows."""

    def __init__(self, presence: Any, rows: np.ndarray) -> None:
        self._presence = presence
        self.rows = rows
        self.counts = self._count(rows)
        self._entropy = _entropy(self.counts, len(rows))

    def label_gain(self, members: np.ndarray) -> np.ndarray:
        """Return each column's information gain for a label that the rows ``members`` have."""
        members = members[np.isin(members, self.rows)]
        inside = self._count(members)
        outside = _entropy(self.counts - inside, len(self.rows) - len(members))
        return self._gain(_entropy(inside, len(members)) + outside)

    def class_gain(self, classes: list[np.ndarray]) -> np.ndarray:
        """Return each column's information gain for classes, each given as its rows."""
        return self._gain(sum(_entropy(self._count(rows), len(rows)) for rows in classes))

    def _gain(self, entropy_given_label: Any) -> np.ndarray:
        return np.maximum(self._entropy - entropy_given_label, 0) / max(len(self.rows), 1)

    def _count(self, rows: np.ndarray) -> np.ndarray:
        return np.bincount(self._presence[rows].indices, minlength=self._presence.shape[1])


def label_rows(indicators: Any) -> list[np.ndarray]:
    """List, for each column of a label indicator matrix, the rows that have the label."""
    columns = sparse.csc_array(indicators, copy=True)
    columns.eliminate_zeros()
    return np.split(columns.indices, columns.indptr[1:])[:-1]


def highest(scores: np.ndarray, k: int) -> np.ndarray:
    """Return the indices of the ``k`` highest scores, ascending. Ties go to the lower index."""
    if k >= len(scores):
        return np.arange(len(scores))
    contenders = np.flatnonzero(scores >= np.partition(scores, -k)[-k])
    return np.sort(contenders[np.argsort(-scores[contenders], kind="stable")[:k]])


def _entropy(counts: np.ndarray, total: int) -> np.ndarray:
    """``total`` times the entropy of a column that is 1 in ``counts`` of ``total`` rows."""
    share = np.arange(counts.max(initial=0) + 1) / max(total, 1)
    return (total * (special.entr(share) + special.entr(1 - share)))[counts]
