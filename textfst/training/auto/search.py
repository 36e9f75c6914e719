"""Choosing settings by cross-validation, one setting at a time.

This is coordinate search with early stopping. Each setting has an ordered grid of values. From the
best candidate so far, the search tries the next value, and goes on in that direction while the loss
falls. Fits are warm-started from the best candidate's, and a candidate that is behind after half
the folds is dropped.
"""

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from textfst.features.ngrams.vocabulary import FEATURE_SETS
from textfst.tasks import Ordinal
from textfst.training.auto.fitters import Fit, Fitter, fitter_for
from textfst.training.auto.matrix import TrainingMatrix
from textfst.training.auto.plan import (
    DENSE_PRIORS,
    NAME_PRIORS,
    SPARSE_PRIORS,
    Plan,
    make_plan,
    work_per_fit,
)
from textfst.training.auto.problem import LOOSE_TOLERANCE, Job
from textfst.training.auto.pruning import refits_needed
from textfst.training.decisions.calibration import calibrate
from textfst.training.decisions.levels import scale_loss
from textfst.training.decisions.out_of_fold import OutOfFoldScores
from textfst.training.decisions.thresholds import blend
from textfst.training.request import Hyperparameters, TrainingRequest

# At 0 the encoder is not used, so that it cannot make a model worse.
_ENCODER_WEIGHTS = (0.0, 0.2, 0.45, 0.7, 0.9)
# A weight within this of the one that the evidence gave is not tried, as it shows no clear gain.
_SMALLEST_STEP = 0.1
# The name prior is searched for only if the median label has fewer examples than this.
_NAMES_MATTER_BELOW = 100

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
# On noisy labels most of the loss is beyond any model. The full cost would match the gaps between
# good and poor settings, and leave the choice to the seed. So it is cut as the loss rises.
_NOISY_LOSSES, _SHARES_OF_SIZE_COST = (0.3, 0.5, 1.0), (1.0, 0.5, 0.0)
_LOSS_FLOOR = 0.002  # Adding this to the loss stops a nearly perfect model from chasing gains.
# The next four are shares of the best loss.
_LEAST_GAIN = 0.002  # A smaller gain is taken for noise.
_GAIN_FOR_MORE_FEATURES = 0.02  # More kinds of feature slow prediction, and must earn that.
_BEHIND = 0.002  # A trial this far behind on half the folds ends. More wastes fits on losers.
_HOPELESS = 0.006  # A change that loses by this much is not tried again from another candidate.
# With an encoder the starting settings are good, and validation on few documents is noisy. A change
# must then gain this much, divided by the square root of the number of documents scored.
_CLEAR_GAIN = 0.3
# Where the median label has under _FEW_SHOT examples, only larger gains held on new texts.
_FEW_SHOT, _FEW_SHOT_CLEAR_GAIN = 50, 1.0
# With at least _MANY_ROWS rows and a loss under _LOW_LOSS, fits to the tolerance _ROUGH chose as
# well in validation. The tolerance is a share of the errors, so on noisy labels they are too poor.
_MANY_ROWS, _LOW_LOSS, _ROUGH = 3000, 0.3, 0.6
# The search's budget, in the plan's unit of work. More tries more candidates, and takes longer.
_WORK_IN_ALL = 10_000_000_000
_WORK_PER_DOCUMENT_WITH_ENCODER = 600_000  # Few documents can settle only a few questions.
# Under a time limit, the estimate, the final fit and saving count as this many fits of a fold, and
# every fit is allowed this much longer than the slowest so far. Less would risk being late.
_FITS_IN_FINISH, _TIME_MARGIN = 3, 1.25


class Searched(NamedTuple):
    """The plan of a training, and the best settings that were found under it."""

    plan: Plan
    settings: Hyperparameters
    scores: list[OutOfFoldScores]  # The scores under those settings, on each fold of the search.
    fitter: Fitter | None = None  # The search's own, if its matrix holds all that later fits need.


def plan_and_search(request: TrainingRequest) -> Searched:
    """Plan a training, and search on its labelled examples for the settings that are not fixed."""
    plan, labelled = make_plan(request), request.without_unlabelled()
    if not plan.search_folds:
        return Searched(plan, plan.start, [])
    richest = plan.feature_sets[-1]
    matrix = TrainingMatrix(labelled, plan.size, plan.search_rows, labelled.fold_of, richest)
    best = _Search(labelled, plan, fitter := fitter_for(matrix)).run()
    # A matrix that cannot serve again is not returned, so that its memory is freed now.
    serves_again = plan.tuning_folds and not request.unlabelled
    scores = [fit.out_of_fold for fit in best.fits]
    return Searched(plan, best.settings, scores, fitter if serves_again else None)


