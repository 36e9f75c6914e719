"""What a model says of a batch of texts."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from textfst.model.shortlist import best_of


class Answers(NamedTuple):
    """Arrays of shape (texts, listed). Every label is listed in order, or each text's shortlist."""

    columns: np.ndarray  # Places in ``classes_``.
    probabilities: np.ndarray
    chosen: np.ndarray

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
        np.put_along_axis(into, self.columns, values, axis=1)
        return into

    def decisions(self, n_labels: int) -> Any:
        """The decisions as a sparse array."""
        from scipy import sparse

        rows, places = np.nonzero(self.chosen)
        cells = np.ones(len(rows), bool), (rows, self.columns[rows, places])
        return sparse.csr_array(cells, shape=(len(self.chosen), n_labels))


def with_rows(batches: Iterable[Answers]) -> Iterator[tuple[slice, Answers]]:
    """Each batch, with the place of its texts among all."""
    done = 0
    for answers in batches:
        yield slice(done, done + len(answers.chosen)), answers
        done += len(answers.chosen)
