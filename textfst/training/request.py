"""What a preset is given, and what it gives back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from textfst.errors import InputError
from textfst.features.source import FeatureSource
from textfst.features.tokens.word_filter import WordFilter
from textfst.inputs.labels import Labels
from textfst.model.linear import Model
from textfst.runtime.progress import Progress
from textfst.training.settings import Hyperparameters

_FEW_EXAMPLES = 50  # For the median label.


@dataclass(frozen=True)
class TrainingRequest:
    texts: Sequence[str]
    labels: Labels
    fold_of: np.ndarray
    places: np.ndarray  # As in ``Split``.
    word_filter: WordFilter
    fixed: dict[str, Any]  # The hyperparameters that the user gave, which are not searched.
    keywords: list[list[str]]  # For each label.
    optimize: str
    max_features: int | None
    deadline: float  # On the monotonic clock.
    solver: str
    shared_words: bool
    n_jobs: int | None
    seed: int | None
    progress: Progress
    described: np.ndarray  # For each label, whether ``names`` has given it a document.
    unlabelled: Sequence[str] = ()
    # Sources of features beside the n-grams, each with its share of the prior variance.
    encoders: Mapping[FeatureSource, float] = field(default_factory=dict)
    # Those that one run of an encoder gives, and whether that run must earn its time.
    encoder_layers: Sequence[tuple[Sequence[FeatureSource], bool]] = ()
    encoders_only_teach: bool = False  # The final model then has words alone.

    def without_encoders(self) -> "TrainingRequest":
        fixed = {name: value for name, value in self.fixed.items() if name != "encoder_weight"}
        return replace(self, encoders={}, fixed=fixed)

    @property
    def few_shot(self) -> bool:
        return bool(np.median(self.labels.counts) < _FEW_EXAMPLES)

    @property
    def fixes_everything(self) -> bool:
        unfixed = vars(Hyperparameters()).keys() - self.fixed.keys()
        return unfixed <= (set() if self.encoders else {"encoder_weight"})


@dataclass(frozen=True)
class Trained:
    settings: dict[str, Any]
    held_out_rows: np.ndarray
    model: Model
    held_out_model: Model | None = None  # Trained and tuned without those rows.


def no_features(word_filter: WordFilter) -> InputError:
    dropped = "stopwords, numbers or symbols" if word_filter.letters_only else "stopwords"
    filtered = word_filter.stopwords or word_filter.letters_only
    cause = f"empty or holds only {dropped}" if filtered else "empty"
    return InputError(
        f"There are no features to learn from: every text is {cause}. "
        "Check that the right column holds the texts."
    )
