"""From tokens to rows of a feature matrix: sublinear term frequencies, normalised for length.

A feature's value is ``1 + log(count)``, divided by the length of the text's vector of all its
words, known or not. That length needs no vocabulary, so a model can forget every feature of weight
zero. A character n-gram's value is the sum of the values of the words that hold it.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from textfst.features.ngrams.key_table import KeyTable, fetch_table, find_key
from textfst.features.ngrams.vocabulary import PAIR_REACH, Vocabulary
from textfst.features.rows import FactoredRows, SparseRows
from textfst.features.source import Span
from textfst.features.tokens.tokeniser import Tokens
from textfst.runtime.compiled import exact_kernel, inline, subroutine

# This many times ``span`` into a text, the extra weight of its opening has decayed to under 0.3%,
# and is dropped.
_OPENING_SPANS = 6
# A token pair's key has a word's index in each half. The top bit is set for a pair, and clear for a
# bigram.
_HALF, _PAIR, _NO_WORD = np.uint64(32), np.uint64(1 << 63), np.uint64(0xFFFFFFFF)
# Looking up a small whole count's value is quicker than taking its logarithm.
_DAMPENED = np.array([0, *(1 + math.log(count) for count in range(1, 256))])


class Weighting(NamedTuple):
    """How much each occurrence of a token counts.

    The token at position p counts ``1 + opening * exp(-p / span)`` times, which favours a text's
    opening. A text's squared length is taken as at least ``floor``. Otherwise normalising a text of
    two words would inflate their values, and give it a confident score.
    """

    opening: float = 0.0
    span: float = 1.0
    floor: float = 1.0
    binary: bool = False  # As in the paper: every feature that is present has the value 1.

    def by_position(self) -> np.ndarray:
        """Return how much a token counts at each position. The last value holds from there on."""
        reach = math.ceil(_OPENING_SPANS * self.span) if self.opening else 0
        return np.array([1 + self.opening * math.exp(-p / self.span) for p in range(reach)] + [1.0])


class FeatureCounter:
    """Counts a vocabulary's features in some tokens, under any weighting."""

    def __init__(self, tokens: Tokens, vocabulary: Vocabulary) -> None:
        self.tokens, self.vocabulary = tokens, vocabulary
        self.word_indices = vocabulary.indices_of(tokens.keys)
        self.grams, self.gram_indptr = vocabulary.gram_columns(tokens.spelling)

    def rows(self, weighting: Weighting) -> SparseRows:
        """Return the matrix of texts by features."""
        return self._count(weighting, self.gram_indptr)[0]

    def factored(self, weighting: Weighting) -> FactoredRows:
        """Return the same matrix with its character n-grams factored out, for quicker scoring."""
        if not len(self.grams):
            return FactoredRows(self.rows(weighting))
        pieces = SparseRows(np.ones(len(self.grams), np.float32), self.grams, self.gram_indptr)
        return FactoredRows(*self._count(weighting, np.zeros_like(self.gram_indptr)), pieces)

    def _count(
        self, weighting: Weighting, gram_indptr: np.ndarray
    ) -> tuple[SparseRows, SparseRows]:
        """Return the matrices of texts by features, and of texts by distinct words."""
        tokens, vocabulary = self.tokens, self.vocabulary
        reach = PAIR_REACH if len(vocabulary.pairs) else min(len(vocabulary.bigrams), 1)
        capacity = len(tokens.ids) * (1 + reach) + len(tokens.indptr)
        if gram_indptr[-1]:
            capacity += int(np.diff(gram_indptr)[tokens.ids].sum())
        rows, words = (
            SparseRows(
                np.empty(size, np.float32), np.empty(size, np.uint32), np.zeros_like(tokens.indptr)
            )
            for size in (capacity, len(tokens.ids) + 1)
        )
        pairs = np.empty(reach * len(tokens.ids) + len(tokens.indptr), np.uint32)
        with np.errstate(over="ignore"):
            _count.sized(capacity)(
                tokens.ids,
                tokens.indptr,
                self.word_indices,
                self.grams,
                gram_indptr,
                vocabulary.token_pairs,
                reach,
                weighting.by_position(),
                float(weighting.floor),
                pairs,
                np.zeros(len(vocabulary)),
                np.zeros(len(self.word_indices)),
                *words,
                *rows,
            )
        for values, columns, indptr in (rows, words):
            values.resize(indptr[-1], refcheck=False)
            columns.resize(indptr[-1], refcheck=False)
        if weighting.binary:
            rows.values[:] = 1
        return rows, words


