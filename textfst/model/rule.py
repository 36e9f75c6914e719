"""The decision rule: which of its likely labels a text is given. Every answer passes through it."""

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np

from textfst.errors import InputError
from textfst.model.answers import Answers, Reason
from textfst.model.linear import Candidates, Model
from textfst.model.tree import Tree
from textfst.tasks import Task

_SHARES = ("threshold", "min_confidence", "abstain", "parent_confidence")


class Sought(NamedTuple):
    """The label that a rule is to find: its name, and its place in ``classes_``."""

    name: str
    column: int


@dataclass(frozen=True)
class Rule:
    """Departures from a model's tuned thresholds, as in ``TextClassifier.predict``."""

    threshold: float | None = None
    min_confidence: float | None = None
    abstain: float | None = None
    # An unsure text gets the nearest ancestor of its likeliest label that has this probability.
    parent_confidence: float | None = None
    tree: Tree | None = None
    # What ``certify`` proved: a precision or, with ``find``, a recall. A rule with a proved
    # precision also labels no text in which the model knows no word.
    guarantee: dict[str, Any] | None = None
    # ``threshold`` is then this label's alone, and it is given to just the texts that reach that.
    find: Sought | None = None

    def __post_init__(self) -> None:
        for name in _SHARES:
            value = getattr(self, name)
            if value is not None and not (
                isinstance(value, numbers.Real) and 0 <= float(value) <= 1
            ):
                raise InputError(f"{name} must be a probability from 0 to 1, not {value!r}.")
        if self.find and self.threshold is None:
            raise InputError(
                "--find needs --threshold, the least probability at which the label is given. "
                "certify --find LABEL --recall 0.95 chooses one, and saves it in the model."
            )

    def overridden(
        self,
        threshold: float | None = None,
        min_confidence: float | None = None,
        abstain: float | None = None,
        find: Sought | None = None,
    ) -> Self:
        """Return this rule under a caller's options.

        Either cut-off replaces both of this rule's, and abstaining is added to it. A guarantee was
        proved for the rule as it stood, so it ends with any change.

        A rule that finds a label goes on finding it. Only another label or threshold changes which
        texts are found, and so only that ends a guarantee of recall.
        """
        rule = self if abstain is None else replace(self, abstain=abstain)
        if find := find or self.find:
            if threshold is None and find == self.find:
                threshold = self.threshold
                min_confidence = self.min_confidence if min_confidence is None else min_confidence
            rule = replace(rule, find=find, threshold=threshold, min_confidence=min_confidence)
            finds_the_same = (find, threshold) == (self.find, self.threshold)
            return rule if finds_the_same else replace(rule, guarantee=None)
        rule = replace(rule, guarantee=None) if abstain else rule
        if threshold is None and min_confidence is None:
            return rule
        return replace(rule, threshold=threshold, min_confidence=min_confidence, guarantee=None)

    def with_cut_off(self, task: Task, cut_off: float) -> Self:
        """Return this rule with the cut-off that trades coverage for precision in a task."""
        option: dict[str, Any] = {task.cut_off: cut_off}
        return replace(self, **option)

    def relabelled(
        self, renames: Mapping[str, str], labels: Sequence[str], columns: np.ndarray
    ) -> Self:
        """Return the same rule for renamed labels.

        ``labels`` are all the new names, and ``columns`` has each old label's place among them.
        """
        rule = replace(self, tree=self.tree.relabelled(renames, labels)) if self.tree else self
        if not self.find:
            return rule
        column = int(columns[self.find.column])
        # A recall that was proved for one label says nothing of those that are merged with it.
        guarantee = self.guarantee if np.count_nonzero(columns == column) == 1 else None
        return replace(rule, find=Sought(labels[column], column), guarantee=guarantee)

    def describe_guarantee(self) -> str:
        """Return the guarantee as the end of a sentence that begins "The model is"."""
        assert self.guarantee is not None
        if self.find:
            return (
                f"certified to find at least {100 * self.guarantee['recall']:g}% of "
                f"{self.find.name!r}, by flagging about {self.guarantee['flagged']:.1%} of texts"
            )
        return (
            f"certified to answer about {self.guarantee['coverage']:.0%} of texts, "
            f"at least {100 * self.guarantee['precision']:g}% of them rightly"
        )

    def to_json(self) -> dict[str, Any]:
        """Return the rule as a model file and ``rule_`` hold it."""
        shares = {name: getattr(self, name) for name in _SHARES}
        saved = {**shares, "tree": self.tree and self.tree.children(), "guarantee": self.guarantee}
        # Earlier releases refuse a key that they do not know, so it is written only if it is used.
        return {**saved, "find": self.find.name} if self.find else saved

    @classmethod
    def from_json(cls, saved: dict[str, Any], labels: Sequence[Any]) -> Self:
        """Rebuild a rule. An unknown key raises TypeError, since it could not be obeyed."""
        tree, guarantee = saved["tree"], saved["guarantee"]
        proved = ("recall", "flagged") if "find" in saved else ("precision", "coverage")
        if guarantee is not None and not all(0 <= guarantee[k] <= 1 for k in proved):
            raise ValueError("the guarantee is malformed")
        if "find" in saved:
            saved = {
                **saved,
                "find": Sought(saved["find"], [*map(str, labels)].index(saved["find"])),
            }
        return cls(**{**saved, "tree": None if tree is None else Tree.of(tree, labels)})

    def apply(self, model: Model, candidates: Candidates) -> Answers:
        """Decide which labels each text of a batch is given, or why it gets none."""
        columns, probabilities, scores, blank = candidates
        chosen = self.decide(model, probabilities, columns)
        unsure = self._common_threshold is not None or self.min_confidence is not None
        reasons = np.where(chosen.any(axis=1), 0, Reason.UNSURE if unsure else Reason.NONE_LIKELY)
        if self.abstain is not None:
            best = model.task.best_scores(scores)
            reasons[model.is_unfamiliar(best, self.abstain)] = Reason.UNFAMILIAR
        turns_away = bool(self.abstain or (self.guarantee and not self.find))
        reasons[blank & ((reasons > 0) | turns_away)] = Reason.NO_KNOWN_WORD
        if turns_away:
            chosen[reasons > 0] = False
        forced = None
        if not model.task.exclusive and self._common_threshold is None:
            reached = chosen & (probabilities >= _tuned_thresholds(model, columns))
            forced = (reasons == 0) & ~blank & ~reached.any(axis=1)
        if self.find:  # Nothing turns a text away from the label that is sought.
            found = self._sought_and_found(probabilities, columns)[1]
            chosen |= found
            reasons[found.any(axis=1)] = 0
            forced = None if forced is None else forced & ~found.any(axis=1)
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
        task, choose = model.task, partial(_choose, model, columns)
        if not self.find:
            return self._if_sure(choose(probabilities, self.threshold), probabilities)
        # The other labels are decided as usual, as if the sought one were certain or impossible.
        sought, found = self._sought_and_found(probabilities, columns)
        others = choose(np.where(sought, found, probabilities), None) & ~sought
        if task.exclusive:
            others[found.any(axis=1)] = False
        return np.asarray(self._if_sure(others, probabilities) | found)

    @property
    def _common_threshold(self) -> float | None:
        """The threshold that replaces every label's tuned one, if there is one."""
        return None if self.find else self.threshold

    def _if_sure(self, chosen: np.ndarray, probabilities: np.ndarray) -> np.ndarray:
        if self.min_confidence is not None:
            chosen[(probabilities * chosen).max(axis=1) < self.min_confidence] = False
        return chosen

    def _sought_and_found(
        self, probabilities: np.ndarray, columns: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Mark the cells of the sought label, and those of them that reach the threshold."""
        assert self.find is not None
        listed = np.arange(probabilities.shape[1]) if columns is None else columns
        sought = listed == self.find.column
        return sought, sought & (probabilities >= self.threshold)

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


def _choose(
    model: Model, columns: np.ndarray | None, probabilities: np.ndarray, threshold: float | None
) -> np.ndarray:
    """The labels that the task gives each text, with only the likeliest of any that are rivals."""
    chosen = model.task.decide(probabilities, _tuned_thresholds(model, columns), threshold)
    if (rivals := model.label_rivals) is not None:
        for number in np.unique(rivals[rivals > 0]):
            contested = chosen & ((rivals if columns is None else rivals[columns]) == number)
            best = np.where(contested, probabilities, -1).argmax(axis=1)
            chosen &= ~contested | (np.arange(chosen.shape[1]) == best[:, None])
    return chosen


def _tuned_thresholds(model: Model, columns: np.ndarray | None) -> np.ndarray:
    return model.label_thresholds if columns is None else model.label_thresholds[columns]


OWN_RULE = Rule()
"""No departure: the model's tuned thresholds decide alone."""
