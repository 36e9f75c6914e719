"""Choosing settings by cross-validation, one setting at a time.

This is coordinate search with early stopping. Each setting has a ladder of values.
From the best candidate so far the search tries the next rung, and climbs on while that helps. Fits
start from the best candidate's, and a candidate that is behind after half the folds is dropped.
"""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from textfst.features.ngrams.vocabulary import FEATURE_SETS
from textfst.training.auto.fitting.fitter import Fit, Fitter
from textfst.training.auto.fitting.problem import LOOSE_TOLERANCE, Job
from textfst.training.auto.plan import Plan, work_per_fit
from textfst.training.auto.pruning import refits_needed
from textfst.training.decisions.calibration import calibrate
from textfst.training.decisions.out_of_fold import OutOfFoldScores
from textfst.training.decisions.thresholds import blend
from textfst.training.request import TrainingRequest
from textfst.training.settings import DENSE_PRIORS, NAME_PRIORS, SPARSE_PRIORS, Hyperparameters

Rung = dict[str, Any]

# At 0 the encoder is not used, so that it cannot make a model worse.
_ENCODER_WEIGHTS = (0.0, 0.2, 0.45, 0.7, 0.9)
_SMALLEST_STEP = 0.1  # From the weight that the evidence gave. A smaller one shows no clear gain.

_NAMES_MATTER_BELOW = 100  # Examples of a typical label. With more, the first guess stands.

# The settings that tend to matter most come first. The prior comes again at the end, since the
# others shift its best value.
_ORDER = (
    *("encoder_weight", "opening", "prior", "count_prior", "idf_power", "features"),
    *("name_prior", "link", "prior"),
)
# Once a model has about _FREE_WEIGHTS weights, doubling them must lower the loss by _SIZE_COST.
# A higher cost gives smaller and less accurate models.
_SIZE_COST = 0.01
_FREE_WEIGHTS = 10_000
_LOSS_FLOOR = 0.002  # Added to the loss, so that a nearly perfect model stops chasing gains.
# The next four are shares of the best loss.
_LEAST_GAIN = 0.002  # A smaller gain is taken for noise.
_GAIN_FOR_MORE_FEATURES = 0.02  # More kinds of feature slow prediction, and must earn that.
_BEHIND = 0.002  # This much worse on half the folds ends a trial. More wastes fits on losers.
_HOPELESS = 0.006  # A change that loses by this much is not tried again from another candidate.
# With an encoder the first guess is good, and validation on few documents is noisy. A change must
# then gain this, over the square root of the documents scored. With few examples a label, smaller
# gains did not hold on new texts.
_CLEAR_GAIN, _FEW_SHOT_CLEAR_GAIN = 0.3, 1.0
# On many rows, a rough fit from the best candidate's chose as well in validation. Not with noisy
# labels: the tolerance is a share of the errors, so a rough fit is then too poor to win.
_MANY_ROWS, _LOW_LOSS, _ROUGH = 3000, 0.3, 0.6
# In the plan's unit of work. A larger budget tries more candidates, and takes longer.
_WORK_IN_ALL = 10_000_000_000
_WORK_PER_DOCUMENT_WITH_ENCODER = 600_000  # Few documents can settle only a few questions.
# Under a time limit, the estimate, the final fit and saving count as this many fits of a fold, and
# every fit is allowed this much longer than the slowest so far. Less would risk being late.
_FITS_IN_FINISH, _TIME_MARGIN = 3, 1.25


@dataclass(frozen=True)
class Candidate:
    choice: Hyperparameters
    fits: list[Fit]  # One for each fold of the search.
    loss: float


