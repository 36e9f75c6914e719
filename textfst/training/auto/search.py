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
from textfst.inputs.labels import Labels
from textfst.training.auto.fold_fitter import Fit, FoldFitter
from textfst.training.auto.priors import RARE_LABEL
from textfst.training.auto.pruning import refits_needed
from textfst.training.decisions.calibration import calibrate
from textfst.training.decisions.out_of_fold import OutOfFoldScores
from textfst.training.decisions.thresholds import blend
from textfst.training.request import TrainingRequest
from textfst.training.settings import Hyperparameters

SEARCH_TOLERANCE = 0.2  # Loose, since ranking candidates needs less precision than the final fit.
_STAGE = "Searching for settings"

Rung = dict[str, Any]

# From few strong words to many weak ones, as (gamma, l2).
SPARSE_PRIORS = [(1e-2, 0.005), (2.5e-3, 0.01), (6e-4, 0.01)]
DENSE_PRIORS = [(1e-4, 0.03), (2.5e-5, 0.05), (2.5e-5, 0.15), (2.5e-5, 0.5)]
# At 0 names are not used. Above it, a rare label's name is also one of its examples.
NAME_PRIORS = (0.0, 0.5, 2.0)
# At 0 the encoder is not used, so that it cannot make a model worse.
_ENCODER_WEIGHTS = (0.0, 0.2, 0.45, 0.7, 0.9)
# With few examples a label, 0.8 is best nearly everywhere, and a step up from it is mostly noise.
_FEW_SHOT_ENCODER_WEIGHTS = (0.0, 0.2, 0.45, 0.8)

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
# Where two folds hold this many, further folds take longer and choose no better.
_ENOUGH_DOCUMENTS = 2000
# Budgets, in matrix entries times labels, so that the search is the same on any machine. Larger
# ones use more folds and more candidates, and take longer.
_WORK_PER_CANDIDATE = 120_000_000
_WORK_IN_ALL = 10_000_000_000
_WORK_PER_DOCUMENT_WITH_ENCODER = 600_000  # Few documents can settle only a few questions.
# Under a time limit, the estimate, the final fit and saving count as this many fits of a fold, and
# every fit is allowed this much longer than the slowest so far. Less would risk being late.
_FITS_IN_FINISH, _TIME_MARGIN = 3, 1.25


def encoder_weights(labels: Labels) -> tuple[tuple[float, ...], float]:
    """The ladder, and the first guess. Words earn their share with examples."""
    if _is_few_shot(labels):
        return _FEW_SHOT_ENCODER_WEIGHTS, _FEW_SHOT_ENCODER_WEIGHTS[-1]
    return _ENCODER_WEIGHTS, _ENCODER_WEIGHTS[2]


def _is_few_shot(labels: Labels) -> bool:
    return bool(np.median(labels.counts) < RARE_LABEL)


@dataclass(frozen=True)
class Candidate:
    choice: Hyperparameters
    fits: list[Fit]  # One for each fold of the search.
    loss: float


