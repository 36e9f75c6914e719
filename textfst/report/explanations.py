"""Explanations as ``explain --json`` gives them, and the same figures in the terminal."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from textfst.messages import counted
from textfst.report.terminal.printing import print_heading, print_line, print_table, printable

if TYPE_CHECKING:
    from textfst.model.predictor import Predictor
_LONGEST_WORD = 60  # A word of more characters, such as a URL, would stretch the table.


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
    if predictor.task.ordered:
        return {
            **({"labels": [*map(str, predicted)]} if predictor.task.gives_labels else {}),
            **answers.numbers_of(0),
            **answers.remarks().get(0, {}),
            "explanations": [_describe(predictor.explain(text))],
        }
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


def print_top_words(figures: dict[str, Any]) -> None:
    """Each label's strongest words, strongest first."""
    print_table(
        ["Label", "Strongest words"],
        (
            [label, ", ".join(printable(w["feature"], _LONGEST_WORD) for w in words) or "(none)"]
            for label, words in figures["labels"].items()
        ),
        align="<<",
    )


def _heading(figures: dict[str, Any], explanation: dict[str, Any]) -> str:
    if "interval" in figures:
        return "{:.6g}, with a 90% interval of {:.6g} to {:.6g}".format(
            figures["value"], *figures["interval"]
        )
    label, probability = explanation["label"], explanation["probability"]
    verdict = "predicted" if label in figures["labels"] else "not predicted"
    mean = f". The words push the mean to {figures['value']:.3f}" if "value" in figures else ""
    return f"{label}: {verdict}, with probability {probability:.3f}{mean}"


def print_explanations(figures: dict[str, Any], top: int) -> None:
    """For each label explained, the sum that gives its score."""
    for place, explanation in enumerate(figures["explanations"]):
        if place:
            print_line()
        words, total = explanation["words"], "(value)" if "value" in figures else "(score)"
        print_heading(_heading(figures, explanation))
        rows = [(printable(word["word"], _LONGEST_WORD), word["value"]) for word in words[:top]]
        if rest := words[top:]:
            rows.append((f"({counted(len(rest), 'other')})", sum(word["value"] for word in rest)))
        rows += [("(intercept)", explanation["intercept"]), (total, explanation["score"])]
        print_table(["Word", "Adds"], ((name, f"{value:+.3f}") for name, value in rows))
        if not words:
            print_line("No word of this text has a weight for the label.")
    if reason := figures.get("reason"):
        parent = f" It falls back to {printable(figures['parent'])}." if "parent" in figures else ""
        print_line(f"\nThe text gets no label: {reason}.{parent}")
    if warning := figures.get("warning"):
        print_line(f"\nThe label is a guess: {warning}.")
