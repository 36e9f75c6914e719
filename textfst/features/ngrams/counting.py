"""From tokens to rows of a feature matrix.

A feature's value is ``1 + log(count)``, divided by the length of the text's vector of all its
words, known or not. That length needs no vocabulary, so a model can forget every feature of
weight zero. A character n-gram's value is the sum of the values of the words that hold it.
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
from textfst.runtime.compiled import exact_kernel, inline

# Past this many spans into a text, the opening's extra weight (under 0.3% of it) is dropped.
_OPENING_SPANS = 6
# A couple's key has a word in each half, and a pair's has its top bit set.
_HALF, _PAIR, _NO_WORD = np.uint64(32), np.uint64(1 << 63), np.uint64(0xFFFFFFFF)


class Weighting(NamedTuple):
    """The token at position p counts ``1 + opening * exp(-p / span)`` times.

    A text's squared length is taken as at least ``floor``. Otherwise normalising a text of two
    words would inflate their values, and give it a confident score.
    """

    opening: float = 0.0
    span: float = 1.0
    floor: float = 1.0
    binary: bool = False  # As in the paper: every feature that is present has the value 1.

    def by_position(self) -> np.ndarray:
        """The count of a token at each position; the last holds from there on."""
        reach = math.ceil(_OPENING_SPANS * self.span) if self.opening else 0
        return np.array([1 + self.opening * math.exp(-p / self.span) for p in range(reach)] + [1.0])


class FeatureCounter:
    """Counts a vocabulary's features in some tokens, under any weighting."""

    def __init__(self, tokens: Tokens, vocabulary: Vocabulary) -> None:
        self.tokens, self.vocabulary = tokens, vocabulary
        self.places = vocabulary.places_of(tokens.keys)
        self.grams, self.gram_indptr = vocabulary.gram_columns(tokens.spelling)

    def rows(self, weighting: Weighting) -> SparseRows:
        return self._count(weighting, self.gram_indptr)[0]

    def factored(self, weighting: Weighting) -> FactoredRows:
        if not len(self.grams):
            return FactoredRows(self.rows(weighting))
        pieces = SparseRows(np.ones(len(self.grams), np.float32), self.grams, self.gram_indptr)
        return FactoredRows(*self._count(weighting, np.zeros_like(self.gram_indptr)), pieces)

    def _count(
        self, weighting: Weighting, gram_indptr: np.ndarray
    ) -> tuple[SparseRows, SparseRows]:
        """The texts by features, and the texts by the tokens' distinct words."""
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
        with np.errstate(over="ignore"):
            _count.sized(capacity)(
                tokens.ids,
                tokens.indptr,
                self.places,
                self.grams,
                gram_indptr,
                vocabulary.couples,
                reach,
                weighting.by_position(),
                float(weighting.floor),
                np.zeros(len(vocabulary)),
                np.zeros(len(self.places)),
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
    places: np.ndarray,
    grams: np.ndarray,
    gram_indptr: np.ndarray,
    couples: KeyTable,
    reach: int,
    by_position: np.ndarray,
    floor: float,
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

    ``totals`` (for each column) and ``counts`` (for each word) are scratch space of zeros. Several
    loops write an entry and then advance only if it is wanted, which is faster than a branch that
    cannot be predicted.
    """
    fetch_table(couples[0], couples[1], reach * len(ids))
    size, last = 0, len(by_position) - 1
    totals[0] = 1  # Unknown couples are counted here, and so never listed.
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
            columns[size] = max(places[seen[k]], 0)
            size += int(places[seen[k]] >= 0)

        first_couple = size
        if reach and stop > start:
            end = _find_couples(ids, start, stop, places, couples, reach, columns, size)
            for k in range(end - first_couple):
                columns[np.uint64(size)] = column = columns[np.uint64(first_couple + k)]
                size += int(totals[column] == 0)
                # The position of the couple's first token matters only with an opening.
                begins = max(k // reach - k % reach - 1, 0) if last else 0
                totals[column] += by_position[np.uint64(min(begins, last))]
        first_gram = size
        for k in range(first_seen, n_seen):
            for entry in range(gram_indptr[seen[k]], gram_indptr[seen[k] + 1]):
                columns[size] = grams[entry]
                size += int(totals[grams[entry]] == 0)
                totals[grams[entry]] += counts[seen[k]]
            counts[seen[k]] = 0
        for entry in range(np.uint64(first_couple), np.uint64(size)):
            total = totals[columns[entry]]
            values[entry] = (_dampened(total) if entry < first_gram else total) * unit
            totals[columns[entry]] = 0
        indptr[text + 1], word_indptr[text + 1] = size, n_seen


@inline
def _dampened(count: float) -> float:
    return 1.0 if count == 1 else 1 + math.log(count)


@inline
def _find_couples(
    ids: np.ndarray,
    start: int,
    stop: int,
    places: np.ndarray,
    couples: KeyTable,
    reach: int,
    found: np.ndarray,
    first: int,
) -> int:
    """Write the columns of the ``reach`` couples that end in each token, or 0. Returns the end.

    The last ``PAIR_REACH`` words are a tuple written out in full, which stays in registers.
    """
    table, buckets, shift = couples
    at, one = np.uint64(first), np.uint64(1)
    before, recent = np.uint64(0), (_NO_WORD, _NO_WORD, _NO_WORD, _NO_WORD)  # 0 is the edge.
    for token in range(np.uint64(start), np.uint64(stop)):
        word = np.uint64(places[ids[token]] & 0xFFFFFFFF)
        found[at] = find_key(table, buckets, shift, before << _HALF | word)
        at += one
        if reach > 1:
            for other in recent[1:]:
                key = min(word, other) << _HALF | max(word, other) | _PAIR
                found[at] = find_key(table, buckets, shift, key)
                at += one
        before, recent = word, (word, recent[0], recent[1], recent[2])
    found[at] = find_key(table, buckets, shift, before << _HALF)
    return int(np.int64(at + one))


def spans_by_column(counter: FeatureCounter, wanted: set[int]) -> dict[int, list[Span]]:
    """The spans of the words that give each wanted column, in a counter of one text."""
    spans = [(start, stop) for start, stop in counter.tokens.spans.tolist()]
    found: dict[int, list[Span]] = defaultdict(list)
    for column, positions in _occurrences(counter, wanted):
        if column in wanted:
            found[column] += [spans[at] for at in positions if 0 <= at < len(spans)]
    return found


def _occurrences(counter: FeatureCounter, wanted: set[int]) -> Iterator[tuple[int, list[int]]]:
    """Each feature of a text, with the positions of the tokens that give it."""
    vocabulary, ids = counter.vocabulary, counter.tokens.ids.tolist()
    _, first_bigram, first_pair, first_gram, _ = vocabulary.offsets.tolist()
    bigrams, pairs = (
        {tuple(couples[k - start].tolist()): k for k in wanted if start <= k < stop}
        for couples, start, stop in (
            (vocabulary.bigrams, first_bigram, first_pair),
            (vocabulary.pairs, first_pair, first_gram),
        )
    )
    # The edge (word 0) is appended once: it follows the last token, and is places[-1] to the first.
    places = [*counter.places[ids].tolist(), 0]
    for at, place in enumerate(places):
        yield bigrams.get((places[at - 1], place), -1), [at - 1, at]
        if at == len(ids):
            break
        yield place, [at]
        for before in range(max(at - PAIR_REACH, 0), at - 1) if pairs else ():
            yield pairs.get(tuple(sorted((places[before], place))), -1), [before, at]
        for gram in counter.grams[slice(*counter.gram_indptr[ids[at] : ids[at] + 2])].tolist():
            yield gram, [at]
