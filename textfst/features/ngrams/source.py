"""N-grams as a source of features."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple, Self

import numpy as np

from textfst.features.ngrams.counting import FeatureCounter, Weighting, spans_by_column
from textfst.features.ngrams.vocabulary import EDGE, Vocabulary, choose_vocabulary
from textfst.features.rows import FactoredRows, SparseRows
from textfst.features.source import Contribution, Saved, WeightsOf
from textfst.features.tokens.batches import BATCH_TEXTS, text_batches, tokenise_all
from textfst.features.tokens.tokeniser import tokenise
from textfst.features.tokens.word_filter import WordFilter, find_stemmer
from textfst.runtime.parallel import map_on_threads
from textfst.runtime.progress import Progress, silent

# Bounds the table of counts by position, which a damaged file could otherwise make huge.
_MOST_OPENING_OR_SPAN = 1000


class NgramPlan(NamedTuple):
    """Which n-grams to learn, and how to count them."""

    word_filter: WordFilter
    weighting: Weighting
    features: str = "words"  # One of FEATURE_SETS.
    min_count: int = 1


@dataclass(frozen=True, eq=False)
class NgramFeatures:
    """Words, bigrams, word pairs and character n-grams. A ``FeatureSource``."""

    word_filter: WordFilter
    vocabulary: Vocabulary
    weighting: Weighting

    kind: ClassVar[str] = "ngram"
    format_version: ClassVar[int] = 1
    batch_texts: ClassVar[int] = BATCH_TEXTS

    @classmethod
    def fit(cls, texts: Iterable[str], plan: NgramPlan, n_jobs: int | None) -> Self:
        """Choose the vocabulary from training texts."""
        tokens = tokenise_all(texts, plan.word_filter, n_jobs)
        vocabulary = choose_vocabulary(tokens, plan.features, plan.min_count)
        return cls(plan.word_filter, vocabulary, plan.weighting)

    @property
    def needs(self) -> None:
        """Nothing: the model file holds the whole vocabulary."""

    def __len__(self) -> int:
        return len(self.vocabulary)

    def keeping(self, wanted: np.ndarray) -> tuple[Self, np.ndarray]:
        """Return a source with at least the wanted n-grams, and their indices in this one."""
        vocabulary, kept = self.vocabulary.keeping(wanted)
        return replace(self, vocabulary=vocabulary), kept

    def transform(self, texts: Sequence[str]) -> SparseRows:
        """Return the weighted counts of one batch of texts."""
        return self._counter(texts).rows(self.weighting)

    def factor(self, texts: Sequence[str]) -> FactoredRows:
        """Return the same rows, with each word's character n-grams listed once for the batch."""
        return self._counter(texts).factored(self.weighting)

    def transform_all(
        self, texts: Iterable[str], n_jobs: int | None, progress: Progress = silent
    ) -> SparseRows:
        """The rows of any number of texts, of which only a few batches are in memory at once."""
        values, columns = np.empty(0, np.float32), np.empty(0, np.uint32)
        indptr, size = [np.zeros(1, np.int64)], 0
        for rows in map_on_threads(self.transform, text_batches(texts), n_jobs):
            start, size = size, size + len(rows.values)
            # The arrays grow in place: joining pieces at the end would hold the matrix twice.
            for whole, part in ((values, rows.values), (columns, rows.columns)):
                whole.resize(size, refcheck=False)
                whole[start:] = part
            indptr.append(rows.indptr[1:] + start)
        return SparseRows(values, columns, np.concatenate(indptr))

    def knows_words(self, texts: Sequence[str]) -> np.ndarray:
        """Return whether each text holds a word of the vocabulary."""
        return self.recognises(self.transform(texts))

    def recognises(self, rows: SparseRows) -> np.ndarray:
        """Return whether each text holds a known word. Punctuation alone does not count."""
        # A row lists its words first, so its first entry settles nearly every case.
        known, waiting = np.zeros(len(rows.indptr) - 1, bool), np.arange(len(rows.indptr) - 1)
        is_word, at = self.vocabulary.is_word, rows.indptr[:-1]
        while len(waiting):
            inside = at < rows.indptr[waiting + 1]
            waiting, columns = waiting[inside], rows.columns[at[inside]]
            known[waiting] = is_word[np.minimum(columns, len(is_word) - 1)]
            is_symbol = ~known[waiting] & (columns < len(is_word) - 1)
            waiting, at = waiting[is_symbol], at[inside][is_symbol] + 1
        return known

    def explain(self, text: str, weights_of: WeightsOf) -> list[Contribution]:
        """Return what each n-gram of a text adds to a score, and where it stands."""
        counter, vocabulary = self._counter([text], with_spans=True), self.vocabulary
        direct, words, pieces = counter.factored(self.weighting)
        columns, amounts = direct.columns, direct.values.astype(float)
        if words and pieces:
            by_word = np.bincount(words.columns, words.values, len(pieces.indptr) - 1)
            grams, places = np.unique(pieces.columns, return_inverse=True)
            totals = np.bincount(places, np.repeat(by_word, np.diff(pieces.indptr)))
            columns, amounts = np.append(columns, grams), np.append(amounts, totals)
        values = weights_of(columns) * amounts
        spans = spans_by_column(counter, set(columns[values != 0].tolist()))
        return [
            Contribution(
                vocabulary.name_of(column), vocabulary.kind_of(column), value, spans[column]
            )
            for column, value in zip(columns.tolist(), values.tolist(), strict=True)
            if value
        ]

    def save(self) -> Saved:
        """Return the vocabulary, and the rules by which words are counted."""
        header = {
            "stopwords": sorted(self.word_filter.stopwords),
            "stemmer": self.word_filter.stemmer,
            "letters_only": self.word_filter.letters_only,
            "weighting": self.weighting._asdict(),
            "words": "\t".join(self.vocabulary.words),
            "grams": "\t".join(self.vocabulary.grams),
        }
        arrays = {"bigrams": self.vocabulary.bigrams.T, "pairs": self.vocabulary.pairs.T}
        return Saved(header, arrays)

    @classmethod
    def load(cls, saved: Saved) -> Self:
        """Rebuild the source. Raises ValueError unless every saved index is in range."""
        header = saved.header
        stemmer, weighting = header["stemmer"], header["weighting"]
        opening, span, floor = (float(weighting[name]) for name in ("opening", "span", "floor"))
        bigrams, pairs = (
            saved.array(name, np.uint32).reshape(2, -1).T for name in ("bigrams", "pairs")
        )
        words = header["words"].split("\t")
        grams = header["grams"].split("\t") if header["grams"] else []
        if not (
            words[0] == EDGE
            and "\n" not in header["words"]
            and (bigrams < len(words)).all()
            and (pairs < len(words)).all()
            and 1 <= floor < math.inf
            and 0 <= opening <= _MOST_OPENING_OR_SPAN
            and 0 < span <= _MOST_OPENING_OR_SPAN
        ):
            raise ValueError("the n-grams are inconsistent")
        if stemmer is not None:
            find_stemmer(str(stemmer))  # An unknown one raises now, and not at the first text.
        return cls(
            WordFilter(
                frozenset(header["stopwords"]),
                None if stemmer is None else str(stemmer),
                bool(header["letters_only"]),
            ),
            Vocabulary(words, bigrams, pairs, grams),
            Weighting(opening, span, floor, bool(weighting["binary"])),
        )

    def _counter(self, texts: Sequence[str], with_spans: bool = False) -> FeatureCounter:
        return FeatureCounter(self.word_filter.apply(tokenise(texts, with_spans)), self.vocabulary)
