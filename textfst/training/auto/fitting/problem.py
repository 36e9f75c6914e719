"""What the threads or a cluster's workers share, and what one of their tasks is."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from textfst.glm.objective import Design
from textfst.training.auto.prior import Block, ColumnCounts, Hinted, Prior, count_columns
from textfst.training.settings import Hyperparameters
from textfst.training.validation.folds import NAME, UNLABELLED

LOOSE_TOLERANCE = 0.2  # Enough to rank candidates, and to tune decisions.


class PseudoLabels(NamedTuple):
    """Guessed labels for the unlabelled rows."""

    members: list[np.ndarray]  # Each fitted label's rows.
    weights: np.ndarray  # For each unlabelled row, in order.

    def of_labels(self, labels: Iterable[int]) -> "PseudoLabels":
        return PseudoLabels([self.members[label] for label in labels], self.weights)


class Job(NamedTuple):
    """One fit of every label."""

    choice: Hyperparameters
    left_out: tuple[int, ...]  # Folds to score, not to learn from.
    tol: float = LOOSE_TOLERANCE
    pseudo_labels: PseudoLabels | None = None
    allowed: np.ndarray | None = None  # The columns that may have a weight.
    keep_weights: bool = False


class Task(NamedTuple):
    """The part of a job that a few labels make."""

    job: Job
    blocks: tuple[Block, ...]
    labels: Sequence[int]
    starts: Sequence[Any] | None = None

    def of_labels(self, run: Sequence[int]) -> "Task":
        guessed = self.job.pseudo_labels and self.job.pseudo_labels.of_labels(run)
        starts = self.starts and [self.starts[label] for label in run]
        return Task(self.job._replace(pseudo_labels=guessed), self.blocks, run, starts)


@dataclass(frozen=True)
class Problem:
    """What all fits on one feature matrix share."""

    design: Design
    members: list[np.ndarray]  # Each fitted label's documents.
    hinted: list[Hinted]
    partial_rows: np.ndarray  # Documents that say nothing against the labels that they lack.
    fold_of: np.ndarray
    row_weights: np.ndarray
    _counts: dict[bytes, ColumnCounts] = field(default_factory=dict)
    _last_prior: list[tuple[object, Prior]] = field(default_factory=list)

    def counts_without(self, folds: tuple[int, ...]) -> ColumnCounts:
        return self.count(np.flatnonzero(~np.isin(self.fold_of, folds, kind="sort")), keep=True)

    def count(self, rows: np.ndarray, keep: bool = False) -> ColumnCounts:
        key, design = rows.tobytes(), self.design
        counts = self._counts.get(key) or count_columns(design.rows, rows, design.n_features)
        return self._counts.setdefault(key, counts) if keep else counts

    def learning(self, task: Task) -> tuple[list[np.ndarray], np.ndarray, Prior]:
        """Each of the task's labels' positive rows, every row's weight, and the prior."""
        choice, guessed = task.job.choice, task.job.pseudo_labels
        unused = tuple(fold for fold in task.job.left_out if fold != UNLABELLED)
        unused += (UNLABELLED,) * (not guessed) + (NAME,) * (not choice.name_prior)
        rows = ~np.isin(self.fold_of, unused, kind="sort")  # Quicker than its table, for so few.
        weight = self.row_weights * rows
        positives = [self.members[label][rows[self.members[label]]] for label in task.labels]
        if guessed:
            weight[self.fold_of == UNLABELLED] = guessed.weights
            positives = list(map(np.append, positives, guessed.members))
        key = choice, task.blocks, unused
        prior = next((prior for known, prior in self._last_prior[:] if known == key), None)
        prior = prior or Prior(task.blocks, self.counts_without(unused), choice)
        self._last_prior[:] = [(key, prior)]
        return positives, weight, prior
