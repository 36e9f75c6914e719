"""The auto preset: search, tune the decisions out of fold, and fit on everything."""

import math
import time
from dataclasses import asdict, replace

import numpy as np

from textfst.pipeline.calibration import allow_for_doubt, calibrate
from textfst.pipeline.corpus import Shape, prepare
from textfst.pipeline.folds import sample_rows
from textfst.pipeline.label_fits import HINT
from textfst.pipeline.model import Model, compact, settle
from textfst.pipeline.pruning import limit_features, round_weights
from textfst.pipeline.search import SEARCH_TOLERANCE, SPARSE_PRIORS, Candidate, Search
from textfst.pipeline.settings import Choice
from textfst.pipeline.shortlist import Shortlist
from textfst.pipeline.thresholds import tune_thresholds
from textfst.pipeline.training import ESTIMATE_FOLD, FOLDS, Job, Trained
from textfst.pipeline.workbench import Fit, Workbench
from textfst.text.counting import Extractor

_FINAL_TOLERANCE = 0.1
_TUNING_FOLD = 1
_MOST_HELD_OUT = 4000  # For the estimate, and as many again for tuning.
_REFIT_ABOVE = 0.03  # A smaller share held out is not worth another fit.
_CHEAP_WORK = 100_000_000


def train_auto(job: Job) -> Trained:
    job.progress("Reading the texts", 0, 1)
    shape, fold_of = Shape.of(job), job.make_folds()
    feature_sets = [job.fixed["features"]] if "features" in job.fixed else shape.feature_sets
    choice, everything = _first_guess(job, shape, feature_sets), np.arange(shape.texts)
    folds = [fold for fold in range(FOLDS) if fold != ESTIMATE_FOLD]
    if fold_of[0] < 0:
        bench = prepare(job, shape, everything, fold_of, choice.features)
        return _Finish(job, shape, bench, choice).without_folds()

    plentiful = shape.texts > shape.texts_to_search
    rows = sample_rows(job.labels.marks, shape.texts_to_search, job.seed)
    bench = prepare(job, shape, rows, fold_of, feature_sets[-1])
    best = Search(job, bench, folds, feature_sets).run(choice)
    if not plentiful:
        return _Finish(job, shape, bench, best.choice).after_folds(best, folds)

    # Chance correlations grow with the data, and the Laplace prior must keep pace.
    gamma = float(f"{best.choice.gamma * math.sqrt(shape.texts / len(rows)):.2g}")
    choice = replace(best.choice, gamma=job.fixed.get("gamma", gamma))
    del bench, best
    job.progress("Counting features", 0, 1)
    bench = prepare(job, shape, everything, _two_small_folds(fold_of, job.seed), choice.features)
    return _Finish(job, shape, bench, choice).after_sample()


def _first_guess(job: Job, shape: Shape, feature_sets: list[str]) -> Choice:
    guess = Choice(feature_sets[-1]) if shape.short else Choice("words", opening=4.0)
    if job.labels.multilabel:  # Tags tend to hang on a few words each, their own among them.
        guess = replace(guess, name_prior=2.0)
        if job.fixed.get("features", guess.features) != "characters":
            guess = replace(guess, gamma=SPARSE_PRIORS[-1][0], l2=SPARSE_PRIORS[-1][1])
    return replace(guess, **job.fixed)


def _two_small_folds(fold_of: np.ndarray, seed: int | None) -> np.ndarray:
    smaller, random = np.full(len(fold_of), -1), np.random.default_rng(seed)
    for fold in (ESTIMATE_FOLD, _TUNING_FOLD):
        smaller[random.permutation(np.flatnonzero(fold_of == fold))[:_MOST_HELD_OUT]] = fold
    return smaller


class _Finish:
    """The fits that follow the search, for each amount of data."""

    def __init__(self, job: Job, shape: Shape, bench: Workbench, choice: Choice) -> None:
        self._job, self._bench, self._choice = job, bench, choice
        self._held_out = np.flatnonzero(bench.fold_of == ESTIMATE_FOLD)
        self._extractor = Extractor(
            job.word_filter,
            bench.vocabulary.up_to(choice.features),
            shape.weighting(choice.opening),
        )

    def without_folds(self) -> Trained:
        fit = self._fit((), None, "Fitting")
        return Trained(self._model(fit, fit.shortlist), asdict(self._choice), self._held_out, None)

    def after_folds(self, best: Candidate, folds: list[int]) -> Trained:
        fits: list[Fit | None] = list(best.fits)
        if self._job.labels.multilabel and self._time_for_all_folds():
            fits += [None] * (len(folds) - len(fits))  # Rare labels need every example.
        tuning = [
            self._fit((fold,), None, "Tuning decisions").shortlist
            if fit is None or self._job.max_features
            else fit.shortlist
            for fold, fit in zip(folds, fits, strict=False)
        ]
        # No start from another fold: that fit has seen these documents.
        held_out = self._fit((ESTIMATE_FOLD,), None, "Estimating quality")
        final = self._fit((), held_out, "Fitting", _FINAL_TOLERANCE)
        return Trained(
            self._model(final, Shortlist.joined([*tuning, held_out.shortlist])),
            asdict(self._choice),
            self._held_out,
            self._model(held_out, Shortlist.joined(tuning)),
        )

    def after_sample(self) -> Trained:
        fold_of = self._bench.fold_of
        final = held_out = self._fit((ESTIMATE_FOLD, _TUNING_FOLD), None, "Fitting")
        if np.mean(fold_of >= 0) > _REFIT_ABOVE:
            final = self._fit((), held_out, "Fitting on everything")
        tuning = held_out.shortlist.take(np.flatnonzero(fold_of[fold_of >= 0] == _TUNING_FOLD))
        return Trained(
            self._model(final, held_out.shortlist),
            asdict(self._choice),
            self._held_out,
            self._model(held_out, tuning),
        )

    def _time_for_all_folds(self) -> bool:
        cheap = self._bench.work_per_fit(self._choice) <= _CHEAP_WORK
        return cheap and time.monotonic() < self._job.deadline

    def _fit(
        self,
        left_out: tuple[int, ...],
        start: Fit | None,
        stage: str,
        tol: float = SEARCH_TOLERANCE,
    ) -> Fit:
        bench, choice, job = self._bench, self._choice, self._job
        [fit] = bench.fit(
            choice, [left_out], [start], tol, keep_weights=True, progress=job.progress, stage=stage
        )
        if job.max_features is None:
            return fit
        return limit_features(bench, choice, left_out, fit, job.max_features, tol)

    def _model(self, fit: Fit, tuning: Shortlist) -> Model:
        labels = self._job.labels
        calibration = allow_for_doubt(calibrate(tuning, labels), tuning, labels)
        counts = self._bench.problem(self._choice).counts_without((HINT,))
        weights = fit.weights.copy()
        weights.data = round_weights(weights.data * calibration.slope)
        return Model(
            *compact(self._extractor, weights, counts.documents / counts.n_rows),
            intercepts=settle(fit.intercepts * calibration.slope + calibration.offsets),
            links=np.tile([float(self._choice.df), self._choice.skew], (weights.shape[0], 1)),
            calibrated=True,
            doubt=calibration.doubt,
            thresholds=tune_thresholds(
                tuning, calibration.probabilities(tuning), labels, self._job.optimize
            ),
            multilabel=labels.multilabel,
            never_empty=labels.never_empty,
        )
