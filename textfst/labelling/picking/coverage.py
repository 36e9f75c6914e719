"""Weighted facility location: a few points such that every point that matters is near one."""

import heapq
from collections.abc import Iterator

import numpy as np

from textfst.features.cosine import by_cosines, nearest
from textfst.runtime.parallel import one_blas_thread

# Likeness is the cosine to this power. A higher one counts only closer texts as covered. In
# validation, 3 did slightly better than 1 and 2.
_SHARPNESS = 3
_NEIGHBOURS = 40  # The points that count towards a choice's gain. More cost memory and time.


class Coverage:
    """Each point's nearest neighbours, from which sets of points are chosen."""

    def __init__(self, vectors: np.ndarray, n_jobs: int | None) -> None:
        self._vectors, self._n_jobs = vectors, n_jobs
        self._neighbours, cosines = nearest(vectors, vectors, _NEIGHBOURS, n_jobs)
        self._likeness = _likeness(cosines)

    def given_by(self, others: np.ndarray) -> np.ndarray:
        """How well these vectors cover each point, from 0 to 1."""
        best = by_cosines(self._vectors, others, lambda block: block.max(axis=1), self._n_jobs)
        return _likeness(np.concatenate(best))

    def choose(
        self, allowed: np.ndarray, covered: np.ndarray, weights: np.ndarray
    ) -> Iterator[int]:
        """The allowed points, each being the one that adds most to the weighted cover so far.

        A point's gain can only fall, so only the best is ever recomputed (lazy greedy).
        """

        def gain(points: np.ndarray | int) -> np.ndarray:
            near = self._neighbours[points]
            return (np.maximum(self._likeness[points] - covered[near], 0) * weights[near]).sum(-1)

        waiting = list(zip((-gain(allowed)).tolist(), allowed.tolist(), strict=True))
        heapq.heapify(waiting)
        while waiting:
            _, point = heapq.heappop(waiting)
            fresh = (-float(gain(point)), point)
            if waiting and fresh > waiting[0]:
                heapq.heappush(waiting, fresh)
                continue
            # Not its neighbours alone, or a large heap of form letters would be chosen from often.
            with one_blas_thread():
                covered = np.maximum(covered, _likeness(self._vectors @ self._vectors[point]))
            yield point


def _likeness(cosines: np.ndarray) -> np.ndarray:
    return np.maximum(cosines, 0) ** _SHARPNESS
