"""A column of whole mail messages, with their headers and their transfer encodings."""

from textfst.datasets.exports.steps import with_cells
from textfst.datasets.formats.interface import ReadContext
from textfst.datasets.io.mail import decode_message, has_headers, is_mail
from textfst.datasets.record_table import Record, Table

_SAMPLED_ROWS = 10


def convert(table: Table, context: ReadContext) -> Table | None:
    """The table with each cell of raw mail replaced by its subject and body."""
    sample = table.head[:_SAMPLED_ROWS]
    columns = [
        column
        for column in table.columns
        if 2 * sum(is_mail(_start(record.get(column))) for record in sample) > len(sample)
    ]
    if not columns:
        return None

    def decoded(record: Record) -> Record:
        return {
            column: decode_message(record[column], table.name).text
            for column in columns
            if has_headers(_start(record.get(column)))
        }

    return with_cells(table, [], decoded)


def _start(cell: object) -> bytes:
    return cell[:8_000].encode(errors="replace") if isinstance(cell, str) and "\n" in cell else b""
