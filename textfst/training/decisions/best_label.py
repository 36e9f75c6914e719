"""Refining probabilities, so that the best label's is its chance of being right."""

from itertools import product

import numpy as np
from scipy import optimize, special

from textfst.inputs.labels import Labels
from textfst.training.decisions.calibration import Calibration, log_ranks
from textfst.training.decisions.out_of_fold import OutOfFoldScores

# The grid for label noise: factors on the slope, and shares of noise. Finer grids take longer.
_SHARPENINGS = tuple((1.05 ** np.arange(-4, 13)).tolist())
_NOISES = (0.0, 0.001, 0.002, 0.004, 0.007, 0.01, 0.015, 0.02, 0.03, 0.04, 0.06, 0.08, 0.12)
_SHARPENING_PRECISION = 25.0  # Holds the factor near 1 until many documents say otherwise.

# With at least this many labels, and at most this many examples of each, probits halve the
# calibration error. Elsewhere they gain little, and a softmax is quicker to predict with.
_MANY_LABELS, _FEW_EXAMPLES = 10, 50
# The prior on the probit's factor and shift. A third is the usual ratio to the softmax's slope.
_PROBIT_CENTRE, _PROBIT_PRECISION = np.array([1 / 3, 0.0]), np.array([10.0, 0.3])
_PROBIT_DOCUMENTS = 3000  # Enough for two numbers.


def refine(
    calibration: Calibration, out_of_fold: OutOfFoldScores, labels: Labels, shortlisted: bool
) -> Calibration:
    if not len(out_of_fold.scores):
        return calibration
    if labels.multilabel:
        return _fit_rank_penalty(calibration, out_of_fold) if shortlisted else calibration
    if len(labels.classes) >= _MANY_LABELS and np.median(labels.counts) <= _FEW_EXAMPLES:
        return _fit_probit(calibration, out_of_fold)
    return _fit_label_noise(calibration, out_of_fold, labels)


def _fit_rank_penalty(calibration: Calibration, out_of_fold: OutOfFoldScores) -> Calibration:
    """Lower each label's logit by a multiple of the log of its rank.

    A document has a few labels however many seem to fit it. So among thousands, a label's rank
    says as much as its score.
    """
    logits, right = calibration.logits(out_of_fold), out_of_fold.right.ravel()
    terms = np.array([logits, np.ones_like(logits), -log_ranks(logits)]).reshape(3, -1)
    weights, unchanged = np.repeat(out_of_fold.weights, logits.shape[1]), np.array([1.0, 0, 0])

    def loss(point: np.ndarray) -> tuple[float, np.ndarray]:
        new, away = point @ terms, point - unchanged
        misfit = weights @ (np.logaddexp(0, new) - right * new)
        return misfit + away @ away / 2, terms @ (weights * (special.expit(new) - right)) + away

    bounds = [(0.05, None), (None, None), (0, None)]  # These keep the labels in their order.
    factor, shift, penalty = optimize.minimize(loss, unchanged, jac=True, bounds=bounds).x.round(3)
    return calibration.stretched(factor, shift)._replace(rank_penalty=float(penalty))


def _fit_probit(calibration: Calibration, out_of_fold: OutOfFoldScores) -> Calibration:
    """Give each label the normal cdf of its score, and divide by their sum.

    From a few examples a high score proves little, but a low one still rules a label out. A
    softmax has one slope for both, and is too sure of high scores or too unsure of middling ones.
    """
    count = len(out_of_fold.scores)
    sample = out_of_fold.take(np.arange(0, count, 1 + count // _PROBIT_DOCUMENTS))
    rows = np.arange(len(sample.scores))
    best = calibration.logits(sample).argmax(axis=1)

    def at(point: np.ndarray) -> Calibration:
        return calibration.stretched(abs(point[0]), point[1])._replace(probit=True)

    def loss(point: np.ndarray) -> float:
        """Half for the true label's probability, and half for the best label's."""
        p = at(point).probabilities(sample)
        true = np.where(sample.right.any(axis=1), (p * sample.right).sum(axis=1), 1 - p.sum(axis=1))
        top = np.where(sample.right[rows, best], p[rows, best], 1 - p[rows, best])
        misfit = -sample.weights @ np.log(np.maximum([true, top], 1e-6)).mean(axis=0)
        return float(misfit + _PROBIT_PRECISION @ np.square(point - _PROBIT_CENTRE) / 2)

    simplex = _PROBIT_CENTRE + np.array([[0, 0], [0.1, 0], [0, -0.5]])
    options = {"initial_simplex": simplex, "xatol": 0.01, "fatol": 0.05}
    return at(optimize.minimize(loss, _PROBIT_CENTRE, method="Nelder-Mead", options=options).x)


def _fit_label_noise(
    calibration: Calibration, out_of_fold: OutOfFoldScores, labels: Labels
) -> Calibration:
    """Allow for documents that are mislabelled, however high their score.

    A softmax could only do so by lowering all its probabilities. Instead a share of probability is
    spread evenly over the labels, and the softmax is sharpened.
    """
    scores, right = calibration.logits(out_of_fold), out_of_fold.right
    if labels.binary:
        scores, right = np.hstack([np.zeros_like(scores), scores]), np.hstack([~right, right])
    right = right[np.arange(len(right)), scores.argmax(axis=1)]

    def best_probabilities(factor: float) -> np.ndarray:
        best = calibration.stretched(factor).probabilities(out_of_fold).max(axis=1)
        return np.maximum(best, 1 - best) if labels.binary else best

    tops = {factor: best_probabilities(factor) for factor in _SHARPENINGS}

    def loss(factor: float, label_noise: float) -> float:
        top = (1 - label_noise) * tops[factor] + label_noise / len(labels.classes)
        prior = _SHARPENING_PRECISION * np.log(factor) ** 2 / 2
        return float(prior - out_of_fold.weights @ np.log(np.where(right, top, 1 - top) + 1e-12))

    factor, label_noise = min(product(_SHARPENINGS, _NOISES), key=lambda point: loss(*point))
    return calibration.stretched(factor)._replace(label_noise=label_noise)
