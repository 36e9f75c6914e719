"""What an average hides when labels are skewed: the trivial score, and the labels that are missed.

The functions take scores as ``score_indicators`` gives them.
"""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from textfst.metrics.precision_recall import LabelCurves

PERCENTS_FOUND = (80, 90, 95)
_FEWEST_TEXTS = 2  # One text says nothing of a label, and a held-out part may have few more.
_RARE = 0.25  # A label is rare if it has at most this share of the commonest label's texts.
_RARE_LISTED = 6  # A chart has no more colours.


def baseline_of(parts: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """Return the commonest label of some sets of texts, and the micro-F1 of always giving it."""
    support, documents = _support(*parts), sum(scores["documents"] for scores in parts)
    label, count = support.most_common(1)[0] if support else (None, 0)
    return {"baseline": 2 * count / (documents + support.total()), "baseline_label": label}


def mostly_missed(parts: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    """Return the labels with a recall under a half over some sets of texts, most misses first."""
    found: Counter[str] = Counter()
    support = _support(*parts)
    for scores in parts:
        found.update({k: round(s["recall"] * s["support"]) for k, s in scores["labels"].items()})
    return [
        {"label": label, "found": found[label], "support": support[label]}
        for label, misses in (support - found).most_common()
        if misses > found[label] and support[label] >= _FEWEST_TEXTS
    ]


def describe_rare(
    scores: dict[str, Any], labels: list[str], sought: list[str], curves: LabelCurves
) -> list[dict[str, Any]]:
    """Return any sought label and the largest rare ones of ``labels``, with the texts to read."""
    support, known = _support(scores), set(labels)
    most = _RARE * max(support.values(), default=0)
    rare = [name for name, count in support.most_common() if _FEWEST_TEXTS <= count <= most]
    listed = [name for name in dict.fromkeys(sought + rare) if support[name] and name in known]
    return [
        {
            "label": name,
            "support": support[name],
            "texts_to_read": {
                str(percent): curves.texts_to_read(labels.index(name), percent)
                for percent in PERCENTS_FOUND
            },
        }
        for name in listed[:_RARE_LISTED]
    ]


def _support(*parts: dict[str, Any]) -> Counter[str]:
    each = (Counter({k: own["support"] for k, own in scores["labels"].items()}) for scores in parts)
    return sum(each, Counter())
