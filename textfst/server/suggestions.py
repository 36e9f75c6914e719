"""What both pages show of one text: its likeliest labels, and the words behind each."""

import io
import json
from typing import Any

from textfst.classifier import TextClassifier
from textfst.model.rule import Rule
from textfst.report.html.highlights import highlight
from textfst.report.predictions import JsonPredictions

SUGGESTED_LABELS = 5  # More would push the rest of the page off a phone's screen.
_SHOWN_CHARACTERS = 20_000  # Marking a longer text would delay the page.


def suggest(model: TextClassifier, text: str, top: int = SUGGESTED_LABELS) -> list[dict[str, Any]]:
    """The likeliest labels. ``predicted`` marks those that ``predict`` gives."""
    return list(verdict(model, text, top=top)["suggestions"])


def verdict(
    model: TextClassifier, text: str, rule: Rule | None = None, top: int = SUGGESTED_LABELS
) -> dict[str, Any]:
    """Those ``suggestions``, with any ``reason``, ``parent`` or ``warning``."""
    line = io.BytesIO()
    JsonPredictions(line, model, top=top, rule=rule).label([text])
    answer = json.loads(line.getvalue())
    given, scores = answer.pop("labels"), answer.pop("scores")
    suggestions = [
        {"label": label, "probability": score, "predicted": label in given}
        for label, score in scores.items()
    ]
    return {"suggestions": suggestions, **answer}


def highlight_each(model: TextClassifier, text: str, labels: list[str]) -> list[Any]:
    """For each label, the text as [words, strength] pieces; None if the model lacks the label."""
    known = set(map(str, model.classes_))
    shown = shown_part(text)
    return [highlight(model, shown, each, whole=True) if each in known else None for each in labels]


def shown_part(text: str) -> str:
    """The start of a text, without the halves of surrogate pairs that UTF-8 cannot carry."""
    return text[:_SHOWN_CHARACTERS].encode(errors="replace").decode()
