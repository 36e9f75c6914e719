"""How much each document counts in training."""

import math
import numbers
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from textfst.errors import InputError
from textfst.inputs.label_values import match_labels
from textfst.inputs.labels import Labels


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
    owned = np.diff(labels.matrix.indptr)
    weights = weights * np.where(owned > 0, labels.matrix @ of_label / np.maximum(owned, 1), 1)
    if not weights.any():
        raise InputError("class_weight leaves no document with any weight.")
    return replace(labels, weights=weights)


def with_unit_mean(labels: Labels) -> Labels:
    """Only the ratios of weights matter: the priors are set for documents that weigh about 1."""
    if labels.weights is None or labels.weights.min() == labels.weights.max():
        return replace(labels, weights=None)
    weights = labels.weights / labels.weights.max()
    return replace(labels, weights=weights / weights.mean())


def _given_weights(class_weight: Mapping[Any, Any], labels: Labels) -> np.ndarray:
    weights = np.ones(len(labels.classes))
    places = match_labels(list(class_weight), labels.classes.tolist())
    for (label, weight), place in zip(class_weight.items(), places, strict=True):
        if not (isinstance(weight, numbers.Real) and 0 <= float(weight) < math.inf):
            raise InputError(f"The weight of {label!r} must be a finite number, 0 or more.")
        if place is not None:
            weights[place] = weight
    # A fold may lack a rare label, so an unknown one is a mistake only if a known one is missing.
    if None in places and len(set(places) - {None}) < len(weights):
        unknown = list(class_weight)[places.index(None)]
        raise InputError(f"class_weight names {unknown!r}, which no document has as a label.")
    return weights
