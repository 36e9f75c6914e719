"""What both ways of fitting provide."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from textfst.training.auto.fitting.problem import Job
from textfst.training.auto.matrix import TrainingMatrix
from textfst.training.decisions.out_of_fold import OutOfFoldScores

Steps = Callable[[int, int], None]
"""Called with the steps done, and their total."""


class Fit(NamedTuple):
    """All labels, fitted without some folds."""

    out_of_fold: OutOfFoldScores  # Of the documents left out.
    weights: Any  # (fitted labels, columns), sparse; may be empty unless the job keeps them
    intercepts: np.ndarray
    n_weights: int
    starts: Sequence[Any] | None = None  # For each label, what its next fit can begin from.


class Fitter(Protocol):
    matrix: TrainingMatrix
    shortlist: int  # How many of a text's labels get a probability; 0 for all.

    def fit(self, jobs: Sequence[Job], starts: Sequence[Fit | None], steps: Steps) -> list[Fit]:
        """Each job's fit, begun from the earlier fit given for it."""
