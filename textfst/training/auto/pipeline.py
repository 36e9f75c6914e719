"""The auto preset, from top to bottom: weigh the blocks, plan, search, guess, fit, calibrate."""

import time
from dataclasses import asdict, replace
from functools import partial

import numpy as np

from textfst.errors import warn
from textfst.inputs.texts import texts_at
from textfst.model.linear import Model
from textfst.training.auto.evidence import weigh_blocks
from textfst.training.auto.fitting.fitter import Fit, Fitter
from textfst.training.auto.fitting.full import FullFitter
from textfst.training.auto.fitting.problem import LOOSE_TOLERANCE, Job
from textfst.training.auto.fitting.shortlists import ShortlistFitter
from textfst.training.auto.matrix import TrainingMatrix
from textfst.training.auto.models import calibrated_model, without_unmet_labels
from textfst.training.auto.plan import Plan, make_plan
from textfst.training.auto.pruning import limit_features
from textfst.training.auto.search import Search
from textfst.training.auto.self_training import SelfTrainer, as_labelled
from textfst.training.decisions.blank_texts import is_rare_to_know_no_word, with_shares
from textfst.training.decisions.calibration import brier_rise
from textfst.training.decisions.out_of_fold import OutOfFoldScores
from textfst.training.request import Trained, TrainingRequest
from textfst.training.settings import Hyperparameters
from textfst.training.validation.folds import ESTIMATE_FOLD, FOLDS, cut_folds
from textfst.training.validation.near_duplicates import first_with_same

_FINAL_TOLERANCE = 0.1  # Tighter only takes longer, as even this would on large data.
# Rises in the Brier score, in standard errors. Guesses are dropped on slighter signs than encoders.
_GUESSES_HARM, _ENCODERS_HARM = 0.5, 1.0
_FEW_TEXTS = 100


def train_auto(request: TrainingRequest) -> Trained:
    return _train(_against_words_alone(weigh_blocks(request)))


def _train(request: TrainingRequest) -> Trained:
    plan, labels = make_plan(request), request.labels

    # Search, on the labelled documents. Its fitter and its scores serve again where they can.
    choice, searched, fitter = _search(request, plan)
    if fitter is None or request.unlabelled or not plan.tuning_folds:
        fitter = None  # Frees the search's matrices first.
        fitter = _fitter_of_all(request, plan, choice)

    # Guess labels for the unlabelled texts. A teacher then leaves the rest to words alone.
    trainer = SelfTrainer(request, fitter, choice, searched) if request.unlabelled else None
    if trainer and request.encoders_only_teach:
        request = request.without_encoders()
        taught = as_labelled(request, trainer.guess(plan.held_out_folds)[0])
        choice = _search(taught, make_plan(taught))[0]
        fitter = _fitter_of_all(request, plan, choice)

    # Fit and prune: without each tuning fold, without the estimate's, and with everything.
    def fit(stage: str, left_out: tuple[int, ...], start: Fit | None = None) -> Fit:
        tol = _FINAL_TOLERANCE if start and plan.tuning_folds and not trainer else LOOSE_TOLERANCE
        guessed, start = trainer.guess(left_out) if trainer else (None, start)
        job = Job(choice, left_out, tol, guessed, keep_weights=True)
        steps, limit = partial(request.progress, stage), request.max_features
        [whole] = fitter.fit([job], [None if request.encoders_only_teach else start], steps)
        return limit_features(fitter, job, whole, limit, steps) if limit else whole

    tuning = [] if trainer or request.max_features else searched[: len(plan.tuning_folds)]
    for fold in plan.tuning_folds[len(tuning) :]:
        if len(tuning) < len(plan.search_folds) or time.monotonic() < request.deadline:
            tuning.append(fit("Tuning decisions", (fold,)).out_of_fold)
    # A student or a pruned model differs from the search's for other reasons too.
    comparable = not (request.encoders_only_teach or request.max_features)
    if trainer and comparable and brier_rise(searched, tuning, labels) > _GUESSES_HARM:
        warn("The unlabelled texts made the model worse on held-out ones, and are not used.")
        return _train(replace(request, unlabelled=()))
    # No warm start: every other fit has learnt from the estimate's documents.
    held_out = fit("Estimating quality" if plan.refit else "Fitting", plan.held_out_folds)
    final = fit("Fitting", (), held_out) if plan.refit else held_out

    # Calibrate. The model behind the estimate may not see the estimate's scores.
    def model_of(fit: Fit, scores: OutOfFoldScores) -> Model:
        joined = OutOfFoldScores.joined([*tuning, scores])
        return calibrated_model(request, fitter, choice, fit, joined)

    models = [model_of(final, held_out.out_of_fold)]
    estimate_rows = np.flatnonzero(plan.fold_of == ESTIMATE_FOLD)
    if plan.held_out_folds:
        folds = plan.fold_of[np.isin(plan.fold_of, plan.held_out_folds)]
        others = held_out.out_of_fold.take(np.flatnonzero(folds != ESTIMATE_FOLD))
        models.append(without_unmet_labels(model_of(held_out, others), request, plan))
    if is_rare_to_know_no_word(models[-1], list(texts_at(request.texts, estimate_rows))):
        models = [with_shares(model, labels) for model in models]
    settings = asdict(choice)
    if not request.encoders:
        del settings["encoder_weight"]
    return Trained(settings, estimate_rows, *models)


def _against_words_alone(request: TrainingRequest) -> TrainingRequest:
    """Among a few dozen texts the evidence misses a cue in one token, such as an emoji.

    So there the encoders must also hold their own against a search without them.
    """
    count, groups = len(request.places), first_with_same(request.places)
    is_open = not (request.encoders_only_teach or "encoder_weight" in request.fixed)
    if not (request.encoders and is_open and len(set(groups)) >= 2 * FOLDS and count < _FEW_TEXTS):
        return request
    fold_of, has_folds = request.fold_of.copy(), request.fold_of.max() >= ESTIMATE_FOLD
    if not has_folds:  # Too few for an estimate, and still enough for this.
        fold_of[:count] = 1 + cut_folds(groups, request.labels.matrix[:count], FOLDS, request.seed)
    trials = (
        replace(r, fold_of=fold_of, unlabelled=()) for r in (request.without_encoders(), request)
    )
    (_, alone, _), (choice, joined, _) = (_search(trial, make_plan(trial)) for trial in trials)
    if brier_rise(alone, joined, request.labels) > _ENCODERS_HARM:
        return request.without_encoders()
    return request if has_folds else replace(request, fixed=asdict(choice))


def _search(
    request: TrainingRequest, plan: Plan
) -> tuple[Hyperparameters, list[OutOfFoldScores], Fitter | None]:
    """The best settings, their scores on each of the search's folds, and the fitter."""
    if not plan.search_folds:
        return plan.first_guess, [], None
    request = replace(request, unlabelled=())
    matrix = TrainingMatrix(request, plan, plan.search_rows, request.fold_of, plan.feature_sets[-1])
    best = Search(request, plan, fitter := _fitter(plan, matrix)).run()
    return best.choice, [fit.out_of_fold for fit in best.fits], fitter


def _fitter_of_all(request: TrainingRequest, plan: Plan, choice: Hyperparameters) -> Fitter:
    request.progress("Counting features", 0, 1)
    rows = np.arange(len(request.texts))
    return _fitter(plan, TrainingMatrix(request, plan, rows, plan.fold_of, choice.features))


def _fitter(plan: Plan, matrix: TrainingMatrix) -> Fitter:
    return ShortlistFitter(matrix) if plan.shortlists else FullFitter(matrix)
