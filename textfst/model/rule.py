"""The decision rule: which of its likely labels a text is given. Every answer passes through it."""

import numbers
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np

from textfst.errors import InputError
from textfst.model.answers import Answers, Reason
from textfst.model.linear import Listing, Model, best_scores
from textfst.model.tree import Tree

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
        self, threshold: float | None, min_confidence: float | None, abstain: float | None
    ) -> Self:
        """Either cut-off replaces this rule's, and abstaining is added. Any ends a guarantee."""
        rule = self if abstain is None else replace(self, abstain=abstain)
        rule = replace(rule, guarantee=None) if abstain else rule
        if threshold is None and min_confidence is None:
            return rule
        return replace(rule, threshold=threshold, min_confidence=min_confidence, guarantee=None)

    def describe_guarantee(self) -> str:
        assert self.guarantee is not None
        return (
            f"certified to answer about {self.guarantee['coverage']:.0%} of texts, "
            f"at least {100 * self.guarantee['precision']:g}% of them rightly"
        )

    def to_json(self) -> dict[str, Any]:
        shares = {name: getattr(self, name) for name in _SHARES}
        return {**shares, "tree": self.tree and self.tree.children(), "guarantee": self.guarantee}

    @classmethod
    def from_json(cls, saved: dict[str, Any], labels: Sequence[Any]) -> Self:
        """A key that this release does not know raises TypeError, since it could not be obeyed."""
        tree, guarantee = saved["tree"], saved["guarantee"]
        if guarantee is not None and not all(
            0 <= guarantee[k] <= 1 for k in ("precision", "coverage")
        ):
            raise ValueError("the guarantee is malformed")
        return cls(**{**saved, "tree": None if tree is None else Tree.of(tree, labels)})

    def gives_best_score(self, model: Model) -> bool:
        """Whether every text gets the label of its highest score, so no probability is needed."""
        is_softmax = model.calibrated and not (model.multilabel or model.binary or model.shortlist)
        is_even = is_softmax and model.merged is None and not np.ptp(model.thresholds)
        return is_even and self == OWN_RULE

    def answers(self, model: Model, texts: Sequence[str], n_jobs: int | None) -> Iterator[Answers]:
        """A batch of texts at a time."""
        return model.listing_batches(partial(self.apply, model), texts, n_jobs)

    def apply(self, model: Model, listing: Listing) -> Answers:
        columns, probabilities = listing.columns, listing.probabilities
        chosen = self.decide(model, probabilities, columns)
        unsure = self.threshold is not None or self.min_confidence is not None
        reasons = np.where(chosen.any(axis=1), 0, Reason.UNSURE if unsure else Reason.NONE_LIKELY)
        if self.abstain is not None:
            best = best_scores(listing.scores, model.binary)
            reasons[model.is_unfamiliar(best, self.abstain)] = Reason.UNFAMILIAR
        turns_away = bool(self.abstain or self.guarantee)
        reasons[listing.blank & ((reasons > 0) | turns_away)] = Reason.NO_KNOWN_WORD
        if turns_away:
            chosen[reasons > 0] = False
        if columns is None:
            columns = np.broadcast_to(np.arange(chosen.shape[1]), chosen.shape)
        answers = Answers(columns, probabilities, chosen, reasons, listing.blank)
        return answers._replace(parents=self._parents(answers)) if self.tree else answers

    def decide(
        self, model: Model, probabilities: np.ndarray, columns: np.ndarray | None = None
    ) -> np.ndarray:
        """The part of the rule that needs only probabilities: of all labels, or of ``columns``."""
        threshold = self.threshold
        own = model.label_thresholds if columns is None else model.label_thresholds[columns]
        if model.multilabel:
            chosen = probabilities >= (own if threshold is None else threshold)
            if model.never_empty and threshold is None:
                empty = np.flatnonzero(~chosen.any(axis=1))
                ratios = probabilities[empty] / np.broadcast_to(own, chosen.shape)[empty]
                chosen[empty, ratios.argmax(axis=1)] = True
            if self.min_confidence is not None:
                chosen[(probabilities * chosen).max(axis=1) < self.min_confidence] = False
            return chosen
        chosen, rows = np.zeros(probabilities.shape, bool), np.arange(len(probabilities))
        leans = threshold is None and np.ptp(model.label_thresholds) > 0
        best = (probabilities / own if leans else probabilities).argmax(axis=1)
        least = max(threshold or 0, self.min_confidence or 0)
        chosen[rows, best] = probabilities[rows, best] >= least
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


OWN_RULE = Rule()
