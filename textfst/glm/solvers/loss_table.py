"""The loss of one row and its derivatives, tabulated so that solvers call no special function.

A row's margin is its score, negated when y = 0, and its loss is ``-logcdf(margin)`` under the
link (mirrored when y = 0). Each side of zero is cut into cells, 32 to every doubling of
``1 + |margin|``, so that the exponent and top bits of that float are the cell's number.
A cell holds Hermite polynomials: a quintic for the loss, a cubic for EM's row weight.
A row's residual is minus the slope of its loss.
"""

import functools
from typing import NamedTuple

import numpy as np

from textfst.glm.link import SkewT
from textfst.runtime.compiled import inline, subroutine

_CELL_BITS = 5  # More cells are more accurate, but take longer to build and crowd the cache.
_DOUBLINGS = 40  # Margins past 2**40 are treated as that.
_SHIFT = 52 - _CELL_BITS
_BITS_OF_ONE = 1023 << 52
_FIRST_CELL = _BITS_OF_ONE >> _SHIFT
_FRACTION_MASK = (1 << _SHIFT) - 1
_LAST_POSITION = 2.0**_DOUBLINGS - 1
CELLS = _DOUBLINGS << _CELL_BITS


class LossTable(NamedTuple):
    """A link's tables. Their four branches, numbered ``2 * y + (margin >= 0)``, are stacked."""

    stretch: np.ndarray  # (4,): a margin's position is 1 + |margin| * stretch
    loss: np.ndarray  # (4 * CELLS, 8): six coefficients, cells per unit of margin, its square
    precision: np.ndarray  # (4 * CELLS, 4)


@functools.lru_cache(maxsize=64)
def loss_table(link: SkewT) -> LossTable:
    """Tabulate the loss of a link, or return the cached table."""
    branches = [_branch(side, sign) for side in (link.mirrored(), link) for sign in (-1.0, 1.0)]
    stretch, loss, precision = zip(*branches, strict=True)
    return LossTable(np.array(stretch), np.vstack(loss), np.vstack(precision))


