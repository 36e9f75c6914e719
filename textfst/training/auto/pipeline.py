"""The auto preset as a pipeline of stages. ``train_auto`` lists them, and the rest follow in order.

Three sets of scores keep the result honest. The search's folds choose the settings. The tuning
folds, which are often the same ones, fit the probabilities and thresholds. The estimate's fold
chooses nothing for the model that is scored on it.
"""

import time
from dataclasses import asdict, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from textfst.errors import warn
from textfst.inputs.texts import texts_at
from textfst.model.linear import Model
from textfst.training.auto.centroids import CentroidFitter
from textfst.training.auto.evidence import weigh_encoders
from textfst.training.auto.fitters import Fit, Fitter, fitter_for
from textfst.training.auto.folding import fit_and_fold
from textfst.training.auto.matrix import TrainingMatrix
from textfst.training.auto.models import (
    calibrated_model,
    is_rarely_blank,
    with_base_rates,
    without_unlearnt_labels,
)
from textfst.training.auto.parts import MatrixInParts, PartsFitter, count_parts
from textfst.training.auto.plan import Plan
from textfst.training.auto.problem import LOOSE_TOLERANCE, Job
from textfst.training.auto.pruning import limit_features
from textfst.training.auto.search import Searched, plan_and_search
from textfst.training.auto.self_training import SelfTrainer, as_labelled
from textfst.training.decisions.calibration import brier_rise
from textfst.training.decisions.out_of_fold import OutOfFoldScores
from textfst.training.request import Hyperparameters, Trained, TrainingRequest
from textfst.training.validation.folds import ESTIMATE_FOLD, FOLDS, cut_folds
from textfst.training.validation.near_duplicates import first_with_same

_FINAL_TOLERANCE = 0.1  # A tighter fit only takes longer, and on large data so would this one.
# Pseudo-labels and encoders are dropped if they raise the Brier score by this many standard errors.
# Pseudo-labels gain less when they work, so they are dropped on slighter signs.
_PSEUDO_LABELS_HARM, _ENCODERS_HARM = 0.5, 1.0
_FEW_TEXTS = 100  # With fewer examples, encoders are also tested by cross-validation.


class Recipe(NamedTuple):
    """What the fits after the search learn from, and with which settings."""

    request: TrainingRequest
    plan: Plan
    settings: Hyperparameters
    fitter: Fitter
    self_trainer: SelfTrainer | None = None  # It gives the pseudo-labels, if any are used.


class Tuned(NamedTuple):
    """A recipe, with its out-of-fold scores on the plan's tuning folds."""

    recipe: Recipe
    scores: list[OutOfFoldScores]


class Fits(NamedTuple):
    """The fit behind the estimate, and the one to save. On large data they are the same."""

    held_out: Fit
    final: Fit


def train_auto(given: TrainingRequest) -> Trained:
    """Choose the settings by cross-validation, and fit a calibrated model with them."""
    request = _choose_encoders(given)
    searched = plan_and_search(request)
    tuned = _self_train(request, searched) if request.unlabelled else _tune(request, searched)
    fits = _fit_models(tuned.recipe)
    return _calibrate(tuned, fits)


def _choose_encoders(given: TrainingRequest) -> TrainingRequest:
    """Give each encoder its share of the prior, and drop those that do not help.

    Among a few dozen texts the evidence misses a cue that lies in one token, such as an emoji. So
    there the encoders must also hold their own against a search without them. Word vectors need
    no such test, since the words keep about half of the prior beside them.
    """
    request = weigh_encoders(given)
    if request.has_only_word_vectors:
        return request
    count, groups = len(request.hold_out_order), first_with_same(request.hold_out_order)
    is_needed = request.encoders_only_teach or "encoder_weight" in request.fixed
    is_needed |= request.is_code_list  # Its examples cannot judge for the labels that have none.
    if not request.encoders or is_needed or count >= _FEW_TEXTS or len(set(groups)) < 2 * FOLDS:
        return request
    fold_of, has_folds = request.fold_of.copy(), request.fold_of.max() >= ESTIMATE_FOLD
    if not has_folds:  # The texts are too few for an estimate, but enough for this test.
        fold_of[:count] = 1 + cut_folds(groups, request.labels.matrix[:count], FOLDS, request.seed)
    trial = replace(request.without_unlabelled(), fold_of=fold_of)
    alone, joined = plan_and_search(trial.without_encoders()), plan_and_search(trial)
    if brier_rise(alone.scores, joined.scores, request.labels) > _ENCODERS_HARM:
        return request.without_encoders()
    # With no folds of its own the request gets no further search, so it keeps the trial's settings.
    return request if has_folds else replace(request, fixed=asdict(joined.settings))


def _tune(request: TrainingRequest, searched: Searched) -> Tuned:
    """Score the tuning folds for a model of the examples alone, reusing the search's work."""
    plan, settings = searched.plan, searched.settings
    fitter = _fitter_of_all_rows(request, plan, settings, searched.fitter)
    # The search's fits kept all their features, so their scores are not those of a pruned model.
    is_pruned = request.max_features or (request.word_vectors and settings.encoder_weight)
    known = [] if is_pruned else searched.scores[: len(plan.tuning_folds)]
    return _score_tuning_folds(Recipe(request, plan, settings, fitter), known)


