"""From fitted weights and out-of-fold scores to a calibrated model."""

import math
from dataclasses import replace

import numpy as np

from textfst.model.linear import Model
from textfst.training.assembly import compact_parts, round_intercepts
from textfst.training.auto.fitting.fitter import Fit, Fitter
from textfst.training.auto.plan import Plan
from textfst.training.auto.pruning import drop_faint_weights, round_weights
from textfst.training.decisions.abstention import usual_scores
from textfst.training.decisions.best_label import refine
from textfst.training.decisions.calibration import calibrate
from textfst.training.decisions.out_of_fold import OutOfFoldScores
from textfst.training.decisions.thresholds import tune_thresholds
from textfst.training.request import TrainingRequest
from textfst.training.settings import Hyperparameters
from textfst.training.validation.folds import KEYWORD, NAME

_NEVER = 1000.0  # Taken from a score, it leaves no probability.


def calibrated_model(
    request: TrainingRequest,
    fitter: Fitter,
    choice: Hyperparameters,
    fit: Fit,
    tuning: OutOfFoldScores,
) -> Model:
    labels, ranked, shortlisted = request.labels, tuning, bool(fitter.shortlist)
    if shortlisted and not labels.multilabel:
        # A label that missed the shortlist, as one with no other example does, would drive the
        # slope to 0 and leave the labels' shares to decide. ``refine`` still counts it.
        ranked = tuning.take(np.flatnonzero(tuning.right.any(axis=1)))
    calibration = refine(calibrate(ranked, labels), tuning, labels, shortlisted)
    counts = fitter.matrix.workers(choice).shared.counts_without((KEYWORD, NAME))
    weights = fit.weights.copy()
    if not shortlisted:  # Those were pruned as they were fitted.
        drop_faint_weights(weights, counts.squares)
    weights.data = round_weights(weights.data * calibration.slope)
    sources = list(fitter.matrix.blocks(choice))
    parts, rarity = compact_parts(sources, weights, counts.documents / counts.n_rows)
    link = [math.inf, 1.0] if calibration.probit else [float(choice.df), choice.skew]
    probabilities = calibration.probabilities(tuning)
    return Model(
        sources=parts,
        rarity=rarity,
        intercepts=round_intercepts(fit.intercepts * calibration.slope + calibration.offsets),
        links=np.tile(link, (weights.shape[0], 1)),
        calibrated=not calibration.probit,
        label_smoothing=calibration.label_noise,
        thresholds=tune_thresholds(tuning, probabilities, labels, request.optimize),
        task=labels.task,
        usual_scores=usual_scores(tuning, calibration, labels.task),
        usual_count=len(tuning.scores),
        shortlist=fitter.shortlist,
        rank_penalty=calibration.rank_penalty,
    )


def without_unmet_labels(model: Model, request: TrainingRequest, plan: Plan) -> Model:
    """For the estimate. Their names would find the labels that only held-out documents have."""
    learnt = np.flatnonzero(~np.isin(plan.fold_of[: len(request.texts)], plan.held_out_folds))
    unmet = request.labels.matrix[learnt].sum(axis=0) == 0
    return (
        model
        if request.labels.binary
        else replace(model, intercepts=model.intercepts - _NEVER * unmet)
    )
