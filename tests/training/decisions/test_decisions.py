import numpy as np
import pytest
from scipy import sparse, special
from sklearn.metrics import brier_score_loss, f1_score

from textfst.inputs.label_shapes import encode_labels
from textfst.training.auto.pruning import round_weights
from textfst.training.decisions.calibration import calibrate, refine
from textfst.training.decisions.out_of_fold import BestScoresCollector
from textfst.training.decisions.thresholds import tune_thresholds
from textfst.training.validation.folds import sample_rows


def best_scores(scores, labels):
    builder = BestScoresCollector(labels.targets, most_labels=1)
    for start in range(0, scores.shape[1], 7):
        part = scores[:, start : start + 7].astype(np.float32)
        builder.add(range(start, start + part.shape[1]), part)
    return builder.finish()


def draw(probabilities, random):
    return (probabilities.cumsum(axis=1) < random.random((len(probabilities), 1))).sum(axis=1)


def test_each_documents_best_scores_are_kept():
    random = np.random.default_rng(0)
    scores, truth = random.normal(size=(300, 200)), random.random((300, 200)) < 0.05
    kept = best_scores(scores, encode_labels(truth))
    best = np.argsort(-scores, axis=1)[:, : kept.outputs.shape[1]]
    assert np.array_equal(kept.outputs, best)
    assert np.array_equal(kept.right, np.take_along_axis(truth, best, axis=1))


def test_calibration_recovers_a_known_slope_and_shift():
    random = np.random.default_rng(0)
    scores = random.normal(size=(20_000, 1))
    y = random.random(len(scores)) < special.expit(0.7 * scores[:, 0] - 1)
    labels = encode_labels(y)
    kept = best_scores(scores, labels)
    found = calibrate(kept, labels)
    assert (found.slope, found.offsets[0]) == pytest.approx((0.7, -1), abs=0.05)
    brier = brier_score_loss(y, found.probabilities(kept)[:, 0])
    assert found.squared_errors(kept)[0] / len(y) == pytest.approx(brier)


@pytest.mark.parametrize("noise", [0, 0.04])
def test_calibration_recovers_a_known_share_of_arbitrary_labels(noise):
    random = np.random.default_rng(0)
    scores = random.normal(size=(20_000, 5)) * 2
    labels = encode_labels(draw((1 - noise) * special.softmax(3 * scores, 1) + noise / 5, random))
    kept = best_scores(scores, labels)
    found = refine(calibrate(kept, labels), kept, labels, shortlisted=False)
    assert found.label_smoothing == pytest.approx(noise, abs=0.011)
    assert found.slope == pytest.approx(3, rel=0.15)


def test_each_average_gets_the_thresholds_that_suit_it():
    random = np.random.default_rng(0)
    scores = random.normal(size=(20_000, 10)) * 1.5 + np.linspace(0, -6, 10)
    truth = random.random(scores.shape) < special.expit(scores)
    labels = encode_labels(truth)
    kept = best_scores(scores, labels)
    f1 = {}
    for asked in ("micro", "macro"):
        cuts = tune_thresholds(kept, special.expit(kept.scores), labels, asked)
        for average in ("micro", "macro"):
            f1[asked, average] = f1_score(truth, special.expit(scores) >= cuts, average=average)
    assert f1["micro", "micro"] > f1["macro", "micro"]
    assert (
        f1["macro", "macro"] > f1["micro", "macro"] > f1_score(truth, scores > 0, average="macro")
    )


def test_macro_favours_the_rarer_of_two_labels():
    random = np.random.default_rng(0)
    scores = random.normal(size=(5000, 1)) - 3
    labels = encode_labels(random.random(5000) < special.expit(scores[:, 0]))
    kept = best_scores(scores, labels)
    common, rare = tune_thresholds(kept, special.expit(kept.scores), labels, "macro")
    assert rare < common / 2


def test_calibration_counts_the_labels_that_were_not_kept():
    random = np.random.default_rng(0)
    scores = random.normal(size=(4000, 400)) * 0.6
    exact = special.softmax(3 * scores, axis=1)
    labels = encode_labels(draw(exact, random))
    kept = best_scores(scores, labels)
    found = calibrate(kept, labels)
    assert found.slope == pytest.approx(3, rel=0.05)
    assert found.probabilities(kept)[:, 0].mean() == pytest.approx(exact.max(1).mean(), abs=0.015)


def test_a_sample_keeps_proportions_and_rare_labels():
    labels = np.repeat([0, 1, 2], [9000, 998, 2])
    rows = sample_rows(sparse.csr_array(encode_labels(labels).matrix), 100, seed=0)
    assert np.bincount(labels[rows]) == pytest.approx([89, 10, 1], abs=1)
    assert 2 in labels[rows]


def test_rounding_keeps_weights_within_a_sixteenth():
    weights = np.random.default_rng(0).standard_cauchy(1000)
    assert round_weights(weights) == pytest.approx(weights, rel=1 / 16)
    assert len(np.unique(round_weights(weights))) < 300
