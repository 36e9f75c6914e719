"""Choosing the probability at which each label is given, from out-of-fold scores.

A rare label has too few examples for a threshold of its own, so all thresholds lie on one
curve: two numbers give its level, and how fast it falls towards the rarest labels.
"""

import math
from collections.abc import Callable
from functools import cache, partial

import numpy as np
from scipy import special

from textfst.inputs.labels import Labels
from textfst.training.decisions.out_of_fold import OutOfFoldScores

# The grid of curves. A level is the commonest label's threshold as a logit, and a fall is how
# much lower it is for each unit of log rarity.
_LEVELS = np.arange(-1.2, 1.21, 0.2)
_FALLS = np.arange(0, 0.71, 0.1)
# A score within about this many logits of its threshold counts as partly given. That smooths F1,
# so that the choice does not chase noise; much more would blur it.
_SOFTNESS = 0.2
# The average of F1 that was not asked for gets this weight, so that a small gain in one average
# cannot cost much of the other.
_OTHER_AVERAGE = 0.25
# With little data the level and the fall stay near these. Where every text gets its best label
# anyway, thresholds only admit further labels, and should be higher.
_USUAL, _USUAL_FOR_FURTHER_LABELS = (-0.2, 0.2), (0.6, 0.4)
# These penalise the squared distance from the usual curve. More trusts that curve over the data.
_LEVEL_PENALTY, _FALL_PENALTY = 0.1, 2.0
_NEGLIGIBLE = 1e-4  # Probabilities below this reach no threshold, and are skipped for speed.


def blend(micro: float, macro: float, optimize: str) -> float:
    """Return the average that ``optimize`` names, plus a little of the other."""
    first, second = (micro, macro) if optimize == "micro" else (macro, micro)
    return first + _OTHER_AVERAGE * second


def tune_thresholds(
    out_of_fold: OutOfFoldScores, probabilities: np.ndarray, training: Labels, optimize: str
) -> np.ndarray:
    """Return the labels' thresholds that give the best F1 under ``Task.decide``.

    ``probabilities`` are those of the outputs that ``out_of_fold`` lists.
    """
    counts, task, weights = training.counts, training.task, out_of_fold.weights
    if not len(probabilities) or not task.tunes_thresholds(optimize):
        return np.full(len(counts), 0.5)
    labels, chances = task.columns_of(out_of_fold.outputs), task.label_chances(probabilities)
    right = task.label_chances(out_of_fold.right)
    actual = task.label_matrix(out_of_fold.truth).T @ weights
    rarity = np.log((counts.max() + 1) / (counts + 1))
    admits_further = task.never_empty and not task.exclusive
    usual_level, usual_fall = _USUAL_FOR_FURTHER_LABELS if admits_further else _USUAL
    # These are the cells that a threshold can admit. Exclusive labels have none, since only the
    # best of a row is given.
    rows, ranks = np.nonzero((chances > _NEGLIGIBLE) & (not task.exclusive))
    logits = special.logit(np.clip(chances[rows, ranks], 0, 1 - 1e-12))
    own, is_right = labels[rows, ranks], right[rows, ranks]

    def merit(level: float, fall: float) -> float:
        """Return the smoothed F1 of a curve, less its penalty."""
        cuts = level - fall * rarity
        given, correct = own, is_right
        shares = special.expit((logits - cuts[own]) / _SOFTNESS) * weights[rows]
        if task.never_empty:
            best = np.arange(len(labels)), (chances / special.expit(cuts)[labels]).argmax(1)
            given, correct = np.append(own, labels[best]), np.append(is_right, right[best])
            shares = np.append(shares * (ranks != best[1][rows]), weights)
        hits = np.bincount(given, shares * correct, len(counts))
        claims = np.bincount(given, shares, len(counts)) + actual
        micro = 2 * hits.sum() / max(claims.sum(), 1e-9)
        macro = (2 * hits[actual > 0] / claims[actual > 0]).sum() / max((actual > 0).sum(), 1)
        penalty = (
            _LEVEL_PENALTY * (level - usual_level) ** 2 + _FALL_PENALTY * (fall - usual_fall) ** 2
        )
        return float(blend(micro, macro, optimize) - penalty / np.sqrt(len(labels)))

    if task.exclusive:  # Only the ratios of their thresholds matter, so the level is not tuned.
        level, fall = usual_level, max(_FALLS, key=partial(merit, usual_level))
    else:
        level, fall = _best_curve(merit)
    return special.expit(level - fall * rarity)


def _best_curve(merit: Callable[[float, float], float]) -> tuple[float, float]:
    """Try every second point of the grid, and then the neighbours of the best one."""
    at = cache(lambda point: merit(_LEVELS[point[0]], _FALLS[point[1]]))
    grid = list(np.ndindex(len(_LEVELS), len(_FALLS)))
    coarse = max((point for point in grid if point[0] % 2 == point[1] % 2 == 0), key=at)
    level, fall = max((point for point in grid if math.dist(point, coarse) < 2), key=at)
    return float(_LEVELS[level]), float(_FALLS[fall])
