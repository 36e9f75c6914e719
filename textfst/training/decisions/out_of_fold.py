"""Out-of-fold scores: each document's scores under a model that did not learn from it.

A score for every document and label would not fit in memory among thousands of labels. So each
document lists only its best few outputs, and the others are summarised as its *tail*.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from textfst.metrics.ranking import have_labels

# A document lists this many outputs, plus the most labels that any document has. More would cost
# memory and time.
_LEAST_LENGTH = 12
# The tail is one score, repeated some number of times. In a softmax it stands exactly for the
# unlisted outputs at either of these slopes, and closely at the usual ones, which lie between.
_TAIL_SLOPES = np.array([2.0, 5.0])
_NO_TAIL = -1e4  # This is the log count of an empty tail.


@dataclass(frozen=True)
class OutOfFoldScores:
    """Each document's best scores, highest first.

    Attributes
    ----------
    scores, outputs, right : ndarray of shape (documents, listed)
        Each listed score, the output that gave it, and whether the true answer there is yes.
    truth : sparse matrix of shape (documents, outputs)
        The true answers of all outputs, listed or not.
    weights : ndarray of shape (documents,)
    tail : ndarray of shape (documents, 2)
        The unlisted outputs, as a score and the log of how many times it counts.
    """

    scores: np.ndarray
    outputs: np.ndarray
    right: np.ndarray
    truth: Any
    weights: np.ndarray
    tail: np.ndarray

    @classmethod
    def joined(cls, parts: Sequence["OutOfFoldScores"]) -> "OutOfFoldScores":
        """Return the scores of several folds as one."""
        return cls(
            np.vstack([part.scores for part in parts]),
            np.vstack([part.outputs for part in parts]),
            np.vstack([part.right for part in parts]),
            sparse.vstack([part.truth for part in parts], format="csr"),
            np.concatenate([part.weights for part in parts]),
            np.vstack([part.tail for part in parts]),
        )

    @classmethod
    def of_shortlists(
        cls, scores: np.ndarray, outputs: np.ndarray, truth: Any, weights: np.ndarray
    ) -> "OutOfFoldScores":
        """Return the scores of a model that gives unlisted outputs no probability."""
        tail = np.column_stack([scores[:, -1], np.full(len(scores), _NO_TAIL)])
        return cls(scores, outputs, have_labels(truth, outputs), truth, weights, tail)

    def take(self, rows: np.ndarray) -> "OutOfFoldScores":
        """Return the scores of some of the documents."""
        return OutOfFoldScores(*(column[rows] for column in vars(self).values()))

    @property
    def support(self) -> np.ndarray:
        """The weight of the documents whose true answer is yes, for each output."""
        return self.truth.T @ self.weights


class BestScoresCollector:
    """Builds ``OutOfFoldScores`` from a few outputs at a time, in bounded memory."""

    def __init__(self, truth: Any, most_labels: int, weights: np.ndarray | None = None) -> None:
        self._truth, self._length = truth, _LEAST_LENGTH + most_labels
        self._weights = np.ones(truth.shape[0]) if weights is None else weights
        self._log_tails = np.full((len(_TAIL_SLOPES), truth.shape[0]), _NO_TAIL)
        self._scores = np.empty((truth.shape[0], 0), np.float32)
        self._outputs = np.empty((truth.shape[0], 0), np.int32)

    def add(self, outputs: range, scores: np.ndarray) -> None:
        """Take in the scores of the next outputs, of shape (documents, outputs)."""
        self._scores = np.hstack([self._scores, scores])
        numbers = np.array(outputs, np.int32)
        self._outputs = np.hstack([self._outputs, np.broadcast_to(numbers, scores.shape)])
        if self._scores.shape[1] > 4 * self._length:
            self._cut()

    def finish(self) -> OutOfFoldScores:
        """Return the best scores of all that were added."""
        self._cut()
        right = have_labels(self._truth, self._outputs)
        tail_score = np.diff(self._log_tails, axis=0)[0] / np.diff(_TAIL_SLOPES)
        tail = np.column_stack([tail_score, self._log_tails[0] - _TAIL_SLOPES[0] * tail_score])
        scores = self._scores.astype(float)
        return OutOfFoldScores(scores, self._outputs, right, self._truth, self._weights, tail)

    def _cut(self) -> None:
        order = np.argsort(-self._scores, axis=1, kind="stable")
        scores = np.take_along_axis(self._scores, order, axis=1)
        self._scores, dropped = scores[:, : self._length], scores[:, self._length :]
        self._outputs = np.take_along_axis(self._outputs, order[:, : self._length], axis=1)
        for log_tail, slope in zip(self._log_tails, _TAIL_SLOPES.tolist(), strict=True):
            if dropped.size:
                rest = np.exp(slope * (dropped - dropped[:, :1])).sum(axis=1)
                np.logaddexp(log_tail, slope * dropped[:, 0] + np.log(rest), out=log_tail)
