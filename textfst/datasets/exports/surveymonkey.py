"""SurveyMonkey: a second header row gives each question's kind, or its options.

A question with several answers has a column for each option, and only the first has a name.
"""

import re
from dataclasses import replace

from textfst.datasets.cells import as_text
from textfst.datasets.exports.steps import with_cells, without_header_rows
from textfst.datasets.formats.interface import ReadContext
from textfst.datasets.record_table import Record, Table

_OPEN_ENDED = "open-ended response"
_UNNAMED = re.compile(r"(?:column|Unnamed:) \d+")
_OWN_COLUMNS = {"Respondent ID", "Collector ID", "RespondentID", "CollectorID"}


def convert(table: Table, context: ReadContext) -> Table | None:
    kinds = {name: as_text(cell).strip() for name, cell in table.head[0].items()}
    captions = {" ".join(kind[:40].lower().split()) for kind in kinds.values()}
    without_id = any(kinds.get(name) == "" for name in _OWN_COLUMNS)
    if table.paths or not (_OPEN_ENDED in captions or (without_id and "response" in captions)):
        return None
    table = replace(without_header_rows(table, 1, context), passed_over=_OWN_COLUMNS)
    groups: list[list[str]] = []
    for name in table.columns:
        if not groups or not _UNNAMED.fullmatch(name):
            groups.append([])
        groups[-1].append(name)
    options = {
        group[0]: ticked
        for group in groups
        if len(ticked := [name for name in group if _is_option(table, name, kinds[name])]) > 1
    }
    if not options or not context.labelled:
        return table

    def chosen(record: Record) -> Record:
        return {
            question: [kinds[name] for name in names if as_text(record[name]).strip()]
            for question, names in options.items()
        }

    merged = {name for names in options.values() for name in names} - options.keys()
    return replace(with_cells(table, [], chosen), passed_over=_OWN_COLUMNS | merged)


def _is_option(table: Table, column: str, caption: str) -> bool:
    return all(as_text(record[column]).strip() in ("", caption) for record in table.head)
