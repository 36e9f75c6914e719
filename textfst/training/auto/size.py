"""How much text there is, which decides what is worth trying."""

from dataclasses import dataclass

import numpy as np

from textfst.features.ngrams.counting import Weighting
from textfst.features.ngrams.vocabulary import FEATURE_SETS
from textfst.features.tokens.batches import tokenise_all
from textfst.inputs.texts import joined_texts, texts_at
from textfst.training.request import TrainingRequest

# About how many entries of the matrix each token makes.
_ENTRIES_PER_TOKEN = {"words": 0.6, "bigrams": 1.4, "characters": 16.0}
_MAX_ENTRIES = 200_000_000  # 1.6 GB of matrix. A feature set that would pass it is not tried.
# Mean tokens that part sentences and tickets from articles. Character n-grams help the former,
# and cost too much on the latter.
_SHORT_TEXT = 60
_SMALL_CORPUS = 300_000  # Tokens. Below this, character n-grams are cheap even for long texts.
# A text shorter than this share of a typical one is scored as if it were that long. More makes
# very short texts less confident.
_SHORTEST = 0.5
_MEASURED_TEXTS = 2000  # Enough for a mean length, and quick to tokenise.


@dataclass(frozen=True)
class CorpusSize:
    texts: int  # Labelled or not.
    tokens_per_text: float
    typical_tokens: float  # The same mean, with the longest 2% of texts capped.

    @classmethod
    def of(cls, request: TrainingRequest) -> "CorpusSize":
        texts = joined_texts(request.texts, request.unlabelled)
        rows = np.arange(0, len(texts), 1 + len(texts) // _MEASURED_TEXTS)
        tokens = tokenise_all(texts_at(texts, rows), request.word_filter, request.n_jobs)
        lengths = np.diff(tokens.indptr)
        capped = np.minimum(lengths, np.quantile(lengths, 0.98, method="lower"))
        return cls(len(texts), max(float(lengths.mean()), 1.0), float(capped.mean()))

    @property
    def short(self) -> bool:
        return self.typical_tokens <= _SHORT_TEXT

    def weighting(self, opening: float) -> Weighting:
        # The opening covers the first words of a short text, or the headline of a long one.
        span = 3.0 if self.short else 10.0
        counts, tokens = Weighting(opening, span).by_position(), _SHORTEST * self.typical_tokens
        counts = counts[np.minimum(np.arange(max(round(tokens), 1)), len(counts) - 1)]
        return Weighting(opening, span, floor=round(float(np.square(1 + np.log(counts)).sum()), 1))

    def entries_per_text(self, features: str) -> float:
        return self.tokens_per_text * _ENTRIES_PER_TOKEN[features]

    @property
    def feature_sets(self) -> list[str]:
        cheap = self.short or self.texts * self.tokens_per_text <= _SMALL_CORPUS
        larger = FEATURE_SETS[1:] if cheap else FEATURE_SETS[1:2]
        return [
            "words",
            *(s for s in larger if self.texts * self.entries_per_text(s) <= _MAX_ENTRIES),
        ]
