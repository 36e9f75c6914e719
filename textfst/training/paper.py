"""The procedure of Eyheramendy and Madigan, and the preset that runs it on a user's texts.

Each label, which the paper calls a topic, is fitted alone on the 100 words with the highest
information gain. A grid search on a validation set chooses its link and its prior, and the winner
is fitted again on the training and validation sets together.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from textfst.features.information_gain import PresenceCounts, highest, label_rows, word_presence
from textfst.features.ngrams.counting import Weighting
from textfst.features.ngrams.source import NgramFeatures
from textfst.features.ngrams.vocabulary import EDGE, Vocabulary
from textfst.glm.objective import Setting
from textfst.glm.solvers.registry import FINAL_TOLERANCE, GridFit, check_solver, fit_grid
from textfst.metrics.f1 import f1_from_counts
from textfst.model.linear import Model
from textfst.runtime.parallel import run_tasks
from textfst.runtime.progress import Progress, silent
from textfst.training.assembly import compact_sources, round_intercepts, stack_weights
from textfst.training.request import Trained, TrainingRequest, no_features
from textfst.training.validation.folds import ESTIMATE_FOLD

# The paper's own values.
WORDS = 100
DF_GRID = (1.0, 2.0, 5.0, 8.0, 30.0)
SKEW_GRID = (0.1, 0.5, 1.0, 1.5, 2.0)
GAMMA_GRID = (0.01, 0.05, 0.1, 1.0, 2.0)

_VALIDATION_FOLDS = (1, 2)  # Two folds of five come nearest to the paper's third.
_STAGE = "Fitting the paper's grid"
_EXACT_BITS = 52  # A float holds a sum of this many distinct powers of two exactly.
_VALIDATION_BLOCK = 20_000  # Rows scored at once, which bounds the rows-by-settings array.


@dataclass(frozen=True)
class TopicFit:
    """One topic's model: ``P(topic) = setting.link.cdf(X[:, columns] @ coef + intercept)``."""

    columns: np.ndarray
    coef: np.ndarray
    intercept: float
    setting: Setting

    def predict(self, X: Any) -> np.ndarray:
        """Return whether the topic's probability exceeds a half, in each row of a word matrix."""
        return X[:, self.columns] @ self.coef + self.intercept > self.setting.link.median


class Split(NamedTuple):
    """The rows of the word matrix to fit the grid on, and those to choose its winner on."""

    train: np.ndarray
    validation: np.ndarray


def train_paper(request: TrainingRequest) -> Trained:
    """Run the paper's procedure on a user's texts, validating on two of the folds."""
    X, words = word_presence(request.texts, request.n_jobs, request.word_filter)
    if not words:
        raise no_features(request.word_filter)
    ngrams = NgramFeatures(
        request.word_filter, Vocabulary.of_words([EDGE, *words]), Weighting(binary=True)
    )
    fold_of = request.fold_of
    validating, held_out = np.isin(fold_of, _VALIDATION_FOLDS), fold_of == ESTIMATE_FOLD
    held_out_model = None
    if held_out.any():
        held_out_model = _fit_model(request, ngrams, X, ~validating & ~held_out, validating)
    model = _fit_model(request, ngrams, X, ~validating, validating)
    settings = {"preset": "paper", "solver": request.solver, "shared_words": request.shared_words}
    return Trained({**settings, **request.fixed}, np.flatnonzero(held_out), model, held_out_model)


def _fit_model(
    request: TrainingRequest,
    ngrams: NgramFeatures,
    X: Any,
    train: np.ndarray,
    validation: np.ndarray,
) -> Model:
    [[fits]] = fit_splits(
        X,
        request.labels.targets,
        [Split(np.flatnonzero(train), np.flatnonzero(validation))],
        [paper_grid(**request.fixed)],
        solver=request.solver,
        shared_words=request.shared_words,
        n_jobs=request.n_jobs,
        progress=request.progress,
    )
    columns = [fit.columns + 1 for fit in fits]  # Column 0 of a vocabulary is the edge.
    weights = stack_weights(columns, [fit.coef for fit in fits], len(ngrams))
    sources, rarity = compact_sources([ngrams], weights, np.append(0, X.mean(axis=0)))
    return Model(
        sources=sources,
        rarity=rarity,
        intercepts=round_intercepts(np.array([fit.intercept for fit in fits])),
        links=np.array([(fit.setting.df, fit.setting.skew) for fit in fits], dtype=float),
        calibrated=False,
        label_smoothing=0.0,
        thresholds=np.full(len(request.labels.classes), 0.5),
        task=request.labels.task,
    )


def paper_grid(
    df: float | None = None,
    skew: float | None = None,
    gamma: float | None = None,
    l2: float | None = None,
) -> list[Setting]:
    """Return the paper's 125 settings. A value that is given replaces its axis."""
    axes = ((df, DF_GRID), (skew, SKEW_GRID), (gamma, GAMMA_GRID), (l2, (0.0,)))
    values = [axis if fixed is None else (fixed,) for fixed, axis in axes]
    return [Setting(*point) for point in product(*values)]


