"""Quick approximate fits, with hard negative mining on large data.

In a large corpus a rare label has few positive rows, and most negatives score so low that they
hardly affect the weights. Such a label is fitted on its positives, the highest-scoring ("hard")
negatives, and an importance sample of the other negatives, weighted by inverse probability.
The sample is drawn again once a fit has shown which negatives are hard.
"""

import numpy as np

from textfst.glm.objective import Compressed, Design, Setting, Solution, Target, cold_start
from textfst.glm.solvers.dual_ascent import row_product
from textfst.glm.solvers.newton import APPROXIMATE, DualLimits, solve_approximately
from textfst.runtime.compiled import kernel

_SAMPLE_FROM = 30_000  # With fewer rows than this, fitting on all of them is quick enough.
# How many hard negatives are kept. More bring the fit nearer to the full one, and take longer.
_HARD_PER_POSITIVE, _FEWEST_HARD = 2, 500
_SMALL_SAMPLE = 0.25  # A sample above this share of the rows saves too little time.
_DRAWS = 2  # Each draw finds hard negatives that the last missed, and costs a pass over all rows.


def fit_approximately(
    design: Design,
    target: Target,
    setting: Setting,
    tol: float,
    start: Solution | None,
    limits: DualLimits = APPROXIMATE,
) -> Solution:
    """Fit one label roughly, on a sample of the negatives where that saves time.

    The sample is seeded by the label's own rows, so the same problem always gives the same fit.
    """

    def solve(part: Design, target: Target, tol: float, start: Solution) -> Solution:
        return solve_approximately(part.rows, lambda: part, target, setting, tol, start, limits)

    cold = cold_start(target, setting.link)
    if not target.has_both_classes:
        return cold
    positives = np.flatnonzero(target.sign * target.weight > 0)
    hard = _FEWEST_HARD + _HARD_PER_POSITIVE * len(positives)
    if design.n_rows < _SAMPLE_FROM or len(positives) + 2 * hard > _SMALL_SAMPLE * design.n_rows:
        return solve(design, target, tol, start or cold)

    negatives = np.flatnonzero(target.sign * target.weight < 0)
    uniforms = np.random.default_rng(positives[0]).random(len(negatives), np.float32)

    def fit_sample(probabilities: np.ndarray, start: Solution, tol: float) -> Solution:
        drawn = np.flatnonzero(uniforms < probabilities)
        rows = np.concatenate([positives, negatives[drawn]])
        weight = target.weight[rows] / np.append(np.ones(len(positives)), probabilities[drawn])
        sample = Target(target.sign[rows], weight, target.scale)
        found = solve(Design(design.matrix[rows], True, design.rows.dense), sample, tol, start)
        # The dual variables are dropped, since they belong to this sample's rows.
        return Solution(found.coef, found.intercept)

    if start is None or not start.coef.any():
        start = fit_sample(
            np.full(len(uniforms), min(hard / len(uniforms), 1)), cold, max(tol, 0.5)
        )
    probabilities = np.zeros(len(negatives), np.float32)
    for _ in range(_DRAWS):
        scores = score_rows(design.rows, negatives, start.coef.astype(np.float32), start.intercept)
        probabilities = np.maximum(probabilities, _draw_probabilities(scores, hard))
        start = fit_sample(probabilities, start, tol)
    return start


def _draw_probabilities(scores: np.ndarray, hard: int) -> np.ndarray:
    """Each negative's probability of being drawn: 1 for the ``hard`` highest scores.

    About ``hard`` more are drawn from the rest: three quarters favouring high scores, and one
    quarter uniformly.
    """
    cut = np.partition(scores, -hard)[-hard] if hard < len(scores) else -np.inf
    nearness = np.where(scores > cut, 0, np.exp(np.minimum(scores - cut, 0) * 2))
    spread = nearness * np.float32(min(0.75 * hard / (nearness.sum() + 1e-9), 1))
    return np.where(scores > cut, 1, np.clip(spread, min(0.25 * hard / len(scores), 1), 1))


def score_rows(
    rows: Compressed, chosen: np.ndarray, coef: np.ndarray, intercept: float
) -> np.ndarray:
    """Score the chosen rows, without the copy that slicing a SciPy matrix would make."""
    scores = np.empty(len(chosen), np.float32)
    _score_rows(rows, chosen, coef, intercept, scores)
    return scores


@kernel
def _score_rows(
    rows: Compressed, chosen: np.ndarray, coef: np.ndarray, intercept: float, scores: np.ndarray
) -> None:
    for k in range(len(chosen)):
        scores[k] = row_product(rows, chosen[k], coef) + intercept
