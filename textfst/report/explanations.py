"""Explanations in JSON's types, as ``explain --json`` prints them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from textfst.classifier import TextClassifier


def describe_labels(model: TextClassifier, labels: list[Any], top: int) -> dict[str, Any]:
    """Each label's strongest words, with their weights."""
    return {
        "labels": {
            str(label): [
                {"feature": feature, "weight": float(weight)}
                for feature, weight in model.top_words(label, top)
            ]
            for label in labels
        }
    }


def describe_text(model: TextClassifier, text: str, labels: list[Any]) -> dict[str, Any]:
    """The labels predicted for a text, and an explanation of each of ``labels``.

    With no ``labels``, the predicted ones are explained, or else the likeliest.
    """
    [answers] = model._answers([text])
    [predicted], [likeliest] = answers.given(model.classes_), answers.best(1)[0]
    explained = labels or predicted or model.classes_[likeliest].tolist()
    return {
        "labels": [str(label) for label in predicted],
        **answers.remarks().get(0, {}),
        "explanations": [_describe(model.explain(text, label)) for label in explained],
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
