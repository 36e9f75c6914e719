"""95% confidence intervals: for scores, for differences between models, and for labels' shares.

Scores are bootstrapped. ``scipy.stats.bootstrap`` would index the sparse matrices anew for every
resample. Here the cost grows with the distinct outcomes, and hardly with the documents.

A small sample may hold no mistake to resample. So the bootstrap gives only a variance, and the
interval is Wilson's (1927), for the effective sample size that has that variance (Korn and Graubard
1998).
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from textfst.metrics.f1 import AVERAGES, MEASURES, average_counts

RESAMPLES = 1000  # More would steady the ends of an interval, and take longer.
_Z = 1.959964  # The normal quantile for a 95% interval.
_CELLS_AT_ONCE = 2_000_000  # Resamples are drawn in blocks of 16 MB.

Outcome = tuple[sparse.csr_array, sparse.csr_array]
"""The truth and the decisions, each of shape (documents, labels)."""

# A share's interval allows for this many unseen mistakes of each kind, since a small sample that
# holds no mistake on a label proves little.
_PSEUDO_COUNT = 0.75


def score_intervals(
    outcome: Outcome, scores: dict[str, Any], seed: int, groups: np.ndarray | None = None
) -> dict[str, dict[str, list[float]]]:
    """Return ``[low, high]`` under ``[average][measure]``, around the outcome's ``scores``.

    Documents with the same group are drawn together, as in a cluster bootstrap.
    """
    (resampled,) = _resample([outcome], seed, groups)
    truth, decisions = (_by_group(matrix, groups) > 0 for matrix in outcome)
    bases = {"precision": decisions, "recall": truth, "f1": truth + decisions}
    return {
        average: {
            measure: _wilson(
                scores[average][measure], values.var(), _sample_size(bases[measure], average)
            )
            for measure, values in measures.items()
        }
        for average, measures in resampled.items()
    }


def difference_intervals(
    first: Outcome, second: Outcome, differences: dict[str, float], seed: int
) -> dict[str, list[float]]:
    """Return each average's interval for the first F1 minus the second, by a paired bootstrap.

    A pseudo-count of one disagreement each way keeps a few lucky documents from proving a
    difference.
    """
    of_first, of_second = _resample([first, second], seed, None)
    intervals = {}
    for average in AVERAGES:
        variance = (of_first[average]["f1"] - of_second[average]["f1"]).var()
        margin = _Z * math.sqrt(variance + 2 / first[0].shape[0] ** 2)
        middle = differences[average]
        intervals[average] = [max(middle - margin, -1.0), min(middle + margin, 1.0)]
    return intervals


def _resample(
    outcomes: Sequence[Outcome], seed: int, groups: np.ndarray | None
) -> list[dict[str, dict[str, NDArray[np.float64]]]]:
    """Score each outcome on the same resamples: ``[average][measure]`` has a value for each."""
    blocks = [
        block for truth, chosen in outcomes for block in (truth.multiply(chosen), chosen, truth)
    ]
    table = _by_group(sparse.hstack(blocks, format="csr", dtype=np.float64), groups)
    documents = table.shape[0]
    random = np.random.default_rng(seed)

    # Documents with the same outcome are interchangeable, so drawing how often each outcome
    # occurs is the same bootstrap. A random projection tells the outcomes apart.
    fingerprints = table.sorted_indices() @ random.random(table.shape[1])
    _, first, repeats = np.unique(fingerprints, return_index=True, return_counts=True)
    table = table[first]
    step = max(1, _CELLS_AT_ONCE // max(table.shape))
    cuts, scored = np.cumsum([block.shape[1] for block in blocks])[:-1], []
    for done in range(0, RESAMPLES, step):
        draws = random.multinomial(documents, repeats / documents, min(step, RESAMPLES - done))
        counts = np.split(draws @ table, cuts, axis=1)
        scored.append([average_counts(*counts[at : at + 3]) for at in range(0, len(counts), 3)])
    return [
        {
            average: {m: np.concatenate([part[average][m] for part in parts]) for m in MEASURES}
            for average in AVERAGES
        }
        for parts in zip(*scored, strict=True)
    ]


def _by_group(table: Any, groups: np.ndarray | None) -> Any:
    """The sum of each group's rows."""
    if groups is None:
        return table
    owners = np.unique(groups, return_inverse=True)[1]
    return sparse.csr_array((np.ones(len(owners)), (owners, np.arange(len(owners))))) @ table


