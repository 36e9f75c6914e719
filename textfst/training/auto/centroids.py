"""Code lists: scoring each label by the cosine to the centroid of its description and examples.

Where some labels have only a description, an ordinary fit takes every example as evidence against
them, and they are then seldom given. A centroid (Rocchio 1971) learns from a label's own rows
alone. But examples look like texts and descriptions do not, so labels with examples would still win
too often. Two things mend that. Descriptions and texts are centred apart. And labels with examples
have their scores lowered by an offset, which is called calibrated stacking (Chao et al. 2016).

The offset comes from a rehearsal: some labels' examples are hidden, and must still be found at
least as often as from the descriptions alone. The result is ordinary weights and intercepts.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse, special

from textfst.errors import warn
from textfst.features.cosine import sparse_unit_rows
from textfst.features.embeddings.source import EmbeddingFeatures
from textfst.features.ngrams.source import NgramFeatures
from textfst.inputs.labels import Labels
from textfst.training.assembly import stack_weights
from textfst.training.auto.fitters import Fit, Fitter, Steps
from textfst.training.auto.prior import NO_HINTS
from textfst.training.auto.problem import Job, PseudoLabels, Role
from textfst.training.decisions.out_of_fold import OutOfFoldScores
from textfst.training.request import Hyperparameters, TrainingRequest
from textfst.training.validation.folds import ESTIMATE_FOLD

# The constants come from validation on intents, and on book titles with their subjects.
# A description counts as this many examples. Fewer suit clean examples, and more suit noisy ones.
_DESCRIPTION_WEIGHT = 3.0
# Centring is half done when this many labels have examples. The mean of a few labels' texts would
# take away what is special to those labels.
_LABELS_TO_CENTRE = 10
_LEAST_SPREAD = 0.01  # This keeps the scores finite where all the descriptions are alike.
# An ordinary fit's scores are added with at most this weight, and with half of it where labels have
# so many examples on average. More would help the largest labels, and cost those with a few.
_ORDINARY_WEIGHT, _EXAMPLES_FOR_HALF = 0.3, 20

# With no held-out examples, these three alone set the confidence. Cosines are multiplied by the
# first, and those of n-grams, which are lower, also by the second. Among as few labels as the
# third that is halved, since such labels tend to be broad, and their names say less.
_SHARPNESS, _NGRAM_SHARPNESS, _FEW_LABELS = 10.0, 1.35, 4

_OFFSETS = np.linspace(-0.1, 1.5, 321)
_ROUNDS = 4  # Each round hides this part of the labels. More rounds hide fewer, and take longer.
_MOST_SCORES = 2_000_000  # A round scores at most this many pairs of a text and a label.
_SOFTNESS = 0.03  # A win or a loss by about this margin counts partly, which steadies the choice.
# The hidden labels must gain this much accuracy, and this share of what the others gain. Asking for
# more would cost the others, and with no margin they would lose by chance half of the time.
_LEAST_GAIN, _SHARE_OF_GAIN = 0.01, 0.2
# A mean gain's standard error is about this over the root of the number of texts. No gain is asked
# for within that of the most that any offset gives, since chasing it would take a huge offset.
_GAIN_ERROR = 0.3
# The usual offset counts as this many hidden examples, and so decides where there are hardly any.
_USUAL_OFFSET, _PRIOR_EXAMPLES = 0.15, 3
_SOLVER_SETTINGS = {"gamma", "l2", "df", "skew", "count_prior", "name_prior"}


class _Scorer(NamedTuple):
    """A linear score for each label, before any offset."""

    weights: Any  # (labels, columns), sparse
    intercepts: np.ndarray
    from_texts: np.ndarray  # The share of each label's centroid that comes from its examples.


class _Mixture(NamedTuple):
    """How much each row of the matrix counts in each centroid, and in the two centres."""

    shares: Any  # (labels, rows), sparse
    from_texts: np.ndarray  # As in ``_Scorer``.
    text_centre: np.ndarray  # (rows,)
    description_centre: np.ndarray  # (rows,)

    @classmethod
    def of(cls, texts: Any, descriptions: Any) -> "_Mixture":
        """Mix each label's texts and descriptions, given as weights of shape (labels, rows)."""
        counts, is_described = texts.sum(axis=1), descriptions.sum(axis=1) > 0
        from_texts = counts / np.maximum(counts + _DESCRIPTION_WEIGHT * is_described, 1e-12)
        shares = _with_row_sums(texts, from_texts) + _with_row_sums(descriptions, 1 - from_texts)
        taught = np.count_nonzero(counts)
        strength = taught / (taught + _LABELS_TO_CENTRE)
        text_centre = _with_row_sums(texts, strength).sum(axis=0) / max(taught, 1)
        return cls(shares, from_texts, text_centre, _with_row_sums(descriptions, strength).mean(0))

    def of_vectors(self, rows: np.ndarray) -> tuple[Any, np.ndarray]:
        """Return the centroids of dense rows, with each kind centred, and the texts' centre."""
        centres = np.array([self.text_centre, self.description_centre]) @ rows
        parts = np.column_stack([self.from_texts, 1 - self.from_texts])
        return sparse.csr_array(self.shares @ rows - parts @ centres), centres[0]

    def of_ngrams(self, rows: Any) -> tuple[Any, np.ndarray]:
        """Return the same for sparse rows. Centring them would give every label every weight."""
        return self.shares @ sparse_unit_rows(rows), self.text_centre @ rows


