"""Which texts training learns from, in what order, and how much each counts.

Folds are dealt in the order of the examples, and the settings are chosen on those folds. So the
order is made to depend on the examples' contents alone, and not on how they were stored. For the
same reason, texts from Python lose their padding here, as texts from a file do when it is read.
"""

import logging
import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from textfst.errors import InputError
from textfst.inputs.documents import Documents
from textfst.inputs.label_values import match_labels
from textfst.inputs.labels import Labels
from textfst.inputs.texts import PADDING, take_texts, text_digests

# More unlabelled texts add little, and each must be embedded and fitted several times.
MOST_UNLABELLED = 30_000


def prepare_examples(documents: Documents, class_weight: Any) -> tuple[Documents, np.ndarray]:
    """Return the documents that count, weighted and reordered, and the row that each came from."""
    weighted = replace(documents, labels=with_class_weight(documents.labels, class_weight))
    rows = weighted.canonical_order()
    if weighted.labels.weights is not None:
        rows = rows[weighted.labels.weights[rows] > 0]
    # A row with neither text nor label is a gap in a table. It does not show that a text may have
    # no label, and the readers of files skip it too.
    unlabelled = np.flatnonzero(np.diff(weighted.labels.matrix.indptr) == 0).tolist()
    gaps = [row for row in unlabelled if not documents.texts[row].strip(PADDING).strip()]
    rows = rows[~np.isin(rows, gaps)]
    examples = weighted.take(rows)
    labels = _with_unit_mean(examples.labels)
    return replace(examples, texts=_unpadded(examples.texts), labels=labels), rows


def usable_unlabelled(unlabelled: Sequence[str], labelled: Sequence[str]) -> Sequence[str]:
    """Return each text that is neither blank nor labelled, once, in the order of its hash."""
    digests, rows = np.unique(text_digests(unlabelled), return_index=True)
    filled = np.fromiter((bool(text.strip()) for text in unlabelled), bool, len(unlabelled))
    rows = rows[filled[rows] & ~np.isin(digests, text_digests(labelled))]
    if len(rows) > MOST_UNLABELLED:
        logging.getLogger("textfst.validation").info(
            f"Learning from a random {MOST_UNLABELLED:,} of the {len(rows):,} unlabelled texts."
        )
    return _unpadded(list(take_texts(unlabelled, rows[:MOST_UNLABELLED])))


def with_class_weight(labels: Labels, class_weight: Any) -> Labels:
    """Multiply each document's weight by the mean weight of its labels."""
    if class_weight is None:
        return labels
    weights = np.ones(labels.matrix.shape[0]) if labels.weights is None else labels.weights
    if isinstance(class_weight, Mapping):
        of_label = _given_weights(class_weight, labels)
    else:
        totals = labels.matrix.T @ weights
        even = totals.sum() / max(np.count_nonzero(totals), 1)
        of_label = even / np.where(totals > 0, totals, np.inf)
    labels_each = np.diff(labels.matrix.indptr)
    means = labels.matrix @ of_label / np.maximum(labels_each, 1)
    weights = weights * np.where(labels_each > 0, means, 1)
    if not weights.any():
        raise InputError("class_weight leaves no document with any weight.")
    return replace(labels, weights=weights)


def _unpadded(texts: Sequence[str]) -> Sequence[str]:
    """Strip a list of texts. Any other sequence is kept in a file, by a reader that stripped it."""
    return [text.strip(PADDING) for text in texts] if isinstance(texts, list) else texts


def _with_unit_mean(labels: Labels) -> Labels:
    """Scale the weights to a mean of 1, which is the weight that the priors are set for."""
    if labels.weights is None or len(np.unique(labels.weights)) < 2:
        return replace(labels, weights=None)
    weights = labels.weights / labels.weights.max()
    return replace(labels, weights=weights / weights.mean())


def _given_weights(class_weight: Mapping[Any, Any], labels: Labels) -> np.ndarray:
    weights = np.ones(len(labels.classes))
    columns = match_labels(list(class_weight), labels.classes.tolist())
    for (label, weight), column in zip(class_weight.items(), columns, strict=True):
        if not (isinstance(weight, numbers.Real) and 0 <= float(weight) < math.inf):
            raise InputError(f"The weight of {label!r} must be a finite number, 0 or more.")
        if column is not None:
            weights[column] = weight
    # A fold may lack a rare label, so an unknown one is a mistake only if a known one is missing.
    if None in columns and len(set(columns) - {None}) < len(weights):
        unknown = list(class_weight)[columns.index(None)]
        raise InputError(f"class_weight names {unknown!r}, which no document has as a label.")
    return weights