class Search:
    """Finds the best hyperparameters that keep the values the user fixed."""

    def __init__(
        self,
        request: TrainingRequest,
        fitter: FoldFitter,
        folds: Sequence[int],
        feature_sets: Sequence[str],
        times_larger: float,
    ) -> None:
        """``times_larger`` is the size of the whole corpus over that of the fitter's sample."""
        self._times_larger, self._all_folds = times_larger, len(folds)
        self._request, self._fitter, self._feature_sets = request, fitter, feature_sets
        self._folds = [(fold,) for fold in folds]
        self._tried: set[Hyperparameters] = set()
        self._hopeless: set[frozenset[tuple[str, Any]]] = set()
        self._work, self._most_work, self._least_gain = 0, _WORK_IN_ALL, _LEAST_GAIN
        if request.embeddings is not None:
            self._most_work = min(
                _WORK_IN_ALL, _WORK_PER_DOCUMENT_WITH_ENCODER * len(fitter.fold_of)
            )
        self._seconds_per_fold = 0.0
        self._early_losses: dict[Hyperparameters, float] = {}  # On the first half of the folds.

    def run(self, start: Hyperparameters) -> Candidate:
        self._request.progress(_STAGE, 0, 1)
        affordable = _WORK_PER_CANDIDATE // self._fitter.work_per_fit(start)
        if np.isin(self._fitter.fold_of, self._folds[:2]).sum() >= _ENOUGH_DOCUMENTS:
            affordable = min(affordable, 2)
        self._folds = self._folds[: max(affordable, 1)]
        fits = self._fit(start, self._folds, [None] * len(self._folds))
        best = Candidate(start, fits, self._loss(fits))
        if self._request.embeddings is not None:
            scored = sum(len(fit.out_of_fold.scores) for fit in fits)
            clear = _FEW_SHOT_CLEAR_GAIN if _is_few_shot(self._request.labels) else _CLEAR_GAIN
            self._least_gain = max(_LEAST_GAIN, clear / math.sqrt(max(scored, 1)))
        self._tried.add(start)
        for step, name in enumerate(_ORDER, start=1):
            self._request.progress(_STAGE, step, len(_ORDER) + 1)
            best = self._climb(best, self._ladder(name, best.choice))
        return best

    def _ladder(self, name: str, choice: Hyperparameters) -> list[Rung]:
        if name == "prior":
            # Character n-grams overlap so much that a sparse prior is slow, and never best.
            sparse = [(4e-4, 0.03)] if choice.features == "characters" else SPARSE_PRIORS
            return [{"gamma": gamma, "l2": l2} for gamma, l2 in sparse + DENSE_PRIORS]
        if name == "link":  # Skew often helps, and heavier tails seldom do.
            return [{"df": 8.0}, {}, {"skew": 2.0}]
        # For multi-label data the name prior stays on. It lifts rare labels over their
        # thresholds, a gain in F1 that the Brier score does not show.
        search_names = self._fitter.has_names and not self._fitter.labels.multilabel
        values: dict[str, Sequence[Any]] = {
            "encoder_weight": encoder_weights(self._request.labels)[0]
            if self._request.embeddings
            else (),
            "opening": (0.0, 4.0, 16.0),
            "count_prior": (0.0, 0.75, 1.5),
            "idf_power": (0.5, 1.0, 1.5, 2.0),
            "features": self._feature_sets,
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
        if half == 1 and self._fitter.labels.binary:
            half = 0  # One fit alone would leave the second core idle.
        fits = self._fit(choice, self._folds[:half], best.fits[:half])
        ratio = self._early_loss(choice, fits) / self._early_loss(best.choice, best.fits[:half])
        if ratio < 1 + _BEHIND:
            fits += self._fit(choice, self._folds[half:], best.fits[half:])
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
        limit, tuning = self._request.max_features, 0
        if self._times_larger == 1 and self._fitter.labels.multilabel:
            tuning = self._all_folds - (0 if limit else len(self._folds))
        elif self._times_larger == 1 and limit:
            tuning = len(self._folds)
        refits = refits_needed(len(self._fitter.vocabulary.up_to(choice.features)), limit)
        return (tuning + _FITS_IN_FINISH * self._times_larger) * (1 + refits)

    def _fit(
        self, choice: Hyperparameters, folds: list[tuple[int]], starts: Sequence[Fit | None]
    ) -> list[Fit]:
        began = time.monotonic()
        self._work += self._fitter.work_per_fit(choice) * len(folds)
        fits = self._fitter.fit(choice, folds, starts, SEARCH_TOLERANCE)
        seconds = (time.monotonic() - began) / max(len(folds), 1)
        self._seconds_per_fold = max(self._seconds_per_fold, seconds)
        return fits

    def _loss(self, fits: list[Fit]) -> float:
        """The Brier score, which follows F1 closely with less noise, and a charge for size."""
        out_of_fold = OutOfFoldScores.joined([fit.out_of_fold for fit in fits])
        errors = calibrate(out_of_fold, self._fitter.labels).squared_errors(out_of_fold)
        support = out_of_fold.support + 1
        brier = blend(
            errors.sum() / support.sum(), np.mean(errors / support), self._request.optimize
        )
        size = sum(fit.n_weights for fit in fits) / len(fits)
        return (brier + _LOSS_FLOOR) * (1 + _SIZE_COST * math.log2(1 + size / _FREE_WEIGHTS))
