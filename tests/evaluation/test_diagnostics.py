import numpy as np
import pytest
from sklearn import calibration, metrics

from textfst.evaluation.diagnostics import diagnose
from textfst.evaluation.scores import evaluate

RANDOM = np.random.default_rng(0)
PROBABILITIES = RANDOM.beta(0.5, 0.7, (300, 3))
TRUTH = RANDOM.random((300, 3)) < PROBABILITIES


@pytest.fixture
def found(scripted):
    evaluation = evaluate(scripted(PROBABILITIES, multilabel=True), map(str, range(300)), TRUTH)
    return diagnose(evaluation, ["1"], mistakes=5)


def test_curves_agree_with_scikit_learn(found):
    for curve, columns in ((found.pooled_curve, slice(None)), (found.curves["1"], 1)):
        truth, probabilities = TRUTH[:, columns].ravel(), PROBABILITIES[:, columns].ravel()
        for threshold, *point in list(zip(*curve, strict=True))[::25]:
            expected = metrics.precision_recall_fscore_support(
                truth, probabilities >= threshold, average="binary"
            )
            assert point == pytest.approx(expected[:2])


def test_calibration_agrees_with_scikit_learn(found):
    right, given = calibration.calibration_curve(TRUTH.ravel(), PROBABILITIES.ravel(), n_bins=10)
    assert [each.right / each.predictions for each in found.calibration] == pytest.approx(right)
    assert [each.probability for each in found.calibration] == pytest.approx(given)


def test_mistakes_are_the_most_confident_of_all_batches_and_one_a_document(found):
    given = np.where(TRUTH, 0, PROBABILITIES).max(axis=1)
    denied = np.where(TRUTH, PROBABILITIES, 1).min(axis=1)
    assert [each.document for each in found.wrongly_given] == np.argsort(-given)[:5].tolist()
    assert [each.probability for each in found.wrongly_denied] == np.sort(denied)[:5].tolist()
