"""Preparing training texts for the auto preset: samples, vocabulary, and matrices."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np
from scipy import sparse

from textfst.features.ngrams.counting import FeatureCounter, Weighting
from textfst.features.ngrams.source import NgramFeatures
from textfst.features.ngrams.vocabulary import FEATURE_SETS, Vocabulary, choose_vocabulary
from textfst.features.tokens.batches import tokenise_all
from textfst.features.tokens.word_filter import WordFilter
from textfst.inputs.labels import Labels
from textfst.inputs.texts import joined_texts, take_texts, texts_at
from textfst.training.auto import priors
from textfst.training.auto.fold_fitter import FoldFitter
from textfst.training.auto.many_labels import ShortlistFitter, has_many_labels
from textfst.training.request import TrainingRequest, no_features
from textfst.training.validation.folds import KEYWORD, NAME, UNLABELLED, sample_rows

# About how many entries of the matrix each token makes.
_ENTRIES_PER_TOKEN = {"words": 0.6, "bigrams": 1.3, "characters": 16.0}
_MAX_ENTRIES = 200_000_000  # 1.6 GB of matrix. A feature set that would pass it is not tried.
# Mean tokens that part sentences and tickets from articles. Character n-grams help the former,
# and cost too much on the latter.
_SHORT_TEXT = 60
_SMALL_CORPUS = 300_000  # Tokens. Below this, character n-grams are cheap even for long texts.
# A text shorter than this share of a typical one is scored as if it were that long. More makes
# very short texts less confident.
_SHORTEST = 0.5
_MEASURED_TEXTS = 2000  # Enough for a mean length, and quick to tokenise.
# The vocabulary comes from a sample of this size. More finds rarer features, and costs memory.
_VOCABULARY_TOKENS = 12_000_000
# The search runs on a sample of at most this size. More chooses better, and takes longer.
_SEARCH_TOKENS = 5_000_000
_SEARCH_TEXTS = 20_000
# Below these, a feature seen once is kept: it may be all that a label has. Above, such features
# mostly add size.
_SCARCE_TEXTS, _SCARCE_PER_LABEL = 500, 8


@dataclass(frozen=True)
class CorpusSize:
    """How much text there is, which decides what is worth trying."""

    texts: int
    unlabelled: int
    tokens_per_text: float
    typical_tokens: float  # The same mean, with the longest 2% of texts capped.

    @classmethod
    def of(cls, request: TrainingRequest) -> "CorpusSize":
        texts = (
            joined_texts(request.texts, request.unlabelled) if request.unlabelled else request.texts
        )
        rows = np.arange(0, len(texts), 1 + len(texts) // _MEASURED_TEXTS)
        tokens = tokenise_all(texts_at(texts, rows), request.word_filter, request.n_jobs)
        lengths = np.diff(tokens.bounds)
        capped = np.minimum(lengths, np.quantile(lengths, 0.98, method="lower"))
        mean = max(float(lengths.mean()), 1.0)
        return cls(len(request.texts), len(request.unlabelled), mean, float(capped.mean()))

    @property
    def short(self) -> bool:
        return self.typical_tokens <= _SHORT_TEXT

    def weighting(self, opening: float) -> Weighting:
        # The opening covers the first words of a short text, or the headline of a long one.
        span = 3.0 if self.short else 10.0
        counts, tokens = Weighting(opening, span).by_position(), _SHORTEST * self.typical_tokens
        counts = counts[np.minimum(np.arange(max(round(tokens), 1)), len(counts) - 1)]
        return Weighting(opening, span, floor=round(float(np.square(1 + np.log(counts)).sum()), 1))

    @property
    def feature_sets(self) -> list[str]:
        tokens = (self.texts + self.unlabelled) * self.tokens_per_text
        sets = FEATURE_SETS if self.short or tokens <= _SMALL_CORPUS else FEATURE_SETS[:2]
        return [s for s in sets if tokens * _ENTRIES_PER_TOKEN[s] <= _MAX_ENTRIES or s == "words"]

    @property
    def texts_to_search(self) -> int:
        return min(_SEARCH_TEXTS, max(int(_SEARCH_TOKENS / self.tokens_per_text), 1000))


def prepare(
    request: TrainingRequest, size: CorpusSize, rows: np.ndarray, fold_of: np.ndarray, features: str
) -> FoldFitter:
    """A fitter of these rows, followed by the unlabelled texts, and the hints as tiny documents."""
    labels, unlabelled = request.labels.take(rows), request.unlabelled
    named = labels.classes if request.uses_names else [""] * len(labels.classes)
    names = priors.name_words(named, request.word_filter)
    keywords = priors.words_of([" ".join(given) for given in request.keywords], request.word_filter)
    hints, hint_labels, hint_folds = _hints(request, labels)
    added = [*unlabelled, *hints]
    most = max(int(_VOCABULARY_TOKENS / size.tokens_per_text), 1)
    sampled = rows if len(rows) <= most else rows[sample_rows(labels.matrix, most, request.seed)]
    tokens = tokenise_all(
        chain(texts_at(request.texts, sampled), added), request.word_filter, request.n_jobs
    )
    if not tokens.bounds[len(sampled)]:
        raise no_features(request.word_filter)
    scarce = len(rows) + len(unlabelled) < max(
        _SCARCE_TEXTS, _SCARCE_PER_LABEL * len(labels.classes)
    )
    required = set(tokens.words).intersection(chain.from_iterable(names + keywords))
    vocabulary = choose_vocabulary(tokens, features, 1 if scarce else 2, sorted(required))
    counters: dict[int, FeatureCounter] = {}
    texts = joined_texts(take_texts(request.texts, rows), added)
    kept_tokens = tokens if sampled is rows else None

    def count(part: Vocabulary, opening: float) -> Any:
        weighting = size.weighting(opening)
        if kept_tokens is None:
            counted = NgramFeatures(request.word_filter, part, weighting).transform_all(
                texts, request.n_jobs
            )
        else:
            if len(part) not in counters:
                counters[len(part)] = FeatureCounter(kept_tokens, part)
            counted = counters[len(part)].rows(weighting)
        if request.embeddings is None:
            return counted.to_scipy(len(part))
        vectors = request.embeddings.transform(texts).to_scipy(len(request.embeddings))
        return sparse.hstack([counted.to_scipy(len(part)), vectors], format="csr")

    name_columns = [priors.columns_of(words, vocabulary, related=True) for words in names]
    unmarked = sparse.csr_array((len(unlabelled), len(labels.classes)), dtype=bool)
    label_matrix = sparse.vstack([labels.matrix, unmarked, hint_labels], format="csr")
    weights = None if labels.weights is None else np.append(labels.weights, np.ones(len(added)))
    return (ShortlistFitter if has_many_labels(labels) else FoldFitter)(
        count,
        vocabulary,
        replace(labels, matrix=label_matrix, weights=weights),
        np.concatenate([fold_of[rows], np.full(len(unlabelled), UNLABELLED), hint_folds]),
        _for_each_fit(name_columns, labels.binary),
        _for_each_fit([priors.columns_of(words, vocabulary) for words in keywords], labels.binary),
        _name_weight(request, labels),
        request.n_jobs,
    )


def _name_weight(request: TrainingRequest, labels: Labels) -> float:
    """With words alone, a full weight gains no accuracy and harms calibration."""
    all_rare = labels.counts.max() <= priors.RARE_LABEL
    knows_more = request.embeddings is not None or len(request.unlabelled) > 0
    return 1.0 if has_many_labels(labels) or (all_rare and knows_more) else priors.NAME_WEIGHT


def _hints(request: TrainingRequest, labels: Labels) -> tuple[list[str], Any, np.ndarray]:
    """Each keyword and each rare label's name as a document: the texts, label_matrix and folds."""
    hints = [(k, word, KEYWORD) for k, given in enumerate(request.keywords) for word in given]
    rare = np.flatnonzero((labels.counts < priors.RARE_LABEL) & request.uses_names)
    named = zip(rare.tolist(), priors.name_words(labels.classes[rare], WordFilter()), strict=True)
    hints += [(label, " ".join(words), NAME) for label, words in named if words]
    texts, folds = [text for _, text, _ in hints], [fold for _, _, fold in hints]
    owners = np.array([label for label, _, _ in hints], np.intp)
    label_matrix = sparse.eye_array(len(labels.classes), dtype=bool, format="csr")[owners]
    if hints and not labels.binary and labels.counts.max() < labels.matrix.shape[0]:
        # One empty text with no label keeps intercepts low, so that a hint must be fitted by
        # the weights of its words.
        texts, folds = [*texts, ""], [*folds, folds[0]]
        label_matrix.resize((len(texts), len(labels.classes)))
    return texts, label_matrix, np.array(folds, np.intp)


def _for_each_fit(columns: Sequence[np.ndarray], binary: bool) -> list[np.ndarray]:
    return [np.union1d(*columns)] if binary else list(columns)
