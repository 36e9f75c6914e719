"""Records as Python prints them, with single quotes: one on each line, or one list of them."""

import re
from typing import Any

from textfst.datasets.formats.interface import ReadContext
from textfst.datasets.formats.json_records import table_from_values
from textfst.datasets.io.text_stream import TextStream
from textfst.datasets.limits import too_deep
from textfst.datasets.literals import QUOTED, LiteralError, literal_or_none, parse_literal
from textfst.datasets.record_table import Table
from textfst.errors import InputError
from textfst.inputs.limits import MAX_DOCUMENT_CHARACTERS

_ASSIGNMENT = r"\s*+(?:\w{1,80}[ ]?=[ ]?(?=[\[{]))?"
_START = re.compile(
    rf"""{_ASSIGNMENT}(?:
        (?:\[\s*+)?\{{\s*+u?'[^'\n]*+'\s*+:
      | \[\s*+(?:\(\s*+(?:{QUOTED})|\[\s*+'[^'\n]*+')\s*+,
      | \((?:{QUOTED}),\s*+(?:{QUOTED}|[0-9]++|[\[{{][^\n]*[\]}}])\),?[ \t]*+\n
    )""",
    re.VERBOSE,
)


def recognise(stream: TextStream) -> bool:
    """Whether the text starts as a printed Python dict, tuple or list of them does."""
    return stream.suffix not in (".csv", ".tsv") and bool(_START.match(stream.head))


def open_table(stream: TextStream, context: ReadContext) -> Table:
    """Python's literals as a table. They are parsed, and never run."""
    first = stream.head.lstrip().partition("\n")[0]
    if first.startswith(("{", "(")) and literal_or_none(first) is not None:
        lines = (item for item in stream.numbered_lines() if item is None or item[1].strip())
        parsed = (item and (item[0], _parse(item[1], stream.name, item[0])) for item in lines)
        return table_from_values(stream.name, parsed, context, in_array=False, unit="line")
    text = stream.read_all(MAX_DOCUMENT_CHARACTERS)
    text = re.sub(_ASSIGNMENT, lambda found: "\n" * found[0].count("\n"), text, count=1)
    value = _parse(text, stream.name, 1)
    in_array = isinstance(value, list)
    values = enumerate(value if in_array else [value], 1)
    return table_from_values(stream.name, values, context, in_array=in_array, unit="record")


def _parse(text: str, name: str, first_line: int) -> Any:
    try:
        return parse_literal(text)
    except LiteralError as error:
        line = first_line + text.count("\n", 0, error.position)
        if error.too_deep:
            raise too_deep(f"{name}, line {line}") from None
        raise InputError(
            f"{name}, line {line}: this is neither valid JSON nor a plain Python value. "
            "Mend or remove the line, or export the file as JSON."
        ) from None
