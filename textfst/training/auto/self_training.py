"""Guessing the labels of unlabelled texts, to learn from the guesses (Yarowsky 1995).

Real traffic is long-tailed and partly off topic. So each round lets similar texts vote, leans
towards the traffic's own shares, and leaves out the texts that fit no label. Every label's guesses
then weigh about alike in all, or the largest would swallow the small ones.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from textfst.features.cosine import latent_embedder, nearest, unit_rows
from textfst.training.assembly import stack_weights
from textfst.training.auto.fitting.fitter import Fit, Fitter
from textfst.training.auto.fitting.problem import Job, PseudoLabels
from textfst.training.decisions.calibration import calibrate, usual_calibration
from textfst.training.decisions.out_of_fold import OutOfFoldScores
from textfst.training.request import TrainingRequest
from textfst.training.settings import Hyperparameters
from textfst.training.validation.folds import FOLDS, UNLABELLED, cut_folds
from textfst.training.validation.split import FEWEST_TO_HOLD_OUT

# The constants come from validation on even, skewed and off-topic texts of seven corpora.
# What a certain guess counts for, against an example. More lets wrong guesses outvote the examples.
# A student has only the guesses to learn most words from, so there they count for more.
_GUESS_WEIGHT, _TAUGHT_WEIGHT = 0.4, 1.0
_CONFIDENCE_POWER = 3  # Higher ignores more of the doubtful guesses.
_NEIGHBOURS = 8  # Together they count as much as the text itself. More blur small labels.
_LATENT_DIMENSIONS = 50  # With no encoder, these tell which texts are neighbours.
# Probabilities are multiplied by this power of a label's estimated share of the traffic over its
# share of the examples. Bayes' rule asks for 1 (Saerens et al. 2002), but from a few examples the
# estimate is rough, and small labels would lose their texts.
_LEAN = 0.25
_UNUSUAL = 0.1  # A text is left out if its best score is among this lowest share of the examples'.
_MOST_OVER_MEDIAN = 3  # A label's guesses, over the median label's. Fewer cost the large labels.


class SelfTrainer:
    """Guesses are made anew for each set of folds left out, so that no held-out label leaks."""

    def __init__(
        self,
        request: TrainingRequest,
        fitter: Fitter,
        choice: Hyperparameters,
        examples: list[OutOfFoldScores],
    ) -> None:
        """``examples`` are the scores of held-out documents, under fits with no guesses."""
        self._request, self._fitter, self._choice = request, fitter, choice
        self._calibration, self._least_score = usual_calibration(request.labels), -np.inf
        if examples:
            scores = OutOfFoldScores.joined(examples)
            self._calibration = calibrate(scores, request.labels)
            if request.labels.never_empty:  # Otherwise "no label" is an answer to learn too.
                best = request.labels.task.best_scores(scores.scores)
                self._least_score = np.quantile(best, _UNUSUAL)
        self._rows, self._votes = fitter.matrix.rows_in((UNLABELLED,)), _votes(request)
        self._found: dict[tuple[int, ...], tuple[PseudoLabels, Fit]] = {}

    def guess(self, left_out: tuple[int, ...]) -> tuple[PseudoLabels, Fit]:
        """The last round's guesses, and the fit that made them."""
        if left_out not in self._found:
            scored, fit, guessed = (*left_out, UNLABELLED), None, None
            own = np.flatnonzero(np.isin(self._fitter.matrix.rows_in(scored), self._rows))
            steps = partial(self._request.progress, "Learning from the unlabelled texts")
            rounds = 2 if self._request.encoders else 1  # Words alone only repeat their mistakes.
            for turn in range(1, rounds + 1):
                job = Job(self._choice, scored, pseudo_labels=guessed)
                [fit] = self._fitter.fit([job], [fit], steps)
                teaching = self._request.encoders_only_teach and turn == rounds
                weight = _TAUGHT_WEIGHT if teaching else _GUESS_WEIGHT
                guessed = self._pseudo_labels(fit.out_of_fold.take(own), weight)
                self._found[left_out] = guessed, fit
        return self._found[left_out]

    def _pseudo_labels(self, scores: OutOfFoldScores, weight: float) -> PseudoLabels:
        labels, count = self._request.labels, len(self._rows)
        listed, probabilities = scores.labels, self._calibration.probabilities(scores)
        if labels.binary:
            listed = np.hstack([listed, listed + 1])
            probabilities = np.hstack([1 - probabilities, probabilities])
        indptr, shape = np.arange(count + 1) * listed.shape[1], (count, len(labels.classes))
        table = self._votes @ sparse.csr_array(
            (probabilities.ravel(), listed.ravel(), indptr), shape
        )
        if not labels.multilabel:
            table = table * ((table.sum(axis=0) + 1) / (labels.counts + 1)) ** _LEAN
            table = sparse.csr_array(table / np.maximum(table.sum(axis=1), 1e-300)[:, None])
        best, confidence = table.argmax(axis=1), table.max(axis=1).toarray().ravel()
        given = sparse.csr_array((np.ones(count, bool), best, np.arange(count + 1)), shape)
        if not labels.never_empty:
            given, confidence = table > 0.5, np.maximum(confidence, 1 - confidence)
        elif labels.multilabel:
            given += table > 0.5
        fitting = labels.task.best_scores(scores.scores) >= self._least_score
        weights = weight * fitting * confidence**_CONFIDENCE_POWER
        if not labels.multilabel:
            weights = _balanced(weights, best, len(labels.classes), self._request.seed)
        by_label = (given[:, [1]] if labels.binary else given)[weights > 0].tocsc()
        members = np.split(self._rows[weights > 0][by_label.indices], by_label.indptr[1:-1])
        return PseudoLabels(members, np.minimum(weights, 1))