def _exact_terms(link: SkewT, margin: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return the loss, residual, curvature, EM's row weight and that weight's slope, exactly."""
    df, skew = link.df, link.skew
    stretch = link.stretch(margin)
    distance = np.abs(stretch * margin)
    loss, residual = -link.logcdf(margin), link.pdf_over_cdf(margin)
    density_decay = stretch**2 * (1 + 1 / df) / (1 + distance**2 / df)
    # At very negative margins the sums below lose their digits, so their limits are used.
    wrong_tail = (margin < 0) & (distance > 1e4)
    curvature = residual * (residual + margin * density_decay)
    curvature_limit = density_decay * (1 - distance**2 / df) / (1 + distance**2 / df)
    curvature = np.where(wrong_tail, curvature_limit * (1 / (1 + 1 / df)), curvature)
    # The paper's E-step, simplified by this identity of the Student-t cdf T and density t:
    # T[df + 2](x * sqrt(1 + 2 / df)) = T[df](x) + x * t[df](x) / df.
    precision = stretch**2 * (1 + margin * residual / df)
    precision += np.where(margin < 0, 0.0, (1 - skew**-2) * np.exp(np.where(margin < 0, 0, loss)))
    precision = np.where(wrong_tail, density_decay * (1 / (1 + 2 / df)), precision)
    precision_slope = np.where(wrong_tail, 0.0, residual * (density_decay - precision))
    return loss, residual, curvature, precision, precision_slope


def _branch(link: SkewT, sign: float) -> tuple[float, np.ndarray, np.ndarray]:
    """Tabulate the margins of one sign: their stretch, and each cell's two polynomials."""
    # With a large skew the cdf starts near 0, and its log bends sharply just right of zero.
    stretch = link.skew if sign < 0 else max(link.skew, 1 / link.skew)
    knots = ((np.arange(CELLS + 1, dtype=np.int64) + _FIRST_CELL) << _SHIFT).view(np.float64)
    margin = sign * np.maximum((knots - 1) / stretch, 1e-300)
    loss, residual, curvature, precision, precision_slope = _exact_terms(link, margin)
    width = np.diff(margin)

    slope, bend = -residual[:-1] * width, curvature[:-1] * width**2
    value_gap = np.diff(loss) - slope - bend / 2
    slope_gap = -residual[1:] * width - slope - bend
    bend_gap = curvature[1:] * width**2 - bend
    quintic = [
        loss[:-1],
        slope,
        bend / 2,
        10 * value_gap - 4 * slope_gap + bend_gap / 2,
        -15 * value_gap + 7 * slope_gap - bend_gap,
        6 * value_gap - 3 * slope_gap + bend_gap / 2,
        1 / width,
        1 / width**2,
    ]
    rise = np.diff(precision)
    first, last = precision_slope[:-1] * width, precision_slope[1:] * width
    cubic = [precision[:-1], first, 3 * rise - 2 * first - last, first + last - 2 * rise]
    return float(stretch), np.column_stack(quintic), np.column_stack(cubic)


@inline
def row_terms(
    stretch: np.ndarray, cells: np.ndarray, sign: float, margin: float
) -> tuple[float, float, float]:
    """Return the loss, residual and curvature of a row whose label is ``sign`` (1 or -1)."""
    branch = np.uint64(2 * (sign > 0) + (margin >= 0))
    cell, fraction = _locate(branch, abs(margin) * stretch[branch])
    return cell_terms(cells, cell, fraction)


@subroutine
def locate_rows(
    stretch: np.ndarray,
    signs: np.ndarray,
    scores: np.ndarray,
    row_cells: np.ndarray,
    fractions: np.ndarray,
) -> None:
    """Fill in every row's cell and fraction. The loop reads no table, so that it vectorises."""
    wrong_no, right_no, wrong_yes, right_yes = stretch[0], stretch[1], stretch[2], stretch[3]
    for i in range(len(scores)):
        margin, yes = signs[i] * scores[i], signs[i] > 0
        wrong, right = wrong_yes if yes else wrong_no, right_yes if yes else right_no
        distance = margin * (right if margin >= 0 else -wrong)
        row_cells[i], fractions[i] = _locate(np.uint64(2 * yes + (margin >= 0)), distance)


@inline
def cell_terms(cells: np.ndarray, cell: np.uint64, t: float) -> tuple[float, float, float]:
    """Return the loss, residual and curvature at the fraction ``t`` of a cell."""
    c1, c2, c3 = cells[cell, 1], cells[cell, 2], cells[cell, 3]
    c4, c5 = cells[cell, 4], cells[cell, 5]
    loss = cells[cell, 0] + t * (c1 + t * (c2 + t * (c3 + t * (c4 + t * c5))))
    slope = c1 + t * (2 * c2 + t * (3 * c3 + t * (4 * c4 + t * 5 * c5)))
    bend = 2 * c2 + t * (6 * c3 + t * (12 * c4 + t * 20 * c5))
    return loss, max(-slope * cells[cell, 6], 0.0), bend * cells[cell, 7]


@inline
def cell_precision(cells: np.ndarray, cell: np.uint64, t: float) -> float:
    """Return EM's row weight, the expected precision of the row's latent noise."""
    return cells[cell, 0] + t * (cells[cell, 1] + t * (cells[cell, 2] + t * cells[cell, 3]))


@inline
def _locate(branch: np.uint64, distance: float) -> tuple[np.uint64, float]:
    """The cell of a stretched margin, and how far into the cell it lies, from 0 to 1."""
    position = 1.0 + distance
    # The comparison is false for NaN, which therefore gets the last cell and not a wild index.
    bits = np.float64(position if position < _LAST_POSITION else _LAST_POSITION).view(np.int64)
    cell = np.uint64(np.int64(branch) * CELLS + (bits >> _SHIFT) - _FIRST_CELL)
    return cell, np.int64((bits & _FRACTION_MASK) << _CELL_BITS | _BITS_OF_ONE).view(np.float64) - 1
