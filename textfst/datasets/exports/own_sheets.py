"""Tables that textfst wrote: the user's columns, and after them "text", labels and scores."""

from dataclasses import replace

from textfst.datasets.formats.interface import ReadContext
from textfst.datasets.record_table import Table


def convert(table: Table, context: ReadContext) -> Table | None:
    columns = table.columns
    if "text" not in columns or table.paths:
        return None
    if columns[-1] == "label" and {"row", "index"} <= set(columns):
        table = replace(table, declared_labels=["label"])
    elif "confidence" in columns[1:] and columns[columns.index("confidence") - 1] == "labels":
        table = replace(table, passed_over=set(columns[columns.index("confidence") :]))
    else:
        return None
    joined_from = _joined_from(table)
    return replace(table, declared_text=["text"] if joined_from else [], joined_from=joined_from)


def _joined_from(table: Table) -> list[str]:
    """The columns whose cells make up the texts, in the order in which they stand there."""
    earlier, found = table.columns[: table.columns.index("text")], list[str]()
    for record in table.head:
        text, cells = table.text(record, ["text"]), {c: table.text(record, [c]) for c in earlier}
        places = {c: f"\n{text}\n".find(f"\n{cell}\n") for c, cell in cells.items() if cell}
        parts = sorted((c for c in places if places[c] >= 0), key=places.__getitem__)
        if len(parts) > len(found) and table.text(record, parts) == text:
            found = parts
    return found
