"""Finding texts that repeat with a changed number, name or signature, in linear time.

A text is the set of its pairs of neighbouring words, with all numbers alike. Each pair weighs its
idf, so that a signature which many texts carry counts for little. Two texts are near-duplicates
if their shared pairs make up most of their weight. Only texts with the same weighted MinHash
(Broder 1997) are compared, and of those only neighbours in a sorted order.
"""

import math
import re
import zlib
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from textfst.features.tokens.batches import text_batches
from textfst.features.tokens.tokeniser import normalise, tokenise
from textfst.inputs.texts import take_texts, texts_at
from textfst.runtime.memory import MemoryBudget, Size
from textfst.runtime.parallel import count_threads, map_on_threads

# The share of two texts' weight that must be common. Less would join different questions that
# are worded alike; more would miss short texts with long signatures.
_SIMILAR = 0.55
# With fewer pairs in common, one changed word changes the meaning, so all pairs must be common.
_FEWEST_SHARED = 5
# A long text keeps only this many pairs, those with the lowest hashes. More is surer, and slower.
_PAIRS_KEPT = 48
# Texts that share a long form keep more, so that the short message beside it is not missed.
_PAIRS_KEPT_OF_FORMS = 1000
_PROBES = 4  # Each text gets this many MinHashes. More find looser copies, and take longer.
_MOST_BITS = 24  # With a hash of this many bits for each pair, the table of pairs takes 64 MB.
_COMPARED_AT_ONCE = 100_000  # Comparing more candidates at once would take more memory.
# Grouping takes this many bytes for each pair that is kept. So many texts show how many those are.
_BYTES_PER_PAIR, _MEASURED_TEXTS = 50, 1000
# A group of at least this size in which no label has this share is held together by a form or a
# disclaimer, and not by a message.
_LARGE_GROUP, _PURE = 20, 0.6

_MIX = np.uint64(0x9E3779B97F4A7C15)
_NUMBER = re.compile(r"\d[\d.,]*")


def group_copies(texts: Iterable[str]) -> NDArray[np.intp]:
    """Return for each text the position of the first that differs only in case and spacing."""
    return first_with_same(np.fromiter(map(hash, map(fold_text, texts)), np.int64))


def fold_text(text: str) -> str:
    """Return a text without its case and spacing."""
    return " ".join(normalise(text).casefold().split())


def group_near_duplicates(
    texts: Sequence[str], label_matrix: Any, n_jobs: int | None, memory: Size = None
) -> NDArray[np.intp]:
    """Return for each text the position of the first of its near-duplicates, or its own.

    ``label_matrix`` is the sparse matrix of the texts' labels. Texts that are too many for the
    ``memory`` are compared only within blocks, which misses some of the looser copies.
    """
    budget, groups = MemoryBudget(memory, len(texts)), np.arange(len(texts))
    n_jobs = min(count_threads(n_jobs), budget.threads)
    for rows in _blocks(texts, budget.room, n_jobs, _PAIRS_KEPT):
        pairs = _all_pairs(texts_at(texts, rows), len(rows), _PAIRS_KEPT, n_jobs)
        groups[rows] = rows[_group(pairs)]
    for rows in _mixed_groups(groups, label_matrix):
        # Among the group's own texts the form has no weight, so only their messages count.
        for own in _blocks(take_texts(texts, rows), budget.room, 1, _PAIRS_KEPT_OF_FORMS):
            pairs = _all_pairs(texts_at(texts, rows[own]), len(own), _PAIRS_KEPT_OF_FORMS, 1)
            groups[rows[own]] = rows[own][_group(pairs)]
    return groups


def first_with_same(keys: np.ndarray) -> NDArray[np.intp]:
    """Return for each key the position of its first occurrence. A NaN equals nothing."""
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True, equal_nan=False)
    return first[inverse]


def join_groups(first: NDArray[np.intp], second: NDArray[np.intp]) -> NDArray[np.intp]:
    """Return the smallest groups that keep together all that either grouping does."""
    return _components(np.tile(np.arange(len(first)), 2), np.append(first, second), len(first))


