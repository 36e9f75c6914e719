"""Fitting a few labels: the task that a thread or a cluster's worker runs."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from textfst.glm.objective import Design, Solution, Target
from textfst.glm.solvers.dual_choice import APPROXIMATE, OVERLAPPING
from textfst.glm.solvers.negative_sampling import fit_approximately, score_rows
from textfst.training.auto import priors
from textfst.training.settings import Hyperparameters
from textfst.training.validation.folds import NAME, UNLABELLED

# A warm start keeps only the dual variables above this share of their mean. Keeping more would
# save a little solving, and cost memory for every label and fold.
_WEAK_DUAL = 0.3


@dataclass(frozen=True)
class Problem:
    """What all fits on one feature matrix share."""

    design: Design
    offsets: np.ndarray  # Where each kind of n-gram begins, and last the encoder's columns.
    members: list[np.ndarray]  # Each fitted label's documents.
    partial_rows: np.ndarray  # Documents that say nothing against the labels that they lack.
    fold_of: np.ndarray
    row_weights: np.ndarray
    names: list[np.ndarray]  # For each fitted label, the sorted columns of its name's words.
    keywords: list[np.ndarray]  # For each fitted label, the sorted columns of its keywords.
    _counts: dict[tuple[int, ...], priors.ColumnCounts] = field(default_factory=dict)
    _last_scale: list[tuple[object, np.ndarray]] = field(default_factory=list)

    def counts_without(self, folds: tuple[int, ...]) -> priors.ColumnCounts:
        if folds not in self._counts:
            rows = np.flatnonzero(~np.isin(self.fold_of, folds))
            self._counts[folds] = self.count(rows)
        return self._counts[folds]

    def scale_without(self, folds: tuple[int, ...], idf_power: float) -> np.ndarray:
        for key, scale in self._last_scale[:]:
            if key == (folds, idf_power):
                return scale
        counts = self.counts_without(folds).of_columns(slice(self.offsets[-1]))
        scale = priors.shared_scale(counts, self.offsets, idf_power)
        self._last_scale[:] = [((folds, idf_power), scale)]
        return scale

    def count(self, rows: np.ndarray) -> priors.ColumnCounts:
        return priors.count_columns(self.design.rows, rows, self.design.n_features)


class WarmStart(NamedTuple):
    """Enough of a fit to start the next from: its weights, or its largest dual variables."""

    is_dual: bool
    places: np.ndarray
    values: np.ndarray
    intercept: float


class Guesses(NamedTuple):
    """Labels for the unlabelled rows."""

    members: list[np.ndarray]  # Each fitted label's rows.
    weights: np.ndarray  # For each unlabelled row, in order.

    def of_labels(self, labels: Iterable[int]) -> "Guesses":
        return Guesses([self.members[label] for label in labels], self.weights)


class Task(NamedTuple):
    choice: Hyperparameters
    left_out: tuple[int, ...]  # Folds to score, not to learn from.
    labels: Sequence[int]
    starts: list[WarmStart] | None
    allowed: np.ndarray | None  # The features that may have a weight.
    tol: float
    keep_weights: bool
    guesses: Guesses | None


class LabelFit(NamedTuple):
    columns: np.ndarray  # Of the non-zero weights. Both are empty unless the task keeps them.
    weights: np.ndarray
    n_weights: int
    start: WarmStart
    scores: np.ndarray  # Of the rows left out.


class Learning(NamedTuple):
    """What a task's fits learn from."""

    positives: list[np.ndarray]  # Each label's rows, guessed ones included.
    weight: np.ndarray
    counts: priors.ColumnCounts
    scale: np.ndarray  # Of the n-grams.


def learning_from(problem: Problem, task: Task) -> Learning:
    unused = tuple(fold for fold in task.left_out if fold != UNLABELLED)
    unused += () if task.choice.name_prior else (NAME,)
    rows = ~np.isin(problem.fold_of, unused)
    weight = problem.row_weights * rows
    positives = [problem.members[label][rows[problem.members[label]]] for label in task.labels]
    if task.guesses:
        weight[problem.fold_of == UNLABELLED] = task.guesses.weights
        positives = list(map(np.append, positives, task.guesses.members))
    scale = problem.scale_without(unused, task.choice.idf_power)
    return Learning(positives, weight, problem.counts_without(unused), scale)


def fit_labels(problem: Problem, task: Task) -> list[LabelFit]:
    choice, setting, design = task.choice, task.choice.setting, problem.design
    scored_rows = np.flatnonzero(np.isin(problem.fold_of, task.left_out))
    positives, weight, counts, shared = learning_from(problem, task)
    partial, ngrams = problem.partial_rows, slice(problem.offsets[-1])
    limits = OVERLAPPING if choice.features == "characters" else APPROXIMATE
    fits = []
    for k, (label, members) in enumerate(zip(task.labels, positives, strict=True)):
        if choice.count_prior:
            everywhere, positive = (c.of_columns(ngrams) for c in (counts, problem.count(members)))
            scale = priors.widen_by_counts(shared, everywhere, positive, choice.count_prior)
        else:
            scale = shared.copy()
        scale = priors.with_vectors(scale, counts, choice.encoder_weight)
        scale[problem.names[label]] *= priors.name_width(choice.name_prior, len(members))
        scale[problem.keywords[label]] *= priors.KEYWORD_WIDTH
        if task.allowed is not None:
            scale *= task.allowed
        positive_rows = np.zeros(design.n_rows, bool)
        positive_rows[members] = True
        weight[partial] = problem.row_weights[partial] * positive_rows[partial]
        start = _expand(task.starts[k], design) if task.starts else None
        target = Target.of(positive_rows, design.n_features, weight, scale)
        solution = fit_approximately(design, target, setting, task.tol, start, limits)
        fits.append(_summarise(solution, design, scored_rows, task.keep_weights))
    return fits


def _expand(start: WarmStart, design: Design) -> Solution:
    solution = Solution(np.zeros(design.n_features, np.float32), start.intercept)
    if start.is_dual:
        solution.duals = np.zeros(design.n_rows)
        solution.duals[start.places] = start.values
    else:
        inside = start.places < design.n_features  # It may come from a larger feature set.
        solution.coef[start.places[inside]] = start.values[inside]
    return solution


def _summarise(solution: Solution, design: Design, rows: np.ndarray, keep: bool) -> LabelFit:
    coef, duals = solution.coef.astype(np.float32, copy=False), solution.duals
    columns = np.flatnonzero(coef != 0).astype(np.int32)
    if duals is None:
        start = WarmStart(False, columns, coef[columns], solution.intercept)
    else:
        hardest = np.flatnonzero(duals > _WEAK_DUAL * duals.mean()).astype(np.int32)
        start = WarmStart(True, hardest, duals[hardest].astype(np.float32), solution.intercept)
    kept = columns if keep else np.empty(0, np.int32)
    scores = score_rows(design.rows, rows, coef, solution.intercept)
    return LabelFit(kept, coef[kept], len(columns), start, scores)
