"""The plan of a training: which rows and folds each stage uses, and where the search starts.

The plan follows from the size of the data alone. Its budgets count work and not seconds, so that
training gives the same model on any machine. The unit of work is one entry of the matrix, fitted
for one output.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from textfst.features.ngrams.counting import Weighting
from textfst.features.ngrams.vocabulary import FEATURE_SETS
from textfst.features.tokens.batches import tokenise_all
from textfst.glm.solvers.subproblem import rows_fitted
from textfst.inputs.labels import Labels
from textfst.inputs.texts import joined_texts, texts_at
from textfst.training.auto.prior import RARE_LABEL
from textfst.training.request import Hyperparameters, TrainingRequest
from textfst.training.validation.folds import (
    ESTIMATE_FOLD,
    NEVER_HELD_OUT,
    sample_rows,
    shrink_folds,
)

# The size of the corpus.
_MEASURED_TEXTS = 2000  # So many texts give a steady mean length, and are quick to tokenise.
# Each token makes about this many entries of the matrix.
_ENTRIES_PER_TOKEN = {"words": 0.6, "bigrams": 1.4, "characters": 16.0}
_MAX_ENTRIES = 200_000_000  # A feature set is not tried if its matrix would pass this, 1.6 GB.
# Choosing a vocabulary takes this many bytes for each token that it reads. The search takes the
# last number more for each entry, since it keeps a few matrices, by row and by column.
BYTES_TO_CHOOSE, _BYTES_TO_SEARCH = {"words": 20, "bigrams": 45, "characters": 110}, 30
# Sentences and tickets average at most this many tokens, and articles more. Character n-grams help
# on the former, and cost too much on the latter.
_SHORT_TEXT = 60
_SMALL_CORPUS = 300_000  # With fewer tokens, character n-grams are cheap even for long texts.
# A text shorter than this share of a typical one is scored as if it were that long. A larger share
# makes very short texts less confident.
_SHORTEST = 0.5
# Texts are scarce if there are fewer than the first number, or than the second for each label.
_SCARCE_TEXTS, _SCARCE_PER_LABEL = 500, 8
# In validation, features seen once gained a point in corpora with fewer tokens than the first
# number. They gained up to ten points below the second, where over a tenth of a new text's words
# are unknown, as in languages with many word forms.
_FEW_TOKENS, _FEW_TOKENS_OF_MANY_WORDS, _MANY_UNKNOWN = 30_000, 300_000, 0.1
# Long descriptions say nothing of the length of the texts to come, which may be a few words.
_TYPICAL_FOR_A_CODE_LIST = 8.0

# The rows and the folds.
# From this many labels, shortlists are several times quicker than fitting on every document.
MANY_LABELS = 500
_MOST_LABELS_TO_SEARCH = 3000  # With more, one candidate would take most of the search's budget.
# The starting settings for many labels were chosen on tags, so larger tagged corpora keep them. A
# search takes four times as long, and gained under half a point on average on six such corpora.
# On exclusive labels it gained up to ten points.
_MOST_TAGGED_TEXTS_TO_SEARCH = 7500
# The search runs on a sample of at most this size. A larger one chooses better, and takes longer.
_SEARCH_TOKENS, _SEARCH_TEXTS, _FEWEST_SEARCH_TEXTS = 5_000_000, 20_000, 1000
_FEWEST_TO_FILL_FOLDS = 100  # However little memory there is, a smaller sample could not choose.
# Where two folds hold this many documents, further folds take longer and choose no better.
_ENOUGH_DOCUMENTS = 2000
# On large data, this many documents give the estimate and as many tune the decisions. More would
# narrow the estimate, and leave fewer to learn from. Among many labels fewer are held out, because
# most labels are not fitted again afterwards.
_MOST_HELD_OUT, _MOST_HELD_OUT_OF_MANY_LABELS = 4000, 1500
_REFIT_ABOVE = 0.03  # Holding out a smaller share costs too little accuracy to pay for a refit.
_FEW_SCORES = 150  # With at most this many examples, the cut for abstaining needs all their scores.

# The budgets. Larger ones use more folds, and take longer.
_WORK_PER_CANDIDATE = 120_000_000
_WORK_TO_TUNE_SELF_TRAINING = 600_000_000  # Each fold repeats the self-training.
_CHEAP_WORK = 100_000_000  # If a fit takes at most this, each label's threshold uses every fold.
_WORK_PER_SHORTLIST_ENTRY = 20  # An entry of a subproblem takes as long as this many others.

# The starting settings.
# These come from validation on 50 to 300 texts of eight corpora.
_FOR_SCARCE_TEXTS: dict[str, Any] = {"count_prior": 0.75, "gamma": 1e-6, "l2": 0.005}
# These come from validation on book titles with 21,000 subjects.
_FOR_MANY_LABELS: dict[str, Any] = {
    "idf_power": 1.5,
    "count_prior": 0.75,
    "gamma": 2.5e-3,
    "l2": 0.1,
    "df": math.inf,
}
# The priors as (gamma, l2), from one that suits a few strong words to one for many weak ones.
SPARSE_PRIORS = [(1e-2, 0.005), (2.5e-3, 0.01), (6e-4, 0.01)]
DENSE_PRIORS = [(1e-4, 0.03), (2.5e-5, 0.05), (2.5e-5, 0.15), (2.5e-5, 0.5)]
# At 0 names are not used. Above it, a rare label's name is also one of its examples.
NAME_PRIORS = (0.0, 0.5, 2.0)
# Words always keep a little of the prior. The encoders were judged on a sample, and words gain the
# most from the documents beyond it.
_MOST_FOR_ENCODERS = 0.95
_L2_WITH_ENCODERS = 0.15
# Beside word vectors, words still carry about half of a score. With a handful of examples a label,
# their counts say too little for a count prior, and little of which words are rare.
_FOR_VECTORS_WITH_MANY = {"count_prior": 0.75}
_FOR_VECTORS_WITH_FEW = {"idf_power": 0.5, "gamma": 1e-6, "l2": 0.25}
# A name usually counts as this part of a document. At 1, any mention of it would be near-certain.
_NAME_WEIGHT = 0.2


@dataclass(frozen=True)
class CorpusSize:
    """How much text there is, labelled or not, which decides what is worth trying."""

    texts: int
    tokens_per_text: float
    typical_tokens: float  # The same mean, with the longest 2% of texts capped.

    @classmethod
    def of(cls, request: TrainingRequest) -> "CorpusSize":
        """Measure an evenly spaced sample of a request's texts."""
        texts = joined_texts(request.texts, request.unlabelled)
        rows = np.arange(0, len(texts), 1 + len(texts) // _MEASURED_TEXTS)
        tokens = tokenise_all(texts_at(texts, rows), request.word_filter, request.n_jobs)
        lengths = np.diff(tokens.indptr)
        capped = np.minimum(lengths, np.quantile(lengths, 0.98, method="lower"))
        typical = float(capped.mean())
        if request.is_code_list and not request.has_plenty:
            typical = min(typical, _TYPICAL_FOR_A_CODE_LIST)
        return cls(len(texts), max(float(lengths.mean()), 1.0), typical)

    @property
    def short(self) -> bool:
        """Whether the texts are more like sentences than like articles."""
        return self.typical_tokens <= _SHORT_TEXT

    @property
    def feature_sets(self) -> list[str]:
        """The feature sets that are affordable, from the smallest."""
        cheap = self.short or self.texts * self.tokens_per_text <= _SMALL_CORPUS
        larger = FEATURE_SETS[1:] if cheap else FEATURE_SETS[1:2]
        return [
            "words",
            *(s for s in larger if self.texts * self.entries_per_text(s) <= _MAX_ENTRIES),
        ]

    def weighting(self, opening: float) -> Weighting:
        """Return how to turn counts into feature values, for texts of this length."""
        # The opening covers the first words of a short text, or the headline of a long one.
        span = 3.0 if self.short else 10.0
        counts, tokens = Weighting(opening, span).by_position(), _SHORTEST * self.typical_tokens
        counts = counts[np.minimum(np.arange(max(round(tokens), 1)), len(counts) - 1)]
        return Weighting(opening, span, floor=round(float(np.square(1 + np.log(counts)).sum()), 1))

    def entries_per_text(self, features: str) -> float:
        """Return about how many entries a row of the matrix has under a feature set."""
        return self.tokens_per_text * _ENTRIES_PER_TOKEN[features]


@dataclass(frozen=True)
class Plan:
    """What each stage of the pipeline works on."""

    size: CorpusSize
    start: Hyperparameters  # The search's first candidate.
    feature_sets: list[str]  # Those that the search may try.
    search_rows: np.ndarray
    search_folds: list[int]  # This is empty if there is no search.
    fold_of: np.ndarray  # The folds of the fits that follow the search.
    tuning_folds: list[int]  # Each gets a fit of its own, whose scores tune the decisions.
    held_out_folds: tuple[int, ...]  # The model behind the estimate does not learn from these.
    refit: bool  # Whether the saved model is fitted again, with the held-out folds.


def make_plan(request: TrainingRequest) -> Plan:
    """Decide how much validation the request can afford, and on which rows."""
    size, labels, fold_of = CorpusSize.of(request), request.labels, request.fold_of
    count, folds = len(request.texts), list(range(ESTIMATE_FOLD + 1, fold_of.max() + 1))
    start, many_labels = starting_settings(request, size), has_many_labels(labels)

    most = min(_SEARCH_TEXTS, max(int(_SEARCH_TOKENS / size.tokens_per_text), _FEWEST_SEARCH_TEXTS))
    richest = feature_sets(request, size)[-1]
    per_token = BYTES_TO_CHOOSE[richest] + _BYTES_TO_SEARCH * _ENTRIES_PER_TOKEN[richest]
    fitting = int(request.memory.room / per_token / size.tokens_per_text)
    most = min(most, max(fitting, _FEWEST_TO_FILL_FOLDS))
    rows = sample_rows(labels.matrix, most, request.seed)
    work = work_per_fit(request, size, start, len(rows))
    enough = np.isin(fold_of[rows], folds[:2]).sum() >= _ENOUGH_DOCUMENTS
    search_folds = folds[: max(min(_WORK_PER_CANDIDATE // work, 2 if enough else len(folds)), 1)]

    tuning, held_out, refit = search_folds, tuple([ESTIMATE_FOLD] if folds else []), bool(folds)
    many_tags = many_labels and labels.task.keyword_like and count > _MOST_TAGGED_TEXTS_TO_SEARCH
    unsearched = many_tags or len(labels.classes) > _MOST_LABELS_TO_SEARCH
    if folds and (count > most or unsearched):
        # One fit, without two small folds, both tunes the decisions and gives the estimate.
        tuning, held_out = [], (ESTIMATE_FOLD, folds[0]) if len(folds) > 1 else held_out
        each = _MOST_HELD_OUT_OF_MANY_LABELS if many_labels else _MOST_HELD_OUT
        fold_of = shrink_folds(fold_of, request.hold_out_order, held_out, each)
        # Among very many labels, even a small share holds the only examples of some.
        refit = many_labels or bool(np.mean(fold_of != NEVER_HELD_OUT) > _REFIT_ABOVE)
        if unsearched or request.fixes_everything:
            search_folds = []
    elif request.unlabelled:
        affordable = _WORK_TO_TUNE_SELF_TRAINING // work_per_fit(request, size, start, size.texts)
        tuning = folds[: max(affordable, 1)] if count > _FEW_SCORES else folds
    elif not labels.task.exclusive and work <= _CHEAP_WORK:
        tuning = folds  # The thresholds of rare labels need every example.
    if request.is_code_list:  # A search would judge settings only on the labels with examples.
        search_folds = []
    sets = feature_sets(request, size)
    return Plan(size, start, sets, rows, search_folds, fold_of, tuning, held_out, refit)


def starting_settings(request: TrainingRequest, size: CorpusSize) -> Hyperparameters:
    """Return the settings that usually suit such data, with those that the user fixed."""
    labels, task = request.labels, request.labels.task
    richest = feature_sets(request, size)[-1]
    start: dict[str, Any] = {"features": richest} if size.short else {"opening": 4.0}
    if task.keyword_like:
        start["name_prior"] = NAME_PRIORS[-1]
    elif labels.counts.min() < RARE_LABEL:
        start["name_prior"] = NAME_PRIORS[1]
    if request.encoders:
        weight = round(min(sum(request.encoders.values()), _MOST_FOR_ENCODERS), 2)
        start |= {"encoder_weight": weight, "l2": _L2_WITH_ENCODERS}
        if request.has_only_word_vectors:
            start |= _FOR_VECTORS_WITH_FEW if request.is_few_shot else _FOR_VECTORS_WITH_MANY
    elif task.keyword_like and (start | request.fixed).get("features") != "characters":
        start["gamma"], start["l2"] = SPARSE_PRIORS[-1]
    elif _is_scarce(len(request.texts), labels) and not has_many_labels(labels):
        start |= _FOR_SCARCE_TEXTS | {"skew": task.starting_skew}
    if has_many_labels(labels):
        start |= _FOR_MANY_LABELS
    return Hyperparameters(**start | request.fixed)


def has_many_labels(labels: Labels) -> bool:
    """Return whether the labels are so many that each text gets only a shortlist of them."""
    return len(labels.classes) >= MANY_LABELS


def name_weight(request: TrainingRequest) -> float:
    """Return how much a rare label's name counts, where an example counts 1."""
    # Unless an encoder can read the name, a full weight gains no accuracy and harms calibration.
    is_read = request.encoders or (request.encoders_only_teach and request.unlabelled)
    all_rare = request.labels.counts.max() <= RARE_LABEL
    return 1.0 if has_many_labels(request.labels) or (is_read and all_rare) else _NAME_WEIGHT


def keeps_lone_features(texts: int, labels: Labels, token_ids: np.ndarray) -> bool:
    """Return whether the features that occur only once are worth their room in the model.

    Dropping them also flatters held-out scores, since those documents helped to choose the rest.
    """
    # The share of tokens seen once estimates the share of a new text that is unknown (Good 1953).
    unknown = (np.bincount(token_ids) == 1).sum() / len(token_ids)
    most = _FEW_TOKENS_OF_MANY_WORDS if unknown > _MANY_UNKNOWN else _FEW_TOKENS
    return _is_scarce(texts, labels) or len(token_ids) < most


def work_per_fit(
    request: TrainingRequest, size: CorpusSize, settings: Hyperparameters, rows: int
) -> int:
    """Return about how much work it takes to fit every output on so many rows."""
    labels = request.labels
    entries = size.entries_per_text(settings.features) + sum(map(len, request.encoders))
    if not has_many_labels(labels):
        return math.ceil(entries * rows * labels.task.n_outputs(len(labels.classes)))
    positives = labels.matrix.nnz * rows // len(request.texts)
    return math.ceil(
        entries * _WORK_PER_SHORTLIST_ENTRY * rows_fitted(len(labels.classes), positives)
    )


def feature_sets(request: TrainingRequest, size: CorpusSize) -> list[str]:
    """Return the feature sets that a training may use, from the smallest."""
    return [request.fixed["features"]] if "features" in request.fixed else size.feature_sets


def _is_scarce(texts: int, labels: Labels) -> bool:
    return texts < max(_SCARCE_TEXTS, _SCARCE_PER_LABEL * len(labels.classes))
