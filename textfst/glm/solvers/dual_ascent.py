"""Proximal stochastic dual coordinate ascent (Prox-SDCA), for priors with a strong ridge term.

Each row has a dual variable, which at the mode equals its weighted residual: minus the slope of
its loss. A weight is the soft-thresholded sum of its column times the signed dual variables,
divided by the ridge. The solver keeps the weights in that form and updates one dual variable at
a time. Correlated columns, such as character n-grams, do not slow it, and a row whose dual
variable is near zero costs only an occasional dot product.

Shalev-Shwartz and Zhang, "Proximal stochastic dual coordinate ascent", 2012.
"""

import numpy as np

from textfst.glm.objective import ROWS_AHEAD, Compressed, Setting, Solution, Target, prefetch_row
from textfst.glm.solvers.loss_table import loss_table, row_terms
from textfst.glm.solvers.proximal_newton import ENTRIES_PER_CALL, shuffle, soft_threshold
from textfst.runtime.compiled import inline, kernel, subroutine

# The intercept's step size, as a share of a typical row's variance. Higher balances the classes
# sooner, but couples all the rows and so slows the weights.
_INTERCEPT_STEP = 0.05
# The active rows are swept until their error falls to this share of the first sweep's, or this many
# times. More sweeps polish rows that may be the wrong ones, and fewer need more passes over all
# rows.
_INNER_TOLERANCE, _MAX_SWEEPS = 0.2, 10
# A sweep of all rows takes them in runs of this many neighbours, which memory delivers twice as
# fast. Longer runs would converge slowly on rows that are sorted by label.
_RUN = 16
_MAX_ROOT_STEPS = 30  # This bounds one row's update. The next sweep corrects what is left.

# Columns of ``features``: the sum to threshold, the threshold, and the ridge prior's variance.
_SUM, _THRESHOLD, _VARIANCE = range(3)


