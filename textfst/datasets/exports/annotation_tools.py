"""The exports of annotation tools: Label Studio, Prodigy and Argilla.

Such a file holds more than labels: drafts, skipped tasks, a model's suggestions, and the answers
of several people. Only finished answers by people count, and several are settled by majority vote.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import zip_longest
from typing import Any

from textfst.datasets.cells import Unlabelled, as_object, as_text, objects_in
from textfst.datasets.columns.label_structures import labels_of
from textfst.datasets.columns.profiles import ColumnProfile
from textfst.datasets.exports.steps import (
    NOT_ANNOTATED,
    with_answers,
    with_cells,
    with_objects_whole,
)
from textfst.datasets.formats.interface import ReadContext
from textfst.datasets.record_table import Record, Table
from textfst.datasets.votes import DISPUTED, vote


def _majority(answers: list[Any]) -> Any:
    """The label cell for what most annotators answered."""
    cells = [labels_of([[answer]]) for answer in answers]
    winner = vote([cell if isinstance(cell, tuple) else (cell,) for cell in cells])
    return DISPUTED if winner is None else winner[0] if len(winner) == 1 else list(winner)


# Label Studio

# The controls that label a whole text, as opposed to a span of it.
_CONTROLS = ("choices", "taxonomy", "rating")
_CANCELLED = Unlabelled("whose annotation was cancelled")
_PREDICTED = Unlabelled("with only a model's prediction")
# Versions before 1.0 say "completions".
_ANNOTATIONS = ("annotations", "completions")


def convert_label_studio(table: Table, context: ReadContext) -> Table | None:
    """Label Studio's tasks, with a column for each question in their ``annotations``."""
    if not isinstance(table.head[0].get("data"), dict) or not any(
        "result" in annotation
        for task in table.head
        for key in (*_ANNOTATIONS, "predictions")
        for annotation in objects_in(task.get(key))
    ):
        return None
    key = next((key for key in _ANNOTATIONS if any(key in t for t in table.head)), "annotations")
    annotations = (each for task in table.head for each in objects_in(task.get(key)))
    questions = list(dict.fromkeys(name for each in annotations for name in _answers_in(each)))
    answered = with_answers(table, questions or ["label"], lambda t: _task_cells(t, key, questions))
    outside = {column for column in table.columns if not column.startswith("data.")}
    return replace(answered, never_guessed=outside)


def convert_label_studio_min(table: Table, context: ReadContext) -> Table | None:
    """Label Studio's flat JSON-MIN, in which one choice is a string and several an object."""
    parents = [path[:1] for path in table.paths.values() if path[1:] in [(c,) for c in _CONTROLS]]
    if not parents or "annotation_id" not in table.columns:
        return None
    return with_objects_whole(table, parents)


def _task_cells(task: Record, key: str, questions: list[str]) -> Record:
    every = objects_in(task.get(key))
    done = [each for each in every if not (each.get("was_cancelled") or each.get("skipped"))]
    if not done:
        why = _CANCELLED if every else _PREDICTED if task.get("predictions") else NOT_ANNOTATED
        return dict.fromkeys([key, *(questions or ["label"])], why)
    done = [each for each in done if each.get("ground_truth")] or done
    answers = list(map(_answers_in, done))
    if not questions:  # No annotation among the first tasks gave the questions' names.
        return {"label": _majority([list(answer.values()) for answer in answers])}
    cells = {name: _majority([answer.get(name) for answer in answers]) for name in questions}
    # A user may give --label a path into the annotations, so only the annotation that agrees with
    # the majority is left there.
    first = cells[questions[0]]
    agreeing = (
        [each] for each, own in zip(done, answers, strict=True)
        if _majority([own.get(questions[0])]) == first
    )  # fmt: skip
    return {key: next(agreeing, first), **cells}


def _answers_in(annotation: Record) -> dict[str, Any]:
    answers = {}
    for result in objects_in(annotation.get("result")):
        value = as_object(result.get("value"))
        control = next((control for control in _CONTROLS if control in value), None)
        if control and "start" not in value:
            answer = {control: value[control]} if control == "taxonomy" else value[control]
            answers[as_text(result.get("from_name")) or "label"] = answer
    return answers


# Prodigy

_VOTED_NO = Unlabelled("that the annotator rejected", votes=True)
_QUESTION = "_question"
_VERDICTS = {
    "accept": None,
    "reject": Unlabelled(_VOTED_NO.why),
    "ignore": Unlabelled("that the annotator ignored"),
}


