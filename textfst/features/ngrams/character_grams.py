"""Character n-grams: runs of 2 to 5 characters within a word.

A space marks a word's edges, and 0 stands for any digit. Compiled loops identify an n-gram by the
same kind of hash as a word. A ``spelling`` is a list of words as one string, from ``spell_out``.
"""

from collections.abc import Sequence

import numpy as np

from textfst.features.ngrams.key_table import KeyTable, fetch_table, find_key, key_table
from textfst.features.tokens.tokeniser import FACTORS, code_points
from textfst.runtime.compiled import exact_kernel

LONGEST_GRAM = 5  # Saved models depend on this length.

_FACTORS = FACTORS[:LONGEST_GRAM].copy()
_EDGE = ord(" ")


def gram_table(grams: Sequence[str], first_column: int) -> KeyTable:
    """Build the table from n-grams' hashes to their columns, which start at ``first_column``."""
    codes = np.array(grams, f"U{LONGEST_GRAM}").view(np.uint32).reshape(-1, LONGEST_GRAM)
    return key_table(codes.astype(np.uint64) @ _FACTORS, first_column)


def find_grams(spelling: str, table: KeyTable) -> tuple[np.ndarray, np.ndarray]:
    """Return the columns of each word's known n-grams, as CSR indices and indptr."""
    codes = _padded(spelling)
    columns = np.empty(len(codes) * (LONGEST_GRAM - 1) + 1, np.uint32)
    indptr = np.zeros(np.count_nonzero(codes == _EDGE), np.int64)
    with np.errstate(over="ignore"):
        _find_grams.sized(4 * len(columns))(codes, _FACTORS, *table, columns, indptr)
    return columns[: indptr[-1]], indptr


def count_grams(spelling: str, counts: np.ndarray, least: int) -> tuple[list[str], np.ndarray]:
    """Given the words' counts, return the n-grams seen at least ``least`` times, and how often."""
    codes = _padded(spelling)
    padded = codes.tobytes().decode("utf-32-le")
    weights, starts = counts[np.cumsum(codes[:-1] == _EDGE) - 1], np.arange(len(codes) - 1)
    keys, grams, totals = codes[starts] * _FACTORS[0], [], []
    for last in range(1, LONGEST_GRAM):
        inside = (codes[starts + last - 1] != _EDGE) | (last == 1)
        starts = starts[inside]
        keys = keys[inside] + codes[starts + last] * _FACTORS[last]
        distinct, inverse = np.unique(keys, return_inverse=True)
        total, example = np.bincount(inverse, weights[starts]), np.empty(len(distinct), np.int64)
        example[inverse] = starts
        grams += [padded[at : at + last + 1] for at in example[total >= least].tolist()]
        totals.append(total[total >= least])
    return grams, np.concatenate(totals)


def _padded(spelling: str) -> np.ndarray:
    """The words' code points, with one edge before, between and after them."""
    codes = code_points(" " + spelling.replace("\n", " "))
    codes[(codes > ord("0")) & (codes <= ord("9"))] = ord("0")
    return codes


@exact_kernel
def _find_grams(
    codes: np.ndarray,
    factors: np.ndarray,
    rows: np.ndarray,
    buckets: np.ndarray,
    shift: np.uint64,
    columns: np.ndarray,
    indptr: np.ndarray,
) -> None:
    fetch_table(rows, buckets, len(columns))
    size = word = 0
    for start in range(len(codes) - 1):
        word += 1 if codes[start] == _EDGE else 0
        key = codes[start] * factors[0]
        for last in range(1, LONGEST_GRAM):
            code = codes[np.uint64(start + last)]
            key += code * factors[last]
            columns[size] = column = find_key(rows, buckets, shift, key)
            size += column > 0
            if code == _EDGE:
                break
        indptr[word] = size
