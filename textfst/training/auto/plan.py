"""The plan of a training: which rows, folds and fitter. It is made first, from the data's size."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from textfst.glm.solvers.subproblem import rows_fitted
from textfst.inputs.labels import Labels
from textfst.training.auto.prior import RARE_LABEL
from textfst.training.auto.size import CorpusSize
from textfst.training.request import TrainingRequest
from textfst.training.settings import NAME_PRIORS, SPARSE_PRIORS, Hyperparameters
from textfst.training.validation.folds import (
    ESTIMATE_FOLD,
    NEVER_HELD_OUT,
    sample_rows,
    shrink_folds,
)

# From here, shortlists are several times quicker than fitting every label on every document.
MANY_LABELS = 500
_MOST_LABELS_TO_SEARCH = 3000  # With more, one candidate would take most of the search's budget.
# The first guess with many labels is made for tags. A search takes four times as long, and on six
# such sets it gained under half a point on average. Exclusive labels gained up to ten.
_MOST_TAGGED_TEXTS_TO_SEARCH = 7500
# The search runs on a sample of at most this size. More chooses better, and takes longer.
_SEARCH_TOKENS, _SEARCH_TEXTS, _FEWEST_SEARCH_TEXTS = 5_000_000, 20_000, 1000
# Where two folds hold this many, further folds take longer and choose no better.
_ENOUGH_DOCUMENTS = 2000
# On large data, this many documents give the estimate and as many tune the decisions. More would
# narrow the estimate, and leave fewer to learn from. Among many labels, most are not fitted again.
_MOST_HELD_OUT, _MOST_HELD_OUT_OF_MANY_LABELS = 4000, 1500
_REFIT_ABOVE = 0.03  # Holding out a smaller share costs too little accuracy to pay for a refit.

# Budgets count matrix entries times labels, so that training is the same on any machine. Larger
# ones use more folds, and take longer.
_WORK_PER_CANDIDATE = 120_000_000
_WORK_TO_TUNE_SELF_TRAINING = 600_000_000  # Each fold repeats the self-training.
_FEW_SCORES = 150  # Up to this many documents, the cut for abstaining needs the score of each.
_CHEAP_WORK = 100_000_000  # Up to this, multi-label thresholds are tuned on every fold.
_WORK_PER_SHORTLIST_ENTRY = 20  # An entry of a subproblem takes as long as this many others.

_SCARCE_TEXTS, _SCARCE_PER_LABEL = 500, 8  # Below either, texts are scarce.
# The first guess for such data, from validation on 50 to 300 texts of eight corpora.
_FOR_SCARCE_TEXTS: dict[str, Any] = {"count_prior": 0.75, "gamma": 1e-6, "l2": 0.005}
# In validation, features seen once gained a point below the first size. Where many words are new,
# as in languages with many word forms, they gained up to ten.
_FEW_TOKENS, _FEW_TOKENS_OF_MANY_WORDS, _MANY_UNKNOWN = 30_000, 300_000, 0.1
# Words keep a little, since the evidence is of a sample and they gain most from more documents.
_MOST_FOR_ENCODERS, _L2_WITH_ENCODERS = 0.95, 0.15
# What a name usually counts for as a document. At 1, a passing mention of it would be near-certain.
_NAME_WEIGHT = 0.2
# The first guess with many labels, from validation on book titles with 21,000 subjects.
_FOR_MANY_LABELS: dict[str, Any] = {
    "idf_power": 1.5,
    "count_prior": 0.75,
    "gamma": 2.5e-3,
    "l2": 0.1,
    "df": math.inf,
}


@dataclass(frozen=True)
class Plan:
    size: CorpusSize
    shortlists: bool
    name_weight: float
    first_guess: Hyperparameters
    feature_sets: list[str]
    search_rows: np.ndarray
    search_folds: list[int]  # Empty if there is no search.
    fold_of: np.ndarray  # The folds of the fits that follow the search.
    tuning_folds: list[int]  # Each gets a fit of its own, whose scores tune the decisions.
    held_out_folds: tuple[int, ...]  # What the model behind the estimate does not learn from.
    refit: bool  # Whether the saved model is fitted again, with those folds.


def make_plan(request: TrainingRequest) -> Plan:
    size, labels, fold_of = CorpusSize.of(request), request.labels, request.fold_of
    count, folds = len(request.texts), list(range(ESTIMATE_FOLD + 1, fold_of.max() + 1))
    shortlists = len(labels.classes) >= MANY_LABELS
    feature_sets = [request.fixed["features"]] if "features" in request.fixed else size.feature_sets
    guess = _first_guess(request, size, feature_sets[-1], shortlists)

    most = min(_SEARCH_TEXTS, max(int(_SEARCH_TOKENS / size.tokens_per_text), _FEWEST_SEARCH_TEXTS))
    rows = sample_rows(labels.matrix, most, request.seed)
    work = work_per_fit(request, size, guess, len(rows))
    enough = np.isin(fold_of[rows], folds[:2]).sum() >= _ENOUGH_DOCUMENTS
    search_folds = folds[: max(min(_WORK_PER_CANDIDATE // work, 2 if enough else len(folds)), 1)]

    tuning, held_out, refit = search_folds, tuple([ESTIMATE_FOLD] if folds else []), bool(folds)
    many_tags = shortlists and labels.multilabel and count > _MOST_TAGGED_TEXTS_TO_SEARCH
    unsearched = many_tags or len(labels.classes) > _MOST_LABELS_TO_SEARCH
    if folds and (count > most or unsearched):
        # One fit, without two small folds, both tunes the decisions and gives the estimate.
        tuning, held_out = [], (ESTIMATE_FOLD, folds[0]) if len(folds) > 1 else held_out
        each = _MOST_HELD_OUT_OF_MANY_LABELS if shortlists else _MOST_HELD_OUT
        fold_of = shrink_folds(fold_of, request.places, held_out, each)
        # Among very many labels, even a small share holds the only examples of some.
        refit = shortlists or bool(np.mean(fold_of > NEVER_HELD_OUT) > _REFIT_ABOVE)
        if unsearched or request.fixes_everything:
            search_folds = []
    elif request.unlabelled:
        work = work_per_fit(request, size, guess, size.texts)
        tuning = (
            folds[: max(_WORK_TO_TUNE_SELF_TRAINING // work, 1)] if count > _FEW_SCORES else folds
        )
    elif labels.multilabel and work <= _CHEAP_WORK:
        tuning = folds  # Rare labels need every example.

    # With words alone, a name of full weight gains no accuracy and harms calibration.
    knows_more = labels.counts.max() <= RARE_LABEL and request.encoders
    name_weight = 1.0 if shortlists or knows_more else _NAME_WEIGHT
    return Plan(
        size,
        shortlists,
        name_weight,
        guess,
        feature_sets,
        rows,
        search_folds,
        fold_of,
        tuning,
        held_out,
        refit,
    )


def is_scarce(texts: int, labels: Labels) -> bool:
    return texts < max(_SCARCE_TEXTS, _SCARCE_PER_LABEL * len(labels.classes))


def keeps_lone_features(texts: int, labels: Labels, token_ids: np.ndarray) -> bool:
    """Whether a feature seen once is worth its size. Dropped, it also flatters held-out scores."""
    unknown = (np.bincount(token_ids) == 1).sum() / len(token_ids)  # In new texts (Good 1953).
    most = _FEW_TOKENS_OF_MANY_WORDS if unknown > _MANY_UNKNOWN else _FEW_TOKENS
    return is_scarce(texts, labels) or len(token_ids) < most


def work_per_fit(
    request: TrainingRequest, size: CorpusSize, choice: Hyperparameters, rows: int
) -> int:
    """About how long one fit of every label takes, in the budgets' unit."""
    labels = request.labels
    entries = size.entries_per_text(choice.features) + sum(map(len, request.encoders))
    if len(labels.classes) < MANY_LABELS:
        return math.ceil(entries * rows * (1 if labels.binary else len(labels.classes)))
    positives = labels.matrix.nnz * rows // len(request.texts)
    return math.ceil(
        entries * _WORK_PER_SHORTLIST_ENTRY * rows_fitted(len(labels.classes), positives)
    )


