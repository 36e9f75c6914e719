"""Self-training: a model labels the unlabelled texts, and then learns from these pseudo-labels.

The method is Yarowsky's (1995). Real traffic is long-tailed and partly off topic, so each round
lets similar texts vote, leans towards the traffic's own shares, and leaves out the texts that fit
no label. The labels then get about equal total weights, or the largest would swallow the small.
"""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from textfst.features.cosine import latent_embedder, nearest, unit_rows
from textfst.training.assembly import stack_weights
from textfst.training.auto.fitters import Fit, Fitter
from textfst.training.auto.problem import Job, PseudoLabels, Role
from textfst.training.decisions.calibration import calibrate, default_calibration
from textfst.training.decisions.out_of_fold import OutOfFoldScores
from textfst.training.request import Hyperparameters, TrainingRequest
from textfst.training.validation.folds import FOLDS, cut_folds
from textfst.training.validation.split import FEWEST_TO_HOLD_OUT

# The constants come from validation on even, skewed and off-topic texts of seven corpora.
# A certain pseudo-label counts as this part of an example. More lets wrong ones outvote the
# examples. A teacher's count for more, since its student learns most words from them alone.
_PSEUDO_LABEL_WEIGHT, _TAUGHT_WEIGHT = 0.4, 1.0
# That weight is multiplied by this power of the confidence. A higher one ignores more of the texts.
_CONFIDENCE_POWER = 3
# So many neighbours together count as much as the text itself. More would blur small labels.
_NEIGHBOURS = 8
# With no encoder, neighbours are found by latent semantic analysis with this many dimensions.
_LATENT_DIMENSIONS = 50
# Probabilities are multiplied by this power of a label's estimated share of the traffic over its
# share of the examples. Bayes' rule asks for 1 (Saerens et al. 2002), but from a few examples the
# estimate is rough, and small labels would lose their texts.
_LEAN = 0.25
_UNUSUAL = 0.1  # A text is left out if its best score is among this lowest share of the examples'.
# A label keeps at most this many times the median label's texts. Fewer would cost the large labels.
_MOST_OVER_MEDIAN = 3


