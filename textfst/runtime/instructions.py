"""Prefetching and vector (SIMD) instructions for kernels, which numba does not offer.

The compiler vectorises loops, but it keeps a loop's running totals in memory. *Lanes* are a vector
of eight floats, which stays in registers. Positions count elements from the start of a contiguous
array, and compiled code does not check them.

The bodies here run where a kernel is interpreted. ``llvm_instructions`` has the compiled forms.
"""

from typing import Any

import numpy as np

WIDTH = 8
# A *cell* is a float64 shortened to 16 bits by dropping this many from its end.
DROPPED_BITS = np.uint64(48)
_CELL_VALUES = (np.arange(2**16, dtype=np.uint64) << DROPPED_BITS).view(np.float64)


def prefetch(array: Any, position: Any) -> None:
    """Ask memory for an element that is needed soon. It may lie outside the array."""


def zeros() -> np.ndarray:
    """Return lanes of zeros."""
    return np.zeros(WIDTH)


def load(array: np.ndarray, position: Any) -> np.ndarray:
    """Read lanes from ``position`` on."""
    return array.ravel()[position : position + WIDTH].copy()


def store(array: np.ndarray, position: Any, lanes: np.ndarray) -> None:
    """Write lanes from ``position`` on."""
    array.ravel()[position : position + WIDTH] = lanes


def add_scaled(total: np.ndarray, factor: Any, lanes: np.ndarray) -> np.ndarray:
    """Return ``total + factor * lanes``."""
    return total + float(factor) * lanes


def add_cells(total: np.ndarray, factor: np.float32, cells: Any, position: Any) -> np.ndarray:
    """As ``add_scaled``, from an array that holds only the top 16 bits of each float64."""
    return add_scaled(total, factor, _CELL_VALUES.take(cells.ravel()[position : position + WIDTH]))
