"""What the simulations compare FST with: maximum-likelihood probit and logit, the elastic net."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special
from sklearn.linear_model import enet_path


@dataclass(frozen=True)
class LinearRules:
    """Several rules ``X @ coef + intercept > 0``; ``coef`` has shape (rules, features)."""

    coef: np.ndarray
    intercept: np.ndarray

    def predict(self, X: np.ndarray) -> np.ndarray:
        """Every rule's decisions, shape (rows, rules)."""
        return X @ self.coef.T + self.intercept > 0


def fit_probit(X: np.ndarray, y: np.ndarray) -> LinearRules:
    """Probit regression with no penalty."""
    return _maximise_likelihood(X, y, special.log_ndtr, lambda e: -(e**2 + np.log(2 * np.pi)) / 2)


def fit_logit(X: np.ndarray, y: np.ndarray) -> LinearRules:
    """Logistic regression with no penalty."""
    log_cdf = special.log_expit
    return _maximise_likelihood(X, y, log_cdf, lambda e: log_cdf(e) + log_cdf(-e))


def fit_elastic_net(
    X: np.ndarray, y: np.ndarray, penalties: Sequence[dict[str, float]]
) -> LinearRules:
    """The elastic net on labels of 0 and 1, cut at 0.5: one rule for each ``l1`` and ``l2``.

    It minimises ``|y - Xb|² + l2·|b|² + l1·|b|₁`` over centred columns of unit length, then
    multiplies ``b`` by ``1 + l2`` to undo the double shrinkage.
    """
    rows, means = len(y), X.mean(axis=0)
    lengths = np.linalg.norm(X - means, axis=0)
    lengths[lengths == 0] = 1.0
    columns = np.asfortranarray((X - means) / lengths)
    coef = np.empty((len(penalties), X.shape[1]))
    for weights, penalty in zip(coef, penalties, strict=True):
        # scikit-learn divides the squared error by 2n, and halves its ridge term.
        lasso, ridge = penalty["l1"] / (2 * rows), penalty["l2"] / rows
        _, path, _ = enet_path(
            columns, y - y.mean(), l1_ratio=lasso / (lasso + ridge), alphas=[lasso + ridge]
        )
        weights[:] = (1 + penalty["l2"]) * path[:, 0] / lengths
    return LinearRules(coef, y.mean() - coef @ means - 0.5)


def _maximise_likelihood(
    X: np.ndarray,
    y: np.ndarray,
    log_cdf: Callable[[np.ndarray], np.ndarray],
    log_pdf: Callable[[np.ndarray], np.ndarray],
) -> LinearRules:
    signed = np.where(y, 1.0, -1.0)[:, None] * np.column_stack([np.ones(len(y)), X])

    def loss_and_gradient(weights: np.ndarray) -> tuple[float, np.ndarray]:
        margins = signed @ weights
        log_likelihoods = log_cdf(margins)
        return -log_likelihoods.sum(), -np.exp(log_pdf(margins) - log_likelihoods) @ signed

    # On separable rows there is no maximum; BFGS stops at a separating rule as the gradient fades.
    best = optimize.minimize(loss_and_gradient, np.zeros(signed.shape[1]), jac=True).x
    return LinearRules(best[None, 1:], best[:1])
