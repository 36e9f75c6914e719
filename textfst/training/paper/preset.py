"""The paper preset: the paper's procedure on a user's texts."""

from typing import Any

import numpy as np

from textfst.features.information_gain import word_presence
from textfst.features.ngrams.counting import Weighting
from textfst.features.ngrams.source import NgramFeatures
from textfst.features.ngrams.vocabulary import EDGE, Vocabulary
from textfst.model.linear import Model
from textfst.training.assembly import compact_parts, round_intercepts, stack_weights
from textfst.training.paper.procedure import Split, fit_splits, paper_grid
from textfst.training.request import Trained, TrainingRequest, no_features
from textfst.training.validation.folds import ESTIMATE_FOLD

_VALIDATION_FOLDS = (1, 2)  # Two of five, which is nearest to the paper's third.


def train_paper(request: TrainingRequest) -> Trained:
    X, words = word_presence(request.texts, request.n_jobs, request.word_filter)
    if not words:
        raise no_features(request.word_filter)
    ngrams = NgramFeatures(
        request.word_filter, Vocabulary.of_words([EDGE, *words]), Weighting(binary=True)
    )
    fold_of = request.fold_of
    validating, held_out = np.isin(fold_of, _VALIDATION_FOLDS), fold_of == ESTIMATE_FOLD
    held_out_model = None
    if held_out.any():
        held_out_model = _fit(request, ngrams, X, ~validating & ~held_out, validating)
    model = _fit(request, ngrams, X, ~validating, validating)
    settings = {"preset": "paper", "solver": request.solver, "shared_words": request.shared_words}
    return Trained({**settings, **request.fixed}, np.flatnonzero(held_out), model, held_out_model)


def _fit(
    request: TrainingRequest,
    ngrams: NgramFeatures,
    X: Any,
    train: np.ndarray,
    validation: np.ndarray,
) -> Model:
    [[fits]] = fit_splits(
        X,
        request.labels.targets,
        [Split(np.flatnonzero(train), np.flatnonzero(validation))],
        [paper_grid(**request.fixed)],
        solver=request.solver,
        shared_words=request.shared_words,
        n_jobs=request.n_jobs,
        progress=request.progress,
    )
    columns = [fit.columns + 1 for fit in fits]  # Column 0 of a vocabulary is the edge.
    weights = stack_weights(columns, [fit.coef for fit in fits], len(ngrams))
    parts, rarity = compact_parts([ngrams], weights, np.append(0, X.mean(axis=0)))
    return Model(
        sources=parts,
        rarity=rarity,
        intercepts=round_intercepts(np.array([fit.intercept for fit in fits])),
        links=np.array([(fit.setting.df, fit.setting.skew) for fit in fits], dtype=float),
        calibrated=False,
        label_smoothing=0.0,
        thresholds=np.full(len(request.labels.classes), 0.5),
        task=request.labels.task,
    )
