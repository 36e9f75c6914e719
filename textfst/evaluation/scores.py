"""Scoring a trained model on labelled documents."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from textfst.classifier import TextClassifier
from textfst.inputs.documents import Documents, as_documents
from textfst.inputs.texts import joined_texts
from textfst.metrics.bootstrap import score_intervals
from textfst.metrics.f1 import score_indicators
from textfst.metrics.ranking import RANKS, score_rankings
from textfst.model.answers import with_rows
from textfst.model.rule import Rule
from textfst.runtime.progress import Progress, silent
from textfst.training.validation.near_duplicates import first_with_same, group_near_duplicates

CONFUSIONS_IN_JSON = 20  # The commonest; with many labels the full list would swamp the output.


class Confusion(NamedTuple):
    """How many documents of one label were given another."""

    actual: str
    predicted: str
    documents: int


@dataclass(frozen=True, repr=False, eq=False)
class Evaluation:
    """A model's decisions on labelled documents, and the scores that follow from them.

    Attributes
    ----------
    model : TextClassifier
    texts : sequence of str
    labels : list of str
        The name of each column: the model's labels in its order, then those it never saw.
    truth, decisions : bool sparse array of shape (documents, labels)
    seed : int
        Seeds the bootstrap.
    groups : ndarray or None
        A number for each document. The bootstrap draws those with the same number together.
    best : ndarray or None
        The columns of each document's five likeliest labels, best first.
    """

    model: TextClassifier
    texts: Sequence[str]
    labels: list[str]
    truth: sparse.csr_array
    decisions: sparse.csr_array
    seed: int = 0
    groups: np.ndarray | None = None
    best: np.ndarray | None = None

    @property
    def multilabel(self) -> bool:
        """Whether the model or the data allows a document other than exactly one label."""
        return bool(self.model.multilabel_ or (np.diff(self.truth.indptr) != 1).any())

    @property
    def unseen_labels(self) -> list[str]:
        """Labels in the data that the model was not trained on. They count as missed."""
        return self.labels[len(self.model.classes_) :]

    @cached_property
    def scores(self) -> dict[str, Any]:
        """Micro, macro and per-label precision, recall and F1."""
        return score_indicators(self.truth, self.decisions, self.labels)

    @cached_property
    def ranking(self) -> dict[str, dict[str, float]] | None:
        """Precision@k and nDCG@k, as ``["precision" or "ndcg"]["1", "3" or "5"]``."""
        return None if self.best is None else score_rankings(self.truth, self.best)

    @property
    def accuracy(self) -> float:
        """The share of documents whose labels are exactly right."""
        return 1 - len(self.mistakes) / len(self.texts)

    @cached_property
    def mistakes(self) -> NDArray[np.intp]:
        """The positions of the documents with a wrong or a missing label."""
        return np.flatnonzero((self.truth != self.decisions).sum(axis=1))

    @cached_property
    def confusions(self) -> list[Confusion]:
        """Labels that were missed, paired with those given in their place; commonest first."""
        missed, added = self.truth > self.decisions, self.decisions > self.truth
        pairs = (missed.T.astype(np.int64) @ added.astype(np.int64)).tocoo()
        confusions = (
            Confusion(self.labels[actual], self.labels[predicted], int(documents))
            for actual, predicted, documents in zip(pairs.row, pairs.col, pairs.data, strict=True)
        )
        return sorted(confusions, key=lambda confusion: (-confusion.documents, confusion))

    @cached_property
    def intervals(self) -> dict[str, dict[str, list[float]]]:
        """95% bootstrap intervals, as ``[average][measure] = [low, high]``."""
        return score_intervals((self.truth, self.decisions), self.scores, self.seed, self.groups)

    def to_json(self) -> dict[str, Any]:
        """The figures that ``textfst evaluate --json`` prints."""
        figures = {**self.scores, "intervals": self.intervals, "unseen_labels": self.unseen_labels}
        figures["ranking"] = self.ranking
        if not self.multilabel:
            figures["accuracy"] = self.accuracy
            figures["confusions"] = [c._asdict() for c in self.confusions[:CONFUSIONS_IN_JSON]]
        return figures

    def __repr__(self) -> str:
        return (
            f"<Evaluation of {len(self.texts):,} documents: micro-F1 "
            f"{self.scores['micro']['f1']:.3f}, macro-F1 {self.scores['macro']['f1']:.3f}>"
        )


def evaluate(
    model: TextClassifier,
    texts: Iterable[str],
    labels: Iterable[Any],
    *,
    threshold: float | None = None,
    groups: Iterable[Any] | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Evaluation:
    """Score a trained model.

    Parameters
    ----------
    model : TextClassifier
    texts : list, array or column of str
    labels : list, array or column
        A label, or a list of labels, for each text.
    threshold : float, optional
        Replaces the model's own decision rule, as in ``TextClassifier.predict``.
    groups : list, array or column, optional
        Documents of one group are not independent, which widens the intervals.
    seed : int
        Seeds the bootstrap intervals.
    progress : callable, optional
        Called with a stage's name, its steps done and its total steps.

    Returns
    -------
    Evaluation
    """
    documents = as_documents(texts, labels, groups=groups)
    names, truth = documents.labels.aligned_with(model.classes_)
    decided, best = [], []
    for rows, answers in with_rows(model._answers(documents.texts, Rule(threshold))):
        decided.append(answers.decisions(len(names)))
        best.append(answers.best(max(RANKS))[0].copy())
        progress("Scoring", rows.stop, len(documents))
    decisions = sparse.vstack(decided, format="csr")
    together = None if documents.groups is None else first_with_same(documents.groups)
    return Evaluation(
        model, documents.texts, names, truth, decisions, seed, together, np.vstack(best)
    )


def evaluate_held_out(model: TextClassifier, training: Documents) -> Evaluation:
    """The evaluation behind the estimate of a model that was just fitted, and has one."""
    assert model.held_out_ is not None
    part, seed = training.take(model.held_out_.rows), model.random_state or 0
    evaluation = evaluate(model.held_out_.model, part.texts, part.labels.entries(), seed=seed)
    return replace(evaluation, groups=model._held_out_groups)


def count_repeats(training: Documents, test: Documents, n_jobs: int | None) -> int:
    """How many test documents repeat a training document, exactly or nearly."""
    _, test_labels = test.labels.aligned_with(training.labels.classes)
    label_matrix = sparse.vstack(
        [training.labels.matrix, test_labels[:, : len(training.labels.classes)]]
    )
    groups = group_near_duplicates(
        joined_texts(training.texts, test.texts), label_matrix.tocsr(), n_jobs
    )
    return int(np.count_nonzero(groups[len(training) :] < len(training)))
