"""The exports of cloud labelling services: SageMaker Ground Truth, Mechanical Turk, Vertex AI."""

from dataclasses import replace
from typing import Any

from textfst.datasets.cells import Unlabelled, as_object, as_text
from textfst.datasets.exports.steps import NOT_ANNOTATED, with_answers
from textfst.datasets.formats.interface import ReadContext
from textfst.datasets.record_table import Record, Table

_METADATA = "-metadata"
_NAME_KEYS = (("class-name",), ("class-map",))
_FAILED = Unlabelled("whose labelling failed")
_AUTOMATIC = Unlabelled("that a model labelled")

_REJECTED = Unlabelled("whose assignment was rejected")

_VERTEX_TEXTS = ("textContent", "textGcsUri")
_VERTEX_LABELS = (
    "classificationAnnotation.displayName",
    "classificationAnnotations.displayName",
    "sentimentAnnotation.sentiment",
)


def convert_sagemaker(table: Table, context: ReadContext) -> Table | None:
    """SageMaker Ground Truth's manifest, which Amazon Comprehend reads too.

    A job's attribute holds class numbers, and ``ATTRIBUTE-metadata`` their names.
    """
    text = next((name for name in ("source", "source-ref") if name in table.columns), None)
    named = (path[0] for path in table.paths.values() if path[1:2] in _NAME_KEYS)
    jobs = [key.removesuffix(_METADATA) for key in dict.fromkeys(named) if key.endswith(_METADATA)]
    if not text or not jobs:
        return None
    if context.labelled:
        table = with_answers(table, jobs, lambda line: {job: _job_label(line, job) for job in jobs})
    return replace(table, declared_text=[text])


def _job_label(line: Record, job: str) -> Any:
    metadata = as_object(line.get(job + _METADATA))
    if "failure-reason" in metadata:
        return _FAILED
    if metadata.get("human-annotated") == "no":
        return _AUTOMATIC
    if isinstance(numbers := line.get(job), list):
        names = as_object(metadata.get("class-map"))
        return [names.get(as_text(number), number) for number in numbers]
    return metadata.get("class-name", NOT_ANNOTATED)


def convert_mechanical_turk(table: Table, context: ReadContext) -> Table | None:
    """Mechanical Turk's batch results: a row for each worker's answer, which may be rejected."""
    answers = [column for column in table.columns if column.startswith("Answer.")]
    if not answers or "AssignmentStatus" not in table.columns:
        return None

    # The task's own title and description stand in every row, and are no part of the text.
    own = {column for column in table.columns if not column.startswith(("Input.", "Answer."))}
    return replace(
        table,
        declared_labels=answers if len(answers) == 1 else [],
        never_guessed=own,
        why_skipped=lambda row, _: _REJECTED if row.get("AssignmentStatus") == "Rejected" else None,
        voter="AssignmentId" if "AssignmentId" in own else None,
    )


def convert_vertex(table: Table, context: ReadContext) -> Table | None:
    """Vertex AI's JSON Lines for text classification and sentiment."""
    texts = [column for column in _VERTEX_TEXTS if column in table.columns]
    labels = [column for column in _VERTEX_LABELS if column in table.columns]
    if not texts or not labels:
        return None
    return replace(
        table, declared_text=texts[:1], declared_labels=labels, parsed_columns=set(labels)
    )
