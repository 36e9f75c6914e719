"""Telling how much of a sample was trained on, without keeping the training texts.

A model keeps a Bloom filter (Bloom 1970) with one hash and about one bit for each training text.
Every training text finds its bit set, and a new text finds one set only by chance, under two times
in three. That says little of any one text. But every text of a sample is checked, so the excess of
set bits measures the share that was trained on, however large the corpus was.

Releases up to 1.1 kept only the 256 lowest hashes, a bottom-k sketch (Cohen 1997), which a sample
of a large corpus seldom meets. It is still written for those releases, and read from their models.
"""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from textfst.inputs.texts import text_digests
from textfst.model.linear import Model

_SKETCH_SIZE = 256
# The filter has a bit for each different text, and at least this many words of 32 bits. With that,
# 300 texts give the share within about 0.15. More bits would narrow it, and enlarge every model.
_FEWEST_WORDS = 128
_BY_CHANCE = 0.001  # How often a sample of new texts may be mistaken for training texts.
# Some texts repeat in any traffic, so an overlap is pointed out only from this share and number.
_NOTABLY_SEEN, _FEWEST_SEEN = 0.25, 3
_FEWEST_CHECKED = 10  # Fewer texts than this cannot show that a sample is new.


class Overlap(NamedTuple):
    """How many different texts of a sample could be checked, and how many look trained on.

    ``chance`` is the probability that a new text looks so.
    """

    checked: int
    matches: int
    chance: float = 0.0

    @property
    def share(self) -> float:
        """The estimated share that was trained on, or 0 if chance could explain the matches."""
        from scipy import stats

        by_chance = stats.binom.sf(self.matches - 1, self.checked, self.chance)
        if self.matches < _FEWEST_SEEN or by_chance > _BY_CHANCE:
            return 0.0
        return (self.matches / self.checked - self.chance) / (1 - self.chance)

    @property
    def notice(self) -> str | None:
        """The beginning of a sentence, if a notable share of the texts were trained on."""
        if (share := self.share) < _NOTABLY_SEEN:
            return None
        return f"About {share:.0%} of these texts are among the model's training texts"

    @property
    def is_conclusive(self) -> bool:
        """Whether enough texts were checked that a sample of training texts would have shown."""
        return self.checked >= _FEWEST_CHECKED and self.chance**self.checked <= _BY_CHANCE


def with_fingerprints(model: Model, texts: Sequence[str]) -> Model:
    """Return the model with the filter and the sketch of the texts that it was trained on."""
    keys = np.unique(text_keys(texts))
    bits = np.zeros(32 * max(_FEWEST_WORDS, -(-len(keys) // 32)), bool)
    bits[keys % np.uint64(len(bits))] = True
    words = np.packbits(bits, bitorder="little").view("<u4").astype(np.uint32)
    return replace(model, seen=_short_hashes(texts)[:_SKETCH_SIZE], seen_filter=words)


def overlap_with_training(model: Model, texts: Sequence[str]) -> Overlap:
    """Check a sample against whatever the model remembers of its training texts."""
    if model.seen_filter is not None and len(model.seen_filter):
        bits = np.unpackbits(model.seen_filter.astype("<u4").view(np.uint8), bitorder="little")
        found = bits[np.unique(text_keys(texts)) % np.uint64(len(bits))]
        return Overlap(len(found), int(found.sum()), float(bits.mean()))
    if model.seen is None or not len(model.seen):
        return Overlap(0, 0)
    hashes = _short_hashes(texts)
    checked = hashes if len(model.seen) < _SKETCH_SIZE else hashes[hashes <= model.seen.max()]
    return Overlap(len(checked), int(np.isin(checked, model.seen).sum()))


def describe_unchecked(model: Model, overlap: Overlap) -> str | None:
    """Say that a sample could not be told from training texts, if so, and why."""
    if overlap.is_conclusive:
        return None
    is_exact = model.seen is not None and len(model.seen) < _SKETCH_SIZE
    cause = (
        "The model comes from an earlier release, and remembers too few of its training texts"
        if model.seen_filter is None and not is_exact
        else "The sample has too few different texts"
    )
    return f"{cause} to check that the sample is new. The result holds only if it is."


def text_keys(texts: Iterable[str]) -> np.ndarray:
    """Return a 64-bit hash of each text, which ignores case and spacing. Models depend on it."""
    squeezed = (t.lower().encode(errors="surrogatepass").translate(None, b" \t\r\n") for t in texts)
    digests = (hashlib.blake2b(text, digest_size=8).digest() for text in squeezed)
    return np.frombuffer(b"".join(digests), "<u8")


def _short_hashes(texts: Sequence[str]) -> np.ndarray:
    return np.unique((text_digests(texts) >> np.uint64(32)).astype(np.uint32))
