"""The file of ``--names``: labels with their descriptions, as lines, JSON or any table.

An official code list is a table with a code, a title and a definition, often in a workbook and
below a few lines of titles. Its header is found as that of a file of examples is. One column then
gives the labels, and the other columns of words give their descriptions.
"""

import re
from typing import Any

from textfst.datasets.cells import as_text
from textfst.datasets.columns.names import LABEL_ROLES, TEXT_ROLES, fold_name, meaning
from textfst.datasets.formats.cell_rows import MAX_TITLE_ROWS, find_table_start
from textfst.datasets.formats.detection import open_input
from textfst.datasets.formats.interface import ReadContext, ReadOptions
from textfst.datasets.formats.json_records import looks_like_json
from textfst.datasets.formats.json_scanner import json_values
from textfst.datasets.io.byte_stream import suffix_of
from textfst.datasets.io.text_stream import TextStream, open_text
from textfst.datasets.record_table import Table
from textfst.datasets.wordlists import listed_lines, table_delimiter, table_rows
from textfst.errors import InputError, warn
from textfst.inputs.spelling import tidy_label
from textfst.messages import quoted
from textfst.runtime.files import PathLike

Rows = list[list[str]]

_BINARY_TABLES = (".xlsx", ".xlsm", ".xls", ".ods", ".parquet", ".arrow", ".feather")
# The words of a header, as ``fold_name`` spells them, by what their column holds.
_NAMES = {"label", "labels", "name", "names", "category", "class", "intent"}
_CODES = {"code", "codes", "kode", "kod", "koodi", "codigo", "codice", "notation", "schlussel"}
_NUMBERS = {"id", "key", "no", "nr", "number"}
_DESCRIPTIONS = {"definition", "meaning", "bezeichnung", "libelle", "intitule", "definicion"}
_HIERARCHY = {"parent", "parents", "level"}  # Such a column says nothing of the label itself.
_HEADER_WORDS = _NAMES | _CODES | _NUMBERS | _DESCRIPTIONS


def read_names(path: PathLike) -> dict[str, str]:
    """Return each label with its description, or "". A repeated label has all of its own."""
    if suffix_of(name := str(path)) in _BINARY_TABLES:
        rows = _binary_rows(path)
    else:
        with open_text(path) as stream:
            name, rows = stream.name, _text_rows(stream)
    found: dict[str, dict[str, None]] = {}
    for label, *cells in _label_first(name, [[cell.strip() for cell in row] for row in rows]):
        found.setdefault(tidy_label(label), {})[" ".join(filter(None, cells))] = None
    found = {label: own for label, own in found.items() if label.strip("`")}  # Not a code fence.
    if not found:
        raise InputError(
            f'{name} holds no names. Write a label a line, as in "billing: our charges".'
        )
    return {label: "; ".join(filter(None, own)) for label, own in found.items()}


def _binary_rows(path: PathLike) -> Rows:
    context, rows = ReadContext(ReadOptions(), True, _HEADER_WORDS), Rows()
    with open_input(path, context) as tables:
        for table in tables:
            assert isinstance(table, Table)  # Only Reuters' own archive opens as anything else.
            if table.has_header and table.columns:
                rows.append([table.headings.get(column, column) for column in table.columns])
            for _, record in filter(None, table.records):
                rows.append([table.text(record, [column]) for column in table.columns])
    for notice in context.notices:
        warn(notice)
    return rows


def _text_rows(stream: TextStream) -> Rows:
    if stream.suffix == ".json" or looks_like_json(stream):
        return _json_rows(json_values(stream))
    lines = [line for line in stream.head_lines(1000) if line.strip()] or [""]
    is_table = stream.suffix in (".csv", ".tsv") or "\t" in lines[0]
    # Only a file that is known to be a table may have titles above its header.
    headed = (
        mark
        for line in lines[: MAX_TITLE_ROWS if is_table else 1]
        for mark in "\t,;|"
        if ":" not in line and _is_header(line.split(mark))
    )
    titled = re.match(r"\w+[,;]\s*description\s*$", lines[0], re.I)
    if (mark := next(headed, None)) or is_table or titled:
        return [row for _, row in table_rows(stream, mark or table_delimiter(stream) or ",")]
    parts = (line.partition(": ") for _, line in listed_lines(stream))
    return [[label.removesuffix(":"), more] for label, _, more in parts]


