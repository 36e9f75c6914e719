"""Ordered labels and scores: their maths, their reading, their refusals and the regressor."""

import numpy as np
import pytest
from scipy import special, stats
from sklearn import metrics
from sklearn.base import clone, is_regressor
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV

from tests.cli.conftest import Textfst
from textfst import InputError, TextClassifier, TextFSTWarning, TextRegressor, audit, evaluate
from textfst.inputs.scales import read_values
from textfst.metrics.scales import score_scale
from textfst.tasks import Ordinal

pytestmark = pytest.mark.filterwarnings("ignore::textfst.TextFSTWarning")
WORDS = {"awful": -2, "poor": -1, "fair": 0, "good": 1, "superb": 2}
FIXED = {"features": "words", "opening": 0, "idf_power": 1, "count_prior": 0, "n_jobs": 1}
FIXED |= {"gamma": 1e-4, "l2": 0.05, "df": 30, "skew": 1}


def reviews(count, seed=0):
    """Texts of three judgements and some filler, and their noisy total."""
    random = np.random.default_rng(seed)
    words = random.choice([*WORDS], (count, 3))
    texts = [" ".join([*own, *(f"w{k}" for k in random.integers(0, 40, 5))]) for own in words]
    return texts, np.vectorize(WORDS.get)(words).sum(axis=1) + random.normal(0, 1, count)


def table(path, cells, separator=","):
    rows = zip(reviews(len(cells))[0], cells, strict=True)
    path.write_text("\n".join(separator.join(map(str, row)) for row in [("text", "label"), *rows]))
    return path


def test_crossing_outputs_still_give_probabilities_and_the_median():
    task, logits = Ordinal(values=(1, 2, 5, 9)), special.logit([[0.6, 0.7, 0.1], [0.9, 0.55, 0.52]])
    probabilities = task.probabilities(logits, 0)
    assert probabilities == pytest.approx(np.array([[0.3, 0.1, 0.5, 0.1], [0.1, 0.35, 0.03, 0.52]]))
    assert task.answer(probabilities).tolist() == [5, 9]
    assert task.numbers(probabilities)["value"][0] == pytest.approx(3.9)
    assert task.answer(np.array([[0.4, 0.25, 0.2, 0.15]])).tolist() == [2]


def test_measures_are_those_of_other_libraries():
    truth, answers = np.sort(np.random.default_rng(0).integers(0, 5, (2, 60)), axis=0) * 1.0
    levels, scores = (score_scale(truth, answers, own) for own in (None, np.array([[1, 3]])))
    kappa = metrics.cohen_kappa_score(truth, answers, weights="quadratic")
    assert (levels["kappa"], levels["baseline_measures"]["kappa"]) == (pytest.approx(kappa), 0)
    assert levels["mae"] == pytest.approx(metrics.mean_absolute_error(truth, answers))
    assert scores["rmse"] == pytest.approx(metrics.root_mean_squared_error(truth, answers))
    assert scores["baseline"] == scores["baseline_measures"]["rmse"] == pytest.approx(truth.std())
    assert scores["correlation"] == pytest.approx(stats.pearsonr(truth, answers)[0])
    assert scores["interval_coverage"] == np.isin(truth, [1, 2, 3]).mean()


@pytest.mark.parametrize(
    "shape",
    [
        lambda y: y,
        lambda y: (y / 2).round(),
        lambda y: np.maximum(y - 2, 0),
        lambda y: special.expit(2 * y - 6),
        lambda y: np.exp(y / 3) * 1e6,
    ],
    ids=["even", "few values", "mostly zero", "probabilities", "long tail"],
)
def test_scores_of_any_shape_are_learnt_and_covered(shape):
    (texts, scores), (new, truth) = reviews(1000), reviews(1000, 1)
    model = TextRegressor(**FIXED).fit(texts, shape(scores))
    found = evaluate(model, new, shape(truth)).scores
    assert found["rmse"] < 0.7 * found["baseline_measures"]["rmse"]
    assert 0.87 < found["interval_coverage"] < 0.95
    low, high = model.predict_interval(new).T
    assert ((low <= model.predict(new)) & (model.predict(new) <= high)).all()


