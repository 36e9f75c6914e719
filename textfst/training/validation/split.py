"""Grouped cross-validation: which documents must share a fold, and which fold each gets.

A model would recognise a held-out text whose near-duplicate it had learnt from, or one from the
same customer, and the estimate would be too high. Such documents are held out together.
"""

import logging
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from textfst.errors import InputError, warn
from textfst.inputs.documents import Documents
from textfst.runtime.memory import Size
from textfst.training.validation.folds import (
    FOLDS,
    NEVER_HELD_OUT,
    cut_folds,
    cut_periods,
    group_dates,
)
from textfst.training.validation.near_duplicates import (
    first_with_same,
    group_copies,
    group_near_duplicates,
    join_groups,
)

# With fewer different texts than this, folds would be too small to choose or estimate anything.
FEWEST_TO_HOLD_OUT = 20
# Near-duplicates that are this share of the documents would fill a fold, and decide its score.
_HUGE_GROUP = 0.1
# Nearly every corpus has some near-duplicates. Below this share they are logged, not warned of.
_WORTH_A_WARNING = 0.05

LOG = logging.getLogger("textfst.validation")


class Grouping(NamedTuple):
    """The documents that must share a fold."""

    groups: NDArray[np.intp]  # For each document, the row of the first in its group.
    near_duplicates: int  # How many documents repeat an earlier one.


class Split(NamedTuple):
    """The folds of one training."""

    fold_of: NDArray[np.intp]
    grouping: Grouping
    # Where only a part of a fold is held out, the documents with the lowest numbers here go first.
    # A group shares one number, and newer groups have lower ones.
    hold_out_order: NDArray[np.intp]


def find_groups(documents: Documents, n_jobs: int | None, memory: Size = None) -> Grouping:
    """Join near-duplicates and the user's groups, unless too few groups would be left."""
    count = len(documents)
    groups = group_near_duplicates(documents.texts, documents.labels.matrix, n_jobs, memory)
    repeats = count - _count(groups)
    found = f"{repeats:,} of the {count:,} documents repeat another, exactly or nearly"
    notice = found + ". Repeats share a fold, so that the estimate is of new texts."
    apart = found + ", but cannot share a fold: {}. The estimate may be too high for new texts."
    if documents.groups is not None:
        given = first_with_same(documents.groups)
        if _count(given) < 2:
            raise InputError("All documents are in one group, so no group can be held out.")
        groups = join_groups(groups, given)
        if _largest(groups) > max(2 * _largest(given), _HUGE_GROUP * count) or _count(groups) < 2:
            groups, notice = given, apart.format("they would join the groups that you gave")
    elif _count(groups) < FEWEST_TO_HOLD_OUT <= _count(copies := group_copies(documents.texts)):
        groups, notice = copies, apart.format(f"only {count - repeats} would be left")
    if repeats > _WORTH_A_WARNING * count:
        warn(notice)
    elif repeats:
        LOG.info(notice)
    return Grouping(groups, repeats)


def assign_folds(
    documents: Documents, groups: NDArray[np.intp], folds: int, seed: int | None
) -> NDArray[np.intp]:
    """Return each document's fold: a period if there are dates, and otherwise at random."""
    if not 2 <= folds <= _count(groups):
        kind = "different texts" if documents.groups is None else "groups"
        raise InputError(
            f"Cannot make {folds} folds of {_count(groups):,} {kind}. "
            f"Use at least 2 folds, and no more than there are {kind}."
        )
    if documents.dates is None:
        return cut_folds(groups, documents.labels.matrix, folds, seed)
    known = documents.dates[~np.isnan(documents.dates)]
    if len(np.unique(known)) < 2:
        raise InputError("The documents need two or more different dates to be split by date.")
    if unknown := len(documents) - len(known):
        warn(f"Documents with no date count as the oldest: {unknown:,} of them.")
    return cut_periods(groups, documents.dates, folds)


def split_for_training(
    documents: Documents, seed: int | None, n_jobs: int | None, memory: Size = None
) -> Split:
    """Cut up to ``FOLDS`` folds, or none where the documents are too few."""
    grouping = find_groups(documents, n_jobs, memory)
    groups, fold_of = grouping.groups, np.full(len(documents), NEVER_HELD_OUT)
    if documents.groups is not None:
        if len(documents) >= FEWEST_TO_HOLD_OUT:
            fold_of = assign_folds(documents, groups, min(FOLDS, _count(groups)), seed)
    elif _count(groups) >= FEWEST_TO_HOLD_OUT:
        huge = max(_HUGE_GROUP * len(documents), FEWEST_TO_HOLD_OUT)
        rows = np.flatnonzero(np.bincount(groups)[groups] <= huge)
        fold_of[rows] = assign_folds(
            documents.take(rows), first_with_same(groups[rows]), FOLDS, seed
        )
    keys = [np.random.default_rng(seed).permutation(len(groups))]
    if documents.dates is not None:
        keys.append(-group_dates(groups, documents.dates))
    return Split(fold_of, grouping, np.argsort(np.lexsort(keys))[groups])


def _count(groups: NDArray[np.intp]) -> int:
    return int(np.count_nonzero(np.bincount(groups)))


def _largest(groups: NDArray[np.intp]) -> int:
    return int(np.bincount(groups).max())
