"""Any number of labels for each text, by binary relevance: each label is its own yes or no."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from textfst.tasks.base import LogCdf, Task

_LARGEST_LOGIT = 700  # exp overflows a little above this.


@dataclass(frozen=True)
class Tagging(Task):
    """Multi-label classification. Each label has its own probability and its own threshold."""

    name = "multi-label"
    exclusive = False
    softmax = False
    cut_off = "threshold"
    join = np.maximum
    keyword_like = True

    def suited_to(self, matrix: Any) -> Task:
        """Return the task that may give no label only if some example has none."""
        return Tagging(never_empty=bool(np.diff(matrix.indptr).all()))

    def probabilities(self, logits: np.ndarray, label_smoothing: float) -> np.ndarray:
        """Return each output's sigmoid. These labels share nothing, so nothing is smoothed."""
        odds = np.exp(np.minimum(logits, _LARGEST_LOGIT))
        return np.asarray(np.divide(odds, odds + 1, out=odds))

    def probabilities_by_link(
        self, scores: np.ndarray, log_cdf: LogCdf, label_smoothing: float
    ) -> np.ndarray:
        """Return each output's chance of a yes."""
        return np.asarray(np.exp(log_cdf(scores)))

    def decide(
        self, probabilities: np.ndarray, tuned: np.ndarray, threshold: float | None
    ) -> np.ndarray:
        """Give every label that reaches its threshold.

        If none reaches its tuned threshold and a text must have a label, give the nearest.
        """
        chosen = probabilities >= (tuned if threshold is None else threshold)
        if self.never_empty and threshold is None:
            empty = np.flatnonzero(~chosen.any(axis=1))
            ratios = probabilities[empty] / np.broadcast_to(tuned, chosen.shape)[empty]
            chosen[empty, ratios.argmax(axis=1)] = True
        return chosen

    def pseudo_labels(self, probabilities: Any) -> tuple[Any, np.ndarray]:
        """Return the labels that are likelier than not, and the best if a text must have one."""
        best, confidence = super().pseudo_labels(probabilities)
        if self.never_empty:
            return best + (probabilities > 0.5), confidence
        return probabilities > 0.5, np.maximum(confidence, 1 - confidence)

    def entries(self, labels: np.ndarray, counts: np.ndarray) -> list[list[Any]]:
        """Return a list of labels for each text."""
        flat, ends = labels.tolist(), np.cumsum(counts).tolist()
        return [flat[start:stop] for start, stop in pairwise([0, *ends])]

    def claims(self, chosen: np.ndarray) -> np.ndarray:
        """Return every cell, since a low enough threshold gives any label."""
        return np.ones_like(chosen)

    def uncertainty(self, probabilities: np.ndarray) -> np.ndarray:
        """Return the most doubt about any one label, or about whether any label fits at all.

        A text that no label fits may need one that the model has not met.
        """
        nearest_to_even = np.abs(2 * probabilities - 1).min(axis=1)
        return np.asarray(1 - np.minimum(nearest_to_even, probabilities.max(axis=1)))

    def dispute(
        self, probabilities: np.ndarray, marked: np.ndarray, chosen: np.ndarray
    ) -> tuple[int, float]:
        """Return the label, of those on which the two differ, that the model is surest about."""
        disagreement = np.where(marked != chosen, np.abs(marked - probabilities), -1)
        return int(disagreement.argmax()), float(disagreement.max())
