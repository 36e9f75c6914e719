"""Stratified folds and samples, which keep the labels' proportions.

A document with several labels is stratified by the rarest of them. A *grouping* is an array that
holds, for each document, the row of the first document in its group.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

FOLDS = 5  # More folds would each learn from more of the data, and take longer.
ESTIMATE_FOLD = 0  # This fold is scored once, for the estimate, and never to choose anything.
NEVER_HELD_OUT = -1  # This stands in position of a fold for a row that is in none.

# A rarer label is sampled as if it had this many documents, so that its words recur in the sample.
_SAMPLED_AS_IF = 20


def cut_folds(
    groups: NDArray[np.intp], label_matrix: Any, folds: int, seed: int | None
) -> NDArray[np.intp]:
    """Return each document's fold. Whole groups are dealt at random, each label's evenly."""
    random = np.random.default_rng(seed)
    leaders = random.permutation(np.unique(groups))
    order = leaders[np.argsort(rarest_labels(label_matrix)[leaders], kind="stable")]
    fold_of = np.empty(len(groups), dtype=np.intp)
    fold_of[order] = np.arange(len(order)) % folds
    return fold_of[groups]


def cut_periods(groups: NDArray[np.intp], dates: np.ndarray, folds: int) -> NDArray[np.intp]:
    """Return each document's fold, where folds are periods and fold 0 is the newest.

    A group counts from its first document, and an unknown date is older than any other.
    """
    begins = group_dates(groups, dates)
    leaders = np.unique(groups)
    order = leaders[np.argsort(-begins[leaders], kind="stable")]
    fold_of = np.empty(len(groups), dtype=np.intp)
    fold_of[order] = np.arange(len(order)) * folds // len(order)
    return fold_of[groups]


def group_dates(groups: NDArray[np.intp], dates: np.ndarray) -> np.ndarray:
    """Return for each document the earliest date in its group."""
    begins = np.full(len(groups), np.inf)
    np.minimum.at(begins, groups, np.nan_to_num(dates, nan=-np.inf))
    return begins[groups]


def shrink_folds(
    fold_of: NDArray[np.intp], order: np.ndarray, folds: tuple[int, ...], most: int
) -> NDArray[np.intp]:
    """Keep only the given folds, each cut to its first ``most`` documents by ``order``.

    Documents that tie in the order are one group, and stay together.
    """
    smaller = np.full(len(fold_of), NEVER_HELD_OUT)
    for fold in folds:
        rows = np.flatnonzero(fold_of == fold)
        smaller[rows[order[rows] <= np.sort(order[rows])[:most].max()]] = fold
    return smaller


def sample_rows(label_matrix: Any, size: int, seed: int | None) -> NDArray[np.intp]:
    """Return the sorted rows of a stratified sample, which holds every label if it has room."""
    rarest = rarest_labels(label_matrix)
    order = np.lexsort((np.random.default_rng(seed).random(len(rarest)), rarest))
    counts, ranks = np.bincount(rarest), rarest[order]
    # Each document gets a position from 0 to 1 among those of its label, and the lowest are taken.
    position = np.arange(len(order)) - (np.cumsum(counts) - counts)[ranks]
    position = position / np.maximum(counts, _SAMPLED_AS_IF)[ranks]
    return np.sort(order[np.argsort(position, kind="stable")[:size]])


def rarest_labels(label_matrix: Any) -> NDArray[np.intp]:
    """Return each document's rarest label, as a rank. Documents with no label rank last."""
    n_documents, n_labels = label_matrix.shape
    counts = np.bincount(label_matrix.indices, minlength=n_labels)
    owners = np.repeat(np.arange(n_documents), np.diff(label_matrix.indptr))
    # Ties are settled by the labels' documents, so that renaming a label changes no fold.
    rank = np.argsort(
        np.lexsort((np.bincount(label_matrix.indices, np.sqrt(owners), n_labels), counts))
    )
    rarest = np.full(n_documents, n_labels)
    np.minimum.at(rarest, owners, rank[label_matrix.indices])
    return rarest
