"""Which texts a filter keeps. It reads only their answers, and so works under any rule."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

import numpy as np

from textfst.errors import InputError, warn
from textfst.inputs.label_values import NONE_OF_THESE
from textfst.model.answers import REASONS, Answers, Reason
from textfst.model.predictor import Predictor
from textfst.model.targets import AnyPredictor

# Predictions spell this answer as a reason, and evaluations as a label.
_NONE_OF_THESE = {str(REASONS[Reason.NONE_OF_THESE]), NONE_OF_THESE}


@dataclass(frozen=True)
class Keep:
    """Keeps a text that is given any of some labels, or whose score reaches a least value.

    Attributes
    ----------
    columns : tuple of int
        The labels' places in ``classes_``.
    parents : tuple of str
        Under a rule with a tree, a text that falls back to one of these is kept too.
    none : bool
        Whether a text is kept whose answer is "none of these", or that is too unfamiliar for one.
    least : float or None
        For a model of scores, which gives no labels, the lowest ``value`` that is kept.
    """

    columns: tuple[int, ...] = ()
    parents: tuple[str, ...] = ()
    none: bool = False
    least: float | None = None

    @classmethod
    def of(cls, predictor: AnyPredictor, wanted: Sequence[str]) -> Self:
        """Return the filter for the values of ``--keep``, or refuse one that no text could get."""
        if not isinstance(predictor, Predictor):
            raise InputError(
                "--keep filters by one target, and the model has several: filter the output by a "
                "target's column, or train a model of that column with --label."
            )
        if not predictor.task.gives_labels:
            return cls(least=_least_value(wanted))
        labels, tree = predictor.labels, predictor.rule.tree
        parents = tuple(name for name in wanted if tree and name in tree.names)
        none = _NONE_OF_THESE.intersection(wanted if predictor.hides_none else ())
        others = {*parents, *none}.difference(labels.names)
        columns = tuple(labels.column_of(name) for name in wanted if name not in others)
        if predictor.task.ordered and len(columns) == 1 and 0 < columns[0] < len(labels) - 1:
            warn(f"--keep {wanted[0]} keeps that label alone. Repeat --keep for those above it.")
        if not predictor.task.exclusive and predictor.rule.min_confidence and columns:
            warn(
                "--min-confidence tests a text's likeliest label, which may not be the one kept. "
                "--threshold tests each label."
            )
        return cls(columns, parents, bool(none))

    def places(self, answers: Answers) -> list[int]:
        """Return where the kept texts stand in a batch."""
        if self.least is not None and answers.numbers:
            return list(np.flatnonzero(answers.numbers["value"] >= self.least).tolist())
        kept = (answers.chosen & np.isin(answers.columns, self.columns)).any(axis=1)
        if self.none:
            kept |= np.isin(answers.reasons, [Reason.NONE_OF_THESE, Reason.UNFAMILIAR])
        for parent in self.parents if answers.parents is not None else ():
            kept |= answers.parents == parent
        return list(np.flatnonzero(kept).tolist())


def _least_value(wanted: Sequence[str]) -> float:
    with suppress(ValueError):
        [least] = map(float, wanted)
        if math.isfinite(least):
            return least
    raise InputError(
        "This model gives scores, so --keep takes one number: the least value to keep, such as 2.5."
    )
