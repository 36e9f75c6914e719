"""Scoring how favourable each word is, from its vector.

Tables put opposites such as "good" and "bad" close together, since they stand in the same places.
The direction that parts them is then one of hundreds, and a few examples cannot find it. Yet tone
is among the commonest things that people sort by. So that direction gets a dimension of its own,
which amounts to a wider prior on it. It is the difference between the means of two short lists of
words: their *semantic orientation* (Turney and Littman 2003). A multilingual table gives the same
direction to the words of its other languages.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Self

import numpy as np

from textfst.features.cosine import unit_rows

_FAVOURABLE = (
    *("good", "nice", "excellent", "positive", "fortunate", "superior", "wonderful"),
    *("great", "love", "happy", "beautiful", "best", "enjoyable", "pleasant"),
)
_UNFAVOURABLE = (
    *("bad", "nasty", "poor", "negative", "unfortunate", "inferior", "awful"),
    *("terrible", "hate", "sad", "ugly", "worst", "boring", "unpleasant"),
)
_FEWEST_KNOWN = 5  # With fewer words of either list, the direction would be mostly their own.
# A word within this many standard deviations of 0 counts as neutral, since most words have no tone.
_NEUTRAL = 0.75
# Each further standard deviation counts as this share of a typical vector's length. In validation,
# 0.3 to 0.5 did about equally well on tone, and cost almost nothing on topics.
_WEIGHT = 0.4


class ToneAxis(NamedTuple):
    """The direction from unfavourable words to favourable ones."""

    direction: np.ndarray  # (dimensions,), scaled to give common words a standard deviation of 1
    weight: float

    @classmethod
    def find(cls, embed: Callable[[Sequence[str]], np.ndarray], common: np.ndarray) -> Self | None:
        """Find the axis among some ``common`` words' vectors, unless too few seeds have one."""
        poles = [own[own.any(axis=1)] for own in map(embed, (_FAVOURABLE, _UNFAVOURABLE))]
        if min(map(len, poles)) < _FEWEST_KNOWN or not len(common):
            return None
        direction = unit_rows(poles[0]).mean(axis=0) - unit_rows(poles[1]).mean(axis=0)
        if not (spread := (common @ direction).std()):
            return None
        return cls(direction / spread, _WEIGHT * float(np.square(common).sum(axis=1).mean()) ** 0.5)

    def scores(self, vectors: np.ndarray) -> np.ndarray:
        """Return each word's tone: above 0 if it is favourable, and 0 if it is neutral."""
        along = vectors @ self.direction
        return np.asarray((along - along.clip(-_NEUTRAL, _NEUTRAL)) * self.weight)
