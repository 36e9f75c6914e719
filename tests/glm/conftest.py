"""Oracles that share no code with the solvers: the model's formulas on scipy.stats."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy import optimize, sparse, stats


@dataclass
class Problem:
    X: np.ndarray
    y: np.ndarray
    weight: np.ndarray
    scale: np.ndarray

    def objective(self, setting, coef, intercept):
        size = coef / self.scale
        prior = np.sqrt(setting.gamma) * np.abs(size).sum() + setting.l2 / 2 * size @ size
        return self.loss(setting, coef, intercept)[0] + prior

    def loss(self, setting, coef, intercept):
        """The loss, its gradient in the weights, and its slope in the intercept."""
        sign = np.where(self.y, 1, -1)
        skew = np.where(self.y, setting.skew, 1 / setting.skew)
        margin = sign * (self.X @ coef + intercept)
        t = stats.norm if np.isinf(setting.df) else stats.t(setting.df)
        left = np.log(2 / (1 + skew**2)) + t.logcdf(-skew * np.abs(margin))
        right = np.log1p(-2 * skew**2 / (1 + skew**2) * t.cdf(-np.abs(margin) / skew))
        log_cdf = np.where(margin < 0, left, right)
        standard = margin * np.where(margin < 0, skew, 1 / skew)
        log_pdf = np.log(2 / (skew + 1 / skew)) + t.logpdf(standard)
        slope = -self.weight * sign * np.exp(log_pdf - log_cdf)
        return -self.weight @ log_cdf, self.X.T @ slope, slope.sum()

    def violation(self, setting, coef, intercept):
        """The largest breach of the optimality conditions."""
        _, gradient, intercept_slope = self.loss(setting, coef, intercept)
        gradient = gradient * self.scale + setting.l2 * coef / self.scale
        l1 = np.sqrt(setting.gamma)
        breach = np.where(coef == 0, np.abs(gradient) - l1, np.abs(gradient + l1 * np.sign(coef)))
        return max(breach.max(), abs(intercept_slope))

    def generic_optimum(self, setting):
        """L-BFGS-B on each weight's positive and negative part."""
        size = self.X.shape[1]

        def value_and_gradient(point):
            coef, l1 = point[:size] - point[size:-1], np.sqrt(setting.gamma) / self.scale
            loss, gradient, intercept_slope = self.loss(setting, coef, point[-1])
            ridge = setting.l2 * coef / self.scale**2
            value = loss + l1 @ (point[:size] + point[size:-1]) + ridge @ coef / 2
            return value, np.r_[l1 + gradient + ridge, l1 - gradient - ridge, intercept_slope]

        found = optimize.minimize(
            value_and_gradient,
            np.zeros(2 * size + 1),
            jac=True,
            method="L-BFGS-B",
            bounds=[(0, None)] * (2 * size) + [(None, None)],
            options={"ftol": 1e-15, "gtol": 1e-9},
        ).x
        return found[:size] - found[size:-1], found[-1]

    @property
    def sparse(self):
        return sparse.csr_array(self.X)


@pytest.fixture(scope="session")
def draw_problem():
    def draw(seed, rows=120, features=8, binary=False, weighted=False):
        rng = np.random.default_rng(seed)
        X = (rng.random((rows, features)) < 0.35) * 1.0
        if not binary:
            X *= rng.normal(size=X.shape)
        truth = rng.normal(size=features) * (rng.random(features) < 0.6)
        y = X @ truth + rng.logistic(size=rows) > 0.5
        y[:2] = True, False
        if not weighted:
            return Problem(X, y, np.ones(rows), np.ones(features))
        return Problem(X, y, rng.uniform(0.2, 3, rows), rng.uniform(0.5, 2, features))

    return draw
