"""The paper's simulation study, and beside it the same models judged on fresh rows.

The paper reports the lowest error that a grid of settings reaches on the training rows, which
favours the model with the largest grid. So each model is also given the setting that
cross-validation prefers, and scored on rows that it has never seen.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from itertools import product
from typing import Any, NamedTuple, Protocol

import joblib
import numpy as np
from scipy import stats
from sklearn.model_selection import StratifiedKFold

from textfst.glm.objective import Setting
from textfst.glm.solvers.registry import fit_grid
from textfst.runtime.parallel import check_jobs
from textfst.runtime.progress import Progress, silent
from textfst.studies.rivals import fit_elastic_net, fit_logit, fit_probit

RIVALS = ("probit", "logit", "elastic_net")
FIXED_DF = (30, 8)  # As in the paper's table 2, these links are close to probit and to logit.

_Key = tuple[str, int]  # An example, and the number of one of its datasets.

# The paper has two synthetic examples, each of ten binary predictors and a label. In example 1
# they are independent, and are 1 at these rates.
POSITIVE_RATE = 0.6
PREDICTOR_RATES = (0.3,) * 3 + (0.5,) * 5 + (0.8,) * 2

# In example 2 they are correlated within groups. Variable 0 is the label, and 1 to 10 are the
# predictors.
CORRELATED_GROUPS = ((slice(0, 5), 0.8), (slice(5, 8), 0.3), (slice(8, 11), 0.4))
BACKGROUND_CORRELATION = 0.01

Parameters = dict[str, float]


@dataclass(frozen=True)
class Design:
    """The sizes and grids of the study. The grids, ``datasets`` and ``rows`` are the paper's."""

    datasets: int = 10
    rows: int = 100
    fresh_rows: int = 10_000
    folds: int = 5
    df: tuple[float, ...] = (1, 2, 3, 4, 5, 6, 7, 8, 15, 30, 50, 100)
    skew: tuple[float, ...] = (0.01, 0.1, 0.5, 0.7, 1, 1.2, 1.5, 2, 3, 4, 5, 10)
    gamma: tuple[float, ...] = (0.01, 0.1, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 20, 50, 100)
    net_penalties: tuple[float, ...] = (0.01, 0.1, 1, 10, 100)

    def fst_candidates(self, df: float) -> list[Parameters]:
        """The part of FST's grid with these degrees of freedom."""
        return [{"df": df, "skew": s, "gamma": g} for s, g in product(self.skew, self.gamma)]

    def net_candidates(self) -> list[Parameters]:
        """Every pair of the elastic net's penalties."""
        return [{"l1": l1, "l2": l2} for l1, l2 in product(self.net_penalties, repeat=2)]


PAPER_DESIGN = Design()


def complexity(parameters: Parameters) -> tuple[float, ...]:
    """A sort key for ties: the strongest penalty first, then least skew, then lightest tails."""
    if "gamma" in parameters:
        return -parameters["gamma"], abs(math.log(parameters["skew"])), -parameters["df"]
    return tuple(-penalty for penalty in parameters.values())


class Sample(NamedTuple):
    """Predictors ``X`` of 0.0 and 1.0, shape (rows, 10), and boolean labels ``y``."""

    X: np.ndarray
    y: np.ndarray


def draw_independent(rng: np.random.Generator, rows: int) -> Sample:
    """Example 1: the predictors say nothing about the label."""
    X = rng.random((rows, len(PREDICTOR_RATES))) < PREDICTOR_RATES
    return Sample(X.astype(float), rng.random(rows) < POSITIVE_RATE)


def draw_correlated(rng: np.random.Generator, rows: int) -> Sample:
    """Example 2: a normal vector cut at zero, in which four predictors follow the label."""
    correlation = np.full((11, 11), BACKGROUND_CORRELATION)
    for group, value in CORRELATED_GROUPS:
        correlation[group, group] = value
    np.fill_diagonal(correlation, 1.0)
    # Repeated eigenvalues would let the default SVD draw other rows with another LAPACK.
    positive = rng.multivariate_normal(np.zeros(11), correlation, rows, method="cholesky") > 0
    return Sample(positive[:, 1:].astype(float), positive[:, 0])


EXAMPLES: dict[str, Callable[[np.random.Generator, int], Sample]] = {
    "1": draw_independent,
    "2": draw_correlated,
}


class Fitted(Protocol):
    """One model fitted under each of its candidate settings."""

    @property
    def coef(self) -> np.ndarray:
        """The weights, of shape (settings, features)."""

    def predict(self, X: np.ndarray) -> np.ndarray:
        """Return the decisions, of shape (rows, settings)."""


class Outcome(NamedTuple):
    """One setting's errors: on the training rows, cross-validated on them, and on fresh rows."""

    parameters: Parameters
    training: float
    validation: float
    fresh: float
    zero_weights: int


class Trial:
    """Training rows with their folds, and fresh rows from the same source."""

    def __init__(self, training: Sample, fresh: Sample, folds: int, seed: int) -> None:
        self.training = training
        self.folds = list(StratifiedKFold(folds, shuffle=True, random_state=seed).split(*training))
        # Binary predictors repeat, so fresh rows are kept as distinct rows and their counts.
        distinct, counts = np.unique(np.column_stack(fresh), axis=0, return_counts=True)
        self.fresh = Sample(distinct[:, :-1], distinct[:, -1] > 0)
        self.fresh_counts = counts

    def run(
        self, fit: Callable[[np.ndarray, np.ndarray], Fitted], candidates: Sequence[Parameters]
    ) -> list[Outcome]:
        """Score each candidate; ``fit(X, y)`` fits them all."""
        X, y = self.training
        fitted = fit(X, y)
        held_out = [_wrong(fit(X[seen], y[seen]), X[held], y[held]) for seen, held in self.folds]
        figures = (
            _wrong(fitted, X, y).mean(axis=0),
            np.vstack(held_out).mean(axis=0),
            self.fresh_counts @ _wrong(fitted, *self.fresh) / self.fresh_counts.sum(),
            (fitted.coef == 0).sum(axis=1),
        )
        return list(map(Outcome, candidates, *(figure.tolist() for figure in figures)))