def _first_guess(
    request: TrainingRequest, size: CorpusSize, richest: str, shortlists: bool
) -> Hyperparameters:
    labels = request.labels
    guess = Hyperparameters(richest) if size.short else Hyperparameters("words", opening=4.0)
    if labels.multilabel or labels.counts.min() < RARE_LABEL:
        guess = replace(guess, name_prior=NAME_PRIORS[-1 if labels.multilabel else 1])
    if request.encoders:
        weight = round(min(sum(request.encoders.values()), _MOST_FOR_ENCODERS), 2)
        guess = replace(guess, encoder_weight=weight, l2=_L2_WITH_ENCODERS)
    elif labels.multilabel and request.fixed.get("features", guess.features) != "characters":
        # A tag is usually marked by a few words, often its own name, which suits a sparse prior.
        guess = replace(guess, gamma=SPARSE_PRIORS[-1][0], l2=SPARSE_PRIORS[-1][1])
    elif is_scarce(len(request.texts), labels) and not shortlists:
        # Two labels share one score, and a skew would favour whichever sorts last.
        guess = replace(guess, **_FOR_SCARCE_TEXTS, skew=1.0 if labels.binary else 2.0)
    return replace(guess, **(_FOR_MANY_LABELS if shortlists else {}) | request.fixed)
