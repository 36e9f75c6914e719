"""The choice between dual ascent and proximal Newton, for exact fits and for rough ones.

Dual ascent needs a strong ridge term to converge quickly. Proximal Newton needs a strong Laplace
prior, which keeps its working set small. ``Newton``, which is ``solver="newton"``, runs them to the
mode. The auto preset calls ``solve_approximately``, which stops early.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from textfst.glm.link import SkewT
from textfst.glm.objective import Compressed, Design, Setting, Solution, Solver, Target, cold_start
from textfst.glm.solvers.dual_ascent import solve_dual_ascent
from textfst.glm.solvers.proximal_newton import solve_proximal_newton

# Dual ascent hands over to proximal Newton after this many rounds. More waste time where it is
# stuck, and fewer hand over fits that it would have finished.
_MAX_DUAL_ROUNDS = 50

# These limit an approximate fit. Higher limits mostly spend time on near copies with different
# labels, which converge slowly.
_MAX_ROUNDS, _MAX_NEWTON_STEPS = 8, 60


class DualLimits(NamedTuple):
    """The settings for which dual ascent is chosen, when ``score_variance`` is 1."""

    # A weaker ridge needs too many rounds of dual ascent.
    min_l2: float
    # Below this ratio the weights are sparse, and proximal Newton is the quicker.
    min_l2_over_l1: float = 5.0
    # This ratio applies instead to a start with dual variables, which proximal Newton would have to
    # discard.
    warm_min_l2_over_l1: float = 5.0
    # Heavier tails make the loss far from convex, and dual ascent may not converge.
    min_df: float = 0.0


# Proximal Newton finishes what dual ascent leaves, so any df is safe.
TO_THE_MODE = DualLimits(min_l2=0.02)
# A loose tolerance makes do with a weaker ridge, but nothing finishes a fit that goes wrong.
APPROXIMATE = DualLimits(min_l2=0.002, warm_min_l2_over_l1=1.0, min_df=3)
# Overlapping columns, such as character n-grams, slow proximal Newton and not dual ascent.
OVERLAPPING = APPROXIMATE._replace(min_l2_over_l1=1.0)
# On a few hundred rows, proximal Newton spends most of its time in getting ready.
SMALL = DualLimits(min_l2=0.002, min_l2_over_l1=0.0, warm_min_l2_over_l1=0.0, min_df=3)


def prefers_dual(
    setting: Setting, score_variance: float, start: Solution, limits: DualLimits
) -> bool:
    """Whether dual ascent is likely to be the quicker.

    ``score_variance`` is the prior variance of a typical row's score at ``l2 = 1``. It makes the
    choice independent of the unit in which the predictors are measured.
    """
    ratio = limits.min_l2_over_l1 if start.duals is None else limits.warm_min_l2_over_l1
    min_l2 = max(limits.min_l2 * score_variance, ratio * setting.l1 * score_variance**0.5)
    return setting.l2 > 0 and setting.l2 >= min_l2 and setting.df >= limits.min_df


def solve_approximately(
    rows: Compressed,
    design: Callable[[], Design],
    target: Target,
    setting: Setting,
    tol: float,
    start: Solution,
    limits: DualLimits,
) -> Solution:
    """Fit one setting roughly, with whichever algorithm is likely to be the quicker.

    The prior scales must give a typical row's score a variance of 1. ``design`` builds the design
    matrix of ``rows``, and is called only if proximal Newton is chosen.
    """
    if prefers_dual(setting, 1.0, start, limits):
        return solve_dual_ascent(rows, target, setting, tol, _MAX_ROUNDS, start)
    return solve_proximal_newton(design(), target, setting, tol, _MAX_NEWTON_STEPS, start)


class Newton(Solver):
    """Fits each link's settings as a path of warm starts, from the strongest prior down."""

    # A tighter tolerance costs steps, and a looser one leaves the weights further from the mode.
    default_tol = final_tol = 1e-4
    grid_tol = 0.05

    def _solve(
        self,
        target: Target,
        settings: Sequence[Setting],
        tol: float,
        max_iter: int,
        accelerate: bool,
        start: Solution | None,
    ) -> list[Solution]:
        solutions: dict[Setting, Solution] = {}
        latest: dict[SkewT, Solution] = {}
        for setting in sorted(settings, key=lambda s: (-s.gamma, -s.l2)):
            previous = latest.get(setting.link, start)
            solution = find_mode(self.design, target, setting, tol, max_iter, previous)
            solutions[setting] = latest[setting.link] = solution
        return [solutions[setting] for setting in settings]


def find_mode(
    design: Design,
    target: Target,
    setting: Setting,
    tol: float,
    max_iter: int,
    start: Solution | None = None,
) -> Solution:
    """Fit one setting. Proximal Newton takes over if dual ascent does not converge."""
    start = start or cold_start(target, setting.link)
    if prefers_dual(setting, design.mean_square_norm, start, TO_THE_MODE):
        rounds = min(max_iter, _MAX_DUAL_ROUNDS)
        solution = solve_dual_ascent(design.rows, target, setting, tol, rounds, start)
        if solution.converged:
            return solution
        if np.isfinite(solution.coef).all() and np.isfinite(solution.intercept):
            start = solution
    return solve_proximal_newton(design, target, setting, tol, max_iter, start)
