"""The features that a model knows, and how they are chosen from training texts."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from unicodedata import category

import numpy as np

from textfst.features.ngrams.character_grams import count_grams, find_grams, gram_table
from textfst.features.ngrams.key_table import KeyTable, find_keys, key_table
from textfst.features.tokens.tokeniser import Tokens, spell_out, word_keys

FEATURE_SETS = ("words", "bigrams", "characters")  # Each set includes those before it.
KINDS = ("word", "bigram", "pair", "characters")
EDGE = ""  # This is word 0, which stands before and after every text.
# A pair is two words at most this far apart, in either order. Saved models depend on it.
PAIR_REACH = 4
# This limit bounds the memory of each label's fit, at the cost of huge corpora's rarest features.
MAX_PER_KIND = 500_000
_NO_PAIRS = np.empty((0, 2), np.uint32)


@dataclass(frozen=True, eq=False)
class Vocabulary:
    """The columns of a feature matrix: words, then bigrams, pairs, and character n-grams.

    A bigram is two adjacent words in order. A pair is an unordered skip-gram: two words that are
    near each other but not adjacent. "Token pair" covers both.
    """

    words: list[str]
    bigrams: np.ndarray  # (bigrams, 2): indices in `words`
    pairs: np.ndarray  # (pairs, 2): the same, the lower first
    grams: list[str]

    @classmethod
    def of_words(cls, words: Sequence[str]) -> "Vocabulary":
        """Make a vocabulary of words alone."""
        return cls(list(words), _NO_PAIRS, _NO_PAIRS, [])

    @functools.cached_property
    def offsets(self) -> np.ndarray:
        """The first column of each kind, and last the number of columns."""
        return np.cumsum([0, len(self.words), len(self.bigrams), len(self.pairs), len(self.grams)])

    @functools.cached_property
    def is_word(self) -> np.ndarray:
        """For each of ``words``, whether it is more than punctuation; then one extra False."""
        firsts = (word[:1] for word in self.words)
        return np.array(
            [*(c.isalnum() or (c > "~" and category(c) == "So") for c in firsts), False]
        )

    def __len__(self) -> int:
        return int(self.offsets[-1])

    def kind_of(self, column: int) -> str:
        """Return which of ``KINDS`` a column is."""
        return KINDS[int(np.searchsorted(self.offsets, column, "right")) - 1]

    def name_of(self, column: int) -> str:
        """Return a column's name as explanations show it."""
        kind = self.kind_of(column)
        index = column - self.offsets[KINDS.index(kind)]
        if kind == "word":
            return self.words[index]
        if kind == "characters":
            return self.grams[index].replace(" ", "_")
        first, second = (self.bigrams if kind == "bigram" else self.pairs)[index]
        joint = " " if kind == "bigram" else " … "
        return (self.words[first] or "^") + joint + (self.words[second] or "$")

    def indices_of(self, keys: np.ndarray) -> np.ndarray:
        """Return the index in ``words`` of the word with each hash, or -1."""
        return find_keys(self._word_table, keys) - 1

    def gram_columns(self, spelling: str) -> tuple[np.ndarray, np.ndarray]:
        """Return the columns of each word's known n-grams, as CSR indices and indptr."""
        if not self.grams:
            return np.empty(0, np.uint32), np.zeros(spelling.count("\n") + 1, np.int64)
        return find_grams(spelling, self._gram_table)

    @functools.cached_property
    def token_pairs(self) -> KeyTable:
        """The hash table from the keys of bigrams and pairs to their columns."""
        keys = np.concatenate([_pair_keys(self.bigrams), _pair_keys(self.pairs) | 1 << 63])
        return key_table(keys, len(self.words))

    def up_to(self, features: str) -> "Vocabulary":
        """Return the vocabulary of the leading columns that make up one of ``FEATURE_SETS``."""
        if features == "characters":
            return self
        bigrams = self.bigrams if features == "bigrams" else _NO_PAIRS
        return Vocabulary(self.words, bigrams, _NO_PAIRS, [])

    def keeping(self, wanted: np.ndarray) -> tuple["Vocabulary", np.ndarray]:
        """Return a smaller vocabulary, and the indices that its columns have in this one.

        It has the columns where ``wanted`` is true, and the words that their token pairs are made
        of.
        """
        words, bigrams, pairs, grams = np.split(wanted.copy(), self.offsets[1:-1])
        words[[0]] = words[self.bigrams[bigrams]] = words[self.pairs[pairs]] = True
        indices = (np.cumsum(words) - 1).astype(np.uint32)
        smaller = Vocabulary(
            [self.words[k] for k in np.flatnonzero(words).tolist()],
            indices[self.bigrams[bigrams]],
            indices[self.pairs[pairs]],
            [self.grams[k] for k in np.flatnonzero(grams).tolist()],
        )
        return smaller, np.flatnonzero(np.concatenate([words, bigrams, pairs, grams]))

    @functools.cached_property
    def _word_table(self) -> KeyTable:
        return key_table(word_keys(spell_out(self.words)), 1)

    @functools.cached_property
    def _gram_table(self) -> KeyTable:
        return gram_table(self.grams, int(self.offsets[3]))