def _sample_size(matrix: Any, average: str) -> float:
    """How many documents a measure rests on. For a macro average, Kish's effective number."""
    if average == "micro":
        return max(int(np.count_nonzero(matrix.sum(axis=1))), 1)
    counts = matrix.sum(axis=0)
    counts = counts[counts > 0]
    return min(len(counts) ** 2 / (1 / counts).sum(), matrix.shape[0]) if len(counts) else 1


def _wilson(share: float, variance: float, documents: float) -> list[float]:
    # With no variance the size is that of the sample. With many documents it is the bootstrap's.
    size = (share * (1 - share) + 1 / documents) / (variance + 1 / documents**2)
    shrinkage = _Z**2 / size
    middle = (share + shrinkage / 2) / (1 + shrinkage)
    margin = math.sqrt(shrinkage * share * (1 - share) + shrinkage**2 / 4) / (1 + shrinkage)
    return [
        float(np.clip(middle - margin, 0, share)),
        float(np.clip(middle + margin, share, 1)),
    ]


def share_interval(count: float, total: float) -> list[float]:
    """Return Wilson's 95% interval for the share ``count / total``."""
    share = count / total if total else 0.0
    return _wilson(share, share * (1 - share) / total, total) if total else [0.0, 1.0]


def corrected_shares(
    mean_predicted: np.ndarray, count: int, predicted: Any, truth: Any
) -> tuple[np.ndarray, np.ndarray]:
    """Estimate labels' shares from many predictions and a few true labels.

    The method is prediction-powered inference, PPI++ (Angelopoulos et al. 2023).

    Parameters
    ----------
    mean_predicted : ndarray of shape (labels,)
        Each label's mean probability over all the texts.
    count : int
        The number of those texts.
    predicted, truth : sparse arrays of shape (sample, labels)
        The probabilities and true labels of a random sample of them.

    Returns
    -------
    shares : ndarray of shape (labels,)
    intervals : ndarray of shape (labels, 2)
    """
    size, truth = truth.shape[0], truth.astype(float)

    def mean(values: Any) -> np.ndarray:
        return np.asarray(values.sum(axis=0)).ravel() / size

    true, sampled = mean(truth), mean(predicted)
    own_variance = mean(predicted.multiply(predicted)) - sampled**2
    covariance = mean(predicted.multiply(truth)) - sampled * true
    # ``trust`` is PPI++'s λ, the weight of the predictions. At 0 the estimate is the sample's own.
    # One value serves all labels, since a rare label's own would be noise.
    trust = float(np.clip(covariance.sum() / max(own_variance.sum(), 1e-12), 0, 1))
    shares = np.clip(true + trust * (mean_predicted - sampled), 0, 1)
    residual = np.maximum(true * (1 - true) - 2 * trust * covariance + trust**2 * own_variance, 0)
    unsampled = max(1 - size / count, 0)
    variance = unsampled * residual / max(size - 1, 1) + shares * (1 - shares) / max(count, size)
    margin = _Z * np.sqrt(variance + 2 * _PSEUDO_COUNT / size**2)
    # As in Wilson's interval, the middle leans towards a half as far as the sample is relied on.
    relied = np.minimum(residual.sum() / max((true * (1 - true)).sum(), 1e-12), 1)
    middle = shares + relied * _Z**2 / (size + _Z**2) * (0.5 - shares)
    ends = np.minimum(middle - margin, shares), np.maximum(middle + margin, shares)
    return shares, np.clip(np.column_stack(ends), 0, 1)
