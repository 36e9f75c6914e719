import doctest
import sys
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.datasets import make_classification, make_multilabel_classification
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from textfst.errors import InputError
from textfst.glm.fst_classifier import FSTClassifier
from textfst.glm.link import SkewT
from textfst.glm.solvers.em import MAX_FEATURES

both_solvers = pytest.mark.parametrize("solver", ["newton", "em"])
X2, Y2 = make_classification(150, 8, random_state=0)
X3, Y3 = make_classification(150, 8, n_informative=4, n_classes=3, random_state=0)
XM, YM = make_multilabel_classification(150, 12, n_classes=4, random_state=0)


@parametrize_with_checks([FSTClassifier(), FSTClassifier(solver="em")])
def test_estimator_checks(estimator, check):
    check(estimator)


def test_grid_search_over_a_pipeline_rejects_a_crushing_prior():
    grid = {"fstclassifier__gamma": [1e6, 1], "fstclassifier__skew": [1, 2]}
    search = GridSearchCV(make_pipeline(StandardScaler(), FSTClassifier()), grid, cv=3).fit(X2, Y2)
    assert search.best_params_["fstclassifier__gamma"] == 1
    assert search.best_score_ > 0.8


@pytest.mark.parametrize("skew", [0.2, 3])
def test_predictions_agree_under_skew(skew):
    binary = FSTClassifier(skew=skew).fit(X2, Y2)
    scores = (X2 @ binary.coef_.T + binary.intercept_)[:, 0]
    probability = binary.predict_proba(X2)
    assert_allclose(probability[:, 1], SkewT(8, skew).cdf(scores))
    assert_allclose(probability.sum(axis=1), 1)
    assert_array_equal(binary.predict(X2), probability[:, 1] > 0.5)
    assert_array_equal(binary.predict(X2), binary.decision_function(X2) > 0)
    assert ((scores > 0) != binary.predict(X2)).any()

    classes = FSTClassifier(skew=skew).fit(X3, Y3)
    assert_array_equal(classes.predict(X3), classes.predict_proba(X3).argmax(axis=1))
    labels = FSTClassifier(skew=skew).fit(XM, YM)
    assert_array_equal(labels.predict(XM), labels.predict_proba(XM) > 0.5)


@both_solvers
def test_each_label_is_its_own_binary_problem(solver):
    scales = np.random.default_rng(0).uniform(0, 2, (4, 12)).round()
    options = {"solver": solver, "class_weight": "balanced"}
    joint = FSTClassifier(prior_scale=scales, **options).fit(XM, sparse.csr_array(YM))
    for coef, y, scale in zip(joint.coef_, YM.T, scales, strict=True):
        assert_allclose(coef, FSTClassifier(prior_scale=scale, **options).fit(XM, y).coef_[0])
    assert not joint.coef_[scales == 0].any()


@both_solvers
def test_labels_that_never_or_always_occur(solver):
    Y = np.column_stack([Y2, np.zeros(150, int), np.ones(150, int)])
    model = FSTClassifier(solver=solver).fit(X2, Y)
    assert_array_equal(model.predict(X2)[:, 1:], Y[:, 1:])
    assert np.isfinite(model.intercept_).all()


@both_solvers
def test_class_weights_are_repeated_rows(solver):
    rows = np.repeat(np.arange(150), np.where(Y2, 3, 1))
    weighted = FSTClassifier(solver=solver, class_weight={0: 1, 1: 3}).fit(X2, Y2)
    repeated = FSTClassifier(solver=solver).fit(X2[rows], Y2[rows])
    assert_allclose(weighted.coef_, repeated.coef_, atol=1e-4)


@pytest.mark.parametrize("options", [{}, {"l2": 50.0}, {"solver": "em"}], ids=str)
def test_results_do_not_depend_on_n_jobs(options):
    one, three = (FSTClassifier(n_jobs=n, **options).fit(XM, YM) for n in (1, 3))
    assert_array_equal(one.coef_, three.coef_)
    assert_array_equal(one.intercept_, three.intercept_)


@pytest.mark.parametrize("options", [{}, {"l2": 50.0}, {"solver": "em"}], ids=str)
def test_input_is_left_as_it_was_even_if_unsorted(options):
    X = sparse.csr_array(X2)[:, [3, 1, 2, 0, 7, 6, 5, 4]]
    expected, indices = FSTClassifier(**options).fit(X.toarray(), Y2), X.indices.copy()
    assert_allclose(FSTClassifier(**options).fit(X, Y2).coef_, expected.coef_, atol=1e-4)
    assert_array_equal(X.indices, indices)


