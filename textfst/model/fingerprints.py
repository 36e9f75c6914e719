"""Telling training texts from new ones, by a bottom-k sketch of their hashes (Cohen 1997)."""

from collections.abc import Sequence

import numpy as np

from textfst.inputs.texts import text_digests

_KEPT = 256  # 1 kB of a model's file. More would check more of a sample.
# Some texts repeat in any traffic, so only this share of training texts is pointed out.
_NOTABLY_SEEN, _FEWEST_SEEN = 0.25, 3


def sketch(texts: Sequence[str]) -> np.ndarray:
    """Return the lowest hashes of the texts, which a model keeps."""
    return np.unique(_hashes(texts))[:_KEPT]


def count_seen(seen: np.ndarray | None, texts: Sequence[str]) -> tuple[int, int]:
    """How many of the different texts that can be checked were trained on, and how many can be."""
    if seen is None or not len(seen):
        return 0, 0
    hashes = np.unique(_hashes(texts))
    checked = hashes if len(seen) < _KEPT else hashes[hashes <= seen.max()]
    return int(np.isin(checked, seen).sum()), len(checked)


def seen_notice(seen: np.ndarray | None, texts: Sequence[str]) -> str | None:
    """The beginning of a sentence, if a notable share of the texts were trained on."""
    count, checked = count_seen(seen, texts)
    if count < max(_FEWEST_SEEN, _NOTABLY_SEEN * checked):
        return None
    return f"About {count / checked:.0%} of these texts are among the model's training texts"


def _hashes(texts: Sequence[str]) -> np.ndarray:
    return (text_digests(texts) >> np.uint64(32)).astype(np.uint32)
