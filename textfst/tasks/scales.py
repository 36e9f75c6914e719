"""Answers on a scale: ordered labels, and scores.

Both are reduced to one yes-or-no output for each "above level k" (Frank and Hall 2001). Outputs
that are fitted apart can cross, so a text's chances are sorted, which is called rearrangement
(Chernozhukov et al. 2010). Their differences are then the probabilities of the levels.
"""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from textfst.tasks.base import LogCdf, Task
from textfst.tasks.multiclass import Multiclass

_FILTER = "Every text gets an answer: leave the option out, and filter the answers"
_LEAVE_OUT = "Leave it out"
_AS_CLASSES = "Use evaluate, or train a model of plain labels, without --task"
_FOR_EITHER = {
    **dict.fromkeys(("find", "threshold", "min_confidence", "abstain"), _FILTER),
    **dict.fromkeys(("certify", "monitor", "audit"), _AS_CLASSES),
    **dict.fromkeys(("names", "keywords", "name_prior", "optimize", "--shared-labels"), _LEAVE_OUT),
    "tree": _LEAVE_OUT,
    "the paper preset": "Use the default preset",
    "relabel": "Change the labels in the data",
    "explaining one label": "Name no label, to see which words push the answer up or down",
}


@dataclass(frozen=True)
class Ordinal(Multiclass):
    """One of some ordered labels. The answer is the median, which has the least absolute error.

    Attributes
    ----------
    values : tuple of float
        Each level's place on the scale, rising: the label itself, or for names 0, 1, 2 and so on.
    error : {"mae", "rmse"}
        The measure that the answer minimises, and by which models are compared.
    """

    values: tuple[float, ...] = ()

    name = "ordinal"
    subject = "ordered labels"
    softmax = False
    ordered = True
    starting_skew = 1.0  # Any other would favour one end of the scale.
    format_version = 4
    refusals = _FOR_EITHER
    error: ClassVar[str] = "mae"

    def suited_to(self, matrix: Any) -> Task:
        """Return this task, which is the same for two levels as for many."""
        return self

    def save(self) -> dict[str, Any]:
        """Add the task's name and its fields."""
        return super().save() | {"task": {"name": self.name, **asdict(self)}}

    @classmethod
    def load(cls, saved: dict[str, Any]) -> "Ordinal":
        """Return the task of the fields that ``save`` wrote."""
        return Ordinal(values=tuple(map(float, saved["values"])))

    def fits(self, n_labels: int) -> bool:
        """Return whether there is a finite value for each level, and they rise."""
        values = np.array(self.values, float)
        rising = np.isfinite(values).all() and (np.diff(values) > 0).all()
        return bool(values.shape == (n_labels,) and n_labels > 1 and rising)

    def n_outputs(self, n_labels: int) -> int:
        """Return one for each level but the highest."""
        return n_labels - 1

    def targets(self, matrix: Any) -> Any:
        """Say yes for every level that an example's own is above."""
        from scipy import sparse

        return matrix @ sparse.csr_array(np.tri(len(self.values), len(self.values) - 1, -1, bool))

    def label_matrix(self, targets: Any) -> Any:
        """Give each example the level that is its number of yeses."""
        from scipy import sparse

        return sparse.eye_array(len(self.values), dtype=bool, format="csr")[np.diff(targets.indptr)]

    def label_chances(self, chances: np.ndarray) -> np.ndarray:
        """Return the levels' probabilities, from the outputs' chances in any order."""
        return np.diff(np.sort(chances, axis=1), prepend=0, append=1)[:, ::-1].copy()

    def output_of(self, column: int) -> tuple[int, int]:
        """Return the output just below a level. The lowest level is the first output's no."""
        return (column - 1, 1) if column else (0, -1)

    def probabilities(self, logits: np.ndarray, label_smoothing: float) -> np.ndarray:
        """Return the differences of the sorted sigmoids. Nothing is smoothed."""
        return self.label_chances(_sigmoid(logits))

    def probabilities_by_link(
        self, scores: np.ndarray, log_cdf: LogCdf, label_smoothing: float
    ) -> np.ndarray:
        """Return the differences of the links' sorted chances."""
        return self.label_chances(np.exp(log_cdf(scores)))

    def decide(
        self, probabilities: np.ndarray, tuned: np.ndarray, threshold: float | None
    ) -> np.ndarray:
        """Give the median: the lowest level that half of the probability does not exceed."""
        median = (probabilities.cumsum(axis=1)[:, :-1] < 0.5).sum(axis=1)
        return np.asarray(median[:, None] == np.arange(probabilities.shape[1]))

    def tunes_thresholds(self, optimize: str) -> bool:
        """Return False, since the median needs none."""
        return False

    def numbers(self, probabilities: np.ndarray) -> dict[str, np.ndarray]:
        """Return the mean as ``value``."""
        return {"value": (probabilities * self.values).sum(axis=1)}

    def answer(self, probabilities: np.ndarray) -> np.ndarray:
        """Return the place on the scale by which each text's error is measured."""
        return np.array(self.values)[self.decide(probabilities, np.empty(0), None).argmax(axis=1)]

    def slopes(self, starts: np.ndarray, scores: np.ndarray) -> np.ndarray:
        """Return how far the mean moves for each unit of each output's score, for one text.

        These are the slopes of the chords from the intercepts, ``starts``, to the text's
        ``scores``, as in DeepLIFT's rescale rule. So the words' shares add up to the whole move.
        """
        steps = np.diff(self.values)[np.argsort(np.argsort(-scores, kind="stable"))]
        ends = np.where(np.abs(scores - starts) < 1e-6, starts + 1e-6, scores)
        return np.asarray(steps * (_sigmoid(ends) - _sigmoid(starts)) / (ends - starts))


