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

# More of each bring the fit nearer to the full one, and take longer.
_FEWEST_HARD, _HARD_PER_POSITIVE = 150, 7
_ENTRIES_READ_PER_HARD = 50  # Of the inverted index.
_FIRST_INTERCEPT = -3.5  # Typical of a rare label. Finding its base rate would take longer.


class Support(NamedTuple):
    """The columns that some rows hold, in order."""

    columns: np.ndarray
    documents: np.ndarray  # How many of the rows hold each.
    sums: np.ndarray
    squares: np.ndarray


def rows_fitted(labels: int, positives: int) -> int:
    """About how many rows the subproblems of all labels have together."""
    return labels * _FEWEST_HARD + positives * (1 + _HARD_PER_POSITIVE)


class Subproblems:
    """Fits labels one after another. It holds scratch space, so each thread needs its own."""

    def __init__(self, design: Design, weight: np.ndarray, may_be_negative: np.ndarray) -> None:
        self._design, self._weight, self._columns = design, weight, design.columns
        self._open = may_be_negative & (weight > 0)
        self._total_weight = float(weight[self._open].sum())
        self._places = np.zeros(design.n_features, np.uint32)
        self._likeness = np.zeros(design.n_rows, np.float32)

    def support(self, rows: np.ndarray) -> Support:
        found = _support(self._design.rows, rows, self._places)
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
        """``scale`` and the solution's weights are those of the support's columns."""
        was_open = self._open[positives]
        self._open[positives] = False
        wanted = _FEWEST_HARD + _HARD_PER_POSITIVE * len(positives)
        hard = self._hard_negatives(support.columns, support.sums * scale**2, wanted)
        self._open[positives] = was_open
        rows = np.concatenate([positives, hard])
        signs, weights = np.full(len(rows) + 1, -1.0), np.zeros(len(rows) + 1)
        signs[: len(positives)], weights[:-1] = 1, self._weight[rows]
        weights[-1] = max(self._total_weight - weights[:-1] @ self._open[rows], 0)
        target = Target(signs, weights, scale)
        if not target.has_both_classes:
            return cold_start(target, setting.link)
        whole = self._design.rows
        dense = int(np.count_nonzero(support.columns >= len(self._places) - whole.dense))
        part = Compressed(*_part(whole, rows, support.columns, self._places))._replace(dense=dense)
        start = Solution(np.zeros(len(scale)), _FIRST_INTERCEPT)
        design = partial(_as_design, part, len(scale))
        return solve_approximately(part, design, target, setting, tol, start, SMALL)

    def _hard_negatives(self, columns: np.ndarray, direction: np.ndarray, count: int) -> np.ndarray:
        """The open rows that lie farthest in this direction, judged by its most telling columns."""
        sizes = (self._columns.stops[columns] - self._columns.starts[columns]).astype(np.int64)
        order = np.argsort(-direction / np.sqrt(sizes))
        sizes = sizes[order]
        read = order[(np.cumsum(sizes) - sizes < _ENTRIES_READ_PER_HARD * count)]
        read = read[direction[read] > 0]
        rows, likeness = _likeness(
            self._columns,
            columns[read],
            direction[read].astype(np.float32),
            self._open,
            self._likeness,
        )
        return (
            rows
            if len(rows) <= count
            else np.sort(rows[np.argpartition(likeness, -count)[-count:]])
        )


def _as_design(rows: Compressed, n_features: int) -> Design:
    indptr = np.append(rows.starts, rows.stops[-1]).astype(np.int32)
    shape = len(rows.starts), n_features
    return Design(sparse.csr_array((rows.values, rows.indices.view(np.int32), indptr), shape), True)


@kernel
def _support(
    rows: Compressed, chosen: np.ndarray, places: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """``places`` is all 0 before and after. Meanwhile it holds each column's place, from 1."""
    values, columns, starts, stops, _ = rows
    most = 0
    for i in chosen:
        most += int(np.int64(stops[i] - starts[i]))
    most = min(most, len(places))
    found, tallies, size = np.zeros(most, np.int64), np.zeros((3, most)), 0
    for i in chosen:
        for entry in range(starts[i], stops[i]):
            if places[columns[entry]] == 0:
                found[size] = columns[entry]
                size += 1
                places[columns[entry]] = size
            at = np.int64(places[columns[entry]]) - 1
            tallies[0, at] += 1
            tallies[1, at] += values[entry]
            tallies[2, at] += values[entry] * values[entry]
    for k in range(size):
        places[found[k]] = 0
    return found[:size], tallies[0, :size], tallies[1, :size], tallies[2, :size]


@kernel
def _likeness(
    by_column: Compressed,
    columns: np.ndarray,
    direction: np.ndarray,
    is_open: np.ndarray,
    totals: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The open rows that hold these columns, and their products with the direction."""
    values, rows, starts, stops, _ = by_column
    touched, size = np.empty(len(totals) + 1, np.int64), 0
    for k in range(len(columns)):
        for entry in range(starts[columns[k]], stops[columns[k]]):
            touched[size] = rows[entry]
            size += int(totals[rows[entry]] == 0)
            # Only increases, so that no total returns to 0 and lists its row twice.
            totals[rows[entry]] += max(direction[k] * values[entry], np.float32(1e-30))
    likeness, kept = np.empty(size, np.float32), 0
    for k in range(size):
        row = touched[k]
        touched[kept], likeness[kept] = row, totals[row]
        kept += int(is_open[row])
        totals[row] = 0
    return touched[:kept], likeness[:kept]


@kernel
def _part(
    rows: Compressed, chosen: np.ndarray, wanted: np.ndarray, places: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The wanted columns of the chosen rows, and an empty row: the fields of a ``Compressed``."""
    values, columns, starts, stops, _ = rows
    most = np.uint64(1)
    for i in chosen:
        most += stops[i] - starts[i]
    for k in range(len(wanted)):
        places[wanted[k]] = k + 1
    kept_values, kept_columns = np.empty(most, values.dtype), np.empty(most, np.uint32)
    indptr, size = np.zeros(len(chosen) + 2, np.uint64), np.uint64(0)
    for k in range(len(chosen)):
        prefetch_row(rows, chosen[min(k + ROWS_AHEAD, len(chosen) - 1)])
        start, first = starts[chosen[k]], size
        length = stops[chosen[k]] - start
        for entry in range(length):  # In a loop of their own, these cache misses overlap.
            kept_columns[first + entry] = places[columns[start + entry]]
        for entry in range(length):
            place = kept_columns[first + entry]
            kept_values[size], kept_columns[size] = values[start + entry], place - np.uint32(1)
            size += np.uint64(place != 0)
        indptr[k + 1] = size
    indptr[-1] = size
    for k in range(len(wanted)):
        places[wanted[k]] = 0
    return kept_values[:size], kept_columns[:size], indptr[:-1], indptr[1:]
