"""Labels' shares from many predictions and a few true labels: PPI++ (Angelopoulos et al. 2023)."""

from typing import Any

import numpy as np

_Z = 1.959964  # For 95%.
# Imagined mistakes of each kind. A small sample may hold none of a label, which proves little.
_IMAGINED = 0.75


def corrected_shares(
    mean_predicted: np.ndarray, count: int, predicted: Any, truth: Any
) -> tuple[np.ndarray, np.ndarray]:
    """Each label's share, and its 95% interval as (labels, 2).

    ``mean_predicted`` is each label's mean probability over ``count`` texts. ``predicted`` and
    ``truth`` are sparse, of shape (sample, labels), for a random part of those texts.
    """
    size, truth = truth.shape[0], truth.astype(float)

    def mean(values: Any) -> np.ndarray:
        return np.asarray(values.sum(axis=0)).ravel() / size

    true, sampled = mean(truth), mean(predicted)
    spread = mean(predicted.multiply(predicted)) - sampled**2
    together = mean(predicted.multiply(truth)) - sampled * true
    # How far the predictions are trusted. At 0 this is the sample's own estimate. One value serves
    # all labels, since a rare label's would be noise.
    trust = float(np.clip(together.sum() / max(spread.sum(), 1e-12), 0, 1))
    shares = np.clip(true + trust * (mean_predicted - sampled), 0, 1)
    residual = np.maximum(true * (1 - true) - 2 * trust * together + trust**2 * spread, 0)
    unsampled = max(1 - size / count, 0)
    variance = unsampled * residual / max(size - 1, 1) + shares * (1 - shares) / max(count, size)
    reach = _Z * np.sqrt(variance + 2 * _IMAGINED / size**2)
    # As in Wilson's interval, the middle leans towards a half as far as the sample is relied on.
    relied = np.minimum(residual.sum() / max((true * (1 - true)).sum(), 1e-12), 1)
    middle = shares + relied * _Z**2 / (size + _Z**2) * (0.5 - shares)
    ends = np.minimum(middle - reach, shares), np.maximum(middle + reach, shares)
    return shares, np.clip(np.column_stack(ends), 0, 1)