def convert_prodigy(table: Table, context: ReadContext) -> Table | None:
    """Prodigy's tasks, each with an ``answer`` that accepts, rejects or ignores it.

    ``accept`` holds the options that were chosen, and ``label`` one that was put to the vote.
    """
    column = next((name for name in ("accept", "label") if name in table.columns), None)
    if "answer" not in table.columns or column is None:
        return None
    answers = {_verdict(task) for task in table.head} - {""}
    if not answers or not answers <= _VERDICTS.keys():
        return None

    def cells(task: Record) -> Record:
        answer = _verdict(task)
        # What was asked is noted here, since a verdict takes the label's place.
        asked = {_QUESTION: task.get("label") or sorted(map(str, objects_in(task.get("options"))))}
        if verdict := _VERDICTS.get(answer, NOT_ANNOTATED):
            verdict = _VOTED_NO if answer == "reject" and column == "label" else verdict
            return asked | {column: verdict, "answer": answer if answer == "reject" else verdict}
        return asked | {column: _chosen(task)} if isinstance(task.get("accept"), list) else asked

    offered = {name for name in table.columns if name.startswith(("options.", "versions."))}
    plain = replace(with_cells(table, [], cells), question=lambda task: str(task[_QUESTION]))
    return replace(plain, declared_labels=[column], never_guessed={*offered, "answer"})


def _verdict(task: Record) -> str:
    return as_text(task.get("answer")).strip().lower()


def _chosen(task: Record) -> object:
    """The options that a task accepts. Numbered options are called by their text."""
    names = {
        str(option["id"]): option["text"]
        for option in objects_in(task.get("options"))
        if isinstance(option.get("id"), int) and "text" in option
    }
    return _majority([[names.get(as_text(chosen), chosen) for chosen in task["accept"]]])


# Argilla

_NOT_SUBMITTED = Unlabelled("whose response was discarded or may be a draft")
_UNFINISHED = ("discarded", "draft", "pending")
_ARGILLA_WORDS = ("response", "suggestion", "prediction", "annotation", "status")


def convert_argilla(table: Table, context: ReadContext) -> Table | None:
    """Argilla's records, labelled by submitted ``responses`` and never by ``suggestions``."""
    if not any(column.endswith((".responses", ".user_id", "_agent")) for column in table.columns):
        return None
    values: dict[str, list[Any]] = {}
    for record in table.head:
        for question, value, _ in _responses(record):
            values.setdefault(question, []).append(value)
    if not values:
        return None
    # A question that is answered in prose asks for a comment, not for a label.
    questions = [name for name, given in values.items() if not _is_comment(given)] or list(values)
    answered = with_answers(table, questions, lambda record: _response_cells(record, questions))
    own = {
        column
        for column in table.columns
        if not column.startswith("fields.")
        and (any(word in column for word in _ARGILLA_WORDS) or column.partition(".")[0] in values)
    }
    return replace(answered, never_guessed=own)


def _is_comment(values: list[Any]) -> bool:
    profile = ColumnProfile(values)
    return not profile.has_lists and not profile.repeats and profile.mean_words > 3


def _response_cells(record: Record, questions: list[str]) -> Record:
    cells: Record = dict.fromkeys(questions, NOT_ANNOTATED)
    submitted: dict[str, list[Any]] = {}
    overall = as_text(record.get("status")).lower()
    for question, value, status in _responses(record):
        # Argilla 2's nested export gives a status for the record alone.
        if overall == "discarded" or (as_text(status).lower() or overall) in _UNFINISHED:
            cells[question] = _NOT_SUBMITTED
        elif value is not None:
            submitted.setdefault(question, []).append(value)
    return cells | {question: _majority(values) for question, values in submitted.items()}


def _responses(record: Record) -> Iterator[tuple[str, Any, Any]]:
    """Each question, answer and status, in the layouts of Argilla 1 and 2, nested or flat."""
    if "annotation_agent" in record:
        yield "annotation", record.get("annotation"), None
    for question, responses in as_object(record.get("responses")).items():
        for response in objects_in(responses):
            yield question, response.get("value"), response.get("status")
    for response in objects_in(record.get("responses")):
        for question, answer in as_object(response.get("values")).items():
            yield question, as_object(answer).get("value"), response.get("status")
    for key, cell in record.items():
        if key.endswith(".responses") and isinstance(cell, list):
            statuses = record.get(f"{key}.status")
            for value, status in zip_longest(cell, statuses if isinstance(statuses, list) else []):
                yield key.removesuffix(".responses"), value, status
        for response in objects_in(cell):
            if response.keys() == {"user_id", "value", "status"}:
                yield key, response["value"], response["status"]
