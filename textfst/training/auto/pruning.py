"""Making a fitted model smaller, by dropping faint weights, rounding, and eliminating features."""

import math
from typing import Any

import numpy as np

from textfst.training.auto.fitters import Fit, Fitter, Steps
from textfst.training.auto.folding import fit_and_fold
from textfst.training.auto.problem import Job

# A weight keeps this many bits of its mantissa. Three round it by about 3%, far less than its
# sampling error, and each further bit enlarges the file.
_KEPT_BITS = 3
_CUT_PER_REFIT = 4  # Each step keeps a quarter. Gentler steps lose less accuracy, with more fits.

# A weight is faint if the squares of its parts of all the training scores sum to less than this.
# Noisy labels call for a strong ridge, which leaves millions of such weights that change no answer.
# On cleaner data they help a little, so a model that is small enough keeps them.
_FAINT, _SMALL_ENOUGH = 0.002, 700_000


def drop_faint_weights(weights: Any, squares: np.ndarray) -> None:
    """Zero a large model's faintest weights in place, given each feature's sum of squares."""
    if (excess := weights.nnz - _SMALL_ENOUGH) > 0:
        effects = np.square(weights.data) * squares.astype(np.float32)[weights.indices]
        weights.data[effects < min(np.partition(effects, excess)[excess], _FAINT)] = 0


def round_weights(weights: np.ndarray) -> np.ndarray:
    """Clear the low bits, which would otherwise be most of a compressed file."""
    cleared = 23 - _KEPT_BITS
    bits = weights.astype(np.float32).view(np.uint32)
    return ((bits + (1 << cleared - 1)) >> cleared << cleared).view(np.float32)


def limit_features(fitter: Fitter, job: Job, fit: Fit, limit: int, steps: Steps) -> Fit:
    """Return a fit with at most ``limit`` features, by recursive feature elimination.

    Each step drops the least useful features and fits again, so that the rest make up for them.
    """
    problem = fitter.matrix.problem(job.settings)
    squares = problem.count(np.flatnonzero(~problem.rows.in_folds(job.left_out)), keep=True).squares
    squares = fitter.matrix.expected_squares(squares)
    while (used := len(np.unique(fit.weights.indices))) > limit:
        best = np.argsort(-_usefulness(fit.weights, squares), kind="stable")
        allowed = np.zeros(len(squares), bool)
        allowed[best[: max(limit, used // _CUT_PER_REFIT)]] = True
        fit = fit_and_fold(fitter, job._replace(allowed=allowed), None, steps)
    return fit


def refits_needed(n_features: int, limit: int | None) -> int:
    """Return the most fits that ``limit_features`` can make."""
    return max(math.ceil(math.log(n_features / limit, _CUT_PER_REFIT)), 0) if limit else 0


def _usefulness(weights: Any, squares: np.ndarray) -> np.ndarray:
    """Return each feature's share of the variance of a label's scores, summed over labels."""
    labels = np.repeat(np.arange(weights.shape[0]), np.diff(weights.indptr))
    variance = np.square(weights.data, dtype=float) * squares[weights.indices]
    share = variance / np.maximum(np.bincount(labels, variance)[labels], 1e-300)
    return np.bincount(weights.indices, share, len(squares))
