"""What a model says of a batch of texts."""

from collections.abc import Iterable, Iterator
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
"""As users read them."""


class Answers(NamedTuple):
    """The first three are of shape (texts, listed): every label in order, or a text's shortlist."""

    columns: np.ndarray  # Places in ``classes_``.
    probabilities: np.ndarray
    chosen: np.ndarray
    reasons: np.ndarray  # (texts,): a ``Reason``, or 0 for a text that has a label
    blank: np.ndarray  # (texts,): the model knows no word of it
    parents: np.ndarray | None = None  # (texts,), under a rule with a tree: a name, or None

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

    def given(self, names: np.ndarray | None = None) -> list[list[Any]]:
        """Each text's labels, likeliest first: their columns, or those entries of ``names``."""
        rows, places = np.divmod(np.flatnonzero(self.chosen), self.chosen.shape[1])
        columns = self.columns[rows, places][np.lexsort((-self.probabilities[rows, places], rows))]
        flat = (columns if names is None else names[columns]).tolist()
        ends = np.cumsum(np.bincount(rows, minlength=len(self.chosen))).tolist()
        return [flat[start:stop] for start, stop in pairwise([0, *ends])]

    def spread(self, values: np.ndarray, into: np.ndarray) -> np.ndarray:
        """Write one of these arrays into one that has a column for every label, and return that."""
        # Backwards, since of merged labels in a shortlist the first holds their total.
        np.put_along_axis(into, self.columns[:, ::-1], values[:, ::-1], axis=1)
        return into

    def decisions(self, n_labels: int) -> Any:
        """As a sparse array."""
        return self._sparse(self.chosen, n_labels)

    def likelihoods(self, n_labels: int) -> Any:
        """The probabilities, as a sparse array."""
        return self._sparse(self.probabilities, n_labels)

    def _sparse(self, values: np.ndarray, n_labels: int) -> Any:
        from scipy import sparse

        rows, places = np.nonzero(values)
        cells = values[rows, places], (rows, self.columns[rows, places])
        return sparse.csr_array(cells, shape=(len(values), n_labels))


def with_rows(batches: Iterable[Answers]) -> Iterator[tuple[slice, Answers]]:
    """Each batch, with the place of its texts among all."""
    done = 0
    for answers in batches:
        yield slice(done, done + len(answers.chosen)), answers
        done += len(answers.chosen)
