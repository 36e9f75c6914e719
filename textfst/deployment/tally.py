"""What a model says of a stream of texts, counted in memory that does not grow with it."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from textfst.classifier import TextClassifier, predictor_of
from textfst.evaluation.copies import CopyCounts, Share
from textfst.model.fingerprints import text_keys
from textfst.model.rule import OWN_RULE

# A text is unfamiliar if its best score is among this lowest share of held-out training texts'.
# More would catch texts of new topics that are near old ones, and bury them among ordinary ones.
USUAL_UNFAMILIAR = 0.1
# This many unfamiliar texts are kept to show and to group, each cut to this many characters.
_KEPT_UNFAMILIAR, _KEPT_CHARACTERS = 1000, 2000
# Copies are counted for at most this many different texts, in about 30 MB. Beyond that the busiest
# days are sampled, which costs the test little, since its reference is a smaller sample still.
_KEYS_KEPT = 300_000


@dataclass
class Counts:
    """What was counted in one day or period, or in all.

    Attributes
    ----------
    texts, empty : int
        The rows that have a text, and those that have none. Only the former are counted below.
    unfamiliar, answered, flagged : int
        The texts that are unfamiliar, those that the model's saved rule answers, and those that it
        gives the label that it is to find.
    labels, confidence : dict of column to number
        How many texts are given each label with no rule, and the sum of its probability in those.
    copies : CopyCounts
        How often each text occurs. The key of an unfamiliar text is odd, and any other is even.
    """

    texts: int = 0
    empty: int = 0
    unfamiliar: int = 0
    answered: int = 0
    flagged: int = 0
    labels: Counter[int] = field(default_factory=Counter)
    confidence: defaultdict[int, float] = field(default_factory=lambda: defaultdict(float))
    copies: CopyCounts = field(default_factory=CopyCounts)

    @classmethod
    def total(cls, parts: Iterable["Counts"]) -> "Counts":
        """Return the sum of several counts."""
        total = cls()
        for part in parts:
            total.texts += part.texts
            total.empty += part.empty
            total.unfamiliar += part.unfamiliar
            total.answered += part.answered
            total.flagged += part.flagged
            total.labels.update(part.labels)
            total.copies.merge(part.copies)
            for column, summed in part.confidence.items():
                total.confidence[column] += summed
        return total

    def unfamiliar_shares(self) -> tuple[Share, Share]:
        """Return the unfamiliar share of the different texts, and then of their copies."""
        return self.copies.shares([key % 2 == 1 for key in self.copies.counts])


class Tally:
    """Running counts by day, and a random sample of the unfamiliar texts."""

    def __init__(self, model: TextClassifier) -> None:
        self.model, self.predictor = model, predictor_of(model)
        self.by_day: dict[str, Counts] = defaultdict(Counts)
        self.probabilities = np.zeros(len(model.classes_))  # Summed over the texts.
        self.can_tell_unfamiliar = self.predictor.model.usual_texts > 1
        # The best score and the description of each sampled text, by its key.
        self._unfamiliar: dict[int, tuple[float, dict[str, Any]]] = {}
        self._rows = 0

    def add(
        self,
        texts: Sequence[str],
        days: Sequence[str] | None = None,
        identify: Callable[[int], dict[str, Any]] = lambda place: {},
    ) -> None:
        """Score and count some texts. ``identify`` gives the place in its file of one of them."""
        model, rule = self.predictor.model, self.predictor.rule
        days, filled = days or [""] * len(texts), []
        for row, text in enumerate(texts):
            if text.strip():
                filled.append(row)
            else:
                self.by_day[days[row]].empty += 1
        kept, done = [texts[row] for row in filled], 0
        for batch in model.candidate_batches(lambda batch: batch, kept, self.predictor.n_jobs):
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
            keys = (text_keys(texts[row] for row in rows) & ~np.uint64(1) | strange).tolist()
            of_row = [self.by_day[days[row]] for row in rows]
            for counts, key, is_answered in zip(of_row, keys, answered.tolist(), strict=True):
                counts.texts += 1
                counts.unfamiliar += key % 2
                counts.answered += is_answered
                counts.copies.add(key)
            if rule.find:
                for k in np.nonzero(ruled.chosen & (ruled.columns == rule.find.column))[0].tolist():
                    of_row[k].flagged += 1
            given = np.nonzero(plain.chosen)
            cells = given[0], plain.columns[given], plain.probabilities[given]
            for k, column, probability in zip(*(own.tolist() for own in cells), strict=True):
                of_row[k].labels[column] += 1
                of_row[k].confidence[column] += probability
            for k in np.flatnonzero(strange).tolist():
                place = {"index": self._rows + rows[k], **identify(rows[k])}
                described = {**place, "text": texts[rows[k]][:_KEPT_CHARACTERS]}
                self._unfamiliar.setdefault(keys[k], (float(best[k]), described))
            done += len(rows)
        self._rows += len(texts)
        self._bound_memory()

    def least_familiar(self, count: int) -> list[dict[str, Any]]:
        """Return the sampled texts with the lowest scores, each with its ``index`` and ``text``."""
        return [each for _, each in sorted(self._unfamiliar.values(), key=lambda x: x[0])[:count]]

    def unfamiliar_sample(self) -> dict[int, str]:
        """Return different unfamiliar texts by their keys, in a random order."""
        return {key: each["text"] for key, (_, each) in self._unfamiliar.items()}

    def _bound_memory(self) -> None:
        """Keep the texts with the lowest keys, which are a random sample since keys are hashes."""
        self._unfamiliar = dict(heapq.nsmallest(_KEPT_UNFAMILIAR, self._unfamiliar.items()))
        days = [counts.copies for counts in self.by_day.values()]
        while sum(len(day.counts) for day in days) > _KEYS_KEPT:
            busiest = max(days, key=lambda day: len(day.counts))
            busiest.lower_limit(busiest.limit // 2)