@exact_kernel
def _count(
    ids: np.ndarray,
    text_indptr: np.ndarray,
    word_indices: np.ndarray,
    grams: np.ndarray,
    gram_indptr: np.ndarray,
    token_pairs: KeyTable,
    reach: int,
    by_position: np.ndarray,
    floor: float,
    pairs: np.ndarray,
    totals: np.ndarray,
    counts: np.ndarray,
    word_values: np.ndarray,
    seen: np.ndarray,
    word_indptr: np.ndarray,
    values: np.ndarray,
    columns: np.ndarray,
    indptr: np.ndarray,
) -> None:
    """Fill in the last six arrays, which are two ``SparseRows``.

    ``pairs`` is scratch space, and so are the zeros of ``totals`` (for each column) and ``counts``
    (for each word). Several loops write an entry and then advance only if it is wanted, which is
    faster than a branch that cannot be predicted.
    """
    if reach:  # A pass of its own keeps the hash table in the processor's cache.
        _find_token_pairs(ids, text_indptr, word_indices, token_pairs, reach, pairs)
    size, last = 0, len(by_position) - 1
    pairs_in_opening = (last + reach) * reach if last else 0
    totals[0] = 1  # Unknown token pairs get column 0. With a non-zero total it is never listed.
    for text in range(len(text_indptr) - 1):
        start, stop = text_indptr[text], text_indptr[text + 1]
        first_seen = n_seen = word_indptr[text]
        for at in range(start, stop):
            word = ids[at]
            seen[n_seen] = word
            n_seen += int(counts[word] == 0)
            counts[word] += by_position[min(at - start, last)]
        square_length = 0.0
        for k in range(first_seen, n_seen):
            value = _dampened(counts[seen[k]])
            counts[seen[k]] = value
            square_length += value * value
        unit = 1 / math.sqrt(max(square_length, floor))
        for k in range(first_seen, n_seen):
            values[size] = word_values[k] = counts[seen[k]] * unit
            columns[size] = max(word_indices[seen[k]], 0)
            size += int(word_indices[seen[k]] >= 0)

        first_token_pair = size
        if reach and stop > start:
            first = start * reach + text
            for k in range((stop - start) * reach + 1):
                columns[np.uint64(size)] = column = pairs[np.uint64(first + k)]
                size += int(totals[column] == 0)
                # The position of the pair's first token matters only within the opening.
                begins = max(k // reach - k % reach - 1, 0) if k < pairs_in_opening else last
                totals[column] += by_position[np.uint64(min(begins, last))]
        first_gram = size
        for k in range(first_seen, n_seen):
            for entry in range(gram_indptr[seen[k]], gram_indptr[seen[k] + 1]):
                columns[size] = gram = grams[entry]
                size += 1 if totals[gram] == 0 else 0
                totals[gram] += counts[seen[k]]
            counts[seen[k]] = 0
        for entry in range(np.uint64(first_token_pair), np.uint64(size)):
            total = totals[columns[entry]]
            values[entry] = (_dampened(total) if entry < first_gram else total) * unit
            totals[columns[entry]] = 0
        indptr[text + 1], word_indptr[text + 1] = size, n_seen


@inline
def _dampened(count: float) -> float:
    whole = np.uint8(min(count, 255))
    return _DAMPENED[whole] if count == whole else 1 + math.log(count)


@subroutine
def _find_token_pairs(
    ids: np.ndarray,
    text_indptr: np.ndarray,
    word_indices: np.ndarray,
    token_pairs: KeyTable,
    reach: int,
    found: np.ndarray,
) -> None:
    """Write into ``found`` the columns of the ``reach`` token pairs that end at each token.

    After each text's comes that of the bigram which ends the text. An unknown pair gets 0. The
    latest ``PAIR_REACH`` words are kept in a tuple, which the compiler holds in registers.
    """
    table, buckets, shift = token_pairs
    fetch_table(table, buckets, len(found))
    at, one = np.uint64(0), np.uint64(1)
    for text in range(len(text_indptr) - 1):
        before, recent = np.uint64(0), (_NO_WORD, _NO_WORD, _NO_WORD, _NO_WORD)  # 0 is the edge.
        for token in range(np.uint64(text_indptr[text]), np.uint64(text_indptr[text + 1])):
            word = np.uint64(word_indices[ids[token]] & 0xFFFFFFFF)
            found[at] = find_key(table, buckets, shift, before << _HALF | word)
            at += one
            if reach > 1:
                for other in recent[1:]:
                    key = min(word, other) << _HALF | max(word, other) | _PAIR
                    found[at] = find_key(table, buckets, shift, key)
                    at += one
            before, recent = word, (word, recent[0], recent[1], recent[2])
        found[at] = find_key(table, buckets, shift, before << _HALF)
        at += one


def spans_by_column(counter: FeatureCounter, wanted: set[int]) -> dict[int, list[Span]]:
    """Find the spans of the words behind each wanted column, given a counter of one text."""
    spans = [(start, stop) for start, stop in counter.tokens.spans.tolist()]
    found: dict[int, list[Span]] = defaultdict(list)
    for column, positions in _occurrences(counter, wanted):
        if column in wanted:
            found[column] += [spans[at] for at in positions if 0 <= at < len(spans)]
    return found


def _occurrences(counter: FeatureCounter, wanted: set[int]) -> Iterator[tuple[int, list[int]]]:
    """Yield each column that a text may have, with the positions of the tokens behind it."""
    vocabulary, ids = counter.vocabulary, counter.tokens.ids.tolist()
    _, first_bigram, first_pair, first_gram, _ = vocabulary.offsets.tolist()
    bigrams, pairs = (
        {tuple(token_pairs[k - start].tolist()): k for k in wanted if start <= k < stop}
        for token_pairs, start, stop in (
            (vocabulary.bigrams, first_bigram, first_pair),
            (vocabulary.pairs, first_pair, first_gram),
        )
    )
    # The edge (word 0) is appended once. It follows the last token and, as index -1, precedes the
    # first.
    word_indices = [*counter.word_indices[ids].tolist(), 0]
    for at, index in enumerate(word_indices):
        yield bigrams.get((word_indices[at - 1], index), -1), [at - 1, at]
        if at == len(ids):
            break
        yield index, [at]
        for before in range(max(at - PAIR_REACH, 0), at - 1) if pairs else ():
            yield pairs.get(tuple(sorted((word_indices[before], index))), -1), [before, at]
        for gram in counter.grams[slice(*counter.gram_indptr[ids[at] : ids[at] + 2])].tolist():
            yield gram, [at]
