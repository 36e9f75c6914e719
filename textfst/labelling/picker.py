"""Choosing the texts most worth labelling next (pool-based active learning).

A good text stands for many others that the model is unsure of. The choice is a facility location
problem over cosine similarity, with each text weighted by its uncertainty, and is solved greedily.
"""

import heapq
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice

import numpy as np

from textfst.classifier import TextClassifier, predictor_of
from textfst.features.cosine import by_cosines, nearest
from textfst.labelling.pool import Example, Pool, in_the_pools_language, train_if_possible
from textfst.labelling.vectors import make_embedder
from textfst.runtime.parallel import one_blas_thread
from textfst.runtime.progress import Progress, silent

# In a larger pool, only a random sample of this size is searched. Time grows with its square.
MOST_CANDIDATES = 20_000

# Similarity is the cosine to this power. A higher one counts only closer texts as covered. In
# validation, 3 did slightly better than 1 and 2.
_SHARPNESS = 3
_NEIGHBOURS = 40  # Only this many nearest points count towards a gain. More cost memory and time.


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
    """One minus each text's margin, which is how far it is from getting other labels."""
    predictor = predictor_of(model).showing_none()
    batches = predictor.answers(texts)
    return np.concatenate([predictor.task.uncertainty(each.probabilities) for each in batches])


class Coverage:
    """Weighted facility location: choosing a few points so that every heavy point is near one."""

    def __init__(self, vectors: np.ndarray, n_jobs: int | None) -> None:
        self._vectors, self._n_jobs = vectors, n_jobs
        self._neighbours, cosines = nearest(vectors, vectors, _NEIGHBOURS, n_jobs)
        self._similarity = _similarity(cosines)

    def given_by(self, others: np.ndarray) -> np.ndarray:
        """How well these vectors cover each point, from 0 to 1."""
        best = by_cosines(self._vectors, others, lambda block: block.max(axis=1), self._n_jobs)
        return _similarity(np.concatenate(best))

    def choose(
        self, allowed: np.ndarray, covered: np.ndarray, weights: np.ndarray
    ) -> Iterator[int]:
        """The allowed points, each being the one that adds most to the weighted cover so far.

        A point's gain can only fall, so only the best is ever recomputed (lazy greedy).
        """

        def gain(points: np.ndarray | int) -> np.ndarray:
            near = self._neighbours[points]
            return (np.maximum(self._similarity[points] - covered[near], 0) * weights[near]).sum(-1)

        waiting = list(zip((-gain(allowed)).tolist(), allowed.tolist(), strict=True))
        heapq.heapify(waiting)
        while waiting:
            _, point = heapq.heappop(waiting)
            fresh = (-float(gain(point)), point)
            if waiting and fresh > waiting[0]:
                heapq.heappush(waiting, fresh)
                continue
            # A choice covers all points, and not only its nearest neighbours. Otherwise a large
            # group of near-copies would be chosen from again and again.
            with one_blas_thread():
                covered = np.maximum(covered, _similarity(self._vectors @ self._vectors[point]))
            yield point


def _similarity(cosines: np.ndarray) -> np.ndarray:
    return np.maximum(cosines, 0) ** _SHARPNESS
