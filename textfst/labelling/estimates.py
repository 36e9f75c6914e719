"""Estimates from a random sample: the learning curve, and each label's share of the pool.

Picked texts are chosen for being hard, so they cannot measure anything. Some texts are therefore
drawn at random. The curve scores models of ever more picked texts on those. A label's share is the
model's mean prediction, corrected by its error on the drawn texts (prediction-powered inference).
"""

from collections import Counter
from typing import NamedTuple

import numpy as np
from scipy import sparse

from textfst.classifier import TextClassifier, predictor_of
from textfst.evaluation.scores import Evaluation, evaluate
from textfst.labelling.pool import Example, train_if_possible, training_data
from textfst.labelling.project import Project, Snapshot
from textfst.metrics.f1 import AVERAGES
from textfst.metrics.intervals import corrected_shares, difference_intervals
from textfst.runtime.progress import Progress

FEWEST_DRAWN = 10  # With fewer drawn texts, an interval would span most of the chart.
_FIRST_SIZE = 8  # The number of examples at the curve's first point.
# Each point has this many times the examples of the last. A smaller factor gives a smoother curve,
# and more models to fit.
_GROWTH = 1.4
_MOST_POINTS = 10
_FEWEST_TO_JUDGE = 20  # With fewer drawn texts, nothing is said of whether more examples help.
_WORTH_DOUBLING = 0.03  # Twice the examples for a smaller gain are seldom worth their time.


class Point(NamedTuple):
    """The score of a model of so many examples, with its confidence interval."""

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
    """The learning curve, and the number of drawn texts that it was scored on."""

    points: list[Point]
    drawn: int
    gain: Gain | None = None
    model: TextClassifier | None = None  # The model of the last point.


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
        """Train on growing prefixes of ``picked``, and score each model on ``drawn``."""
        texts, labels = training_data(drawn, picked)
        if len(texts) < FEWEST_DRAWN:
            return Curve([], len(texts))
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
        return Curve(points, len(texts), gain, results[-1].model if results else None)


def _gain(points: list[Point], results: list[Evaluation]) -> Gain | None:
    """Compare the last point with one of about half its examples, by a paired bootstrap."""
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


class Share(NamedTuple):
    """A label's estimated share of the pool's different texts, with its confidence interval."""

    share: float
    low: float
    high: float


def pool_shares(
    project: Project, snapshot: Snapshot, model: TextClassifier | None
) -> dict[str, Share]:
    """Estimate each label's share of the pool. The result is empty while too few texts are drawn.

    ``model`` narrows the intervals, and must never have been trained on a reserved text.
    """
    texts, size = project.pool.texts, len(project.pool.texts)
    labelled = {key: each.labels for key, each in snapshot.examples.items() if key in texts}
    counts = Counter(label for labels in labelled.values() for label in labels)
    known, left = np.array([*counts.values()]) / size, 1 - len(labelled) / size
    drawn = [key for key in labelled if key in snapshot.drawn and key not in project.given]
    if len(labelled) == size:
        return {label: Share(*[count / size] * 3) for label, count in counts.items()}
    if len(drawn) < FEWEST_DRAWN or not counts:
        return {}
    columns = {label: column for column, label in enumerate(counts)}
    truth = _indicators([labelled[key] for key in drawn], columns)
    sampled = [*drawn, *(key for key in project.reserve if key not in snapshot.drawn)]
    predicted = sparse.csr_array((len(sampled), len(columns)))
    if model is not None:
        batches = predictor_of(model).answers([texts[key] for key in sampled])
        own = sparse.vstack([each.likelihoods(len(model.classes_)) for each in batches])
        predicted = (
            own @ _indicators([(str(label),) for label in model.classes_], columns)
        ).tocsr()
    means = np.asarray(predicted.mean(axis=0)).ravel()
    shares, ends = corrected_shares(means, len(sampled), predicted[: len(drawn)], truth)
    # The texts of labelled files are never drawn, so their labels are counted exactly.
    given = [labels for key, labels in labelled.items() if key in project.given]
    exact = np.asarray(_indicators(given, columns).sum(axis=0)).reshape(-1, 1) / size
    figures = exact + (1 - len(given) / size) * np.column_stack([shares, ends])
    figures = figures.clip(known[:, None], known[:, None] + left)
    return {label: Share(*row) for label, row in zip(counts, figures.tolist(), strict=True)}


def _indicators(answers: list[tuple[str, ...]], columns: dict[str, int]) -> sparse.csr_array:
    cells = [(k, columns[each]) for k, own in enumerate(answers) for each in own if each in columns]
    rows, places = np.reshape(np.array(cells, int), (-1, 2)).T
    return sparse.csr_array((np.ones(len(rows)), (rows, places)), (len(answers), len(columns)))
