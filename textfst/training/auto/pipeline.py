"""The auto preset, from top to bottom: plan, search, guess, fit and prune, and calibrate."""

import time
from dataclasses import asdict, replace
from functools import partial

import numpy as np

from textfst.errors import warn
from textfst.inputs.texts import texts_at
from textfst.model.linear import Model
from textfst.training.auto.fitting.fitter import Fit, Fitter
from textfst.training.auto.fitting.full import FullFitter
from textfst.training.auto.fitting.problem import LOOSE_TOLERANCE, Job
from textfst.training.auto.fitting.shortlists import ShortlistFitter
from textfst.training.auto.matrix import TrainingMatrix
from textfst.training.auto.models import calibrated_model
from textfst.training.auto.plan import Plan, make_plan
from textfst.training.auto.pruning import limit_features
from textfst.training.auto.search import Search
from textfst.training.auto.self_training import SelfTrainer, as_labelled
from textfst.training.decisions.blank_texts import is_rare_to_know_no_word, with_shares
from textfst.training.decisions.calibration import calibrate, usual_calibration
from textfst.training.decisions.out_of_fold import OutOfFoldScores
from textfst.training.request import Trained, TrainingRequest
from textfst.training.settings import Hyperparameters
from textfst.training.validation.folds import ESTIMATE_FOLD

_FINAL_TOLERANCE = 0.1  # Tighter only takes longer, as even this would on large data.


def train_auto(request: TrainingRequest) -> Trained:
    plan, labels = make_plan(request), request.labels

    # Search, on the labelled documents. Its fitter and its scores serve again where they can.
    choice, searched, fitter = _search(request, plan)
    if fitter is None or request.unlabelled or not plan.tuning_folds:
        fitter = None  # Frees the search's matrices first.
        fitter = _fitter_of_all(request, plan, choice)

    # Guess labels for the unlabelled texts. A teacher then leaves the rest to words alone.
    trainer = None
    if request.unlabelled:
        calibration = usual_calibration(labels)
        if searched:
            calibration = calibrate(OutOfFoldScores.joined(searched), labels)
        trainer = SelfTrainer(request, fitter, choice, calibration)
        if request.encoders_only_teach:
            request = request.without_encoders()
            taught = as_labelled(request, trainer.pseudo_labels(plan.held_out_folds))
            choice = _search(taught, make_plan(taught))[0]
            fitter = _fitter_of_all(request, plan, choice)
        elif trainer.harms(plan.tuning_folds or list(plan.held_out_folds[1:])):
            warn("The unlabelled texts made the model worse on held-out ones, and are not used.")
            return train_auto(replace(request, unlabelled=()))

    # Fit and prune: without each tuning fold, without the estimate's, and with everything.
    def fit(stage: str, left_out: tuple[int, ...], start: Fit | None = None) -> Fit:
        tol = _FINAL_TOLERANCE if start and plan.tuning_folds else LOOSE_TOLERANCE
        guessed = trainer.pseudo_labels(left_out) if trainer else None
        job, steps = (
            Job(choice, left_out, tol, guessed, None, True),
            partial(request.progress, stage),
        )
        [whole] = fitter.fit([job], [start], steps)
        limit = request.max_features
        return limit_features(fitter, job, whole, limit, steps) if limit else whole

    tuning = [] if trainer or request.max_features else searched[: len(plan.tuning_folds)]
    for fold in plan.tuning_folds[len(tuning) :]:
        if len(tuning) < len(plan.search_folds) or time.monotonic() < request.deadline:
            tuning.append(fit("Tuning decisions", (fold,)).out_of_fold)
    # No warm start: every other fit has learnt from the estimate's documents.
    held_out = fit("Estimating quality" if plan.refit else "Fitting", plan.held_out_folds)
    final = fit("Fitting", (), held_out) if plan.refit else held_out

    # Calibrate. The model behind the estimate may not see the estimate's scores.
    def model_of(fit: Fit, scores: OutOfFoldScores) -> Model:
        return calibrated_model(
            request, fitter, choice, fit, OutOfFoldScores.joined([*tuning, scores])
        )

    models, estimate_rows = (
        [model_of(final, held_out.out_of_fold)],
        np.flatnonzero(plan.fold_of == ESTIMATE_FOLD),
    )
    if plan.held_out_folds:
        folds = plan.fold_of[np.isin(plan.fold_of, plan.held_out_folds)]
        models.append(
            model_of(held_out, held_out.out_of_fold.take(np.flatnonzero(folds != ESTIMATE_FOLD)))
        )
    if is_rare_to_know_no_word(models[-1], list(texts_at(request.texts, estimate_rows))):
        models = [with_shares(model, labels) for model in models]
    settings = asdict(choice)
    if not request.encoders:
        del settings["encoder_weight"]
    return Trained(settings, estimate_rows, *models)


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
