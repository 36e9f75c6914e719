"""How far annotators agree beyond chance: Krippendorff's alpha, for unordered answers."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence


def krippendorff_alpha(units: Iterable[Sequence[Hashable]]) -> float | None:
    """Return 1 less the observed disagreement over that which chance would give.

    Each unit holds the answers that one text was given, however many. The result is 1 for perfect
    agreement and 0 for chance. It is None if no text has two answers, or if all are the same.
    """
    totals: Counter[Hashable] = Counter()
    observed = 0.0
    for answers in units:
        if len(answers) > 1:
            totals.update(counts := Counter(answers))
            observed += _unequal_pairs(counts) / (len(answers) - 1)
    return 1 - observed * (totals.total() - 1) / _unequal_pairs(totals) if len(totals) > 1 else None


def _unequal_pairs(counts: Counter[Hashable]) -> int:
    return counts.total() ** 2 - sum(count**2 for count in counts.values())
