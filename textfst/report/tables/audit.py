"""The tables of a label audit."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from textfst.report.tables.table import SCORE, Cell, Column, Table, columns
from textfst.report.terminal.printing import printable
from textfst.sheets.cells import LIST_SEPARATOR, TEXT_IN_CSV
from textfst.sheets.source import name_row

if TYPE_CHECKING:
    from textfst.evaluation.audit import Audit, Conflict

_PLACES = 8


def places_by_labels(audit: Audit, conflict: Conflict) -> dict[tuple[str, ...], str]:
    """Where the text stands with each of its sets of labels."""
    places: dict[tuple[str, ...], list[str]] = {}
    for index, labels in zip(conflict.indices, conflict.labels, strict=True):
        places.setdefault(tuple(labels), []).append(name_row(audit._source, index))
    return {
        labels: "; ".join(own[:_PLACES])
        + f" and {len(own) - _PLACES:,} more" * (len(own) > _PLACES)
        for labels, own in places.items()
    }


def suspect_table(audit: Audit, suspects: list[dict[str, Any]]) -> Table:
    """One row for each suspect of ``Audit.to_json``."""
    rows = [
        [
            suspect["index"],
            suspect["score"],
            *(LIST_SEPARATOR.join(suspect[key]) for key in ("given", "suggested", "words")),
            printable(suspect["text"], TEXT_IN_CSV),
        ]
        for suspect in suspects
    ]
    headings = [Column("Index", "d"), Column("Score", SCORE)]
    headings += columns(None, "Given", "Suggested", "Words", "Text")
    return Table("suspects", "Suspects", headings, rows, source=audit._source)


def conflict_table(audit: Audit) -> Table:
    """One row for each copy of a text whose copies are labelled differently."""
    rows: list[list[Cell]] = [
        [number, index, LIST_SEPARATOR.join(labels), printable(conflict.text, TEXT_IN_CSV)]
        for number, conflict in enumerate(audit.conflicts, 1)
        for index, labels in zip(conflict.indices, conflict.labels, strict=True)
    ]
    headings = [*columns("d", "Conflict", "Index"), *columns(None, "Given", "Text")]
    return Table("conflicts", "Conflicts", headings, rows, source=audit._source)
