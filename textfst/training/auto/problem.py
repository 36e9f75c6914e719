"""What all fits on one feature matrix share, and what sets one fit apart from another.

No fit copies the matrix. A row that a fit must not learn from gets a weight of zero, and a setting
that would rescale a column rescales its prior instead.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from textfst.glm.objective import Design
from textfst.training.auto.prior import Block, ColumnCounts, Hinted, Prior, count_columns
from textfst.training.request import Hyperparameters

LOOSE_TOLERANCE = 0.2  # A fit this rough is enough to rank candidates, and to tune decisions.


class Role(IntEnum):
    """Why a row is in the matrix. Only an example can be in a fold."""

    EXAMPLE = 0
    UNLABELLED = 1  # A fit learns from it only if the fit is given pseudo-labels.
    KEYWORD = 2  # A keyword as a tiny document of its label. Every fit learns from it.
    NAME = 3  # A rare label's name as a tiny document. Only fits with a name prior learn from it.


class PseudoLabels(NamedTuple):
    """The labels that a model gave to the unlabelled rows, for another fit to learn from."""

    members: list[np.ndarray]  # For each output, the rows that it says yes to.
    weights: np.ndarray  # How much each unlabelled row counts, in order.

    def of_outputs(self, outputs: Iterable[int]) -> "PseudoLabels":
        """Return the part that concerns some of the outputs."""
        return PseudoLabels([self.members[output] for output in outputs], self.weights)


class Job(NamedTuple):
    """One fit of every output."""

    settings: Hyperparameters
    left_out: tuple[int, ...]  # The folds to score, and not to learn from.
    tol: float = LOOSE_TOLERANCE
    pseudo_labels: PseudoLabels | None = None
    allowed: np.ndarray | None = None  # Which columns may have a weight; by default all.
    keep_weights: bool = False
    scores_unlabelled: bool = False  # Whether to score the unlabelled rows too.
    hidden: tuple[int, ...] = ()  # Further rows not to learn from. They are not scored.


class Batch(NamedTuple):
    """A job for some of the outputs, which one thread or one worker of a cluster runs."""

    job: Job
    blocks: tuple[Block, ...]
    outputs: Sequence[int]
    starts: Sequence[Any] | None = None  # For each of those outputs, a warm start.

    def of_outputs(self, outputs: Sequence[int]) -> "Batch":
        """Return the part of a batch of all outputs that concerns some of them."""
        pseudo_labels = self.job.pseudo_labels and self.job.pseudo_labels.of_outputs(outputs)
        starts = self.starts and [self.starts[output] for output in outputs]
        return Batch(self.job._replace(pseudo_labels=pseudo_labels), self.blocks, outputs, starts)


@dataclass(frozen=True)
class Rows:
    """The role, the fold and the weight of each row of the matrix."""

    roles: np.ndarray
    fold_of: np.ndarray
    weights: np.ndarray

    @property
    def is_hint(self) -> np.ndarray:
        """Whether each row is a keyword or a name, and not a real text."""
        return np.isin(self.roles, (Role.KEYWORD, Role.NAME))

    def in_folds(self, folds: Sequence[int]) -> np.ndarray:
        """Return whether each row is in one of the folds."""
        return np.isin(self.fold_of, folds, kind="sort")  # For so few folds, sorting is quickest.

    def scored_by(self, job: Job) -> np.ndarray:
        """Return the rows whose scores a job gives, in order."""
        unlabelled = (self.roles == Role.UNLABELLED) & job.scores_unlabelled
        return np.flatnonzero(self.in_folds(job.left_out) | unlabelled)

    def learnt_by(self, job: Job) -> np.ndarray:
        """Return whether a job learns from each row."""
        learnt = ~self.in_folds(job.left_out)
        learnt[list(job.hidden)] = False
        if not job.pseudo_labels:
            learnt &= self.roles != Role.UNLABELLED
        if not job.settings.name_prior:
            learnt &= self.roles != Role.NAME
        return learnt


@dataclass(frozen=True)
class Problem:
    """One feature matrix with its targets. It is sent once to each worker of a cluster."""

    design: Design
    rows: Rows
    members: list[np.ndarray]  # For each output, the rows whose answer is yes.
    hinted: list[Hinted]  # For each output, the columns of its name and its keywords.
    positive_only: np.ndarray  # The rows that say nothing against the labels that they lack.
    _counts: dict[bytes, ColumnCounts] = field(default_factory=dict)
    _last_prior: list[tuple[object, Prior]] = field(default_factory=list)

    def count(self, rows: np.ndarray, keep: bool = False) -> ColumnCounts:
        """Count the columns of some rows. With ``keep``, remember the result for later calls."""
        key = rows.tobytes()
        counts = self._counts.get(key) or self._count(rows)
        return self._counts.setdefault(key, counts) if keep else counts

    def _count(self, rows: np.ndarray) -> ColumnCounts:
        return count_columns(self.design.rows, rows, self.design.n_features)

    def set_up(self, batch: Batch) -> tuple[list[np.ndarray], np.ndarray, Prior]:
        """Return the positive rows of each output of a batch, every row's weight, and the prior."""
        job, learnt = batch.job, self.rows.learnt_by(batch.job)
        weights = self.rows.weights * learnt
        positives = [self.members[k][learnt[self.members[k]]] for k in batch.outputs]
        if job.pseudo_labels:
            weights[self.rows.roles == Role.UNLABELLED] = job.pseudo_labels.weights
            positives = list(map(np.append, positives, job.pseudo_labels.members))
        # The batches of a job follow each other and share a prior, so the last one is remembered.
        key = job.settings, batch.blocks, job.left_out, job.hidden, bool(job.pseudo_labels)
        prior = next((prior for known, prior in self._last_prior[:] if known == key), None)
        if prior is None:
            prior = Prior(batch.blocks, self.count(np.flatnonzero(learnt), keep=True), job.settings)
            self._last_prior[:] = [(key, prior)]
        return positives, weights, prior
