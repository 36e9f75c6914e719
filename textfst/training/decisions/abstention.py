"""How low the best score of an ordinary text can be."""

import numpy as np

from textfst.tasks import Task
from textfst.training.decisions.calibration import Calibration
from textfst.training.decisions.out_of_fold import OutOfFoldScores

_QUANTILES = 199  # Steps of half a percent. More would enlarge small models.


def usual_scores(
    out_of_fold: OutOfFoldScores, calibration: Calibration, task: Task
) -> np.ndarray | None:
    """Quantiles of the best score of held-out documents that have a label."""
    best = task.best_scores(calibration.logits(out_of_fold))
    if not task.never_empty:
        best = best[np.diff(out_of_fold.truth.indptr) > 0]
    if not len(best):
        return None
    # A new text falls below the k-th lowest of n with probability k / (n + 1).
    levels = np.linspace(0, 1, min(len(best), _QUANTILES) + 2)[1:-1]
    most = float(np.finfo(np.float16).max)  # With no prior, a score can be far larger.
    quantiles = np.quantile(best.clip(-most, most), levels, method="weibull")
    return quantiles.astype(np.float16).astype(np.float32)
