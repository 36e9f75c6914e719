"""Tables that textfst wrote: the user's columns, and after them "text", labels and scores."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from textfst.datasets.cells import UNFILLED, Unlabelled
from textfst.datasets.formats.interface import ReadContext
from textfst.datasets.record_table import Record, Table
from textfst.sheets.writer import free_name

_GUESSED = Unlabelled("that a model labelled, as their 'labelled_by' says")
_SCORES = re.compile(r"confidence|explanation|score_.+|label_\d+|\w*(?:reason|parent|warning)")


def is_label_sheet(columns: Sequence[str]) -> bool:
    """Whether ``pick`` or ``label`` wrote the table last. People add columns after ours."""
    ours = [name for name in columns if name in ("index", "text", "label", "confidence", "Index")]
    return "row" in columns and "index" in ours and ours[-1] == "label"


def convert(table: Table, context: ReadContext) -> Table | None:
    """A table that textfst wrote, with our added columns kept from being taken for data."""
    columns, present = table.columns, set(table.columns)
    # A table such as ``audit`` writes.
    if {"row", "Index", "Text"} <= present and not is_label_sheet(columns):
        return replace(table, never_guessed=set(columns[columns.index("row") :]))
    if "text" not in present or table.paths:
        return None
    if is_label_sheet(columns):
        why_skipped = partial(_why_skipped, reason_column(columns))
        table = replace(table, declared_labels=["label"], why_skipped=why_skipped)
    elif "confidence" in columns[1:] and columns[columns.index("confidence") - 1] == "labels":
        ours = filter(_SCORES.fullmatch, columns[columns.index("confidence") :])
        table = replace(table, never_guessed=set(ours))
    else:
        return None
    joined_from = _joined_from(table)
    return replace(table, declared_text=["text"] if joined_from else [], joined_from=joined_from)


def reason_column(columns: Sequence[str]) -> str | None:
    """Our column of reasons, if a sheet has one. It has a prefix if the user has one too."""
    ours = columns[columns.index("row") :] if "row" in columns and "index" in columns else []
    names = "reason", free_name("reason", ["reason"])
    return next((name for name in reversed(ours) if name in names), None)


def says_none_fits(record: Record, reason: str | None) -> bool:
    """Whether a person answered "None fits" to a sheet's row, given its column of reasons."""
    is_answer = record.get("labelled_by") != "model" and not record.get("label")
    return is_answer and reason is not None and record.get(reason) == "none of these"


def _why_skipped(reason: str | None, record: Record, text: str) -> Unlabelled | None:
    if record.get("labelled_by") == "model":
        return _GUESSED
    # For this kind of row, the notice names the option that would learn from it.
    return UNFILLED if says_none_fits(record, reason) else None


def _joined_from(table: Table) -> list[str]:
    """The columns whose cells make up the texts, in the order in which they stand there."""
    ours = {"text", "row", "index", "label", "labels", *table.never_guessed}
    theirs, found = [name for name in table.columns if name not in ours], list[str]()
    for record in table.head:
        text, cells = table.text(record, ["text"]), {c: table.text(record, [c]) for c in theirs}
        places = {c: f"\n{text}\n".find(f"\n{cell}\n") for c, cell in cells.items() if cell}
        parts = sorted((c for c in places if places[c] >= 0), key=places.__getitem__)
        if len(parts) > len(found) and table.text(record, parts) == text:
            found = parts
    return found
