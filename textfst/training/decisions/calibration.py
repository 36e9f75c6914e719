"""Calibration: turning scores into probabilities that hold out of fold.

An output's calibrated score is ``slope * score + shift + tilt * log(its share of documents)``.
This is Platt scaling (Platt 1999), or temperature scaling where the outputs share a softmax. The
same three numbers serve all labels, so a rare label needs no examples of its own. ``calibrate``
fits them, and is quick enough to judge every candidate of the search. ``refine`` then adjusts the
final model, so that its best label's probability is that label's chance of being right.
"""

from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, sparse, special

from textfst.inputs.labels import Labels
from textfst.training.decisions.out_of_fold import OutOfFoldScores

# The Gaussian prior on the slope, the shift, the tilt, and the factor of a label's log weight.
# The slope's centre takes a t(8) quantile to about the same logit. The tilt is held tightly, or one
# missed example of a rare label could make that label the default answer. By Bayes' rule, weighting
# a label adds its log weight to its logit, and the weighted fit has already added a part of that.
_PRIOR_CENTRE = np.array([1.7, 0.0, 0.0, 0.5])
_PRIOR_PRECISION = np.array([1.0, 1.0, 25.0, 10.0])
# On a scale a level's logit also takes a part of the mean of all levels' scores, since they mostly
# rest on the same words. This is the prior on the same four numbers and on that part. In validation
# the mean counted about three times as much as a level's own score. Every level has examples, so
# the tilt is held loosely.
_SCALE_CENTRE = np.array([0.4, 0.0, 0.7, 0.5, 1.3])
_SCALE_PRECISION = np.array([2.0, 1.0, 2.0, 10.0, 2.0])
# Under a softmax the tilt is centred here instead. An intercept already holds its label's share. A
# slope above 1 would count that twice, and give the commonest label to most doubtful texts.
_SOFTMAX_TILT = -0.5
_LEAST_SLOPE = 0.05  # On data with no signal, this keeps scores from vanishing or changing sign.
_LAST_STEP = 0.02  # Newton's method stops at a step this small, as the next is about its square.
_MAX_STEPS = 30  # This is only a safeguard, since Newton's method needs a handful.
# This is added to the variance of a change in squared error, so that two nearly perfect models are
# not found to differ.
_LEAST_VARIANCE = 0.01

# The grid for label smoothing: factors on the slope, and shares to spread. Finer grids take longer.
_SHARPENINGS = tuple((1.05 ** np.arange(-4, 13)).tolist())
_SMOOTHINGS = (0.0, 0.001, 0.002, 0.004, 0.007, 0.01, 0.015, 0.02, 0.03, 0.04, 0.06, 0.08, 0.12)
_SHARPENING_PRECISION = 25.0  # This holds the factor near 1 until many documents say otherwise.

# Before any evidence, these are the odds that a model's scores are no better than chance. Higher
# odds make more models of a few dozen examples modest, those that deserve confidence included.
_ODDS_OF_CHANCE = 2.0
# The evidence counts for this part of its face value, because the same scores chose the settings
# and the slope. Both numbers come from validation on 6 to 25 examples a label of ten corpora.
_TRUST_IN_EVIDENCE = 0.3
_LEAST_LIKELIHOOD_RATIO = 0.01  # This bounds what a single mislabelled document can count against.

# With at least this many labels, and at most this many examples of each, probits halve the
# calibration error. Elsewhere they gain little, and a softmax is quicker to predict with.
_MANY_LABELS, _FEW_EXAMPLES = 10, 50
# The prior on the probit's factor and shift. A third is the usual ratio to the softmax's slope.
_PROBIT_CENTRE, _PROBIT_PRECISION = np.array([1 / 3, 0.0]), np.array([10.0, 0.3])
_PROBIT_DOCUMENTS = 3000  # A sample of this size is enough to fit two numbers.


