import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.metrics import f1_score, mutual_info_score

from textfst.errors import InputError
from textfst.glm.fst_classifier import FSTClassifier
from textfst.glm.objective import Setting
from textfst.training import paper
from textfst.training.paper import Split, fit_splits, paper_grid

both_solvers = pytest.mark.parametrize("solver", ["em", "newton"])
TRAIN, VALIDATION, TEST = np.split(np.random.default_rng(0).permutation(400), [200, 300])
BOTH = np.append(TRAIN, VALIDATION)
GRID = paper_grid(df=8, skew=1)


def corpus(words=130):
    rng = np.random.default_rng(1)
    X = rng.random((400, words)) < np.geomspace(0.4, 0.01, words)
    Y = X[:, :6] @ rng.normal(size=(6, 3)) * 3 + rng.logistic(size=(400, 3)) > 1
    return X, Y


def fit(X, Y, grid=GRID, validation=VALIDATION, **options):
    X, Y = sparse.csr_array(X, dtype=np.float32), sparse.csr_array(Y)
    [[fits]] = fit_splits(X, Y, [Split(TRAIN, np.array(validation, int))], [grid], **options)
    return fits


def assert_same(fits, others):
    for one, other in zip(fits, others, strict=True):
        assert (one.setting, one.intercept) == (other.setting, other.intercept)
        assert_array_equal(one.columns, other.columns)
        assert_array_equal(one.coef, other.coef)


def test_a_fixed_value_replaces_its_axis():
    assert len(set(paper_grid())) == 125
    assert paper_grid(3, 0.7, 0, 0.5) == [Setting(3, 0.7, 0, 0.5)]
    assert [s.gamma for s in paper_grid(df=30, skew=1)] == [0.01, 0.05, 0.1, 1, 2]


@pytest.mark.parametrize("shared_words", [False, True])
def test_matches_the_procedure_done_by_hand(monkeypatch, shared_words):
    monkeypatch.setattr(paper, "WORDS", 5)
    X, Y = corpus(words=12)
    grid = paper_grid(df=5, gamma=1)

    def by_hand(rows, topic, setting):
        topics = Y.T if shared_words else [Y[:, topic]]
        gains = [sum(mutual_info_score(x[rows], y[rows]) for y in topics) for x in X.T]
        words = np.sort(np.argsort(gains)[-5:])
        model = FSTClassifier(setting.df, setting.skew, setting.gamma, solver="em", tol=0.005)
        return words, model.fit(X[rows][:, words], Y[rows, topic])

    for topic, found in enumerate(fit(X, Y, grid, shared_words=shared_words)):
        f1 = {}
        for setting in grid:
            words, model = by_hand(TRAIN, topic, setting)
            f1[setting] = f1_score(Y[VALIDATION, topic], model.predict(X[VALIDATION][:, words]))
        assert f1[found.setting] == pytest.approx(max(f1.values()))
        words, model = by_hand(BOTH, topic, found.setting)
        assert_array_equal(found.columns, words)
        assert_allclose(found.coef, model.coef_[0], atol=1e-6)
        assert_array_equal(found.predict(X), model.predict(X[:, words]))


def test_merging_rows_tells_every_word_apart():
    X = np.tile(np.eye(100, dtype=bool), (4, 1))
    y = np.tile(np.arange(100) % 3 == 0, 4)
    [found] = fit(X, y[:, None], [Setting(8, 1, 0.1)], solver="newton")
    expected = FSTClassifier().fit(X[BOTH], y[BOTH])
    assert_allclose(found.coef, expected.coef_[0, found.columns], atol=1e-2)


@pytest.mark.parametrize("shared_words", [False, True])
def test_other_rows_have_no_effect(shared_words):
    X, Y = corpus()
    before = fit(X, Y, shared_words=shared_words)
    X[TEST], Y[TEST] = ~X[TEST], ~Y[TEST]
    assert_same(before, fit(X, Y, shared_words=shared_words))
    assert {len(found.columns) for found in before} == {100}


@both_solvers
def test_results_do_not_depend_on_n_jobs(solver):
    assert_same(*(fit(*corpus(), solver=solver, n_jobs=n_jobs) for n_jobs in (1, 3)))


def test_tasks_survive_the_journey_to_a_cluster(monkeypatch):
    def remote(function, shared, tasks, n_jobs):
        function, shared, tasks = pickle.loads(pickle.dumps((function, shared, tasks)))
        return (function(shared, task) for task in tasks)

    local = fit(*corpus())
    monkeypatch.setattr(paper, "run_tasks", remote)
    assert_same(local, fit(*corpus()))


@both_solvers
def test_topics_that_validation_cannot_judge_get_the_plain_setting(solver):
    X, Y = corpus(words=20)
    rare = np.zeros((400, 4), bool)
    rare[TRAIN[0], 0] = rare[VALIDATION[0], 1] = rare[:, 3] = True
    fits = fit(X, rare, paper_grid(gamma=0.1), solver=solver)
    fits += fit(X, Y, paper_grid(), validation=[], solver=solver)
    assert {found.setting for found in fits} == {Setting(8, 1, 0.1)}
    assert all(np.isfinite([*found.coef, found.intercept]).all() for found in fits)
    assert not fits[2].predict(X).any()
    assert fits[3].predict(X).all()


@both_solvers
@pytest.mark.parametrize("words", [0, 3])
def test_documents_without_words_get_the_base_rate(solver, words):
    _, Y = corpus()
    found = fit(np.zeros((400, words)), Y, solver=solver)[0]
    assert len(found.columns) == 0
    assert found.setting.link.cdf(found.intercept) == pytest.approx(Y[BOTH, 0].mean(), abs=0.01)


def test_progress_counts_topics():
    steps = []
    fit(*corpus(words=8), progress=lambda stage, done, total: steps.append((done, total)))
    assert steps == [(0, 3), (1, 3), (2, 3), (3, 3)]


def test_unknown_solver():
    with pytest.raises(InputError, match="solver"):
        fit(*corpus(), solver="sgd")
