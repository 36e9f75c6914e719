"""The decision rule: which of its likely labels a text is given. Every answer passes through it."""

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from textfst.errors import InputError
from textfst.model.answers import Answers, Reason
from textfst.model.linear import Candidates, Model
from textfst.model.tree import Tree
from textfst.tasks import Task

_SHARES = ("threshold", "min_confidence", "abstain", "parent_confidence")


@dataclass(frozen=True)
class Rule:
    """Departures from a model's tuned thresholds, as in ``TextClassifier.predict``."""

    threshold: float | None = None
    min_confidence: float | None = None
    abstain: float | None = None
    # An unsure text gets the nearest ancestor of its likeliest label that has this probability.
    parent_confidence: float | None = None
    tree: Tree | None = None
    # What ``certify`` proved. Such a rule also labels no text in which the model knows no word.
    guarantee: dict[str, Any] | None = None

    def __post_init__(self) -> None:
        for name in _SHARES:
            value = getattr(self, name)
            if value is not None and not (
                isinstance(value, numbers.Real) and 0 <= float(value) <= 1
            ):
                raise InputError(f"{name} must be a probability from 0 to 1, not {value!r}.")

    def overridden(
        self,
        threshold: float | None = None,
        min_confidence: float | None = None,
        abstain: float | None = None,
    ) -> Self:
        """Return this rule under a caller's options.

        Either cut-off replaces both of this rule's, and abstaining is added to it. A guarantee was
        proved for the rule as it stood, so it ends with any change.
        """
        rule = self if abstain is None else replace(self, abstain=abstain)
        rule = replace(rule, guarantee=None) if abstain else rule
        if threshold is None and min_confidence is None:
            return rule
        return replace(rule, threshold=threshold, min_confidence=min_confidence, guarantee=None)

    def with_cut_off(self, task: Task, cut_off: float) -> Self:
        """Return this rule with the cut-off that trades coverage for precision in a task."""
        option: dict[str, Any] = {task.cut_off: cut_off}
        return replace(self, **option)

    def relabelled(self, renames: Mapping[str, str], labels: Sequence[str]) -> Self:
        """Return the same rule for renamed labels. ``labels`` are all the new names."""
        return replace(self, tree=self.tree.relabelled(renames, labels)) if self.tree else self

    def describe_guarantee(self) -> str:
        """Return the guarantee as the end of a sentence that begins "The model is"."""
        assert self.guarantee is not None
        return (
            f"certified to answer about {self.guarantee['coverage']:.0%} of texts, "
            f"at least {100 * self.guarantee['precision']:g}% of them rightly"
        )

    def to_json(self) -> dict[str, Any]:
        """Return the rule as a model file and ``rule_`` hold it."""
        shares = {name: getattr(self, name) for name in _SHARES}
        return {**shares, "tree": self.tree and self.tree.children(), "guarantee": self.guarantee}

    @classmethod
    def from_json(cls, saved: dict[str, Any], labels: Sequence[Any]) -> Self:
        """Rebuild a rule. An unknown key raises TypeError, since it could not be obeyed."""
        tree, guarantee = saved["tree"], saved["guarantee"]
        if guarantee is not None and not all(
            0 <= guarantee[k] <= 1 for k in ("precision", "coverage")
        ):
            raise ValueError("the guarantee is malformed")
        return cls(**{**saved, "tree": None if tree is None else Tree.of(tree, labels)})

    def apply(self, model: Model, candidates: Candidates) -> Answers:
        """Decide which labels each text of a batch is given, or why it gets none."""
        columns, probabilities, scores, blank = candidates
        chosen = self.decide(model, probabilities, columns)
        unsure = self.threshold is not None or self.min_confidence is not None
        reasons = np.where(chosen.any(axis=1), 0, Reason.UNSURE if unsure else Reason.NONE_LIKELY)
        if self.abstain is not None:
            best = model.task.best_scores(scores)
            reasons[model.is_unfamiliar(best, self.abstain)] = Reason.UNFAMILIAR
        turns_away = bool(self.abstain or self.guarantee)
        reasons[blank & ((reasons > 0) | turns_away)] = Reason.NO_KNOWN_WORD
        if turns_away:
            chosen[reasons > 0] = False
        forced = None
        if not model.task.exclusive and self.threshold is None:
            reached = probabilities >= _tuned_thresholds(model, columns)
            forced = (reasons == 0) & ~blank & ~reached.any(axis=1)
        if columns is None:
            columns = np.broadcast_to(np.arange(chosen.shape[1]), chosen.shape)
        answers = Answers(columns, probabilities, chosen, reasons, blank, scores, forced=forced)
        return answers._replace(parents=self._parents(answers)) if self.tree else answers

    def decide(
        self, model: Model, probabilities: np.ndarray, columns: np.ndarray | None = None
    ) -> np.ndarray:
        """Apply the part of the rule that needs only the probabilities.

        They are of every label, or of each text's ``columns``.
        """
        chosen = model.task.decide(probabilities, _tuned_thresholds(model, columns), self.threshold)
        if self.min_confidence is not None:
            chosen[(probabilities * chosen).max(axis=1) < self.min_confidence] = False
        return chosen

    def _parents(self, answers: Answers) -> np.ndarray:
        parents = np.full(len(answers.reasons), None)
        rows = np.flatnonzero(answers.reasons == Reason.UNSURE)
        if self.tree and self.parent_confidence is not None and len(rows):
            lines, totals = self.tree.climb(answers.columns[rows], answers.probabilities[rows])
            sure = totals >= self.parent_confidence
            nearest = lines[np.arange(len(rows)), sure.argmax(axis=1)]
            parents[rows] = np.where(
                sure.any(axis=1), np.array(self.tree.names, object)[nearest], None
            )
        return parents


def _tuned_thresholds(model: Model, columns: np.ndarray | None) -> np.ndarray:
    return model.label_thresholds if columns is None else model.label_thresholds[columns]


OWN_RULE = Rule()
"""No departure: the model's tuned thresholds decide alone."""
