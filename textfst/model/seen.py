"""Telling training texts from new ones, by a bottom-k sketch of their hashes (Cohen 1997)."""

from collections.abc import Sequence

import numpy as np

from textfst.inputs.texts import text_digests

_KEPT = 256  # 1 kB of a model's file. More would check more of a sample.


def sketch(texts: Sequence[str]) -> np.ndarray:
    return np.unique(_hashes(texts))[:_KEPT]


def count_seen(seen: np.ndarray | None, texts: Sequence[str]) -> tuple[int, int]:
    """How many of the different texts that can be checked were trained on, and how many can be."""
    if seen is None or not len(seen):
        return 0, 0
    hashes = np.unique(_hashes(texts))
    checked = hashes if len(seen) < _KEPT else hashes[hashes <= seen.max()]
    return int(np.isin(checked, seen).sum()), len(checked)


def _hashes(texts: Sequence[str]) -> np.ndarray:
    return (text_digests(texts) >> np.uint64(32)).astype(np.uint32)
