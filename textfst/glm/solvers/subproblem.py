"""Fitting one of very many labels on a small part of the matrix.

The part's columns are those that the label's positive rows hold. Its rows are the positives, the
"hard" negatives that share most with them, and one empty row with the weight of all the others.
The matrix's columns serve as an inverted index to find them, so no step reads the whole matrix.
PPDSparse (Yen et al. 2017) and Slice (Jain et al. 2019) rest on the same sparsity.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from textfst.glm.objective import (
    ROWS_AHEAD,
    Compressed,
    Design,
    Setting,
    Solution,
    Target,
    cold_start,
    prefetch_row,
)
from textfst.glm.solvers.newton import SMALL, solve_approximately
from textfst.runtime.compiled import kernel

# These set how many hard negatives are kept. More bring the fit nearer to the full one, and take
# longer.
_FEWEST_HARD, _HARD_PER_POSITIVE = 150, 7
_ENTRIES_READ_PER_HARD = 50  # This many entries of the inverted index are read for each one.
_FIRST_INTERCEPT = -3.5  # This is typical of a rare label, and quicker than finding its base rate.


class Support(NamedTuple):
    """The columns that some rows hold, ascending, with each one's count, sum and sum of squares."""

    columns: np.ndarray
    documents: np.ndarray  # How many of the rows hold each.
    sums: np.ndarray
    squares: np.ndarray


def rows_fitted(labels: int, positives: int) -> int:
    """Estimate how many rows the subproblems of all labels have together."""
    return labels * _FEWEST_HARD + positives * (1 + _HARD_PER_POSITIVE)


class Subproblems:
    """Fits labels one after another. It holds scratch space, so each thread needs its own."""

    def __init__(self, design: Design, weight: np.ndarray, may_be_negative: np.ndarray) -> None:
        self._design, self._weight, self._columns = design, weight, design.columns
        self._candidates = may_be_negative & (weight > 0)
        self._total_weight = float(weight[self._candidates].sum())
        self._column_indices = np.zeros(design.n_features, np.uint32)
        self._similarity = np.zeros(design.n_rows, np.float32)

    def support(self, rows: np.ndarray) -> Support:
        """Find the columns that these rows hold."""
        found = _support(self._design.rows, rows, self._column_indices)
        order = np.argsort(found[0])
        return Support(*(each[order] for each in found))

    def fit(
        self,
        positives: np.ndarray,
        support: Support,
        scale: np.ndarray,
        setting: Setting,
        tol: float,
    ) -> Solution:
        """Fit one label on its positive rows and their hard negatives.

        The prior ``scale`` and the solution's weights have one entry for each column of the
        support.
        """
        were_candidates = self._candidates[positives]
        self._candidates[positives] = False
        wanted = _FEWEST_HARD + _HARD_PER_POSITIVE * len(positives)
        hard = self._hard_negatives(support.columns, support.sums * scale**2, wanted)
        self._candidates[positives] = were_candidates
        rows = np.concatenate([positives, hard])
        signs, weights = np.full(len(rows) + 1, -1.0), np.zeros(len(rows) + 1)
        signs[: len(positives)], weights[:-1] = 1, self._weight[rows]
        weights[-1] = max(self._total_weight - weights[:-1] @ self._candidates[rows], 0)
        target = Target(signs, weights, scale)
        if not target.has_both_classes:
            return cold_start(target, setting.link)
        whole = self._design.rows
        dense = int(np.count_nonzero(support.columns >= len(self._column_indices) - whole.dense))
        part = Compressed(*_part(whole, rows, support.columns, self._column_indices))._replace(
            dense=dense
        )
        start = Solution(np.zeros(len(scale)), _FIRST_INTERCEPT)
        design = partial(_as_design, part, len(scale))
        return solve_approximately(part, design, target, setting, tol, start, SMALL)

    def _hard_negatives(self, columns: np.ndarray, direction: np.ndarray, count: int) -> np.ndarray:
        """Find the candidate rows whose dot products with ``direction`` are the largest.

        The search is approximate. It reads only the columns with most weight for their length.
        """
        sizes = (self._columns.stops[columns] - self._columns.starts[columns]).astype(np.int64)
        order = np.argsort(-direction / np.sqrt(sizes))
        sizes = sizes[order]
        read = order[(np.cumsum(sizes) - sizes < _ENTRIES_READ_PER_HARD * count)]
        read = read[direction[read] > 0]
        rows, similarity = _similar_rows(
            self._columns,
            columns[read],
            direction[read].astype(np.float32),
            self._candidates,
            self._similarity,
        )
        return (
            rows
            if len(rows) <= count
            else np.sort(rows[np.argpartition(similarity, -count)[-count:]])
        )


