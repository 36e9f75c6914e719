"""The lowest cut-off whose precision can be proved: Learn then Test (Angelopoulos et al. 2021).

Cut-offs are tested from a high one down, each by an exact binomial test, until one fails. The few
most confident texts can prove nothing, so the sequence starts where the model's own probabilities
promise the clearest proof. In case they mislead, a little of the risk goes to an earlier start and
to a later one, and a test that passes hands its share of the risk on to the next. This is the
fallback procedure (Wiens 2003).
"""

import math

import numpy as np
from scipy import stats

from textfst.evaluation.risk_coverage import RiskCoverage

# The number of cut-offs tried. More come nearer to the best, but each is a chance to stop early.
_STEPS = 100
# Where the sequence of tests may start, and the share of the risk that each start gets. A start
# labels this multiple of the texts that the most promising cut-off labels.
_STARTS = {1 / 3: 0.1, 1: 0.8, 2.5: 0.1}
# A parent's chance of being wrong may be this share of a label's. A higher share gives parents to
# more texts, and more of them wrongly. At this one, 97% or more were right on validation data.
_PARENT_RISK = 0.75
_MOST_TEXTS = 10**7  # The search for a large enough sample gives up at this size.


def parent_cut_off(cut_off: float) -> float:
    """Return the parents' cut-off. It is the stricter, so falling back seldom costs precision."""
    return 1 - _PARENT_RISK * (1 - cut_off)


def lowest_proved(
    curve: RiskCoverage, precision: float, risk: float, parents: RiskCoverage | None = None
) -> float | None:
    """Return the lowest cut-off at which the sample proves a precision, or None.

    The chance is at most ``risk`` that new texts are less often right under that cut-off. With
    ``parents``, this holds both of the labels and of labels and parents together. A cut-off must
    pass both tests, so they need not share the risk: an intersection-union test (Berger 1982).
    """
    confidences = -np.sort(-curve.confidence[curve.confidence >= 0])
    fewest = texts_to_prove(precision, 1.0, risk)
    if fewest is None or len(confidences) < fewest:
        return None
    # Only the confidences decide which cut-offs are tested, and never which texts are right.
    sizes = np.unique(np.linspace(fewest, len(confidences), _STEPS).round().astype(int))
    expected_wrong = np.cumsum(1 - confidences)[sizes - 1]
    promising = sizes[np.argmax(((1 - precision) * sizes - expected_wrong) / np.sqrt(sizes))]
    parts = np.zeros(len(sizes))
    for multiple, part in _STARTS.items():
        usable = 2 * fewest <= multiple * promising <= len(confidences)
        parts[np.abs(sizes - promising * (multiple if usable else 1)).argmin()] += part * risk
    cut_offs = confidences[sizes - 1]
    labelled, wrong = curve.counts(cut_offs)
    chances, found, allowed = stats.binom.cdf(wrong, labelled, 1 - precision), None, 0.0
    if parents is not None:
        for k, cut_off in enumerate(cut_offs.tolist()):
            unsure = parents.take(np.flatnonzero(curve.confidence < cut_off))
            [more], [more_wrong] = unsure.counts(np.array([parent_cut_off(cut_off)]))
            together = stats.binom.cdf(wrong[k] + more_wrong, labelled[k] + more, 1 - precision)
            chances[k] = max(chances[k], together)
    for cut_off, chance, part in zip(cut_offs.tolist(), chances, parts, strict=True):
        allowed += part
        found, allowed = (cut_off, allowed) if allowed and chance <= allowed else (found, 0.0)
    return found


def highest_provable(
    curve: RiskCoverage, below: float, risk: float, parents: RiskCoverage | None
) -> float | None:
    """The highest precision under ``below`` that can be proved, in whole percent from 50."""
    for percent in range(math.ceil(round(100 * below, 6)) - 1, 49, -1):
        if lowest_proved(curve, percent / 100, risk, parents) is not None:
            return percent / 100
    return None


def sample_needed(curve: RiskCoverage, precision: float, risk: float) -> int | None:
    """Estimate the size of a similar sample that would prove a precision, or return None."""
    size = len(curve.confidence)
    cut_offs = np.quantile(curve.confidence, np.linspace(0, 0.9, 10), method="lower").clip(0)
    needed = []
    for labelled, wrong in zip(*curve.counts(cut_offs), strict=True):
        # A sample with no mistake is no sign that a larger one will have none.
        share_right = 1 - (wrong + (1 - precision) * min(labelled, 20) / 4) / max(labelled, 1)
        if labelled >= min(size, 20) and (count := texts_to_prove(precision, share_right, risk)):
            needed.append(count * size / labelled)
    return math.ceil(max(min(needed), 1.2 * size)) if needed else None


def fewest_to_prove(share: float, risk: float) -> int:
    """Return how many texts prove a precision or a recall, if the model errs on none of them."""
    return math.ceil(math.log(risk) / math.log(share))


def texts_to_prove(precision: float, share_right: float, risk: float) -> int | None:
    """Estimate how many answered texts prove a precision, if ``share_right`` of them are right."""
    count = fewest_to_prove(precision, risk)
    while stats.binom.cdf(round(count * (1 - share_right)), count, 1 - precision) > risk:
        count = math.ceil(count * 1.05)
        if count > _MOST_TEXTS or share_right <= precision:
            return None
    return count
