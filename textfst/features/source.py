"""What every source of features provides.

A source turns a text into some columns of the linear model: its n-grams, or an encoder's vector.
``model/saving.py`` lists the kinds of source, and saves and loads each one by its kind.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, Protocol, Self

import numpy as np

from textfst.features.rows import FactoredRows, SparseRows
from textfst.runtime.progress import Progress, silent

Span = tuple[int, int]

WeightsOf = Callable[[np.ndarray], np.ndarray]
"""Gives one label's weight for each of some columns of a source."""


@dataclass(frozen=True)
class Contribution:
    """What one feature adds to a score.

    Attributes
    ----------
    feature : str
        ``^`` and ``$`` are a text's start and end, and ``_`` is the edge of a word.
    kind : {"word", "bigram", "pair", "characters", "encoder"}
    value : float
    spans : list of (int, int)
        Where the words that give the feature stand in ``Explanation.text``.
    """

    feature: str
    kind: str
    value: float
    spans: list[Span] = field(repr=False)


class Saved(NamedTuple):
    """Entries of a model file: JSON values, and numeric arrays."""

    header: dict[str, Any]
    arrays: dict[str, np.ndarray]

    def under(self, prefix: str, header: dict[str, Any]) -> "Saved":
        """A part with a header of its own, and the arrays whose names start with the prefix."""
        own = (name for name in self.arrays if name.startswith(prefix))
        return Saved(header, {name.removeprefix(prefix): self.arrays[name] for name in own})

    def array(self, name: str, kind: type) -> np.ndarray:
        """The flat array of this name. One of another type raises TypeError."""
        return self.arrays[name].astype(kind, casting="equiv", copy=False)


class FeatureSource(Protocol):
    """Turns texts into columns of the linear model."""

    kind: ClassVar[str]
    """The name under which a model file keeps sources of this class."""

    format_version: ClassVar[int]
    """The first version of the model file that can hold one."""

    batch_texts: ClassVar[int]
    """The most texts that ``transform`` should be given at once."""

    @property
    def needs(self) -> dict[str, Any] | None:
        """The pretrained model that it needs to predict, as an entry of ``encoders_``, or None."""

    def __len__(self) -> int:
        """The number of columns."""

    def keeping(self, wanted: np.ndarray) -> tuple[Self, np.ndarray]:
        """A source with at least the wanted columns, and their indices in this one."""

    def transform(self, texts: Sequence[str]) -> SparseRows:
        """A row for each text of one batch. No row may depend on the other texts."""

    def transform_all(
        self, texts: Sequence[str], n_jobs: int | None, progress: Progress = silent
    ) -> SparseRows:
        """The rows of any number of texts."""

    def factor(self, texts: Sequence[str]) -> FactoredRows:
        """The same rows, in a form that may be quicker to score."""

    def recognises(self, rows: SparseRows) -> np.ndarray:
        """For each whole or ``direct`` row, whether the source knows any word of its text."""

    def knows_words(self, texts: Sequence[str]) -> np.ndarray:
        """For each text, whether it holds a word that means something to the source.

        This may be stricter than ``recognises``, since an encoder gives a row to any characters.
        """

    def explain(self, text: str, weights_of: WeightsOf) -> list[Contribution]:
        """Parts that add up to the product of the text's row and the weights."""

    def save(self) -> Saved:
        """Everything that ``load`` needs."""

    @classmethod
    def load(cls, saved: Saved) -> Self:
        """Raises ValueError unless every saved index is in range: kernels check none."""
