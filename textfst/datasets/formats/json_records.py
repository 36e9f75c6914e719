"""JSON to a table: records on lines, in an array, or in one of the shapes that tools export."""

import re
from typing import Any

from textfst.datasets.columns.label_structures import are_scores
from textfst.datasets.formats.cell_rows import table_from_rows
from textfst.datasets.formats.interface import ReadContext
from textfst.datasets.formats.json_scanner import JsonScanner
from textfst.datasets.formats.json_shapes import unwrap_records
from textfst.datasets.formats.nested_records import table_from_records
from textfst.datasets.io.text_stream import TextStream
from textfst.datasets.record_table import NumberedRows, Table, peek_head
from textfst.errors import InputError

_STRING = r'"(?:[^"\\\n]++|\\.)*+"'
_OBJECT = rf"\{{\s*+{_STRING}\s*+:"
_LOOKS_LIKE_JSON = re.compile(
    rf"\s*+(?:{_OBJECT}|\[\s*+(?:{_OBJECT}|\[\s*+{_STRING}|{_STRING}\s*+(?:,\s*+\"|\]\s*+$)))"
)
_ARRAY_ON_EACH_LINE = re.compile(r"\s*+\[[^\[{\n][^\n]*\]\s*\n\s*+\[")


def recognise(stream: TextStream) -> bool:
    """Whether the stream is JSON or JSON Lines. ``open_table`` reads both."""
    return stream.suffix in (".json", ".jsonl", ".ndjson") or looks_like_json(stream)


def looks_like_json(stream: TextStream) -> bool:
    """Strict enough that a line of prose such as "[urgent] card lost" does not pass."""
    while not stream.ended and len(stream.head) < 100 and stream.head.strip() in ("[", "{", "[{"):
        stream.extend_head()
    return bool(_LOOKS_LIKE_JSON.match(stream.head))


def open_table(stream: TextStream, context: ReadContext) -> Table:
    in_array = stream.head.lstrip().startswith("[") and not _ARRAY_ON_EACH_LINE.match(stream.head)
    values = JsonScanner(stream).values(in_array=in_array)
    return table_from_values(stream.name, values, context, in_array=in_array, unit="line")


def table_from_values(
    name: str, values: NumberedRows[Any], context: ReadContext, *, in_array: bool, unit: str
) -> Table:
    """``values`` are a file's top-level values or, ``in_array``, the items of its one array."""
    head, values = peek_head(values)
    metadata: dict[str, Any] = {}
    if (
        not in_array
        and len(head) == 1
        and (inner := unwrap_records(head[0], context.expected_names, context.notices))
    ):
        head, values = peek_head(values, at_least=2)
        if len(head) == 1:
            metadata, unit = {"key": inner.key, "outer": head[0]}, "record"
            head, values = peek_head(enumerate(inner.records, 1))
    if head and all(map(_is_annotated_text, head)):
        pairs = _require_type(values, list, name, unit)
        values = (item and (item[0], _annotated_text(item[1])) for item in pairs)
    elif head and all(isinstance(value, list) for value in head):
        return table_from_rows(name, _require_type(values, list, name, unit), context, unit)
    elif any(isinstance(value, str) for value in head[:1]):
        texts = _require_type(values, str, name, unit)
        values = (item and (item[0], {"text": item[1]}) for item in texts)
    table = table_from_records(name, _require_type(values, dict, name, unit), unit)
    table.metadata = metadata
    return table


def _is_annotated_text(value: Any) -> bool:
    """spaCy's pair of a text and an object of its annotations."""
    return isinstance(value, list) and list(map(type, value)) == [str, dict]


def _annotated_text(pair: list[Any]) -> Any:
    if not _is_annotated_text(pair):
        return pair
    text, annotations = pair
    scored = annotations and are_scores(annotations.values())
    return {"cats": annotations, "text": text} if scored else {**annotations, "text": text}


def _require_type(values: NumberedRows[Any], kind: type, name: str, unit: str) -> NumberedRows[Any]:
    for item in values:
        if item is None or isinstance(item[1], kind):
            yield item
        elif item[1] is None:
            yield item[0], kind()
        else:
            raise InputError(
                f"{name}, {unit} {item[0]}: this value is not a record like "
                '{"text": "...", "label": "..."}. Mend or remove it.'
            )
