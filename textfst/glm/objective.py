"""What the solvers minimise, and what they are given.

The estimate is the posterior mode, the minimum over ``coef`` and an unpenalised intercept of

    Σ weight · -logcdf(margin)  +  √gamma Σ |coef / scale|  +  l2/2 Σ (coef / scale)²

A row's margin is its score, negated where y = 0. ``scale`` is each weight's prior scale.
"""

import functools
import math
import numbers
import threading
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np
from scipy import sparse

from textfst.errors import InputError
from textfst.glm.link import SkewT
from textfst.runtime.cache_lines import LINE_BYTES
from textfst.runtime.compiled import inline, kernel
from textfst.runtime.instructions import prefetch

_MAX_SQUARE_NORM = 1e200  # This leaves the solvers' sums of squares room below overflow.
ROWS_AHEAD = 2  # A row that is prefetched this many rows early arrives in time.
_ENTRIES_PER_LINE = LINE_BYTES // 4


@dataclass(frozen=True)
class Setting:
    """One choice of link and prior."""

    df: float
    skew: float
    gamma: float
    l2: float = 0.0

    def __post_init__(self) -> None:
        SkewT(self.df, self.skew)
        for name in ("gamma", "l2"):
            value = getattr(self, name)
            if not (isinstance(value, numbers.Real) and 0 <= float(value) < math.inf):
                raise InputError(f"{name} must be a finite number, 0 or more, not {value!r}.")

    @functools.cached_property
    def link(self) -> SkewT:
        """The link with these degrees of freedom and skew."""
        return SkewT(float(self.df), float(self.skew))

    @property
    def l1(self) -> float:
        """The coefficient of the L1 penalty that the Laplace prior amounts to."""
        return math.sqrt(self.gamma)


class Target(NamedTuple):
    """What differs between the labels that are fitted on one matrix."""

    sign: np.ndarray  # (rows,): 1.0 where y = 1, else -1.0
    weight: np.ndarray  # (rows,): 0 leaves a row out
    scale: np.ndarray  # (features,): each weight's prior scale; 0 leaves a feature out

    @classmethod
    def of(
        cls,
        y: np.ndarray,
        n_features: int,
        weight: np.ndarray | None = None,
        scale: np.ndarray | None = None,
    ) -> "Target":
        """Make a target from labels of 0 and 1. Weights and prior scales default to 1."""
        return cls(
            np.where(y, 1.0, -1.0),
            np.ones(len(y)) if weight is None else np.require(weight, float, ["C", "W"]),
            np.ones(n_features) if scale is None else np.require(scale, float, ["C", "W"]),
        )

    @property
    def has_both_classes(self) -> bool:
        """Whether the rows that have a weight include both a positive and a negative."""
        signed = self.weight * self.sign
        return bool(signed.max(initial=0) > 0 > signed.min(initial=0))

    def base_intercept(self, link: SkewT) -> float:
        """Return the score of the label's base rate, smoothed if one class is absent."""
        total = self.weight.sum()
        rate = self.weight[self.sign > 0].sum() / total
        if not self.has_both_classes:
            rate = (rate * total + 0.5) / (total + 1)
        return link.score_of(float(rate))


@dataclass
class Solution:
    """One label's fitted weights, and how the solver ended."""

    coef: np.ndarray
    intercept: float
    n_iter: int = 0
    converged: bool = False
    duals: np.ndarray | None = None  # Dual ascent's variables, for a warm start.


def cold_start(target: Target, link: SkewT) -> Solution:
    """Return zero weights, with the intercept that predicts the label's base rate."""
    return Solution(np.zeros(len(target.scale)), target.base_intercept(link))


class Compressed(NamedTuple):
    """A CSR or CSC matrix as kernels read it.

    The indices are unsigned, which spares numba its check for negative ones.
    """

    values: np.ndarray
    indices: np.ndarray
    starts: np.ndarray
    stops: np.ndarray
    # The last ``dense`` columns, such as an encoder's, are dense: a row has either none of them or
    # all, in order, at its end. They are read without their indices, several times as fast.
    dense: int = 0

    @classmethod
    def of(cls, matrix: Any, dense: int = 0) -> "Compressed":
        """View a SciPy CSR or CSC matrix, sharing its values."""
        indptr = matrix.indptr.astype(np.uint64)
        indices = matrix.indices.astype(np.int32, copy=False).view(np.uint32)
        return cls(np.ascontiguousarray(matrix.data), indices, indptr[:-1], indptr[1:], dense)


