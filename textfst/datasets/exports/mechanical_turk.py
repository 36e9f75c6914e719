"""Mechanical Turk's batch results: a row for each worker's answer, which may be rejected."""

from dataclasses import replace

from textfst.datasets.cells import Unlabelled
from textfst.datasets.formats.interface import ReadContext
from textfst.datasets.record_table import Table

_REJECTED = Unlabelled("whose assignment was rejected")


def convert(table: Table, context: ReadContext) -> Table | None:
    answers = [column for column in table.columns if column.startswith("Answer.")]
    if not answers or "AssignmentStatus" not in table.columns:
        return None

    # The task's own title and description stand in every row, and are no part of the text.
    own = {column for column in table.columns if not column.startswith(("Input.", "Answer."))}
    return replace(
        table,
        declared_labels=answers if len(answers) == 1 else [],
        passed_over=own,
        why_skipped=lambda row, _: _REJECTED if row.get("AssignmentStatus") == "Rejected" else None,
        voter="AssignmentId" if "AssignmentId" in own else None,
    )
