"""EM's compiled loops. Arrays have one row for each setting, and tables one for each link."""

import numpy as np

from textfst.glm.objective import Compressed, Target
from textfst.glm.solvers.em_algebra import empty_system, solve_system, triangle_offset
from textfst.glm.solvers.loss_table import cell_precision, cell_terms, locate_rows, row_terms
from textfst.runtime.compiled import kernel, subroutine

# This share of the diagonal is added to it, so that collinear columns still factor.
JITTER = 1e-12
# A weight whose prior variance is below this share of its data's is updated alone. Higher makes
# the linear system smaller, and the step less exact.
_DECOUPLED = 1e-9


@kernel
def expect(
    scores: np.ndarray,
    target: Target,
    link_of: np.ndarray,
    stretches: np.ndarray,
    losses: np.ndarray,
    precisions: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The E-step. Returns losses and row precisions, and puts the residuals in ``scores``."""
    signs, weights, _ = target
    totals, precision = np.empty(len(scores)), np.empty(scores.shape)
    cells, fractions = np.empty(len(signs), np.uint64), np.empty(len(signs))
    for s in range(len(scores)):
        link, total = link_of[s], 0.0
        loss_cells, precision_cells = losses[link], precisions[link]
        locate_rows(stretches[link], signs, scores[s], cells, fractions)
        for i in range(len(signs)):
            cell, fraction, weight = cells[i], fractions[i], weights[i]
            loss, residual, _ = cell_terms(loss_cells, cell, fraction)
            total += weight * loss
            scores[s, i] = weight * signs[i] * residual
            precision[s, i] = weight * cell_precision(precision_cells, cell, fraction)
        totals[s] = total
    return totals, precision


@kernel
def maximise(
    grams: np.ndarray,
    residuals: np.ndarray,
    beta: np.ndarray,
    l1: np.ndarray,
    l2: np.ndarray,
    used: np.ndarray,
) -> np.ndarray:
    """The M-step, as a change: ``(H'AH + W) change = H'residual - W beta``.

    W is ``l1/|beta| + l2``. The system is scaled by ``U = W^-1/2`` on both sides, so that a weight
    of zero causes no division by zero.
    """
    size = beta.shape[1]
    result = np.zeros(beta.shape)
    chosen, spread = np.empty(size, np.uint64), np.empty(size)
    ridge, right = np.empty(size), np.empty(size)
    for s in range(len(beta)):
        gram, count = grams[s], 0
        for j in range(size):
            diagonal, magnitude = gram[triangle_offset(j, size) + j], abs(beta[s, j])
            if not used[j] or diagonal <= 0:
                continue
            if l1[s, j] > 0:
                variance, penalised = magnitude / (l1[s, j] + l2[s, j] * magnitude), 1.0
            elif l2[s, j] > 0:
                variance, penalised = 1 / l2[s, j], 1.0
            else:
                variance, penalised = 1 / diagonal, 0.0
            if variance * diagonal < _DECOUPLED:
                # Tiny weights become 0 before they turn into denormal numbers, which are slow.
                result[s, j] = variance * residuals[s, j] if magnitude > 1e-100 else 0.0
                continue
            chosen[count], spread[count] = j, np.sqrt(variance)
            ridge[count] = penalised + JITTER * size * variance * diagonal
            right[count] = spread[count] * residuals[s, j] - penalised * beta[s, j] / spread[count]
            count += 1

        system = empty_system(count)
        for a in range(count):
            offset = np.uint64(triangle_offset(np.int64(chosen[a]), size))
            for b in range(np.uint64(a), np.uint64(count)):
                system[a, b] = gram[offset + chosen[b]] * spread[a] * spread[b]
            system[a, a] += ridge[a]
            system[a, count] = right[a]
        change = solve_system(system, count, ridge)
        for a in range(count):
            result[s, chosen[a]] = beta[s, chosen[a]] + spread[a] * change[a]
    return result


@kernel
def settle_zeros(
    columns: Compressed,
    scores: np.ndarray,
    target: Target,
    link_of: np.ndarray,
    stretches: np.ndarray,
    losses: np.ndarray,
    beta: np.ndarray,
    l1: np.ndarray,
    l2: np.ndarray,
    revive: bool,
) -> None:
    """Set to exactly zero each weight whose optimality condition allows it.

    EM never reaches zero, and never leaves it. With ``revive``, a weight stuck there against
    the condition takes a Newton step. No change is made that would raise the objective.
    """
    values, rows, starts, stops, _ = columns
    for s in range(len(beta)):
        stretch, cells, score = stretches[link_of[s]], losses[link_of[s]], scores[s]
        for j in range(beta.shape[1] - 1):
            if l1[s, j] == 0:
                continue
            old = beta[s, j]
            loss, residual, curvature = _column_terms(
                columns, j, -old, score, target, stretch, cells
            )
            new = 0.0
            if abs(residual) > l1[s, j]:
                new = (residual - np.copysign(l1[s, j], residual)) / (curvature + l2[s, j])
                if not revive or abs(old) > abs(new) / 2:
                    continue
                loss = _column_terms(columns, j, new - old, score, target, stretch, cells)[0]
            rise = l1[s, j] * (abs(new) - abs(old)) + l2[s, j] / 2 * (new**2 - old**2)
            rise += loss - _column_terms(columns, j, 0.0, score, target, stretch, cells)[0]
            if rise <= 1e-13 * loss:
                beta[s, j] = new
                for entry in range(starts[j], stops[j]):
                    score[rows[entry]] += (new - old) * values[entry]


@subroutine
def _column_terms(
    columns: Compressed,
    j: int,
    change: float,
    score: np.ndarray,
    target: Target,
    stretch: np.ndarray,
    cells: np.ndarray,
) -> tuple[float, float, float]:
    """Loss, residual and curvature over the rows of column j, were its weight to change."""
    values, rows, starts, stops, _ = columns
    signs, weights, _ = target
    total_loss = total_residual = total_curvature = 0.0
    for entry in range(starts[j], stops[j]):
        i, value = rows[entry], values[entry]
        margin = signs[i] * (score[i] + change * value)
        loss, residual, curvature = row_terms(stretch, cells, signs[i], margin)
        total_loss += weights[i] * loss
        total_residual += weights[i] * signs[i] * residual * value
        total_curvature += weights[i] * abs(curvature) * value * value
    return total_loss, total_residual, total_curvature + 1e-300