class Search:
    """Finds the best hyperparameters that keep the values the user fixed."""

    def __init__(self, request: TrainingRequest, plan: Plan, fitter: Fitter) -> None:
        self._request, self._plan, self._fitter = request, plan, fitter
        self._folds = plan.search_folds
        self._tried: set[Hyperparameters] = {plan.first_guess}
        self._hopeless: set[frozenset[tuple[str, Any]]] = set()
        self._work, self._most_work, self._least_gain = 0, _WORK_IN_ALL, _LEAST_GAIN
        self._encoder_weights: Sequence[float] = ()
        if request.encoders:
            few_shot, fold_of = request.few_shot, fitter.matrix.fold_of
            guess = plan.first_guess.encoder_weight
            others = (weight for weight in _ENCODER_WEIGHTS if abs(weight - guess) > _SMALLEST_STEP)
            self._encoder_weights = sorted([guess, *others])
            self._most_work = min(_WORK_IN_ALL, _WORK_PER_DOCUMENT_WITH_ENCODER * len(fold_of))
            clear = _FEW_SHOT_CLEAR_GAIN if few_shot else _CLEAR_GAIN
            scored = max(np.isin(fold_of, self._folds).sum(), 1)
            self._least_gain = max(_LEAST_GAIN, clear / math.sqrt(scored))
        self._seconds_per_fold = 0.0
        self._early_losses: dict[Hyperparameters, float] = {}  # On the first half of the folds.

    def run(self) -> Candidate:
        request, start = self._request, self._plan.first_guess
        stage = "Tuning decisions" if request.fixes_everything else "Searching for settings"
        request.progress(stage, 0, 1)
        fits = self._fit(start, self._folds, [None] * len(self._folds), LOOSE_TOLERANCE)
        best = Candidate(start, fits, self._loss(fits))
        for step, name in enumerate(_ORDER, start=1):
            request.progress(stage, step, len(_ORDER) + 1)
            best = self._climb(best, self._ladder(name, best.choice))
        # Noise in the gradient grows with the documents. So after a search on a sample the Laplace
        # prior is strengthened for the whole, or the model would fill with chance features.
        gamma = float(f"{best.choice.gamma * math.sqrt(self._times_larger):.2g}")
        return replace(best, choice=replace(best.choice, gamma=request.fixed.get("gamma", gamma)))

    @property
    def _times_larger(self) -> float:
        return len(self._request.texts) / len(self._plan.search_rows)

    def _ladder(self, name: str, choice: Hyperparameters) -> list[Rung]:
        if name == "prior":
            # Character n-grams overlap so much that a sparse prior is slow, and never best.
            sparse = [(4e-4, 0.03)] if choice.features == "characters" else SPARSE_PRIORS
            return [{"gamma": gamma, "l2": l2} for gamma, l2 in sparse + DENSE_PRIORS]
        if name == "link":  # Skew often helps, and heavier tails seldom do.
            return [{"df": 8.0}, {}, {"skew": 2.0}]
        # For multi-label data the name prior stays on. It lifts rare labels over their
        # thresholds, a gain in F1 that the Brier score does not show.
        labels, hinted = self._request.labels, self._fitter.matrix.hinted
        is_open = not labels.multilabel and np.median(labels.counts) < _NAMES_MATTER_BELOW
        search_names = is_open and any(len(hints.name) for hints in hinted)
        values: dict[str, Sequence[Any]] = {
            "encoder_weight": self._encoder_weights,
            "opening": (0.0, 4.0, 16.0),
            "count_prior": (0.0, 0.75, 1.5),
            "idf_power": (0.5, 1.0, 1.5, 2.0),
            "features": self._plan.feature_sets,
            "name_prior": NAME_PRIORS if search_names else (),
        }
        return [{name: value} for value in values[name]]

    def _climb(self, best: Candidate, ladder: list[Rung]) -> Candidate:
        choices = [replace(best.choice, **{**rung, **self._request.fixed}) for rung in ladder]
        choices = list(dict.fromkeys(choices))
        if best.choice not in choices:
            choices.insert(0, best.choice)
        at, standing = choices.index(best.choice), best
        for direction in (choices[at + 1 :], choices[:at][::-1]):
            for choice in direction:
                if (winner := self._challenge(best, choice)) is None:
                    break
                best = winner
            if best is not standing:
                break
        return best

    def _challenge(self, best: Candidate, choice: Hyperparameters) -> Candidate | None:
        """The candidate, if it is worth trying and beats the best."""
        change = frozenset(vars(choice).items() - vars(best.choice).items())
        if choice in self._tried or change in self._hopeless or not self._can_afford(choice):
            return None
        self._tried.add(choice)
        half = len(self._folds) // 2
        if half == 1 and self._fitter.matrix.labels.binary:
            half = 0  # One fit alone would leave the second core idle.
        is_easy = best.loss < _LOW_LOSS and len(self._plan.search_rows) >= _MANY_ROWS
        tol = _ROUGH if is_easy and best.fits[0].starts else LOOSE_TOLERANCE
        fits = self._fit(choice, self._folds[:half], best.fits[:half], tol)
        ratio = self._early_loss(choice, fits) / self._early_loss(best.choice, best.fits[:half])
        if ratio < 1 + _BEHIND:
            fits += self._fit(choice, self._folds[half:], best.fits[half:], tol)
            ratio = self._loss(fits) / best.loss
        if ratio > 1 + _HOPELESS:
            self._hopeless.add(change)
        slower = FEATURE_SETS.index(choice.features) > FEATURE_SETS.index(best.choice.features)
        wins = ratio < 1 - max(_GAIN_FOR_MORE_FEATURES * slower, self._least_gain)
        return Candidate(choice, fits, ratio * best.loss) if wins else None

    def _early_loss(self, choice: Hyperparameters, fits: list[Fit]) -> float:
        if choice not in self._early_losses:
            self._early_losses[choice] = self._loss(fits) if fits else 1.0
        return self._early_losses[choice]

    def _can_afford(self, choice: Hyperparameters) -> bool:
        if self._work > self._most_work or self._request.deadline == math.inf:
            return self._work <= self._most_work
        fits = len(self._folds) + self._fits_to_finish(choice)
        needed = _TIME_MARGIN * fits * self._seconds_per_fold
        return time.monotonic() + needed <= self._request.deadline

    def _fits_to_finish(self, choice: Hyperparameters) -> float:
        """What follows the search, in fits of one fold."""
        limit, tuning = self._request.max_features, len(self._plan.tuning_folds)
        if not limit:
            tuning = max(tuning - len(self._folds), 0)
        refits = refits_needed(sum(map(len, self._fitter.matrix.blocks(choice))), limit)
        return (tuning + _FITS_IN_FINISH * self._times_larger) * (1 + refits)

    def _fit(
        self, choice: Hyperparameters, folds: list[int], starts: Sequence[Fit | None], tol: float
    ) -> list[Fit]:
        if not folds:
            return []
        began, plan = time.monotonic(), self._plan
        work = work_per_fit(self._request, plan.size, choice, len(plan.search_rows))
        fits = self._fitter.fit([Job(choice, (k,), tol) for k in folds], starts, lambda *_: None)
        seconds = (time.monotonic() - began) / len(folds)
        self._work += work * len(folds)
        self._seconds_per_fold = max(self._seconds_per_fold, seconds)
        return fits

    def _loss(self, fits: list[Fit]) -> float:
        """The Brier score, which follows F1 closely with less noise, and a charge for size."""
        out_of_fold = OutOfFoldScores.joined([fit.out_of_fold for fit in fits])
        errors = calibrate(out_of_fold, self._fitter.matrix.labels).squared_errors(out_of_fold)
        support = out_of_fold.support + 1
        brier = blend(
            errors.sum() / support.sum(), np.mean(errors / support), self._request.optimize
        )
        size = sum(fit.n_weights for fit in fits) / len(fits)
        return (brier + _LOSS_FLOOR) * (1 + _SIZE_COST * math.log2(1 + size / _FREE_WEIGHTS))
