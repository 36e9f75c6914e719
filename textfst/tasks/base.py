"""What every task provides.

An *output* is one linear score, which a solver fits to a yes or a no for each example. A *column*
is a label's place in ``classes_``. Prediction imports this package, so it needs numpy alone.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from textfst.errors import InputError

LogCdf = Callable[..., np.ndarray]
"""From scores to the log of each output's chance of a yes or, with ``complement=True``, a no."""


def row_maxima(values: np.ndarray) -> np.ndarray:
    """Return ``values.max(axis=1)``. Through argmax, that is five times as fast on few columns."""
    return np.asarray(values[np.arange(len(values)), values.argmax(axis=1)])


@dataclass(frozen=True)
class Task(ABC):
    """A kind of question. Unless a subclass says otherwise, each label has an output of its own.

    Attributes
    ----------
    never_empty : bool
        Every example had a label, so every text is given one unless a rule withholds it.
    name : str
        The task's key in ``TASKS``.
    exclusive : bool
        A text has at most one label, so the labels' probabilities add up to at most 1.
    softmax : bool
        The outputs compete for one unit of probability. Otherwise each has its own sigmoid.
    cut_off : {"min_confidence", "threshold"}
        The option of a rule that trades the share of texts answered for precision.
    join : numpy.ufunc
        How the probabilities of labels combine when the labels are merged into one.
    keyword_like : bool
        A label is usually marked by a few words, often its own name, and not by a text's whole
        wording. Training then starts from a sparse prior that favours the name.
    starting_skew : float
        The skew of the link that training starts from where examples are scarce. Above 1 it suits
        an output whose answer is mostly no.
    ordered : bool
        The labels are levels of one scale, and each output is the chance of being above a level.
    gives_labels : bool
        Answers hold labels and their probabilities. Otherwise they hold only ``numbers``.
    format_version : int
        The first version of the model file that can hold the task.
    subject, refusals : str, mapping
        What messages call the task's answers, and the advice for each option or command that the
        task does not support.
    """

    never_empty: bool = True

    name: ClassVar[str]
    exclusive: ClassVar[bool]
    softmax: ClassVar[bool]
    cut_off: ClassVar[str]
    join: ClassVar[np.ufunc]
    keyword_like: ClassVar[bool] = False
    starting_skew: ClassVar[float] = 2.0
    ordered: ClassVar[bool] = False
    gives_labels: ClassVar[bool] = True
    format_version: ClassVar[int] = 1
    subject: ClassVar[str] = "labels"
    refusals: ClassVar[Mapping[str, str]] = {}

    @classmethod
    def check_supports(cls, *wanted: str) -> None:
        """Raise, with advice, if one of these options or commands is among the ``refusals``."""
        for name in wanted:
            if advice := cls.refusals.get(name):
                raise InputError(f"A model of {cls.subject} does not support {name}. {advice}.")

    @abstractmethod
    def suited_to(self, matrix: Any) -> "Task":
        """Return the variant of this task for a sparse matrix of shape (examples, labels)."""

    def save(self) -> dict[str, Any]:
        """Return the entries of a model file's header from which ``load_task`` rebuilds this."""
        return {"multilabel": not self.exclusive, "never_empty": self.never_empty}

    @classmethod
    def load(cls, saved: dict[str, Any]) -> "Task":
        """Return the task that a model file describes under the key "task"."""
        return cls()

    def fits(self, n_labels: int) -> bool:
        """Return whether a loaded task's own data is sound, for a model of so many labels."""
        return True

    # Outputs: from labels to what the solvers fit, and back.

    def n_outputs(self, n_labels: int) -> int:
        """Return the number of outputs that a model of so many labels has."""
        return n_labels

    def targets(self, matrix: Any) -> Any:
        """Return the sparse (examples, outputs) matrix of yeses for an (examples, labels) one."""
        return matrix

    def label_matrix(self, targets: Any) -> Any:
        """Return the sparse (examples, labels) matrix from which ``targets`` made its result."""
        return targets

    def columns_of(self, outputs: np.ndarray) -> np.ndarray:
        """Return the labels that are scored by each text's outputs, of shape (texts, listed)."""
        return outputs

    def label_chances(self, chances: np.ndarray) -> np.ndarray:
        """Return the chances of the labels in ``columns_of``, from their outputs' chances."""
        return chances

    def output_of(self, column: int) -> tuple[int, int]:
        """Return the output that scores a label, and -1 if that score must be negated, or 1."""
        return column, 1

    def decision_function(self, scores: np.ndarray) -> np.ndarray:
        """Return scores of shape (texts, outputs) in the shape that scikit-learn expects."""
        return scores

    def best_scores(self, scores: np.ndarray) -> np.ndarray:
        """Return each text's highest score. Unlike a probability, it is low when no label fits."""
        return np.asarray(scores.max(axis=1))

    # Calibration: from outputs' scores to labels' probabilities.

    @abstractmethod
    def probabilities(self, logits: np.ndarray, label_smoothing: float) -> np.ndarray:
        """Return the labels' probabilities from the outputs' calibrated scores."""

    @abstractmethod
    def probabilities_by_link(
        self, scores: np.ndarray, log_cdf: LogCdf, label_smoothing: float
    ) -> np.ndarray:
        """Return the labels' probabilities where each output's link gives its own."""

    # Decisions: from probabilities to answers.

    @abstractmethod
    def decide(
        self, probabilities: np.ndarray, tuned: np.ndarray, threshold: float | None
    ) -> np.ndarray:
        """Return which labels each text is given.

        Parameters
        ----------
        probabilities : ndarray of shape (texts, listed)
        tuned : ndarray of shape (listed,) or (texts, listed)
            The thresholds that training chose for those labels.
        threshold : float or None
            The user's least probability, which takes the place of the tuned thresholds.

        Returns
        -------
        bool ndarray of shape (texts, listed)
        """

    def numbers(self, probabilities: np.ndarray) -> dict[str, np.ndarray]:
        """Return what answers hold beside labels, by their keys in JSON, with a row a text."""
        return {}

    def tunes_thresholds(self, optimize: str) -> bool:
        """Return whether tuned thresholds can raise the "micro" or the "macro" F1."""
        return True

    def pseudo_labels(self, probabilities: Any) -> tuple[Any, np.ndarray]:
        """Return the labels for self-training to learn, and the confidence in each text's.

        The probabilities and the labels are sparse matrices of shape (texts, labels). Unless a
        subclass says otherwise, each text gets its likeliest label.
        """
        from scipy import sparse

        count, best = probabilities.shape[0], probabilities.argmax(axis=1)
        arrays = np.ones(count, bool), best, np.arange(count + 1)
        confidence = probabilities.max(axis=1).toarray().ravel()
        return sparse.csr_array(arrays, probabilities.shape), confidence

    @abstractmethod
    def entries(self, labels: np.ndarray, counts: np.ndarray) -> Any:
        """Return one entry for each text, in the form that ``fit`` takes and ``predict`` gives.

        ``labels`` holds all the texts' labels in a row, and ``counts`` how many each text has.
        """

    # Measures: how good the answers are.

    def measures(self, truth: Any, decisions: Any) -> dict[str, float]:
        """Return the task's own figures, which stand beside precision, recall and F1.

        Both arguments are sparse matrices of shape (texts, labels).
        """
        return {}

    @abstractmethod
    def claims(self, chosen: np.ndarray) -> np.ndarray:
        """Return the cells whose probability the model stakes an answer on, under some cut-off.

        Risk, coverage and calibration are measured on these. ``chosen`` is as ``decide`` gives it.
        """

    @abstractmethod
    def uncertainty(self, probabilities: np.ndarray) -> np.ndarray:
        """Return how near each text is to another answer, from 0 to 1, for active learning."""

    @abstractmethod
    def dispute(
        self, probabilities: np.ndarray, marked: np.ndarray, chosen: np.ndarray
    ) -> tuple[int, float]:
        """Return the label on which the model most disagrees with one example, and how strongly.

        ``marked`` says which labels the example has, and ``chosen`` which the model gives it. The
        label is returned as its place in those arrays, and the strength is from 0 to 1.
        """
