"""Label Studio: tasks with ``data`` and ``annotations``, and the flat JSON-MIN."""

from dataclasses import replace
from typing import Any

from textfst.datasets.cells import Unlabelled, as_object, as_text, objects_in
from textfst.datasets.exports.steps import NOT_ANNOTATED, majority, with_answers, with_objects_whole
from textfst.datasets.formats.interface import ReadContext
from textfst.datasets.record_table import Record, Table

# The controls that label a whole text, as opposed to a span of it.
_CONTROLS = ("choices", "taxonomy", "rating")
_CANCELLED = Unlabelled("whose annotation was cancelled")
_PREDICTED = Unlabelled("with only a model's prediction")
# Versions before 1.0 say "completions".
_ANNOTATIONS = ("annotations", "completions")


def convert(table: Table, context: ReadContext) -> Table | None:
    if not isinstance(table.head[0].get("data"), dict) or not any(
        "result" in annotation
        for task in table.head
        for key in (*_ANNOTATIONS, "predictions")
        for annotation in objects_in(task.get(key))
    ):
        return None
    key = next((key for key in _ANNOTATIONS if any(key in t for t in table.head)), "annotations")
    annotations = (each for task in table.head for each in objects_in(task.get(key)))
    questions = list(dict.fromkeys(name for each in annotations for name in _answers(each)))
    answered = with_answers(table, questions or ["label"], lambda t: _cells(t, key, questions))
    outside = {column for column in table.columns if not column.startswith("data.")}
    return replace(answered, passed_over=outside)


def convert_flat(table: Table, context: ReadContext) -> Table | None:
    """One choice is a string there, and several are an object."""
    parents = [path[:1] for path in table.paths.values() if path[1:] in [(c,) for c in _CONTROLS]]
    if not parents or "annotation_id" not in table.columns:
        return None
    return with_objects_whole(table, parents)


def _cells(task: Record, key: str, questions: list[str]) -> Record:
    every = objects_in(task.get(key))
    done = [each for each in every if not (each.get("was_cancelled") or each.get("skipped"))]
    if not done:
        why = _CANCELLED if every else _PREDICTED if task.get("predictions") else NOT_ANNOTATED
        return dict.fromkeys([key, *(questions or ["label"])], why)
    done = [each for each in done if each.get("ground_truth")] or done
    answers = list(map(_answers, done))
    if not questions:  # The head has no annotation by which to name them.
        return {"label": majority([list(answer.values()) for answer in answers])}
    cells = {name: majority([answer.get(name) for answer in answers]) for name in questions}
    # Whoever names a path into the annotations gets the one that prevailed.
    first = cells[questions[0]]
    agreeing = (
        [each] for each, own in zip(done, answers, strict=True)
        if majority([own.get(questions[0])]) == first
    )  # fmt: skip
    return {key: next(agreeing, first), **cells}


def _answers(annotation: Record) -> dict[str, Any]:
    answers = {}
    for result in objects_in(annotation.get("result")):
        value = as_object(result.get("value"))
        control = next((control for control in _CONTROLS if control in value), None)
        if control and "start" not in value:
            answer = {control: value[control]} if control == "taxonomy" else value[control]
            answers[as_text(result.get("from_name")) or "label"] = answer
    return answers
