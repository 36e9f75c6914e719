"""EM's linear algebra: sparse products for many settings at once, and small Cholesky solves.

Both are written here because they are about twice as fast as SciPy's at the paper's sizes. For 125
Gram matrices of 4,500 rows by 101 columns, ``multiply`` took 11 ms and SciPy's product 23 ms. For
101 unknowns, too few for LAPACK to reach its speed, ``solve_system`` took 41 µs and SciPy's
``dposv`` 82 µs.
"""

from typing import Any

import numpy as np
from scipy import sparse

from textfst.glm.objective import Compressed
from textfst.runtime.cache_lines import aligned_zeros
from textfst.runtime.compiled import inline, kernel, subroutine
from textfst.runtime.instructions import WIDTH, add_scaled, load, store, zeros

# One pass serves this many settings, whose vectors should stay in the second-level cache.
_LANES = 2 * WIDTH
_MIN_LANES = 3  # For fewer settings, a plain loop for each costs less than a padded pass.
_TILE = 64  # Rows transposed at a time: few enough to stay in the first-level cache.
# Storing the product of each pair of entries in a row saves time, at 12 bytes a pair.
_MAX_PAIRS = 8_000_000
_DENSE_SHARE = 0.2  # Above this share of non-zeros, BLAS is used in index of a sparse product.
_DENSE_BLOCK = 1 << 20  # Cells made dense at a time, which bounds the memory.

_BAND = 4  # Rows eliminated together, so that each value loaded is used four times.


