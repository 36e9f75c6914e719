"""The paper's simulation study, and beside it the same models judged on fresh rows.

The paper reports the lowest error that a grid of settings reaches on the training rows, which
favours the model with the largest grid. So each model is also given the setting that
cross-validation prefers, and scored on rows that it has never seen.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict
from functools import partial
from itertools import product
from typing import Any

import joblib
import numpy as np
from scipy import stats

from textfst.glm.grid_fit import fit_grid
from textfst.glm.objective import Setting
from textfst.runtime.parallel import check_jobs
from textfst.runtime.progress import Progress, silent
from textfst.studies.simulation.design import Design, Parameters
from textfst.studies.simulation.examples import EXAMPLES
from textfst.studies.simulation.rivals import fit_elastic_net, fit_logit, fit_probit
from textfst.studies.simulation.trial import Outcome, Trial, choose

PAPER_DESIGN = Design()
RIVALS = ("probit", "logit", "elastic_net")
FIXED_DF = (30, 8)  # the paper's table 2: links close to probit and to logit

_Key = tuple[str, int]  # an example, and the number of a dataset in it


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
    """Fits this small spend their time in Python, where threads would only wait for each other."""
    pool = joblib.Parallel(check_jobs(n_jobs), return_as="generator")
    yield calls[0]()  # Here, so that anything to compile is compiled once.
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