@dataclass(frozen=True)
class Regression(Ordinal):
    """A number. Its range is cut into levels, and the answer is the mean.

    Until training has cut the levels, every different score is a level.

    Attributes
    ----------
    values : tuple of float
        The mean score of each level's examples.
    quantiles : tuple of tuples of float
        For each level, evenly spaced quantiles of those scores. Each is taken as equally likely.
    tail : float
        The probability that an interval leaves out at each end. Training sets it so that 90% of
        held-out scores are covered, which ties and coarse levels would otherwise upset.
    """

    quantiles: tuple[tuple[float, ...], ...] = ()
    tail: float = 0.05

    name = "regression"
    subject = "scores"
    gives_labels = False
    error = "rmse"
    refusals = _FOR_EITHER | dict.fromkeys(("class_weight", "order", "top"), _LEAVE_OUT)

    @classmethod
    def load(cls, saved: dict[str, Any]) -> "Regression":
        """Return the task of the fields that ``save`` wrote."""
        quantiles = tuple(tuple(map(float, own)) for own in saved["quantiles"])
        return cls(
            values=Ordinal.load(saved).values, quantiles=quantiles, tail=float(saved["tail"])
        )

    def fits(self, n_labels: int) -> bool:
        """Also check that each level has finite quantiles, and that the tail is a small share."""
        table = self._table
        is_whole = table.ndim == 2 and len(table) == n_labels and table.size > 0
        is_sound = is_whole and bool(np.isfinite(table).all()) and 0 < self.tail < 0.5
        return is_sound and super().fits(n_labels)

    def numbers(self, probabilities: np.ndarray) -> dict[str, np.ndarray]:
        """Add the ``interval``, of shape (texts, 2). It always holds the mean."""
        mean = super().numbers(probabilities)["value"]
        low = np.minimum(self._quantile(probabilities, self.tail), mean)
        high = np.maximum(self._quantile(probabilities, 1 - self.tail), mean)
        return {"value": mean, "interval": np.column_stack([low, high])}

    def answer(self, probabilities: np.ndarray) -> np.ndarray:
        """Return the mean, which has the least squared error."""
        return super().numbers(probabilities)["value"]

    @cached_property
    def _table(self) -> np.ndarray:
        return np.array(self.quantiles, float)

    def _quantile(self, probabilities: np.ndarray, share: float) -> np.ndarray:
        totals, rows = probabilities.cumsum(axis=1), np.arange(len(probabilities))
        level, count = (totals[:, :-1] < share).sum(axis=1), self._table.shape[1]
        within = 1 - (totals[rows, level] - share) / probabilities[rows, level]
        return np.asarray(self._table[level, (within * count).astype(int).clip(0, count - 1)])


def _sigmoid(logits: np.ndarray) -> np.ndarray:
    return np.asarray((1 + np.tanh(logits / 2)) / 2)
