"""Fitted weights as the weighted sources of a model. Both presets end here."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np
from scipy import sparse

from textfst.features.ngrams.source import NgramFeatures
from textfst.features.source import FeatureSource
from textfst.model.linear import NEVER_SEEN
from textfst.model.weights import WeightedSource
from textfst.training.request import Source


def stack_weights(
    columns: Sequence[np.ndarray], weights: Sequence[np.ndarray], n_features: int
) -> sparse.csr_array:
    """Return each output's columns and weights as one matrix, of shape (outputs, features)."""
    indptr = np.cumsum([0, *map(len, columns)])
    arrays = np.concatenate(weights), np.concatenate(columns), indptr
    return sparse.csr_array(arrays, shape=(len(columns), n_features))


def compact_sources(
    sources: Sequence[Source], weights: Any, shares: np.ndarray
) -> tuple[tuple[WeightedSource, ...], np.ndarray]:
    """Cut each source down to the features that have a weight.

    Parameters
    ----------
    sources : sequence of FeatureSource
        The n-grams come first. Any other source is left out if it has no weight at all, as word
        vectors have none once they are folded.
    weights : sparse matrix of shape (outputs, features)
    shares : ndarray of shape (features,)
        The share of training texts that hold each feature.

    Returns
    -------
    sources, rarity
        The fields of ``Model`` with those names.
    """
    by_feature = weights.T.tocsr().astype(np.float32)
    by_feature.eliminate_zeros()
    used, start = np.diff(by_feature.indptr) > 0, 0
    weighted, columns = list[WeightedSource](), []
    for source in sources:
        if (own := used[start : start + len(source)]).any() or not weighted:
            smaller, kept = cast(FeatureSource, source).keeping(own)
            weighted.append(WeightedSource.of(smaller, by_feature[start + kept]))
            columns.append(kept)
        start += len(source)
    named = columns[0][: cast(NgramFeatures, weighted[0].source).vocabulary.offsets[2]]
    rarity = -np.log2(np.clip(shares[named], 2.0**-NEVER_SEEN, 1))
    return tuple(weighted), rarity.round().astype(np.uint32)


def round_intercepts(intercepts: np.ndarray) -> np.ndarray:
    """Drop the last digits, which differ between freshly compiled and cached solvers."""
    return intercepts.astype(np.float32).astype(float)