def _as_design(rows: Compressed, n_features: int) -> Design:
    indptr = np.append(rows.starts, rows.stops[-1]).astype(np.int32)
    shape = len(rows.starts), n_features
    return Design(sparse.csr_array((rows.values, rows.indices.view(np.int32), indptr), shape), True)


@kernel
def _support(
    rows: Compressed, chosen: np.ndarray, column_indices: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Return the fields of the chosen rows' ``Support``, unsorted.

    ``column_indices`` is scratch space, all 0 before and after. Meanwhile it holds each column's
    index in the result, counted from 1.
    """
    values, columns, starts, stops, _ = rows
    most = 0
    for i in chosen:
        most += int(np.int64(stops[i] - starts[i]))
    most = min(most, len(column_indices))
    found, tallies, size = np.zeros(most, np.int64), np.zeros((3, most)), 0
    for i in chosen:
        for entry in range(starts[i], stops[i]):
            if column_indices[columns[entry]] == 0:
                found[size] = columns[entry]
                size += 1
                column_indices[columns[entry]] = size
            at = np.int64(column_indices[columns[entry]]) - 1
            tallies[0, at] += 1
            tallies[1, at] += values[entry]
            tallies[2, at] += values[entry] * values[entry]
    for k in range(size):
        column_indices[found[k]] = 0
    return found[:size], tallies[0, :size], tallies[1, :size], tallies[2, :size]


@kernel
def _similar_rows(
    by_column: Compressed,
    columns: np.ndarray,
    direction: np.ndarray,
    is_candidate: np.ndarray,
    totals: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the candidate rows that hold these columns, and their products with the direction."""
    values, rows, starts, stops, _ = by_column
    touched, size = np.empty(len(totals) + 1, np.int64), 0
    for k in range(len(columns)):
        for entry in range(starts[columns[k]], stops[columns[k]]):
            touched[size] = rows[entry]
            size += int(totals[rows[entry]] == 0)
            # A total only ever grows, so that it cannot return to 0 and list its row twice.
            totals[rows[entry]] += max(direction[k] * values[entry], np.float32(1e-30))
    similarity, kept = np.empty(size, np.float32), 0
    for k in range(size):
        row = touched[k]
        touched[kept], similarity[kept] = row, totals[row]
        kept += int(is_candidate[row])
        totals[row] = 0
    return touched[:kept], similarity[:kept]


@kernel
def _part(
    rows: Compressed, chosen: np.ndarray, wanted: np.ndarray, column_indices: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Copy the wanted columns of the chosen rows, and an empty row, as ``Compressed`` fields."""
    values, columns, starts, stops, _ = rows
    most = np.uint64(1)
    for i in chosen:
        most += stops[i] - starts[i]
    for k in range(len(wanted)):
        column_indices[wanted[k]] = k + 1
    kept_values, kept_columns = np.empty(most, values.dtype), np.empty(most, np.uint32)
    indptr, size = np.zeros(len(chosen) + 2, np.uint64), np.uint64(0)
    for k in range(len(chosen)):
        prefetch_row(rows, chosen[min(k + ROWS_AHEAD, len(chosen) - 1)])
        start, first = starts[chosen[k]], size
        length = stops[chosen[k]] - start
        for entry in range(length):  # In a loop of their own, these cache misses overlap.
            kept_columns[first + entry] = column_indices[columns[start + entry]]
        for entry in range(length):
            index = kept_columns[first + entry]
            kept_values[size], kept_columns[size] = values[start + entry], index - np.uint32(1)
            size += np.uint64(index != 0)
        indptr[k + 1] = size
    indptr[-1] = size
    for k in range(len(wanted)):
        column_indices[wanted[k]] = 0
    return kept_values[:size], kept_columns[:size], indptr[:-1], indptr[1:]
