"""Documents' labels as a sparse matrix."""

from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np
from scipy import sparse

from textfst.errors import InputError, warn
from textfst.inputs.label_values import NONE_OF_THESE, has_none_label, match_labels, with_none_label
from textfst.messages import quoted
from textfst.tasks import Multiclass, Ordinal, Task

_NAMED_IN_NOTICE = 5  # Enough to recognise the problem, and still one line.


@dataclass(frozen=True)
class Labels:
    """The labels of some examples, and the task that their shape asks for."""

    classes: np.ndarray
    matrix: Any  # (documents, labels): sparse, True where the document has the label
    task: Task
    indicator: bool = False  # They came as a 0/1 matrix, so predictions go back as one.
    weights: np.ndarray | None = None  # (documents,): how much each counts, if not all alike

    def __post_init__(self) -> None:
        # Merging or adding labels, or taking some rows, can change which variant of a task fits.
        object.__setattr__(self, "task", self.task.suited_to(self.matrix))

    @property
    def form(self) -> str:
        """How the labels were given, and so how ``predict`` gives them back."""
        return "matrix" if self.indicator else "labels" if self.task.exclusive else "lists"

    @property
    def places(self) -> np.ndarray:
        """Each example's place on the scale, where the labels are ordered."""
        assert isinstance(self.task, Ordinal)
        return np.asarray(np.array(self.task.values)[self.matrix.indices])

    @property
    def counts(self) -> np.ndarray:
        """How many examples each label has."""
        return np.bincount(self.matrix.indices, minlength=len(self.classes))

    @property
    def targets(self) -> Any:
        """The matrix with a column for each output of the model."""
        return self.task.targets(self.matrix)

    def entries(self) -> list[Any]:
        """A label, or a list of labels, for each text."""
        labels = self.classes[self.matrix.indices].astype(object)
        return list(self.task.entries(labels, np.diff(self.matrix.indptr)))

    def learning_none(self) -> "Labels":
        """Where no example has several labels, give those that have none "none of these".

        Otherwise, or if the labels came as a 0/1 matrix, they are returned as they are.
        """
        sizes = np.diff(self.matrix.indptr)
        if self.indicator or sizes.all() or sizes.max() != 1:
            return self
        if NONE_OF_THESE in self.classes.tolist():
            raise InputError(f"Some examples have no label, so none may be named {NONE_OF_THESE}.")
        classes, matrix = with_none_label(self.classes), _with_none_column(self.matrix)
        return replace(self, classes=classes, matrix=matrix, task=Multiclass())

    def aligned_with(self, classes: np.ndarray) -> tuple[list[str], Any]:
        """Return the names of ``classes`` and then of the other labels in use, and their matrix.

        If ``classes`` ends in "none of these", a text has that label unless it has one of theirs.
        """
        if has_none_label(classes):
            count, (names, matrix) = len(classes) - 1, self.aligned_with(classes[:-1])
            if others := names[count:]:
                lacking = quoted(others, _NAMED_IN_NOTICE)
                warn(f'Labels that the model lacks count as "none of these": {lacking}.')
            return [*names[:count], str(NONE_OF_THESE)], _with_none_column(matrix[:, :count])
        names, places = [str(label) for label in classes], self._places_among(classes)
        unseen = [k for k in np.flatnonzero(self.counts).tolist() if places[k] is None]
        for k in sorted(unseen, key=lambda k: str(self.classes[k])):
            places[k] = len(names)
            names.append(str(self.classes[k]))
        columns = np.array([place or 0 for place in places], np.int64)
        parts = self.matrix.data, columns[self.matrix.indices], self.matrix.indptr
        matrix = sparse.csr_array(parts, shape=(self.matrix.shape[0], len(names)), copy=True)
        matrix.sum_duplicates()
        return names, matrix

    def take(self, rows: np.ndarray) -> "Labels":
        """Return the labels of some of the examples."""
        weights = None if self.weights is None else self.weights[rows]
        return replace(self, matrix=self.matrix[rows], weights=weights)

    def _places_among(self, classes: np.ndarray) -> list[int | None]:
        own, known = self.classes.tolist(), classes.tolist()
        places = match_labels(own, known)
        if self.indicator and None in places and list(range(len(own))) in (own, known):
            # One side's columns have no names, so only their order can pair them.
            if len(own) == len(known):
                return list(range(len(own)))
            if own == list(range(len(own))):
                raise InputError(
                    f"The 0/1 matrix has {len(own):,} columns, and the model {len(known):,} "
                    "labels. Give a column for each of classes_, or name the columns."
                )
        if own and set(places) == {None} and isinstance(own[0], str) != isinstance(known[0], str):
            raise InputError(
                f"These labels, such as {own[0]!r}, are of another kind than the model's, such "
                f"as {known[0]!r}. Give them as they were given for training."
            )
        return places


def check_labels(labels: Labels, named: bool = False) -> None:
    """Refuse labels that nothing can be learnt from, and warn of those that teach little."""
    names, counts = [str(label) for label in labels.classes], labels.counts
    everywhere = counts == labels.matrix.shape[0]
    if not counts.any():
        raise InputError("No document has a label. Give examples of two or more labels.")
    if everywhere[counts > 0].all():
        raise InputError(
            f"Every document has the same label, {_some(names, everywhere)}, so there is only one "
            "label to learn. Give examples of two or more."
        )
    for flagged, remark in (
        ((counts == 1) & (not named), "Only one example, too few to learn well from"),
        (everywhere, "On every document, and so always predicted"),
    ):
        if flagged.any():
            warn(f"{remark}: {_some(names, flagged)}.")


def _with_none_column(matrix: Any) -> Any:
    unlabelled = sparse.csr_array(np.diff(matrix.indptr)[:, None] == 0)
    return sparse.hstack([matrix, unlabelled], format="csr")


def _some(names: list[str], flagged: np.ndarray) -> str:
    return quoted([*compress(names, flagged)], _NAMED_IN_NOTICE)
