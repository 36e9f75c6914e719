"""Explanations in JSON's types, as ``explain --json`` prints them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from textfst.model.predictor import Predictor


def describe_labels(predictor: Predictor, labels: list[Any], top: int) -> dict[str, Any]:
    """Each label's strongest words, with their weights."""
    return {
        "labels": {
            str(label): [
                {"feature": feature, "weight": float(weight)}
                for feature, weight in predictor.top_words(label, top)
            ]
            for label in labels
        }
    }


def describe_text(predictor: Predictor, text: str, labels: list[Any]) -> dict[str, Any]:
    """The labels predicted for a text, and an explanation of each of ``labels``.

    With no ``labels``, the predicted ones are explained, or else the likeliest.
    """
    [answers], classes = predictor.answers([text]), predictor.labels.values
    [predicted] = answers.given(classes)
    explained = labels or classes[answers.explained()[0]].tolist()
    return {
        "labels": [str(label) for label in predicted],
        **answers.remarks().get(0, {}),
        "explanations": [_describe(predictor.explain(text, label)) for label in explained],
    }


def _describe(explanation: Any) -> dict[str, Any]:
    return {
        "label": str(explanation.label),
        "probability": explanation.probability,
        "score": explanation.score,
        "intercept": explanation.intercept,
        "words": [{"word": word, "value": value} for word, value in explanation.words()],
        "contributions": [
            {"feature": part.feature, "kind": part.kind, "value": part.value}
            for part in explanation.contributions
        ],
    }
