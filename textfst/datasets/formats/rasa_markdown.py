"""The Markdown of Rasa 1: a heading such as ``## intent:greet``, and a list of examples."""

import re

from textfst.datasets.formats.interface import ReadContext
from textfst.datasets.formats.nested_records import table_from_records
from textfst.datasets.io.text_stream import TextStream
from textfst.datasets.record_table import NumberedRows, Record, Table

_HEADING = re.compile(r"##\s*+(\w++):(.*)")
_COMMENT = re.compile(r"<!--(?:(?!-->|<!--).)*+-->")
_START = re.compile(r"(?:\s*+<!--[^\n]*+)*+\s*+## *+(?:intent|synonym|regex|lookup):")


def recognise(stream: TextStream) -> bool:
    return bool(_START.match(stream.head))


def open_table(stream: TextStream, context: ReadContext) -> Table:
    table = table_from_records(stream.name, _blocks(stream), "line")
    table.metadata["key"] = "nlu"
    return table


def _blocks(stream: TextStream) -> NumberedRows[Record]:
    """Each example as a block of Rasa's YAML."""
    block: Record = {}
    in_comment = False
    for number, whole in filter(None, stream.numbered_lines()):
        line, opened, _ = _COMMENT.sub("", "<!--" * in_comment + whole).strip().partition("<!--")
        in_comment = bool(opened)
        if heading := _HEADING.match(line):
            block = {heading[1].lower(): heading[2].strip()}
        elif line.startswith(("-", "*", "+")):
            yield number, {**block, "examples": [line[1:]]}
