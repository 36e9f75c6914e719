"""Two ways to fit every output against the rest, behind one interface.

``FullFitter`` fits each output on every document. Among hundreds of labels that takes too long, so
``ShortlistFitter`` fits each on its own documents and those most like them, which is called hard
negative mining. Both cut a job into batches of a few outputs, which run in parallel.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy import sparse

from textfst.features.rows import SparseRows
from textfst.glm.objective import Design, Solution, Target
from textfst.glm.solvers.negative_sampling import fit_approximately, score_rows
from textfst.glm.solvers.newton import APPROXIMATE, OVERLAPPING
from textfst.glm.solvers.subproblem import Subproblems
from textfst.model.shortlist import Shortlister
from textfst.model.weights import weight_rows
from textfst.training.assembly import stack_weights
from textfst.training.auto.matrix import TrainingMatrix
from textfst.training.auto.plan import has_many_labels
from textfst.training.auto.prior import ColumnCounts
from textfst.training.auto.problem import Batch, Job, Problem
from textfst.training.decisions.out_of_fold import BestScoresCollector, OutOfFoldScores

# Larger batches spend less on dispatch, and smaller ones share the work more evenly among threads.
_ENTRIES_PER_BATCH, _MOST_OUTPUTS_PER_BATCH, _FEWEST_BATCHES = 20_000_000, 8, 16
_SHORTLISTED_OUTPUTS_PER_BATCH = 128
# A search needs each label's column counts many times. They are remembered while the number of
# outputs times the number of features is at most this, and beyond it would take too much memory.
_MOST_COUNTS_KEPT = 500_000
# A warm start keeps only the dual variables above this share of their mean. Keeping more would
# save a little solving, and cost memory for every label and fold.
_WEAK_DUAL = 0.3

# A shortlist holds this many labels, plus the most that one document is likely to have. A longer
# one slows prediction a little.
_SHORTLIST = 40
# A shortlisted label drops a weight that is below the first number, and below the second as a share
# of its largest. That halves the file and prediction's time. Higher limits begin to cost accuracy.
_LEAST_WEIGHT, _LEAST_SHARE = 0.12, 0.05
# The final fit skips a shortlisted label that had at most this share of its documents held out. A
# lower share gains a little accuracy, and fits many more labels twice.
_WORTH_REFITTING = 0.12

Steps = Callable[[int, int], None]
"""A function to call with the number of steps done, and their total."""


class Fit(NamedTuple):
    """The result of a job."""

    out_of_fold: OutOfFoldScores  # The scores of the rows that the job left out.
    weights: Any  # (outputs, columns), sparse. It may be empty unless the job keeps weights.
    intercepts: np.ndarray
    n_weights: int
    starts: Sequence[Any] | None = None  # For each output, a warm start for its next fit.


class Fitter(Protocol):
    """A way to run jobs on a training matrix."""

    matrix: TrainingMatrix
    shortlist: int  # How many of a text's labels get a probability, or 0 if all do.

    def fit(self, jobs: Sequence[Job], starts: Sequence[Fit | None], steps: Steps) -> list[Fit]:
        """Run jobs that have the same settings, each warm-started from its entry in ``starts``."""

    def score(self, job: Job, weights: Any, intercepts: np.ndarray) -> OutOfFoldScores:
        """Return the scores that some weights give the rows which a job leaves out."""


def fitter_for(matrix: TrainingMatrix) -> Fitter:
    """Return the fitter that suits the number of labels."""
    return ShortlistFitter(matrix) if has_many_labels(matrix.labels) else FullFitter(matrix)


class _WarmStart(NamedTuple):
    """Enough of a fit to start the next from: its weights, or its largest dual variables."""

    is_dual: bool
    indices: np.ndarray
    values: np.ndarray
    intercept: float


class _OutputFit(NamedTuple):
    """One output's non-zero weights, which are empty unless the job keeps them."""

    columns: np.ndarray
    weights: np.ndarray
    n_weights: int
    start: _WarmStart


