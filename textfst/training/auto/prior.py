"""How wide each weight's prior is.

Weighting a feature and widening its prior are the same thing, so idf and the balance between
blocks and kinds of feature are priors here. One matrix then serves every setting, and the fitted
weights apply to raw counts. Every block gets the same treatment: where all documents hold all its
columns, idf and the count ratio are constant, and so change nothing.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from textfst.glm.objective import Compressed
from textfst.runtime.compiled import kernel
from textfst.training.settings import Hyperparameters

KEYWORD_WIDTH = 2.0  # More trusts the user's keywords over the examples.
# With this many examples, a label's name widens the prior half as much as with none. More leans on
# names for longer.
RARE_LABEL = 50
_LEAST_RECURRENCE = 0.05  # Keeps some say for a kind in which nothing recurs, as among names alone.


class Block(NamedTuple):
    """One source's columns in the training matrix."""

    indptr: tuple[int, ...]  # Where each of its kinds of column begins, and last where it ends.
    widths: tuple[float, ...]  # Each kind's say, relative to the others.
    share: float  # Of the prior variance of a typical document's score.

    @property
    def columns(self) -> slice:
        return slice(self.indptr[0], self.indptr[-1])


class ColumnCounts(NamedTuple):
    """For each column, how many documents hold it, and the sum of its squared values."""

    documents: np.ndarray
    squares: np.ndarray
    n_rows: int


class Hinted(NamedTuple):
    """The sorted columns that are expected to mark a label."""

    name: np.ndarray
    keywords: np.ndarray


NO_HINTS = Hinted(np.empty(0, np.intp), np.empty(0, np.intp))


def count_columns(rows: Compressed, chosen: np.ndarray, n_features: int) -> ColumnCounts:
    documents, squares = np.zeros(n_features, np.int32), np.zeros(n_features)
    _tally(rows, chosen, documents, squares)
    return ColumnCounts(documents, squares, len(chosen))


class Prior:
    """The widths for one choice of settings, and the documents that ``counts`` describes."""

    def __init__(
        self, blocks: Sequence[Block], counts: ColumnCounts, choice: Hyperparameters
    ) -> None:
        self._blocks, self._counts, self._choice = blocks, counts, choice
        idf = 1 + np.log((1 + counts.n_rows) / (1 + counts.documents))
        self._shared = idf**choice.idf_power
        for block in blocks:
            for width, indptr in zip(block.widths, pairwise(block.indptr), strict=True):
                kind = slice(*indptr)
                self._give_variance(kind, width * self._recurrence(kind))
            self._give_variance(block.columns, math.sqrt(block.share))

    def widths(
        self,
        hinted: Hinted,
        examples: int,
        own: ColumnCounts | None,
        columns: np.ndarray | None = None,
    ) -> np.ndarray:
        """One label's, for all columns or for some sorted ones that its documents hold.

        ``own`` counts those columns in its documents. Only a count prior needs it.
        """
        widths = self._shared.copy() if columns is None else self._shared[columns]
        if self._choice.count_prior and own:
            self._widen_by_counts(widths, own, columns)
        name_width = 1 + self._choice.name_prior * RARE_LABEL / (RARE_LABEL + examples)
        for wanted, width in zip(hinted, (name_width, KEYWORD_WIDTH), strict=True):
            if len(wanted):
                widths[wanted if columns is None else _places(wanted, columns)] *= width
        return widths

    def _recurrence(self, kind: slice) -> float:
        """The share of a kind's variance that lies in columns of two or more documents.

        Among few documents most bigrams stand once. They would fit those documents, say nothing
        of new ones, and leave too little say to the kinds that do.
        """
        variances = self._shared[kind] ** 2 * self._counts.squares[kind]
        recurring = variances[self._counts.documents[kind] > 1].sum()
        return max(float(recurring / max(variances.sum(), 1e-300)), _LEAST_RECURRENCE)

    def _give_variance(self, part: slice, deviation: float) -> None:
        """Scale some columns so that their part of a typical score has this prior deviation."""
        variance = _variance(self._shared[part], self._counts.squares[part])
        if variance > 0:
            self._shared[part] /= np.sqrt(variance / self._counts.n_rows)
        self._shared[part] *= deviation

    def _widen_by_counts(
        self, widths: np.ndarray, own: ColumnCounts, columns: np.ndarray | None
    ) -> None:
        """By a power of the naive Bayes log-count ratio (Wang and Manning 2012).

        Each block keeps its part of the variance of the label's own documents' scores.
        """
        everywhere = self._counts.documents if columns is None else self._counts.documents[columns]
        inside = own.documents.astype(np.float32)
        outside = everywhere.astype(np.float32) - inside
        balance = (self._counts.n_rows - own.n_rows + 1) / (own.n_rows + 1)
        ratio = np.abs(np.log((inside + 1) / (outside + 1) * balance))
        wider = widths * np.exp(self._choice.count_prior * np.log(1 + ratio))  # Quicker than **.
        for block in self._blocks:
            indptr = block.indptr[0], block.indptr[-1]
            part = slice(*(indptr if columns is None else columns.searchsorted(indptr)))
            if before := _variance(widths[part], own.squares[part]):
                after = _variance(wider[part], own.squares[part])
                widths[part] = wider[part] * math.sqrt(before / after)


def _variance(widths: np.ndarray, squares: np.ndarray) -> float:
    return float(np.einsum("i,i,i", widths, widths, squares))


def _places(wanted: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Where those of ``wanted`` that are among the sorted ``columns`` stand."""
    at = columns.searchsorted(wanted)
    return at[np.append(columns, -1)[at] == wanted]


@kernel
def _tally(
    rows: Compressed, chosen: np.ndarray, documents: np.ndarray, squares: np.ndarray
) -> None:
    values, columns, starts, stops, _ = rows
    for i in chosen:
        for entry in range(starts[i], stops[i]):
            documents[columns[entry]] += 1
            squares[columns[entry]] += values[entry] * values[entry]