def _balanced(
    weights: np.ndarray, label: np.ndarray, n_labels: int, seed: int | None
) -> np.ndarray:
    """Weights alone do not hold a large label back among so many features, so it is also cut."""
    counts = np.bincount(label[weights > 0], minlength=n_labels)
    draws = np.random.default_rng(seed).random(len(label))
    weights = weights * (draws * counts[label] < _MOST_OVER_MEDIAN * (np.median(counts) + 1))
    totals = np.bincount(label, weights, n_labels)
    return np.asarray(weights * ((totals.mean() + 1) / (totals + 1))[label])


def as_labelled(request: TrainingRequest, guessed: PseudoLabels) -> TrainingRequest:
    """A request whose documents are the unlabelled texts that got a guess. Or else the same one."""
    rows, labels = [members - len(request.texts) for members in guessed.members], request.labels
    if len(used := np.flatnonzero(guessed.weights)) < FEWEST_TO_HOLD_OUT:
        return replace(request, unlabelled=())
    matrix = stack_weights(rows, [np.ones(len(own), bool) for own in rows], len(guessed.weights))
    matrix = matrix.T.tocsr()[used]
    if labels.binary:
        matrix = sparse.csr_array(np.hstack([~matrix.toarray(), matrix.toarray()]))
    own: dict[str, Any] = {
        "texts": [request.unlabelled[row] for row in used.tolist()],
        "labels": replace(labels, matrix=matrix, weights=None),
        "fold_of": cut_folds(np.arange(len(used)), matrix, FOLDS, request.seed),
        "places": np.arange(len(used)),
    }
    return replace(request, unlabelled=(), **own)


def _votes(request: TrainingRequest) -> sparse.csr_array:
    """A matrix that averages each text's row with those of its nearest texts."""
    texts, n_jobs = request.unlabelled, request.n_jobs
    blocks = [
        unit_rows(source.transform_all(texts, n_jobs).to_scipy(len(source)).toarray()) * share**0.5
        for source, share in request.encoders.items()
    ]
    blocks = blocks or [latent_embedder(texts, _LATENT_DIMENSIONS, request.seed, n_jobs)(texts)]
    vectors = unit_rows(np.hstack(blocks))
    # A text is its own nearest. Among few texts, many more would be of every label.
    count = 1 + min(_NEIGHBOURS, len(texts) // (2 * len(request.labels.classes)))
    places = nearest(vectors, vectors, count, n_jobs)[0].ravel()
    parts = np.full(len(places), 0.5 / count), places, np.arange(len(texts) + 1) * count
    return sparse.csr_array(parts, (len(texts), len(texts))) + sparse.eye_array(len(texts)) / 2
