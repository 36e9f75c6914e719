"""Accuracy at each level of a tree of labels.

At a level, every label stands for its ancestor there, so a mistake between two siblings is no
mistake above them. A label whose branch ends sooner stands for itself from there down.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from scipy import sparse

from textfst.errors import InputError, warn
from textfst.inputs.label_values import NONE_OF_THESE
from textfst.metrics.intervals import share_interval
from textfst.model.tree import branches


def groups_by_level(tree: Mapping[Any, Iterable[Any]], labels: list[str]) -> np.ndarray:
    """Return the number of each label's group at each level, of shape (levels, labels).

    The top level comes first, and the last has the labels themselves. The tree may hold further
    labels, as an official list does.
    """
    known = branches(tree)
    if known.keys().isdisjoint(labels):
        raise InputError(
            f"The tree has none of the labels, such as {labels[0]!r}. It has {next(iter(known))!r}."
        )
    if lacking := [label for label in labels if label not in known and label != NONE_OF_THESE]:
        warn(
            f"The tree lacks {len(lacking):,} of the labels, such as {lacking[0]!r}. "
            "Each counts as a group of its own at every level."
        )
    paths = [known.get(label, [label]) for label in labels]
    levels = [[path[: depth + 1][-1] for path in paths] for depth in range(max(map(len, paths)))]
    return np.array([np.unique(level, return_inverse=True)[1] for level in levels])


def score_levels(groups: np.ndarray, truth: Any, decisions: Any) -> list[dict[str, Any]]:
    """Return for each level the share of documents that are given exactly their true groups."""
    levels, count = [], truth.shape[0]
    for level, own in enumerate(groups, 1):
        joining = sparse.eye_array(own.max() + 1, dtype=bool, format="csr")[own]
        right = count - np.count_nonzero((truth @ joining != decisions @ joining).sum(axis=1))
        share = {"accuracy": float(right / count), "interval": share_interval(int(right), count)}
        levels.append({"level": level, "groups": joining.shape[1], **share})
    return levels
