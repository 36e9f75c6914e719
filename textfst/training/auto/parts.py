"""Fitting a matrix that is too large for memory, one part of its rows at a time.

The method is block minimisation in the dual (Yu, Hsieh, Chang and Lin 2010). In dual ascent the
weights follow from one sum for each column, so a part's rows can be updated while the other parts
are present only in those sums. Passes over the parts approach the fit of the whole matrix. The
weights lean towards the part that was seen last, so those of the last pass are averaged.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from textfst.errors import InputError, warn
from textfst.features.rows import SparseRows
from textfst.glm.objective import Compressed, Setting, Solution, Target
from textfst.glm.solvers.dual_ascent import solve_dual_ascent
from textfst.glm.solvers.newton import APPROXIMATE
from textfst.inputs.texts import texts_at
from textfst.runtime.parts import Parts
from textfst.training.assembly import stack_weights
from textfst.training.auto.fitters import Fit, FullFitter, Steps
from textfst.training.auto.matrix import TrainingMatrix
from textfst.training.auto.plan import MANY_LABELS, CorpusSize, has_many_labels
from textfst.training.auto.prior import ColumnCounts, count_columns
from textfst.training.auto.problem import Job, Problem
from textfst.training.decisions.out_of_fold import OutOfFoldScores
from textfst.training.request import Hyperparameters, TrainingRequest

_PASSES = 4  # More passes come nearer to the fit of the whole, and take longer.
# An entry takes 8 bytes. A whole matrix needs more, for the samples that rare labels copy from it,
# and twice as much if the solver also reads it by column. An encoder's vectors are copied twice.
_PER_ENTRY, _PER_ENTRY_BY_ROW, _PER_ENTRY_BY_COLUMN, _PER_DIMENSION = 8, 12, 20, 32
# The room is shared by one part, the outputs that are being fitted, and the finished weights.
_SHARE = 1 / 3
# An output that is being fitted takes so many bytes for each row and each column. A finished weight
# takes the last number, over the copies that calibration makes.
_PER_ROW, _PER_COLUMN, _PER_WEIGHT = 12, 20, 24


def count_parts(request: TrainingRequest, size: CorpusSize, settings: Hyperparameters) -> int:
    """Return how many parts the matrix must be cut into, which is 1 if it fits in memory."""
    memory, entries = request.memory, size.texts * size.entries_per_text(settings.features)
    many, solver = has_many_labels(request.labels), settings.for_solver()
    has_dual = solver.l2 >= APPROXIMATE.min_l2 and solver.df >= APPROXIMATE.min_df
    by_row = has_dual and not many and solver.l2 >= APPROXIMATE.min_l2_over_l1 * solver.l1
    needed = entries * (_PER_ENTRY_BY_ROW if by_row else _PER_ENTRY_BY_COLUMN)
    needed += size.texts * sum(map(len, request.encoders)) * _PER_DIMENSION
    if needed <= memory.room:
        return 1
    obstacles = {
        "an encoder": request.encoders,
        f"{MANY_LABELS} labels or more": many,
        f"l2 under {APPROXIMATE.min_l2} or df under {APPROXIMATE.min_df}": not has_dual,
    }
    if obstacle := next((name for name, applies in obstacles.items() if applies), None):
        message = (
            f"This training needs about {memory.size_for(needed)} of memory, and with {obstacle} "
            "it cannot be done in parts."
        )
        if memory.is_given:
            raise InputError(message)
        warn(message)  # The estimate is cautious, and the machine may have swap space.
        return 1
    return max(math.ceil(entries * _PER_ENTRY / (_SHARE * memory.room)), 2)


@dataclass(frozen=True, kw_only=True)
class _ProblemInParts(Problem):
    """A problem whose design is empty. Of n ``parts``, part k has the rows k, k + n, and so on."""

    parts: Parts

    def _count(self, rows: np.ndarray) -> ColumnCounts:
        n_parts, n_features = len(self.parts), self.design.n_features
        documents, squares = np.zeros(n_features, np.int32), np.zeros(n_features)
        places, owners = np.divmod(rows, n_parts)
        for k in range(n_parts):
            counts = count_columns(_rows_of(self.parts[k]), places[owners == k], n_features)
            documents += counts.documents
            squares += counts.squares
        return ColumnCounts(documents, squares, len(rows))


class MatrixInParts(TrainingMatrix):
    """A training matrix whose entries wait on disk. It serves the settings that it is cut for."""

    def cut(self, settings: Hyperparameters, n_parts: int) -> None:
        """Count the entries a part at a time, and write them out."""
        ngrams, request = self._ngrams(settings), self._request

        def count(k: int) -> list[np.ndarray]:
            request.progress("Counting features", k, n_parts)
            texts = texts_at(self._texts, np.arange(k, len(self._texts), n_parts))
            values, columns, indptr = ngrams.transform_all(texts, request.n_jobs)
            return [values, columns, indptr.astype(np.uint64)]

        self._tokens, self.parts = None, Parts(map(count, range(n_parts)))
        self._problem = _ProblemInParts(**vars(self._make_problem(settings)), parts=self.parts)

    def problem(self, settings: Hyperparameters) -> Problem:
        """Return the rows and the targets, with a way to count the columns."""
        return self._problem

    def _count(self, ngrams: Any) -> Any:
        return sparse.csr_array((0, len(ngrams)), dtype=np.float32)


@dataclass(frozen=True)
class _Output:
    """All that one output's fit takes from part to part."""

    signed_weights: np.ndarray  # Each row's weight, negated where its answer is no.
    scales: np.ndarray
    duals: np.ndarray
    sums: np.ndarray  # Each column times the signed dual variables, over all the parts.
    intercept: float
    mean: Solution  # The average over the last pass, so far.


