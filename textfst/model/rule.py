"""The decision rule: which of its likely labels a text is given. Every answer passes through it."""

import numbers
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from textfst.errors import InputError
from textfst.model.answers import Answers
from textfst.model.linear import Listing, Model, best_scores


@dataclass(frozen=True)
class Rule:
    """Departures from a model's tuned thresholds, as in ``TextClassifier.predict``."""

    threshold: float | None = None
    min_confidence: float | None = None
    abstain: float | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not None and not (
                isinstance(value, numbers.Real) and 0 <= float(value) <= 1
            ):
                raise InputError(f"{name} must be a probability from 0 to 1, not {value!r}.")

    def answers(self, model: Model, texts: Sequence[str], n_jobs: int | None) -> Iterator[Answers]:
        """A batch of texts at a time."""
        return model.listing_batches(partial(self.apply, model), texts, n_jobs)

    def apply(self, model: Model, listing: Listing) -> Answers:
        columns, probabilities = listing.columns, listing.probabilities
        chosen = self.decide(model, probabilities, columns)
        if self.abstain is not None:
            chosen[_fits_no_label(model, listing, self.abstain)] = False
        if columns is None:
            columns = np.broadcast_to(np.arange(chosen.shape[1]), chosen.shape)
        return Answers(columns, probabilities, chosen)

    def decide(
        self, model: Model, probabilities: np.ndarray, columns: np.ndarray | None = None
    ) -> np.ndarray:
        """The part of the rule that needs only probabilities: of all labels, or of ``columns``."""
        threshold = self.threshold
        own = model.thresholds if columns is None else model.thresholds[columns]
        if model.multilabel:
            chosen = probabilities >= (own if threshold is None else threshold)
            if model.never_empty and threshold is None:
                empty = np.flatnonzero(~chosen.any(axis=1))
                ratios = probabilities[empty] / np.broadcast_to(own, chosen.shape)[empty]
                chosen[empty, ratios.argmax(axis=1)] = True
        else:
            chosen = np.zeros(probabilities.shape, bool)
            best = (probabilities / (own if threshold is None else 1)).argmax(axis=1)
            chosen[np.arange(len(chosen)), best] = True
            if threshold is not None:
                chosen &= probabilities >= threshold
        if self.min_confidence is not None:
            chosen[(probabilities * chosen).max(axis=1) < self.min_confidence] = False
        return chosen


OWN_RULE = Rule()


def _fits_no_label(model: Model, listing: Listing, share: float) -> np.ndarray:
    """Whether each text's best score is among the lowest ``share`` of ordinary texts'."""
    if model.usual_scores is None or not len(model.usual_scores):
        raise InputError(
            "This model cannot abstain, since it holds no scores of held-out texts. "
            "Train it again with the auto preset, on at least 20 different labelled texts."
        )
    levels = np.arange(1, len(model.usual_scores) + 1) / (len(model.usual_scores) + 1)
    least = np.interp(share, levels, model.usual_scores, left=-np.inf)
    return (best_scores(listing.scores, model.binary) < least) | (listing.blank & (share > 0))
