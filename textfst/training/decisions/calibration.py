"""Turning scores into probabilities that hold out of fold.

A label's calibrated score is ``slope * score + shift + tilt * log(its share of documents)``.
This is Platt scaling (Platt 1999), or temperature scaling where the labels exclude each other.
Three numbers serve all labels, so a rare label needs no examples of its own.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from textfst.inputs.labels import Labels
from textfst.training.decisions.out_of_fold import OutOfFoldScores

# For the slope, the shift, the tilt, and the term in a label's weight. The slope's centre takes a
# t(8) quantile to about the same logit. The tilt is held tightly, or one missed example of a rare
# label could make that label the default answer. By Bayes' rule, weighting a label adds the log of
# its weight to its logit, and the weighted fit has already done a part of that.
_PRIOR_CENTRE = np.array([1.7, 0.0, 0.0, 0.5])
_PRIOR_PRECISION = np.array([1.0, 1.0, 25.0, 10.0])
# The tilt's centre among exclusive labels. An intercept already holds its label's share, and a
# slope above 1 would count that twice, and give the commonest label to most doubtful texts.
_EXCLUSIVE_TILT = -0.5
_LEAST_SLOPE = 0.05  # On data with no signal, keeps scores from vanishing or changing sign.
_LEAST_VARIANCE = 0.01  # Of a change in squared error. Two near-perfect models do not differ.
_LAST_STEP = 0.02  # The next would be about its square.
_MAX_STEPS = 30  # Only a safeguard: Newton's method needs a handful.


class Calibration(NamedTuple):
    slope: float
    offsets: np.ndarray  # (fitted labels,)
    exclusive: bool  # Whether the labels share one unit of probability.
    label_noise: float = 0.0  # The share of probability that is spread evenly over the labels.
    probit: bool = False  # Exclusive labels share by their normal cdfs, and not by a softmax.
    rank_penalty: float = 0.0  # As in ``Model``.

    def stretched(self, factor: float, shift: float = 0.0) -> "Calibration":
        return self._replace(slope=factor * self.slope, offsets=factor * self.offsets + shift)

    def logits(self, out_of_fold: OutOfFoldScores) -> np.ndarray:
        return self.slope * out_of_fold.scores + self.offsets[out_of_fold.labels]

    def probabilities(self, out_of_fold: OutOfFoldScores) -> np.ndarray:
        """Of the listed labels."""
        logits = self.logits(out_of_fold)
        if not self.exclusive:
            penalty = self.rank_penalty and self.rank_penalty * log_ranks(logits)
            return special.expit(logits - penalty)
        unlisted = self.slope * out_of_fold.tail[:, 0] + self.offsets.mean()
        logits = np.column_stack([logits, unlisted])
        if self.probit:
            logits = special.log_ndtr(logits)
        logits[:, -1] += out_of_fold.tail[:, 1]
        return special.softmax(logits, axis=1)[:, :-1]

    def squared_errors(self, out_of_fold: OutOfFoldScores) -> np.ndarray:
        """Each label's total squared error of probability. A true label not listed costs 1."""
        errors = np.square(self.probabilities(out_of_fold) - out_of_fold.right) - out_of_fold.right
        errors *= out_of_fold.weights[:, None]
        return out_of_fold.support + np.bincount(
            out_of_fold.labels.ravel(), errors.ravel(), len(self.offsets)
        )


