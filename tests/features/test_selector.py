import doctest
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.feature_selection import mutual_info_classif
from sklearn.utils.estimator_checks import parametrize_with_checks

from textfst.errors import InputError
from textfst.features.selector import InformationGainSelector


def counts(seed):
    rng = np.random.default_rng(seed)
    X = rng.poisson(rng.uniform(0, 1.5, 9), (60, 9))
    X[:, 0], X[:, 1] = 0, 2
    return X, rng


def reference(X, y):
    return mutual_info_classif(X > 0, y, discrete_features=True)


@parametrize_with_checks([InformationGainSelector(k=2)])
def test_estimator_checks(estimator, check):
    check(estimator)


@given(st.integers(0, 1000), st.integers(1, 5))
def test_scores_are_the_mutual_information_of_presence(seed, classes):
    X, rng = counts(seed)
    y = rng.choice(list("abcde")[:classes], 60)
    selector = InformationGainSelector(k=3).fit(sparse.csr_array(X), y)
    assert_allclose(selector.scores_, reference(X, y), atol=1e-12)
    kept = selector.get_support()
    assert kept.sum() == 3
    assert selector.scores_[kept].min() >= selector.scores_[~kept].max()


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_labels_gains_add_up(form):
    X, rng = counts(0)
    Y = (rng.random((60, 4)) < [0.3, 0.1, 0, 1]) * 1
    scores = InformationGainSelector().fit(X, form(Y)).scores_
    assert_allclose(scores, sum(reference(X, y) for y in Y.T), atol=1e-12)


def test_ties_go_to_earlier_columns_and_output_stays_sparse():
    X = sparse.csr_matrix([[1, 1, 1, 1], [1, 0, 0, 0]])
    selector = InformationGainSelector(k=2).fit(X, [1, 0])
    assert selector.get_support(indices=True).tolist() == [1, 2]
    assert sparse.issparse(selector.transform(X))
    assert InformationGainSelector(k=100).fit(X, [1, 0]).get_support().all()


def test_stored_zeros_are_absent_and_repeats_count_once():
    X = sparse.csr_array(([0.0, 1, 1, 1], [1, 0, 0, 1], [0, 3, 4]), shape=(2, 2))
    assert_allclose(InformationGainSelector().fit(X, [1, 0]).scores_, np.log(2))
    assert_array_equal(X.indices, [1, 0, 0, 1])


@pytest.mark.parametrize("k", [0, -1, 2.5, "all"])
def test_invalid_k(k):
    with pytest.raises(InputError, match="k must"):
        InformationGainSelector(k).fit(np.eye(2), [0, 1])


def test_the_docstrings_examples_run():
    failed, tried = doctest.testmod(sys.modules[InformationGainSelector.__module__])
    assert tried and not failed
