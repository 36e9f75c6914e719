"""What an evaluation's probabilities show, gathered a batch of documents at a time."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from textfst.classifier import predictor_of
from textfst.evaluation.scores import Evaluation
from textfst.metrics.ranking import have_labels
from textfst.model.rule import OWN_RULE

CALIBRATION_BINS = 10  # More would show finer detail, but each would be noisier.
# Evenly spaced as logits, so that the curves stay smooth where probabilities crowd near 0 and 1.
THRESHOLDS = np.concatenate([[0.0], special.expit(np.linspace(-10, 10, 401))])


class Mistake(NamedTuple):
    """A label that a document was wrongly given or denied, and the model's probability of it."""

    document: int
    label: str
    probability: float


class CalibrationBin(NamedTuple):
    """Predictions of similar probability: their number, mean probability and number right."""

    predictions: int
    probability: float
    right: int


class Curve(NamedTuple):
    """Precision and recall at each threshold that some probability reaches."""

    threshold: np.ndarray
    precision: np.ndarray
    recall: np.ndarray


@dataclass(frozen=True)
class Diagnostics:
    """Precision-recall curves, a reliability diagram's bins, and the most confident mistakes.

    ``pooled_curve`` is of all labels together, and ``curves`` of those that were asked for.
    """

    pooled_curve: Curve
    curves: dict[str, Curve]
    calibration: list[CalibrationBin]
    wrongly_given: list[Mistake]
    wrongly_denied: list[Mistake]

    @property
    def calibration_error(self) -> float:
        """The expected calibration error: the mean gap between probability and share right."""
        gaps = (abs(b.right - b.predictions * b.probability) for b in self.calibration)
        return sum(gaps) / sum(b.predictions for b in self.calibration)


def diagnose(evaluation: Evaluation, curve_labels: list[str], mistakes: int) -> Diagnostics:
    """Gather the curves of ``curve_labels``, the calibration, and the worst few ``mistakes``."""
    model, curve_columns = evaluation.model, [evaluation.labels.index(n) for n in curve_labels]
    # Each curve, the pooled one first, has two histograms over THRESHOLDS: one of all the
    # probabilities, and one of those whose document truly has the label.
    counts = np.zeros((1 + len(curve_labels), 2, len(THRESHOLDS)))
    bins = np.zeros((3, CALIBRATION_BINS))
    given: list[Mistake] = []
    denied: list[Mistake] = []
    predictor = predictor_of(model).with_rule(OWN_RULE)
    for answers in predictor.answers(evaluation.texts):
        rows, columns, probabilities = answers.rows, answers.columns, answers.probabilities
        truth = have_labels(evaluation.truth[rows], columns)
        decided = have_labels(evaluation.decisions[rows], columns)
        steps = np.searchsorted(THRESHOLDS, probabilities, side="right") - 1
        for tally, own in zip(
            counts, [columns >= 0, *(columns == k for k in curve_columns)], strict=True
        ):
            tally += [
                np.bincount(steps[cells], minlength=len(THRESHOLDS)) for cells in (own, own & truth)
            ]
        claimed = predictor.task.claims(answers.chosen)
        bins += _calibration_sums(probabilities[claimed], truth[claimed])
        for found, wrong, sign in ((given, decided > truth, -1), (denied, truth > decided, 1)):
            # A document is listed once, with the label on which it is most wrong.
            ranks = np.where(wrong, sign * probabilities, np.inf)
            erring = np.flatnonzero(wrong.any(axis=1))
            worst = erring[np.argsort(ranks.min(axis=1)[erring], kind="stable")[:mistakes]]
            found += [
                Mistake(
                    rows.start + i, evaluation.labels[columns[i, j]], float(probabilities[i, j])
                )
                for i, j in zip(worst.tolist(), ranks[worst].argmin(axis=1).tolist(), strict=True)
            ]

    support = np.asarray(evaluation.truth.sum(axis=0)).ravel()
    curves = map(_curve, counts[1:], support[curve_columns])
    return Diagnostics(
        _curve(counts[0], support.sum()),
        dict(zip(curve_labels, curves, strict=True)),
        [CalibrationBin(int(n), total / n, int(right)) for n, total, right in bins.T.tolist() if n],
        sorted(given, key=lambda mistake: -mistake.probability)[:mistakes],
        sorted(denied, key=lambda mistake: mistake.probability)[:mistakes],
    )


def _calibration_sums(probabilities: np.ndarray, truth: np.ndarray) -> np.ndarray:
    index = np.minimum(probabilities * CALIBRATION_BINS, CALIBRATION_BINS - 1).astype(int)
    summed = (None, probabilities, truth)
    return np.array([np.bincount(index, values, CALIBRATION_BINS) for values in summed])


def _curve(counts: np.ndarray, support: int) -> Curve:
    predicted, hits = np.cumsum(counts[:, ::-1], axis=1)[:, ::-1]
    steps = counts[0] > 0
    return Curve(THRESHOLDS[steps], hits[steps] / predicted[steps], hits[steps] / max(support, 1))
