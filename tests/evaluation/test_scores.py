import json

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats
from sklearn import metrics

from textfst.errors import InputError
from textfst.evaluation.comparison import Comparison, Result
from textfst.evaluation.scores import evaluate
from textfst.metrics.ranking import score_rankings


@pytest.fixture
def answering(scripted):
    return lambda answers, classes: scripted(np.array(answers)[:, None] == classes, classes)


@pytest.fixture
def scored(answering):
    def score(truth, answers, classes=(0, 1, 2)):
        return evaluate(answering(answers, classes), map(str, range(len(truth))), truth)

    return score


def noisy(truth, share, seed):
    random = np.random.default_rng(seed)
    return np.where(random.random(len(truth)) < share, random.integers(3, size=len(truth)), truth)


TRUTH = np.random.default_rng(0).choice(3, 400, p=[0.6, 0.3, 0.1])
ANSWERS = noisy(TRUTH, 0.3, seed=1)


def test_scores_and_confusions_agree_with_scikit_learn(scored):
    evaluation = scored(TRUTH, ANSWERS)
    figures = json.loads(json.dumps(evaluation.to_json()))
    assert figures["accuracy"] == pytest.approx(metrics.accuracy_score(TRUTH, ANSWERS))
    assert figures["macro"]["f1"] == pytest.approx(
        metrics.f1_score(TRUTH, ANSWERS, average="macro")
    )
    matrix = metrics.confusion_matrix(TRUTH, ANSWERS) * (1 - np.eye(3))
    counts = [confusion["documents"] for confusion in figures["confusions"]]
    assert counts == sorted(matrix[matrix > 0], reverse=True)
    for actual, predicted, documents in evaluation.confusions:
        assert matrix[int(actual), int(predicted)] == documents


def test_a_label_the_model_never_saw_is_missed_and_named(scored):
    figures = scored(["a", "b", "new"], ["a", "b", "a"], classes=["a", "b"]).to_json()
    assert figures["unseen_labels"] == ["new"]
    missed = {"precision": 0, "recall": 0, "f1": 0, "support": 1}
    assert figures["labels"]["new"] == {**missed, "average_precision": pytest.approx(1 / 3)}
    assert figures["micro"]["recall"] == pytest.approx(2 / 3)


def test_lists_of_labels_are_scored_as_multilabel(scored):
    figures = scored([["a", "b"], [], ["b", "b"]], ["a", "a", "b"], classes=["a", "b"]).to_json()
    assert figures["micro"] == pytest.approx({"precision": 2 / 3, "recall": 2 / 3, "f1": 2 / 3})
    assert "accuracy" not in figures


def test_pandas_columns_are_read_by_position(answering):
    table = pd.DataFrame({"text": ["0", "1"], "label": [2, 1]}, index=[7, 3])
    assert evaluate(answering([2, 1], [1, 2]), table.text, table.label).accuracy == 1


@pytest.mark.parametrize(
    ("texts", "labels", "message"),
    [("01", [0, 1], "not one string"), (["0"], [0, 1], "2 labels"), ([], [], "no documents")],
)
def test_unusable_arguments_are_refused(answering, texts, labels, message):
    with pytest.raises(InputError, match=message):
        evaluate(answering([0, 1], [0, 1]), texts, labels)


def scipy_interval(values):
    found = stats.bootstrap((values,), np.mean, method="percentile", random_state=0)
    return pytest.approx(tuple(found.confidence_interval), abs=0.008)


def test_the_interval_agrees_with_scipy(scored):
    right = np.equal(TRUTH, ANSWERS)
    assert tuple(scored(TRUTH, ANSWERS).intervals["micro"]["f1"]) == scipy_interval(right)


def test_differences_are_paired_and_stay_within_one_data_file(scored):
    worse = noisy(ANSWERS, 0.08, seed=2)
    comparison = Comparison(
        [
            Result("first", "march", scored(TRUTH, ANSWERS), range(400)),
            Result("worse", "march", scored(TRUTH, worse), range(400)),
            Result("same", "march", scored(TRUTH, ANSWERS), range(400)),
            Result("first", "april", scored(TRUTH[:50], ANSWERS[:50]), range(50)),
        ]
    )
    of_worse, of_same = comparison.to_json()["differences"]
    gaps = np.equal(TRUTH, worse) * 1.0 - np.equal(TRUTH, ANSWERS)
    assert of_worse["micro"]["f1"] == pytest.approx(gaps.mean())
    assert tuple(of_worse["micro"]["interval"]) == scipy_interval(gaps)
    interval = pytest.approx([-0.007, 0.007], abs=1e-3)
    assert of_same["macro"] == {"f1": 0, "interval": interval, "verdict": "within noise"}
    assert of_worse["verdict"] == "worse"
    assert (of_worse["fixed"]["count"], of_worse["broken"]["count"]) == (
        sum(gaps > 0),
        sum(gaps < 0),
    )


def test_a_macro_interval_holds_its_score_although_rare_labels_drop_out_of_resamples(scored):
    truth = [label for label in range(40) for _ in range(20)] + list(range(40, 140))
    evaluation = scored(truth, [min(label, 39) for label in truth], classes=range(140))
    low, high = evaluation.intervals["macro"]["f1"]
    assert low < evaluation.scores["macro"]["f1"] < high


def test_precision_and_ndcg_at_k():
    truth = sparse.csr_array([[True, False, True, False], [False, False, False, False]])
    found = score_rankings(truth, np.array([[1, 2, 0], [0, 1, 2]]))
    assert found["precision"] == pytest.approx({"1": 0, "3": 1 / 3})
    assert found["ndcg"]["3"] == pytest.approx((1 / np.log2(3) + 0.5) / (1 + 1 / np.log2(3)) / 2)
