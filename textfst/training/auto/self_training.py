"""Guessing the labels of unlabelled texts, and learning from the guesses (Yarowsky 1995).

Left alone, self-training feeds the labels that it already favours. So each round evens out the
labels' shares, lets similar texts vote, and weighs a guess by its confidence.
"""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from textfst.inputs.labels import Labels
from textfst.training.assembly import stack_weights
from textfst.training.auto.fitting.fitter import Fit, Fitter
from textfst.training.auto.fitting.problem import Job, PseudoLabels
from textfst.training.decisions.calibration import Calibration
from textfst.training.decisions.out_of_fold import OutOfFoldScores
from textfst.training.request import TrainingRequest
from textfst.training.settings import Hyperparameters
from textfst.training.validation.folds import FOLDS, NEVER_HELD_OUT, UNLABELLED, cut_folds
from textfst.training.validation.split import FEWEST_TO_HOLD_OUT

ROUNDS = 2  # More gain next to nothing.
_GUESS_WEIGHT = 0.1  # The mean weight of a guess. More lets wrong guesses outvote the examples.
# A student has only the teacher's guesses to learn most words from, so they count for more.
_TAUGHT_WEIGHT = 0.5
_CONFIDENCE_POWER = 3  # Higher ignores more of the doubtful guesses.
# Probabilities are multiplied by this power of a label's share of the examples over its share of
# the guesses. At 1 the unlabelled texts would need the examples' shares, which they often lack.
_EVENING = 0.5
_NEIGHBOURS = 5  # Together they count as much as the text itself. More blur small labels.
_SIMILARITIES_AT_ONCE = 8_000_000  # Bounds memory.
# Self-training is dropped if it turns more held-out texts wrong than right, by this many standard
# errors. Lower would drop it by chance.
_CLEARLY_WORSE = 2.0


class SelfTrainer:
    """Guesses are made anew for each set of folds left out, so that no held-out label leaks."""

    def __init__(
        self,
        request: TrainingRequest,
        fitter: Fitter,
        choice: Hyperparameters,
        calibration: Calibration,
    ) -> None:
        self._request, self._fitter, self._choice = request, fitter, choice
        self._calibration = calibration
        self._rows = np.flatnonzero(fitter.matrix.fold_of == UNLABELLED)
        self._votes = None
        self._weight = _TAUGHT_WEIGHT if request.encoders_only_teach else _GUESS_WEIGHT
        if request.encoders and len(self._rows) > _NEIGHBOURS:
            blocks = [
                source.transform(request.unlabelled).to_scipy(len(source)).toarray() * share**0.5
                for source, share in request.encoders.items()
            ]
            self._votes = _votes(np.hstack(blocks))
        self._found: dict[tuple[int, ...], tuple[PseudoLabels, list[OutOfFoldScores]]] = {}

    def pseudo_labels(self, left_out: tuple[int, ...]) -> PseudoLabels:
        members, weights = self._rounds(left_out)[0]
        return PseudoLabels(members, weights * (self._weight / _GUESS_WEIGHT))

    def harms(self, folds: list[int]) -> bool:
        """Whether learning from guesses clearly does worse on these folds than not doing so."""
        if not (rounds := [self._rounds((fold,))[1] for fold in folds]):
            return False
        before, after = (
            np.concatenate([_best_is_right(own[k], self._request.labels) for own in rounds])
            for k in (0, -1)
        )
        lost, won = np.count_nonzero(before > after), np.count_nonzero(after > before)
        return bool(lost - won > _CLEARLY_WORSE * math.sqrt(lost + won))

    def _rounds(self, left_out: tuple[int, ...]) -> tuple[PseudoLabels, list[OutOfFoldScores]]:
        """The last guesses, and each round's scores of the documents left out."""
        if left_out not in self._found:
            scored, fold_of = (*left_out, UNLABELLED), self._fitter.matrix.fold_of
            is_unlabelled = fold_of[np.isin(fold_of, scored)] == UNLABELLED
            fit: Fit | None = None
            guesses, held_out = None, []
            for _ in range(ROUNDS):
                job = Job(self._choice, scored, pseudo_labels=guesses)
                steps = partial(self._request.progress, "Learning from the unlabelled texts")
                [fit] = self._fitter.fit([job], [fit], steps)
                held_out.append(fit.out_of_fold.take(np.flatnonzero(~is_unlabelled)))
                guesses = self._guess(fit.out_of_fold.take(np.flatnonzero(is_unlabelled)), left_out)
            assert guesses is not None
            self._found[left_out] = guesses, held_out
        return self._found[left_out]

    def _guess(self, scores: OutOfFoldScores, left_out: tuple[int, ...]) -> PseudoLabels:
        labels, count = self._request.labels, len(self._rows)
        listed, probabilities = scores.labels, self._calibration.probabilities(scores)
        if labels.binary:
            listed = np.hstack([listed, listed + 1])
            probabilities = np.hstack([1 - probabilities, probabilities])
        if not labels.multilabel:
            learnt = self._fitter.matrix.labels.take(
                np.flatnonzero(~np.isin(self._fitter.matrix.fold_of, left_out))
            )
            guessed = np.bincount(listed.ravel(), probabilities.ravel(), len(labels.classes))
            probabilities *= (((learnt.counts + 1) / (guessed + 1)) ** _EVENING)[listed]
            probabilities /= np.maximum(probabilities.sum(axis=1, keepdims=True), 1e-300)
        bounds = np.arange(count + 1) * listed.shape[1]
        table = sparse.csr_array(
            (probabilities.ravel(), listed.ravel(), bounds), (count, len(labels.classes))
        )
        table = table if self._votes is None else self._votes @ table
        best, confidence = table.argmax(axis=1), table.max(axis=1).toarray().ravel()
        label_matrix = sparse.csr_array(
            (np.ones(count, bool), best, np.arange(count + 1)), table.shape
        )
        if labels.multilabel:
            label_matrix = (table > 0.5) + label_matrix if labels.never_empty else table > 0.5
            if not labels.never_empty:
                confidence = np.maximum(confidence, 1 - confidence)
        by_label = (label_matrix[:, [1]] if labels.binary else label_matrix).tocsc()
        weights = np.maximum(confidence, 1e-3) ** _CONFIDENCE_POWER
        members = np.split(self._rows[by_label.indices], by_label.indptr[1:-1])
        return PseudoLabels(members, _GUESS_WEIGHT * weights / weights.mean())


