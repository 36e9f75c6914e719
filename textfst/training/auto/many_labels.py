"""Fitting very many labels, each on its own documents and those most like them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from textfst.features.rows import SparseRows
from textfst.glm.solvers.subproblem import Subproblems, rows_fitted
from textfst.inputs.labels import Labels
from textfst.model.shortlist import Shortlister
from textfst.model.weights import weight_rows
from textfst.runtime.progress import Progress, silent
from textfst.training.assembly import stack_weights
from textfst.training.auto import priors
from textfst.training.auto.fold_fitter import Fit, FoldFitter
from textfst.training.auto.label_fits import Guesses, Problem, Task, learning_from
from textfst.training.decisions.out_of_fold import OutOfFoldScores
from textfst.training.settings import Hyperparameters

# From here, shortlists are several times quicker than fitting every label on every document.
MANY_LABELS = 500
# The labels that get a probability, beyond the most that one document is likely to have. More
# slow prediction a little.
_SHORTLIST = 40
_LABELS_PER_TASK = 128  # More spend less on getting ready; fewer share the work more evenly.
_WORK_PER_ENTRY = 20  # An entry of a subproblem takes as long as this many of the whole matrix.
# A weight is dropped if it is below this, and below this share of its label's largest. That halves
# the file and prediction's time. Higher limits begin to cost accuracy.
_LEAST_WEIGHT, _LEAST_SHARE = 0.12, 0.05
_WORTH_REFITTING = 0.12  # Lower gains a little accuracy, and fits many more labels twice.


def has_many_labels(labels: Labels) -> bool:
    return len(labels.classes) >= MANY_LABELS


class _Fitted(NamedTuple):
    weights: Any  # (labels, features), sparse
    intercepts: np.ndarray


class ShortlistFitter(FoldFitter):
    """A ``FoldFitter`` whose time grows with labels plus documents, and not their product."""

    @property
    def shortlist(self) -> int:
        usual_most = int(np.quantile(np.diff(self._targets.indptr), 0.999))
        return min(_SHORTLIST + usual_most, len(self._members))

    def work_per_fit(self, choice: Hyperparameters) -> int:
        design = self.problem(choice).design
        rows = rows_fitted(len(self._members), self._targets.nnz)
        return _WORK_PER_ENTRY * rows * (design.matrix.nnz // design.n_rows + 1)

    def fit(
        self,
        choice: Hyperparameters,
        left_out: Sequence[tuple[int, ...]],
        starts: Sequence[Fit | None],
        tol: float,
        *,
        allowed: np.ndarray | None = None,
        guesses: Guesses | None = None,
        keep_weights: bool = False,
        progress: Progress = silent,
        stage: str = "",
    ) -> list[Fit]:
        fits = []
        for folds, start in zip(left_out, starts, strict=True):
            whole = Task(choice, folds, range(0), None, allowed, tol, True, guesses)
            if start and start.left_out and not folds and not guesses:
                fitted = self._completed(whole, start, progress, stage)
            else:
                fitted = self._fit_labels(whole, np.arange(len(self._members)), progress, stage)
            scores = self._score(choice, folds, fitted)
            fits.append(Fit(folds, scores, fitted.weights.nnz, [], *fitted))
        return fits

    def _completed(self, whole: Task, start: Fit, progress: Progress, stage: str) -> _Fitted:
        """Fits again only the labels that had a large share of their documents held out."""
        held_out = np.bincount(start.out_of_fold.truth.indices, minlength=len(self._members))
        gains = held_out > _WORTH_REFITTING * self.labels.counts
        again, kept = np.flatnonzero(gains), np.flatnonzero(~gains)
        fitted = self._fit_labels(whole, again, progress, stage)
        order = np.argsort(np.append(again, kept))
        return _Fitted(
            sparse.vstack([fitted.weights, start.weights[kept]], format="csr")[order],
            np.append(fitted.intercepts, start.intercepts[kept])[order],
        )

    def _fit_labels(
        self, whole: Task, labels: np.ndarray, progress: Progress, stage: str
    ) -> _Fitted:
        runs = np.array_split(labels, 1 + len(labels) // _LABELS_PER_TASK)
        tasks = (
            whole._replace(
                labels=run.tolist(), guesses=whole.guesses and whole.guesses.of_labels(run)
            )
            for run in runs
        )
        done: list[_Fitted] = []
        for fitted in self._workers_for(whole.choice).map(_fit_on_subproblems, tasks):
            progress(stage, len(done), len(runs))
            done.append(fitted)
        weights, intercepts = zip(*done, strict=True)
        return _Fitted(sparse.vstack(weights, format="csr"), np.concatenate(intercepts))

    def _score(
        self, choice: Hyperparameters, folds: tuple[int, ...], fitted: _Fitted
    ) -> OutOfFoldScores:
        rows, design = np.flatnonzero(np.isin(self.fold_of, folds)), self.problem(choice).design
        scores, labels = np.empty((0, self.shortlist)), np.empty((0, self.shortlist), np.int64)
        if len(rows):
            lister = Shortlister(
                weight_rows(fitted.weights.T.tocsr()), fitted.intercepts, self.shortlist
            )
            bounds = design.matrix.indptr.astype(np.int64)
            every = SparseRows(design.rows.values, design.rows.indices, bounds)
            scores, labels = lister.best(every, rows)
        return OutOfFoldScores.of_shortlists(
            scores, labels, self._targets[rows], self._row_weights[rows]
        )


def _fit_on_subproblems(problem: Problem, task: Task) -> _Fitted:
    choice, setting = task.choice, task.choice.setting
    positives, weight, counts, shared = learning_from(problem, task)
    shared = priors.with_vectors(shared, counts, choice.encoder_weight)
    shared = shared if task.allowed is None else shared * task.allowed
    may_be_negative = np.ones(len(weight), bool)
    may_be_negative[problem.partial_rows] = False
    subproblems = Subproblems(problem.design, weight, may_be_negative)
    columns, weights, intercepts = [], [], []
    for label, members in zip(task.labels, positives, strict=True):
        support = subproblems.support(members)
        scale = shared[support.columns]
        if choice.count_prior:
            own = priors.ColumnCounts(support.documents, support.squares, len(members))
            scale = priors.widen_support(
                scale, counts.of_columns(support.columns), own, choice.count_prior
            )
        for widened, width in (
            (problem.names[label], priors.name_width(choice.name_prior, len(members))),
            (problem.keywords[label], priors.KEYWORD_WIDTH),
        ):
            if len(widened):
                at = np.minimum(np.searchsorted(widened, support.columns), len(widened) - 1)
                scale[widened[at] == support.columns] *= width
        solution = subproblems.fit(members, support, scale, setting, task.tol)
        sizes = np.abs(solution.coef)
        kept = np.flatnonzero(sizes > min(_LEAST_WEIGHT, _LEAST_SHARE * sizes.max(initial=0)))
        columns.append(support.columns[kept].astype(np.int32))
        weights.append(solution.coef[kept].astype(np.float32))
        intercepts.append(solution.intercept)
    return _Fitted(stack_weights(columns, weights, problem.design.n_features), np.array(intercepts))