def _self_train(request: TrainingRequest, searched: Searched) -> Tuned:
    """Score the tuning folds for a model that learns from pseudo-labels too, if they do no harm."""
    plan, settings = searched.plan, searched.settings
    fitter = _fitter_of_all_rows(request, plan, settings)
    trainer = SelfTrainer(request, fitter, settings, searched.scores)
    if request.encoders_only_teach:
        return _score_tuning_folds(_student(request.for_student(), plan, trainer), [])
    tuned = _score_tuning_folds(Recipe(request, plan, settings, fitter, trainer), [])
    # A pruned model differs from the search's for other reasons too, so it cannot be compared.
    harm = 0 if request.max_features else brier_rise(searched.scores, tuned.scores, request.labels)
    if harm <= _PSEUDO_LABELS_HARM:
        return tuned
    warn("The unlabelled texts made the model worse on held-out ones, and are not used.")
    labelled = request.without_unlabelled()
    return _tune(labelled, plan_and_search(labelled))


def _student(request: TrainingRequest, plan: Plan, teacher: SelfTrainer) -> Recipe:
    """Return the recipe of a model of words that learns a teacher's labels: distillation."""
    pseudo_labels, _ = teacher.label(plan.held_out_folds)
    settings = plan_and_search(as_labelled(request, pseudo_labels)).settings
    fitter = _fitter_of_all_rows(request, plan, settings, for_student=True)
    return Recipe(request, plan, settings, fitter, teacher)


def _score_tuning_folds(recipe: Recipe, known: list[OutOfFoldScores]) -> Tuned:
    """Score the folds after the ``known`` ones. A time limit may cut those beyond the search's."""
    plan, scores = recipe.plan, list(known)
    for fold in plan.tuning_folds[len(known) :]:
        if len(scores) < len(plan.search_folds) or time.monotonic() < recipe.request.deadline:
            scores.append(_fit(recipe, "Tuning decisions", (fold,)).out_of_fold)
    return Tuned(recipe, scores)


def _fit_models(recipe: Recipe) -> Fits:
    """Fit without the held-out folds, and then with them if that is worth the time."""
    plan = recipe.plan
    # This fit has no warm start, since every earlier one has learnt from the estimate's documents.
    held_out = _fit(recipe, "Estimating quality" if plan.refit else "Fitting", plan.held_out_folds)
    return Fits(held_out, _fit(recipe, "Fitting", (), held_out) if plan.refit else held_out)


def _calibrate(tuned: Tuned, fits: Fits) -> Trained:
    """Turn both fits into models. The one behind the estimate is not tuned on the estimate."""
    request, plan, settings, fitter, _ = tuned.recipe

    def model_of(fit: Fit, further_scores: OutOfFoldScores) -> Model:
        scores = OutOfFoldScores.joined([*tuned.scores, further_scores])
        return calibrated_model(request, fitter, settings, fit, scores)

    models = [model_of(fits.final, fits.held_out.out_of_fold)]
    if plan.held_out_folds:
        is_held_out = np.isin(plan.fold_of, plan.held_out_folds)
        others = np.flatnonzero(plan.fold_of[is_held_out] != ESTIMATE_FOLD)
        model = model_of(fits.held_out, fits.held_out.out_of_fold.take(others))
        learnt = request.labels.take(np.flatnonzero(~is_held_out))
        models.append(without_unlearnt_labels(model, learnt))
    estimate_rows = np.flatnonzero(plan.fold_of == ESTIMATE_FOLD)
    if is_rarely_blank(models[-1], list(texts_at(request.texts, estimate_rows))):
        models = [with_base_rates(model, request.labels) for model in models]
    chosen = asdict(settings)
    if not request.encoders or request.encoders_only_teach:
        del chosen["encoder_weight"]
    parts = len(fitter.parts) if isinstance(fitter, PartsFitter) else 1
    return Trained(chosen, estimate_rows, *models, parts=parts)


def _fit(recipe: Recipe, stage: str, left_out: tuple[int, ...], start: Fit | None = None) -> Fit:
    """Fit a recipe without some folds, fold in any word vectors, and prune to ``max_features``."""
    request, plan, settings, fitter, trainer = recipe
    job = Job(settings, left_out, LOOSE_TOLERANCE, keep_weights=True)
    if trainer:
        pseudo_labels, labelling_fit = trainer.label(left_out)
        job = job._replace(pseudo_labels=pseudo_labels)
        # A teacher's fit has other columns than its student's, and is no use as a warm start.
        start = None if request.encoders_only_teach else labelling_fit
    elif start and plan.tuning_folds:
        job = job._replace(tol=_FINAL_TOLERANCE)
    steps, limit = partial(request.progress, stage), request.max_features
    whole = fit_and_fold(fitter, job, start, steps)
    return limit_features(fitter, job, whole, limit, steps) if limit else whole


def _fitter_of_all_rows(
    request: TrainingRequest,
    plan: Plan,
    settings: Hyperparameters,
    of_search: Fitter | None = None,
    for_student: bool = False,
) -> Fitter:
    if (parts := count_parts(request, plan.size, settings)) == 1 and of_search:
        return of_search
    request.progress("Counting features", 0, 1)
    rows = np.arange(len(request.texts))
    if parts > 1:
        warn(f"The data is too large for the memory, so it is trained in {parts} parts.")
        matrix = MatrixInParts(request, plan.size, rows, plan.fold_of, settings.features)
        matrix.cut(settings, parts)
        return PartsFitter(matrix, request)
    fitter = fitter_for(TrainingMatrix(request, plan.size, rows, plan.fold_of, settings.features))
    # A student needs no centroids, since its teacher gives it examples of every label.
    return CentroidFitter(request, fitter) if request.is_code_list and not for_student else fitter
