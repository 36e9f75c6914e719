"""Splitting documents into folds and samples that keep the labels' proportions."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

FOLDS = 5  # More would validate on nearly all the data, and take longer.
ESTIMATE_FOLD = 0  # Scored once, for the estimate, and never to choose anything.
# In place of a fold:
NEVER_HELD_OUT = -1  # A document that every fit learns from.
KEYWORD = -2  # A keyword, which every fit learns from as a tiny document.
NAME = -3  # A label's name, as a tiny document. Only fits with a name prior learn from it.
UNLABELLED = -4  # An unlabelled text. A fit learns from it only if it is given a guess.

# A rarer label is sampled as if it had this many documents, so that its words recur in the sample.
_SAMPLED_AS_IF = 20


def cut_folds(
    groups: NDArray[np.intp], label_matrix: Any, folds: int, seed: int | None
) -> NDArray[np.intp]:
    """Deal the groups into folds at random, each label's evenly.

    ``groups`` holds, for each document, the row of the first in its group.
    """
    random = np.random.default_rng(seed)
    leaders = random.permutation(np.unique(groups))
    order = leaders[np.argsort(rarest_labels(label_matrix)[leaders], kind="stable")]
    fold_of = np.empty(len(groups), dtype=np.intp)
    fold_of[order] = np.arange(len(order)) % folds
    return fold_of[groups]


def cut_periods(groups: NDArray[np.intp], dates: np.ndarray, folds: int) -> NDArray[np.intp]:
    """Cut the groups into periods, of which fold 0 is the newest.

    A group counts from its first document, and an unknown date is older than any other.
    """
    begins = group_dates(groups, dates)
    leaders = np.unique(groups)
    order = leaders[np.argsort(-begins[leaders], kind="stable")]
    fold_of = np.empty(len(groups), dtype=np.intp)
    fold_of[order] = np.arange(len(order)) * folds // len(order)
    return fold_of[groups]


def group_dates(groups: NDArray[np.intp], dates: np.ndarray) -> np.ndarray:
    """For each document, the date of the first in its group."""
    begins = np.full(len(groups), np.inf)
    np.minimum.at(begins, groups, np.nan_to_num(dates, nan=-np.inf))
    return begins[groups]


def shrink_folds(
    fold_of: NDArray[np.intp], places: np.ndarray, folds: tuple[int, ...], most: int
) -> NDArray[np.intp]:
    """Only these folds, each cut to its first ``most`` documents and those of equal place."""
    smaller = np.full(len(fold_of), NEVER_HELD_OUT)
    for fold in folds:
        rows = np.flatnonzero(fold_of == fold)
        smaller[rows[places[rows] <= np.sort(places[rows])[:most].max()]] = fold
    return smaller


def sample_rows(label_matrix: Any, size: int, seed: int | None) -> NDArray[np.intp]:
    """That many rows, in order: a random sample, in which no label is left out needlessly."""
    rarest = rarest_labels(label_matrix)
    order = np.lexsort((np.random.default_rng(seed).random(len(rarest)), rarest))
    counts, ranks = np.bincount(rarest), rarest[order]
    # From 0 to 1, how far each document stands into the run of its label.
    place = np.arange(len(order)) - (np.cumsum(counts) - counts)[ranks]
    place = place / np.maximum(counts, _SAMPLED_AS_IF)[ranks]
    return np.sort(order[np.argsort(place, kind="stable")[:size]])


def rarest_labels(label_matrix: Any) -> NDArray[np.intp]:
    """Each document's rarest label, as a rank. Documents with no label rank last."""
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
