"""What a model says of a batch of texts."""

from enum import IntEnum
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from textfst.model.shortlist import best_of


class Reason(IntEnum):
    """Why a text has no label."""

    UNSURE = 1
    UNFAMILIAR = 2
    NO_KNOWN_WORD = 3
    NONE_LIKELY = 4


REASONS = (None, "unsure", "unfamiliar", "no known word", "no label is likely")
"""Each ``Reason`` as users read it."""


class Answers(NamedTuple):
    """The answers for one batch of texts. Every command, report and server reads these.

    Attributes
    ----------
    columns : ndarray of shape (texts, listed)
        Places in ``classes_``: every label in order, or each text's shortlist.
    probabilities, chosen : ndarray of shape (texts, listed)
        Each of those labels' probability, and whether the text is given it.
    reasons : ndarray of shape (texts,)
        A ``Reason``, or 0 for a text that has a label.
    blank : ndarray of shape (texts,)
        The model knows no word of the text.
    scores : ndarray
        The linear scores behind the probabilities.
    parents : ndarray of shape (texts,), optional
        Under a rule with a tree, the parent that each text falls back to, or None.
    rows : slice
        Where the batch stands among all the texts that were asked about.
    explanations : list of dict, optional
        For each text and each label of ``explained``, what its strongest words add.
    """

    columns: np.ndarray
    probabilities: np.ndarray
    chosen: np.ndarray
    reasons: np.ndarray
    blank: np.ndarray
    scores: np.ndarray
    parents: np.ndarray | None = None
    rows: slice = slice(None)
    explanations: list[dict[str, dict[str, float]]] | None = None

    @property
    def confidence(self) -> np.ndarray:
        """The probability of the likeliest label given or, where none is, of the likeliest."""
        return np.asarray((self.probabilities * (self.chosen | (self.reasons > 0)[:, None])).max(1))

    def remarks(self) -> dict[int, dict[str, str]]:
        """For the rows that have any: the ``reason``, the ``parent`` and a ``warning``."""
        found: dict[int, dict[str, str]] = {}
        rows = np.flatnonzero(self.reasons | self.blank)
        for row, code in zip(rows.tolist(), self.reasons[rows].tolist(), strict=True):
            remark = str(REASONS[code or Reason.NO_KNOWN_WORD])
            found[row] = {"reason" if code else "warning": remark}
            if self.parents is not None and self.parents[row]:
                found[row]["parent"] = self.parents[row]
        return found

    def best(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The columns and probabilities of each text's likeliest labels, best first."""
        places = best_of(self.probabilities, min(count, self.columns.shape[1]))
        rows = np.arange(len(places))[:, None]
        return self.columns[rows, places], self.probabilities[rows, places]

    def given_columns(self) -> np.ndarray:
        """The columns of all labels given, in one row: text by text, and likeliest first."""
        rows, places = np.divmod(np.flatnonzero(self.chosen), self.chosen.shape[1])
        return self.columns[rows, places][np.lexsort((-self.probabilities[rows, places], rows))]

    def given(self, names: np.ndarray | None = None) -> list[list[Any]]:
        """Each text's labels, likeliest first: their columns, or those entries of ``names``."""
        columns, ends = self.given_columns(), self.chosen.sum(axis=1).cumsum().tolist()
        flat = (columns if names is None else names[columns]).tolist()
        return [flat[start:stop] for start, stop in pairwise([0, *ends])]

    def explained(self) -> list[list[int]]:
        """The columns worth explaining for each text: those given, or else the likeliest."""
        likeliest = self.best(1)[0].tolist()
        return [given or best for given, best in zip(self.given(), likeliest, strict=True)]

    def spread(self, values: np.ndarray, into: np.ndarray) -> np.ndarray:
        """Write the probabilities or decisions into zeros that have a column for every label."""
        if self.columns.strides[0]:
            # Merged labels can stand twice in a shortlist, and the repeat's 0 must not be written.
            rows, places = np.nonzero(values)
            into[rows, self.columns[rows, places]] = values[rows, places]
        else:  # Every text has the same columns, so they are all the labels in order.
            into[:] = values
        return into

    def decisions(self, n_labels: int) -> Any:
        """Which labels each text is given, as a sparse array with a column for every label."""
        return self._sparse(self.chosen, n_labels)

    def likelihoods(self, n_labels: int) -> Any:
        """The probabilities, as a sparse array with a column for every label."""
        return self._sparse(self.probabilities, n_labels)

    def _sparse(self, values: np.ndarray, n_labels: int) -> Any:
        from scipy import sparse

        rows, places = np.nonzero(values)
        cells = values[rows, places], (rows, self.columns[rows, places])
        return sparse.csr_array(cells, shape=(len(values), n_labels))