class CentroidFitter:
    """A ``Fitter`` for code lists. With plenty of examples, it adds the scores of ``ordinary``."""

    def __init__(self, request: TrainingRequest, ordinary: Fitter) -> None:
        self.matrix, self.shortlist = ordinary.matrix, ordinary.shortlist
        self._request, self._ordinary = request, ordinary
        self._offsets: dict[Hyperparameters, float] = {}
        roles, first_name = self.matrix.rows.roles, len(request.hold_out_order)
        self._is_text = (np.arange(len(roles)) < first_name) | (roles == Role.UNLABELLED)
        labels = np.arange(len(request.described))
        outputs, signs = zip(*map(request.labels.task.output_of, labels.tolist()), strict=True)
        self._to_outputs = sparse.csr_array((signs, (outputs, labels)), dtype=np.float32)
        nobody = [np.empty(0, np.int64)] * self._to_outputs.shape[0]
        self._no_pseudo_labels = PseudoLabels(nobody, np.zeros(len(request.unlabelled)))
        unused = sorted(_SOLVER_SETTINGS.intersection(request.fixed))
        # A retraining fixes every setting, which its user did not ask for.
        if unused and not (request.has_plenty or request.fixes_everything):
            warn(f"A code list with so few examples needs no solver, so {unused[0]} is not used.")

    def fit(self, jobs: Sequence[Job], starts: Sequence[Fit | None], steps: Steps) -> list[Fit]:
        """Run the jobs in turn. A centroid needs no warm start."""
        return [self._fit(job, steps) for job in jobs]

    def score(self, job: Job, weights: Any, intercepts: np.ndarray) -> OutOfFoldScores:
        """Return the scores that some weights give to the rows that a job leaves out."""
        return self._ordinary.score(job, weights, intercepts)

    def _fit(self, job: Job, steps: Steps) -> Fit:
        if job.settings not in self._offsets:
            self._offsets[job.settings] = self._rehearse(job.settings, steps)
        weights, intercepts, from_texts = self._scorer(job, steps)
        intercepts = intercepts - self._offsets[job.settings] * from_texts
        sharpened = self._to_outputs * _SHARPNESS / (1 + _FEW_LABELS / len(intercepts))
        weights, intercepts = (sharpened @ weights).sorted_indices(), sharpened @ intercepts
        return Fit(self.score(job, weights, intercepts), weights, intercepts, weights.nnz)

    def _scorer(self, job: Job, steps: Steps) -> _Scorer:
        """Return each label's centroid of the rows that a job learns from, as a linear score."""
        problem = self.matrix.problem(job.settings)
        # Even before they have pseudo-labels, unlabelled texts tell which words are common.
        whole = job._replace(pseudo_labels=job.pseudo_labels or self._no_pseudo_labels)
        _, row_weights, prior = problem.set_up(self.matrix.batch(whole))
        members = self._label_matrix(job).T @ sparse.diags_array(row_weights)
        mixture = _Mixture.of(members * self._is_text, members * ~self._is_text)
        scales = prior.scales(NO_HINTS, 0, None)
        parts, intercepts = [], np.zeros(members.shape[0])
        for source, block in self.matrix.blocks(job.settings).items():
            own, rows = scales[block.columns], problem.design.matrix[:, block.columns]
            if isinstance(source, NgramFeatures):
                centroids, origin = mixture.of_ngrams(rows @ sparse.diags_array(own))
                length = _NGRAM_SHARPNESS * np.sqrt(block.share)
            else:  # An encoder's rows were centred on descriptions and texts together.
                centre = source.centre if isinstance(source, EmbeddingFeatures) else 0
                centroids, origin = mixture.of_vectors((rows.toarray() + centre) * own)
                length, origin = np.sqrt(block.share), origin - centre * own
            directions = sparse_unit_rows(centroids)
            # Some encoders' vectors all point much the same way, and their cosines differ little.
            spread = max(1 - np.square(directions.mean(axis=0)).sum(), _LEAST_SPREAD)
            directions *= length / np.sqrt(spread)
            if job.allowed is not None:  # Doing this sooner would stretch the features that remain.
                directions = directions @ sparse.diags_array(job.allowed[block.columns] * 1.0)
            intercepts -= directions @ origin
            parts.append(directions @ sparse.diags_array(own))
        weights = sparse.hstack(parts, "csr")
        if self._request.has_plenty and mixture.from_texts.any():
            mean = (members * self._is_text).sum() / np.count_nonzero(mixture.from_texts)
            weight = _ORDINARY_WEIGHT * mean / (mean + _EXAMPLES_FOR_HALF)
            [fit] = self._ordinary.fit([job._replace(keep_weights=True)], [None], steps)
            weights += weight * self._to_outputs.T @ fit.weights
            intercepts += weight * self._to_outputs.T @ fit.intercepts
        return _Scorer(weights.astype(np.float32), intercepts, mixture.from_texts)

    def _label_matrix(self, job: Job) -> Any:
        """Return each row's label, or its pseudo-label."""
        labels = self.matrix.labels
        if not job.pseudo_labels:
            return labels.matrix
        members = job.pseudo_labels.members
        marks = [np.ones(len(own), bool) for own in members]
        given = labels.task.label_matrix(
            stack_weights(members, marks, len(self._is_text)).T.tocsr()
        )
        return labels.matrix + given * (self.matrix.rows.roles == Role.UNLABELLED)[:, None]

    def _rehearse(self, settings: Hyperparameters, steps: Steps) -> float:
        """Return the least offset under which the labels without examples gain from the others'."""
        request, count = self._request, len(self._request.hold_out_order)
        label, design = request.labels.matrix.indices[:count], self.matrix.problem(settings).design
        rows = np.flatnonzero(self.matrix.rows.fold_of[:count] != ESTIMATE_FOLD)
        if len(taught := np.unique(label[rows])) < 2:
            return _USUAL_OFFSET
        random = np.random.default_rng(request.seed)
        round_of_label = np.full(len(request.described), -1)
        round_of_label[taught] = random.permutation(len(taught)) % _ROUNDS
        round_of_label[~request.described] = -1  # Only its examples stand for such a label.
        # A round also hides some examples of the other labels, to see what those labels gain.
        round_of_row = np.unique(request.hold_out_order, return_inverse=True)[1] % _ROUNDS

        def without(hidden: np.ndarray) -> _Scorer:
            return self._scorer(Job(settings, (ESTIMATE_FOLD,), hidden=tuple(hidden)), steps)

        def found(scorer: _Scorer, some: np.ndarray, offsets: np.ndarray) -> np.ndarray:
            scores = (design.matrix[some] @ scorer.weights.T).toarray() + scorer.intercepts
            return _soft_hits(scores, label[some], scorer.from_texts, offsets)

        names_alone, gains, untaught, scored = without(rows), [], [], []
        for turn in range(_ROUNDS):
            hidden = rows[(round_of_label[label[rows]] == turn) | (round_of_row[rows] == turn)]
            scorer = without(hidden)
            some = random.permutation(hidden)[: _MOST_SCORES // len(round_of_label)]
            some = some[request.described[label[some]]]
            gains.append(found(scorer, some, _OFFSETS) - found(names_alone, some, np.zeros(1)))
            scored.append(label[some])
            untaught.append(scorer.from_texts[label[some]] == 0)
        gain, is_untaught = np.vstack(gains), np.concatenate(untaught)
        if not is_untaught.any():
            return _USUAL_OFFSET
        of_taught = gain[~is_untaught].sum(axis=0) / max(np.sum(~is_untaught), 1)
        wanted = np.minimum(_LEAST_GAIN + _SHARE_OF_GAIN * of_taught, of_taught).clip(0)
        # Each hidden label counts alike, since those that really lack examples are seldom common.
        owners = np.concatenate(scored)[is_untaught]
        of_untaught = np.average(gain[is_untaught], axis=0, weights=1 / np.bincount(owners)[owners])
        within_reach = of_untaught.max() - _GAIN_ERROR / np.sqrt(len(owners))
        offset = _OFFSETS[np.argmax(of_untaught >= np.minimum(wanted, within_reach))]
        return float(
            np.average([offset, _USUAL_OFFSET], None, [is_untaught.sum(), _PRIOR_EXAMPLES])
        )


def evenly_shared(labels: Labels) -> Labels:
    """Return one example of each label, with the mean weight of those that it has.

    A code list is calibrated on these, since which of its labels have examples says little about
    how common each is.
    """
    weights = None if labels.weights is None else labels.matrix.T @ labels.weights / labels.counts
    one_each = sparse.eye_array(len(labels.classes), dtype=bool, format="csr")
    return replace(labels, matrix=one_each, weights=weights)


def _soft_hits(
    scores: np.ndarray, truth: np.ndarray, from_texts: np.ndarray, offsets: np.ndarray
) -> np.ndarray:
    """Return about whether each text's true label wins, of shape (texts, offsets)."""
    rows = np.arange(len(scores))
    own = scores[rows, truth][:, None] - np.outer(from_texts[truth], offsets)
    scores[rows, truth] = -np.inf
    best = np.full(own.shape, -np.inf)
    for share in np.unique(from_texts):
        rivals = scores[:, from_texts == share].max(axis=1, keepdims=True)
        best = np.maximum(best, rivals - share * offsets)
    return special.expit((own - best) / _SOFTNESS)


def _with_row_sums(matrix: Any, sums: Any) -> Any:
    return sparse.diags_array(sums / np.maximum(matrix.sum(axis=1), 1e-12)) @ matrix
