import math
import pickle
import tracemalloc
from itertools import product, starmap

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats

from textfst.glm.objective import Design, Setting, Solution, Target
from textfst.glm.solvers import proximal_newton
from textfst.glm.solvers.dual_ascent import solve_dual_ascent
from textfst.glm.solvers.em import EM, _Batch
from textfst.glm.solvers.newton import find_mode
from textfst.glm.solvers.registry import SOLVERS, fit_grid

CORNERS = [
    Setting(*corner)
    for grid in (((1, 30), (0.1, 2), (0.01, 2)), ((1, 100), (0.01, 10), (0.01, 100)))
    for corner in product(*grid)
]


def settings_of(dfs, l2s=(0, 0.5)):
    axes = dfs, (0.5, 1, 2), (0.01, 0.5, 4, 30), l2s
    return st.builds(Setting, *map(st.sampled_from, axes))


def prepare(problem):
    design = Design(problem.sparse)
    return design, Target.of(problem.y, design.n_features, problem.weight, problem.scale)


def solve(solver, problem, setting, max_iter=3000):
    design, target = prepare(problem)
    zero = Solution(np.zeros(design.n_features), 0.0)
    if solver == "em":
        return EM(design).solve(target, [setting], 1e-10, max_iter, accelerate=True)[0]
    if solver == "dual_ascent":
        return solve_dual_ascent(design.rows, target, setting, 1e-8, max_iter, zero)
    return proximal_newton.solve_proximal_newton(design, target, setting, 1e-7, max_iter, zero)


@pytest.mark.parametrize("solver", ["em", "proximal_newton"])
@given(seed=st.integers(0, 10**6), setting=settings_of([1, 2, 8, math.inf]), binary=st.booleans())
def test_optimality_conditions_hold(draw_problem, solver, seed, setting, binary):
    problem = draw_problem(seed, binary=binary, weighted=seed % 2)
    fit = solve(solver, problem, setting)
    assert fit.converged
    assert problem.violation(setting, fit.coef, fit.intercept) < 1e-4


