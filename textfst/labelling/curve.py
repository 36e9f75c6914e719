"""The learning curve: models of ever more picked texts, scored on the texts drawn at random."""

from typing import NamedTuple

from textfst.classifier import TextClassifier
from textfst.evaluation.scores import evaluate
from textfst.labelling.pool import Example, is_multilabel, train_if_possible, training_data
from textfst.runtime.progress import Progress

FEWEST_DRAWN = 10  # With fewer, the interval would span most of the chart.
_FIRST_SIZE = 8
_GROWTH = 1.4  # From one point to the next. Less gives a smoother curve, and more models to fit.
_MOST_POINTS = 10


class Point(NamedTuple):
    examples: int
    score: float  # Micro-F1, which for one label a text is the accuracy.
    low: float
    high: float


class Curve(NamedTuple):
    points: list[Point]
    drawn: int
    multilabel: bool


class CurveModels:
    """Keeps each point's model, so that old points are rescored as more texts are drawn."""

    def __init__(self) -> None:
        self._models: dict[tuple[Example, ...], TextClassifier | None] = {}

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
        self._models = {
            first: self._models.get(first) or train_if_possible(template, first, progress)
            for first in (tuple(picked[:size]) for size in _sizes(len(picked)))
        }
        points = []
        for first, model in self._models.items():
            if model is not None:
                result = evaluate(model, texts, labels)
                interval = result.intervals["micro"]["f1"]
                points.append(Point(len(first), result.scores["micro"]["f1"], *interval))
        return Curve(points, len(texts), multilabel)


def _sizes(count: int) -> list[int]:
    sizes = [_FIRST_SIZE]
    while sizes[-1] < count:
        sizes.append(round(sizes[-1] * _GROWTH))
    return [*sizes[:-1], count][-_MOST_POINTS:]
