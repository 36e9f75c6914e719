"""Choosing words by how much their presence says about the labels."""

import numbers
from typing import Any, Self

import numpy as np
from scipy import sparse, special
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.multiclass import check_classification_targets, type_of_target
from sklearn.utils.validation import check_is_fitted, column_or_1d, validate_data

from textfst.errors import InputError


class InformationGainSelector(SelectorMixin, BaseEstimator):
    """Keep the ``k`` features whose presence has the most mutual information with ``y``.

    A feature is present in a row where it is not zero. Sparse input stays sparse.

    Parameters
    ----------
    k : int, default=100
        Features to keep; all of them if there are fewer. Ties go to the earlier column.

    Attributes
    ----------
    scores_ : ndarray of shape (n_features,)
        Information gain in nats. For a 0/1 indicator ``y``, the sum over its labels.
    """

    def __init__(self, k: int = 100) -> None:
        self.k = k

    def fit(self, X: Any, y: Any) -> Self:
        """Score the columns of ``X`` against a binary, multiclass or 0/1 indicator ``y``."""
        if not (isinstance(self.k, numbers.Integral) and self.k >= 1):
            raise InputError(f"k must be a whole number from 1, not {self.k!r}.")
        X, y = validate_data(self, X, y, accept_sparse="csr", multi_output=True)
        check_classification_targets(y)
        present = sparse.csr_array(X, copy=True) != 0  # SciPy sorts what it compares, in place.
        documents = Documents(present, np.arange(X.shape[0]))
        if type_of_target(y) == "multilabel-indicator":
            self.scores_ = sum(map(documents.label_gain, label_rows(y > 0)), np.zeros(X.shape[1]))
        else:
            codes = np.unique(column_or_1d(y, warn=True), return_inverse=True)[1]
            classes = sparse.coo_array((np.ones(len(codes)), (np.arange(len(codes)), codes)))
            self.scores_ = documents.class_gain(label_rows(classes))
        return self

    def _get_support_mask(self) -> np.ndarray:
        check_is_fitted(self, "scores_")
        mask = np.zeros(len(self.scores_), bool)
        mask[highest(self.scores_, self.k)] = True
        return mask

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.target_tags.required = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


class Documents:
    """Some rows of a 0/1 word matrix in CSR form. Other rows have no effect on any gain."""

    def __init__(self, presence: Any, rows: np.ndarray) -> None:
        self._presence = presence
        self.rows = rows
        self.word_counts = self._count_words(rows)
        self._word_entropy = _entropy(self.word_counts, len(rows))

    def label_gain(self, members: np.ndarray) -> np.ndarray:
        """Each word's mutual information with being one of the rows ``members``."""
        members = members[np.isin(members, self.rows)]
        inside = self._count_words(members)
        outside = _entropy(self.word_counts - inside, len(self.rows) - len(members))
        return self._gain(_entropy(inside, len(members)) + outside)

    def class_gain(self, classes: list[np.ndarray]) -> np.ndarray:
        """Each word's mutual information with a division of these rows into classes."""
        return self._gain(sum(_entropy(self._count_words(rows), len(rows)) for rows in classes))

    def _gain(self, entropy_given_label: Any) -> np.ndarray:
        return np.maximum(self._word_entropy - entropy_given_label, 0) / max(len(self.rows), 1)

    def _count_words(self, rows: np.ndarray) -> np.ndarray:
        return np.bincount(self._presence[rows].indices, minlength=self._presence.shape[1])


def label_rows(indicators: Any) -> list[np.ndarray]:
    """The rows that have each label."""
    columns = sparse.csc_array(indicators, copy=True)
    columns.eliminate_zeros()
    return np.split(columns.indices, columns.indptr[1:])[:-1]


def highest(scores: np.ndarray, k: int) -> np.ndarray:
    """The places of the ``k`` highest scores, in ascending order of place."""
    if k >= len(scores):
        return np.arange(len(scores))
    contenders = np.flatnonzero(scores >= np.partition(scores, -k)[-k])
    return np.sort(contenders[np.argsort(-scores[contenders], kind="stable")[:k]])


def _entropy(counts: np.ndarray, total: int) -> np.ndarray:
    """``total`` times the entropy of a word that stands in ``counts`` of ``total`` rows."""
    share = np.arange(counts.max(initial=0) + 1) / max(total, 1)
    return (total * (special.entr(share) + special.entr(1 - share)))[counts]
