"""Tables that textfst wrote: the user's columns, and after them "text", labels and scores."""

from dataclasses import replace

from textfst.datasets.cells import Unlabelled
from textfst.datasets.formats.interface import ReadContext
from textfst.datasets.record_table import Record, Table

_GUESSED = Unlabelled("that a model labelled, as their 'labelled_by' says")


def convert(table: Table, context: ReadContext) -> Table | None:
    columns, present = table.columns, set(table.columns)
    if {"row", "Index"} <= present and columns[-1] == "Text":  # Suspects, or mistakes.
        return replace(table, passed_over=set(columns[columns.index("row") :]))
    if "text" not in present or table.paths:
        return None
    if columns[-1] == "label" and {"row", "index"} <= present:
        why = _if_guessed if "labelled_by" in present else None
        table = replace(table, declared_labels=["label"], why_skipped=why)
    elif "confidence" in columns[1:] and columns[columns.index("confidence") - 1] == "labels":
        table = replace(table, passed_over=set(columns[columns.index("confidence") :]))
    else:
        return None
    joined_from = _joined_from(table)
    return replace(table, declared_text=["text"] if joined_from else [], joined_from=joined_from)


def _if_guessed(record: Record, text: str) -> Unlabelled | None:
    return _GUESSED if record["labelled_by"] == "model" else None


def _joined_from(table: Table) -> list[str]:
    """The columns whose cells make up the texts, in the order in which they stand there."""
    ours = {"text", "row", "index", "label", "labels", *table.passed_over}
    theirs, found = [name for name in table.columns if name not in ours], list[str]()
    for record in table.head:
        text, cells = table.text(record, ["text"]), {c: table.text(record, [c]) for c in theirs}
        places = {c: f"\n{text}\n".find(f"\n{cell}\n") for c, cell in cells.items() if cell}
        parts = sorted((c for c in places if places[c] >= 0), key=places.__getitem__)
        if len(parts) > len(found) and table.text(record, parts) == text:
            found = parts
    return found