def as_labelled(request: TrainingRequest, guessed: PseudoLabels) -> TrainingRequest:
    """A request whose documents are the unlabelled texts, with their guessed labels."""
    count, labels = len(request.unlabelled), request.labels
    rows = [members - len(request.texts) for members in guessed.members]
    matrix = stack_weights(rows, [np.ones(len(own), bool) for own in rows], count).T.tocsr()
    if labels.binary:
        matrix = sparse.csr_array(np.hstack([~matrix.toarray(), matrix.toarray()]))
    fold_of = np.full(count, NEVER_HELD_OUT)
    if count >= FEWEST_TO_HOLD_OUT:
        fold_of = cut_folds(np.arange(count), matrix, FOLDS, request.seed)
    labels = replace(labels, matrix=matrix, weights=None)
    own: dict[str, Any] = {"labels": labels, "fold_of": fold_of, "places": np.arange(count)}
    return replace(request, texts=request.unlabelled, unlabelled=(), **own)


def _best_is_right(scores: OutOfFoldScores, labels: Labels) -> np.ndarray:
    return scores.right[:, 0] == (scores.scores[:, 0] > 0 if labels.binary else True)


def _votes(vectors: np.ndarray) -> sparse.csr_array:
    """A matrix that averages each text's row with those of its nearest texts."""
    count = len(vectors)
    vectors = vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-12)
    step, nearest = max(_SIMILARITIES_AT_ONCE // count, 1), []
    for start in range(0, count, step):
        distances = -vectors[start : start + step] @ vectors.T
        np.fill_diagonal(distances[:, start:], np.inf)
        nearest.append(np.argpartition(distances, _NEIGHBOURS, axis=1)[:, :_NEIGHBOURS].ravel())
    shares = np.full(count * _NEIGHBOURS, 0.5 / _NEIGHBOURS)
    others = (shares, np.concatenate(nearest), np.arange(count + 1) * _NEIGHBOURS)
    return sparse.csr_array(others, (count, count)) + sparse.eye_array(count, format="csr") / 2
