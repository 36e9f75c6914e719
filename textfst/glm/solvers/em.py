"""The paper's expectation-maximisation (EM) algorithm, run for many settings at once.

The E-step gives each row a weight, the expected precision of its latent noise. The M-step solves a
weighted ridge regression. Settings of one problem differ only in those weights, so their Gram
matrices are one sparse-by-dense product. Arrays here have one row for each setting. ``beta`` holds
the coefficients, with the intercept last, and ``a`` and ``z*`` are the paper's expectations.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from textfst.errors import InputError
from textfst.glm.objective import Compressed, Design, Setting, Solution, Solver, Target
from textfst.glm.solvers import em_kernels
from textfst.glm.solvers.em_algebra import Gram, multiply
from textfst.glm.solvers.loss_table import loss_table
from textfst.runtime.parallel import one_blas_thread

MAX_FEATURES = 2000  # A step's time grows with the cube of this, and its memory with the square.

_START_RIDGE = 1e-6  # The paper starts from the ridge estimate with this penalty.
_MAX_HALVINGS = 40  # A step halved this often is lost in rounding.
# Larger batches of settings share more of each pass over the data, and take more memory.
_BATCH_BYTES, _BATCH_SETTINGS = 32 << 20, 256


@dataclass
class _Iterate:
    """Coefficients with their objective and E-step."""

    settings: np.ndarray  # Which setting each row belongs to.
    beta: np.ndarray
    objective: np.ndarray
    precision: np.ndarray  # weight * a
    residual: np.ndarray  # weight * (z* - a * score), which is minus the slope of the loss

    def __getitem__(self, chosen: np.ndarray) -> "_Iterate":
        return _Iterate(*(array[chosen] for array in vars(self).values()))

    def __setitem__(self, chosen: np.ndarray, other: "_Iterate") -> None:
        for name, array in vars(self).items():
            array[chosen] = getattr(other, name)


class EM(Solver):
    """EM on one matrix. Building it does the work that labels and settings share."""

    # A looser tolerance stops short of the mode, and a tighter one costs many slow iterations.
    default_tol = 1e-6
    grid_tol = final_tol = 0.005  # The paper's stopping rule.

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        if design.n_features > MAX_FEATURES:
            raise InputError(
                f"EM solves a dense system, and takes at most {MAX_FEATURES:,} features, "
                f"not {design.n_features:,}. Use solver='newton', or select features first."
            )
        ones = np.ones((design.n_rows, 1))
        self.matrix = sparse.csr_array(sparse.hstack([design.matrix, ones], dtype=float))
        self.rows = Compressed.of(self.matrix)
        self.columns = Compressed.of(self.matrix.tocsc())
        self.gram = Gram(self.matrix)

    def _solve(
        self,
        target: Target,
        settings: Sequence[Setting],
        tol: float,
        max_iter: int,
        accelerate: bool,
        start: Solution | None,
    ) -> list[Solution]:
        n_rows, size = self.matrix.shape
        batch = int(np.clip(_BATCH_BYTES // (4 * size**2 + 48 * n_rows), 1, _BATCH_SETTINGS))
        solutions = []
        with one_blas_thread():
            ridge_start = self._ridge_start(target)
            for first in range(0, len(settings), batch):
                run = _Batch(self, target, settings[first : first + batch])
                solutions += run.solve(ridge_start, tol, max_iter, accelerate)
        return solutions

    def _ridge_start(self, target: Target) -> np.ndarray:
        used = np.append(target.scale > 0, True)
        gram = np.zeros((len(used), len(used)))
        gram[np.triu_indices(len(used))] = self.gram(target.weight[None])[0]
        # With huge predictors the fixed ridge is lost in rounding, so a relative one is added.
        gram += np.diag(_START_RIDGE + em_kernels.JITTER * np.diag(gram))
        moments = self.matrix.T @ (target.weight * (target.sign > 0))
        start = np.zeros(len(used))
        factor = linalg.cho_factor(gram[np.ix_(used, used)])
        start[used] = linalg.cho_solve(factor, moments[used])
        return start


class _Batch:
    """EM for one label under several settings, which iterate in step."""

    def __init__(self, em: EM, target: Target, settings: Sequence[Setting]) -> None:
        self.em, self.target = em, target
        links = {link: k for k, link in enumerate(dict.fromkeys(s.link for s in settings))}
        self.link_of = np.array([links[setting.link] for setting in settings])
        self.tables = tuple(np.array(part) for part in zip(*map(loss_table, links), strict=True))
        self.used = np.append(target.scale > 0, True)
        inverse_scale = np.append(1 / np.where(target.scale > 0, target.scale, np.inf), 0.0)
        self.l1 = np.outer([setting.l1 for setting in settings], inverse_scale)
        self.l2 = np.outer([setting.l2 for setting in settings], inverse_scale**2)

    def solve(
        self, start: np.ndarray, tol: float, max_iter: int, accelerate: bool
    ) -> list[Solution]:
        solutions: dict[int, Solution] = {}
        n_settings = len(self.link_of)
        current = self._expect(np.arange(n_settings), np.tile(start, (n_settings, 1)))
        for n_iter in range(1, max_iter + 1):
            before = current.beta
            current = self._squarem_cycle(current) if accelerate else self._step(current)
            converged = _moved_less(before, current.beta, tol)
            ending = np.flatnonzero(converged | (n_iter == max_iter))
            if not len(ending):
                continue
            before = current.beta[ending]
            current[ending] = self._settle_zeros(current[ending], revive=accelerate)
            if accelerate:
                converged[ending] &= _moved_less(before, current.beta[ending], tol)
            done = converged | (n_iter == max_iter)
            for k in np.flatnonzero(done):
                coef, intercept = current.beta[k, :-1].copy(), float(current.beta[k, -1])
                solutions[current.settings[k]] = Solution(coef, intercept, n_iter, converged[k])
            if done.all():
                break
            current = current[~done]
        return [solutions[k] for k in range(n_settings)]

    def _expect(self, settings: np.ndarray, beta: np.ndarray) -> _Iterate:
        scores = multiply(self.em.rows, beta)
        loss, precision = em_kernels.expect(
            scores, self.target, self.link_of[settings], *self.tables
        )
        prior = self.l1[settings] * np.abs(beta) + self.l2[settings] / 2 * beta**2
        return _Iterate(settings, beta, loss + prior.sum(axis=1), precision, residual=scores)

    def _step(self, current: _Iterate) -> _Iterate:
        """One M-step and the next E-step. Under skew the M-step can overshoot, so it is halved."""
        settings = current.settings
        beta = em_kernels.maximise(
            self.em.gram(current.precision),
            multiply(self.em.columns, current.residual),
            current.beta,
            self.l1[settings],
            self.l2[settings],
            self.used,
        )
        following = self._expect(settings, beta)
        for halvings in range(_MAX_HALVINGS + 1):
            rose = np.flatnonzero(~(following.objective <= current.objective))
            if not len(rose):
                break
            if halvings == _MAX_HALVINGS:
                following[rose] = current[rose]
            else:
                halfway = (current.beta[rose] + following.beta[rose]) / 2
                following[rose] = self._expect(settings[rose], halfway)
        return following

    def _squarem_cycle(self, current: _Iterate) -> _Iterate:
        """One cycle of SQUAREM: two EM steps, an extrapolation, and a stabilising EM step.

        The extrapolation is shortened until it lowers the objective. Varadhan and Roland,
        Scandinavian Journal of Statistics 35, 2008.
        """
        first = self._step(current)
        best = self._step(first)
        velocity = first.beta - current.beta
        bend = best.beta - first.beta - velocity
        step_length = np.linalg.norm(velocity, axis=1) / (np.linalg.norm(bend, axis=1) + 1e-300)
        step_length = np.minimum(step_length, 1e6)
        trying = np.flatnonzero(step_length > 1)
        while len(trying):
            length = step_length[trying, None]
            extrapolated = (
                current.beta[trying] + 2 * length * velocity[trying] + length**2 * bend[trying]
            )
            stabilised = self._step(self._expect(current.settings[trying], extrapolated))
            better = stabilised.objective <= best.objective[trying]
            best[trying[better]] = stabilised[better]
            step_length /= 4
            trying = trying[~better & (step_length[trying] > 1)]
        return best

    def _settle_zeros(self, current: _Iterate, revive: bool) -> _Iterate:
        settings, beta = current.settings, current.beta.copy()
        em_kernels.settle_zeros(
            self.em.columns,
            multiply(self.em.rows, beta),
            self.target,
            self.link_of[settings],
            self.tables[0],
            self.tables[1],
            beta,
            self.l1[settings],
            self.l2[settings],
            revive,
        )
        return self._expect(settings, beta)


def _moved_less(before: np.ndarray, after: np.ndarray, tol: float) -> np.ndarray:
    return np.linalg.norm(after - before, axis=1) <= tol * np.linalg.norm(before, axis=1)
