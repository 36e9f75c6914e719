"""Fitting every label under one choice of settings, with some folds left out."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from textfst.features.ngrams.vocabulary import Vocabulary
from textfst.glm.objective import Design
from textfst.inputs.labels import Labels
from textfst.runtime.parallel import Workers
from textfst.runtime.progress import Progress, silent
from textfst.training.assembly import stack_weights
from textfst.training.auto.label_fits import Guesses, Problem, Task, WarmStart, fit_labels
from textfst.training.decisions.out_of_fold import BestScoresCollector, OutOfFoldScores
from textfst.training.settings import Hyperparameters
from textfst.training.validation.folds import NAME, NEVER_HELD_OUT, UNLABELLED

# Larger tasks spend less on dispatch; smaller ones share the work more evenly among threads.
_ENTRIES_PER_TASK = 20_000_000
_MOST_LABELS_PER_TASK = 8
_FEWEST_TASKS = 6
# The search returns to earlier matrices. Keeping more saves counting again, and costs memory.
_MATRICES_KEPT = 3


@dataclass(frozen=True)
class Fit:
    """All labels, fitted without some folds."""

    left_out: tuple[int, ...]
    out_of_fold: OutOfFoldScores  # Of the documents left out.
    n_weights: int
    starts: list[WarmStart]
    weights: Any  # (fitted labels, features), sparse; may be empty unless asked for
    intercepts: np.ndarray


class FoldFitter:
    """Labelled documents in folds, and their feature matrices, built when first needed."""

    def __init__(
        self,
        count: Callable[[Vocabulary, float], Any],
        vocabulary: Vocabulary,
        labels: Labels,
        fold_of: np.ndarray,
        names: list[np.ndarray],
        keywords: list[np.ndarray],
        name_weight: float,
        n_jobs: int | None,
    ) -> None:
        self.vocabulary, self.labels, self.fold_of = vocabulary, labels, fold_of
        self._names, self._keywords = names, keywords
        self.has_names = any(map(len, names))
        self._count, self._n_jobs = count, n_jobs
        self._targets = labels.targets
        self._row_weights = np.where(fold_of == UNLABELLED, 0.0, 1.0)
        self._row_weights[fold_of == NAME] = name_weight
        self._row_weights *= 1 if labels.weights is None else labels.weights
        hinting = (fold_of < NEVER_HELD_OUT) & (np.diff(labels.matrix.indptr) > 0)
        self._hints = np.flatnonzero(hinting & labels.multilabel)
        by_label = self._targets.tocsc()
        self._members = np.split(by_label.indices.astype(np.int64), by_label.indptr[1:-1])
        self._most_labels = int(np.diff(self._targets.indptr).max())
        self._workers: dict[tuple[str, float], Workers[Problem]] = {}

    @property
    def shortlist(self) -> int:
        """How many of a text's labels get a probability; 0 for all."""
        return 0

    def problem(self, choice: Hyperparameters) -> Problem:
        return self._workers_for(choice).shared

    def work_per_fit(self, choice: Hyperparameters) -> int:
        """Entries of the matrix times labels."""
        return (self.problem(choice).design.matrix.nnz + 1) * len(self._members)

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
        """One fit for each tuple of folds, each begun from the earlier fit given for it."""
        workers = self._workers_for(choice)
        design, n_labels = workers.shared.design, len(self._members)
        step = int(np.clip(_ENTRIES_PER_TASK // (design.matrix.nnz + 1), 1, _MOST_LABELS_PER_TASK))
        step = min(step, math.ceil(n_labels / _FEWEST_TASKS))
        runs = [range(at, min(at + step, n_labels)) for at in range(0, n_labels, step)]
        tasks = (
            Task(
                choice,
                folds,
                run,
                start.starts[run.start : run.stop] if start else None,
                allowed,
                tol,
                keep_weights,
                guesses and guesses.of_labels(run),
            )
            for folds, start in zip(left_out, starts, strict=True)
            for run in runs
        )
        results = workers.map(fit_labels, tasks)
        fits: list[Fit] = []
        for folds in left_out:
            rows, kept = np.flatnonzero(np.isin(self.fold_of, folds)), []
            out_of_fold = BestScoresCollector(
                self._targets[rows], self._most_labels, self._row_weights[rows]
            )
            for run in runs:
                progress(stage, len(fits) * n_labels + run.start, len(left_out) * n_labels)
                done = next(results)
                out_of_fold.add(run, np.column_stack([fit.scores for fit in done]))
                kept += [fit._replace(scores=np.empty(0)) for fit in done]
            weights = stack_weights(
                [fit.columns for fit in kept], [fit.weights for fit in kept], design.n_features
            )
            n_weights = sum(fit.n_weights for fit in kept)
            ends = [fit.start for fit in kept]
            intercepts = np.array([end.intercept for end in ends])
            fits.append(Fit(folds, out_of_fold.finish(), n_weights, ends, weights, intercepts))
        return fits

    def _workers_for(self, choice: Hyperparameters) -> Workers[Problem]:
        key = choice.features, choice.opening
        if key not in self._workers:
            if len(self._workers) == _MATRICES_KEPT:
                del self._workers[next(iter(self._workers))]
            vocabulary = self.vocabulary.up_to(choice.features)
            design = Design(self._count(vocabulary, choice.opening), distinct=True)
            problem = Problem(
                design,
                vocabulary.offsets,
                self._members,
                self._hints,
                self.fold_of,
                self._row_weights,
                self._names,
                self._keywords,
            )
            self._workers[key] = Workers(problem, self._n_jobs)
        self._workers[key] = self._workers.pop(key)  # Moves it last in the eviction order.
        return self._workers[key]