class Gram:
    """Computes weighted Gram matrices ``H' diag(a) H`` of one matrix, as packed upper triangles."""

    def __init__(self, matrix: Any) -> None:
        self._matrix = matrix
        size = matrix.shape[1]
        lengths = np.diff(matrix.indptr).astype(np.int64)
        indptr = np.append(0, np.cumsum(lengths * (lengths + 1) // 2))
        self._pairs = None
        if indptr[-1] <= _MAX_PAIRS:
            matrix.sort_indices()
            products, cells = _pair_products(Compressed.of(matrix), size, indptr[-1])
            shape = (matrix.shape[0], size * (size + 1) // 2)
            self._pairs = Compressed.of(sparse.csr_array((products, cells, indptr), shape).tocsc())

    def __call__(self, row_weights: np.ndarray) -> np.ndarray:
        if self._pairs is not None:
            return multiply(self._pairs, row_weights)
        upper = np.triu_indices(self._matrix.shape[1])
        return np.array([self._without_pairs(weights)[upper] for weights in row_weights])

    def _without_pairs(self, weights: np.ndarray) -> np.ndarray:
        n_rows, size = self._matrix.shape
        scaled = sparse.diags_array(np.sqrt(np.maximum(weights, 0))) @ self._matrix
        if scaled.nnz < _DENSE_SHARE * n_rows * size:
            return (scaled.T @ scaled).toarray()
        gram, height = np.zeros((size, size)), _DENSE_BLOCK // size
        for first in range(0, n_rows, height):
            block = scaled[first : first + height].toarray()
            gram += block.T @ block
        return gram


@inline
def triangle_offset(row: Any, size: int) -> Any:
    """Return what to add to a column's number for its index in a packed upper triangle."""
    return row * (2 * size - row - 1) // 2


@kernel
def _pair_products(rows: Compressed, size: int, total: int) -> tuple[np.ndarray, np.ndarray]:
    values, columns, starts, stops, _ = rows
    products, cells, count = np.empty(total), np.empty(total, np.int32), 0
    for i in range(len(starts)):
        for earlier in range(starts[i], stops[i]):
            offset = triangle_offset(np.int64(columns[earlier]), size)
            for later in range(earlier, stops[i]):
                products[count] = values[later] * values[earlier]
                cells[count] = offset + columns[later]
                count += 1
    return products, cells


@kernel
def multiply(matrix: Compressed, vectors: np.ndarray) -> np.ndarray:
    """Return ``matrix @ vector`` for each row of ``vectors``, vectorised across those rows."""
    values, columns, starts, stops, _ = matrix
    result = np.empty((len(vectors), len(starts)))
    first = 0
    if len(vectors) >= _MIN_LANES:
        block = aligned_zeros(vectors.shape[1] * _LANES).reshape(-1, _LANES)
        totals = aligned_zeros(_TILE * _LANES).reshape(_TILE, _LANES)
        while len(vectors) - first >= _MIN_LANES:
            count = min(_LANES, len(vectors) - first)
            for top in range(0, len(block), _TILE):
                for lane in range(count):
                    for i in range(np.uint64(top), np.uint64(min(top + _TILE, len(block)))):
                        block[i, lane] = vectors[first + lane, i]
            for top in range(0, len(starts), _TILE):
                height = min(_TILE, len(starts) - top)
                for row in range(height):
                    low = high = zeros()
                    for entry in range(starts[top + row], stops[top + row]):
                        at = np.int64(columns[entry]) * _LANES
                        low = add_scaled(low, values[entry], load(block, at))
                        high = add_scaled(high, values[entry], load(block, at + WIDTH))
                    store(totals, row * _LANES, low)
                    store(totals, row * _LANES + WIDTH, high)
                for lane in range(count):
                    for index in range(np.uint64(height)):
                        result[first + lane, np.uint64(top) + index] = totals[index, lane]
            first += count
    for single in range(first, len(vectors)):
        for row in range(len(starts)):
            dot = 0.0
            for entry in range(starts[row], stops[row]):
                dot += values[entry] * vectors[single, columns[entry]]
            result[single, row] = dot
    return result


@subroutine
def empty_system(size: int) -> np.ndarray:
    """Allocate zeros for a matrix's upper triangle and, in column ``size``, the right side."""
    height = (size + _BAND - 1) // _BAND * _BAND
    # Rows an odd number of cache lines apart do not compete for the same cache sets.
    width = (size // WIDTH + 1 | 1) * WIDTH
    return aligned_zeros(height * width).reshape(height, width)


@subroutine
def solve_system(system: np.ndarray, size: int, least_pivots: np.ndarray) -> np.ndarray:
    """Solve by Cholesky factorisation, overwriting the system.

    ``least_pivots`` are lower bounds that hold exactly, and so guard against rounding.
    """
    width, end = system.shape[1], size + 1
    for top in range(0, size, _BAND):
        left = top // WIDTH * WIDTH
        for column in range(left, end, WIDTH):
            _eliminate_above(system, top, column)
        for row in range(top, min(top + _BAND, size)):
            pivot = system[row, row]
            for above in range(top, row):
                pivot -= system[above, row] ** 2
            root = np.sqrt(max(pivot, least_pivots[row]))
            for column in range(left, end, WIDTH):
                total = load(system, row * width + column)
                for above in range(top, row):
                    earlier = load(system, above * width + column)
                    total = add_scaled(total, -system[above, row], earlier)
                store(system, row * width + column, add_scaled(zeros(), 1 / root, total))
            system[row, row] = root
    solution = np.empty(size)
    for row in range(size - 1, -1, -1):
        rest = system[row, size]
        for known in range(np.uint64(row + 1), np.uint64(size)):
            rest -= system[row, known] * solution[known]
        solution[row] = rest / system[row, row]
    return solution


@inline
def _eliminate_above(system: np.ndarray, top: int, column: int) -> None:
    """Take the finished rows out of one tile of the band that starts at row ``top``."""
    width = system.shape[1]
    at = top * width + column
    a, b = load(system, at), load(system, at + width)
    c, d = load(system, at + 2 * width), load(system, at + 3 * width)
    first = np.uint64(top)
    for above in range(first):
        earlier = load(system, np.int64(above) * width + column)
        a = add_scaled(a, -system[above, first], earlier)
        b = add_scaled(b, -system[above, first + np.uint64(1)], earlier)
        c = add_scaled(c, -system[above, first + np.uint64(2)], earlier)
        d = add_scaled(d, -system[above, first + np.uint64(3)], earlier)
    store(system, at, a)
    store(system, at + width, b)
    store(system, at + 2 * width, c)
    store(system, at + 3 * width, d)
