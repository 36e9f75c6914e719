"""Which texts a filter keeps. It reads only their answers, and so works under any rule."""

from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Self

import numpy as np

from textfst.errors import InputError
from textfst.model.answers import REASONS, Answers, Reason
from textfst.model.predictor import Predictor

_NONE_OF_THESE = str(REASONS[Reason.NONE_OF_THESE])


@dataclass(frozen=True)
class Keep:
    """Keeps a text that is given any of some labels.

    Attributes
    ----------
    columns : tuple of int
        The labels' places in ``classes_``.
    parents : tuple of str
        Under a rule with a tree, a text that falls back to one of these is kept too.
    none : bool
        Whether a text is kept whose answer is "none of these".
    """

    columns: tuple[int, ...]
    parents: tuple[str, ...]
    none: bool

    @classmethod
    def of(cls, predictor: Predictor, wanted: Sequence[str]) -> Self:
        """Return the filter for the values of ``--keep``, or refuse one that no text could get."""
        labels, tree = list(predictor.labels.names), predictor.rule.tree
        parents = [name for name in tree.names if name] if tree else []
        known = [*labels, *parents, *[_NONE_OF_THESE] * predictor.hides_none]
        for name in wanted:
            if name not in known:
                near = ", ".join(map(repr, get_close_matches(name, known, 5, cutoff=0)))
                raise InputError(f"The model has no label {name!r} to keep. The nearest: {near}.")
        columns = tuple(column for column, name in enumerate(labels) if name in wanted)
        return cls(columns, tuple(filter(wanted.__contains__, parents)), _NONE_OF_THESE in wanted)

    def places(self, answers: Answers) -> list[int]:
        """Return where the kept texts stand in a batch."""
        kept = (answers.chosen & np.isin(answers.columns, self.columns)).any(axis=1)
        if self.none:
            kept |= answers.reasons == Reason.NONE_OF_THESE
        for parent in self.parents if answers.parents is not None else ():
            kept |= answers.parents == parent
        return list(np.flatnonzero(kept).tolist())