def _blocks(texts: Sequence[str], room: int, n_jobs: int, most: int) -> list[np.ndarray]:
    """Return the sorted rows of blocks that each fit the room. Copies tend to share a block."""
    rows = np.arange(len(texts))
    if len(texts) * most * _BYTES_PER_PAIR <= room:
        return [rows]
    sample = rows[:: 1 + len(rows) // _MEASURED_TEXTS]
    each = _all_pairs(texts_at(texts, sample), len(sample), most, n_jobs).nnz / len(sample)
    if (count := math.ceil(len(texts) * each * _BYTES_PER_PAIR / room)) <= 1:
        return [rows]
    # Two texts have the same lowest hash with a probability that equals their Jaccard similarity.
    lowest = _all_pairs(texts, 2**_MOST_BITS, 1, n_jobs)
    keys = np.append(lowest.indices, 0)[lowest.indptr[:-1]] * np.diff(lowest.indptr)
    return list(map(np.sort, np.array_split(np.argsort(keys, kind="stable"), count)))


def _all_pairs(texts: Iterable[str], count: int, most: int, n_jobs: int | None) -> Any:
    bits = min((count * most).bit_length() + 3, _MOST_BITS)
    batches = map_on_threads(
        partial(_word_pairs, bits=bits, most=most), text_batches(texts), n_jobs
    )
    return sparse.vstack(list(batches), format="csr")


def _word_pairs(texts: Sequence[str], bits: int, most: int) -> Any:
    """Return a sparse matrix with a row for each text, and a column for each hash of a pair."""
    tokens = tokenise(texts)
    words = _NUMBER.sub("0", tokens.spelling).encode(errors="surrogatepass").split(b"\n")
    hashes = np.fromiter(map(zlib.crc32, words), np.uint64, len(words))[tokens.ids]
    owners = np.repeat(np.arange(len(texts), dtype=np.uint64), np.diff(tokens.indptr))
    # Symbols are left out, except from a text that has nothing else.
    is_word = np.strings.isalnum(np.array(tokens.words, "U1"))[tokens.ids]
    has_words = np.bincount(owners[is_word].view(np.int64), minlength=len(texts)) > 0
    kept = is_word | ~has_words[owners]
    hashes, owners = hashes[kept], owners[kept]
    before = np.roll(hashes, 1) * (np.diff(owners, prepend=len(texts)) == 0)
    columns = (before << np.uint64(32) | hashes) * _MIX >> np.uint64(64 - bits)
    keys = np.sort(owners << np.uint64(32) | columns)
    keys = keys[np.diff(keys, prepend=np.uint64(2**63)) != 0].view(np.int64)
    counts = np.bincount(keys >> 32, minlength=len(texts))
    rank = np.arange(len(keys)) - np.repeat(np.cumsum(counts) - counts, counts)
    columns = keys[rank < most].astype(np.int32)
    indptr = np.append(0, np.cumsum(np.minimum(counts, most))).astype(np.int32)
    return sparse.csr_array((np.ones(len(columns), bool), columns, indptr), (len(texts), 2**bits))


def _group(pairs: Any) -> NDArray[np.intp]:
    count, hashes = pairs.shape[0], pairs.indices
    held, holders = np.unique(hashes, return_counts=True)
    # The columns in use are numbered anew, so that the tables which they index fit the cache.
    renumbered = np.empty(pairs.shape[1], np.int32)
    renumbered[held] = np.arange(len(held))
    pairs = sparse.csr_array((pairs.data, renumbered[hashes], pairs.indptr), (count, len(held)))
    idf = np.log((count + 1) / holders).astype(np.float32)
    totals, sizes = pairs @ idf, np.diff(pairs.indptr)
    first, second = _candidates(pairs, held, holders > 1, idf)
    similar = np.zeros(len(first), bool)
    for start in range(0, len(first), _COMPARED_AT_ONCE):
        block = slice(start, start + _COMPARED_AT_ONCE)
        a, b = first[block], second[block]
        common = pairs[a].multiply(pairs[b])
        enough = np.diff(common.indptr) >= _FEWEST_SHARED
        similar[block] = enough & (2 * (common @ idf) >= _SIMILAR * (totals[a] + totals[b]))
    terms = np.append(_scramble(hashes, 0).astype(np.uint64) ** 2, np.uint64(0))
    fingerprints = np.add.reduceat(terms, pairs.indptr[:-1])
    same = first_with_same(fingerprints * (sizes > 0))
    return join_groups(same, _components(first[similar], second[similar], count))


def _candidates(
    pairs: Any, held: np.ndarray, shared: np.ndarray, idf: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the pairs of rows that are worth comparing, up to ``_PROBES`` for each row."""
    count, rows = pairs.shape[0], np.flatnonzero(np.diff(pairs.indptr))
    if not len(rows):
        return rows, rows
    # The least of exponential variables with these rates falls on a pair in proportion to its
    # weight. A pair that one text alone has could match nothing.
    waits, least = np.full(len(held), np.inf, np.float32), []
    held, rates = held[shared], idf[shared] ** 3
    for probe in range(_PROBES):
        waits[shared] = -np.log((_scramble(held, probe + 1) + 0.5) / 2**32) / rates
        least.append(np.minimum.reduceat(waits[pairs.indices], pairs.indptr[rows]))
    found = []
    for probe, hashes in enumerate(least):
        order = np.lexsort((least[probe - 2], least[probe - 1], hashes))
        alike = (hashes[order[1:]] == hashes[order[:-1]]) & np.isfinite(hashes[order[1:]])
        found.append(rows[order[:-1][alike]] * count + rows[order[1:][alike]])
    return np.divmod(np.unique(np.concatenate(found)), count)


def _scramble(values: np.ndarray, seed: int) -> NDArray[np.uint32]:
    mixed = (values.astype(np.uint64) + np.uint64(seed << 32 | 1)) * _MIX
    return ((mixed ^ mixed >> np.uint64(29)) * _MIX >> np.uint64(32)).astype(np.uint32)


def _components(first: np.ndarray, second: np.ndarray, count: int) -> NDArray[np.intp]:
    links = sparse.coo_array((np.ones(len(first), bool), (first, second)), (count, count))
    return first_with_same(connected_components(links, directed=False)[1])


def _mixed_groups(groups: NDArray[np.intp], label_matrix: Any) -> Iterator[NDArray[np.intp]]:
    """Yield the rows of each large group in which no label dominates."""
    order, sizes = np.argsort(groups, kind="stable"), np.bincount(groups)
    ends = np.cumsum(sizes)
    for leader in np.flatnonzero(sizes >= _LARGE_GROUP):
        rows = order[ends[leader] - sizes[leader] : ends[leader]]
        if 0 < np.bincount(label_matrix[rows].indices).max(initial=0) < _PURE * len(rows):
            yield rows
