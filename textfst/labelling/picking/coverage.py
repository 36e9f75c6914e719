"""Weighted facility location: a few points such that every point that matters is near one."""

import heapq
from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from textfst.runtime.blas import one_blas_thread
from textfst.runtime.parallel import map_on_threads

Result = TypeVar("Result")

# Likeness is the cosine to this power. A higher one counts only closer texts as covered. In
# validation, 3 did slightly better than 1 and 2.
_SHARPNESS = 3
_NEIGHBOURS = 40  # The points that count towards a choice's gain. More cost memory and time.
_ROWS_AT_ONCE = 256  # Of the table of cosines, which is never held whole.


class Coverage:
    """Each point's nearest neighbours, from which sets of points are chosen."""

    def __init__(self, vectors: np.ndarray, n_jobs: int | None) -> None:
        self._vectors, self._n_jobs = vectors, n_jobs
        most = min(_NEIGHBOURS, len(vectors))

        def nearest(cosines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            places = np.argpartition(cosines, -most, axis=1)[:, -most:].copy()
            return places, _likeness(np.take_along_axis(cosines, places, axis=1))

        blocks = self._by_block(vectors, nearest)
        self._neighbours, self._likeness = map(np.vstack, zip(*blocks, strict=True))

    def given_by(self, others: np.ndarray) -> np.ndarray:
        """How well these vectors cover each point, from 0 to 1."""
        return _likeness(np.concatenate(self._by_block(others, lambda block: block.max(axis=1))))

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

    def _by_block(self, others: np.ndarray, reduce: Callable[[np.ndarray], Result]) -> list[Result]:
        def of_block(start: int) -> Result:
            return reduce(self._vectors[start : start + _ROWS_AT_ONCE] @ others.T)

        starts = range(0, len(self._vectors), _ROWS_AT_ONCE)
        with one_blas_thread():
            return list(map_on_threads(of_block, starts, self._n_jobs))


def _likeness(cosines: np.ndarray) -> np.ndarray:
    return np.maximum(cosines, 0) ** _SHARPNESS
