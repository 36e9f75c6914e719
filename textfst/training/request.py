"""What a preset is given, and what it gives back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from textfst.errors import InputError
from textfst.features.embeddings.word_vectors import WordVectors
from textfst.features.source import FeatureSource
from textfst.features.tokens.word_filter import WordFilter
from textfst.glm.objective import Setting
from textfst.inputs.labels import Labels
from textfst.model.linear import Model
from textfst.runtime.memory import MemoryBudget
from textfst.runtime.progress import Progress

# A student's word vectors start with this share of the prior variance.
_STUDENT_VECTORS_SHARE = 0.45
# With this many examples of a label, an ordinary fit adds enough to centroids to be worth its time,
# and the label's own counts of words say enough for a count prior.
_PLENTY = 10

Source = FeatureSource | WordVectors
"""What gives training some columns. Word vectors are folded into the words before saving."""


@dataclass(frozen=True)
class Hyperparameters:
    """The settings that the auto preset searches for.

    Each field has the name of the argument of ``TextClassifier`` that fixes it.
    """

    features: str = "words"
    opening: float = 0.0
    idf_power: float = 1.0
    count_prior: float = 0.0
    name_prior: float = 0.0
    gamma: float = 2.5e-5
    l2: float = 0.05
    df: float = 30.0
    skew: float = 1.0
    encoder_weight: float = 0.0

    def for_solver(self) -> Setting:
        """Return the link and the penalties, which are all that a solver needs to know."""
        return Setting(self.df, self.skew, self.gamma, self.l2)


@dataclass(frozen=True)
class TrainingRequest:
    """The data and the checked options of one training.

    Attributes
    ----------
    texts, labels
        The examples, followed by one text for each label in ``names``.
    fold_of : ndarray of shape (texts,)
        Each text's fold, or ``NEVER_HELD_OUT``.
    hold_out_order : ndarray of shape (examples,)
        As in ``Split``.
    fixed : dict
        The hyperparameters that the user gave, which are not searched for.
    keywords : list of list of str
        Each label's keywords.
    deadline : float
        When training should end, on the monotonic clock.
    described : bool ndarray of shape (labels,)
        Whether ``names`` has given each label a text.
    encoders : mapping
        The sources of features beside the n-grams, each with its share of the prior variance.
    encoder_layers : sequence of (sources, bool)
        The sources that one run of each encoder gives, and whether that encoder may be dropped.
    encoders_only_teach : bool
        The encoders only label the unlabelled texts, and the final model has words alone.
    student_vectors : WordVectors, optional
        The teachers' word vectors, which their student learns with.
    """

    texts: Sequence[str]
    labels: Labels
    fold_of: np.ndarray
    hold_out_order: np.ndarray
    word_filter: WordFilter
    fixed: dict[str, Any]
    keywords: list[list[str]]
    optimize: str
    max_features: int | None
    deadline: float
    solver: str
    shared_words: bool
    n_jobs: int | None
    memory: MemoryBudget
    seed: int | None
    progress: Progress
    described: np.ndarray
    unlabelled: Sequence[str] = ()
    encoders: Mapping[Source, float] = field(default_factory=dict)
    encoder_layers: Sequence[tuple[Sequence[Source], bool]] = ()
    encoders_only_teach: bool = False
    student_vectors: WordVectors | None = None

    @property
    def word_vectors(self) -> WordVectors | None:
        """The word vectors among the encoders, if there are any."""
        return next((source for source in self.encoders if isinstance(source, WordVectors)), None)

    @property
    def has_only_word_vectors(self) -> bool:
        """Whether word vectors are the only encoder. They know less than one that runs."""
        return len(self.encoders) == 1 and self.word_vectors is not None

    @property
    def is_few_shot(self) -> bool:
        """Whether most labels have only a handful of examples."""
        return bool(np.median(self.labels.counts) < _PLENTY)

    def without_encoders(self) -> "TrainingRequest":
        """Return the same request for a model of words alone."""
        fixed = {name: value for name, value in self.fixed.items() if name != "encoder_weight"}
        return replace(self, encoders={}, fixed=fixed)

    def for_student(self) -> "TrainingRequest":
        """Return the same request with the teachers' word vectors in place of the teachers."""
        encoders: dict[Source, float] = {}
        if self.student_vectors:
            encoders[self.student_vectors] = _STUDENT_VECTORS_SHARE
        return replace(self.without_encoders(), encoders=encoders)

    def without_unlabelled(self) -> "TrainingRequest":
        """Return the same request with no unlabelled texts."""
        return replace(self, unlabelled=())

    @property
    def has_plenty(self) -> bool:
        """Whether several labels have examples, and a typical example's label has many."""
        counts = self.labels.counts - self.described
        taught = counts[counts > 0]
        return bool(len(taught) > 1 and np.average(taught, weights=taught) >= _PLENTY)

    @property
    def is_code_list(self) -> bool:
        """Whether each text takes one label, and some described label has next to no examples.

        That means none or, where no label has plenty, one. An ordinary fit would then give such a
        label less often than its description alone does.
        """
        task, has_names = self.labels.task, len(self.texts) > len(self.hold_out_order)
        examples = self.labels.counts[self.described] - 1
        lacks_examples = (examples <= (0 if self.has_plenty else 1)).any()
        return bool(has_names and lacks_examples and task.exclusive and not task.ordered)

    @property
    def fixes_everything(self) -> bool:
        """Whether the user has left nothing to search for."""
        unfixed = vars(Hyperparameters()).keys() - self.fixed.keys()
        return unfixed <= (set() if self.encoders else {"encoder_weight"})


@dataclass(frozen=True)
class Trained:
    """A preset's model and settings, with a second model that never saw ``held_out_rows``."""

    settings: dict[str, Any]
    held_out_rows: np.ndarray
    model: Model
    held_out_model: Model | None = None
    parts: int = field(default=1, kw_only=True)  # The matrix was cut into so many, to fit memory.


def no_features(word_filter: WordFilter) -> InputError:
    """Return the error for texts of which the filter leaves no token."""
    dropped = "stopwords, numbers or symbols" if word_filter.letters_only else "stopwords"
    filtered = word_filter.stopwords or word_filter.letters_only
    cause = f"empty or holds only {dropped}" if filtered else "empty"
    return InputError(
        f"There are no features to learn from: every text is {cause}. "
        "Check that the right column holds the texts."
    )