def _json_rows(values: list[Any]) -> Rows:
    """Return the rows of a list of labels, an object of descriptions, or a list of records."""
    values = [each for value in values for each in (value if isinstance(value, list) else [value])]
    if values[1:] and all(isinstance(value, dict) for value in values):
        keys = list(dict.fromkeys(key for value in values for key in value))
        if any(all(key in value for value in values) for key in keys) and _is_header(keys):
            return [keys, *([as_text(value.get(key)) for key in keys] for value in values)]
    return [row for value in values for row in _named_in_json(value)]


def _named_in_json(value: Any) -> Rows:
    if not isinstance(value, dict):
        return [[as_text(value), ""]]
    keys = {fold_name(key): key for key in value}
    name = keys.get("label") or keys.get("name")
    if name and (len(value) == 1 or "description" in keys):
        return [[as_text(value[name]), as_text(value.get(keys.get("description")))]]
    return [[label, as_text(more)] for label, more in value.items()]


def _label_first(name: str, rows: Rows) -> Rows:
    """Return the rows below any header, each as its label and the cells that describe it."""
    if (start := _find_header(rows)) is None:
        return rows
    width = max(map(len, rows[start:]))
    header, *body = (row + [""] * (width - len(row)) for row in rows[start:])
    words = [{*fold_name(cell).split()} for cell in header]
    own = [at for at in range(width) if not words[at] & _HIERARCHY and any(r[at] for r in body)]
    if not own:
        return []
    # In a table that opens as "label,description" does, no other column holds the labels.
    label = 0 if _opens_plainly(header) else min(own, key=lambda at: _label_rank(words[at]))
    described = [
        at
        for at in own
        if at != label
        and not words[at] & _CODES
        and any(letter.isalpha() for row in body for letter in row[at])
    ]
    if label or start or len(own) > len(described) + 1:
        others = quoted([header[at] for at in described], 4) or "no column"
        warn(f"{name}: the labels are in {header[label]!r}, and are described by {others}.")
    return [[row[at] for at in (label, *described)] for row in body if row != header]


def _label_rank(words: set[str]) -> int:
    """Return a number that is lowest for the header which is likeliest to stand over labels."""
    return 0 if words & _CODES else 1 if words & {"label", "labels"} else 2


def _opens_plainly(row: list[str]) -> bool:
    first, rest = fold_name(row[0]), fold_name(" ".join(row[1:]))
    return rest.startswith("description") or (first in _NAMES and " " not in rest)


def _find_header(rows: Rows) -> int | None:
    """Return the header's row. A label that is taken for a header is lost, so doubt gives None."""
    if not rows:
        return None
    start, is_header = find_table_start(rows[:1000], _HEADER_WORDS)
    if start < len(rows) and start <= MAX_TITLE_ROWS:
        row, below = rows[start], rows[start + 1 :]
        # In any language, a column of codes has digits in every cell but its name.
        has_digit = [any(map(str.isdigit, each[0])) for each in (row, *below)]
        over_codes = len(row) > 2 and not has_digit[0] and len(below) > 1 and all(has_digit[1:])
        if _is_header(row) or (is_header and over_codes):
            return start
    return 0 if _opens_plainly(rows[0]) else None


def _is_header(cells: list[str]) -> bool:
    """Whether one of a row's cells names a column of labels, and another a column of words."""
    names = [(meaning(cell), fold_name(cell).split()) for cell in cells if 0 < len(cell) < 40]
    short = [(name, set(words)) for name, words in names if len(words) <= 3]
    keys = [
        bool(words & _CODES or (len(words) == 1 and words & (_NAMES | _NUMBERS)))
        or (name.exact and name.role in LABEL_ROLES and len(short) > 2)
        for name, words in short
    ]
    texts = [
        name.role in TEXT_ROLES or bool(words & (_DESCRIPTIONS | {"name", "label"}))
        for name, words in short
    ]
    is_plain = any(len(words) == 1 and text for (_, words), text in zip(short, texts, strict=True))
    pairs = (a != b for a, key in enumerate(keys) for b, text in enumerate(texts) if key and text)
    return any(pairs) and (is_plain or len(short) > 2)