def test_dual_ascent_nearly_always_reaches_the_mode_and_newton_does_otherwise(draw_problem):
    grid = list(product([2, 8, math.inf], [0.5, 1, 2], [0.01, 0.5, 4, 30], [0.5, 5]))
    unfinished = 0
    for seed, setting in enumerate(starmap(Setting, grid)):
        problem = draw_problem(seed, features=40, binary=seed % 3, weighted=seed // 2 % 2)
        problem.X /= 4
        fit = solve("dual_ascent", problem, setting)
        if not fit.converged:
            unfinished += 1
            fit = find_mode(*prepare(problem), setting, 1e-7, 3000)
        assert fit.converged
        assert problem.violation(setting, fit.coef, fit.intercept) < 1e-4
    assert unfinished <= 0.05 * len(grid)


@given(seed=st.integers(0, 10**6), setting=settings_of([8, 30, math.inf]))
def test_solvers_agree_from_eight_degrees_of_freedom(draw_problem, seed, setting):
    problem = draw_problem(seed, weighted=True)
    fit = solve("em", problem, setting)
    for other in (
        solve("proximal_newton", problem, setting),
        find_mode(*prepare(problem), setting, 1e-8, 500),
    ):
        assert_allclose(fit.coef, other.coef, atol=1e-4)
        assert_array_equal(fit.coef == 0, other.coef == 0)
        assert fit.intercept == pytest.approx(other.intercept, abs=1e-4)


@pytest.mark.parametrize("solver", ["em", "proximal_newton"])
@pytest.mark.parametrize(
    "setting", [Setting(8, 1, 4), Setting(5, 2, 0.1, 1), Setting(math.inf, 0.5, 0)], ids=str
)
def test_fit_matches_a_generic_optimiser(draw_problem, solver, setting):
    problem = draw_problem(3, weighted=True)
    coef, intercept = problem.generic_optimum(setting)
    fit = solve(solver, problem, setting)
    assert_allclose([*fit.coef, fit.intercept], [*coef, intercept], atol=1e-4)


def test_a_dominant_ridge_starts_with_dual_ascent_and_newton_finishes(draw_problem):
    problem, setting = draw_problem(3, features=200), Setting(8, 2, 0.01, 2)
    problem.X /= 8
    dual = find_mode(*prepare(problem), setting, 1e-5, 500)
    assert dual.converged and dual.duals is not None
    finished = find_mode(*prepare(problem), setting, 1e-9, 3)
    assert finished.duals is None
    assert_allclose(dual.coef, finished.coef, atol=1e-3)


def test_plain_em_is_the_papers_iteration(draw_problem):
    problem, df, gamma = draw_problem(1, binary=True), 5, 0.1
    H, sign = np.column_stack([problem.X, np.ones(120)]), np.where(problem.y, 1, -1)
    beta, steps, change = np.linalg.solve(1e-6 * np.eye(9) + H.T @ H, H.T @ problem.y), 0, 1
    while change >= 0.005:
        margin = sign * (H @ beta)
        cdf = stats.t.cdf(margin, df)
        a = stats.t.cdf(margin * math.sqrt((df + 2) / df), df + 2) / cdf
        z = a * (H @ beta) + sign * stats.t.pdf(margin, df) / cdf
        prior = np.append(math.sqrt(gamma) / np.abs(beta[:-1]), 0)
        new = np.linalg.solve(H.T * a @ H + np.diag(prior), H.T @ z)
        beta, steps, change = new, steps + 1, np.linalg.norm(new - beta) / np.linalg.norm(beta)
    fit = fit_grid(problem.X, problem.y, [Setting(df, 1, gamma)])
    kept = np.append(fit.coef[0] != 0, True)
    assert fit.n_iter[0] == steps
    assert kept.sum() > 5
    assert_allclose(np.append(fit.coef[0], fit.intercept)[kept], beta[kept], atol=1e-6)


@pytest.mark.parametrize("accelerate", [False, True])
@pytest.mark.parametrize("setting", [*CORNERS[::3], Setting(8, 2, 0.1, 1)], ids=str)
def test_ems_objective_never_rises(draw_problem, monkeypatch, accelerate, setting):
    problem, values = draw_problem(5, binary=True), []
    name = "_squarem_cycle" if accelerate else "_step"
    advance = getattr(_Batch, name)

    def record(run, current):
        values.append(problem.objective(setting, current.beta[0, :-1], current.beta[0, -1]))
        return advance(run, current)

    monkeypatch.setattr(_Batch, name, record)
    design, target = prepare(problem)
    [fit] = EM(design).solve(target, [setting], 1e-9, 30, accelerate)
    values.append(problem.objective(setting, fit.coef, fit.intercept))
    assert len(values) > 3
    assert np.diff(values).max() < 1e-7


@pytest.mark.parametrize("setting", [*CORNERS[::3], Setting(8, 2, 0.1, 1)], ids=str)
def test_newtons_objective_never_rises(draw_problem, setting):
    problem = draw_problem(5, binary=True)
    fits = [solve("proximal_newton", problem, setting, steps) for steps in range(12)]
    values = [problem.objective(setting, fit.coef, fit.intercept) for fit in fits]
    assert values[-1] < values[0]
    assert np.diff(values).max() < 1e-7


def awkward(kind, problem):
    if kind == "separable":
        problem.X[:, 0] = problem.y
    elif kind == "constant and empty columns":
        problem.X[:, :2] = 1, 0
    elif kind == "repeated columns":
        problem.X[:, 1] = problem.X[:, 2] = problem.X[:, 0]
    elif kind == "one positive":
        problem.y[1:] = False
    elif kind == "mixed magnitudes":
        problem.X *= np.geomspace(1e-6, 1e6, problem.X.shape[1])
    elif kind == "no entries":
        problem.X[:] = 0
    return problem


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    "kind",
    [
        "ordinary",
        "separable",
        "constant and empty columns",
        "repeated columns",
        "one positive",
        "mixed magnitudes",
        "no entries",
    ],
)
def test_corners_of_both_grids_give_finite_fits(draw_problem, solver, kind):
    problem = awkward(kind, draw_problem(2, binary=True))
    fit = fit_grid(problem.sparse, problem.y, CORNERS, solver=solver)
    assert np.isfinite(fit.coef).all() and np.isfinite(fit.intercept).all()
    assert fit.converged.all()
    assert not fit.coef[:, ~problem.X.any(axis=0)].any()
    if kind == "separable" and solver == "newton":  # The paper's rule stops EM short of this.
        assert (fit.predict(problem.X)[:, ::2] == problem.y[:, None]).all()


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_grid_gives_what_its_settings_give_alone(draw_problem, solver):
    problem, tol = draw_problem(4), {"em": None, "newton": 1e-7}[solver]
    settings = [Setting(*point) for point in product((8, 30), (0.5, 1, 2), (0.01, 1, 9))]
    together = fit_grid(problem.X, problem.y, settings, solver=solver, tol=tol)
    for k, setting in enumerate(settings):
        alone = fit_grid(problem.X, problem.y, [setting], solver=solver, tol=tol)
        assert_allclose(together.coef[k], alone.coef[0], atol=1e-5)


def test_acceleration_saves_most_of_ems_steps(draw_problem):
    design, target = prepare(draw_problem(0, rows=200, features=20))
    plain, fast = (
        EM(design).solve(target, [Setting(2, 1, 1)], 1e-8, 10**5, accelerate)[0]
        for accelerate in (False, True)
    )
    assert 3 * fast.n_iter < plain.n_iter / 2  # A cycle is three steps.
    assert_allclose(fast.coef, plain.coef, atol=1e-4)


def test_returning_to_python_for_ctrl_c_does_not_change_the_mode(draw_problem, monkeypatch):
    problem, setting = draw_problem(6, rows=200, features=150), Setting(8, 1, 1)
    whole = solve("proximal_newton", problem, setting)
    monkeypatch.setattr(proximal_newton, "ENTRIES_PER_CALL", 1)
    assert_allclose(solve("proximal_newton", problem, setting).coef, whole.coef, atol=1e-5)


def test_design_adds_up_a_cell_stored_twice_and_survives_pickling():
    twice = sparse.csr_array(([1.0, 2.0, 4.0], [1, 1, 0], [0, 2, 3]), shape=(2, 2))
    design = pickle.loads(pickle.dumps(Design(twice)))
    assert design.mean_square_norm == (9 + 16) / 2
    assert twice.nnz == 3


@pytest.mark.parametrize(("solver", "features"), [("em", 300), ("newton", 200_000)])
def test_sparse_input_is_never_made_dense(solver, features):
    rng, rows = np.random.default_rng(0), 50_000
    X = sparse.csr_array((np.ones(rows), rng.integers(features, size=rows), np.arange(rows + 1)))
    y, settings = X.indices % 2 == 0, [Setting(8, 1, 0.1)]
    fit_grid(X[:50], y[:50], settings, solver=solver, max_iter=1)
    tracemalloc.start()
    fit = fit_grid(X, y, settings, solver=solver, max_iter=20)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30e6
    assert (fit.predict(X)[:, 0] == y).mean() > 0.9
