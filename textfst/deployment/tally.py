"""What a model says of a stream of texts, counted in memory that does not grow with it."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from textfst.classifier import TextClassifier, predictor_of
from textfst.inputs.texts import text_digests
from textfst.model.rule import OWN_RULE

# A text is unfamiliar if its best score is among this lowest share of held-out training texts'.
# More would catch texts of new topics that are near old ones, and bury them among ordinary ones.
USUAL_UNFAMILIAR = 0.1
_KEPT_UNFAMILIAR, _KEPT_CHARACTERS = 1000, 2000


@dataclass
class Counts:
    """How many texts there were, and how many were unfamiliar, answered or of each label."""

    texts: int = 0
    unfamiliar: int = 0
    answered: int = 0  # By the model's saved rule.
    labels: Counter[int] = field(default_factory=Counter)  # By column, with no rule.

    def add(self, other: "Counts") -> None:
        """Add another's counts to these."""
        self.texts += other.texts
        self.unfamiliar += other.unfamiliar
        self.answered += other.answered
        self.labels.update(other.labels)


class Tally:
    """Running counts by day, and a random sample of the unfamiliar texts."""

    def __init__(self, model: TextClassifier) -> None:
        self.model, self.predictor, self.empty = model, predictor_of(model), 0
        self.by_day: dict[Hashable, Counts] = defaultdict(Counts)
        self.probabilities = np.zeros(len(model.classes_))  # Summed over the texts.
        self.can_tell_unfamiliar = self.predictor.model.usual_texts > 1
        self._unfamiliar: dict[int, tuple[float, dict[str, Any]]] = {}  # By hash, with scores.
        self._rows = 0

    def add(
        self,
        texts: Sequence[str],
        days: Sequence[Hashable] | None = None,
        identify: Callable[[int], dict[str, Any]] = lambda place: {},
    ) -> None:
        """Blank texts are only counted. ``identify`` gives a text's row and id in its file."""
        model, rule = self.predictor.model, self.predictor.rule
        filled = [k for k, text in enumerate(texts) if text.strip()]
        kept = [texts[k] for k in filled]
        batches = model.candidate_batches(lambda batch: batch, kept, self.predictor.n_jobs)
        done = 0
        for batch in batches:
            plain, rows = OWN_RULE.apply(model, batch), filled[done : done + len(batch.blank)]
            ruled = plain if rule == OWN_RULE else rule.apply(model, batch)
            answered = ruled.reasons == 0
            if ruled.parents is not None:
                answered |= ruled.parents.astype(bool)
            best, strange = model.task.best_scores(batch.scores), batch.blank
            if self.can_tell_unfamiliar:
                strange = strange | model.is_unfamiliar(best, USUAL_UNFAMILIAR)
            self.probabilities += np.bincount(
                plain.columns.ravel(), plain.probabilities.ravel(), len(self.probabilities)
            )
            each = zip(rows, plain.given(), strange.tolist(), answered.tolist(), strict=True)
            for row, given, is_strange, is_answered in each:
                counts = self.by_day[None if days is None else days[row]]
                counts.texts += 1
                counts.unfamiliar += is_strange
                counts.answered += is_answered
                for column in given:
                    counts.labels[column] += 1
            found = ((float(best[k]), rows[k]) for k in np.flatnonzero(strange).tolist())
            self._keep(
                [
                    (score, {"index": self._rows + row, **identify(row), "text": texts[row]})
                    for score, row in found
                ]
            )
            done += len(rows)
        self.empty += len(texts) - len(filled)
        self._rows += len(texts)

    @property
    def total(self) -> Counts:
        """The counts of all days together."""
        total = Counts()
        for counts in self.by_day.values():
            total.add(counts)
        return total

    def least_familiar(self, count: int) -> list[dict[str, Any]]:
        """Of the sample, each with its ``index`` and ``text``."""
        return [each for _, each in sorted(self._unfamiliar.values(), key=lambda x: x[0])[:count]]

    def unfamiliar_sample(self) -> list[str]:
        """Different texts, in a random order."""
        return [each["text"] for _, each in self._unfamiliar.values()]

    def _keep(self, found: list[tuple[float, dict[str, Any]]]) -> None:
        """Those of the lowest hashes are a random sample."""
        digests = text_digests([each["text"] for _, each in found]).tolist()
        for digest, (score, each) in zip(digests, found, strict=True):
            cut = each | {"text": each["text"][:_KEPT_CHARACTERS]}
            self._unfamiliar.setdefault(digest, (score, cut))
        self._unfamiliar = dict(heapq.nsmallest(_KEPT_UNFAMILIAR, self._unfamiliar.items()))
