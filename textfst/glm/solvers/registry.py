"""The solvers by the names that ``solver=`` takes, and fitting a grid of settings with one.

``FSTClassifier``, the paper preset and the studies read ``SOLVERS``. The default preset does not,
so a solver listed here leaves default training unchanged. To offer a new solver to the paper
preset, also add its name to the choices of ``solver`` in ``options.py``.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from textfst.errors import InputError
from textfst.glm.objective import Design, Setting, Solver, Target
from textfst.glm.solvers.em import EM
from textfst.glm.solvers.newton import Newton

SOLVERS: dict[str, type[Solver]] = {
    "newton": Newton,
    "em": EM,
}

FINAL_TOLERANCE = {name: solver.final_tol for name, solver in SOLVERS.items()}
# A lower limit cuts slow settings short, and a higher one lets a setting that never converges hold
# up the grid.
_GRID_MAX_ITER = 2000


def check_solver(solver: str) -> None:
    """Raise ``InputError`` unless ``solver`` is a name in ``SOLVERS``."""
    if not (isinstance(solver, str) and solver in SOLVERS):
        raise InputError(f"solver must be {' or '.join(map(repr, SOLVERS))}, not {solver!r}.")


@dataclass(frozen=True)
class GridFit:
    """One label's fits, with a row of each array for each setting."""

    settings: Sequence[Setting]
    coef: np.ndarray  # (settings, features)
    intercept: np.ndarray
    n_iter: np.ndarray
    converged: np.ndarray

    def predict(self, X: Any) -> np.ndarray:
        """Return whether P(y = 1) exceeds a half, of shape (rows, settings)."""
        cuts = [setting.link.median for setting in self.settings]
        return np.asarray(X @ self.coef.T + self.intercept > cuts)


def fit_grid(
    X: Any,
    y: np.ndarray,
    settings: Sequence[Setting],
    *,
    solver: str = "em",
    sample_weight: np.ndarray | None = None,
    tol: float | None = None,
    max_iter: int = _GRID_MAX_ITER,
) -> GridFit:
    """Fit one binary problem under many settings, on one thread.

    EM runs the paper's plain iteration, without acceleration.
    """
    check_solver(solver)
    design = Design(X)
    target = Target.of(y, design.n_features, sample_weight)
    tol = SOLVERS[solver].grid_tol if tol is None else tol
    solutions = SOLVERS[solver](design).solve(target, settings, tol, max_iter)
    return GridFit(
        settings,
        np.array([solution.coef for solution in solutions]),
        np.array([solution.intercept for solution in solutions]),
        np.array([solution.n_iter for solution in solutions]),
        np.array([solution.converged for solution in solutions]),
    )