def choose(outcomes: Sequence[Outcome]) -> dict[str, Any]:
    """Report the paper's choice of setting, by training error, and that of cross-validation."""
    best = min(outcomes, key=lambda outcome: (outcome.training, complexity(outcome.parameters)))
    validated = min(outcomes, key=lambda o: (o.validation, complexity(o.parameters)))
    ties = [outcome.parameters for outcome in outcomes if outcome.training == best.training]
    tied = [name for name in best.parameters if len({tie[name] for tie in ties}) > 1]
    return {
        "training": {**_describe(best, best.training), "tied": tied},
        "fresh": _describe(validated, validated.fresh),
    }


def _describe(outcome: Outcome, error: float) -> dict[str, Any]:
    return {"error": error, "parameters": outcome.parameters, "zero_weights": outcome.zero_weights}


def _wrong(fitted: Fitted, X: np.ndarray, y: np.ndarray) -> np.ndarray:
    return fitted.predict(X) != y[:, None]


def simulate(
    design: Design = PAPER_DESIGN, *, seed: int = 0, n_jobs: int = -1, progress: Progress = silent
) -> dict[str, Any]:
    """Run both examples.

    Returns
    -------
    dict
        ``settings``, and under ``examples`` for "1" and "2": each dataset's results by model,
        their ``mean``, and the paired ``differences`` between FST and each rival.
        docs/reference/commands.md gives the shape.
    """
    trials = {key: _draw(design, seed, key) for key in product(EXAMPLES, range(design.datasets))}
    # One df at a time across the datasets, so that the solver tabulates each link only once.
    tasks = list(product(design.df, trials))
    calls = [partial(_try_fst, trials[key], design.fst_candidates(df)) for df, key in tasks]
    fst: dict[_Key, list[Outcome]] = defaultdict(list)
    progress("Fitting FST's grid", 0, len(tasks))
    for done, outcomes in enumerate(_on_processes(calls, n_jobs)):
        fst[tasks[done][1]] += outcomes
        progress("Fitting FST's grid", done + 1, len(tasks))

    datasets: dict[str, list[dict[str, Any]]] = defaultdict(list)
    for done, (key, trial) in enumerate(trials.items()):
        datasets[key[0]].append(_compare(design, trial, fst[key]))
        progress("Fitting the rivals", done + 1, len(trials))
    return {
        "settings": {"seed": seed, "solver": "em", **asdict(design)},
        "examples": {example: _summarise(results) for example, results in datasets.items()},
    }


def _draw(design: Design, seed: int, key: _Key) -> Trial:
    example, number = key
    rng = np.random.default_rng([seed, int(example), number])
    training, fresh = (EXAMPLES[example](rng, rows) for rows in (design.rows, design.fresh_rows))
    return Trial(training, fresh, design.folds, seed=int(rng.integers(2**31)))


def _on_processes(calls: Sequence[Callable[[], Any]], n_jobs: int) -> Iterator[Any]:
    """Yield each call's result, from processes: fits this small mostly hold the GIL."""
    pool = joblib.Parallel(check_jobs(n_jobs), return_as="generator")
    yield calls[0]()  # The first runs in this process, so that kernels are compiled only once.
    yield from pool(joblib.delayed(call)() for call in calls[1:])


def _try_fst(trial: Trial, candidates: list[Parameters]) -> list[Outcome]:
    settings = [Setting(**parameters) for parameters in candidates]
    return trial.run(partial(fit_grid, settings=settings, solver="em"), candidates)


def _compare(design: Design, trial: Trial, fst: list[Outcome]) -> dict[str, Any]:
    penalties = design.net_candidates()
    outcomes = {
        "probit": trial.run(fit_probit, [{}]),
        "logit": trial.run(fit_logit, [{}]),
        "elastic_net": trial.run(partial(fit_elastic_net, penalties=penalties), penalties),
        "fst": fst,
        **{f"fst_df{df}": [each for each in fst if each.parameters["df"] == df] for df in FIXED_DF},
    }
    return {model: choose(of_model) for model, of_model in outcomes.items()}


def _summarise(datasets: list[dict[str, Any]]) -> dict[str, Any]:
    errors = {
        model: {
            rows: np.array([dataset[model][rows]["error"] for dataset in datasets])
            for rows in ("training", "fresh")
        }
        for model in datasets[0]
    }
    return {
        "datasets": datasets,
        "mean": {
            model: {rows: float(values.mean()) for rows, values in by_rows.items()}
            for model, by_rows in errors.items()
        },
        "differences": {
            rival: {rows: _paired(own - errors[rival][rows]) for rows, own in errors["fst"].items()}
            for rival in RIVALS
        },
    }


def _paired(differences: np.ndarray) -> dict[str, Any]:
    """The mean over independent datasets, with its 95% Student-t interval."""
    mean = float(differences.mean())
    margin = float(stats.t.ppf(0.975, len(differences) - 1) * stats.sem(differences))
    return {"mean": mean, "interval": [mean - margin, mean + margin]}
