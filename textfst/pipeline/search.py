"""Choosing settings by cross-validation, one setting at a time.

Each setting has a ladder of values. From the best candidate so far the search tries the next
rung, and climbs on while that helps. Fits start from the best candidate's, and a candidate that
is behind after half the folds is dropped.
"""

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from textfst.pipeline.calibration import calibrate
from textfst.pipeline.settings import Choice
from textfst.pipeline.shortlist import Shortlist
from textfst.pipeline.workbench import Fit, Workbench
from textfst.progress import Progress

SEARCH_TOLERANCE = 0.2
STAGE = "Searching for settings"

Rung = dict[str, Any]

# From few strong words to many weak ones, as (gamma, l2).
SPARSE_PRIORS = [(1e-2, 0.005), (2.5e-3, 0.01), (6e-4, 0.01)]
DENSE_PRIORS = [(1e-4, 0.03), (2.5e-5, 0.05), (2.5e-5, 0.15), (2.5e-5, 0.5)]

# By how much each tends to matter. The prior comes again, since the others shift its best value.
_ORDER = (
    *("opening", "prior", "count_prior", "idf_power", "features"),
    *("name_prior", "df", "skew", "prior"),
)
_SIZE_COST = 0.01  # Twice the weights must lower the loss by this share,
_FREE_WEIGHTS = 10_000  # once there are about this many.
_LEAST_GAIN = 0.002
# Budgets are in work, not seconds, so that the search is the same on any machine.
_WORK_PER_CANDIDATE = 120_000_000
_WORK_IN_ALL = 6_000_000_000


@dataclass(frozen=True)
class Candidate:
    choice: Choice
    fits: list[Fit]  # One for each fold of the search.
    loss: float


class Search:
    """Finds the best ``Choice`` whose features are among ``feature_sets``, and keeps ``fixed``."""

    def __init__(
        self,
        bench: Workbench,
        folds: Sequence[int],
        feature_sets: Sequence[str],
        fixed: dict[str, Any],
        deadline: float,
        progress: Progress,
    ) -> None:
        self._bench, self._feature_sets, self._fixed = bench, feature_sets, fixed
        self._deadline, self._progress = deadline, progress
        self._folds = [(fold,) for fold in folds]
        self._tried: set[Choice] = set()
        self._work = 0
        self._seconds_per_fold = 0.0

    def run(self, start: Choice) -> Candidate:
        affordable = _WORK_PER_CANDIDATE // self._bench.work_per_fit(start)
        self._folds = self._folds[: max(affordable, 1)]
        self._progress(STAGE, 0, 1)
        began = time.monotonic()
        best = self._candidate(start, self._fit(start, self._folds, [None] * len(self._folds)))
        self._seconds_per_fold = (time.monotonic() - began) / len(self._folds)
        self._tried.add(start)
        for step, name in enumerate(_ORDER, start=1):
            self._progress(STAGE, step, len(_ORDER) + 1)
            best = self._climb(best, self._ladder(name, best.choice))
        return best

    def _ladder(self, name: str, choice: Choice) -> list[Rung]:
        if name == "prior":
            # Character n-grams overlap so much that a sparse prior is slow, and never best.
            sparse = [(4e-4, 0.03)] if choice.features == "characters" else SPARSE_PRIORS
            return [{"gamma": gamma, "l2": l2} for gamma, l2 in sparse + DENSE_PRIORS]
        values: dict[str, Sequence[Any]] = {
            "opening": (0.0, 4.0, 16.0),
            "count_prior": (0.0, 0.75, 1.5),
            "idf_power": (0.5, 1.0, 1.5, 2.0),
            "features": self._feature_sets,
            "name_prior": (0.0, 4.0) if any(map(len, self._bench.names)) else (),
            "df": (8.0, 30.0),
            "skew": (1.0, 2.0),
        }
        return [{name: value} for value in values[name]]

    def _climb(self, best: Candidate, ladder: list[Rung]) -> Candidate:
        choices = [replace(best.choice, **{**rung, **self._fixed}) for rung in ladder]
        choices = list(dict.fromkeys(choices))
        if best.choice not in choices:
            choices.insert(0, best.choice)
        at, standing = choices.index(best.choice), best
        for direction in (choices[at + 1 :], choices[:at][::-1]):
            for choice in self._while_affordable(direction):
                if (winner := self._challenge(best, choice)) is None:
                    break
                best = winner
            if best is not standing:
                break
        return best

    def _while_affordable(self, choices: list[Choice]) -> Iterator[Choice]:
        for choice in choices:
            # Time is kept back for this candidate, for the estimate and for the final fit.
            needed = (len(self._folds) + 2) * self._seconds_per_fold
            late = time.monotonic() + needed > self._deadline
            if late or choice in self._tried or self._work > _WORK_IN_ALL:
                return
            self._tried.add(choice)
            yield choice

    def _challenge(self, best: Candidate, choice: Choice) -> Candidate | None:
        half = len(self._folds) // 2
        fits = self._fit(choice, self._folds[:half], best.fits[:half]) if half > 1 else []
        if fits and self._loss(fits) > self._loss(best.fits[:half]) * (1 + _LEAST_GAIN):
            return None
        fits += self._fit(choice, self._folds[len(fits) :], best.fits[len(fits) :])
        rival = self._candidate(choice, fits)
        return rival if rival.loss < best.loss * (1 - _LEAST_GAIN) else None

    def _fit(
        self, choice: Choice, folds: list[tuple[int]], starts: Sequence[Fit | None]
    ) -> list[Fit]:
        self._work += self._bench.work_per_fit(choice) * len(folds)
        return self._bench.fit(choice, folds, starts, SEARCH_TOLERANCE)

    def _candidate(self, choice: Choice, fits: list[Fit]) -> Candidate:
        return Candidate(choice, fits, self._loss(fits))

    def _loss(self, fits: list[Fit]) -> float:
        """The Brier score, which follows F1 closely with less noise, and a charge for size."""
        shortlist = Shortlist.joined([fit.shortlist for fit in fits])
        brier = calibrate(shortlist, self._bench.labels).brier(shortlist).mean()
        size = sum(fit.n_weights for fit in fits) / len(fits)
        return float(brier * (1 + _SIZE_COST * math.log2(1 + size / _FREE_WEIGHTS)))
