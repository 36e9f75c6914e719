"""Remembering texts' vectors, so that a job embeds each text only once.

Cross-validation and training read the same texts many times. Inside ``remembering_vectors`` every
vector is kept, and outside it only the newest. This module imports nothing heavy, since commands
import it whether or not they use an encoder.
"""

from __future__ import annotations

import hashlib
import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import numpy as np

# Outside ``remembering_vectors`` only this many vectors are kept: enough for a batch that is scored
# and then explained, and few enough that a service's memory stays flat.
_KEPT_BETWEEN_RUNS = 5000

_lock = threading.Lock()
_memories: weakref.WeakSet[VectorMemory] = weakref.WeakSet()
_runs: list[object] = []


class VectorMemory:
    """One encoder's recent vectors, keyed by a hash of the text."""

    def __init__(self) -> None:
        self._vectors: dict[bytes, np.ndarray] = {}
        with _lock:
            _memories.add(self)

    def get(self, text: str) -> np.ndarray | None:
        """Return the text's vector, or None if it is not remembered."""
        return self._vectors.get(_key(text))

    def put(self, text: str, vector: np.ndarray) -> np.ndarray:
        """Remember the text's vector, and return it."""
        self._vectors[_key(text)] = vector
        if len(self._vectors) > 2 * _KEPT_BETWEEN_RUNS and not _runs:
            self.keep_newest()
        return vector

    def keep_newest(self) -> None:
        """Forget all but the newest vectors."""
        self._vectors = dict(list(self._vectors.copy().items())[-_KEPT_BETWEEN_RUNS:])


@contextmanager
def remembering_vectors() -> Iterator[None]:
    """Forget no vector until the block ends. It also serves as a decorator."""
    with _lock:
        _runs.append(object())
    try:
        yield
    finally:
        with _lock:
            _runs.pop()
            for memory in () if _runs else _memories:
                memory.keep_newest()


def _key(text: str) -> bytes:
    return hashlib.blake2b(text.encode(errors="surrogatepass"), digest_size=16).digest()
