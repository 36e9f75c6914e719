"""Pretrained vectors for textfst's own words: what ``--encoder static`` adds to training.

Several tables are joined side by side, and reduced to their principal components. One more
dimension holds each word's tone. A text's vector is the sum of its words' vectors, each times the
value of that word's own column. A linear score of such a sum is a weight for each word, so
``training/auto/folding.py`` can turn it into just that.
"""

import functools
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain, compress, islice, takewhile
from typing import Any, Self

import numpy as np
from scipy import sparse

from textfst.features.cosine import unit_rows
from textfst.features.embeddings.tables import Table
from textfst.features.embeddings.tone import ToneAxis
from textfst.features.ngrams.character_grams import count_grams
from textfst.features.ngrams.counting import Weighting
from textfst.features.ngrams.source import NgramFeatures
from textfst.features.ngrams.vocabulary import EDGE, Vocabulary
from textfst.features.rows import SparseRows
from textfst.features.tokens.batches import tokenise_all
from textfst.features.tokens.tokeniser import Tokens, spell_out, word_keys
from textfst.features.tokens.word_filter import WordFilter
from textfst.runtime.parallel import one_blas_thread
from textfst.runtime.progress import Progress, silent

# In validation, twice as many dimensions gained nothing, and nor did whitening them or giving all
# vectors one length. Averaging each with its nearest neighbours gained a third of a point, and took
# longer than the rest of training.
_DIMENSIONS = 192
# So many of the tables' words, and as many of the texts' own, get a vector. More would enlarge the
# model for the sake of words that new texts seldom hold.
_MOST_WORDS = 50_000
_WORDS_FOR_AXES = 10_000  # The commonest words alone give the principal components, to save time.
_LEAST_SHARE_OF_SCRIPT = 0.02  # The tables' words in scripts that are rarer than this are left out.
_MOST_TEXTS = 50_000  # A sample of this size finds the texts' common words.
# Where the tables hold less than this share of the texts' words whole, as in languages with many
# word forms, the vectors go to character n-grams. In validation on Russian and Arabic, whole words
# kept under half of the tables' gain, and n-grams all of it.
_LEAST_WHOLE = 0.8
_SHORTEST_GRAM = 4  # Shorter n-grams mean little, and gained nothing.
# Common words would drown the others in a sum, so the word of this rank counts half (Arora et al.
# 2017). Going by the texts' own counts did worse, since their common words often tell labels apart.
_RANK_OF_HALF_WEIGHT = 250
# In the mean that is taken from the vectors, ordinary language counts as this many tokens of the
# texts. Without it, a model trained on labels' names would give most sentences one label.
_TOKENS_OF_PRIOR = 2000
_LEAST_ALPHABET = 26  # A table that starts with so many single characters is listing its alphabet.
_RANK_OF_ASCII, _RANK_OF_OTHER_CHARACTERS = 30, 10_000
_GRAM_ROUNDS = 4  # More rounds fit the tables' own words closer, and take longer.


