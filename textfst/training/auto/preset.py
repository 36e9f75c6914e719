"""The auto preset: search, learn from any unlabelled texts, tune the decisions, and fit."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from textfst.errors import warn
from textfst.training.assembly import stack_weights
from textfst.training.auto.finish import TUNING_FOLD, Finish
from textfst.training.auto.fold_fitter import Fit, FoldFitter
from textfst.training.auto.label_fits import Guesses
from textfst.training.auto.many_labels import has_many_labels
from textfst.training.auto.preparation import CorpusSize, prepare
from textfst.training.auto.priors import RARE_LABEL
from textfst.training.auto.search import (
    NAME_PRIORS,
    SPARSE_PRIORS,
    Search,
    encoder_weights,
)
from textfst.training.auto.self_training import GUESS_WEIGHT, SelfTrainer
from textfst.training.decisions.calibration import Calibration, calibrate, usual_calibration
from textfst.training.decisions.out_of_fold import OutOfFoldScores
from textfst.training.request import Trained, TrainingRequest
from textfst.training.settings import Hyperparameters
from textfst.training.validation.folds import (
    ESTIMATE_FOLD,
    FOLDS,
    NEVER_HELD_OUT,
    cut_folds,
    sample_rows,
)
from textfst.training.validation.split import FEWEST_TO_HOLD_OUT

# On large data, this many documents give the estimate and as many tune the decisions. More would
# narrow the estimate, and leave fewer to learn from.
_MOST_HELD_OUT = 4000
_MOST_HELD_OUT_OF_MANY_LABELS = 1500  # Most labels are then not fitted again, and lose these.
_MOST_LABELS_TO_SEARCH = 3000  # With more, one candidate would take most of the search's budget.
# The first guess with many labels, from validation on book titles with 21,000 subjects.
_FOR_MANY_LABELS: dict[str, Any] = {
    "idf_power": 1.5,
    "count_prior": 0.75,
    "gamma": 2.5e-3,
    "l2": 0.1,
    "df": math.inf,
}
# Matrix entries times labels, over the folds that tune a self-trained model. Each fold repeats the
# self-training, so more takes longer, and calibrates a little better.
_WORK_TO_TUNE = 600_000_000
# A student has only the teacher's guesses to learn most words from, so they count for more.
_TAUGHT_WEIGHT = 0.5


class _Searched(NamedTuple):
    choice: Hyperparameters
    fits: list[Fit]  # Under that choice, without each of the first folds.
    fitter: FoldFitter | None  # None if the search saw only a sample, or there was none.


def train_auto(request: TrainingRequest) -> Trained:
    size, labelled = CorpusSize.of(request), replace(request, unlabelled=())
    searched = _search(labelled, size)
    if request.unlabelled and (trained := _train_with_unlabelled(request, size, searched)):
        return trained
    if searched.fitter is not None:
        finish = Finish(labelled, size, searched.fitter, searched.choice)
        trained = finish.after_folds(list(searched.fits), _tuning_folds(request))
    else:
        fitter = _prepare_all(labelled, size, searched.choice)
        trained = _finish(labelled, size, Finish(labelled, size, fitter, searched.choice))
    if request.embeddings is not None and len(trained.model.parts) == 1:
        message = "The encoder did not help on these texts, so the model does without it."
        warn(message)
    return trained


def _search(request: TrainingRequest, size: CorpusSize) -> _Searched:
    feature_sets = [request.fixed["features"]] if "features" in request.fixed else size.feature_sets
    choice, folds = _first_guess(request, size, feature_sets), _tuning_folds(request)
    if not folds or len(request.labels.classes) > _MOST_LABELS_TO_SEARCH:
        return _Searched(choice, [], None)
    rows = sample_rows(request.labels.matrix, size.texts_to_search, request.seed)
    fitter = prepare(request, size, rows, request.fold_of, feature_sets[-1])
    best = Search(request, fitter, folds, feature_sets, size.texts / len(rows)).run(choice)
    if len(rows) == size.texts:
        return _Searched(best.choice, best.fits, fitter)
    # The search saw a sample. Noise in the gradient grows with the documents, so the Laplace
    # prior is strengthened for the whole, or the model would fill with chance features.
    gamma = float(f"{best.choice.gamma * math.sqrt(size.texts / len(rows)):.2g}")
    return _Searched(replace(best.choice, gamma=request.fixed.get("gamma", gamma)), best.fits, None)


def _train_with_unlabelled(
    request: TrainingRequest, size: CorpusSize, searched: _Searched
) -> Trained | None:
    """None if the unlabelled texts do harm, and no student needs them."""
    choice, labels = searched.choice, request.labels
    calibration: Calibration = usual_calibration(labels)
    if searched.fits:
        calibration = calibrate(
            OutOfFoldScores.joined([f.out_of_fold for f in searched.fits]), labels
        )
    fitter = _prepare_all(request, size, choice)
    trainer = SelfTrainer(request, fitter, choice, calibration)
    folds = _tuning_folds(request)[: _affordable_folds(request, size, fitter, choice)]
    if not request.encoder_only_teaches:
        if folds and trainer.harms(folds):
            message = (
                "The unlabelled texts made the model worse on held-out ones, and are not used."
            )
            warn(message)
            return None
        return _finish(
            request, size, Finish(request, size, fitter, choice, trainer.guesses), len(folds)
        )

    def taught(left_out: tuple[int, ...]) -> Guesses:
        members, weights = trainer.guesses(left_out)
        return Guesses(members, weights * (_TAUGHT_WEIGHT / GUESS_WEIGHT))

    fixed = {name: value for name, value in request.fixed.items() if name != "encoder_weight"}
    student = replace(request, embeddings=None, fixed=fixed)
    choice = _search_for_student(student, taught((ESTIMATE_FOLD,) if folds else ()))
    fitter = _prepare_all(student, size, choice)
    return _finish(student, size, Finish(student, size, fitter, choice, taught), len(folds))


def _search_for_student(request: TrainingRequest, guesses: Guesses) -> Hyperparameters:
    """The settings that best learn the teacher's guesses, which far outnumber the examples."""
    count, labels = len(request.unlabelled), request.labels
    rows = [members - len(request.texts) for members in guesses.members]
    label_matrix = stack_weights(rows, [np.ones(len(own), bool) for own in rows], count).T.tocsr()
    if labels.binary:
        label_matrix = sparse.csr_array(
            np.hstack([~label_matrix.toarray(), label_matrix.toarray()])
        )
    fold_of = np.full(count, NEVER_HELD_OUT)
    if count >= FEWEST_TO_HOLD_OUT:
        fold_of = cut_folds(np.arange(count), label_matrix, FOLDS, request.seed)
    guessed = replace(
        request,
        texts=request.unlabelled,
        labels=replace(labels, matrix=label_matrix, weights=None),
        fold_of=fold_of,
        unlabelled=(),
    )
    return _search(guessed, CorpusSize.of(guessed)).choice


