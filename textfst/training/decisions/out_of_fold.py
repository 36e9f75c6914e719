"""Out-of-fold scores, cut to each document's best few so that many labels cost no memory."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from textfst.metrics.ranking import have_labels

# Labels kept for each document, beyond the most that any has. More costs memory and time.
_LEAST_LENGTH = 12
# The other labels are summed up as one repeated score. That is exact in a softmax with either of
# these slopes, and close for those between, which are the usual ones.
_TAIL_SLOPES = np.array([2.0, 5.0])
_NO_TAIL = -1e4  # The log of the count of a tail with no labels.


@dataclass(frozen=True)
class OutOfFoldScores:
    """Arrays of shape (documents, length), best score first."""

    scores: np.ndarray
    labels: np.ndarray
    right: np.ndarray  # Whether the document has that label.
    truth: Any  # (documents, labels), sparse: all true labels, listed or not
    weights: np.ndarray  # (documents,)
    tail: np.ndarray  # (documents, 2): the unlisted labels, as a score and the log of its count

    @classmethod
    def joined(cls, parts: Sequence["OutOfFoldScores"]) -> "OutOfFoldScores":
        return cls(
            np.vstack([part.scores for part in parts]),
            np.vstack([part.labels for part in parts]),
            np.vstack([part.right for part in parts]),
            sparse.vstack([part.truth for part in parts], format="csr"),
            np.concatenate([part.weights for part in parts]),
            np.vstack([part.tail for part in parts]),
        )

    @classmethod
    def of_shortlists(
        cls, scores: np.ndarray, labels: np.ndarray, truth: Any, weights: np.ndarray
    ) -> "OutOfFoldScores":
        """For a model that gives unlisted labels no probability."""
        tail = np.column_stack([scores[:, -1], np.full(len(scores), _NO_TAIL)])
        return cls(scores, labels, have_labels(truth, labels), truth, weights, tail)

    def take(self, rows: np.ndarray) -> "OutOfFoldScores":
        return OutOfFoldScores(*(column[rows] for column in vars(self).values()))

    @property
    def support(self) -> np.ndarray:
        """The weight of the documents that have each label."""
        return self.truth.T @ self.weights


class BestScoresCollector:
    """Takes the labels' scores in order, a few labels at a time."""

    def __init__(self, truth: Any, most_labels: int, weights: np.ndarray | None = None) -> None:
        self._truth, self._length = truth, _LEAST_LENGTH + most_labels
        self._weights = np.ones(truth.shape[0]) if weights is None else weights
        self._log_tails = np.full((len(_TAIL_SLOPES), truth.shape[0]), _NO_TAIL)
        self._scores = np.empty((truth.shape[0], 0), np.float32)
        self._labels = np.empty((truth.shape[0], 0), np.int32)

    def add(self, labels: range, scores: np.ndarray) -> None:
        self._scores = np.hstack([self._scores, scores])
        numbers = np.array(labels, np.int32)
        self._labels = np.hstack([self._labels, np.broadcast_to(numbers, scores.shape)])
        if self._scores.shape[1] > 4 * self._length:
            self._cut()

    def finish(self) -> OutOfFoldScores:
        self._cut()
        right = have_labels(self._truth, self._labels)
        tail_score = np.diff(self._log_tails, axis=0)[0] / np.diff(_TAIL_SLOPES)
        tail = np.column_stack([tail_score, self._log_tails[0] - _TAIL_SLOPES[0] * tail_score])
        scores = self._scores.astype(float)
        return OutOfFoldScores(scores, self._labels, right, self._truth, self._weights, tail)

    def _cut(self) -> None:
        order = np.argsort(-self._scores, axis=1, kind="stable")
        scores = np.take_along_axis(self._scores, order, axis=1)
        self._scores, dropped = scores[:, : self._length], scores[:, self._length :]
        self._labels = np.take_along_axis(self._labels, order[:, : self._length], axis=1)
        for log_tail, slope in zip(self._log_tails, _TAIL_SLOPES.tolist(), strict=True):
            if dropped.size:
                rest = np.exp(slope * (dropped - dropped[:, :1])).sum(axis=1)
                np.logaddexp(log_tail, slope * dropped[:, 0] + np.log(rest), out=log_tail)
