import numpy as np
import pytest
from scipy import sparse

from textfst.glm.objective import Design, Setting, Solution, Target
from textfst.glm.solvers import negative_sampling
from textfst.glm.solvers.dual_ascent import solve_dual_ascent
from textfst.glm.solvers.newton import find_mode


@pytest.fixture(scope="module")
def problem():
    """15,000 rows, of which about one in sixty is positive."""
    random = np.random.default_rng(0)
    X = sparse.random(15_000, 200, density=0.05, format="csr", random_state=0) * 0.5
    scores = X[:, :5] @ np.full(5, 10.0) + random.normal(size=15_000)
    return Design(X), Target.of(scores > np.quantile(scores, 0.984), 200)


def objective(design, target, setting, solution):
    margins = target.sign * (design.matrix @ solution.coef + solution.intercept)
    prior = (
        setting.l1 * np.abs(solution.coef).sum() + setting.l2 / 2 * np.square(solution.coef).sum()
    )
    return prior - setting.link.logcdf(margins).sum()


@pytest.mark.parametrize("setting", [Setting(30, 1, 0.01, 0.005), Setting(30, 1, 1e-4, 0.15)])
def test_a_sample_of_the_negatives_comes_near_the_mode(problem, setting, monkeypatch):
    sizes, solve = [], negative_sampling.solve_approximately

    def recording(rows, *arguments):
        sizes.append(len(rows.starts))
        return solve(rows, *arguments)

    monkeypatch.setattr(negative_sampling, "_SAMPLE_FROM", 10_000)
    monkeypatch.setattr(negative_sampling, "solve_approximately", recording)
    found = negative_sampling.fit_approximately(*problem, setting, 0.1, None)
    mode = find_mode(*problem, setting, 1e-5, 200)
    assert max(sizes) < 15_000 / 4
    assert objective(*problem, setting, found) < 1.05 * objective(*problem, setting, mode)


@pytest.mark.parametrize("intercept", [-30.0, -6.0, 12.0])
@pytest.mark.parametrize("l2", [0.02, 0.002])
def test_rows_recover_from_a_start_deep_in_the_wrong_tail(intercept, l2):
    design = Design(sparse.eye_array(40, format="csr"))
    target, setting = Target.of(np.arange(40) < 10, 40), Setting(30, 1, 1e-4, l2)
    found = solve_dual_ascent(
        design.rows, target, setting, 0.1, 8, Solution(np.zeros(40), intercept)
    )
    assert ((found.coef + found.intercept) * target.sign > 0).all()


def test_dense_columns_are_read_as_sparse_ones_are():
    chance = np.random.default_rng(0)
    dense = chance.normal(size=(200, 9)) * (chance.random((200, 1)) < 0.9) / 3
    X = sparse.csr_array(np.hstack([chance.random((200, 30)) < 0.05, dense]))
    target = Target.of(X @ chance.normal(size=39) > 0, 39)
    plain, quick = (
        negative_sampling.fit_approximately(
            Design(X, True, dense), target, Setting(30, 1, 1e-4, 0.5), 1e-3, None
        )
        for dense in (0, 9)
    )
    assert plain.duals is not None
    assert quick.coef == pytest.approx(plain.coef, abs=1e-6)