class PartsFitter(FullFitter):
    """A ``Fitter`` that holds one part of the matrix at a time."""

    def __init__(self, matrix: MatrixInParts, request: TrainingRequest) -> None:
        self.matrix, self.parts = matrix, matrix.parts
        self._room, self._n_jobs = _SHARE * request.memory.room, request.n_jobs

    def fit(self, jobs: Sequence[Job], starts: Sequence[Fit | None], steps: Steps) -> list[Fit]:
        """Run the jobs in turn. There is no room to keep warm starts."""
        return [self._fit(job, steps) for job in jobs]

    def score(self, job: Job, weights: Any, intercepts: np.ndarray) -> OutOfFoldScores:
        """Return the scores that some weights give the rows which a job leaves out."""
        rows, parts = self.matrix.rows.scored_by(job), self.parts
        scores = np.empty((len(rows), len(intercepts)), np.float32)
        places, owners = np.divmod(rows, len(parts))
        for k in np.unique(owners):
            values, columns, indptr = parts[k]
            part = SparseRows(values, columns, indptr.view(np.int64)).to_scipy(weights.shape[1])
            scores[owners == k] = (weights @ part[places[owners == k]].T).T.toarray() + intercepts
        best = self._collector(rows)
        best.add(range(len(intercepts)), scores)
        return best.finish()

    def _fit(self, job: Job, steps: Steps) -> Fit:
        parts, problem = self.parts, self.matrix.problem(job.settings)
        (n_rows, n_outputs), n_features = self.matrix.targets.shape, problem.design.n_features
        at_once = max(int(self._room / (_PER_ROW * n_rows + _PER_COLUMN * n_features)), 1)
        visit = partial(_visit, job.settings.for_solver(), job.tol, len(parts))
        squares = problem.count(np.flatnonzero(problem.rows.learnt_by(job)), keep=True).squares
        columns, weights, intercepts = [], [], []
        for at in range(0, n_outputs, at_once):
            steps(at, n_outputs)
            outputs = [self._begin(job, k) for k in range(n_outputs)[at : at + at_once]]
            for output in parts.visit(visit, _PASSES * len(parts), outputs, self._n_jobs):
                # If there is no room for all the weights, those that move the scores most are kept.
                effects = np.square(output.mean.coef) * squares
                most = min(int(self._room / _PER_WEIGHT / n_outputs), np.count_nonzero(effects))
                columns.append(np.sort(np.argsort(-effects, kind="stable")[:most]).astype(np.int32))
                weights.append(output.mean.coef[columns[-1]])
                intercepts.append(output.mean.intercept)
        stacked, offsets = stack_weights(columns, weights, n_features), np.array(intercepts)
        return Fit(self.score(job, stacked, offsets), stacked, offsets, stacked.nnz)

    def _begin(self, job: Job, output: int) -> _Output:
        problem = self.matrix.problem(job.settings)
        [members], weights, prior = problem.set_up(self.matrix.batch(job).of_outputs([output]))
        own = problem.count(members) if job.settings.count_prior else None
        scales = prior.scales(problem.hinted[output], len(members), own).astype(np.float32)
        scales *= True if job.allowed is None else job.allowed
        signed = -weights.astype(np.float32)
        signed[problem.positive_only] = 0
        signed[members] = weights[members]
        target = Target(np.sign(signed), np.abs(signed), scales)
        scales *= target.has_both_classes
        intercept, zeros = target.base_intercept(job.settings.for_solver().link), scales * 0
        return _Output(signed, scales, np.zeros_like(signed), zeros, intercept, Solution(zeros, 0))


def _visit(
    setting: Setting, tol: float, n_parts: int, part: list[np.ndarray], visit: int, old: _Output
) -> _Output:
    """Return an output after one round of dual ascent on one part."""
    own, duals, sums = slice(visit % n_parts, None, n_parts), old.duals.copy(), old.sums.copy()
    signed, mean = old.signed_weights[own], old.mean
    target = Target.of(signed > 0, len(sums), np.abs(signed), old.scales)
    start = Solution(sums, old.intercept, duals=duals[own].astype(float))
    rounds = int(signed.any())  # The solver needs at least one row.
    new = solve_dual_ascent(_rows_of(part), target, setting, tol, rounds, start, sums)
    duals[own] = new.duals
    if visit >= (_PASSES - 1) * n_parts:
        mean = Solution(mean.coef + new.coef / n_parts, mean.intercept + new.intercept / n_parts)
    return replace(old, duals=duals, sums=sums, intercept=new.intercept, mean=mean)


def _rows_of(part: list[np.ndarray]) -> Compressed:
    values, columns, indptr = part
    return Compressed(values, columns, indptr[:-1], indptr[1:])
