"""A source of features with its weights: one term of a model's scores."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from textfst.features.rows import FactoredRows, SparseRows
from textfst.features.source import FeatureSource
from textfst.runtime.cache_lines import LINE_BYTES, aligned_zeros, prefetch_all
from textfst.runtime.compiled import exact_kernel
from textfst.runtime.instructions import (
    DROPPED_BITS,
    WIDTH,
    add_cells,
    add_scaled,
    load,
    prefetch,
    store,
)

# A feature with weights for many outputs is quicker to add as a dense row, zeros and all.
_CELLS_PER_WEIGHT = 64  # A dense row may hold about this many cells for each of its weights.
_DENSE_CELLS = 1 << 22  # Few enough to stay in the processor's last cache.
_TEXTS_WORTH_DENSE_ROWS = 64
_NO_DENSE_ROWS = np.empty(0, np.int32), np.empty((0, 0), np.uint16)


def weight_rows(by_feature: Any) -> SparseRows:
    """Convert a SciPy CSR array of shape (features, outputs) to the types that kernels read."""
    by_feature = by_feature.sorted_indices()
    outputs, indptr = by_feature.indices.astype(np.uint32), by_feature.indptr.astype(np.int64)
    return SparseRows(by_feature.data.astype(np.float32), outputs, indptr)


@dataclass(frozen=True, eq=False)
class WeightedSource:
    """A source of features, and the weight of each of its features for each output."""

    source: FeatureSource
    weights: SparseRows  # A row for each of the source's features, a column for each output.

    @classmethod
    def of(cls, source: FeatureSource, by_feature: Any) -> "WeightedSource":
        """Take the weights from a SciPy CSR array of shape (features, outputs)."""
        return cls(source, weight_rows(by_feature))

    def add_scores(self, rows: FactoredRows, scores: np.ndarray) -> None:
        """Add the part of the source's rows to ``scores``, of shape (texts, outputs)."""
        dense = self._dense_rows if len(scores) >= _TEXTS_WORTH_DENSE_ROWS else _NO_DENSE_ROWS
        width = _padded(scores.shape[1])

        def add(direct: SparseRows, words: SparseRows, by_word: Any, scores: np.ndarray) -> None:
            steps = len(direct.values) * (1 + width // 4) + len(words.values) * width
            total = aligned_zeros(width)
            _add_products.sized(steps)(direct, words, by_word, self.weights, *dense, total, scores)

        n_words = len(rows.pieces.indptr) - 1 if rows.pieces else 0
        by_word = aligned_zeros(n_words * width).reshape(n_words, width)
        if rows.pieces:
            add(rows.pieces, _no_entries(n_words), by_word, by_word)
        add(rows.direct, rows.words or _no_entries(len(scores)), by_word, scores)

    def own_weights(self, output: int) -> tuple[np.ndarray, np.ndarray]:
        """The features that have a weight for one output, in order, and those weights."""
        values, features, indptr = self._by_output
        own = slice(*indptr[np.minimum([output, output + 1], len(indptr) - 1)])
        return features[own].astype(np.int64), values[own].astype(float)

    def weights_of(self, output: int, features: np.ndarray) -> np.ndarray:
        """One output's weight for each of these features."""
        owners, entries = self._entries_of(features)
        own = self.weights.columns[entries] == output
        return np.bincount(owners[own], self.weights.values[entries[own]], len(features)) * 1.0

    def _entries_of(self, features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each weight of these features: its feature's index among them, and its own index."""
        starts = self.weights.indptr[features]
        sizes = self.weights.indptr[1:][features] - starts
        owners = np.repeat(np.arange(len(features)), sizes)
        return owners, np.arange(len(owners)) + (starts - np.cumsum(sizes) + sizes)[owners]

    @cached_property
    def _dense_rows(self) -> tuple[np.ndarray, np.ndarray]:
        """Each feature's row in a dense table of the fullest features, or -1, and that table."""
        values, outputs, indptr = self.weights
        sizes, width = np.diff(indptr), _padded(int(outputs.max(initial=0)) + 1)
        bits = values.astype(float).view(np.uint64)
        # Training rounds the weights, so that the top 16 bits of a double hold each one exactly.
        cells = bits >> DROPPED_BITS
        if (cells << DROPPED_BITS != bits).any():
            return _NO_DENSE_ROWS
        full = np.flatnonzero((sizes + 1) * _CELLS_PER_WEIGHT >= width)
        full = full[np.argsort(-sizes[full], kind="stable")[: _DENSE_CELLS // width]]
        index = np.full(len(sizes), -1, np.int32)
        table = aligned_zeros(len(full) * width // 4).view(np.uint16).reshape(-1, width)
        owners, entries = self._entries_of(full)
        index[full], table[owners, outputs[entries]] = np.arange(len(full)), cells[entries]
        return index, table

    @cached_property
    def _by_output(self) -> SparseRows:
        values, outputs, indptr = self.weights
        order = np.argsort(outputs, kind="stable")
        features = np.repeat(np.arange(len(indptr) - 1, dtype=np.uint32), np.diff(indptr))
        return SparseRows(
            values[order], features[order], np.append(0, np.bincount(outputs).cumsum())
        )


def _padded(outputs: int) -> int:
    return -(-outputs // WIDTH) * WIDTH


def _no_entries(count: int) -> SparseRows:
    return SparseRows(
        np.empty(0, np.float32), np.empty(0, np.uint32), np.zeros(count + 1, np.int64)
    )


@exact_kernel
def _add_products(
    direct: SparseRows,
    words: SparseRows,
    by_word: np.ndarray,
    by_feature: SparseRows,
    dense_index: np.ndarray,
    dense: np.ndarray,
    total: np.ndarray,
    scores: np.ndarray,
) -> None:
    """Add ``direct @ by_feature + words @ by_word`` to the scores. ``total`` is scratch space."""
    (values, features, indptr), (weights, outputs, weight_indptr) = direct, by_feature
    one, two, three, four = np.uint64(1), np.uint64(2), np.uint64(3), np.uint64(4)
    width = dense.shape[1]
    # A narrow table is fetched whole if much of it will be read, and a wide one a text ahead.
    if width == WIDTH and 2 * len(features) > len(dense):
        prefetch_all(dense)
        prefetch_all(dense_index)
    for row in range(len(scores)):
        if width > WIDTH and row + 1 < len(scores):
            for ahead in range(np.uint64(indptr[row + 1]), np.uint64(indptr[row + 2])):
                coming = features[ahead]
                cell = np.int64(dense_index[coming]) * width
                if cell < 0:
                    prefetch(weights, weight_indptr[coming])
                    prefetch(outputs, weight_indptr[coming])
                else:
                    for offset in range(0, width, LINE_BYTES // dense.itemsize):
                        prefetch(dense, cell + offset)
        for output in range(scores.shape[1]):
            total[output] = scores[row, output]
        entry, end = np.uint64(indptr[row]), np.uint64(indptr[row + 1])
        while entry < end:
            # Four dense rows at once store the totals less often. The order of the sum is the same.
            if len(dense) and entry + four <= end:
                at = entry, entry + one, entry + two, entry + three
                p, q = dense_index[features[at[0]]], dense_index[features[at[1]]]
                r, s = dense_index[features[at[2]]], dense_index[features[at[3]]]
                if p | q | r | s >= 0:
                    w, x, y, z = values[at[0]], values[at[1]], values[at[2]], values[at[3]]
                    for lane in range(0, width, WIDTH):
                        lanes = add_cells(load(total, lane), w, dense, p * width + lane)
                        lanes = add_cells(lanes, x, dense, q * width + lane)
                        lanes = add_cells(lanes, y, dense, r * width + lane)
                        store(total, lane, add_cells(lanes, z, dense, s * width + lane))
                    entry += four
                    continue
            value, feature = values[entry], np.int64(features[entry])
            entry += one
            if len(dense) and dense_index[feature] >= 0:
                cell = dense_index[feature] * width
                for lane in range(0, width, WIDTH):
                    store(total, lane, add_cells(load(total, lane), value, dense, cell + lane))
                continue
            k, stop = np.uint64(weight_indptr[feature]), np.uint64(weight_indptr[feature + 1])
            # Loads go before stores, since on some processors a load waits for any earlier store.
            while k + four <= stop:
                a, b, c, d = outputs[k], outputs[k + one], outputs[k + two], outputs[k + three]
                total[a], total[b], total[c], total[d] = (
                    total[a] + value * np.float64(weights[k]),
                    total[b] + value * np.float64(weights[k + one]),
                    total[c] + value * np.float64(weights[k + two]),
                    total[d] + value * np.float64(weights[k + three]),
                )
                k += four
            while k < stop:
                total[outputs[k]] += value * np.float64(weights[k])
                k += one
        first, last = np.uint64(words.indptr[row]), np.uint64(words.indptr[row + 1])
        for lane in range(0, len(total) if last > first else 0, WIDTH):
            lanes = load(total, lane)
            for held in range(first, last):
                sums = load(by_word, np.int64(words.columns[held]) * len(total) + lane)
                lanes = add_scaled(lanes, words.values[held], sums)
            store(total, lane, lanes)
        for output in range(scores.shape[1]):
            scores[row, output] = total[output]