class Calibration(NamedTuple):
    """A map from the outputs' scores to their probabilities."""

    slope: float
    offsets: np.ndarray  # (outputs,)
    softmax: bool  # Whether the outputs share one unit of probability.
    label_smoothing: float = 0.0  # The share of probability that is spread evenly over the labels.
    probit: bool = False  # Whether the outputs share it by their normal cdfs, not their exponents.
    rank_penalty: float = 0.0  # A label's logit falls by this times the log of its rank.
    pooling: float = 0.0  # Each logit gains this times the mean of all the outputs' scores.

    def stretched(self, factor: float, shift: float = 0.0) -> "Calibration":
        """Return the calibration whose logits are ``factor`` times these, plus ``shift``."""
        offsets = factor * self.offsets + shift
        return self._replace(
            slope=factor * self.slope, offsets=offsets, pooling=factor * self.pooling
        )

    def logits(self, out_of_fold: OutOfFoldScores) -> np.ndarray:
        """Return the calibrated scores of the listed outputs."""
        logits = self.slope * out_of_fold.scores + self.offsets[out_of_fold.outputs]
        if self.pooling:
            logits += self.pooling * out_of_fold.scores.mean(axis=1, keepdims=True)
        return logits

    def pooled(self, by_output: Any) -> Any:
        """Return weights or intercepts that hold the pooling, once multiplied by the slope."""
        if not self.pooling:
            return by_output
        count = len(self.offsets)
        return sparse.csr_array(np.eye(count) + self.pooling / self.slope / count) @ by_output

    def probabilities(self, out_of_fold: OutOfFoldScores) -> np.ndarray:
        """Return the probabilities of the listed outputs, before any label smoothing."""
        logits = self.logits(out_of_fold)
        if not self.softmax:
            penalty = self.rank_penalty and self.rank_penalty * _log_ranks(logits)
            return special.expit(logits - penalty)
        unlisted = self.slope * out_of_fold.tail[:, 0] + self.offsets.mean()
        logits = np.column_stack([logits, unlisted])
        if self.probit:
            logits = special.log_ndtr(logits)
        logits[:, -1] += out_of_fold.tail[:, 1]
        return special.softmax(logits, axis=1)[:, :-1]

    def squared_errors(self, out_of_fold: OutOfFoldScores) -> np.ndarray:
        """Return each output's total squared error. A true label that is not listed costs 1."""
        errors = np.square(self.probabilities(out_of_fold) - out_of_fold.right) - out_of_fold.right
        errors *= out_of_fold.weights[:, None]
        return out_of_fold.support + np.bincount(
            out_of_fold.outputs.ravel(), errors.ravel(), len(self.offsets)
        )


