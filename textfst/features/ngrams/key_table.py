"""A hash table from 64-bit keys to columns, which compiled loops can read.

It is made of plain arrays, with the rows sorted by bucket. numpy can therefore build it, and
loading a model needs no compiler.
"""

import numpy as np

from textfst.runtime.cache_lines import prefetch_all
from textfst.runtime.compiled import exact_kernel, inline

KeyTable = tuple[np.ndarray, np.ndarray, np.uint64]
"""Rows of (key, column), the indptr of the buckets' rows, and the hash's shift."""

_HASH_FACTOR = np.uint64(0x9E3779B97F4A7C15)  # Fibonacci hashing: 2**64 over the golden ratio.
_COLUMN_BITS, _ONE, _TWO = np.uint64(32), np.uint64(1), np.uint64(2)


def key_table(keys: np.ndarray, first_column: int) -> KeyTable:
    """Build the table that gives distinct keys the columns from ``first_column`` on, in order."""
    shift = np.uint64(63 - len(keys).bit_length())
    buckets = (keys * _HASH_FACTOR >> shift).astype(np.int64)
    order = np.argsort(buckets)
    rows = np.column_stack([keys[order], (order + first_column).astype(np.uint64)])
    rows = np.pad(rows, ((0, 2), (0, 0)))  # A search reads two rows, even at the end.
    sizes = np.bincount(buckets + 1, minlength=2 ** (64 - int(shift)) + 1)
    return rows, np.cumsum(sizes).astype(np.uint32), shift


def find_keys(table: KeyTable, keys: np.ndarray) -> np.ndarray:
    """Return each key's column, or 0 if it has none."""
    columns = np.empty(len(keys), np.int64)
    with np.errstate(over="ignore"):
        _find_keys.sized(len(keys))(*table, keys, columns)
    return columns


@exact_kernel
def _find_keys(
    rows: np.ndarray, buckets: np.ndarray, shift: np.uint64, keys: np.ndarray, columns: np.ndarray
) -> None:
    for at in range(len(keys)):
        columns[at] = find_key(rows, buckets, shift, keys[at])


@inline
def fetch_table(rows: np.ndarray, buckets: np.ndarray, searches: int) -> None:
    """Prefetch the table into the processor's cache, if so many searches would read most of it."""
    if searches > len(rows):
        prefetch_all(rows)
        prefetch_all(buckets)


@inline
def find_key(rows: np.ndarray, buckets: np.ndarray, shift: np.uint64, key: np.uint64) -> int:
    """Return the key's column, or 0 if it has none."""
    bucket = key * _HASH_FACTOR >> shift
    first, end = buckets[bucket], buckets[bucket + _ONE]
    # Few buckets hold over two rows. The others are searched without a branch on the key, which the
    # processor could not predict.
    row = first + _ONE * (rows[first, 0] != key)
    if end > first + _TWO:
        while row + _ONE < end and rows[row, 0] != key:
            row += _ONE
    return int(rows[row, 1] >> _COLUMN_BITS * (rows[row, 0] != key))