@dataclass(frozen=True, eq=False)
class WordVectors:
    """A vector for each word of some tables and of some texts, or else for their n-grams.

    Training treats it as an encoder's source of features, but no saved model holds it.
    """

    features: NgramFeatures  # Those that have a vector: words, or character n-grams.
    vectors: np.ndarray  # (features, dimensions), float32
    in_table: np.ndarray  # (features,): whether it comes from a table, and not from the texts
    frequencies: np.ndarray  # (features,): the share of a new text's tokens that may hold it
    n_components: int  # The leading dimensions, which are all but that of tone

    @classmethod
    def fit(
        cls,
        tables: Sequence[Table],
        texts: Sequence[str],
        word_filter: WordFilter,
        may_use_grams: bool = True,
    ) -> Self:
        """Find the vectors of the texts' words, and of the tables' words in the same scripts."""
        step = 1 + len(texts) // _MOST_TEXTS
        tokens = tokenise_all(islice(texts, 0, None, step), WordFilter(), 1)
        counts = np.bincount(tokens.ids, minlength=len(tokens.words))
        commonest = np.argsort(-counts, kind="stable")[:_MOST_WORDS].tolist()
        own = {tokens.words[k]: int(counts[k]) for k in commonest}
        space = _space(tuple(tables), _scripts(own))
        spelt = [word for word in own if word not in space.ranks]
        spellings, vectors = [*space.ranks, *spelt], np.vstack([space.vectors, space.embed(spelt)])
        seen = np.array([own.get(word, 0) for word in spellings]) / max(counts.sum(), 1)
        usual = 1 / (_ranks(spellings) + 10.0)  # This is Zipf's law.
        vectors /= 1 + _RANK_OF_HALF_WEIGHT * usual[:, None]

        words, rows = _filtered(spellings, np.flatnonzero(vectors.any(axis=1)), word_filter)
        vocabulary, in_table = Vocabulary.of_words([EDGE, *words]), rows < len(space.ranks)
        vectors, seen, usual = vectors[rows], seen[rows], usual[rows] / usual.sum()
        letters = {word: count for word, count in own.items() if word.isalpha()}
        whole = sum(count for word, count in letters.items() if word in space.ranks)
        if may_use_grams and in_table.any() and whole < _LEAST_WHOLE * sum(letters.values()):
            vocabulary, grams = _grams_of(words, in_table)
            vectors, in_table = _gram_vectors(grams[in_table], vectors[in_table]), grams.sum(0) > 0
            seen, usual = seen @ grams, usual @ grams
        # With its mean left in, a text's vector would mostly tell the text's length.
        shares = counts.sum() * seen + _TOKENS_OF_PRIOR * usual
        vectors -= np.einsum("i,ij", shares, vectors) / shares.sum()
        return cls(
            NgramFeatures(word_filter, vocabulary, Weighting()),
            np.pad(vectors, ((1, 0), (0, 0))),  # The first column is the edge of a text.
            np.append(False, in_table),
            np.append(0, (seen + usual) / 2),
            space.axes.shape[1],
        )

    def __len__(self) -> int:
        return int(self.vectors.shape[1])

    def added_to(self, vocabulary: Vocabulary) -> Vocabulary:
        """Return a vocabulary that also has the n-grams with a vector."""
        grams = self.features.vocabulary.grams
        return replace(vocabulary, grams=sorted({*vocabulary.grams, *grams}))

    @property
    def table_words(self) -> list[str]:
        """The words that have a vector whatever the texts hold."""
        return list(compress(self.features.vocabulary.words, self.in_table))

    def columns_in(self, vocabulary: Vocabulary) -> np.ndarray:
        """Return each feature's column in a vocabulary from ``added_to``, or 0 if it has none."""
        own = self.features.vocabulary
        words = vocabulary.indices_of(word_keys(spell_out(own.words))).clip(0)
        grams = np.searchsorted(np.array(vocabulary.grams, str), np.array(own.grams, str))
        return np.append(words, grams + vocabulary.offsets[3])

    def transform_all(
        self, texts: Sequence[str], n_jobs: int | None, progress: Progress = silent
    ) -> SparseRows:
        """Return the texts' vectors as sparse rows. A text with no known word has no entries."""
        return SparseRows.of_dense(self._counts(texts, n_jobs) @ self.vectors)

    def embed(
        self, texts: Sequence[str], n_jobs: int | None = 1, progress: Progress = silent
    ) -> np.ndarray:
        """Return the texts' vectors with length 1, as ``Encoder.embed`` does.

        Tone is left out. With no labels to weigh it, it would split the texts of one theme.
        """
        return unit_rows((self._counts(texts, n_jobs) @ self.vectors)[:, : self.n_components])

    def _counts(self, texts: Sequence[str], n_jobs: int | None) -> Any:
        return self.features.transform_all(texts, n_jobs).to_scipy(len(self.features))


def _ranks(words: list[str]) -> np.ndarray:
    """Guess each word's rank by frequency, from its place in a table.

    That is the place itself, but for the alphabet that BERT's vocabularies list first.
    """
    alphabet = [*takewhile(lambda word: len(word) == 1, words)]
    if not _LEAST_ALPHABET <= len(alphabet) < len(words):
        return np.arange(len(words))
    first = [_RANK_OF_ASCII if c.isascii() else _RANK_OF_OTHER_CHARACTERS for c in alphabet]
    return np.append(first, np.arange(len(words) - len(alphabet)))


def _filtered(
    spellings: list[str], usable: np.ndarray, word_filter: WordFilter
) -> tuple[list[str], np.ndarray]:
    """Return what a filter makes of the usable words, and the first spelling's index for each."""
    each = Tokens.of(spellings, usable, np.arange(len(usable) + 1), np.empty((0, 2), np.int64))
    filtered = word_filter.apply(each)
    ids, first = np.unique(filtered.ids, return_index=True)
    return [filtered.words[k] for k in ids.tolist()], usable[np.diff(filtered.indptr) > 0][first]