def test_the_regressor_is_an_estimator():
    (texts, scores), model = reviews(90), TextRegressor(**FIXED)
    assert is_regressor(model)
    search = GridSearchCV(model, {"gamma": [1e3, 1e-4]}, cv=2).fit(texts, scores)
    best = search.best_estimator_
    assert search.best_params_ == {"gamma": 1e-4}
    assert best.score(texts, scores) == metrics.r2_score(scores, best.predict(texts))
    assert clone(best).get_params() == best.get_params()
    assert TextRegressor(**best.settings_).get_params()["gamma"] == 1e-4
    with pytest.raises(NotFittedError, match="TextRegressor"):
        clone(best).predict(texts)


def test_a_level_may_have_no_example_and_a_number_may_be_new():
    texts, scores = reviews(120)
    order = ["worst", "bad", "middling", "good", "best"]
    model = TextClassifier(order=order, **FIXED).fit(texts, np.where(scores > 0, "Good", "bad"))
    assert model.classes_.tolist() == order
    assert model.predict(["awful poor awful", "superb good good"]).tolist() == ["bad", "good"]
    stars = TextClassifier(task="ordinal", **FIXED).fit(texts, np.where(scores > 0, 10, 9))
    found = evaluate(stars, ["superb good superb"], ["12"]).to_json()
    assert (found["mae"], found["labels"]) == (2, ["9", "10", "12"])


def test_many_levels_with_no_example():
    texts, scores = reviews(60)
    model = TextClassifier(order=range(20), **FIXED).fit(texts, (scores > 0) * 1)
    assert model.predict(["awful poor awful", "superb good good"]).tolist() == [0, 1]


def test_retraining_may_change_the_task():
    texts, scores = reviews(60)
    plain = TextClassifier(name_prior=2, **FIXED).fit(texts, np.where(scores > 0, "5", "10"))
    ordered = TextClassifier.like(plain, order=[5, 10]).fit(texts, np.where(scores > 0, 10, 5))
    assert "kappa" in ordered.estimate_
    assert "rmse" in TextClassifier.like(ordered, task="regression").fit(texts, scores).estimate_


def test_groups_dates_weights_and_unlabelled_texts():
    (texts, scores), model = reviews(150), TextRegressor(**FIXED)
    assert model.fit(texts, scores, groups=np.arange(150) % 9).estimate_["split"] == "groups"
    assert model.fit(texts, scores, dates=range(150)).estimate_["split"] == "newest"
    assert model.fit(texts, scores, scores > 0).predict(texts).min() > 0
    assert model.fit(texts, scores, unlabelled=reviews(200, 2)[0]).score(*reviews(200, 1)) > 0.6


def test_a_placeholder_is_pointed_out():
    texts, scores = reviews(40)
    with pytest.warns(TextFSTWarning, match="-999 is far from all others"):
        TextRegressor(**FIXED).fit(texts, [-999, -999, *scores[2:]])
    with pytest.warns(TextFSTWarning, match="99 is far from all others"):
        TextClassifier(task="ordinal", **FIXED).fit(texts, [1, 2, 3, 4, 99] * 8)


def test_numbers_are_read_as_people_write_them():
    cells = ["4,5", "\N{MINUS SIGN}0,25", "1.234,5", "1,234.5", "1,234,567", "3,142", "1e-3", True]
    assert read_values(cells, None).tolist() == [
        4.5,
        -0.25,
        1234.5,
        1234.5,
        1234567,
        3.142,
        1e-3,
        1,
    ]


def test_a_point_among_decimal_commas_may_mark_thousands():
    with pytest.raises(InputError, match=r"index 1 has '1\.200'"):
        read_values(["4,5", "1.200"], None)
    assert read_values(["4.5", "1.200"], None).tolist() == [4.5, 1.2]


