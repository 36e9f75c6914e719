"""What both pages show of one text: its likeliest labels, and the words behind each."""

import io
import json
from typing import Any

from textfst.classifier import TextClassifier
from textfst.report.html.highlights import highlight
from textfst.report.predictions import JsonPredictions
from textfst.server.predicting import write_predictions

SUGGESTED_LABELS = 5  # More would push the rest of the page off a phone's screen.
_SHOWN_CHARACTERS = 20_000  # Marking a longer text would delay the page.


def suggest(model: TextClassifier, text: str, top: int = SUGGESTED_LABELS) -> list[dict[str, Any]]:
    """The likeliest labels. ``predicted`` marks those that ``predict`` gives."""
    line = io.BytesIO()
    write_predictions(JsonPredictions(line, model, (), top=top), [text])
    answer = json.loads(line.getvalue())
    return [
        {"label": label, "probability": score, "predicted": label in answer["labels"]}
        for label, score in answer["scores"].items()
    ]


def highlight_each(model: TextClassifier, text: str, labels: list[str]) -> list[Any]:
    """For each label, the text as [words, strength] pieces; None if the model lacks the label."""
    known = set(map(str, model.classes_))
    shown = shown_part(text)
    return [highlight(model, shown, each, whole=True) if each in known else None for each in labels]


def shown_part(text: str) -> str:
    """The start of a text, without the halves of surrogate pairs that UTF-8 cannot carry."""
    return text[:_SHOWN_CHARACTERS].encode(errors="replace").decode()
