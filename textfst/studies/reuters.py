"""The paper's Reuters experiment: FST against probit and logit, over random splits."""

import numbers
from collections import Counter
from collections.abc import Sequence
from statistics import fmean, stdev
from typing import Any

import numpy as np
from scipy import sparse

from textfst.datasets.dataset import Dataset
from textfst.errors import InputError
from textfst.features.information_gain import word_presence
from textfst.metrics.f1 import AVERAGES, MEASURES, score_indicators
from textfst.runtime.progress import Progress, silent
from textfst.training import paper

GRIDS = {
    "fst": paper.paper_grid(),
    "probit": paper.paper_grid(df=30.0, skew=1.0),
    "logit": paper.paper_grid(df=8.0, skew=1.0),
}
RIVALS = ("probit", "logit")
MIN_DOCUMENTS = 4

# The paper's means of five splits: precision, recall and F1.
_PUBLISHED = {
    "fst": {"micro": (0.913, 0.821, 0.865), "macro": (0.867, 0.750, 0.804)},
    "probit": {"micro": (0.932, 0.796, 0.859), "macro": (0.898, 0.704, 0.789)},
    "logit": {"micro": (0.929, 0.803, 0.861), "macro": (0.892, 0.716, 0.795)},
}


def reproduce(
    corpus: Dataset,
    *,
    solver: str = "em",
    splits: int = 5,
    shared_words: bool = False,
    seed: int = 0,
    n_jobs: int | None = -1,
    progress: Progress = silent,
) -> dict[str, Any]:
    """Run the experiment on the corpus's training and test parts, pooled.

    Returns
    -------
    dict
        ``documents``, ``settings``, the ``models``' scores with their ``mean`` and ``sd`` over
        the ``splits``, the paired ``differences`` in F1, and the ``paper``'s figures.
        docs/paper/reproduction.md gives the shape.
    """
    for name, value, least in (("splits", splits, 1), ("seed", seed, 0)):
        if not (isinstance(value, numbers.Integral) and value >= least):
            raise InputError(f"{name} must be a whole number from {least}, not {value!r}.")
    texts, labels = _pool(corpus)
    if len(texts) < MIN_DOCUMENTS:
        raise InputError(f"{len(texts)} stories are too few to split. Give the whole corpus.")
    progress("Counting words", 0, 1)
    X, _ = word_presence(texts, n_jobs)
    topics, Y = _indicators(labels)
    parts = [split_rows(len(texts), seed, number) for number in range(splits)]
    fits = paper.fit_splits(
        X,
        Y,
        [paper.Split(train, validation) for train, validation, _ in parts],
        list(GRIDS.values()),
        solver=solver,
        shared_words=shared_words,
        n_jobs=n_jobs,
        progress=progress,
    )
    scores: dict[str, list[dict[str, Any]]] = {model: [] for model in GRIDS}
    for (_, _, test), by_model in zip(parts, fits, strict=True):
        stories, truth = X[test].tocsc(), Y[test]
        for model, by_topic in zip(GRIDS, by_model, strict=True):
            scores[model].append(_score(by_topic, stories, truth, topics))
    return {
        "documents": len(texts),
        "settings": {
            "seed": seed,
            "solver": solver,
            "splits": splits,
            "shared_words": shared_words,
            "words": paper.WORDS,
            "df": list(paper.DF_GRID),
            "skew": list(paper.SKEW_GRID),
            "gamma": list(paper.GAMMA_GRID),
        },
        "models": {model: _summarise(of_model) for model, of_model in scores.items()},
        "differences": {rival: _paired(scores["fst"], scores[rival]) for rival in RIVALS},
        "paper": {
            model: {key: dict(zip(MEASURES, means[key], strict=True)) for key in AVERAGES}
            for model, means in _PUBLISHED.items()
        },
    }


def split_rows(n_rows: int, seed: int, number: int) -> list[np.ndarray]:
    """Draw split ``number``: half the rows to train, a quarter to validate, a quarter to test."""
    order = np.random.default_rng([seed, number]).permutation(n_rows)
    return [np.sort(part) for part in np.split(order, [n_rows // 2, 3 * n_rows // 4])]


def _pool(corpus: Dataset) -> tuple[list[str], list[list[str]]]:
    parts = [corpus] if corpus.test is None else [corpus, corpus.test]
    entries = [entry for part in parts for entry in part.labels]
    labels = [[entry] if isinstance(entry, str) else entry for entry in entries]
    return [text for part in parts for text in part.texts], labels


def _indicators(labels: list[list[str]]) -> tuple[list[str], Any]:
    """The topics, commonest first, and which documents have them."""
    topics = [topic for topic, _ in Counter(t for entry in labels for t in entry).most_common()]
    flags = [[topic in entry for topic in topics] for entry in labels]
    return topics, sparse.csr_array(np.array(flags, bool))


def _score(fits: list[paper.TopicFit], X: Any, truth: Any, topics: list[str]) -> dict[str, Any]:
    scores = score_indicators(truth, np.column_stack([fit.predict(X) for fit in fits]), topics)
    absent = {**dict.fromkeys(MEASURES, 0.0), "support": 0}
    return {
        **{average: scores[average] for average in AVERAGES},
        "topics": {
            topic: {
                **scores["labels"].get(topic, absent),
                "df": fit.setting.df,
                "skew": fit.setting.skew,
                "gamma": fit.setting.gamma,
                "nonzero": int(np.count_nonzero(fit.coef)),
            }
            for topic, fit in zip(topics, fits, strict=True)
        },
    }


def _summarise(splits: list[dict[str, Any]]) -> dict[str, Any]:
    summary = {
        name: {
            average: {m: statistic([split[average][m] for split in splits]) for m in MEASURES}
            for average in AVERAGES
        }
        for name, statistic in (("mean", fmean), ("sd", _standard_deviation))
    }
    return {**summary, "splits": splits}


def _paired(own: list[dict[str, Any]], rival: list[dict[str, Any]]) -> dict[str, Any]:
    gaps = {
        average: [a[average]["f1"] - b[average]["f1"] for a, b in zip(own, rival, strict=True)]
        for average in AVERAGES
    }
    return {
        average: {"mean": fmean(values), "sd": _standard_deviation(values), "splits": values}
        for average, values in gaps.items()
    }


def _standard_deviation(values: Sequence[float]) -> float:
    """The sample standard deviation, given as 0 for one value."""
    return stdev(values) if len(values) > 1 else 0.0
