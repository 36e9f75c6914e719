"""How near answers on a scale are to the truth, beside the best answer that ignores the text."""

from typing import Any

import numpy as np

INTERVAL_COVERS = 0.9  # The share of true scores that a text's interval should hold.
_Z = 1.959964  # The normal quantile for a 95% confidence interval.


def score_scale(
    truth: np.ndarray,
    answers: np.ndarray,
    intervals: np.ndarray | None,
    groups: np.ndarray | None = None,
) -> dict[str, Any]:
    """Return the measures of ordered labels or, where there are ``intervals``, of scores.

    The main error is ``mae`` or ``rmse``, and ``intervals`` has its 95% confidence interval.
    ``baseline`` is that error for always giving the truth's own median, or for scores its mean,
    and ``baseline_measures`` has all the measures of doing so.
    """
    if intervals is None:
        usual = np.quantile(truth, 0.5, method="lower")
        found, trivial = _of_levels(truth, answers), _of_levels(truth, np.full(len(truth), usual))
        ends = {"mae": mean_interval(np.abs(answers - truth), groups).clip(0)}
    else:
        usual, tail = truth.mean(), (1 - INTERVAL_COVERS) / 2
        found = _of_scores(truth, answers, intervals)
        trivial = _of_scores(truth, usual + 0 * truth, np.quantile(truth, [[tail, 1 - tail]]))
        ends = {"rmse": np.sqrt(mean_interval(np.square(answers - truth), groups).clip(0))}
    return {
        "documents": len(truth),
        **found,
        "baseline": trivial["mae" if intervals is None else "rmse"],
        "baseline_measures": {"value": float(usual), **trivial},
        "intervals": {name: own.tolist() for name, own in ends.items()},
    }


def mean_interval(values: np.ndarray, groups: np.ndarray | None = None) -> np.ndarray:
    """Return the normal 95% interval of a mean. The values of one group count as one draw."""
    residuals = values - values.mean()
    if groups is not None:
        residuals = np.bincount(np.unique(groups, return_inverse=True)[1], residuals)
    variance = np.square(residuals).sum() * len(residuals) / max(len(residuals) - 1, 1)
    return np.asarray(values.mean() + np.array([-_Z, _Z]) * np.sqrt(variance) / len(values))


def _of_levels(truth: np.ndarray, answers: np.ndarray) -> dict[str, float]:
    """Quadratic kappa is 1 less the squared error over that of the same answers, shuffled."""
    by_chance = truth.var() + answers.var() + (truth.mean() - answers.mean()) ** 2
    covariance = np.mean((truth - truth.mean()) * (answers - answers[0]))
    return {
        "mae": float(np.abs(answers - truth).mean()),
        "kappa": float(2 * covariance / by_chance) + 0.0 if by_chance else 0.0,
        "accuracy": float(np.mean(answers == truth)),
    }


def _of_scores(truth: np.ndarray, answers: np.ndarray, intervals: np.ndarray) -> dict[str, float]:
    (low, high), both_vary = intervals.T, np.ptp(truth) and np.ptp(answers)
    return {
        "rmse": float(np.sqrt(np.square(answers - truth).mean())),
        "mae": float(np.abs(answers - truth).mean()),
        "correlation": float(np.corrcoef(truth, answers)[0, 1]) if both_vary else 0.0,
        "interval_coverage": float(np.mean((low <= truth) & (truth <= high))),
        "interval_width": float(np.mean(high - low)),
    }