def calibrate(out_of_fold: OutOfFoldScores, labels: Labels) -> Calibration:
    """Find the posterior mode of the slope and the offsets' coefficients, by Newton's method."""
    softmax, by_output = labels.task.softmax, _offset_terms(labels)
    terms = np.concatenate([out_of_fold.scores[None], by_output[:, out_of_fold.outputs]])
    right, weights, fixed = out_of_fold.right, out_of_fold.weights[:, None], np.zeros(1)
    if softmax:  # The unlisted outputs take part as one more output.
        tail = np.zeros((len(terms), len(right), 1))
        tail[0, :, 0], tail[1] = out_of_fold.tail[:, 0], 1
        terms = np.concatenate([terms, tail], axis=2)
        fixed = np.column_stack([np.zeros(right.shape), out_of_fold.tail[:, 1]])
        right = np.column_stack([right, ~right.any(axis=1)])
    centre = _PRIOR_CENTRE + np.array([0, 0, _SOFTMAX_TILT * softmax, 0])
    usual, precision = centre[: len(terms)], _PRIOR_PRECISION[: len(terms)]
    if labels.task.ordered:
        used = [*range(len(terms)), -1]
        usual, precision = _SCALE_CENTRE[used], _SCALE_PRECISION[used]
        means = np.broadcast_to(terms[0].mean(axis=1, keepdims=True), terms[:1].shape)
        terms = np.concatenate([terms, means])

    flat = terms.reshape(len(terms), -1)
    matched = np.einsum("ij,j", flat, (weights * right).ravel())

    def loss(point: np.ndarray) -> tuple[float, np.ndarray]:
        """Return the negative log posterior, and the probabilities that the next step needs."""
        logits = np.einsum("i,ijk->jk", point, terms) + fixed
        top = logits.max(axis=1, keepdims=True) if softmax else np.maximum(logits, 0)
        odds = np.exp(logits - top)
        total = odds.sum(axis=1, keepdims=True) if softmax else odds + np.exp(-top)
        misfit = (weights * (top + np.log(total))).sum() - point @ matched
        return float(misfit + precision @ np.square(point - usual) / 2), odds / total

    point, (lowest, p) = usual, loss(usual)
    for _ in range(_MAX_STEPS):
        gradient = np.einsum("ij,j", flat, (weights * p).ravel()) - matched
        weighted = terms * (weights * (p if softmax else p * (1 - p)))
        hessian = np.einsum("ik,jk", weighted.reshape(len(terms), -1), flat) + np.diag(precision)
        if softmax:
            means = weighted.sum(axis=2)
            hessian -= np.einsum("ik,jk", means, means / weights.T)
        step = np.linalg.solve(hessian, gradient + precision * (point - usual))
        while np.abs(step).max() >= _LAST_STEP and (trial := loss(point - step))[0] > lowest:
            step /= 2
        point = point - step
        if np.abs(step).max() < _LAST_STEP:
            break
        lowest, p = trial
    slope, offsets = float(point[0]), point[1 : 1 + len(by_output)] @ by_output
    if labels.task.ordered:  # Here it is the sum of both factors that must not change sign.
        return Calibration(slope, offsets, False, pooling=max(point[-1], _LEAST_SLOPE - slope))
    return Calibration(max(slope, _LEAST_SLOPE), offsets, softmax)


def default_calibration(labels: Labels) -> Calibration:
    """Return the calibration to use where no document can be held out."""
    return Calibration(_PRIOR_CENTRE[0], np.zeros(labels.targets.shape[1]), labels.task.softmax)


def refine(
    calibration: Calibration, out_of_fold: OutOfFoldScores, labels: Labels, shortlisted: bool
) -> Calibration:
    """Fit one more correction, whichever suits the task and the number of examples."""
    if not len(out_of_fold.scores) or labels.task.ordered:
        return calibration
    if not labels.task.exclusive:
        return _fit_rank_penalty(calibration, out_of_fold) if shortlisted else calibration
    if len(labels.classes) >= _MANY_LABELS and np.median(labels.counts) <= _FEW_EXAMPLES:
        return _fit_probit(calibration, out_of_fold)
    smoothed = _fit_label_smoothing(calibration, out_of_fold, labels)
    return smoothed.stretched(_chance_of_signal(smoothed, out_of_fold, labels))


def brier_rise(
    before: list[OutOfFoldScores], after: list[OutOfFoldScores], labels: Labels
) -> float:
    """Return how much worse the Brier score is ``after`` than ``before``, in standard errors.

    This is a paired test on the folds that both lists have. Each side is calibrated by itself.
    """
    if not (folds := min(len(before), len(after))):
        return 0.0
    errors = []
    for scores in (OutOfFoldScores.joined(each[:folds]) for each in (before, after)):
        probabilities = calibrate(scores, labels).probabilities(scores)
        errors.append((probabilities * (probabilities - 2 * scores.right)).sum(axis=1))
    rises = errors[1] - errors[0]
    return float(rises.mean() * np.sqrt(len(rises)) / np.sqrt(rises.var() + _LEAST_VARIANCE))


def _offset_terms(labels: Labels) -> np.ndarray:
    """Return what each output's offset is made of: 1, its log share, and any log weight.

    The logs are centred, so a single output has only the constant.
    """
    targets = labels.targets
    counts = np.bincount(targets.indices, minlength=targets.shape[1])
    logs = [np.log(counts + 1.0)]
    if labels.task.ordered:  # Log odds treat both ends of a scale alike.
        logs[0] -= np.log(labels.matrix.nnz - counts + 1.0)
    if labels.weights is not None:
        logs.append(np.log((targets.T @ labels.weights + 1) / (counts + 1)))
    return np.array([np.ones(len(counts)), *(term - term.mean() for term in logs)])


