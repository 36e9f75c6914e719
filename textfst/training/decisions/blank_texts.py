"""Scores for a text in which the model knows no word.

A fitted intercept balances the weights of an ordinary text's many words, and alone it can be far
from the label's share. A text with no known word therefore starts from the shares instead.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from textfst.inputs.labels import Labels
from textfst.model.linear import Model
from textfst.training.assembly import round_intercepts

# Where more of the held-out texts than this know no word, as among names or for a very sparse
# model, the fitted intercepts were calibrated on such texts, and are the better answer.
_RARE = 0.03


def is_rare_to_know_no_word(model: Model, new_texts: Sequence[str]) -> bool:
    return not new_texts or bool(np.mean(model.blank(new_texts)) <= _RARE)


def with_shares(model: Model, labels: Labels) -> Model:
    """The model with blank intercepts whose probabilities are the labels' shares."""
    weights = np.ones(labels.matrix.shape[0]) if labels.weights is None else labels.weights
    shares = (labels.targets.T @ weights + 0.5) / (weights.sum() + 1)
    if not model.calibrated:
        scores = special.ndtri(shares)
    else:
        scores = special.logit(shares) if labels.multilabel or labels.binary else np.log(shares)
    return replace(model, blank_intercepts=round_intercepts(scores))