@inline
def prefetch_row(rows: Compressed, i: int) -> None:
    """Prefetch row ``i``, since the processor cannot foresee the order of shuffled rows."""
    for entry in range(np.int64(rows.starts[i]), np.int64(rows.stops[i]), _ENTRIES_PER_LINE):
        prefetch(rows.values, entry)
        prefetch(rows.indices, entry)


class Design:
    """The design matrix, which all labels and threads share, by row and by column."""

    def __init__(self, matrix: Any, distinct: bool = False, dense: int = 0) -> None:
        """``distinct`` promises that no cell is stored twice. ``dense`` is as in ``Compressed``."""
        dtype = np.float32 if matrix.dtype == np.float32 else np.float64
        self.matrix = sparse.csr_array(matrix, dtype=dtype)
        if not (distinct or _has_distinct_entries(self.matrix)):
            self.matrix = self.matrix.copy()
            self.matrix.sum_duplicates()
        self.n_rows, self.n_features = self.matrix.shape
        self.rows = Compressed.of(self.matrix, dense)
        values = self.matrix.data
        square_sum = float(np.einsum("i,i", values, values, dtype=float))
        self.mean_square_norm = square_sum / max(self.n_rows, 1)
        if not self.mean_square_norm < _MAX_SQUARE_NORM:
            raise InputError("X holds values that are too large to square, or NaN. Rescale it.")
        self._columns: Compressed | None = None
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return Design, (self.matrix, True, self.rows.dense)

    @property
    def columns(self) -> Compressed:
        """The matrix by column. It is built at first use, since dual ascent needs only rows."""
        with self._lock:
            if self._columns is None:
                self._columns = Compressed.of(self.matrix.tocsc())
            return self._columns


class Solver(ABC):
    """An algorithm that ``solver=`` can name, bound to one matrix.

    Threads share it, and Dask pickles it. Each solver has its own stopping rule, and so its own
    tolerances.
    """

    default_tol: ClassVar[float]  # For FSTClassifier, when it is given no ``tol``.
    grid_tol: ClassVar[float]  # For fits that only compare settings.
    final_tol: ClassVar[float]  # For refitting the setting that won.

    def __init__(self, design: Design) -> None:
        self.design = design

    def solve(
        self,
        target: Target,
        settings: Sequence[Setting],
        tol: float,
        max_iter: int,
        accelerate: bool = False,
        start: Solution | None = None,
    ) -> list[Solution]:
        """Fit one label under each setting. A solver may ignore ``accelerate`` and ``start``."""
        if not target.has_both_classes:
            # There is no finite mode, so the fit is the smoothed base rate.
            return [replace(cold_start(target, s.link), converged=True) for s in settings]
        return self._solve(target, settings, tol, max_iter, accelerate, start)

    @abstractmethod
    def _solve(
        self,
        target: Target,
        settings: Sequence[Setting],
        tol: float,
        max_iter: int,
        accelerate: bool,
        start: Solution | None,
    ) -> list[Solution]:
        """As `solve`, for a label that has both positive and negative rows."""


def _has_distinct_entries(matrix: Any) -> bool:
    """Whether no cell is stored twice. SciPy allows that, but it would falsify sums of squares."""
    return matrix.has_canonical_format or _no_repeats(Compressed.of(matrix), matrix.shape[1])


@kernel
def _no_repeats(rows: Compressed, n_features: int) -> bool:
    last_row = np.zeros(n_features, np.int64)
    for i in range(len(rows.starts)):
        for entry in range(rows.starts[i], rows.stops[i]):
            if last_row[rows.indices[entry]] == i + 1:
                return False
            last_row[rows.indices[entry]] = i + 1
    return True
