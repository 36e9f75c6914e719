"""How wide each weight's prior is.

Weighting a feature and widening its prior are the same thing, so idf and the balance between
kinds of feature are priors here. One matrix then serves every setting, and the fitted weights
apply to raw counts.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from textfst.features.ngrams.vocabulary import Vocabulary
from textfst.features.tokens.batches import tokenise_all
from textfst.features.tokens.word_filter import WordFilter
from textfst.glm.objective import Compressed
from textfst.runtime.compiled import kernel
from textfst.training.names import name_as_text

KEYWORD_WIDTH = 2.0  # More trusts the user's keywords over the examples.
# In the order of vocabulary.KINDS. Pairs are the most numerous and the noisiest kind, so they get
# half the variance of the others.
KIND_WIDTHS = (1.0, 1.0, 0.7, 1.0)
# With this many examples, a label's name widens the prior half as much as with none. More leans on
# names for longer.
RARE_LABEL = 50
# What a name usually counts for as a document. At 1, a passing mention of it would be near-certain.
NAME_WEIGHT = 0.2

_SHORTEST_STEM = 3  # Letters. A shorter name would be the beginning of unrelated words.


class ColumnCounts(NamedTuple):
    """For each feature, how many documents hold it, and the sum of its squared values."""

    documents: np.ndarray
    squares: np.ndarray
    n_rows: int

    def of_columns(self, part: slice | np.ndarray) -> "ColumnCounts":
        return ColumnCounts(self.documents[part], self.squares[part], self.n_rows)


def count_columns(rows: Compressed, chosen: np.ndarray, n_features: int) -> ColumnCounts:
    documents, squares = np.zeros(n_features, np.int32), np.zeros(n_features)
    _tally(rows, chosen, documents, squares)
    return ColumnCounts(documents, squares, len(chosen))


def shared_scale(counts: ColumnCounts, offsets: np.ndarray, idf_power: float) -> np.ndarray:
    """Wider for rarer features, and such that a typical document's score has variance 1."""
    scale = (1 + np.log((1 + counts.n_rows) / (1 + counts.documents))) ** idf_power
    for width, (start, stop) in zip(KIND_WIDTHS, pairwise(offsets), strict=True):
        scale[start:stop] = width * _unit_variance(scale[start:stop], counts, slice(start, stop))
    return _unit_variance(scale, counts, slice(None))


def widen_by_counts(
    scale: np.ndarray, counts: ColumnCounts, positive: ColumnCounts, power: float
) -> np.ndarray:
    """Widen each prior by a power of the feature's naive Bayes log-count ratio."""
    inside = positive.documents.astype(np.float32) + 1
    outside = (counts.documents - positive.documents).astype(np.float32) + 1
    ratio = np.log(inside / outside * (outside.sum() / inside.sum()))
    widening = np.exp(power * np.log(1 + np.abs(ratio)))  # numpy's power is several times slower.
    return _unit_variance(scale * widening, counts, slice(None))


def widen_support(
    scale: np.ndarray, counts: ColumnCounts, positive: ColumnCounts, power: float
) -> np.ndarray:
    """The same for only the positives' columns, keeping the prior variance of their scores."""
    inside = positive.documents / max(positive.n_rows, 1)
    outside = (np.maximum(counts.documents - positive.documents, 0) + 1) / counts.n_rows
    wider = scale * (1 + np.abs(np.log(inside / outside))) ** power
    return wider * np.sqrt(scale**2 @ positive.squares / max(wider**2 @ positive.squares, 1e-300))


def with_vectors(scale: np.ndarray, counts: ColumnCounts, encoder_weight: float) -> np.ndarray:
    """The n-grams' widths and then the encoder's, whose columns get that share of the variance."""
    if len(scale) == len(counts.squares):
        return scale
    vectors = slice(len(scale), None)
    even = _unit_variance(np.ones(len(counts.squares[vectors])), counts, vectors)
    return np.append(scale * np.sqrt(1 - encoder_weight), even * np.sqrt(encoder_weight))


def name_width(name_prior: float, examples: int) -> float:
    return 1 + name_prior * RARE_LABEL / (RARE_LABEL + examples)


def words_of(texts: Sequence[str], word_filter: WordFilter) -> list[list[str]]:
    """Each text's different words, without its symbols."""
    tokens = tokenise_all(texts, word_filter, 1)
    words, ids = tokens.words, tokens.ids.tolist()
    return [
        [words[k] for k in dict.fromkeys(ids[start:stop]) if any(map(str.isalnum, words[k]))]
        for start, stop in pairwise(tokens.bounds.tolist())
    ]


def name_words(names: Iterable[object], word_filter: WordFilter) -> list[list[str]]:
    """The words of ``card_lost`` or ``CardLost``. Numbers and lone letters mean nothing."""
    return [
        [word for word in words if not word[0].isdigit() and (len(word) > 1 or not word.isascii())]
        for words in words_of([name_as_text(name) for name in names], word_filter)
    ]


def columns_of(words: Sequence[str], vocabulary: Vocabulary, related: bool = False) -> np.ndarray:
    """The words' sorted columns. ``related`` adds the words that begin with one (crop, crops)."""
    places: set[int] = set()
    for word in words:
        last = word + "\U0010ffff" * (related and len(word) >= _SHORTEST_STEM)
        places.update(
            range(bisect_left(vocabulary.words, word), bisect_right(vocabulary.words, last))
        )
    return np.array(sorted(places), np.int64)


def _unit_variance(scale: np.ndarray, counts: ColumnCounts, part: slice) -> np.ndarray:
    variance = np.einsum("i,i,i", scale, scale, counts.squares[part]) / max(counts.n_rows, 1)
    return scale / np.sqrt(variance) if variance > 0 else scale


@kernel
def _tally(
    rows: Compressed, chosen: np.ndarray, documents: np.ndarray, squares: np.ndarray
) -> None:
    values, columns, starts, stops = rows
    for i in chosen:
        for entry in range(starts[i], stops[i]):
            documents[columns[entry]] += 1
            squares[columns[entry]] += values[entry] * values[entry]