def union_of(vocabularies: Sequence[Vocabulary]) -> tuple[Vocabulary, list[np.ndarray]]:
    """Return the vocabulary of all their features, and each one's columns in it."""
    words, word_places = _union([own.words for own in vocabularies])
    grams, gram_places = _union([own.grams for own in vocabularies])
    renumbered = list(zip(vocabularies, word_places, strict=True))
    bigrams, bigram_places = _union_of_pairs([at[own.bigrams] for own, at in renumbered])
    pairs, pair_places = _union_of_pairs([np.sort(at[own.pairs]) for own, at in renumbered])
    union = Vocabulary(words, bigrams, pairs, grams)
    return union, [
        np.concatenate([places + start for places, start in zip(own, union.offsets, strict=False)])
        for own in zip(word_places, bigram_places, pair_places, gram_places, strict=True)
    ]


def _union(lists: list[list[str]]) -> tuple[list[str], list[np.ndarray]]:
    index: dict[str, int] = {}
    places = [np.array([index.setdefault(x, len(index)) for x in own], np.uint32) for own in lists]
    return list(index), places


def _union_of_pairs(arrays: list[np.ndarray]) -> tuple[np.ndarray, list[np.ndarray]]:
    every = np.concatenate(arrays)
    _, first, places = np.unique(_pair_keys(every), return_index=True, return_inverse=True)
    return every[first], np.split(places, np.cumsum([*map(len, arrays)])[:-1])


def _pair_keys(token_pairs: np.ndarray) -> np.ndarray:
    return token_pairs[:, 0].astype(np.uint64) << np.uint64(32) | token_pairs[:, 1]


def choose_vocabulary(
    tokens: Tokens, features: str, min_count: int, required: Sequence[str] = ()
) -> Vocabulary:
    """Choose the commonest features of each kind that occur at least ``min_count`` times.

    ``features`` is one of ``FEATURE_SETS``. The ``required`` words are kept however rare they are.
    """
    counts = np.bincount(tokens.ids, minlength=len(tokens.words))
    common = {tokens.words[k] for k in _commonest(counts, min_count).tolist()}
    words = Vocabulary.of_words([EDGE, *sorted(common.union(required))])
    if features == "words":
        return words
    # The texts are joined into one stream of words, with an edge (0) between each and the next.
    stream = np.insert(words.indices_of(tokens.keys)[tokens.ids], tokens.indptr, 0)
    bigrams = _common_token_pairs([_bigram_keys(stream)], min_count)
    if features == "bigrams":
        return Vocabulary(words.words, bigrams, _NO_PAIRS, [])
    pairs = _common_token_pairs(
        [_skip_gram_keys(stream, gap) for gap in range(2, PAIR_REACH + 1)], min_count
    )
    return Vocabulary(
        words.words, bigrams, pairs, _common_grams(tokens.spelling, counts, min_count)
    )


def _commonest(counts: np.ndarray, min_count: int) -> np.ndarray:
    frequent = np.flatnonzero(counts >= min_count)
    if len(frequent) <= MAX_PER_KIND:
        return frequent
    return np.sort(frequent[np.argsort(-counts[frequent], kind="stable")[:MAX_PER_KIND]])


def _bigram_keys(stream: np.ndarray) -> np.ndarray:
    first, second = stream[:-1], stream[1:]
    return (first << 32 | second)[(first >= 0) & (second >= 0) & (first + second > 0)]


def _skip_gram_keys(stream: np.ndarray, gap: int) -> np.ndarray:
    first, second, text = stream[:-gap], stream[gap:], np.cumsum(stream == 0)
    low, high = np.minimum(first, second), np.maximum(first, second)
    return (low << 32 | high)[(low > 0) & (text[:-gap] == text[gap:])]


def _common_token_pairs(keys: list[np.ndarray], min_count: int) -> np.ndarray:
    distinct, counts = np.unique(np.concatenate(keys), return_counts=True)
    kept = distinct[_commonest(counts, min_count)]
    return np.column_stack([kept >> 32, kept & 0xFFFFFFFF]).astype(np.uint32)


def _common_grams(spelling: str, word_counts: np.ndarray, min_count: int) -> list[str]:
    grams, counts = count_grams(spelling, word_counts, min_count)
    return sorted(grams[k] for k in _commonest(counts, min_count).tolist())