class SelfTrainer:
    """Makes pseudo-labels anew for each set of folds left out, so that no held-out label leaks.

    ``held_out`` holds the scores of held-out examples, under fits with no pseudo-labels.
    """

    def __init__(
        self,
        request: TrainingRequest,
        fitter: Fitter,
        settings: Hyperparameters,
        held_out: list[OutOfFoldScores],
    ) -> None:
        self._request, self._fitter, self._settings = request, fitter, settings
        self._calibration, self._least_score = default_calibration(request.labels), -np.inf
        if held_out:
            scores, task = OutOfFoldScores.joined(held_out), request.labels.task
            self._calibration = calibrate(scores, request.labels)
            if task.never_empty:  # Otherwise "no label" is an answer to learn too.
                self._least_score = np.quantile(task.best_scores(scores.scores), _UNUSUAL)
        self._rows = np.flatnonzero(fitter.matrix.rows.roles == Role.UNLABELLED)
        self._votes = None if request.labels.task.ordered else _votes(request)
        self._found: dict[tuple[int, ...], tuple[PseudoLabels, Fit]] = {}

    def label(self, left_out: tuple[int, ...]) -> tuple[PseudoLabels, Fit]:
        """Return the pseudo-labels that are made without some folds, and the fit that made them."""
        if left_out not in self._found:
            job, fit = Job(self._settings, left_out, scores_unlabelled=True), None
            own = np.flatnonzero(np.isin(self._fitter.matrix.rows.scored_by(job), self._rows))
            steps = partial(self._request.progress, "Learning from the unlabelled texts")
            # In a second round, a model of words alone would only repeat its mistakes.
            rounds = 2 if self._request.encoders else 1
            for turn in range(1, rounds + 1):
                [fit] = self._fitter.fit([job], [fit], steps)
                teaching = self._request.encoders_only_teach and turn == rounds
                weight = _TAUGHT_WEIGHT if teaching else _PSEUDO_LABEL_WEIGHT
                pseudo_labels = self._pseudo_labels(fit.out_of_fold.take(own), weight)
                job = job._replace(pseudo_labels=pseudo_labels)
                self._found[left_out] = pseudo_labels, fit
        return self._found[left_out]

    def _pseudo_labels(self, scores: OutOfFoldScores, weight: float) -> PseudoLabels:
        task = self._request.labels.task
        chances = task.label_chances(self._calibration.probabilities(scores))
        if task.ordered:
            given, weights = self._levels_by_rank(chances), np.full(len(chances), weight)
        else:
            given, weights = self._voted_labels(scores, chances, weight)
        by_output = task.targets(given)[weights > 0].tocsc()
        members = np.split(self._rows[weights > 0][by_output.indices], by_output.indptr[1:-1])
        return PseudoLabels(members, np.minimum(weights, 1))

    def _levels_by_rank(self, chances: np.ndarray) -> sparse.csr_array:
        """Deal the texts to the levels of a scale by their means, in the examples' proportions.

        Each text's median would seldom be an outer level, and those would then be unlearnt.
        """
        labels = self._request.labels
        ranks = np.argsort(np.argsort(labels.task.numbers(chances)["value"], kind="stable"))
        rising = np.argsort(labels.matrix.indices, kind="stable")
        return labels.matrix[rising[(2 * ranks + 1) * len(rising) // (2 * len(ranks))]]

    def _voted_labels(
        self, scores: OutOfFoldScores, chances: np.ndarray, weight: float
    ) -> tuple[sparse.csr_array, np.ndarray]:
        labels, task, count = self._request.labels, self._request.labels.task, len(self._rows)
        indptr = np.arange(count + 1) * chances.shape[1]
        parts = chances.ravel(), task.columns_of(scores.outputs).ravel(), indptr
        table = self._votes @ sparse.csr_array(parts, (count, len(labels.classes)))
        if task.exclusive:  # Only labels that compete for texts can take each other's.
            table = table * ((table.sum(axis=0) + 1) / (labels.counts + 1)) ** _LEAN
            table = sparse.csr_array(table / np.maximum(table.sum(axis=1), 1e-300)[:, None])
        given, confidence = task.pseudo_labels(table)
        fits_a_label = task.best_scores(scores.scores) >= self._least_score
        weights = weight * fits_a_label * confidence**_CONFIDENCE_POWER
        if task.exclusive:
            weights = _balanced(weights, given.indices, len(labels.classes), self._request.seed)
        return given, weights


def _balanced(
    weights: np.ndarray, label: np.ndarray, n_labels: int, seed: int | None
) -> np.ndarray:
    """Return weights that give each label about the same total.

    Among so many features, low weights alone do not hold a large label back. So it also loses a
    random part of its texts.
    """
    counts = np.bincount(label[weights > 0], minlength=n_labels)
    draws = np.random.default_rng(seed).random(len(label))
    weights = weights * (draws * counts[label] < _MOST_OVER_MEDIAN * (np.median(counts) + 1))
    totals = np.bincount(label, weights, n_labels)
    return np.asarray(weights * ((totals.mean() + 1) / (totals + 1))[label])


def as_labelled(request: TrainingRequest, pseudo_labels: PseudoLabels) -> TrainingRequest:
    """Return a request whose examples are the texts that got a pseudo-label.

    If those are too few to validate on, it keeps the real examples.
    """
    if len(used := np.flatnonzero(pseudo_labels.weights)) < FEWEST_TO_HOLD_OUT:
        return request.without_unlabelled()
    rows = [members - len(request.texts) for members in pseudo_labels.members]
    by_output = stack_weights(rows, [np.ones(len(r), bool) for r in rows], len(request.unlabelled))
    matrix = request.labels.task.label_matrix(by_output.T.tocsr()[used])
    return replace(
        request.without_unlabelled(),
        texts=[request.unlabelled[row] for row in used.tolist()],
        labels=replace(request.labels, matrix=matrix, weights=None),
        fold_of=cut_folds(np.arange(len(used)), matrix, FOLDS, request.seed),
        hold_out_order=np.arange(len(used)),
    )


def _votes(request: TrainingRequest) -> sparse.csr_array:
    """Return a matrix that averages each text's row with those of its nearest texts."""
    texts, n_jobs = request.unlabelled, request.n_jobs
    blocks = [
        unit_rows(source.transform_all(texts, n_jobs).to_scipy(len(source)).toarray()) * share**0.5
        for source, share in request.encoders.items()
    ]
    blocks = blocks or [latent_embedder(texts, _LATENT_DIMENSIONS, request.seed, n_jobs)(texts)]
    vectors = unit_rows(np.hstack(blocks))
    # A text is its own nearest neighbour. Among few texts it gets fewer, or they would span labels.
    count = 1 + min(_NEIGHBOURS, len(texts) // (2 * len(request.labels.classes)))
    indices = nearest(vectors, vectors, count, n_jobs)[0].ravel()
    parts = np.full(len(indices), 0.5 / count), indices, np.arange(len(texts) + 1) * count
    return sparse.csr_array(parts, (len(texts), len(texts))) + sparse.eye_array(len(texts)) / 2
