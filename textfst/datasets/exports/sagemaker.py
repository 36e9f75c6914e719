"""SageMaker Ground Truth's manifest, which Amazon Comprehend reads too.

A job's attribute holds class numbers, and ``ATTRIBUTE-metadata`` their names.
"""

from dataclasses import replace
from typing import Any

from textfst.datasets.cells import Unlabelled, as_object, as_text
from textfst.datasets.exports.steps import NOT_ANNOTATED, with_answers
from textfst.datasets.formats.interface import ReadContext
from textfst.datasets.record_table import Record, Table

_SUFFIX = "-metadata"
_NAME_KEYS = (("class-name",), ("class-map",))
_FAILED = Unlabelled("whose labelling failed")
_AUTOMATIC = Unlabelled("that a model labelled")


def convert(table: Table, context: ReadContext) -> Table | None:
    text = next((name for name in ("source", "source-ref") if name in table.columns), None)
    named = (path[0] for path in table.paths.values() if path[1:2] in _NAME_KEYS)
    jobs = [key.removesuffix(_SUFFIX) for key in dict.fromkeys(named) if key.endswith(_SUFFIX)]
    if not text or not jobs:
        return None
    if context.labelled:
        table = with_answers(table, jobs, lambda line: {job: _label(line, job) for job in jobs})
    return replace(table, declared_text=[text])


def _label(line: Record, job: str) -> Any:
    metadata = as_object(line.get(job + _SUFFIX))
    if "failure-reason" in metadata:
        return _FAILED
    if metadata.get("human-annotated") == "no":
        return _AUTOMATIC
    if isinstance(numbers := line.get(job), list):
        names = as_object(metadata.get("class-map"))
        return [names.get(as_text(number), number) for number in numbers]
    return metadata.get("class-name", NOT_ANNOTATED)
