"""Proximal Newton with coordinate descent on a working set of columns, after newGLMNET.

Each step builds a quadratic model of the loss, minimises it plus the prior by coordinate
descent, and backtracks until the objective falls. The gradient is exact. The Hessian is not:
"flat" rows, those of little curvature, enter it only through each column's mean and variance.
For a rare label most rows are flat.

Yuan, Ho and Lin, "An improved GLMNET for L1-regularized logistic regression", JMLR 13, 2012.
"""

import numpy as np

from textfst.glm.objective import Compressed, Design, Setting, Solution, Target
from textfst.glm.solvers.loss_table import cell_terms, locate_rows, loss_table
from textfst.runtime.compiled import inline, kernel, subroutine

# A kernel returns to Python, where Ctrl-C is heard, after visiting about this many entries.
ENTRIES_PER_CALL = 30_000_000

# At least this many columns join the working set at once. More make each step dearer, and fewer
# need more passes over all columns.
_FIRST_WORKING_SET = 30
# All columns are checked again once the working set's violation of the optimality conditions falls
# to this share. A lower share polishes a set that may lack columns, and a higher one spends more
# time on full passes.
_RECHECK_AT = 0.2
# A row is flat below this share of the mean curvature, and the share decays at each step. Higher
# values make steps cheaper, and their directions less accurate.
_FLAT_ROW, _FLAT_ROW_DECAY = 1.0, 0.85
# The factor on the floor under each row's curvature starts at 1 and decays to the lowest. A high
# floor keeps steps safe far from the mode; a low one converges sooner near it.
_FLOOR_DECAY, _LOWEST_FLOOR = 0.93, 0.1
# Coordinate descent stops when a sweep moves this share of what the first did, or after this many
# sweeps and four more for each step taken. More exact directions cost more than they save.
_INNER_TOLERANCE, _MAX_SWEEPS = 0.2, 30
# Armijo's line search: the share of the predicted fall that a step must achieve, and the halvings
# after which a step is lost in rounding.
_SUFFICIENT_FALL, _MAX_HALVINGS = 0.01, 50
_ROUNDING = 1e-13  # A rise below this share of the loss is rounding error.

# Columns of the quadratic model, one row for each feature of the working set.
_SLOPE, _DIAGONAL, _MEAN, _FLAT_MEAN, _FLAT_SPREAD, _L1, _L2, _START = range(8)


