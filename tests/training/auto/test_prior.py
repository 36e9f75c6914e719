"""Blocks of columns, and the prior that both fitters share."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from textfst import TextClassifier
from textfst.glm.objective import Design
from textfst.training.auto import pipeline
from textfst.training.auto.prior import Block, ColumnCounts, Hinted, Prior, count_columns
from textfst.training.request import Hyperparameters

BLOCKS = Block((0, 30, 50), (1, 0.7), 0.2), Block((50, 56), (1,), 0.5), Block((56, 60), (1,), 0.3)
NO_HINTS = Hinted(np.empty(0, int), np.empty(0, int))


def example(seed):
    """Sparse words and two dense blocks, with the counts of all rows and of a label's four."""
    chance = np.random.default_rng(seed)
    words = chance.random((40, 50)) * (chance.random((40, 50)) < 0.15)
    X = np.hstack([words, chance.normal(size=(40, 10))])
    rows = Design(sparse.csr_array(X)).rows
    return X, *(count_columns(rows, np.arange(size), 60) for size in (40, 4))


def variances(X, scales):
    return [np.square(X * scales)[:, block.columns].sum(axis=1).mean() for block in BLOCKS]


@given(st.integers(0, 1000), st.floats(0, 3), st.floats(0.1, 3))
def test_each_block_has_its_share_and_a_count_prior_keeps_it(seed, idf_power, count_prior):
    X, counts, own = example(seed)
    choice = Hyperparameters(idf_power=idf_power)
    plain = Prior(BLOCKS, counts, choice).scales(NO_HINTS, 4, None)
    wider = Prior(BLOCKS, counts, replace(choice, count_prior=count_prior)).scales(NO_HINTS, 4, own)
    assert variances(X, plain) == pytest.approx([block.share for block in BLOCKS])
    assert variances(X[:4], wider) == pytest.approx(variances(X[:4], plain), rel=1e-5)
    assert wider[50:] == pytest.approx(plain[50:], rel=1e-5)
    assert wider[:50] != pytest.approx(plain[:50])


@given(st.integers(0, 1000))
def test_a_subproblem_has_the_scales_of_the_full_problem(seed):
    _, counts, own = example(seed)
    prior = Prior(BLOCKS, counts, Hyperparameters(count_prior=1.5, name_prior=2))
    hinted, held = Hinted(np.array([1, 5, 9]), np.array([5, 20])), np.flatnonzero(own.documents)
    part = ColumnCounts(own.documents[held], own.squares[held], own.n_rows)
    expected = prior.scales(hinted, 4, own)[held]
    assert prior.scales(hinted, 4, part, held) == pytest.approx(expected, rel=1e-5)


def test_a_listed_name_is_one_document(make_data, monkeypatch):
    seen, fitter = [], pipeline.fitter_for
    monkeypatch.setattr(pipeline, "fitter_for", lambda own: seen.append(own) or fitter(own))
    texts, labels = make_data(count=12)
    TextClassifier(names=["billing", "delivery", "login"]).fit(texts, labels)
    expected = np.unique(labels, return_counts=True)[1] + 1
    assert (seen[-1].targets.T @ seen[-1].rows.weights).tolist() == expected.tolist()
