"""Fitting every label on every document."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from textfst.glm.objective import Design, Solution, Target
from textfst.glm.solvers.negative_sampling import fit_approximately, score_rows
from textfst.glm.solvers.newton import APPROXIMATE, OVERLAPPING
from textfst.training.assembly import stack_weights
from textfst.training.auto.fitting.fitter import Fit, Steps
from textfst.training.auto.fitting.problem import Job, Problem, Task
from textfst.training.auto.matrix import TrainingMatrix
from textfst.training.decisions.out_of_fold import BestScoresCollector

# Larger tasks spend less on dispatch; smaller ones share the work more evenly among threads.
_ENTRIES_PER_TASK = 20_000_000
_MOST_LABELS_PER_TASK = 8
_FEWEST_TASKS = 16
_MOST_COUNTS_KEPT = 500_000  # Labels times features. A search needs the same counts many times.
# A warm start keeps only the dual variables above this share of their mean. Keeping more would
# save a little solving, and cost memory for every label and fold.
_WEAK_DUAL = 0.3


class _WarmStart(NamedTuple):
    """Enough of a fit to start the next from: its weights, or its largest dual variables."""

    is_dual: bool
    places: np.ndarray
    values: np.ndarray
    intercept: float


class _LabelFit(NamedTuple):
    columns: np.ndarray  # Of the non-zero weights. Both are empty unless the job keeps them.
    weights: np.ndarray
    n_weights: int
    start: _WarmStart


class FullFitter:
    """A ``Fitter``. Jobs that are given together must have the same choice of settings."""

    shortlist = 0

    def __init__(self, matrix: TrainingMatrix) -> None:
        self.matrix = matrix

    def fit(self, jobs: Sequence[Job], starts: Sequence[Fit | None], steps: Steps) -> list[Fit]:
        matrix, workers = self.matrix, self.matrix.workers(jobs[0].choice)
        design, n_labels = workers.shared.design, matrix.targets.shape[1]
        step = int(np.clip(_ENTRIES_PER_TASK // (design.matrix.nnz + 1), 1, _MOST_LABELS_PER_TASK))
        step = min(step, math.ceil(n_labels / _FEWEST_TASKS))
        runs = [range(at, min(at + step, n_labels)) for at in range(0, n_labels, step)]
        wholes = (
            matrix.task(job)._replace(starts=start and start.starts)
            for job, start in zip(jobs, starts, strict=True)
        )
        results = workers.map(_fit_labels, (t.of_labels(run) for t in wholes for run in runs))
        most_labels, fits = int(np.diff(matrix.targets.indptr).max()), list[Fit]()
        for job in jobs:
            rows, kept = matrix.rows_in(job.left_out), []
            best = BestScoresCollector(matrix.targets[rows], most_labels, matrix.row_weights[rows])
            for run in runs:
                steps(len(fits) * n_labels + run.start, len(jobs) * n_labels)
                done, scores = next(results)
                best.add(run, scores)
                kept += done
            columns, weights, sizes, ends = zip(*kept, strict=True)
            stacked = stack_weights(columns, weights, design.n_features)
            intercepts = np.array([end.intercept for end in ends])
            fits.append(Fit(best.finish(), stacked, intercepts, sum(sizes), ends))
        return fits


def _fit_labels(problem: Problem, task: Task) -> tuple[list[_LabelFit], np.ndarray]:
    """With the scores of the rows left out."""
    job, design, partial = task.job, problem.design, problem.partial_rows
    scored_rows = np.flatnonzero(np.isin(problem.fold_of, job.left_out, kind="sort"))
    positives, weight, prior = problem.learning(task)
    limits = OVERLAPPING if job.choice.features == "characters" else APPROXIMATE
    keep = not job.pseudo_labels and len(problem.members) * design.n_features <= _MOST_COUNTS_KEPT
    fits, scores = [], []
    for k, (label, members) in enumerate(zip(task.labels, positives, strict=True)):
        own = problem.count(members, keep) if job.choice.count_prior else None
        widths = prior.widths(problem.hinted[label], len(members), own)
        if job.allowed is not None:
            widths *= job.allowed
        positive_rows = np.zeros(design.n_rows, bool)
        positive_rows[members] = True
        weight[partial] = problem.row_weights[partial] * positive_rows[partial]
        start = _expand(task.starts[k], design) if task.starts else None
        target = Target.of(positive_rows, design.n_features, weight, widths)
        solution = fit_approximately(design, target, job.choice.setting, job.tol, start, limits)
        solution.coef = solution.coef.astype(np.float32, copy=False)
        fits.append(_summarise(solution, job.keep_weights))
        scores.append(score_rows(design.rows, scored_rows, solution.coef, solution.intercept))
    return fits, np.column_stack(scores)


def _expand(start: _WarmStart, design: Design) -> Solution:
    solution = Solution(np.zeros(design.n_features, np.float32), start.intercept)
    if start.is_dual:
        solution.duals = np.zeros(design.n_rows)
        solution.duals[start.places] = start.values
    else:
        inside = start.places < design.n_features  # It may come from a larger feature set.
        solution.coef[start.places[inside]] = start.values[inside]
    return solution


def _summarise(solution: Solution, keep_weights: bool) -> _LabelFit:
    coef, duals = solution.coef, solution.duals
    columns = np.flatnonzero(coef != 0).astype(np.int32)
    if duals is None:
        start = _WarmStart(False, columns, coef[columns], solution.intercept)
    else:
        hardest = np.flatnonzero(duals > _WEAK_DUAL * duals.mean()).astype(np.int32)
        start = _WarmStart(True, hardest, duals[hardest].astype(np.float32), solution.intercept)
    kept = columns if keep_weights else np.empty(0, np.int32)
    return _LabelFit(kept, coef[kept], len(columns), start)