def calibrate(out_of_fold: OutOfFoldScores, labels: Labels) -> Calibration:
    """The posterior mode of the slope and of the offsets' coefficients, by Newton's method."""
    exclusive = not (labels.multilabel or labels.binary)
    by_label = _label_terms(labels)
    terms = np.concatenate([out_of_fold.scores[None], by_label[:, out_of_fold.labels]])
    right, weights, fixed = out_of_fold.right, out_of_fold.weights[:, None], np.zeros(1)
    if exclusive:  # The unlisted labels take part as one more label.
        tail = np.zeros((len(terms), len(right), 1))
        tail[0, :, 0], tail[1] = out_of_fold.tail[:, 0], 1
        terms = np.concatenate([terms, tail], axis=2)
        fixed = np.column_stack([np.zeros(right.shape), out_of_fold.tail[:, 1]])
        right = np.column_stack([right, ~right.any(axis=1)])
    flat = terms.reshape(len(terms), -1)
    centre = _PRIOR_CENTRE + np.array([0, 0, _EXCLUSIVE_TILT * exclusive, 0])
    usual, precision = centre[: len(terms)], _PRIOR_PRECISION[: len(terms)]

    matched = np.einsum("ij,j", flat, (weights * right).ravel())

    def loss(point: np.ndarray) -> tuple[float, np.ndarray]:
        """With the probabilities, which the next step needs."""
        logits = np.einsum("i,ijk->jk", point, terms) + fixed
        top = logits.max(axis=1, keepdims=True) if exclusive else np.maximum(logits, 0)
        odds = np.exp(logits - top)
        total = odds.sum(axis=1, keepdims=True) if exclusive else odds + np.exp(-top)
        misfit = (weights * (top + np.log(total))).sum() - point @ matched
        return float(misfit + precision @ np.square(point - usual) / 2), odds / total

    point, (lowest, p) = usual, loss(usual)
    for _ in range(_MAX_STEPS):
        gradient = np.einsum("ij,j", flat, (weights * p).ravel()) - matched
        weighted = terms * (weights * (p if exclusive else p * (1 - p)))
        hessian = np.einsum("ik,jk", weighted.reshape(len(terms), -1), flat) + np.diag(precision)
        if exclusive:
            means = weighted.sum(axis=2)
            hessian -= np.einsum("ik,jk", means, means / weights.T)
        step = np.linalg.solve(hessian, gradient + precision * (point - usual))
        while np.abs(step).max() >= _LAST_STEP and (trial := loss(point - step))[0] > lowest:
            step /= 2
        point = point - step
        if np.abs(step).max() < _LAST_STEP:
            break
        lowest, p = trial
    return Calibration(max(float(point[0]), _LEAST_SLOPE), point[1:] @ by_label, exclusive)


def log_ranks(logits: np.ndarray) -> np.ndarray:
    """0 for each row's highest."""
    return np.log(1 + np.argsort(np.argsort(-logits, axis=1), axis=1))


def usual_calibration(labels: Labels) -> Calibration:
    """For when no document can be held out."""
    exclusive = not (labels.multilabel or labels.binary)
    return Calibration(_PRIOR_CENTRE[0], np.zeros(labels.targets.shape[1]), exclusive)


def _label_terms(labels: Labels) -> np.ndarray:
    """What each fitted label's offset is made of: 1, its log share, and its log weight if any."""
    if labels.binary:
        return np.ones((1, 1))
    logs = [np.log(labels.counts + 1.0)]
    if labels.weights is not None:
        logs.append(np.log((labels.matrix.T @ labels.weights + 1) / (labels.counts + 1)))
    return np.array([np.ones(len(labels.classes)), *(term - term.mean() for term in logs)])


def brier_rise(
    before: list[OutOfFoldScores], after: list[OutOfFoldScores], labels: Labels
) -> float:
    """In standard errors, on the folds that both have. Each is calibrated by itself."""
    if not (folds := min(len(before), len(after))):
        return 0.0
    errors = []
    for scores in (OutOfFoldScores.joined(each[:folds]) for each in (before, after)):
        probabilities = calibrate(scores, labels).probabilities(scores)
        errors.append((probabilities * (probabilities - 2 * scores.right)).sum(axis=1))
    rises = errors[1] - errors[0]
    return float(rises.mean() * np.sqrt(len(rises)) / np.sqrt(rises.var() + _LEAST_VARIANCE))
