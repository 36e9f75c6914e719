"""Laying out and fetching arrays to suit the processor's cache."""

import numpy as np

from textfst.runtime.compiled import inline, subroutine
from textfst.runtime.instructions import prefetch

LINE_BYTES = 64


@inline
def prefetch_all(array: np.ndarray) -> None:
    """Prefetch a whole array, which is far quicker than fetching its lines as each is needed."""
    for position in range(0, array.size, LINE_BYTES // array.itemsize):
        prefetch(array, position)


@subroutine
def aligned_zeros(size: int) -> np.ndarray:
    """Allocate zeros that start on a cache line, so that no vector load straddles two lines."""
    room = np.zeros(size + LINE_BYTES // 8)
    skipped = -np.int64(room.ctypes.data) % LINE_BYTES // 8
    return room[skipped : skipped + size]