def _grams_of(words: list[str], in_table: np.ndarray) -> tuple[Vocabulary, Any]:
    """Return the longer n-grams of the tables' words, and the matrix of all the words by those."""
    grams, _ = count_grams(spell_out(words), in_table.astype(float), 1)
    # A word of one letter, such as a Chinese character, has only itself between two spaces.
    grams = sorted(g for g in grams if len(g) >= _SHORTEST_GRAM or g[0] == g[-1] == " ")
    vocabulary = replace(Vocabulary.of_words([EDGE]), grams=grams)
    columns, indptr = vocabulary.gram_columns(spell_out(words))
    rows = SparseRows(np.ones(len(columns), np.float32), columns - 1, indptr)
    return vocabulary, rows.to_scipy(len(grams))


def _gram_vectors(grams: Any, word_vectors: np.ndarray) -> np.ndarray:
    """Return vectors for n-grams whose sum over each word is near that word's vector.

    A word is then a bag of subwords, as in fastText. Each round shares out what a word still
    lacks among its n-grams, and stopping early keeps the rare ones small.
    """
    per_word, per_gram = grams.sum(axis=1).clip(1)[:, None], grams.sum(axis=0)[:, None] + 1
    vectors = np.zeros((grams.shape[1], word_vectors.shape[1]), np.float32)
    for _ in range(_GRAM_ROUNDS):
        vectors += grams.T @ ((word_vectors - grams @ vectors) / per_word) / per_gram
    return vectors


class _Space:
    """The joint principal components of some tables, with the vectors of their whole words."""

    def __init__(self, tables: tuple[Table, ...], scripts: frozenset[str]) -> None:
        words = dict.fromkeys(chain.from_iterable(table.whole for table in tables))
        wanted = list(islice((w for w in words if _script(w[0]) in scripts), _MOST_WORDS))
        self._tables, self.ranks = tables, {word: rank for rank, word in enumerate(wanted)}
        rows = [table.vectors[[*table.whole.values()]] for table in tables]
        rows = [own[:: 1 + len(own) // _WORDS_FOR_AXES].astype(np.float32) for own in rows]
        self._means = [own.mean(axis=0) for own in rows]
        self._scales = [1 / max(float(own.var(axis=0).sum()) ** 0.5, 1e-12) for own in rows]
        common = self._joined(wanted[:_WORDS_FOR_AXES])
        with one_blas_thread():
            _, axes = np.linalg.eigh(common.T @ common)
            self.axes = np.ascontiguousarray(axes[:, ::-1][:, :_DIMENSIONS])
            self._tone = ToneAxis.find(self._components, common @ self.axes)
        self.vectors = self.embed(wanted)

    @one_blas_thread()
    def embed(self, words: Sequence[str]) -> np.ndarray:
        """Return each word's vector, which is zero if no table can spell the word."""
        vectors = self._components(words)
        return np.column_stack([vectors, self._tone.scores(vectors)]) if self._tone else vectors

    def _components(self, words: Sequence[str]) -> np.ndarray:
        starts = range(0, len(words) or 1, _WORDS_FOR_AXES)  # This bounds the memory.
        return np.vstack([self._joined(words[at : at + starts.step]) @ self.axes for at in starts])

    def _joined(self, words: Sequence[str]) -> np.ndarray:
        """Return the sums of the words' pieces in each table, centred, scaled and side by side."""
        blocks = []
        for table, mean, scale in zip(self._tables, self._means, self._scales, strict=True):
            pieces = table.pieces(words)
            rows, counts = list(chain.from_iterable(pieces)), np.array([*map(len, pieces)], int)
            # Dividing by the root of their number keeps a rare word from outweighing a common one.
            factors = (scale / np.sqrt(np.repeat(counts, counts))).astype(np.float32)
            parts = factors, np.arange(len(rows)), np.append(0, counts.cumsum())
            sums = sparse.csr_array(parts, (len(words), len(rows)))
            blocks.append(sums @ (table.vectors[rows] - mean))
        return np.hstack(blocks)


_space = functools.lru_cache(2)(_Space)


def _scripts(counts: dict[str, int]) -> frozenset[str]:
    """Return the scripts in which a fair share of some counted words begin."""
    totals: Counter[str] = Counter()
    for word, count in counts.items():
        totals[_script(word[0])] += count
    least = _LEAST_SHARE_OF_SCRIPT * totals.total()
    return frozenset({"", *(script for script, total in totals.items() if total >= least)})


@functools.cache
def _script(character: str) -> str:
    """Return a letter's script, such as LATIN, or "" for a digit or a symbol."""
    return unicodedata.name(character, "").partition(" ")[0] * character.isalpha()