def fit_splits(
    X: Any,
    Y: Any,
    splits: Sequence[Split],
    grids: Sequence[Sequence[Setting]],
    *,
    solver: str = "em",
    shared_words: bool = False,
    n_jobs: int | None = 1,
    progress: Progress = silent,
) -> list[list[list[TopicFit]]]:
    """Return each topic's fit by the paper's procedure, at ``[split][grid][topic]``.

    Words are chosen and the grid is fitted on the training rows. The setting with the best F1
    on the validation rows wins. Words are then chosen, and that setting fitted, on both parts.
    Settings that grids share are fitted once.

    Parameters
    ----------
    X : sparse matrix of shape (documents, words)
        1 where a word is present. Rows outside a split's two parts have no effect.
    Y : sparse bool matrix of shape (documents, labels)
    shared_words : bool
        Choose one set of words, by the sum of the topics' gains, and not one for each topic.
    """
    check_solver(solver)
    search = _Search(sparse.csr_array(X), label_rows(Y), splits, grids, solver, shared_words)
    tasks = list(product(range(len(splits)), range(Y.shape[1])))
    fits: list[list[list[TopicFit]]] = [[[] for _ in grids] for _ in splits]
    progress(_STAGE, 0, len(tasks))
    for done, winners in enumerate(run_tasks(_fit_topic, search, tasks, n_jobs)):
        for of_grid, winner in zip(fits[tasks[done][0]], winners, strict=True):
            of_grid.append(winner)
        progress(_STAGE, done + 1, len(tasks))
    return fits


class _Part:
    """Rows to choose words on, and to fit."""

    def __init__(self, X: Any, rows: np.ndarray, sharing: list[np.ndarray] | None) -> None:
        self.rows = rows
        self._documents = PresenceCounts(X, rows)
        self._shared_words = None if sharing is None else self._best_words(sharing)

    def words_for(self, members: np.ndarray) -> np.ndarray:
        """Return the columns of the words for the topic whose rows are ``members``."""
        return self._best_words([members]) if self._shared_words is None else self._shared_words

    def _best_words(self, topics: list[np.ndarray]) -> np.ndarray:
        counts = self._documents.counts
        gain = sum(map(self._documents.label_gain, topics), np.zeros(len(counts)))
        seen = np.flatnonzero(counts)
        return seen[highest(gain[seen], WORDS)]


class _Search:
    """The data that the fits of all topics share."""

    def __init__(
        self,
        X: Any,
        topics: list[np.ndarray],
        splits: Sequence[Split],
        grids: Sequence[Sequence[Setting]],
        solver: str,
        shared_words: bool,
    ) -> None:
        sharing = topics if shared_words else None
        self.by_word, self.topics, self.solver = X.tocsc(), topics, solver
        self.grids = [sorted(grid, key=_tie_breaker) for grid in grids]
        self.training = [_Part(X, split.train, sharing) for split in splits]
        self.validation = [split.validation for split in splits]
        self.final = [_Part(X, np.concatenate(split), sharing) for split in splits]


def _fit_topic(search: _Search, task: tuple[int, int]) -> list[TopicFit]:
    """Return one topic's winner of each grid, on one split."""
    split, topic = task
    members, part = search.topics[topic], search.final[split]
    y = np.zeros(search.by_word.shape[0], bool)
    y[members] = True
    f1 = _validation_f1(search, split, members, y)
    winners = [max(grid, key=lambda setting: f1.get(setting, 0.0)) for grid in search.grids]

    words = part.words_for(members)
    X = search.by_word[:, words].tocsr()[part.rows]
    fit = _fit_merged(X, y[part.rows], winners, search.solver, FINAL_TOLERANCE[search.solver])
    return [
        TopicFit(words, coef, float(intercept), setting)
        for coef, intercept, setting in zip(fit.coef, fit.intercept, winners, strict=True)
    ]


def _validation_f1(
    search: _Search, split: int, members: np.ndarray, y: np.ndarray
) -> dict[Setting, float]:
    """Return each setting's F1, or nothing where validation could not tell the settings apart."""
    settings = list(dict.fromkeys(setting for grid in search.grids for setting in grid))
    part, held_out = search.training[split], search.validation[split]
    if len(settings) == 1 or not (y[part.rows].any() and y[held_out].any()):
        return {}
    X = search.by_word[:, part.words_for(members)].tocsr()
    fit = _fit_merged(X[part.rows], y[part.rows], settings, search.solver)
    hits, predicted = np.zeros((2, len(settings)), int)
    for rows in np.split(held_out, range(_VALIDATION_BLOCK, len(held_out), _VALIDATION_BLOCK)):
        chosen = fit.predict(X[rows])
        hits += chosen[y[rows]].sum(axis=0)
        predicted += chosen.sum(axis=0)
    return dict(zip(settings, f1_from_counts(hits, predicted, y[held_out].sum()), strict=True))


def _fit_merged(
    X: Any, y: np.ndarray, settings: Sequence[Setting], solver: str, tol: float | None = None
) -> GridFit:
    """Fit with identical rows merged into one weighted row. With 100 words, many are alike."""
    # Each row's words are packed into a few numbers, so that sorting brings equal rows together.
    words = np.arange(X.shape[1])
    bits = np.zeros((len(words), len(words) // _EXACT_BITS + 1))
    bits[words, words // _EXACT_BITS] = 2.0 ** (words % _EXACT_BITS)
    keys = np.column_stack([X @ bits, y])
    order = np.lexsort(keys.T)
    firsts = np.flatnonzero(np.diff(keys[order], axis=0, prepend=-1).any(axis=1))
    rows, counts = order[firsts], np.diff(firsts, append=len(y))
    return fit_grid(X[rows], y[rows], settings, solver=solver, sample_weight=counts, tol=tol)


def _tie_breaker(setting: Setting) -> tuple[float, ...]:
    """Among equal scores, prefer no skew, then the link nearest logit, then a middling prior."""
    return (
        abs(math.log(setting.skew)),
        abs(math.log(setting.df / 8)),
        abs(setting.l1 - math.sqrt(0.1)),
    )