def _log_ranks(logits: np.ndarray) -> np.ndarray:
    """Return the log of each logit's rank in its row, which is 0 for the highest."""
    return np.log(1 + np.argsort(np.argsort(-logits, axis=1), axis=1))


def _fit_rank_penalty(calibration: Calibration, out_of_fold: OutOfFoldScores) -> Calibration:
    """Lower each label's logit by a multiple of the log of its rank.

    A document has a few labels however many seem to fit it. So among thousands, a label's rank
    says as much as its score.
    """
    logits, right = calibration.logits(out_of_fold), out_of_fold.right.ravel()
    terms = np.array([logits, np.ones_like(logits), -_log_ranks(logits)]).reshape(3, -1)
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
        """Average the log losses of the true label's probability and of the best label's."""
        p = at(point).probabilities(sample)
        true = np.where(sample.right.any(axis=1), (p * sample.right).sum(axis=1), 1 - p.sum(axis=1))
        top = np.where(sample.right[rows, best], p[rows, best], 1 - p[rows, best])
        misfit = -sample.weights @ np.log(np.maximum([true, top], 1e-6)).mean(axis=0)
        return float(misfit + _PROBIT_PRECISION @ np.square(point - _PROBIT_CENTRE) / 2)

    simplex = _PROBIT_CENTRE + np.array([[0, 0], [0.1, 0], [0, -0.5]])
    options = {"initial_simplex": simplex, "xatol": 0.01, "fatol": 0.05}
    return at(optimize.minimize(loss, _PROBIT_CENTRE, method="Nelder-Mead", options=options).x)


def _fit_label_smoothing(
    calibration: Calibration, out_of_fold: OutOfFoldScores, labels: Labels
) -> Calibration:
    """Allow for documents that are mislabelled, however high their score.

    A softmax could only do so by lowering all its probabilities. Instead a share of probability is
    spread evenly over the labels, and the softmax is sharpened.
    """

    def chances(factor: float) -> np.ndarray:
        return labels.task.label_chances(calibration.stretched(factor).probabilities(out_of_fold))

    is_true = labels.task.label_chances(out_of_fold.right)
    right = is_true[np.arange(len(is_true)), chances(1).argmax(axis=1)]
    tops = {factor: chances(factor).max(axis=1) for factor in _SHARPENINGS}

    def loss(factor: float, smoothing: float) -> float:
        top = (1 - smoothing) * tops[factor] + smoothing / len(labels.classes)
        prior = _SHARPENING_PRECISION * np.log(factor) ** 2 / 2
        return float(prior - out_of_fold.weights @ np.log(np.where(right, top, 1 - top) + 1e-12))

    factor, smoothing = min(product(_SHARPENINGS, _SMOOTHINGS), key=lambda point: loss(*point))
    return calibration.stretched(factor)._replace(label_smoothing=smoothing)


def _chance_of_signal(
    calibration: Calibration, out_of_fold: OutOfFoldScores, labels: Labels
) -> float:
    """Return the posterior probability that the calibrated scores are better than chance.

    A few dozen scores can look good by luck, the more so after a search has picked the best of
    many settings. Multiplying the logits by this probability averages the model with one that
    gives every label an even chance, and changes no text's likeliest label. With a few hundred
    examples of anything that can be learnt, it is all but 1.
    """
    task, smoothing = labels.task, calibration.label_smoothing
    chances = task.label_chances(calibration.probabilities(out_of_fold))
    of_truth = (chances * task.label_chances(out_of_fold.right)).sum(axis=1)
    ratios = (1 - smoothing) * of_truth * len(labels.classes) + smoothing
    evidence = out_of_fold.weights @ np.log(np.maximum(ratios, _LEAST_LIKELIHOOD_RATIO))
    # Evidence against the scores is not counted, so that no logit can shrink to nothing.
    return float(special.expit(_TRUST_IN_EVIDENCE * max(evidence, 0) - np.log(_ODDS_OF_CHANCE)))