def solve_dual_ascent(
    rows: Compressed,
    target: Target,
    setting: Setting,
    tol: float,
    max_iter: int,
    start: Solution,
    sums: np.ndarray | None = None,
) -> Solution:
    """Fit from the dual variables of ``start``, if it has any. Its weights are not used.

    If the rows are only a part of a sparse matrix, ``sums`` holds each column's sum over all the
    parts, and is updated in place.
    """
    table = loss_table(setting.link)
    duals = np.zeros(len(target.sign)) if start.duals is None else start.duals * (target.weight > 0)
    features = np.zeros((len(target.scale), 3), rows.values.dtype)
    coef = np.zeros(len(target.scale), rows.values.dtype)
    unsummed = duals
    if sums is not None:
        coef[:], unsummed = sums, np.zeros(len(duals))
    intercept_step = _prepare(rows, target, setting.l1, float(setting.l2), unsummed, features, coef)
    # The dense columns' entries are transposed, so that loops over them vectorise.
    dense_features = features[len(coef) - rows.dense :].T.copy()
    row_variances = np.zeros(len(duals))  # Each is computed at its row's first update.
    order = np.empty(len(duals), np.uint32)
    solution = Solution(coef, start.intercept, duals=duals)
    rounds_per_call = max(1, ENTRIES_PER_CALL // max(len(rows.values), len(duals)))
    while not (solution.converged or solution.n_iter >= max_iter):
        solution.intercept, solution.n_iter, solution.converged = _rounds(
            rows,
            target,
            table.stretch,
            table.loss,
            features,
            dense_features,
            coef,
            duals,
            row_variances,
            order,
            solution.intercept,
            intercept_step,
            float(tol),
            solution.n_iter,
            min(max_iter, solution.n_iter + rounds_per_call),
            sums is None,
        )
    if sums is not None:
        sums[:] = features[:, _SUM]
    return solution


@kernel
def _prepare(
    rows: Compressed,
    target: Target,
    l1: float,
    l2: float,
    duals: np.ndarray,
    features: np.ndarray,
    coef: np.ndarray,
) -> float:
    """Fill in ``features`` and ``coef``, and return the intercept's step size.

    ``coef`` comes with any sums that are already known, and those of ``duals`` are added.
    """
    values, columns, starts, stops, _ = rows
    signs, _, scale = target
    for i in range(len(duals)):  # The sums gather in ``coef``, of which more fits in the cache.
        if duals[i] != 0:
            amount = values.dtype.type(signs[i] * duals[i])
            for entry in range(starts[i], stops[i]):
                coef[columns[entry]] += amount * values[entry]
    for j in range(len(scale)):
        features[j, _SUM] = coef[j]
        if scale[j] > 0:
            features[j, _THRESHOLD], features[j, _VARIANCE] = l1 / scale[j], scale[j] ** 2 / l2
        coef[j] = _weight(features, j, coef[j])
    total, count = 0.0, 0  # About 200 rows give the typical variance.
    for i in range(0, len(duals), 1 + len(duals) // 200):
        total += _row_variance(rows, i, features)
        count += 1
    return _INTERCEPT_STEP * total / count + 1e-3


@kernel
def _rounds(
    rows: Compressed,
    target: Target,
    stretch: np.ndarray,
    cells: np.ndarray,
    features: np.ndarray,
    dense_features: np.ndarray,
    coef: np.ndarray,
    duals: np.ndarray,
    row_variances: np.ndarray,
    order: np.ndarray,
    intercept: float,
    intercept_step: float,
    tol: float,
    done: int,
    last: int,
    is_whole: bool,
) -> tuple[float, int, bool]:
    """Run rounds ``done`` to ``last``. Return the intercept, rounds done and convergence.

    A round sweeps the active rows, whose dual variables are above the mean, until they settle,
    and then sweeps all rows once.
    """
    signs, weights, _ = target
    seed = np.uint64(done + 1)
    while done < last:
        n_rows, total_dual, balance = 0, 0.0, 0.0
        for i in range(len(duals)):
            n_rows += weights[i] > 0
            total_dual += duals[i]
            balance += signs[i] * duals[i]
        size = _choose_active_rows(target, duals, total_dual / n_rows, order)
        seed = shuffle(order, size, seed, 1)
        first_error, sweep, sweeping_all = 0.0, 0, False
        while True:
            # Active rows are the few with large errors, so at first each may keep twice its share.
            negligible = tol * total_dual / n_rows * (1 if sweeping_all or done > 1 else 2)
            error = 0.0
            for k in range(size):
                i = order[k]
                prefetch_row(rows, order[min(k + ROWS_AHEAD, size - 1)])
                sign, margin = signs[i], signs[i] * (row_product(rows, i, coef) + intercept)
                gap = abs(weights[i] * row_terms(stretch, cells, sign, margin)[1] - duals[i])
                error += gap
                if gap <= negligible:
                    continue
                if row_variances[i] == 0:
                    row_variances[i] = _row_variance(rows, i, features) + intercept_step
                change = _dual_change(
                    stretch, cells, sign, weights[i], margin, duals[i], row_variances[i]
                )
                _add_row(rows, i, sign * change, features, dense_features, coef)
                duals[i] += change
                total_dual += change
                balance += sign * change
                intercept += intercept_step * sign * change
            # An unpenalised intercept requires the signed dual variables to sum to zero. It is
            # that constraint's multiplier, updated by the method of multipliers. One part of the
            # rows need not sum to zero, so there the intercept is fitted like any other weight.
            if is_whole:
                intercept += intercept_step * balance
            if sweeping_all:
                break
            first_error = error if sweep == 0 else first_error
            sweep += 1
            if sweep == _MAX_SWEEPS or error <= max(
                _INNER_TOLERANCE * first_error, tol * total_dual / 3
            ):
                size, sweeping_all = _choose_active_rows(target, duals, -1.0, order), True
            seed = shuffle(order, size, seed, _RUN if sweeping_all else 1)
        done += 1
        if error + abs(balance) <= tol * total_dual:
            return intercept, done, True
    return intercept, done, False


@subroutine
def _choose_active_rows(target: Target, duals: np.ndarray, above: float, order: np.ndarray) -> int:
    """Fill ``order`` with the rows whose dual variables exceed ``above``, and count them.

    On a cold start ``above`` is 0, and the rows are the rarer class and a sample of the other.
    """
    signs, weights, _ = target
    positives = 0
    for i in range(len(duals)):
        positives += signs[i] > 0
    rare_sign = 1.0 if 2 * positives < len(duals) else -1.0
    stride = max(1, len(duals) // (200 + 5 * min(positives, len(duals) - positives)))
    size = 0
    for i in range(len(duals)):
        chosen = duals[i] > above if above != 0 else (signs[i] == rare_sign or i % stride == 0)
        if chosen and weights[i] > 0:
            order[size] = i
            size += 1
    return size


@inline
def _sparse_end(rows: Compressed, i: int, n_features: int) -> int:
    """Return the entry at which a row's dense columns begin or, if it has none, its end."""
    stop = rows.stops[i]
    if (
        rows.dense == 0
        or stop == rows.starts[i]
        or rows.indices[stop - np.uint64(1)] < n_features - 1
    ):
        return stop
    return stop - np.uint64(rows.dense)


@inline
def row_product(rows: Compressed, i: int, coef: np.ndarray) -> float:
    """Return the dot product of row ``i`` and the weights."""
    values, columns, starts, stops, dense = rows
    dot, end, first = (
        values.dtype.type(0),
        _sparse_end(rows, i, len(coef)),
        np.uint64(len(coef) - dense),
    )
    for entry in range(starts[i], end):
        dot += values[entry] * coef[columns[entry]]
    for k in range(stops[i] - end):
        dot += values[end + k] * coef[first + k]
    return dot


@inline
def _add_row(
    rows: Compressed,
    i: int,
    dual: float,
    features: np.ndarray,
    dense_features: np.ndarray,
    coef: np.ndarray,
) -> None:
    """Add ``dual`` times row ``i`` to the features' sums, and update their weights."""
    values, columns, starts, stops, dense = rows
    amount, entry, one = values.dtype.type(dual), starts[i], np.uint64(1)
    end, first_dense = _sparse_end(rows, i, len(coef)), np.uint64(len(coef) - dense)
    # Two loads and then two stores: on some processors a load waits for every earlier store.
    while entry + one < end:
        j, k = columns[entry], columns[entry + one]
        first = features[j, _SUM] + amount * values[entry]
        second = features[k, _SUM] + amount * values[entry + one]
        coef[j], coef[k] = _weight(features, j, first), _weight(features, k, second)
        features[j, _SUM], features[k, _SUM] = first, second
        entry += one + one
    if entry < end:
        j = columns[entry]
        features[j, _SUM] += amount * values[entry]
        coef[j] = _weight(features, j, features[j, _SUM])
    for k in range(stops[i] - end):
        total = dense_features[_SUM, k] + amount * values[end + k]
        dense_features[_SUM, k] = total
        weight = soft_threshold(total, dense_features[_THRESHOLD, k])
        coef[first_dense + k] = dense_features[_VARIANCE, k] * weight


@inline
def _weight(features: np.ndarray, j: int, total: float) -> float:
    return features[j, _VARIANCE] * soft_threshold(total, features[j, _THRESHOLD])


@inline
def _row_variance(rows: Compressed, i: int, features: np.ndarray) -> float:
    """The prior variance of the row's score: the most it moves for a unit of its dual variable."""
    values, columns, starts, stops, _ = rows
    variance = 0.0
    for entry in range(starts[i], stops[i]):
        variance += values[entry] * values[entry] * features[columns[entry], _VARIANCE]
    return variance


@inline
def _dual_change(
    stretch: np.ndarray,
    cells: np.ndarray,
    sign: float,
    weight: float,
    margin: float,
    dual: float,
    variance: float,
) -> float:
    """The change after which a row's dual variable equals its weighted residual.

    It is found by Newton's method, safeguarded by bisection.
    """
    change, low, high, first_gap = 0.0, -dual, np.inf, 0.0
    for step in range(_MAX_ROOT_STEPS):
        _, residual, curvature = row_terms(stretch, cells, sign, margin + variance * change)
        gap = weight * residual - dual - change
        if step == 0:
            first_gap = abs(gap)
        if gap > 0:
            low = change
        else:
            high = change
        move = gap / (1 + variance * weight * max(curvature, 0.0))
        # In a flat tail the gap is small while the margin is still far from the root.
        if step > 0 and abs(gap) <= 0.1 * first_gap and abs(variance * move) <= 1:
            return min(max(change + move, low), high)
        # The residual is flat in both tails, so plain Newton steps can alternate between them.
        leaps = step > 0 and abs(move) > (high - low) / 2
        change = (low + high) / 2 if leaps or change + move < low else change + move
    return change


KERNELS = (_prepare, _rounds)
