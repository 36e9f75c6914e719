"""Exactly one label for each text: one of many, or one of two."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from textfst.tasks.base import LogCdf, Task, row_maxima


@dataclass(frozen=True)
class Multiclass(Task):
    """One label of three or more. Each is fitted against the rest, and a softmax joins them."""

    name = "multiclass"
    exclusive = True
    softmax = True
    cut_off = "min_confidence"
    join = np.add

    def suited_to(self, matrix: Any) -> Task:
        """Return ``Binary`` for two labels, and otherwise ``Multiclass``."""
        return Binary() if matrix.shape[1] == 2 else Multiclass()

    def probabilities(self, logits: np.ndarray, label_smoothing: float) -> np.ndarray:
        """Return the softmax, with the share ``label_smoothing`` spread evenly over the labels."""
        return _smoothed_softmax(logits, label_smoothing)

    def probabilities_by_link(
        self, scores: np.ndarray, log_cdf: LogCdf, label_smoothing: float
    ) -> np.ndarray:
        """Return each output's chance of a yes, divided by the sum of them all."""
        return _smoothed_softmax(log_cdf(scores), label_smoothing)

    def decide(
        self, probabilities: np.ndarray, tuned: np.ndarray, threshold: float | None
    ) -> np.ndarray:
        """Give the label whose probability is the most times its tuned threshold.

        With the user's threshold, give the likeliest label if it reaches that.
        """
        chosen, rows = np.zeros(probabilities.shape, bool), np.arange(len(probabilities))
        favours_some = threshold is None and tuned.size and np.ptp(tuned) > 0
        best = (probabilities / tuned if favours_some else probabilities).argmax(axis=1)
        chosen[rows, best] = probabilities[rows, best] >= (threshold or 0)
        return chosen

    def tunes_thresholds(self, optimize: str) -> bool:
        """Return True only for "macro", since the likeliest label is the best for accuracy."""
        return optimize == "macro"

    def entries(self, labels: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """Return an array of labels, with None for a text that has none."""
        if len(labels) == len(counts):
            return labels
        entries = np.full(len(counts), None)
        entries[counts > 0] = labels
        return entries

    def measures(self, truth: Any, decisions: Any) -> dict[str, float]:
        """Return the ``accuracy``, unless the data gives some text several labels or none."""
        if (np.diff(truth.indptr) != 1).any():
            return {}
        return {"accuracy": float(truth.multiply(decisions).sum() / truth.shape[0])}

    def claims(self, chosen: np.ndarray) -> np.ndarray:
        """Return the label that was given, since no cut-off would give another."""
        return chosen

    def uncertainty(self, probabilities: np.ndarray) -> np.ndarray:
        """Return 1 less the margin between the two likeliest labels."""
        second, first = np.partition(probabilities, -2, axis=1)[:, -2:].T
        return np.asarray(1 - (first - second))

    def dispute(
        self, probabilities: np.ndarray, marked: np.ndarray, chosen: np.ndarray
    ) -> tuple[int, float]:
        """Return the model's label, and its margin over the example's.

        The probability of the example's label alone would also be low for a text that fits no
        label, which is no sign that its label is wrong.
        """
        place = int(chosen.argmax())
        return place, float(1 + probabilities[place] - probabilities[marked].sum()) / 2


@dataclass(frozen=True)
class Binary(Multiclass):
    """One label of two. A single output scores the second, and its negation scores the first."""

    name = "binary"
    softmax = False
    starting_skew = 1.0  # Any other would favour one label, for the mere order of their names.

    def n_outputs(self, n_labels: int) -> int:
        """Return 1."""
        return 1

    def targets(self, matrix: Any) -> Any:
        """Return the second label's column."""
        return matrix[:, [1]]

    def label_matrix(self, targets: Any) -> Any:
        """Return a column for the examples whose answer is no, and one for the others."""
        from scipy import sparse

        return sparse.csr_array(self.label_chances(targets.toarray()), dtype=bool)

    def columns_of(self, outputs: np.ndarray) -> np.ndarray:
        """Return both labels for every text."""
        return np.hstack([outputs, outputs + 1])

    def label_chances(self, chances: np.ndarray) -> np.ndarray:
        """Return the chances of a no and of a yes."""
        return np.hstack([1 - chances, chances])

    def output_of(self, column: int) -> tuple[int, int]:
        """Return the one output, which speaks against the first label and for the second."""
        return 0, 2 * column - 1

    def decision_function(self, scores: np.ndarray) -> np.ndarray:
        """Return the second label's scores as a flat array."""
        return scores[:, 0]

    def best_scores(self, scores: np.ndarray) -> np.ndarray:
        """Return each score's distance from 0, which is the score of the label that it favours."""
        return np.asarray(np.abs(scores[:, 0]))

    def probabilities(self, logits: np.ndarray, label_smoothing: float) -> np.ndarray:
        """Return the sigmoid of the score for the second label, and the rest for the first."""
        return _smoothed_softmax(np.hstack([np.zeros_like(logits), logits]), label_smoothing)

    def probabilities_by_link(
        self, scores: np.ndarray, log_cdf: LogCdf, label_smoothing: float
    ) -> np.ndarray:
        """Return the link's chances of a no and of a yes."""
        logs = np.hstack([log_cdf(scores, complement=True), log_cdf(scores)])
        return _smoothed_softmax(logs, label_smoothing)


def _smoothed_softmax(logits: np.ndarray, label_smoothing: float) -> np.ndarray:
    odds = logits - row_maxima(logits)[:, None]
    np.exp(odds, out=odds)
    odds *= (1 - label_smoothing) / odds.sum(axis=1, keepdims=True)
    odds += label_smoothing / odds.shape[1]
    return odds
