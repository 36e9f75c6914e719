"""Argilla: people's ``responses`` count once they are submitted, and ``suggestions`` never do."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import zip_longest
from typing import Any

from textfst.datasets.cells import Unlabelled, as_object, as_text, objects_in
from textfst.datasets.columns.profiles import ColumnProfile
from textfst.datasets.exports.steps import NOT_ANNOTATED, majority, with_answers
from textfst.datasets.formats.interface import ReadContext
from textfst.datasets.record_table import Record, Table

_NOT_SUBMITTED = Unlabelled("whose response was discarded or may be a draft")
_UNFINISHED = ("discarded", "draft", "pending")
_OWN_WORDS = ("response", "suggestion", "prediction", "annotation", "status")


def convert(table: Table, context: ReadContext) -> Table | None:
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
    answered = with_answers(table, questions, lambda record: _cells(record, questions))
    own = {
        column
        for column in table.columns
        if not column.startswith("fields.")
        and (any(word in column for word in _OWN_WORDS) or column.partition(".")[0] in values)
    }
    return replace(answered, passed_over=own)


def _is_comment(values: list[Any]) -> bool:
    profile = ColumnProfile(values)
    return not profile.has_lists and not profile.repeats and profile.mean_words > 3


def _cells(record: Record, questions: list[str]) -> Record:
    cells: Record = dict.fromkeys(questions, NOT_ANNOTATED)
    submitted: dict[str, list[Any]] = {}
    overall = as_text(record.get("status")).lower()
    for question, value, status in _responses(record):
        # Argilla 2's nested export gives a status for the record alone.
        if overall == "discarded" or (as_text(status).lower() or overall) in _UNFINISHED:
            cells[question] = _NOT_SUBMITTED
        elif value is not None:
            submitted.setdefault(question, []).append(value)
    return cells | {question: majority(values) for question, values in submitted.items()}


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
