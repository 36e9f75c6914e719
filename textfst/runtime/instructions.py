"""What kernels can ask of the processor, and numba has no name for.

The compiler vectorises loops, but it keeps a loop's running totals in memory. *Lanes* are eight
floats as one value, which stays in registers. Positions count elements from the start of a
contiguous array, and compiled code does not check them.

These bodies run where a kernel is interpreted. ``llvm_instructions`` has the compiled forms.
"""

from typing import Any

import numpy as np

WIDTH = 8
DROPPED_BITS = np.uint64(48)  # From the end of a float64, to leave what ``widen`` reads.


def prefetch(array: Any, position: Any) -> None:
    """Ask memory for an element that is needed soon. It may lie outside the array."""


def zeros() -> np.ndarray:
    return np.zeros(WIDTH)


def load(array: np.ndarray, position: Any) -> np.ndarray:
    return array.ravel()[position : position + WIDTH].copy()


def widen(array: np.ndarray, position: Any) -> np.ndarray:
    """Load from an array that holds only the top 16 bits of each float64."""
    return (load(array, position).astype(np.uint64) << DROPPED_BITS).view(np.float64)


def store(array: np.ndarray, position: Any, lanes: np.ndarray) -> None:
    array.ravel()[position : position + WIDTH] = lanes


def add_scaled(total: np.ndarray, factor: Any, lanes: np.ndarray) -> np.ndarray:
    """Compiled, the product may go unrounded. So the bits agree only where it is exact."""
    return np.asarray(total + np.float64(factor) * lanes)
