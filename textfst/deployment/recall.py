"""The highest threshold at which a label's recall can be proved.

Recall depends only on the probabilities of the label's own texts. A threshold at the (m + 1)th
lowest of n of them misses over 1 - R of new ones only if at most m of the n fell in the lowest
1 - R, which has a binomial chance. This is a tolerance limit (Wilks 1941), as Neyman-Pearson
classification uses it. Ties only help, since a text at the threshold is found.
"""

from collections.abc import Sequence

import numpy as np
from scipy import stats

from textfst.model.fingerprints import text_keys

# The threshold is lowered by this share. Another machine or the exported module may round a
# probability differently, and would otherwise lose all the texts that tie at the threshold.
_ROUNDING = 1e-6


def first_of_each(texts: Sequence[str]) -> np.ndarray:
    """Return the position of each different text's first copy."""
    return np.unique(text_keys(texts), return_index=True)[1]


def highest_proved(
    probabilities: np.ndarray, different: np.ndarray, recall: float, risk: float
) -> float | None:
    """Return the threshold for the probabilities of a label's texts, or None if they are too few.

    The chance is at most ``risk`` that under ``recall`` of the label's new texts reach it.
    ``different`` has the position of one copy of each text. Copies are evidence if the traffic
    repeats itself, and none if rows were duplicated, so the threshold must hold either way.
    """
    limits = []
    for own in (probabilities, probabilities[different]):
        allowed = stats.binom.cdf(np.arange(len(own)), len(own), 1 - recall) <= risk
        if not allowed.any():
            return None
        limits.append(np.sort(own)[allowed][-1])
    return float(min(limits) * (1 - _ROUNDING))
