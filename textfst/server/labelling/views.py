"""What the labelling page is told, in JSON's types."""

import heapq
from typing import Any

from textfst.classifier import TextClassifier
from textfst.labelling.curve import FEWEST_DRAWN
from textfst.labelling.learner import Learner
from textfst.labelling.project import DRAW_EVERY, Project, Shown
from textfst.server.suggestions import shown_part, suggest

KEYED_LABELS = 9  # The digits from 1.
_LABELS_COUNTED = 6  # As many as fit beside the text.


def judge_of(project: Project, learner: Learner, key: str) -> TextClassifier | None:
    """A suspect is shown with the opinion of the model that never saw it."""
    suspect = project.suspects.get(key)
    return suspect.model if suspect and project.is_suspect(key) else learner.model


def describe_text(project: Project, learner: Learner, shown: Shown | None) -> dict[str, Any]:
    """The text with its choices of label, and the progress."""
    progress = describe_progress(project, learner)
    if shown is None:
        return {"text": None, "progress": progress}
    model, choices = judge_of(project, learner, shown.key), []
    if progress["label_count"] <= KEYED_LABELS:
        # So few labels keep their places, and so their keys, from one text to the next.
        suggested = suggest(model, shown.text, KEYED_LABELS) if model else []
        by_label = {each["label"]: each for each in suggested}
        choices = [by_label.get(label, {"label": label}) for label in project.snapshot().counts]
    elif model:
        choices = suggest(model, shown.text)
    described = {
        **shown._asdict(),
        "text": shown_part(shown.text),
        "characters": len(shown.text),
        "index": project.pool.rows.get(shown.key),
        "picked": shown.key in project.queue,
        "choices": choices,
    }
    return {"text": described, "progress": progress}


def describe_progress(project: Project, learner: Learner) -> dict[str, Any]:
    state, curve = project.snapshot(), learner.curve
    return {
        "labelled": len(state.examples),
        "skipped": state.skipped,
        "remaining": state.remaining,
        "label_count": len(state.counts),
        "commonest": heapq.nlargest(_LABELS_COUNTED, state.counts.items(), lambda pair: pair[1]),
        "suggesting": learner.model is not None,
        "trained_on": learner.trained_on,
        "learning": learner.busy,
        "problem": learner.problem,
        "curve": {
            "points": [point._asdict() for point in curve.points],
            "drawn": curve.drawn,
            "multilabel": curve.multilabel,
            "answers_needed": DRAW_EVERY * max(FEWEST_DRAWN - curve.drawn, 0),
        },
        "audit": {
            "pending": learner.audit_pending,
            "problem": learner.audit_problem,
            "suspects": sum(map(project.is_suspect, project.suspects)),
        },
    }
