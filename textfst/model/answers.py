"""What a model says of a batch of texts."""

from enum import IntEnum
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from textfst.model.shortlist import best_of
from textfst.tasks.base import row_maxima


class Reason(IntEnum):
    """Why a text has no label."""

    UNSURE = 1
    UNFAMILIAR = 2
    NO_KNOWN_WORD = 3
    NONE_LIKELY = 4
    NONE_OF_THESE = 5


REASONS = (None, "unsure", "unfamiliar", "no known word", "no label is likely", "none of these")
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
    none : ndarray of shape (texts,), optional
        The probability of "none of these", where the model has learnt that and it is not listed.
    numbers : dict of ndarray, optional
        What the task gives beside labels, such as each text's ``value`` on a scale.
    rows : slice
        Where the batch stands among all the texts that were asked about.
    explanations : list of dict, optional
        For each text and each label of ``explained``, what its strongest words add. On a scale
        the keys are "up" and "down".
    forced : ndarray of shape (texts,), optional
        No label reached its threshold, and the text has the nearest because it must have one.
    """

    columns: np.ndarray
    probabilities: np.ndarray
    chosen: np.ndarray
    reasons: np.ndarray
    blank: np.ndarray
    scores: np.ndarray
    parents: np.ndarray | None = None
    none: np.ndarray | None = None
    numbers: dict[str, np.ndarray] | None = None
    rows: slice = slice(None)
    explanations: list[dict[str, dict[str, float]]] | None = None
    forced: np.ndarray | None = None

    @property
    def confidence(self) -> np.ndarray:
        """The probability of the answer or, for a text with none, of the likeliest label."""
        best = row_maxima(self.probabilities * (self.chosen | (self.reasons > 0)[:, None]))
        if self.none is None:
            return best
        return np.where(self.reasons == Reason.NONE_OF_THESE, self.none, best)

    def without_none(self, column: int) -> "Answers":
        """Return these answers with "none of these", in ``column``, as a reason and not a label."""
        columns, is_none = self.columns, self.columns == column
        if self._lists_every_label:
            kept: Any = np.s_[:, :-1]
        else:  # A shortlist keeps its length. At its end another label stands again, with a 0.
            kept = np.arange(len(columns))[:, None], np.argsort(is_none, kind="stable")
            columns = np.where(is_none, columns[kept][:, :1], columns)
        was_given = (self.chosen & is_none).any(axis=1)
        reason = np.where(self.blank, Reason.NO_KNOWN_WORD, Reason.NONE_OF_THESE)
        return self._replace(
            columns=columns[kept],
            probabilities=(self.probabilities * ~is_none)[kept],
            chosen=(self.chosen & ~is_none)[kept],
            reasons=np.where(was_given, reason, self.reasons),
            none=(self.probabilities * is_none).sum(axis=1),
        )

    def only(self, places: list[int]) -> "Answers":
        """Return the answers of the texts at these places in the batch."""
        kept: dict[str, Any] = {}
        for name, each in self._asdict().items():
            if isinstance(each, np.ndarray):
                is_one_row = name == "columns" and self._lists_every_label
                kept[name] = each[: len(places)] if is_one_row else each[places]
            elif isinstance(each, list):
                kept[name] = [each[place] for place in places]
            elif isinstance(each, dict):
                kept[name] = {key: own[places] for key, own in each.items()}
        return self._replace(**kept)

    def numbers_of(self, row: int) -> dict[str, Any]:
        """Return one text's ``numbers`` as plain values."""
        return {name: own[row].tolist() for name, own in (self.numbers or {}).items()}

    def remarks(self) -> dict[int, dict[str, str]]:
        """For the rows that have any: the ``reason``, the ``parent`` and a ``warning``."""
        forced = [] if self.forced is None else np.flatnonzero(self.forced).tolist()
        found = {row: {"warning": str(REASONS[Reason.NONE_LIKELY])} for row in forced}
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
        if np.diff(rows).all():  # No text has two labels, so there is nothing to sort.
            return self.columns[rows, places]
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
        if self._lists_every_label:
            into[:] = values
        else:  # A label can stand twice in a shortlist, and the repeat's 0 must not be written.
            rows, places = np.nonzero(values)
            into[rows, self.columns[rows, places]] = values[rows, places]
        return into

    def decisions(self, n_labels: int) -> Any:
        """Which labels each text is given, as a sparse array with a column for every label."""
        return self._sparse(self.chosen, n_labels)

    def likelihoods(self, n_labels: int) -> Any:
        """The probabilities, as a sparse array with a column for every label."""
        return self._sparse(self.probabilities, n_labels)

    @property
    def _lists_every_label(self) -> bool:
        """Without a shortlist, ``columns`` is one row that numpy broadcasts to all texts."""
        return not self.columns.strides[0]

    def _sparse(self, values: np.ndarray, n_labels: int) -> Any:
        from scipy import sparse

        rows, places = np.nonzero(values)
        cells = values[rows, places], (rows, self.columns[rows, places])
        return sparse.csr_array(cells, shape=(len(values), n_labels))