def solve_proximal_newton(
    design: Design, target: Target, setting: Setting, tol: float, max_iter: int, start: Solution
) -> Solution:
    """Fit from the weights of ``start``, until converged, stalled or ``max_iter`` steps."""
    table = loss_table(setting.link)
    solution = Solution(np.where(target.scale > 0, start.coef, 0).astype(float), start.intercept)
    steps_per_call = max(2, ENTRIES_PER_CALL // max(design.matrix.nnz, design.n_rows))
    # Tiny predictors or row weights make every gradient tiny, so the stopping rule scales by them.
    units = min(design.mean_square_norm**0.5, 1.0) or 1.0, min(float(target.weight.max()), 1.0)
    stalled = False
    while not (solution.converged or stalled or solution.n_iter >= max_iter):
        solution.intercept, solution.n_iter, solution.converged, stalled = _newton_steps(
            design.columns,
            target,
            table.stretch,
            table.loss,
            setting.l1,
            float(setting.l2),
            solution.coef,
            solution.intercept,
            float(tol),
            units,
            solution.n_iter,
            min(max_iter, solution.n_iter + steps_per_call),
        )
    return solution


@kernel
def _newton_steps(
    columns: Compressed,
    target: Target,
    stretch: np.ndarray,
    cells: np.ndarray,
    l1: float,
    l2: float,
    coef: np.ndarray,
    intercept: float,
    tol: float,
    units: tuple[float, float],
    step: int,
    last_step: int,
) -> tuple[float, int, bool, bool]:
    """Update ``coef`` in index. Returns the intercept, the steps so far, converged, stalled."""
    n_rows, n_features, scale = len(target.sign), len(coef), target.scale
    score, move = np.zeros(n_rows), np.empty(n_rows)
    slope, curvature = np.empty(n_rows), np.empty(n_rows)
    gradient, violations = np.empty(n_features), np.empty(n_features)
    everything = np.empty(n_features, np.uint32)
    for j in range(n_features):
        everything[j] = j
    _sum_columns(columns, everything, coef, intercept, move)
    loss = _evaluate(target, stretch, cells, score, move, 1.0, step, slope, curvature)
    _advance(score, move, 1.0)

    working, recheck_below = everything, np.inf
    while True:
        violation, prior_norm = _optimality_violation(
            columns, working, slope, scale, l1, l2, coef, units, gradient, violations
        )
        if violation <= max(recheck_below, tol * prior_norm):
            if len(working) < n_features:
                violation, prior_norm = _optimality_violation(
                    columns, everything, slope, scale, l1, l2, coef, units, gradient, violations
                )
            if violation <= tol * prior_norm:
                return intercept, step, True, False
            working, inside = _choose_working_set(coef, violations)
            recheck_below = _RECHECK_AT * (inside + units[0] * abs(_total(slope)))
        if step >= last_step:
            return intercept, step, False, False

        flat_share = _FLAT_ROW * _FLAT_ROW_DECAY**step
        change, shift = _newton_direction(
            columns, target, working, slope, curvature, flat_share, gradient, l1, l2, coef, step
        )
        _sum_columns(columns, working, change, shift, move)
        expected = _prior_rise(working, coef, change, 1.0, scale, l1, l2)
        for i in range(n_rows):
            expected += slope[i] * move[i]
        length, accepted = 1.0, False
        for _ in range(_MAX_HALVINGS):
            trial = _evaluate(target, stretch, cells, score, move, length, step, slope, curvature)
            rise = trial - loss + _prior_rise(working, coef, change, length, scale, l1, l2)
            if rise <= _SUFFICIENT_FALL * length * expected + _ROUNDING * loss:
                loss, accepted = trial, True
                break
            length /= 2
        if not accepted:
            return intercept, step, False, True
        _advance(score, move, length)
        for k in range(len(working)):
            coef[working[k]] += length * change[k]
        intercept += length * shift
        step += 1


@subroutine
def _total(values: np.ndarray) -> float:
    total = 0.0
    for i in range(len(values)):
        total += values[i]
    return total


@subroutine
def _advance(score: np.ndarray, move: np.ndarray, length: float) -> None:
    for i in range(len(score)):
        score[i] += length * move[i]


@subroutine
def _sum_columns(
    columns: Compressed, chosen: np.ndarray, amounts: np.ndarray, constant: float, out: np.ndarray
) -> None:
    """Set ``out`` to ``constant`` plus the chosen columns, each times its amount."""
    values, rows, starts, stops, _ = columns
    for i in range(len(out)):
        out[i] = constant
    for k in range(len(chosen)):
        amount = amounts[k]
        if amount != 0:
            for entry in range(starts[chosen[k]], stops[chosen[k]]):
                out[rows[entry]] += amount * values[entry]


@subroutine
def _evaluate(
    target: Target,
    stretch: np.ndarray,
    cells: np.ndarray,
    score: np.ndarray,
    move: np.ndarray,
    length: float,
    step: int,
    slope: np.ndarray,
    curvature: np.ndarray,
) -> float:
    """The loss at ``score + length * move``. Fills in each row's slope and curvature."""
    signs, weights, _ = target
    trial, row_cells = np.empty(len(score)), np.empty(len(score), np.uint64)
    fractions = np.empty(len(score))
    for i in range(len(score)):
        trial[i] = score[i] + length * move[i]
    locate_rows(stretch, signs, trial, row_cells, fractions)
    total = 0.0
    for i in range(len(score)):
        loss, slope[i], curvature[i] = cell_terms(cells, row_cells[i], fractions[i])
        total += weights[i] * loss
    floor = max(_FLOOR_DECAY**step, _LOWEST_FLOOR)
    for i in range(len(score)):
        residual = slope[i]
        slope[i] = -weights[i] * signs[i] * residual
        # A badly misclassified row has negative curvature. With this floor, the step that the row
        # asks for is at most proportional to its margin.
        curvature[i] = weights[i] * max(curvature[i], floor * residual / (1 + abs(trial[i])))
    return total


@subroutine
def _optimality_violation(
    columns: Compressed,
    chosen: np.ndarray,
    slope: np.ndarray,
    scale: np.ndarray,
    l1: float,
    l2: float,
    coef: np.ndarray,
    units: tuple[float, float],
    gradient: np.ndarray,
    violations: np.ndarray,
) -> tuple[float, float]:
    """The 1-norm of the smallest subgradient, and that of the prior's gradient.

    The stopping rule compares the two. Fills in ``gradient`` and ``violations`` for ``chosen``.
    """
    values, rows, starts, stops, _ = columns
    value_unit, weight_unit = units
    total, prior_norm = value_unit * abs(_total(slope)), value_unit * weight_unit
    for j in chosen:
        dot = 0.0
        if scale[j] > 0:
            for entry in range(starts[j], stops[j]):
                dot += values[entry] * slope[rows[entry]]
        gradient[j] = dot
        if coef[j] == 0:
            violations[j] = max(abs(dot) * scale[j] - l1, 0.0)
        else:
            prior = l1 + l2 * abs(coef[j]) / scale[j]
            violations[j] = abs(dot * scale[j] + (prior if coef[j] > 0 else -prior))
            prior_norm += prior
        total += violations[j]
    return total, prior_norm


@subroutine
def _choose_working_set(coef: np.ndarray, violations: np.ndarray) -> tuple[np.ndarray, float]:
    """The non-zero weights and about as many of the worst others, and their total violation."""
    # Positive floats sort as their bits do, so a histogram of the top bits finds the cut-off.
    ranks, counts, n_active = violations.view(np.uint64), np.zeros(1 << 13, np.int32), 0
    for j in range(len(coef)):
        if coef[j] != 0:
            n_active += 1
        elif violations[j] > 0:
            counts[ranks[j] >> np.uint64(50) & np.uint64(8191)] += 1
    cut, n_new = len(counts), 0
    while cut > 0 and n_new < max(_FIRST_WORKING_SET, n_active):
        cut -= 1
        n_new += counts[cut]
    working, size, inside = np.empty(n_active + n_new, np.uint32), 0, 0.0
    for j in range(len(coef)):
        if coef[j] != 0 or (violations[j] > 0 and ranks[j] >> np.uint64(50) >= np.uint64(cut)):
            working[size] = j
            size += 1
            inside += violations[j]
    return working, inside


@subroutine
def _prior_rise(
    working: np.ndarray,
    coef: np.ndarray,
    change: np.ndarray,
    length: float,
    scale: np.ndarray,
    l1: float,
    l2: float,
) -> float:
    rise = 0.0
    for k in range(len(working)):
        j = working[k]
        old, new = coef[j] / scale[j], (coef[j] + length * change[k]) / scale[j]
        rise += l1 * (abs(new) - abs(old)) + l2 / 2 * (new - old) * (new + old)
    return rise


@subroutine
def _newton_direction(
    columns: Compressed,
    target: Target,
    working: np.ndarray,
    slope: np.ndarray,
    curvature: np.ndarray,
    flat_share: float,
    gradient: np.ndarray,
    l1: float,
    l2: float,
    coef: np.ndarray,
    step: int,
) -> tuple[np.ndarray, float]:
    """The change in each working weight, and in the intercept, that minimises the model."""
    values, rows, starts, stops, _ = columns
    mass, total_slope = _total(curvature) + 1e-300, _total(slope)
    # Flatness is judged per unit of weight, so that a row of weight 2 acts as two copies would.
    _, weights, scale = target
    cut = flat_share * mass / _total(weights)
    flat_mass, curved = 1e-300, np.empty(len(curvature), np.uint8)
    for i in range(len(curvature)):
        curved[i] = curvature[i] > cut * weights[i]
        flat_mass += 0.0 if curved[i] else curvature[i]

    capacity = np.int64(1)
    for j in working:
        capacity += np.int64(stops[j] - starts[j])
    kept_values, kept_rows = np.empty(capacity, values.dtype), np.empty(capacity, np.uint32)
    indptr, model = np.zeros(len(working) + 1, np.uint64), np.empty((len(working), 8))
    for k in range(len(working)):
        j, size = working[k], indptr[k]
        first = second = kept_first = kept_second = 0.0
        for entry in range(starts[j], stops[j]):
            value, bend = values[entry], curvature[rows[entry]]
            first += bend * value
            second += bend * value * value
            kept_values[size], kept_rows[size] = value, rows[entry]
            size += np.uint64(curved[rows[entry]])
        indptr[k + 1] = size
        for entry in range(indptr[k], size):
            weighted = curvature[kept_rows[entry]] * kept_values[entry]
            kept_first += weighted
            kept_second += weighted * kept_values[entry]
        # Centring each column solves for the intercept exactly, so it cannot slow the descent.
        mean = first / mass
        flat_mean = (first - kept_first) / flat_mass if flat_mass > 1e-9 * mass else 0.0
        model[k, _SLOPE] = gradient[j] - mean * total_slope
        model[k, _DIAGONAL] = max(second - mean * first, 0.0) + 1e-12 * second + 1e-100
        model[k, _MEAN], model[k, _FLAT_MEAN] = mean, flat_mean
        model[k, _FLAT_SPREAD] = max(second - kept_second - flat_mass * flat_mean**2, 0.0)
        model[k, _L1], model[k, _L2] = l1 / scale[j], l2 / scale[j] ** 2
        model[k, _START] = coef[j]

    kept = Compressed(kept_values, kept_rows, indptr[:-1], indptr[1:], 0)
    change, mean_change = _coordinate_descent(kept, model, curvature, mass, flat_mass, step)
    return change, -total_slope / mass - mean_change


@subroutine
def _coordinate_descent(
    kept: Compressed,
    model: np.ndarray,
    curvature: np.ndarray,
    mass: float,
    flat_mass: float,
    step: int,
) -> tuple[np.ndarray, float]:
    """Coordinate descent on the quadratic model, in a fresh order each sweep."""
    values, rows, starts, stops, _ = kept
    change, response = np.zeros(len(model)), np.zeros(len(curvature))
    order = np.empty(len(model), np.uint32)
    for index in range(len(model)):
        order[index] = index
    mean_change = flat_change = first_movement = 0.0
    seed = np.uint64(step + 1)
    for sweep in range(_MAX_SWEEPS + 4 * step):
        seed = shuffle(order, len(order), seed, 1)
        movement = 0.0
        for k in order:
            slope = model[k, _SLOPE] + model[k, _FLAT_SPREAD] * change[k]
            slope += flat_mass * model[k, _FLAT_MEAN] * flat_change
            slope -= mass * model[k, _MEAN] * mean_change
            for entry in range(starts[k], stops[k]):
                slope += values[entry] * response[rows[entry]]
            diagonal = model[k, _DIAGONAL]
            free = diagonal * (model[k, _START] + change[k]) - slope
            weight = soft_threshold(free, model[k, _L1]) / (diagonal + model[k, _L2])
            delta = (weight - model[k, _START]) - change[k]
            if delta != 0:
                change[k] = weight - model[k, _START] if weight != 0 else -model[k, _START]
                mean_change += delta * model[k, _MEAN]
                flat_change += delta * model[k, _FLAT_MEAN]
                movement += abs(delta) * (diagonal + model[k, _L2])
                for entry in range(starts[k], stops[k]):
                    response[rows[entry]] += delta * values[entry] * curvature[rows[entry]]
        if sweep == 0:
            first_movement = movement
        if movement <= _INNER_TOLERANCE * first_movement:
            break
    return change, mean_change


@inline
def soft_threshold(value: float, threshold: float) -> float:
    """Shrink a value towards zero by ``threshold``: the L1 penalty's proximal operator."""
    return value - max(min(value, threshold), -threshold)


@subroutine
def shuffle(order: np.ndarray, size: int, seed: np.uint64, run: int) -> np.uint64:
    """Fisher-Yates shuffle of the runs in ``order[:size]``, by a linear congruential generator.

    Returns the next seed. numba's own generator keeps a state for each thread, which would make
    results depend on the number of threads.
    """
    for k in range(size // run - 1, 0, -1):
        seed = seed * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
        other = np.int64(((seed >> np.uint64(32)) * np.uint64(k + 1)) >> np.uint64(32))
        for at in range(run):
            here, there = k * run + at, other * run + at
            order[here], order[there] = order[there], order[here]
    return seed


KERNELS = (_newton_steps,)
