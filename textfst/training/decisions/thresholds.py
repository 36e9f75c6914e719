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
# The weight of the F1 that was not asked for. It stops a small gain in one from costing much of
# the other.
_OTHER_AVERAGE = 0.25
# The (level, fall) preferred on little data, by whether a text always gets its best label. If it
# does, thresholds only admit further labels, and should be higher.
_USUAL = {False: (-0.2, 0.2), True: (0.6, 0.4)}
# Penalties on squared distance from the usual curve. More trusts that curve over the data.
_LEVEL_PENALTY, _FALL_PENALTY = 0.1, 2.0
_NEGLIGIBLE = 1e-4  # Probabilities below this reach no threshold, and are skipped for speed.


def blend(micro: float, macro: float, optimize: str) -> float:
    """Mostly the average that was asked for, and a little of the other."""
    first, second = (micro, macro) if optimize == "micro" else (macro, micro)
    return first + _OTHER_AVERAGE * second


def tune_thresholds(
    out_of_fold: OutOfFoldScores, probabilities: np.ndarray, training: Labels, optimize: str
) -> np.ndarray:
    """Single-label models give the label whose probability is the most times its threshold."""
    counts, multilabel, never_empty = training.counts, training.multilabel, training.never_empty
    if not len(probabilities) or (optimize == "micro" and not multilabel):
        return np.full(len(counts), 0.5)
    labels, right, actual = out_of_fold.labels, out_of_fold.right, out_of_fold.support
    if training.binary:
        labels, right = np.hstack([labels - labels, labels + 1]), np.hstack([~right, right])
        probabilities = np.hstack([1 - probabilities, probabilities])
        actual = out_of_fold.weights @ right
    rarity = np.log((counts.max() + 1) / (counts + 1))
    usual_level, usual_fall = _USUAL[multilabel and never_empty]
    # Only these cells can be given in part. One more in each row can be given as its best.
    rows, places = np.nonzero((probabilities > _NEGLIGIBLE) & multilabel)
    logits = special.logit(np.clip(probabilities[rows, places], 0, 1 - 1e-12))
    own, is_right, weights = labels[rows, places], right[rows, places], out_of_fold.weights

    def merit(level: float, fall: float) -> float:
        cuts = level - fall * rarity
        given, correct = own, is_right
        shares = special.expit((logits - cuts[own]) / _SOFTNESS) * weights[rows]
        if never_empty:
            best = np.arange(len(labels)), (probabilities / special.expit(cuts)[labels]).argmax(1)
            given, correct = np.append(own, labels[best]), np.append(is_right, right[best])
            shares = np.append(shares * (places != best[1][rows]), weights)
        hits = np.bincount(given, shares * correct, len(counts))
        claims = np.bincount(given, shares, len(counts)) + actual
        micro = 2 * hits.sum() / max(claims.sum(), 1e-9)
        macro = (2 * hits[actual > 0] / claims[actual > 0]).sum() / max((actual > 0).sum(), 1)
        penalty = (
            _LEVEL_PENALTY * (level - usual_level) ** 2 + _FALL_PENALTY * (fall - usual_fall) ** 2
        )
        return float(blend(micro, macro, optimize) - penalty / np.sqrt(len(labels)))

    if not multilabel:
        return special.expit(usual_level - max(_FALLS, key=partial(merit, usual_level)) * rarity)
    level, fall = _best_curve(merit)
    return special.expit(level - fall * rarity)


def _best_curve(merit: Callable[[float, float], float]) -> tuple[float, float]:
    """The merit is smooth, so every second point of the grid shows where to look at the others."""
    at = cache(lambda point: merit(_LEVELS[point[0]], _FALLS[point[1]]))
    grid = list(np.ndindex(len(_LEVELS), len(_FALLS)))
    coarse = max((point for point in grid if point[0] % 2 == point[1] % 2 == 0), key=at)
    level, fall = max((point for point in grid if math.dist(point, coarse) < 2), key=at)
    return float(_LEVELS[level]), float(_FALLS[fall])
