"""Estimates from a random sample: the learning curve, and each label's share of the pool.

Picked texts are chosen for being hard, so they cannot measure anything. Some texts are therefore
drawn at random. The curve scores models of ever more picked texts on those. A label's share is the
model's mean prediction, corrected by its error on the drawn texts (prediction-powered inference).
"""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from textfst.classifier import TextClassifier, predictor_of
from textfst.evaluation.scores import Evaluation, evaluate
from textfst.inputs.label_values import NONE_OF_THESE
from textfst.labelling.pool import Example, is_multilabel, train_if_possible, training_data
from textfst.labelling.project import Project, Snapshot
from textfst.labelling.state import LogState
from textfst.metrics.f1 import AVERAGES
from textfst.metrics.intervals import corrected_shares, difference_intervals
from textfst.runtime.progress import Progress

FEWEST_DRAWN = 10  # With fewer drawn texts, an interval would span most of the chart.
_FIRST_SIZE = 8  # The number of examples at the curve's first point.
# Each point has this many times the examples of the last. A smaller factor gives a smoother curve,
# and more models to fit.
_GROWTH = 1.4
_MOST_POINTS = 10
# With at most this share of the pool unlabelled, counting bounds the shares with no sample.
_MOST_LEFT_TO_COUNT = 0.1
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
        if not is_multilabel([*picked, *drawn]):
            # "None fits" is scored as a label like any other. It is then wrong to give it to a
            # text whose label the model has not met, which ``evaluate`` would otherwise forgive.
            picked, drawn = (
                [each._replace(labels=each.labels or (str(NONE_OF_THESE),)) for each in part]
                for part in (picked, drawn)
            )
        texts, labels = training_data(drawn)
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


class Forecast(NamedTuple):
    """A model's probabilities for the texts that are drawn or may yet be. It never saw them."""

    rows: dict[str, int]
    labels: list[str | None]  # One for each column, as it was called at ``labels_revision``.
    probabilities: sparse.csr_array
    labels_revision: int

    def current_labels(self, state: LogState) -> list[tuple[str | None, ...]]:
        """Each column's label as it is now called, or nothing if it has been deleted."""
        return [
            (None,) if label is None else state.as_now_called((label,), self.labels_revision)
            for label in self.labels
        ]


def forecast(project: Project, snapshot: Snapshot, model: TextClassifier | None) -> Forecast | None:
    """Score the reserve, so that shares can be worked out later with no model at hand."""
    texts = project.pool.texts
    keys = [key for key in dict.fromkeys([*project.reserve, *snapshot.sample]) if key in texts]
    if model is None or not keys:
        return None
    predictor = predictor_of(model).showing_none()
    labels = [None if name == NONE_OF_THESE else name for name in predictor.labels.names]
    batches = predictor.answers([texts[key] for key in keys])
    probabilities = sparse.vstack([each.likelihoods(len(labels)) for each in batches]).tocsr()
    rows = {key: row for row, key in enumerate(keys)}
    return Forecast(rows, labels, probabilities, snapshot.labels_revision)


def pool_shares(project: Project, prior: Forecast | None) -> dict[str | None, Share]:
    """Estimate each label's share of the pool from the answers as they are now.

    The share of texts that no label fits is under None. The result is empty while too little is
    known. The forecast only narrows the intervals, so one that is out of date does no harm.
    """
    with project.reading() as state:
        snapshot, texts, size = project.snapshot(), project.pool.texts, len(project.pool.texts)
        forecast_labels = [] if prior is None else prior.current_labels(state)
    labelled = {k: each.labels or (None,) for k, each in snapshot.examples.items() if k in texts}
    counts = Counter[str | None](label for labels in labelled.values() for label in labels)
    left = 1 - len(labelled) / size
    asked = {key for key in snapshot.drawn if key in texts and key not in project.given}
    drawn = [key for key in snapshot.sample if key in asked]
    if not (left and counts) or (len(drawn) < FEWEST_DRAWN and left <= _MOST_LEFT_TO_COUNT):
        return {k: Share(n / len(labelled), n / size, n / size + left) for k, n in counts.items()}
    if len(drawn) < FEWEST_DRAWN:
        return {}
    columns = {label: column for column, label in enumerate(counts)}
    truth = _indicators([labelled.get(key, ()) for key in drawn], columns)
    sampled = [*drawn, *(key for key in project.reserve if key not in asked)]
    predicted = sparse.csr_array((len(sampled), len(columns)))
    if prior is not None:
        chosen = _indicators([(key,) for key in sampled], prior.rows)
        predicted = (chosen @ prior.probabilities @ _indicators(forecast_labels, columns)).tocsr()
    means = np.asarray(predicted.mean(axis=0)).ravel()
    shares, ends = corrected_shares(means, len(sampled), predicted[: len(drawn)], truth)
    # A drawn text that was skipped or cleared may have any label, so the ends allow for both
    # extremes (Manski's bounds).
    missing = 1 - len(drawn) / len(asked)
    ends = (1 - missing) * ends + [0, missing]
    # The texts of labelled files are never drawn, so their labels are counted exactly.
    given = [labels for key, labels in labelled.items() if key in project.given]
    exact = np.asarray(_indicators(given, columns).sum(axis=0)).reshape(-1, 1) / size
    figures = exact + (1 - len(given) / size) * np.column_stack([shares, ends])
    known = np.array([*counts.values()])[:, None] / size
    figures = figures.clip(known, known + left)
    return {label: Share(*row) for label, row in zip(counts, figures.tolist(), strict=True)}


def _indicators(answers: Sequence[tuple[Any, ...]], columns: dict[Any, int]) -> sparse.csr_array:
    cells = [(k, columns[each]) for k, own in enumerate(answers) for each in own if each in columns]
    rows, places = np.reshape(np.array(cells, int), (-1, 2)).T
    return sparse.csr_array((np.ones(len(rows)), (rows, places)), (len(answers), len(columns)))
