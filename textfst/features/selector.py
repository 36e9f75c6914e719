"""Feature selection by information gain, as a scikit-learn transformer."""

import numbers
from typing import Any, Self

import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.multiclass import check_classification_targets, type_of_target
from sklearn.utils.validation import check_is_fitted, column_or_1d, validate_data

from textfst.errors import InputError
from textfst.features.information_gain import PresenceCounts, highest, label_rows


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
    n_features_in_ : int
        The number of columns seen by ``fit``.

    Examples
    --------
    >>> from textfst import InformationGainSelector
    >>> X = [[1, 1, 0], [1, 0, 0], [0, 1, 1], [0, 0, 0]]
    >>> selector = InformationGainSelector(k=2).fit(X, ["spam", "spam", "ham", "ham"])
    >>> selector.scores_.round(2).tolist()
    [0.69, 0.0, 0.22]
    >>> selector.get_support().tolist()
    [True, False, True]
    """

    scores_: np.ndarray

    def __init__(self, k: int = 100) -> None:
        self.k = k

    def fit(self, X: Any, y: Any) -> Self:
        """Measure each column's information gain.

        Parameters
        ----------
        X : array-like or sparse matrix of shape (n_samples, n_features)
            The features, of which only zero or non-zero matters.
        y : array-like of shape (n_samples,) or (n_samples, n_labels)
            Each row's class, or a 0/1 indicator matrix of its labels.

        Returns
        -------
        self : InformationGainSelector
            The fitted selector.
        """
        if not (isinstance(self.k, numbers.Integral) and self.k >= 1):
            raise InputError(f"k must be a whole number from 1, not {self.k!r}.")
        X, y = validate_data(self, X, y, accept_sparse="csr", multi_output=True)
        check_classification_targets(y)
        present = sparse.csr_array(X, copy=True) != 0  # SciPy sorts what it compares, in place.
        documents = PresenceCounts(present, np.arange(X.shape[0]))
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
