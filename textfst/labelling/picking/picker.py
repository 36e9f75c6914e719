"""Picking texts that stand for many others which the model is unsure of."""

from collections.abc import Mapping, Sequence
from itertools import islice

import numpy as np

from textfst.classifier import TextClassifier
from textfst.labelling.picking.coverage import Coverage
from textfst.labelling.pool import Example, Pool, in_the_pools_language, train_if_possible
from textfst.labelling.vectors import make_embedder
from textfst.runtime.progress import Progress, silent

# Of a larger pool, a random sample this large is searched. The time grows with its square.
MOST_CANDIDATES = 20_000


class Picker:
    """Chooses among some candidates, by key. It can be asked again as labels come in."""

    def __init__(
        self, candidates: Mapping[str, str], template: TextClassifier, progress: Progress = silent
    ) -> None:
        self.keys, self._texts = list(candidates), list(candidates.values())
        self._embed = make_embedder(template, self._texts, progress)
        vectors = self._embed(self._texts)
        progress("Comparing the texts", 0, 1)
        self._coverage = Coverage(vectors, template.n_jobs)
        self._seen: set[str] = set()
        self._covered = np.zeros(len(self.keys), np.float32)

    def pick(self, count: int, seen: Mapping[str, str], model: TextClassifier | None) -> list[str]:
        """The best keys, best first. ``seen`` texts are left out, and cover those like them."""
        if not self._seen <= seen.keys():
            self._seen, self._covered = set(), np.zeros_like(self._covered)
        if new := [text for key, text in seen.items() if key not in self._seen]:
            self._covered = np.maximum(self._covered, self._coverage.given_by(self._embed(new)))
            self._seen = set(seen)
        weights = np.ones(len(self.keys)) if model is None else uncertainty(model, self._texts)
        allowed = np.flatnonzero([key not in seen for key in self.keys])
        chosen = islice(self._coverage.choose(allowed, self._covered, weights), count)
        return [self.keys[place] for place in chosen]


def pick(
    pool: Pool,
    labelled: Mapping[str, Example],
    count: int,
    template: TextClassifier,
    progress: Progress = silent,
) -> list[str]:
    """The keys of the pool's ``count`` texts most worth labelling, or of all that are left."""
    unlabelled = ((key, text) for key, text in pool.texts.items() if key not in labelled)
    candidates = dict(islice(unlabelled, max(MOST_CANDIDATES, 2 * count)))
    if not candidates:
        return []
    template = in_the_pools_language(template, pool, progress)
    model = train_if_possible(template, list(labelled.values()), progress)
    seen = {key: example.text for key, example in labelled.items()}
    return Picker(candidates, template, progress).pick(count, seen, model)


def uncertainty(model: TextClassifier, texts: Sequence[str]) -> np.ndarray:
    """From 0 to 1: how near each text is to getting other labels."""
    margins = []
    for _, probabilities, *_ in model._answers(texts):
        if model.multilabel_:
            # A text that no label fits may need one that the model has not met.
            nearest_to_even = np.abs(2 * probabilities - 1).min(axis=1)
            margins.append(np.minimum(nearest_to_even, probabilities.max(axis=1)))
        else:
            second, first = np.partition(probabilities, -2, axis=1)[:, -2:].T
            margins.append(first - second)
    return 1 - np.concatenate(margins)
