"""Fitting very many labels, each on its own documents and those most like them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from textfst.features.rows import SparseRows
from textfst.glm.solvers.subproblem import Subproblems
from textfst.model.shortlist import Shortlister
from textfst.model.weights import weight_rows
from textfst.training.assembly import stack_weights
from textfst.training.auto.fitting.fitter import Fit, Steps
from textfst.training.auto.fitting.problem import Job, Problem, Task
from textfst.training.auto.matrix import TrainingMatrix
from textfst.training.auto.prior import ColumnCounts
from textfst.training.decisions.out_of_fold import OutOfFoldScores

# The labels that get a probability, beyond the most that one document is likely to have. More
# slow prediction a little.
_SHORTLIST = 40
_LABELS_PER_TASK = 128  # More spend less on getting ready; fewer share the work more evenly.
# A weight is dropped if it is below this, and below this share of its label's largest. That halves
# the file and prediction's time. Higher limits begin to cost accuracy.
_LEAST_WEIGHT, _LEAST_SHARE = 0.12, 0.05
_WORTH_REFITTING = 0.12  # Lower gains a little accuracy, and fits many more labels twice.


class ShortlistFitter:
    """A ``Fitter`` whose time grows with labels plus documents, and not their product."""

    def __init__(self, matrix: TrainingMatrix) -> None:
        self.matrix = matrix
        usual_most = int(np.quantile(np.diff(matrix.targets.indptr), 0.999))
        self.shortlist = min(_SHORTLIST + usual_most, matrix.targets.shape[1])

    def fit(self, jobs: Sequence[Job], starts: Sequence[Fit | None], steps: Steps) -> list[Fit]:
        return [self._fit(job, start, steps) for job, start in zip(jobs, starts, strict=True)]

    def _fit(self, job: Job, start: Fit | None, steps: Steps) -> Fit:
        anew, parts = np.ones(self.matrix.targets.shape[1], bool), []
        if start and not job.left_out and not job.pseudo_labels:
            # Only labels that had a large share of their documents held out are fitted again.
            held_out = np.bincount(start.out_of_fold.truth.indices, minlength=len(anew))
            anew = held_out > _WORTH_REFITTING * self.matrix.labels.counts
            parts.append((start.weights[~anew], start.intercepts[~anew]))
        labels, whole = np.flatnonzero(anew).tolist(), self.matrix.task(job)
        runs = range(0, len(labels), _LABELS_PER_TASK)
        tasks = (whole.of_labels(labels[at : at + _LABELS_PER_TASK]) for at in runs)
        for done, part in enumerate(self.matrix.workers(job.choice).map(_fit_labels, tasks)):
            steps(done, len(runs))
            parts.append(part)
        order = np.argsort(np.argsort(anew, kind="stable"))
        weights = sparse.vstack([own for own, _ in parts], format="csr")[order]
        intercepts = np.concatenate([own for _, own in parts])[order]
        return Fit(self._score(job, weights, intercepts), weights, intercepts, weights.nnz)

    def _score(self, job: Job, weights: Any, intercepts: np.ndarray) -> OutOfFoldScores:
        matrix, rows = self.matrix, self.matrix.rows_in(job.left_out)
        scores, labels = np.empty((0, self.shortlist)), np.empty((0, self.shortlist), np.int64)
        if len(rows):
            design = matrix.workers(job.choice).shared.design
            lister = Shortlister(weight_rows(weights.T.tocsr()), intercepts, self.shortlist)
            indptr = design.matrix.indptr.astype(np.int64)
            every = SparseRows(design.rows.values, design.rows.indices, indptr)
            scores, labels = lister.best(every, rows)
        truth, row_weights = matrix.targets[rows], matrix.row_weights[rows]
        return OutOfFoldScores.of_shortlists(scores, labels, truth, row_weights)


def _fit_labels(problem: Problem, task: Task) -> tuple[Any, np.ndarray]:
    job, setting = task.job, task.job.choice.setting
    positives, weight, prior = problem.learning(task)
    may_be_negative = np.ones(len(weight), bool)
    may_be_negative[problem.partial_rows] = False
    subproblems = Subproblems(problem.design, weight, may_be_negative)
    columns, weights, intercepts = [], [], []
    for label, members in zip(task.labels, positives, strict=True):
        support = subproblems.support(members)
        own = ColumnCounts(support.documents, support.squares, len(members))
        widths = prior.widths(problem.hinted[label], len(members), own, support.columns)
        if job.allowed is not None:
            widths *= job.allowed[support.columns]
        solution = subproblems.fit(members, support, widths, setting, job.tol)
        sizes = np.abs(solution.coef)
        kept = np.flatnonzero(sizes > min(_LEAST_WEIGHT, _LEAST_SHARE * sizes.max(initial=0)))
        columns.append(support.columns[kept].astype(np.int32))
        weights.append(solution.coef[kept].astype(np.float32))
        intercepts.append(solution.intercept)
    return stack_weights(columns, weights, problem.design.n_features), np.array(intercepts)