@pytest.mark.parametrize("bad", ["high", "inf", np.inf, np.nan, None, [1, 2], "1_0", "1,200"])
def test_what_is_no_score_is_refused_with_its_place(bad):
    with pytest.raises(InputError, match="index 2 has"):
        TextRegressor().fit(["a", "b", "c"], [950, 2, bad])


@pytest.mark.parametrize(
    "option",
    [{"names": [1]}, {"keywords": {1: ["a"]}}, {"preset": "paper"}, {"optimize": "macro"}],
)
def test_options_of_plain_labels_are_refused(option):
    with pytest.raises(InputError, match="ordered labels does not support"):
        TextClassifier(task="ordinal", **option).fit(["a", "b"], [1, 2])


def test_other_refusals():
    with pytest.raises(InputError, match="each once"):
        TextClassifier(order="low,high,Low").fit(["a", "b"], ["low", "high"])
    with pytest.raises(InputError, match="support relabel"):
        TextClassifier(task="ordinal").fit(["a", "b"], [1, 2], relabel={1: 2})
    with pytest.raises(InputError, match="support audit"):
        audit(*reviews(30), model=TextRegressor())
    for task in (None, "ordinal"):
        with pytest.raises(InputError, match="--task regression"):
            TextClassifier(task=task).fit(*reviews(120))


@pytest.mark.parametrize(
    ("cells", "advice"),
    [
        ([1, 2, 3, 4, 5] * 6, "--task ordinal."),
        (["High", "low", "medium"] * 10, "--task ordinal --order low,medium,High."),
        ([f"{k / 8 + 1}" for k in range(15)] * 3, "--task regression"),
        ([f"{k % 3 + 1},{k % 5 + 1}" for k in range(30)], "--task regression"),
        ([*range(15)] * 2, None),
        (["red", "green", "high"] * 10, None),
    ],
)
def test_the_option_is_named_where_labels_look_ordered(cells, advice, tmp_path):
    data = table(tmp_path / "data.csv", cells, ";")
    trained = Textfst()("train", data, "-o", tmp_path / "m.fst", "--time-limit=0.1").stderr
    for said in (trained, Textfst()("inspect", data).stdout):
        assert advice in said if advice else "--task" not in said
    assert advice != "--task regression" or "--encoder" not in trained


def test_the_command_names_a_bad_row(tmp_path):
    def error(cells, *options):
        data = table(tmp_path / "data.csv", cells)
        return Textfst().error("train", data, "-o", tmp_path / "m.fst", *options)

    assert "line 4 has 'mid'" in error(["low", "high", "mid"], "--order=low,high")
    assert "line 4 has 'inf'" in error([1, "", "inf"], "--task=regression")


def test_training_retraining_and_comparing_with_decimal_commas(tmp_path):
    textfst, old, new = Textfst(), tmp_path / "old.fst", tmp_path / "new.fst"
    cells = [f"{score:.2f}".replace(".", ",") for score in reviews(120)[1]]
    data = table(tmp_path / "data.csv", cells, ";")
    fixed = (f"--{k.replace('_', '-')}={v}" for k, v in FIXED.items() if k != "n_jobs")
    summary = textfst.json("train", data, "--task=regression", "-o", old, "--folds=2", *fixed)
    assert summary["labels"] == []
    assert (
        summary["cross_validation"]["mean"]["rmse"]
        < summary["estimate"]["baseline_measures"]["rmse"]
    )
    options = "--like", old, "--gamma=1000", "--report", tmp_path / "trained"
    assert "Always the mean" in textfst("train", data, "-o", new, *options).stdout
    figures = textfst.json("evaluate", new, old, data, "--report", tmp_path / "compared")
    [gap], (first, second) = figures["differences"], figures["results"]
    assert gap["difference"] == pytest.approx(second["rmse"] - first["rmse"])
    assert gap["verdict"] == "better"
    assert textfst.run("evaluate", old, new, data, "--fail-if-worse").exit_code == 3
