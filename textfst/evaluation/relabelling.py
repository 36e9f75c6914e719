"""Renaming and merging labels in the answers of a model that learnt the old ones."""

from collections.abc import Mapping
from typing import Any

from textfst.classifier import TextClassifier, predictor_of, trained_options, with_predictor
from textfst.inputs.renames import FORMER_KEY, renamed_options


def labels_known_to(model: TextClassifier) -> list[Any]:
    """Return the labels that a model has, and those that it had before any were renamed."""
    return [*model.classes_, *model.metadata_.get(FORMER_KEY, ())]


def relabelled_model(model: TextClassifier, renames: Mapping[str, str]) -> TextClassifier:
    """Return a copy that answers with the new names. Merged labels' probabilities are joined."""
    options = renamed_options(trained_options(model), renames)
    twin = with_predictor(model, predictor_of(model).relabelled(renames), **options)
    twin.metadata_[FORMER_KEY] = sorted({*model.metadata_.get(FORMER_KEY, ()), *renames})
    return twin