def test_warm_start_resumes_from_the_last_fit():
    model = FSTClassifier(gamma=1, warm_start=True).fit(XM, YM)
    cold = FSTClassifier(gamma=0.9).fit(XM, YM)
    model.set_params(gamma=0.9).fit(XM, YM)
    assert model.n_iter_.sum() < cold.n_iter_.sum()
    assert_allclose(model.coef_, cold.coef_, atol=1e-3)


@both_solvers
def test_only_stopping_at_max_iter_warns(solver):
    with pytest.warns(ConvergenceWarning, match="max_iter=1"):
        assert FSTClassifier(solver=solver, max_iter=1).fit(X2, Y2).n_iter_ == [1]
    with warnings.catch_warnings(action="error"):
        assert FSTClassifier(solver=solver).fit(X2, Y2).n_iter_ > 1


@both_solvers
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_separable_data_without_a_prior_stays_finite(solver):
    X = np.column_stack([Y2, Y2, np.ones(150), X2])
    model = FSTClassifier(gamma=0, solver=solver).fit(X, Y2)
    assert np.isfinite(model.coef_).all()
    assert model.score(X, Y2) == 1


@both_solvers
@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_predictors_unit_only_rescales_the_prior(solver, unit):
    plain = FSTClassifier(solver=solver).fit(X2[:, :4], Y2)
    scaled = FSTClassifier(solver=solver, gamma=0.1 * unit**2).fit(X2[:, :4] * unit, Y2)
    assert_allclose(
        scaled.predict_proba(X2[:, :4] * unit), plain.predict_proba(X2[:, :4]), atol=0.01
    )


def test_tiny_weights_only_rescale_the_prior():
    scaled = FSTClassifier(gamma=0.1e-18).fit(X2, Y2, sample_weight=np.full(150, 1e-9))
    assert_allclose(scaled.coef_, FSTClassifier().fit(X2, Y2).coef_, atol=1e-3)


def test_em_refuses_a_whole_vocabulary_and_names_the_other_solver():
    with pytest.raises(InputError, match="solver='newton'"):
        FSTClassifier(solver="em").fit(sparse.eye_array(4, MAX_FEATURES + 1), [0, 1, 0, 1])


@pytest.mark.parametrize(
    "option",
    [
        {"df": -1},
        {"skew": 0},
        {"gamma": -1},
        {"gamma": np.nan},
        {"l2": np.inf},
        {"solver": "lbfgs"},
        {"tol": -1},
        {"max_iter": 0},
        {"max_iter": 2.5},
        {"n_jobs": 0},
        {"accelerate": "yes"},
        {"prior_scale": [1, 2]},
        {"prior_scale": -1},
        {"prior_scale": "wide"},
        {"class_weight": {0: -1, 1: 1}},
        {"class_weight": "even"},
    ],
    ids=str,
)
def test_invalid_parameters_are_named(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        FSTClassifier(**option).fit(X2, Y2)


@pytest.mark.parametrize(
    ("X", "y", "weight", "message"),
    [
        (np.where(X2 > 2, np.nan, X2), Y2, None, "NaN"),
        (sparse.csr_array(np.where(X2 > 2, np.inf, X2)), Y2, None, "infinity"),
        (X2 * 1e200, Y2, None, "too large"),
        (X2, Y2[:-1], None, "inconsistent numbers"),
        (X2, np.zeros(150), None, "one class"),
        (X2, X2[:, 0], None, "continuous"),
        (X2, np.column_stack([Y3, Y3]), None, "shape"),
        (X2, Y2, np.ones(3), "sample_weight"),
        (X2, Y2, -np.ones(150), "sample_weight"),
        (X2, Y2, np.full(150, np.nan), "sample_weight"),
    ],
)
def test_invalid_data_is_explained(X, y, weight, message):
    with pytest.raises(ValueError, match=message):
        FSTClassifier().fit(X, y, sample_weight=weight)


def test_the_docstrings_examples_run():
    failed, tried = doctest.testmod(sys.modules[FSTClassifier.__module__])
    assert tried and not failed
