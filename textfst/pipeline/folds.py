"""Splitting documents into folds and samples that keep the labels' proportions."""

import unicodedata
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray


def group_texts(texts: Iterable[str]) -> NDArray[np.intp]:
    """For each text, the position of the first that is the same but for case and spacing."""
    keys = (" ".join(unicodedata.normalize("NFC", text).casefold().split()) for text in texts)
    hashes = np.fromiter(map(hash, keys), np.int64)
    _, first, group = np.unique(hashes, return_index=True, return_inverse=True)
    return first[group]


def deal_folds(
    groups: NDArray[np.intp], marks: Any, folds: int, seed: int | None
) -> NDArray[np.intp]:
    """Deal groups of identical texts to folds, spreading each label as evenly as it allows."""
    leaders = np.unique(groups)
    order = np.lexsort((np.random.default_rng(seed).random(len(leaders)), _rarest(marks)[leaders]))
    fold_of = np.empty(len(groups), dtype=np.intp)
    fold_of[leaders[order]] = np.arange(len(leaders)) % folds
    return fold_of[groups]


def sample_rows(marks: Any, size: int, seed: int | None) -> NDArray[np.intp]:
    """That many rows, in order: a random sample, in which no label is left out needlessly."""
    rarest = _rarest(marks)
    order = np.lexsort((np.random.default_rng(seed).random(len(rarest)), rarest))
    _, first, counts = np.unique(rarest[order], return_index=True, return_counts=True)
    share_before = (np.arange(len(order)) - np.repeat(first, counts)) / np.repeat(counts, counts)
    return np.sort(order[np.argsort(share_before, kind="stable")[:size]])


def _rarest(marks: Any) -> NDArray[np.intp]:
    """Each document's rarest label, as a rank. Documents with no label rank last."""
    n_documents, n_labels = marks.shape
    counts = np.bincount(marks.indices, minlength=n_labels)
    rank = np.argsort(np.argsort(counts, kind="stable"))
    rarest = np.full(n_documents, n_labels)
    owners = np.repeat(np.arange(n_documents), np.diff(marks.indptr))
    np.minimum.at(rarest, owners, rank[marks.indices])
    return rarest
