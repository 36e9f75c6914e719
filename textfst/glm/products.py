"""Products of one sparse matrix with a vector for each setting, vectorised across settings."""

from typing import Any

import numpy as np
from scipy import sparse

from textfst.compiled import kernel
from textfst.glm.objective import Compressed

_LANES = 32  # Settings in one pass: their vectors should stay in the second-level cache.
_MIN_LANES = 5
_MAX_PAIRS = 8_000_000
_DENSE_SHARE = 0.2
_DENSE_BLOCK = 1 << 20


def multiply(matrix: Compressed, vectors: np.ndarray) -> np.ndarray:
    """``matrix @ vector`` for each row of ``vectors``."""
    return _multiply(matrix, vectors, _LANES)


class Gram:
    """Gives the lower triangle of ``H' diag(a) H``, row after row, for each given vector a."""

    def __init__(self, matrix: Any) -> None:
        self._matrix = matrix
        size = matrix.shape[1]
        lengths = np.diff(matrix.indptr).astype(np.int64)
        bounds = np.append(0, np.cumsum(lengths * (lengths + 1) // 2))
        self._pairs = None
        if bounds[-1] <= _MAX_PAIRS:
            matrix.sort_indices()
            products, cells = _pair_products(Compressed.of(matrix), bounds[-1])
            shape = (matrix.shape[0], size * (size + 1) // 2)
            self._pairs = Compressed.of(sparse.csr_array((products, cells, bounds), shape).tocsc())

    def __call__(self, row_weights: np.ndarray) -> np.ndarray:
        if self._pairs is not None:
            return multiply(self._pairs, row_weights)
        lower = np.tril_indices(self._matrix.shape[1])
        return np.array([self._without_pairs(weights)[lower] for weights in row_weights])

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


@kernel
def _pair_products(rows: Compressed, total: int) -> tuple[np.ndarray, np.ndarray]:
    values, columns, starts, stops = rows
    products, cells, size = np.empty(total), np.empty(total, np.int32), 0
    for i in range(len(starts)):
        for later in range(starts[i], stops[i]):
            j = np.int64(columns[later])
            for earlier in range(starts[i], later + np.uint64(1)):
                products[size] = values[later] * values[earlier]
                cells[size] = j * (j + 1) // 2 + columns[earlier]
                size += 1
    return products, cells


@kernel
def _multiply(matrix: Compressed, vectors: np.ndarray, lanes: int) -> np.ndarray:
    # `lanes` is an argument because the compiler unrolls a constant loop instead of vectorising it.
    values, columns, starts, stops = matrix
    result = np.empty((len(vectors), len(starts)))
    block, total = np.empty((vectors.shape[1], lanes)), np.empty(lanes)
    one, two, three, four = np.uint64(1), np.uint64(2), np.uint64(3), np.uint64(4)
    first = 0
    while len(vectors) - first >= _MIN_LANES:
        count = min(lanes, len(vectors) - first)
        for i in range(len(block)):
            for lane in range(lanes):
                block[i, lane] = vectors[first + lane, i] if lane < count else 0.0
        for row in range(len(starts)):
            for lane in range(lanes):
                total[lane] = 0.0
            entry, stop = starts[row], stops[row]
            while entry + four <= stop:
                a, b = columns[entry], columns[entry + one]
                c, d = columns[entry + two], columns[entry + three]
                w, x = values[entry], values[entry + one]
                y, z = values[entry + two], values[entry + three]
                for lane in range(lanes):
                    pair = w * block[a, lane] + x * block[b, lane]
                    total[lane] += pair + y * block[c, lane] + z * block[d, lane]
                entry += four
            for rest in range(entry, stop):
                a, w = columns[rest], values[rest]
                for lane in range(lanes):
                    total[lane] += w * block[a, lane]
            for lane in range(count):
                result[first + lane, row] = total[lane]
        first += count
    for single in range(first, len(vectors)):
        for row in range(len(starts)):
            dot = 0.0
            for entry in range(starts[row], stops[row]):
                dot += values[entry] * vectors[single, columns[entry]]
            result[single, row] = dot
    return result