class _Candidate(NamedTuple):
    settings: Hyperparameters
    fits: list[Fit]  # There is one for each fold of the search.
    loss: float


class _Search:
    """The state of one search: what it has tried, and how much work and time that took."""

    def __init__(self, request: TrainingRequest, plan: Plan, fitter: Fitter) -> None:
        self._request, self._plan, self._fitter = request, plan, fitter
        self._folds = plan.search_folds
        self._tried: set[Hyperparameters] = {plan.start}
        self._hopeless: set[frozenset[tuple[str, Any]]] = set()
        self._work, self._most_work, self._least_gain = 0, _WORK_IN_ALL, _LEAST_GAIN
        self._encoder_weights: Sequence[float] = ()
        if request.encoders:
            few_shot, rows = np.median(request.labels.counts) < _FEW_SHOT, fitter.matrix.rows
            first = plan.start.encoder_weight
            others = (weight for weight in _ENCODER_WEIGHTS if abs(weight - first) > _SMALLEST_STEP)
            self._encoder_weights = sorted([first, *others])
            self._most_work = min(_WORK_IN_ALL, _WORK_PER_DOCUMENT_WITH_ENCODER * len(rows.roles))
            # Beside word vectors, many examples make the words' own settings matter as usual.
            if few_shot or not request.has_only_word_vectors:
                clear = _FEW_SHOT_CLEAR_GAIN if few_shot else _CLEAR_GAIN
                scored = max(rows.in_folds(self._folds).sum(), 1)
                self._least_gain = max(_LEAST_GAIN, clear / math.sqrt(scored))
        self._seconds_per_fold = 0.0
        # These are the candidates' losses on the first half of the folds.
        self._early_losses: dict[Hyperparameters, float] = {}

    def run(self) -> _Candidate:
        """Return the best candidate that one pass over the settings finds."""
        request, start = self._request, self._plan.start
        stage = "Tuning decisions" if request.fixes_everything else "Searching for settings"
        request.progress(stage, 0, 1)
        fits = self._fit(start, self._folds, [None] * len(self._folds), LOOSE_TOLERANCE)
        best = _Candidate(start, fits, self._loss(fits))
        for step, name in enumerate(_ORDER, start=1):
            request.progress(stage, step, len(_ORDER) + 1)
            best = self._walk(best, self._grid(name, best.settings))
        # Noise in the gradient grows with the documents. So after a search on a sample the Laplace
        # prior is strengthened for the whole, or the model would fill with chance features.
        gamma = float(f"{best.settings.gamma * math.sqrt(self._times_larger):.2g}")
        return best._replace(
            settings=replace(best.settings, gamma=request.fixed.get("gamma", gamma))
        )

    @property
    def _times_larger(self) -> float:
        """How many times more examples there are than the search's sample holds."""
        return len(self._request.texts) / len(self._plan.search_rows)

    def _grid(self, name: str, settings: Hyperparameters) -> list[dict[str, Any]]:
        """Return the values to try for a setting, in order, each as changes to the settings."""
        if name == "prior":
            # Character n-grams overlap so much that a sparse prior is slow, and never best.
            sparse = [(4e-4, 0.03)] if settings.features == "characters" else SPARSE_PRIORS
            return [{"gamma": gamma, "l2": l2} for gamma, l2 in sparse + DENSE_PRIORS]
        if name == "link":  # Skew often helps, and heavier tails seldom do.
            return [{"df": 8.0}, {}, {"skew": 2.0}]
        # For labels like keywords the name prior stays on. It lifts rare labels over their
        # thresholds, which is a gain in F1 that the Brier score does not show.
        labels, hinted = self._request.labels, self._fitter.matrix.hinted
        is_open = not labels.task.keyword_like and np.median(labels.counts) < _NAMES_MATTER_BELOW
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

    def _walk(self, best: _Candidate, grid: list[dict[str, Any]]) -> _Candidate:
        """Step up the grid while that helps or, if the first step does not, step down."""
        trials = [replace(best.settings, **{**value, **self._request.fixed}) for value in grid]
        trials = list(dict.fromkeys(trials))
        if best.settings not in trials:
            trials.insert(0, best.settings)
        at, standing = trials.index(best.settings), best
        for direction in (trials[at + 1 :], trials[:at][::-1]):
            for settings in direction:
                if (winner := self._challenge(best, settings)) is None:
                    break
                best = winner
            if best is not standing:
                break
        return best

    def _challenge(self, best: _Candidate, settings: Hyperparameters) -> _Candidate | None:
        """Return the candidate of some settings, if it is worth trying and beats the best."""
        change = frozenset(vars(settings).items() - vars(best.settings).items())
        if settings in self._tried or change in self._hopeless or not self._can_afford(settings):
            return None
        self._tried.add(settings)
        half = len(self._folds) // 2
        if half == 1 and self._fitter.matrix.targets.shape[1] == 1:
            half = 0  # One fit of one output would leave the second core idle.
        is_easy = best.loss < _LOW_LOSS and len(self._plan.search_rows) >= _MANY_ROWS
        tol = _ROUGH if is_easy and best.fits[0].starts else LOOSE_TOLERANCE
        fits = self._fit(settings, self._folds[:half], best.fits[:half], tol)
        ratio = self._early_loss(settings, fits) / self._early_loss(best.settings, best.fits[:half])
        if ratio < 1 + _BEHIND:
            fits += self._fit(settings, self._folds[half:], best.fits[half:], tol)
            ratio = self._loss(fits) / best.loss
        if ratio > 1 + _HOPELESS:
            self._hopeless.add(change)
        slower = FEATURE_SETS.index(settings.features) > FEATURE_SETS.index(best.settings.features)
        wins = ratio < 1 - max(_GAIN_FOR_MORE_FEATURES * slower, self._least_gain)
        return _Candidate(settings, fits, ratio * best.loss) if wins else None

    def _early_loss(self, settings: Hyperparameters, fits: list[Fit]) -> float:
        if settings not in self._early_losses:
            self._early_losses[settings] = self._loss(fits) if fits else 1.0
        return self._early_losses[settings]

    def _can_afford(self, settings: Hyperparameters) -> bool:
        if self._work > self._most_work or self._request.deadline == math.inf:
            return self._work <= self._most_work
        fits = len(self._folds) + self._fits_to_finish(settings)
        needed = _TIME_MARGIN * fits * self._seconds_per_fold
        return time.monotonic() + needed <= self._request.deadline

    def _fits_to_finish(self, settings: Hyperparameters) -> float:
        """Return the time that the stages after the search need, in fits of one fold."""
        limit, tuning = self._request.max_features, len(self._plan.tuning_folds)
        if not limit:
            tuning = max(tuning - len(self._folds), 0)
        refits = refits_needed(sum(map(len, self._fitter.matrix.blocks(settings))), limit)
        return (tuning + _FITS_IN_FINISH * self._times_larger) * (1 + refits)

    def _fit(
        self, settings: Hyperparameters, folds: list[int], starts: Sequence[Fit | None], tol: float
    ) -> list[Fit]:
        if not folds:
            return []
        began, plan = time.monotonic(), self._plan
        work = work_per_fit(self._request, plan.size, settings, len(plan.search_rows))
        fits = self._fitter.fit([Job(settings, (k,), tol) for k in folds], starts, lambda *_: None)
        seconds = (time.monotonic() - began) / len(folds)
        self._work += work * len(folds)
        self._seconds_per_fold = max(self._seconds_per_fold, seconds)
        return fits

    def _loss(self, fits: list[Fit]) -> float:
        """Return the Brier score, which follows F1 with less noise, with a charge for size.

        A scale has a loss of its own, in which a far miss costs more than a near one.
        """
        out_of_fold = OutOfFoldScores.joined([fit.out_of_fold for fit in fits])
        labels = self._fitter.matrix.labels
        calibration = calibrate(out_of_fold, labels)
        if isinstance(labels.task, Ordinal):
            loss = scale_loss(labels.task, out_of_fold, calibration.probabilities(out_of_fold))
        else:
            errors, support = calibration.squared_errors(out_of_fold), out_of_fold.support + 1
            micro, macro = errors.sum() / support.sum(), np.mean(errors / support)
            loss = blend(micro, macro, self._request.optimize)
        return _with_charge(loss, sum(fit.n_weights for fit in fits) / len(fits))


def _with_charge(loss: float, n_weights: float) -> float:
    """Return a loss with the charge for a model's size."""
    size_cost = _SIZE_COST * float(np.interp(loss, _NOISY_LOSSES, _SHARES_OF_SIZE_COST))
    return (loss + _LOSS_FLOOR) * (1 + size_cost * math.log2(1 + n_weights / _FREE_WEIGHTS))
