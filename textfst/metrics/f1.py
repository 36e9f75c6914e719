"""Precision, recall and F1 from label indicators or counts.

scikit-learn's functions cannot take counts, which the bootstrap and the paper's grid score by the
thousand.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from textfst.errors import InputError

AVERAGES = ("micro", "macro")
MEASURES = ("precision", "recall", "f1")


def f1_from_counts(
    true_positives: ArrayLike, predicted: ArrayLike, actual: ArrayLike
) -> NDArray[np.float64]:
    """Return F1 element by element, with 0 where there is no predicted or actual positive."""
    return _ratio(np.multiply(2.0, true_positives), np.add(predicted, actual))


def average_counts(
    true_positives: NDArray, predicted: NDArray, actual: NDArray
) -> dict[str, dict[str, NDArray[np.float64]]]:
    """Micro and macro precision, recall and F1 from counts whose last axis runs over labels.

    Macro figures are plain means over the labels that are in the truth or are predicted.
    """
    counts = (true_positives, predicted, actual)
    labels_in_play = np.count_nonzero(predicted + actual, axis=-1)
    return {
        "micro": _measures(*(count.sum(axis=-1) for count in counts)),
        "macro": {
            measure: _ratio(values.sum(axis=-1), labels_in_play)
            for measure, values in _measures(*counts).items()
        },
    }


def score_indicators(truth: Any, predicted: Any, names: Sequence[str]) -> dict[str, Any]:
    """Score predictions against the truth.

    Parameters
    ----------
    truth, predicted : bool array or sparse matrix of shape (documents, labels)
    names : sequence of str
        The label of each column.

    Returns
    -------
    dict
        ``documents``; ``micro`` and ``macro``, each with ``precision``, ``recall`` and ``f1``;
        and ``labels``, the same three and ``support`` for each label that is in the truth or
        is predicted.
    """
    if truth.shape != predicted.shape or truth.shape[1:] != (len(names),):
        raise InputError(
            f"The truth has shape {truth.shape} and the predictions {predicted.shape}. "
            f"Both need one row a document and {len(names)} columns, one a label."
        )
    hits, chosen, actual = (
        np.asarray(indicators.sum(axis=0), dtype=np.int64).ravel()
        for indicators in (_both(truth, predicted), predicted, truth)
    )
    by_label = _measures(hits, chosen, actual)
    return {
        "documents": truth.shape[0],
        **{
            average: {measure: float(value) for measure, value in values.items()}
            for average, values in average_counts(hits, chosen, actual).items()
        },
        "labels": {
            str(names[column]): {
                **{measure: float(values[column]) for measure, values in by_label.items()},
                "support": int(actual[column]),
            }
            for column in np.flatnonzero(chosen + actual).tolist()
        },
    }


def _measures(
    true_positives: NDArray, predicted: NDArray, actual: NDArray
) -> dict[str, NDArray[np.float64]]:
    return {
        "precision": _ratio(true_positives, predicted),
        "recall": _ratio(true_positives, actual),
        "f1": f1_from_counts(true_positives, predicted, actual),
    }


def _ratio(part: ArrayLike, whole: ArrayLike) -> NDArray[np.float64]:
    part, whole = np.broadcast_arrays(part, whole)
    return np.divide(part, whole, out=np.zeros(part.shape), where=whole > 0)


def _both(first: Any, second: Any) -> Any:
    if hasattr(first, "multiply"):
        return first.multiply(second)
    if hasattr(second, "multiply"):
        return second.multiply(first)
    return np.logical_and(first, second)
