"""What both pages show of one text: its likeliest labels, and the words behind each."""

from typing import Any

from textfst.classifier import TextClassifier, predictor_of
from textfst.model.predictor import Predictor
from textfst.report.html.highlights import highlight

SUGGESTED_LABELS = 5  # More would push the rest of the page off a phone's screen.
_SHOWN_CHARACTERS = 20_000  # Marking a longer text would delay the page.


def suggest(model: TextClassifier, text: str, top: int = SUGGESTED_LABELS) -> list[dict[str, Any]]:
    """Return a text's likeliest labels. ``predicted`` marks those that ``predict`` gives."""
    return list(verdict(predictor_of(model), text, top)["suggestions"][:top])


def verdict(predictor: Predictor, text: str, top: int = SUGGESTED_LABELS) -> dict[str, Any]:
    """Return a text's ``suggestions``, with any ``reason``, ``parent`` or ``warning``.

    The suggestions are the ``top`` likeliest labels and every label given, likeliest first.
    """
    [answers] = predictor.answers([text])
    given = set(answers.given()[0])
    [columns], [probabilities] = answers.best(len(answers.columns[0]))
    # Labels that were merged can stand twice in a shortlist, and the first holds their total.
    scores = dict(zip(columns[::-1].tolist(), probabilities[::-1].tolist(), strict=True))
    suggestions = [
        {"label": predictor.labels.names[k], "probability": scores[k], "predicted": k in given}
        for rank, k in enumerate(dict.fromkeys(columns.tolist()))
        if rank < top or k in given
    ]
    if not predictor.task.gives_labels:
        suggestions = []
    return {"suggestions": suggestions, **answers.numbers_of(0), **answers.remarks().get(0, {})}


def highlight_each(model: TextClassifier, text: str, labels: list[str]) -> list[Any]:
    """Return the text once for each label, as pieces of [words, strength].

    A label that the model lacks gets None. On a scale the text comes once, for all labels.
    """
    if predictor_of(model).task.ordered:
        return [highlight(model, shown_part(text), None, whole=True)]
    known = set(map(str, model.classes_))
    shown = shown_part(text)
    return [highlight(model, shown, each, whole=True) if each in known else None for each in labels]


def shown_part(text: str) -> str:
    """Return the start of a text, without the lone surrogates that UTF-8 cannot carry."""
    return text[:_SHOWN_CHARACTERS].encode(errors="replace").decode()
