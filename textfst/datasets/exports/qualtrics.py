"""Qualtrics: below the names stand the questions and, in a CSV file, a row of import ids."""

import re
from dataclasses import replace

from textfst.datasets.cells import Unlabelled, as_text
from textfst.datasets.exports.steps import without_header_rows
from textfst.datasets.formats.interface import ReadContext
from textfst.datasets.record_table import Record, Table

_IMPORT_ID = '{"ImportId"'
# What Qualtrics records about every response, under its names and its captions, without spaces.
_OWN_COLUMNS = {
    *("startdate", "enddate", "status", "responsetype", "ipaddress", "progress", "finished"),
    *("duration(inseconds)", "recordeddate", "responseid", "distributionchannel", "userlanguage"),
}
# The statuses of what is no respondent's answer, as words and as numbers.
_NOT_REAL = re.compile("preview|survey test|spam|^(?:1|2|8|9|12|17)$", re.IGNORECASE)
_PREVIEW = Unlabelled("from a preview or a test, or marked as spam")
_UNANSWERED = Unlabelled("whose text is -99, which stands for unanswered")


def convert(table: Table, context: ReadContext) -> Table | None:
    own = {name for name in table.columns if name.lower().replace(" ", "") in _OWN_COLUMNS}
    table = replace(table, passed_over=own, why_skipped=_why_skipped)
    for count, record in enumerate(table.head[:2], 1):
        if any(as_text(cell).startswith(_IMPORT_ID) for cell in record.values()):
            return without_header_rows(table, count, context)
    if table.head[0].get("StartDate") == "Start Date":
        return without_header_rows(table, 1, context)
    return table if len(own) > 7 else None


def _why_skipped(record: Record, text: str) -> Unlabelled | None:
    if _NOT_REAL.search(as_text(record.get("Status", record.get("Response Type")))):
        return _PREVIEW
    return _UNANSWERED if text == "-99" else None
