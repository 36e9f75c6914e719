"""Six corpora with one label a text: three of tone, two of form and one of topic."""

import random
from collections import defaultdict
from functools import cache

from benchkit.corpora import load_part
from textfst.datasets import Dataset

KINDS = {
    "polarity": "tone",
    "emotions": "tone",
    "sentiment": "tone",
    "trec": "form",
    "sms-spam": "form",
    "short-news": "topic",
}
_NEWS_WORDS = 50
# GoEmotions' own groupings of its labels (Demszky et al. 2020).
_JOY = (
    "admiration amusement approval caring desire excitement "
    "gratitude joy love optimism pride relief"
)
_EKMAN = {
    "anger": "anger annoyance disapproval",
    "disgust": "disgust",
    "fear": "fear nervousness",
    "joy": _JOY,
    "sadness": "sadness disappointment embarrassment grief remorse",
    "surprise": "surprise realization confusion curiosity",
}
_GROUPINGS = {
    "emotions": _EKMAN,
    "sentiment": {
        "positive": _JOY,
        "negative": " ".join(_EKMAN[name] for name in ("anger", "disgust", "fear", "sadness")),
        "neutral": "neutral",
    },
}


@cache
def load_kind(name: str, part: str) -> Dataset:
    """Those of KINDS, or any other corpus by its name. Its rows are in a fixed random order."""
    if name in _GROUPINGS:
        data, groups = load_part("goemotions", part), _GROUPINGS[name]
        group_of = {label: group for group, labels in groups.items() for label in labels.split()}
        grouped = ({group_of.get(label) for label in own} for own in data.labels)
        pairs = zip(data.texts, grouped, strict=True)
        rows = [(text, own.pop()) for text, own in pairs if len(own) == 1 and None not in own]
    elif name == "short-news":
        data = load_part("20newsgroups", part)
        texts = (" ".join(text.split()[:_NEWS_WORDS]) for text in data.texts)
        rows = list(zip(texts, data.labels, strict=True))
    else:
        data = load_part(name, part)
        rows = list(zip(data.texts, data.labels, strict=True))
    random.Random(0).shuffle(rows)
    return Dataset([text for text, _ in rows], [label for _, label in rows])


def take(data: Dataset, rows: range | list[int]) -> Dataset:
    rows = [row for row in rows if row < len(data.texts)]
    return Dataset([data.texts[row] for row in rows], [data.labels[row] for row in rows])


def few_a_label(data: Dataset, count: int, seed: int) -> Dataset:
    by_label, chance = defaultdict(list), random.Random(seed)
    for row, label in enumerate(data.labels):
        by_label[label].append(row)
    drawn = (chance.sample(rows, min(count, len(rows))) for _, rows in sorted(by_label.items()))
    return take(data, [row for rows in drawn for row in rows])
