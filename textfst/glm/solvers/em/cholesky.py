"""Solving EM's positive definite systems, which are too small for LAPACK to reach its speed.

At the paper's size, 101 unknowns, this took 41 µs and SciPy's ``dposv`` 82 µs.
"""

import numpy as np

from textfst.runtime.cache_lines import aligned_zeros
from textfst.runtime.compiled import inline, subroutine
from textfst.runtime.instructions import WIDTH, add_scaled, load, store, zeros

_BAND = 4  # Rows eliminated together, so that each value loaded is used four times.


@subroutine
def empty_system(size: int) -> np.ndarray:
    """Room for the matrix's upper triangle and, in column ``size``, the right-hand side."""
    height = (size + _BAND - 1) // _BAND * _BAND
    # Rows an odd number of cache lines apart do not compete for the same cache sets.
    width = (size // WIDTH + 1 | 1) * WIDTH
    return aligned_zeros(height * width).reshape(height, width)


@subroutine
def solve_system(system: np.ndarray, size: int, least_pivots: np.ndarray) -> np.ndarray:
    """Solve by Cholesky factorisation, overwriting the system.

    ``least_pivots`` are lower bounds that hold exactly, and so guard against rounding.
    """
    width, end = system.shape[1], size + 1
    for top in range(0, size, _BAND):
        left = top // WIDTH * WIDTH
        for column in range(left, end, WIDTH):
            _eliminate_above(system, top, column)
        for row in range(top, min(top + _BAND, size)):
            pivot = system[row, row]
            for above in range(top, row):
                pivot -= system[above, row] ** 2
            root = np.sqrt(max(pivot, least_pivots[row]))
            for column in range(left, end, WIDTH):
                total = load(system, row * width + column)
                for above in range(top, row):
                    earlier = load(system, above * width + column)
                    total = add_scaled(total, -system[above, row], earlier)
                store(system, row * width + column, add_scaled(zeros(), 1 / root, total))
            system[row, row] = root
    solution = np.empty(size)
    for row in range(size - 1, -1, -1):
        rest = system[row, size]
        for known in range(np.uint64(row + 1), np.uint64(size)):
            rest -= system[row, known] * solution[known]
        solution[row] = rest / system[row, row]
    return solution


@inline
def _eliminate_above(system: np.ndarray, top: int, column: int) -> None:
    """Take the finished rows out of one tile of the band that starts at row ``top``."""
    width = system.shape[1]
    at = top * width + column
    a, b = load(system, at), load(system, at + width)
    c, d = load(system, at + 2 * width), load(system, at + 3 * width)
    first = np.uint64(top)
    for above in range(first):
        earlier = load(system, np.int64(above) * width + column)
        a = add_scaled(a, -system[above, first], earlier)
        b = add_scaled(b, -system[above, first + np.uint64(1)], earlier)
        c = add_scaled(c, -system[above, first + np.uint64(2)], earlier)
        d = add_scaled(d, -system[above, first + np.uint64(3)], earlier)
    store(system, at, a)
    store(system, at + width, b)
    store(system, at + 2 * width, c)
    store(system, at + 3 * width, d)
