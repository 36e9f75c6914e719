"""The scale of each weight's prior.

Multiplying a feature and scaling its prior are the same thing, so idf and the balance between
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
from textfst.training.request import Hyperparameters

_KEYWORD_SCALE = 2.0  # A larger scale trusts the user's keywords over the examples.
# With this many examples, a label's name widens the prior half as much as with none. A larger
# number leans on names for longer.
RARE_LABEL = 50
# A kind of feature keeps this much of its scale even if none recurs, as among names alone.
_LEAST_RECURRENCE = 0.05


class Block(NamedTuple):
    """One source's columns in the training matrix."""

    indptr: tuple[int, ...]  # Where each of its kinds of column begins, and last where it ends.
    scales: tuple[float, ...]  # Each kind's prior scale, relative to the others.
    share: float  # Its share of the prior variance of a typical document's score.

    @property
    def columns(self) -> slice:
        """All the block's columns."""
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
    """Count the columns of the ``chosen`` rows."""
    documents, squares = np.zeros(n_features, np.int32), np.zeros(n_features)
    _tally(rows, chosen, documents, squares)
    return ColumnCounts(documents, squares, len(chosen))


class Prior:
    """The prior scales under some settings, for the documents that ``counts`` describes."""

    def __init__(
        self, blocks: Sequence[Block], counts: ColumnCounts, settings: Hyperparameters
    ) -> None:
        self._blocks, self._counts, self._settings = blocks, counts, settings
        idf = 1 + np.log((1 + counts.n_rows) / (1 + counts.documents))
        self._shared = idf**settings.idf_power
        for block in blocks:
            for scale, indptr in zip(block.scales, pairwise(block.indptr), strict=True):
                kind = slice(*indptr)
                self._give_variance(kind, scale * self._recurrence(kind))
            self._give_variance(block.columns, math.sqrt(block.share))

    def scales(
        self,
        hinted: Hinted,
        examples: int,
        own: ColumnCounts | None,
        columns: np.ndarray | None = None,
    ) -> np.ndarray:
        """Return one output's prior scales.

        Parameters
        ----------
        hinted : Hinted
            The columns of the label's name and keywords.
        examples : int
            How many examples the label has.
        own : ColumnCounts or None
            The counts of the wanted columns in those examples. Only a count prior needs them.
        columns : ndarray, optional
            The wanted columns, sorted. By default all are wanted.
        """
        scales = self._shared.copy() if columns is None else self._shared[columns]
        if self._settings.count_prior and own:
            self._widen_by_counts(scales, own, columns)
        name_scale = 1 + self._settings.name_prior * RARE_LABEL / (RARE_LABEL + examples)
        for wanted, scale in zip(hinted, (name_scale, _KEYWORD_SCALE), strict=True):
            if len(wanted):
                scales[wanted if columns is None else _indices_of(wanted, columns)] *= scale
        return scales

    def _recurrence(self, kind: slice) -> float:
        """Return the share of a kind's variance that lies in columns of two or more documents.

        Among few documents most bigrams stand once. They would fit those documents, say nothing
        of new ones, and leave too little of the variance to the kinds that do.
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
        self, scales: np.ndarray, own: ColumnCounts, columns: np.ndarray | None
    ) -> None:
        """Multiply the scales by a power of the naive Bayes log-count ratio.

        This follows Wang and Manning (2012). Each block is then rescaled, so that it keeps its part
        of the variance of the scores of the label's own documents.
        """
        everywhere = self._counts.documents if columns is None else self._counts.documents[columns]
        inside = own.documents.astype(np.float32)
        outside = everywhere.astype(np.float32) - inside
        balance = (self._counts.n_rows - own.n_rows + 1) / (own.n_rows + 1)
        ratio = np.abs(np.log((inside + 1) / (outside + 1) * balance))
        # An exponent of a log is quicker than a power.
        wider = scales * np.exp(self._settings.count_prior * np.log(1 + ratio))
        for block in self._blocks:
            indptr = block.indptr[0], block.indptr[-1]
            part = slice(*(indptr if columns is None else columns.searchsorted(indptr)))
            if before := _variance(scales[part], own.squares[part]):
                after = _variance(wider[part], own.squares[part])
                scales[part] = wider[part] * math.sqrt(before / after)


def _variance(scales: np.ndarray, squares: np.ndarray) -> float:
    return float(np.einsum("i,i,i", scales, scales, squares))


def _indices_of(wanted: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Return the indices in the sorted ``columns`` of those ``wanted`` that are among them."""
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
