"""The paper preset: the paper's procedure on a user's texts."""

from typing import Any

import numpy as np
from scipy import sparse

from textfst.pipeline.model import Model, compact, settle
from textfst.pipeline.paper import fit_paper, paper_grid
from textfst.pipeline.thresholds import plain_thresholds
from textfst.pipeline.training import ESTIMATE_FOLD, Job, Trained, no_features
from textfst.text.counting import Extractor, Weighting, word_presence
from textfst.text.vocabulary import EDGE, Vocabulary

_VALIDATION_FOLDS = (1, 2)


def train_paper(job: Job) -> Trained:
    job.progress("Reading the texts", 0, 1)
    X, words = word_presence(job.texts, job.n_jobs, job.word_filter)
    if not words:
        raise no_features(job.word_filter)
    extractor = Extractor(
        job.word_filter, Vocabulary.of_words([EDGE, *words]), Weighting(binary=True)
    )
    fold_of = job.make_folds()
    validating, held_out = np.isin(fold_of, _VALIDATION_FOLDS), fold_of == ESTIMATE_FOLD
    estimator = None
    if held_out.any():
        estimator = _fit(job, extractor, X, ~validating & ~held_out, validating)
    model = _fit(job, extractor, X, ~validating, validating)
    settings = {"preset": "paper", "solver": job.solver, "shared_words": job.shared_words}
    return Trained(model, {**settings, **job.fixed}, np.flatnonzero(held_out), estimator)


def _fit(
    job: Job, extractor: Extractor, X: Any, train: np.ndarray, validation: np.ndarray
) -> Model:
    fits = fit_paper(
        X,
        job.labels.fitted_marks,
        np.flatnonzero(train),
        np.flatnonzero(validation),
        paper_grid(**job.fixed),
        solver=job.solver,
        shared_words=job.shared_words,
        n_jobs=job.n_jobs,
        progress=job.progress,
    )
    weights = sparse.csr_array(
        (
            np.concatenate([fit.coef for fit in fits]),
            np.concatenate([fit.columns for fit in fits]) + 1,  # After the edge.
            np.cumsum([0, *(len(fit.columns) for fit in fits)]),
        ),
        shape=(len(fits), len(extractor.vocabulary)),
    )
    return Model(
        *compact(extractor, weights, np.append(0, X.mean(axis=0))),
        intercepts=settle(np.array([fit.intercept for fit in fits])),
        links=np.array([(fit.setting.df, fit.setting.skew) for fit in fits], dtype=float),
        calibrated=False,
        doubt=0.0,
        thresholds=plain_thresholds(len(job.labels.classes)),
        multilabel=job.labels.multilabel,
        never_empty=job.labels.never_empty,
    )