def _first_guess(
    request: TrainingRequest, size: CorpusSize, feature_sets: list[str]
) -> Hyperparameters:
    guess = (
        Hyperparameters(feature_sets[-1]) if size.short else Hyperparameters("words", opening=4.0)
    )
    if request.labels.counts.min() < RARE_LABEL:
        guess = replace(guess, name_prior=NAME_PRIORS[1])
    if request.labels.multilabel:
        guess = replace(guess, name_prior=NAME_PRIORS[-1])
    if request.embeddings is not None:
        guess = replace(guess, encoder_weight=encoder_weights(request.labels)[1])
    elif (
        request.labels.multilabel and request.fixed.get("features", guess.features) != "characters"
    ):
        # A tag is usually marked by a few words, often its own name, which suits a sparse prior.
        guess = replace(guess, gamma=SPARSE_PRIORS[-1][0], l2=SPARSE_PRIORS[-1][1])
    if has_many_labels(request.labels):
        guess = replace(guess, **_FOR_MANY_LABELS)
    return replace(guess, **request.fixed)


def _tuning_folds(request: TrainingRequest) -> list[int]:
    return list(range(ESTIMATE_FOLD + 1, request.fold_of.max() + 1))


def _is_large(request: TrainingRequest, size: CorpusSize) -> bool:
    """Whether one fit, without two small folds, must both tune the decisions and estimate."""
    return size.texts > size.texts_to_search or len(request.labels.classes) > _MOST_LABELS_TO_SEARCH


def _affordable_folds(
    request: TrainingRequest, size: CorpusSize, fitter: FoldFitter, choice: Hyperparameters
) -> int:
    return 1 if _is_large(request, size) else max(_WORK_TO_TUNE // fitter.work_per_fit(choice), 1)


def _prepare_all(request: TrainingRequest, size: CorpusSize, choice: Hyperparameters) -> FoldFitter:
    fold_of = request.fold_of
    if _is_large(request, size):
        request.progress("Counting features", 0, 1)
        most = _MOST_HELD_OUT_OF_MANY_LABELS if has_many_labels(request.labels) else _MOST_HELD_OUT
        fold_of = _two_small_folds(fold_of, most, request.seed)
    return prepare(request, size, np.arange(size.texts), fold_of, choice.features)


def _finish(request: TrainingRequest, size: CorpusSize, finish: Finish, folds: int = 1) -> Trained:
    if not _tuning_folds(request):
        return finish.without_folds()
    if _is_large(request, size):
        return finish.after_sample()
    return finish.after_folds([None] * folds, _tuning_folds(request))


def _two_small_folds(fold_of: np.ndarray, most: int, seed: int | None) -> np.ndarray:
    smaller, random = np.full(len(fold_of), NEVER_HELD_OUT), np.random.default_rng(seed)
    for fold in (ESTIMATE_FOLD, TUNING_FOLD):
        smaller[random.permutation(np.flatnonzero(fold_of == fold))[:most]] = fold
    return smaller
