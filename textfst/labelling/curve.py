"""The learning curve: models of ever more picked texts, scored on the texts drawn at random."""

from typing import NamedTuple

from textfst.classifier import TextClassifier
from textfst.evaluation.scores import Evaluation, evaluate
from textfst.labelling.pool import Example, is_multilabel, train_if_possible, training_data
from textfst.metrics.f1 import AVERAGES
from textfst.metrics.intervals import difference_intervals
from textfst.runtime.progress import Progress

FEWEST_DRAWN = 10  # With fewer, the interval would span most of the chart.
_FIRST_SIZE = 8
_GROWTH = 1.4  # From one point to the next. Less gives a smoother curve, and more models to fit.
_MOST_POINTS = 10
_FEWEST_TO_JUDGE = 20  # Drawn texts.
_WORTH_DOUBLING = 0.03  # Twice the labels for a smaller gain are seldom worth their time.


class Point(NamedTuple):
    examples: int
    score: float  # Micro-F1, which for one label a text is the accuracy.
    low: float
    high: float


class Gain(NamedTuple):
    """What the latest examples, about half of all, added to the score."""

    examples: int
    score: float
    low: float
    high: float
    verdict: str  # "helping", "probably helping", "levelling off" or "unclear".


class Curve(NamedTuple):
    points: list[Point]
    drawn: int
    multilabel: bool
    gain: Gain | None = None
    model: TextClassifier | None = None  # The last point's.


class CurveModels:
    """Keeps each point's model, so that old points are rescored as more texts are drawn."""

    def __init__(self) -> None:
        self._models: dict[tuple[Example, ...], TextClassifier | None] = {}
        self._names: object = None

    def measure(
        self,
        template: TextClassifier,
        picked: list[Example],
        drawn: list[Example],
        progress: Progress,
    ) -> Curve:
        multilabel = is_multilabel([*picked, *drawn])
        texts, labels = training_data(drawn, multilabel)
        if len(texts) < FEWEST_DRAWN:
            return Curve([], len(texts), multilabel)
        if template.names != self._names:
            self._models, self._names = {}, template.names
        self._models = {
            first: self._models.get(first) or train_if_possible(template, first, progress)
            for first in (tuple(picked[:size]) for size in _sizes(len(picked)))
        }
        points, results = [], []
        for first, model in self._models.items():
            if model is not None:
                result = evaluate(model, texts, labels)
                results.append(result)
                interval = result.intervals["micro"]["f1"]
                points.append(Point(len(first), result.scores["micro"]["f1"], *interval))
        gain = _gain(points, results) if len(texts) >= _FEWEST_TO_JUDGE else None
        return Curve(points, len(texts), multilabel, gain, results[-1].model if results else None)


def _gain(points: list[Point], results: list[Evaluation]) -> Gain | None:
    halves = [k for k, point in enumerate(points) if point.examples <= 0.6 * points[-1].examples]
    if not halves:
        return None
    now, then = ((each.truth, each.decisions) for each in (results[-1], results[halves[-1]]))
    gaps = {a: results[-1].scores[a]["f1"] - results[halves[-1]].scores[a]["f1"] for a in AVERAGES}
    gap, (low, high) = gaps["micro"], difference_intervals(now, then, gaps, 0)["micro"]
    verdict = "probably helping" if gap >= _WORTH_DOUBLING else "unclear"
    if high < 2 * _WORTH_DOUBLING or points[-1].score > 1 - _WORTH_DOUBLING:
        verdict = "levelling off"
    elif low > 0:
        verdict = "helping"
    return Gain(points[-1].examples - points[halves[-1]].examples, gap, low, high, verdict)


def _sizes(count: int) -> list[int]:
    sizes = [_FIRST_SIZE]
    while sizes[-1] < count:
        sizes.append(round(sizes[-1] * _GROWTH))
    return [*sizes[:-1], count][-_MOST_POINTS:]