class FullFitter:
    """A ``Fitter`` that fits every output on every document."""

    shortlist = 0

    def __init__(self, matrix: TrainingMatrix) -> None:
        self.matrix = matrix

    def fit(self, jobs: Sequence[Job], starts: Sequence[Fit | None], steps: Steps) -> list[Fit]:
        """Run the batches of all the jobs together, so that no thread waits between jobs."""
        matrix, workers = self.matrix, self.matrix.workers(jobs[0].settings)
        design, n_outputs = workers.shared.design, matrix.targets.shape[1]
        size = max(_ENTRIES_PER_BATCH // (design.matrix.nnz + 1), 1)
        size = min(size, _MOST_OUTPUTS_PER_BATCH, math.ceil(n_outputs / _FEWEST_BATCHES))
        runs = [range(at, min(at + size, n_outputs)) for at in range(0, n_outputs, size)]
        wholes = (
            matrix.batch(job)._replace(starts=start and start.starts)
            for job, start in zip(jobs, starts, strict=True)
        )
        results = workers.map(_fit_in_full, (b.of_outputs(run) for b in wholes for run in runs))
        fits = list[Fit]()
        for job in jobs:
            best, kept = self._collector(matrix.rows.scored_by(job)), []
            for run in runs:
                steps(len(fits) * n_outputs + run.start, len(jobs) * n_outputs)
                done, scores = next(results)
                best.add(run, scores)
                kept += done
            columns, weights, sizes, ends = zip(*kept, strict=True)
            stacked = stack_weights(columns, weights, design.n_features)
            intercepts = np.array([end.intercept for end in ends])
            fits.append(Fit(best.finish(), stacked, intercepts, sum(sizes), ends))
        return fits

    def score(self, job: Job, weights: Any, intercepts: np.ndarray) -> OutOfFoldScores:
        """Return the scores that some weights give the rows which a job leaves out."""
        rows, design = self.matrix.rows.scored_by(job), self.matrix.problem(job.settings).design
        best = self._collector(rows)
        best.add(range(len(intercepts)), (design.matrix[rows] @ weights.T).toarray() + intercepts)
        return best.finish()

    def _collector(self, rows: np.ndarray) -> BestScoresCollector:
        targets, weights = self.matrix.targets, self.matrix.rows.weights
        most_labels = int(np.diff(targets.indptr).max())
        if self.matrix.labels.task.ordered:  # Every level's score is needed, even with no example.
            most_labels = targets.shape[1]
        return BestScoresCollector(targets[rows], most_labels, weights[rows])


def _fit_in_full(problem: Problem, batch: Batch) -> tuple[list[_OutputFit], np.ndarray]:
    """Return the fit of each output of a batch, and their scores on the rows left out."""
    job, design, positive_only = batch.job, problem.design, problem.positive_only
    scored_rows, setting = problem.rows.scored_by(job), job.settings.for_solver()
    positives, weights, prior = problem.set_up(batch)
    limits = OVERLAPPING if job.settings.features == "characters" else APPROXIMATE
    keep = not job.pseudo_labels and len(problem.members) * design.n_features <= _MOST_COUNTS_KEPT
    fits, scores = [], []
    for k, (output, members) in enumerate(zip(batch.outputs, positives, strict=True)):
        own = problem.count(members, keep) if job.settings.count_prior else None
        scales = prior.scales(problem.hinted[output], len(members), own)
        if job.allowed is not None:
            scales *= job.allowed
        is_positive = np.zeros(design.n_rows, bool)
        is_positive[members] = True
        weights[positive_only] = problem.rows.weights[positive_only] * is_positive[positive_only]
        start = _expand(batch.starts[k], design) if batch.starts else None
        target = Target.of(is_positive, design.n_features, weights, scales)
        solution = fit_approximately(design, target, setting, job.tol, start, limits)
        solution.coef = solution.coef.astype(np.float32, copy=False)
        fits.append(_summarise(solution, job.keep_weights))
        scores.append(score_rows(design.rows, scored_rows, solution.coef, solution.intercept))
    return fits, np.column_stack(scores)


def _expand(start: _WarmStart, design: Design) -> Solution:
    solution = Solution(np.zeros(design.n_features, np.float32), start.intercept)
    if start.is_dual:
        solution.duals = np.zeros(design.n_rows)
        solution.duals[start.indices] = start.values
    else:
        inside = start.indices < design.n_features  # The start may be of a larger feature set.
        solution.coef[start.indices[inside]] = start.values[inside]
    return solution


def _summarise(solution: Solution, keep_weights: bool) -> _OutputFit:
    coef, duals = solution.coef, solution.duals
    columns = np.flatnonzero(coef != 0).astype(np.int32)
    if duals is None:
        start = _WarmStart(False, columns, coef[columns], solution.intercept)
    else:
        hardest = np.flatnonzero(duals > _WEAK_DUAL * duals.mean()).astype(np.int32)
        start = _WarmStart(True, hardest, duals[hardest].astype(np.float32), solution.intercept)
    kept = columns if keep_weights else np.empty(0, np.int32)
    return _OutputFit(kept, coef[kept], len(columns), start)


class ShortlistFitter:
    """A ``Fitter`` whose time grows with labels plus documents, and not with their product."""

    def __init__(self, matrix: TrainingMatrix) -> None:
        self.matrix = matrix
        usual_most = int(np.quantile(np.diff(matrix.targets.indptr), 0.999))
        self.shortlist = min(_SHORTLIST + usual_most, matrix.targets.shape[1])

    def fit(self, jobs: Sequence[Job], starts: Sequence[Fit | None], steps: Steps) -> list[Fit]:
        """Run the jobs in turn. A final fit keeps those outputs of its start that lose little."""
        return [self._fit(job, start, steps) for job, start in zip(jobs, starts, strict=True)]

    def _fit(self, job: Job, start: Fit | None, steps: Steps) -> Fit:
        anew, parts = np.ones(self.matrix.targets.shape[1], bool), []
        if start and not job.left_out and not job.pseudo_labels:
            held_out = np.bincount(start.out_of_fold.truth.indices, minlength=len(anew))
            anew = held_out > _WORTH_REFITTING * self.matrix.labels.counts
            parts.append((start.weights[~anew], start.intercepts[~anew]))
        outputs, whole = np.flatnonzero(anew).tolist(), self.matrix.batch(job)
        runs = range(0, len(outputs), _SHORTLISTED_OUTPUTS_PER_BATCH)
        batches = (whole.of_outputs(outputs[at : at + runs.step]) for at in runs)
        results = self.matrix.workers(job.settings).map(_fit_subproblems, batches)
        for done, part in enumerate(results):
            steps(done, len(runs))
            parts.append(part)
        order = np.argsort(np.argsort(anew, kind="stable"))
        weights = sparse.vstack([own for own, _ in parts], format="csr")[order]
        intercepts = np.concatenate([own for _, own in parts])[order]
        return Fit(self.score(job, weights, intercepts), weights, intercepts, weights.nnz)

    def score(self, job: Job, weights: Any, intercepts: np.ndarray) -> OutOfFoldScores:
        """Return the scores that some weights give the rows which a job leaves out."""
        matrix, rows = self.matrix, self.matrix.rows.scored_by(job)
        scores, outputs = np.empty((0, self.shortlist)), np.empty((0, self.shortlist), np.int64)
        if len(rows):
            design = matrix.problem(job.settings).design
            lister = Shortlister(weight_rows(weights.T.tocsr()), intercepts, self.shortlist)
            indptr = design.matrix.indptr.astype(np.int64)
            every = SparseRows(design.rows.values, design.rows.indices, indptr)
            scores, outputs = lister.best(every, rows)
        truth, row_weights = matrix.targets[rows], matrix.rows.weights[rows]
        return OutOfFoldScores.of_shortlists(scores, outputs, truth, row_weights)


def _fit_subproblems(problem: Problem, batch: Batch) -> tuple[Any, np.ndarray]:
    """Return the sparse weights and the intercepts of a batch's outputs."""
    job, setting = batch.job, batch.job.settings.for_solver()
    positives, row_weights, prior = problem.set_up(batch)
    may_be_negative = np.ones(len(row_weights), bool)
    may_be_negative[problem.positive_only] = False
    subproblems = Subproblems(problem.design, row_weights, may_be_negative)
    columns, weights, intercepts = [], [], []
    for output, members in zip(batch.outputs, positives, strict=True):
        support = subproblems.support(members)
        own = ColumnCounts(support.documents, support.squares, len(members))
        scales = prior.scales(problem.hinted[output], len(members), own, support.columns)
        if job.allowed is not None:
            scales *= job.allowed[support.columns]
        solution = subproblems.fit(members, support, scales, setting, job.tol)
        sizes = np.abs(solution.coef)
        kept = np.flatnonzero(sizes > min(_LEAST_WEIGHT, _LEAST_SHARE * sizes.max(initial=0)))
        columns.append(support.columns[kept].astype(np.int32))
        weights.append(solution.coef[kept].astype(np.float32))
        intercepts.append(solution.intercept)
    return stack_weights(columns, weights, problem.design.n_features), np.array(intercepts)
