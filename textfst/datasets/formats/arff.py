"""Weka's ARFF: attributes declared in a header, and then a row on each line, dense or sparse."""

import re
from collections.abc import Iterator

from textfst.datasets.formats.cell_rows import name_columns
from textfst.datasets.formats.interface import ReadContext
from textfst.datasets.io.text_stream import TextStream
from textfst.datasets.limits import MAX_COLUMNS, check_expansion, too_wide
from textfst.datasets.literals import QUOTED, unescape
from textfst.datasets.record_table import NumberedRows, Record, Table, peek_head
from textfst.errors import InputError

_START = re.compile(r"(?:\s*+%[^\n]*+)*+\s*+@relation\s", re.IGNORECASE)
_ATTRIBUTE = re.compile(rf"@attribute\s++({QUOTED}|[^\s{{]++)\s*+(.*)", re.IGNORECASE)
_VALUE = re.compile(rf" *+({QUOTED}|(?!['\"])[^,\t%]*+) *+(?:(,\t*+|\t++,?)|%.*+|$)")
_INDEX = re.compile(r"\s*+([0-9]{1,9})\s++")
_WEIGHT = re.compile(r",\s*\{[0-9.]+\}$")


def recognise(stream: TextStream) -> bool:
    """Whether the text starts with ``@relation``, after any comments."""
    return bool(_START.match(stream.head))


def open_table(stream: TextStream, context: ReadContext) -> Table:
    """The rows below ``@data``, with a column for each attribute."""
    trimmed = ((number, line.strip()) for number, line in filter(None, stream.numbered_lines()))
    lines = ((number, line) for number, line in trimmed if line and not line.startswith("%"))
    names, defaults = _attributes(lines, stream.name)
    columns = name_columns(names)
    head, records = peek_head(_records(lines, columns, defaults, stream.name))
    return Table(stream.name, columns, records, head)


def _attributes(lines: Iterator[tuple[int, str]], name: str) -> tuple[list[str], list[str]]:
    """The names, and what a sparse row means by leaving each out: 0, or the first nominal value."""
    names: list[str] = []
    defaults: list[str] = []
    for number, line in lines:
        if line.lower().startswith("@data"):
            return names, defaults
        if line.lower().startswith("@relation"):
            continue
        declared = _ATTRIBUTE.fullmatch(line)
        if not declared or declared[2].lower().startswith("relational"):
            raise InputError(
                f"{name}, line {number}: expected @data, or an @attribute that is not relational. "
                "Mend the line, or save the data as CSV."
            )
        kind = declared[2]
        first = _VALUE.match(kind[1:].rpartition("}")[0].strip()) if kind[:1] == "{" else None
        names.append(_unquoted(declared[1]))
        defaults.append(_unquoted(first[1]) if first else "" if kind.lower() == "string" else "0")
        if len(names) > MAX_COLUMNS:
            raise too_wide(name)
    raise InputError(f"{name} has no @data line. Get a whole copy of the file.")


def _records(
    lines: Iterator[tuple[int, str]], columns: list[str], defaults: list[str], name: str
) -> NumberedRows[Record]:
    size = cells = 0
    for number, line in lines:
        size, cells = size + len(line), cells + len(columns)
        check_expansion(name, size, cells)  # A sparse row may leave out thousands of cells.
        row = _row(_WEIGHT.sub("", line) if line.endswith("}") else line, defaults)
        if row is None:
            raise InputError(
                f"{name}, line {number}: this is not a row of {len(columns):,} values. Mend it: "
                "a value with a comma or a % needs quotes, and a quote inside it a backslash."
            )
        yield number, dict(zip(columns, row, strict=True))


def _row(line: str, defaults: list[str]) -> list[str] | None:
    sparse = line.startswith("{") and line.endswith("}")
    row = list(defaults) if sparse else []
    line = line[1:-1].strip() if sparse else line
    position, more = 0, bool(line)
    while more and len(row) <= len(defaults):
        index = _INDEX.match(line, position) if sparse else None
        value = _VALUE.match(line, index.end() if index else position)
        if not value or (sparse and not (index and int(index[1]) < len(row))):
            return None
        if index:
            row[int(index[1])] = _unquoted(value[1])
        else:
            row.append(_unquoted(value[1]))
        position, more = value.end(), bool(value[2])
    return row if len(row) == len(defaults) else None


def _unquoted(value: str) -> str:
    """A value without its quotes. A bare question mark is a missing value, and gives ""."""
    if value.startswith(("'", '"')):
        return unescape(value[1:-1])
    return "" if value.strip() == "?" else value.strip()
