"""Risk and coverage: how many texts a cut-off on probability labels, and how many wrongly.

A higher cut-off answers fewer texts and errs less. This is the trade-off of selective
classification (El-Yaniv and Wiener 2010).
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from textfst.metrics.ranking import have_labels
from textfst.model.answers import Answers
from textfst.tasks import Task

CUT_OFFS = (0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99)


class RiskCoverage(NamedTuple):
    """Two numbers for each text, from which coverage and precision follow at any cut-off.

    A text is right if every label that it is given is true.

    Attributes
    ----------
    confidence : ndarray of shape (texts,)
        The highest cut-off under which the text is labelled, or -1 if it never is.
    wrong_up_to : ndarray of shape (texts,)
        The highest cut-off under which it is given a wrong label, or -1 if it never is.
    """

    confidence: np.ndarray
    wrong_up_to: np.ndarray

    @classmethod
    def of(cls, answers: Answers, truth: Any, task: Task) -> Self:
        """Compute both numbers from answers under the model's own rule, and the true labels."""
        offered = np.where(task.claims(answers.chosen), answers.probabilities, -1)
        wrong = np.where(have_labels(truth, answers.columns), -1, offered)
        return cls(offered.max(axis=1), wrong.max(axis=1))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """Concatenate several batches of texts."""
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def take(self, rows: np.ndarray) -> Self:
        """Return the numbers of some of the texts."""
        return type(self)(self.confidence[rows], self.wrong_up_to[rows])

    def counts(self, cut_offs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return how many texts each cut-off labels, and how many of those wrongly."""
        labelled, wrong = (len(own) - np.sort(own).searchsorted(cut_offs) for own in self)
        return labelled, wrong

    def table(self) -> list[dict[str, Any]]:
        """Return the ``confidence``, ``coverage`` and ``precision`` of each usual cut-off."""
        rows = zip(
            CUT_OFFS, *(own.tolist() for own in self.counts(np.array(CUT_OFFS))), strict=True
        )
        return [
            {"confidence": cut, "coverage": n / len(self.confidence), "precision": 1 - wrong / n}
            for cut, n, wrong in rows
            if n
        ]
