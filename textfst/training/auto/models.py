"""From fitted weights and out-of-fold scores to a finished model.

The calibration is folded into the weights, so that a saved model's score gives its probability
directly. Thresholds, the cut for abstaining and the scores of blank texts are added here too.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from textfst.inputs.labels import Labels
from textfst.model.linear import Model
from textfst.tasks import Task
from textfst.training.assembly import compact_sources, round_intercepts
from textfst.training.auto.centroids import evenly_shared
from textfst.training.auto.fitters import Fit, Fitter
from textfst.training.auto.pruning import drop_faint_weights, round_weights
from textfst.training.decisions.calibration import Calibration, calibrate, refine
from textfst.training.decisions.levels import with_tuned_interval
from textfst.training.decisions.out_of_fold import OutOfFoldScores
from textfst.training.decisions.thresholds import tune_thresholds
from textfst.training.request import Hyperparameters, TrainingRequest

_NEVER = 1000.0  # Taking this from a score leaves the label no probability.
_QUANTILES = 199  # These make steps of half a percent. More would enlarge small models.
# A blank text is one in which the model knows no word. If more than this share of new texts are
# blank, as among people's names, the fitted intercepts were calibrated on such texts and suit them.
_RARELY_BLANK = 0.03


def calibrated_model(
    request: TrainingRequest,
    fitter: Fitter,
    settings: Hyperparameters,
    fit: Fit,
    tuning: OutOfFoldScores,
) -> Model:
    """Return the model of a fit, with probabilities and thresholds tuned on ``tuning``."""
    labels, ranked, shortlisted = request.labels, tuning, bool(fitter.shortlist)
    if shortlisted and labels.task.softmax:
        # A true label that missed the shortlist, as one with no other example does, would drive the
        # slope to 0 and leave the labels' shares to decide. Only ``refine`` counts such documents.
        ranked = tuning.take(np.flatnonzero(tuning.right.any(axis=1)))
    shares = evenly_shared(labels) if request.is_code_list else labels
    calibration = refine(calibrate(ranked, shares), tuning, shares, shortlisted)
    problem = fitter.matrix.problem(settings)
    counts = problem.count(np.flatnonzero(~problem.rows.is_hint), keep=True)
    weights, intercepts = calibration.pooled(fit.weights).copy(), calibration.pooled(fit.intercepts)
    if not shortlisted:  # A shortlisted model's weights were pruned as they were fitted.
        drop_faint_weights(weights, fitter.matrix.expected_squares(counts.squares))
    weights.data = round_weights(weights.data * calibration.slope)
    sources = list(fitter.matrix.blocks(settings))
    weighted, rarity = compact_sources(sources, weights, counts.documents / counts.n_rows)
    link = [math.inf, 1.0] if calibration.probit else [float(settings.df), settings.skew]
    probabilities = calibration.probabilities(tuning)
    return Model(
        sources=weighted,
        rarity=rarity,
        intercepts=round_intercepts(intercepts * calibration.slope + calibration.offsets),
        links=np.tile(link, (weights.shape[0], 1)),
        calibrated=not calibration.probit,
        label_smoothing=calibration.label_smoothing,
        thresholds=tune_thresholds(tuning, probabilities, labels, request.optimize),
        task=with_tuned_interval(labels.task, tuning, probabilities),
        usual_scores=_usual_scores(tuning, calibration, labels.task),
        usual_count=len(tuning.scores),
        shortlist=fitter.shortlist,
        rank_penalty=calibration.rank_penalty,
    )


def without_unlearnt_labels(model: Model, learnt: Labels) -> Model:
    """Return a model that never gives a label of which ``learnt`` has no example.

    The estimate needs this. A label that only held-out documents have could be found by its name,
    but a new text with a label that the training data lacks would have no such help.
    """
    if model.task.ordered:  # Levels are not found by their names.
        return model
    intercepts = model.intercepts.copy()
    for output, sign in map(model.task.output_of, np.flatnonzero(learnt.counts == 0).tolist()):
        intercepts[output] -= sign * _NEVER
    return replace(model, intercepts=intercepts)


def is_rarely_blank(model: Model, new_texts: Sequence[str]) -> bool:
    """Return whether the model knows some word of nearly every new text."""
    return not new_texts or bool(np.mean(model.blank(new_texts)) <= _RARELY_BLANK)


def with_base_rates(model: Model, labels: Labels) -> Model:
    """Return a model that gives a blank text each label's share of the examples.

    A fitted intercept balances the weights of an ordinary text's many words, so alone it can be
    far from the label's share.
    """
    weights = np.ones(labels.matrix.shape[0]) if labels.weights is None else labels.weights
    shares = (labels.targets.T @ weights + 0.5) / (weights.sum() + 1)
    if not model.calibrated:
        scores = special.ndtri(shares)
    else:
        scores = np.log(shares) if labels.task.softmax else special.logit(shares)
    return replace(model, blank_intercepts=round_intercepts(scores))


def _usual_scores(
    out_of_fold: OutOfFoldScores, calibration: Calibration, task: Task
) -> np.ndarray | None:
    """Return quantiles of the best score of held-out examples, below which a model may abstain."""
    has_label = np.diff(task.label_matrix(out_of_fold.truth).indptr) > 0
    best = task.best_scores(calibration.logits(out_of_fold))[has_label]
    if not len(best) or task.ordered:
        return None
    # A new text falls below the k-th lowest of n with probability k / (n + 1).
    levels = np.linspace(0, 1, min(len(best), _QUANTILES) + 2)[1:-1]
    most = float(np.finfo(np.float16).max)  # With no prior, a score can be far larger than this.
    quantiles = np.quantile(best.clip(-most, most), levels, method="weibull")
    return quantiles.astype(np.float16).astype(np.float32)
