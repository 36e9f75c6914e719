"""The levels of a scale in training: cutting scores into them, and reading held-out scores."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from textfst.errors import warn
from textfst.inputs.labels import Labels
from textfst.metrics.scales import INTERVAL_COVERS
from textfst.tasks import Ordinal, Regression, Task
from textfst.training.decisions.out_of_fold import OutOfFoldScores

_LEVELS = 10  # Each is one more fit. In validation, more gained nothing.
# A level holds at least this share of the examples, so that a few outliers cannot have their own.
_SMALLEST_LEVEL = 0.01
_QUANTILES = 24  # So many describe a level's scores. More would enlarge the file.
_TAILS = np.arange(0.005, 0.15, 0.0025)  # The probabilities tried for each end of an interval.
# A score is pointed out if it lies this many times further from the rest than they spread.
_FAR_OUT = 5
_ENOUGH_FOR_INTERVALS = 100  # In validation, intervals from 30 examples held only 75 to 90%.


def cut_into_levels(labels: Labels) -> Labels:
    """Return scores as a few levels, each named by its mean. Other labels are left as they are.

    Cuts at quantiles would lump a long tail together, or the few high probabilities among many
    near 0. So a regression tree cuts where both the scores and their ranks vary least within the
    levels. Equal scores always share a level.
    """
    if isinstance(labels.task, Ordinal):
        _warn_of_placeholder(np.unique(labels.places))
    if not isinstance(labels.task, Regression):
        return labels
    from sklearn.tree import DecisionTreeRegressor

    scores = labels.places
    distinct, level, counts = np.unique(scores, return_inverse=True, return_counts=True)
    if len(distinct) > 1:
        if len(scores) < _ENOUGH_FOR_INTERVALS:
            warn(f"With only {len(scores)} examples, intervals may hold well under 90% of scores.")
        both = np.column_stack([scores / np.ptp(scores), (counts.cumsum() - counts / 2)[level]])
        tree = DecisionTreeRegressor(max_leaf_nodes=_LEVELS, random_state=0)
        tree.set_params(min_samples_leaf=_SMALLEST_LEVEL if len(distinct) > _LEVELS else 1)
        tree.fit(level[:, None], (both - both.mean(axis=0)) / both.std(axis=0))
        cuts = np.sort(tree.tree_.threshold[tree.tree_.feature == 0])
        level = cuts.searchsorted(level) if len(cuts) else np.minimum(level, 1)
    weights = np.ones(len(level)) if labels.weights is None else labels.weights
    means = np.bincount(level, weights * scores) / np.bincount(level, weights)
    shares = (np.arange(_QUANTILES) + 0.5) / _QUANTILES
    table = [np.quantile(scores[level == k], shares, method="nearest") for k in range(len(means))]
    task = Regression(values=(*means.tolist(),), quantiles=(*map(tuple, np.array(table).tolist()),))
    matrix = sparse.eye_array(len(means), dtype=bool, format="csr")[level]
    return replace(labels, classes=means, matrix=matrix, task=task)


def scale_loss(task: Ordinal, out_of_fold: OutOfFoldScores, chances: np.ndarray) -> float:
    """Return what the search lowers, as a share of what a model that reads no text would have.

    For scores that is the mean's squared error. For ordered labels it is the ranked probability
    score (Epstein 1969), which follows the median's absolute error with less noise.
    """
    steps, truth = np.diff(task.values), out_of_fold.truth.toarray()

    def loss(above: np.ndarray) -> float:
        errors = above - truth
        each = np.square(errors @ steps) if task.error == "rmse" else np.square(errors) @ steps
        return float(out_of_fold.weights @ each)

    trivial = loss(out_of_fold.support / out_of_fold.weights.sum())
    return loss(-np.sort(-chances, axis=1)) / (trivial or 1)


def with_tuned_interval(task: Task, out_of_fold: OutOfFoldScores, chances: np.ndarray) -> Task:
    """Return the task whose intervals are the narrowest that cover enough held-out scores.

    This is split conformal prediction, with each held-out score known only by its level.
    """
    if not isinstance(task, Regression) or not (count := len(chances)):
        return task
    probabilities = task.label_chances(chances)
    possible = np.array(task.quantiles)[np.diff(out_of_fold.truth.indptr)]
    for tail in _TAILS[::-1].round(4).tolist():
        low, high = np.hsplit(replace(task, tail=tail).numbers(probabilities)["interval"], 2)
        covered = ((low <= possible) & (possible <= high)).mean(axis=1)
        if np.average(covered, weights=out_of_fold.weights) >= INTERVAL_COVERS * (1 + 1 / count):
            break
    return replace(task, tail=tail)


def _warn_of_placeholder(distinct: np.ndarray) -> None:
    for end, rest in ((distinct[0], distinct[1:]), (distinct[-1], distinct[:-1])):
        if len(rest) > 2 and np.abs(rest - end).min() > _FAR_OUT * np.ptp(rest):
            warn(
                f"The score {end:g} is far from all others, which run from {rest[0]:g} to "
                f"{rest[-1]:g}. If it stands for a missing score, leave those examples out."
            )
