"""JSON to a table: records on lines, in an array, or somewhere inside one large object."""

import re
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

from textfst.datasets.blocks import Block, QuickPath
from textfst.datasets.cells import as_text, utterance_text
from textfst.datasets.columns.label_structures import are_scores
from textfst.datasets.columns.names import LABEL_ROLES, TEXT_ROLES, fold_name, meaning
from textfst.datasets.file_sets import SPLIT
from textfst.datasets.formats.cell_rows import table_from_rows
from textfst.datasets.formats.interface import ReadContext
from textfst.datasets.formats.json_scanner import JsonScanner
from textfst.datasets.io.text_stream import TextStream
from textfst.datasets.record_table import NumberedRows, Record, Table, peek_head, table_from_records
from textfst.errors import InputError
from textfst.messages import quoted

_STRING = r'"(?:[^"\\\n]++|\\.)*+"'
_OBJECT = rf"\{{\s*+{_STRING}\s*+:"
_LOOKS_LIKE_JSON = re.compile(
    rf"\s*+(?:{_OBJECT}|\[\s*+(?:{_OBJECT}|\[\s*+{_STRING}|{_STRING}\s*+(?:,\s*+\"|\]\s*+$)))"
)
_ARRAY_ON_EACH_LINE = re.compile(r"\s*+\[[^\[{\n][^\n]*\]\s*\n\s*+\[")

# An object with a text of its own, such as a ticket with comments, is one record unless its inner
# records hold this many times as much text.
_WRAPPER_TEXT_RATIO = 3
# Keys that hold the documents, however much text stands beside them. The likeliest is first.
_DOCUMENT_KEYS = ("train", "training", "nlu", "common_examples", "utterances", "intents")
_ROW_KEY = re.compile(f"{SPLIT.pattern}|data|rows|values|examples", re.IGNORECASE)


def recognise(stream: TextStream) -> bool:
    """Whether the stream is JSON or JSON Lines. ``open_table`` reads both."""
    return stream.suffix in (".json", ".jsonl", ".ndjson") or looks_like_json(stream)


def looks_like_json(stream: TextStream) -> bool:
    """Whether the text starts as JSON does. Prose such as "[urgent] card lost" does not pass."""
    while not stream.ended and len(stream.head) < 100 and stream.head.strip() in ("[", "{", "[{"):
        stream.extend_head()
    return bool(_LOOKS_LIKE_JSON.match(stream.head))


def open_table(stream: TextStream, context: ReadContext) -> Table:
    """JSON or JSON Lines as a table."""
    in_array = stream.head.lstrip().startswith("[") and not _ARRAY_ON_EACH_LINE.match(stream.head)
    scanner = JsonScanner(stream)
    values, quick_path = scanner.values(in_array=in_array), None if in_array else scanner.quick_path
    return table_from_values(
        stream.name, values, context, in_array=in_array, unit="line", quick_path=quick_path
    )


def table_from_values(
    name: str,
    values: NumberedRows[Any],
    context: ReadContext,
    *,
    in_array: bool,
    unit: str,
    quick_path: QuickPath | None = None,
) -> Table:
    """Parsed values of JSON, YAML or Python as a table, whichever shape their records have.

    ``values`` are a file's top-level values or, with ``in_array``, the items of its one array.
    The table gets ``quick_path`` only if those values are themselves the records.
    """
    head, values = peek_head(values)
    metadata: dict[str, Any] = {}
    if (
        not in_array
        and len(head) == 1
        and (inner := _unwrap_records(head[0], context.expected_names, context.notices))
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
    are_records = not metadata and not any(isinstance(value, str | list) for value in head)
    return table.offer(quick_path) if quick_path and are_records else table


def _is_annotated_text(value: Any) -> bool:
    """Whether a value is spaCy's pair of a text and an object of its annotations."""
    return isinstance(value, list) and list(map(type, value)) == [str, dict]


def _annotated_text(pair: list[Any]) -> Any:
    if not _is_annotated_text(pair):
        return pair
    text, annotations = pair
    scored = annotations and are_scores(annotations.values())
    return {"cats": annotations, "text": text} if scored else {**annotations, "text": text}


def _require_type(values: NumberedRows[Any], kind: type, name: str, unit: str) -> NumberedRows[Any]:
    for item in values:
        if item is None or isinstance(item[1], (kind, Block)):
            yield item
        elif item[1] is None:
            yield item[0], kind()
        else:
            raise InputError(
                f"{name}, {unit} {item[0]}: this value is not a record like "
                '{"text": "...", "label": "..."}. Mend or remove it.'
            )


class _InnerRecords(NamedTuple):
    """The records found inside an object, and the key under which they stand, if any."""

    records: list[Any]
    key: str = ""


def _unwrap_records(
    value: Any, expected_names: Collection[str], notices: list[str]
) -> _InnerRecords | None:
    """The records inside a file's one object, or None if that object is itself the record."""
    if not isinstance(value, dict) or not value:
        return None
    if isinstance(value.get("columns"), list) and _is_list_of(value.get("data"), list):
        return _InnerRecords([value["columns"], *value["data"]])
    if _is_one_record(value):
        return None
    text_keys = [
        key for key in value if meaning(key).role in TEXT_ROLES or fold_name(key) in expected_names
    ]
    own_text = sum(len(value[key]) for key in text_keys if isinstance(value[key], str))
    if text_keys and (columns := _from_columns(value)):
        return _InnerRecords(columns)
    if labelled := _from_lists_by_label(value):
        return _InnerRecords(labelled)
    if isinstance(intents := value.get("intents"), dict) and (records := _from_parts(intents)):
        return _InnerRecords(records, "intents")
    for key in ("train", "training"):
        if inner := _unwrap_records(value.get(key), expected_names, notices):
            _note_others(key, list(filter(SPLIT.fullmatch, value)), notices)
            return _InnerRecords(inner.records, inner.key or key)
    if lists := dict(_record_lists(value, "")):
        sizes = {key: len(as_text(records)) for key, records in lists.items()}
        named = (key for name in _DOCUMENT_KEYS for key in lists if _last_key(key) == name)
        key = next(named, None) or max(sizes, key=sizes.__getitem__)
        if not own_text or (len(lists[key]) > 1 and sizes[key] > _WRAPPER_TEXT_RATIO * own_text):
            _note_others(key, list(lists), notices)
            return _InnerRecords(lists[key], _last_key(key))
    if records := _from_parts(value):
        return _InnerRecords(records)
    return None


def _last_key(path: str) -> str:
    return path.rpartition(".")[2].lower()


def _note_others(key: str, keys: list[str], notices: list[str]) -> None:
    if others := [other for other in keys if other != key]:
        notices.append(f"Read the records under {key!r}, and not {quoted(others)}.")


def _is_one_record(value: dict[str, Any]) -> bool:
    """Whether an object is one chat or labelling task, whose inner lists are not records."""
    turns = value.get("messages")
    is_chat = _is_list_of(turns, dict) and all("role" in turn for turn in turns or ())
    return is_chat or (isinstance(value.get("data"), dict) and "annotations" in value)


def _from_lists_by_label(value: dict[str, Any]) -> list[Record] | None:
    """The records of ``{"billing": [{"text": ...}], ...}``, each labelled with its key."""
    if len(value) < 2 or not all(_is_list_of(part, dict) for part in value.values()):
        return None
    keys = {frozenset(part[0]) for part in value.values()}
    if len(keys) > 1 or any(SPLIT.fullmatch(key.lower()) for key in value):
        return None
    own = keys.pop()
    if any(meaning(key).role in LABEL_ROLES for key in own):
        return None
    in_parts = own == {"data"}
    return [
        {**({"text": utterance_text(record)} if in_parts else record), "label": label}
        for label, records in value.items()
        for record in records
    ]


def _from_parts(value: dict[str, Any]) -> list[Record] | None:
    """The records of an object that maps ids to records, or labels to lists of texts."""
    parts = list(value.values())
    if len(parts) > 1 and all(isinstance(part, dict) for part in parts):
        if all(part.keys() == parts[0].keys() for part in parts):
            by_column = _from_columns(value) if all(map(str.isdigit, parts[0])) else None
            return by_column or [{"id": key, **part} for key, part in value.items()]
        return None
    are_splits = all(SPLIT.fullmatch(key.lower()) for key in value)
    if len(parts) > 1 and not are_splits and all(_is_list_of(part, str) for part in parts):
        if any(meaning(key).role in LABEL_ROLES and meaning(key).exact for key in value):
            return _from_columns(value)
        return [{"text": text, "label": label} for label in value for text in value[label]]
    return None


def _from_columns(value: dict[str, Any]) -> list[Record] | None:
    """The records of an object of columns: ``{"text": [...]}``, or pandas' ``{"text": {...}}``."""
    parts = list(value.values())
    if all(isinstance(part, list) and len(part) == len(parts[0]) for part in parts):
        if any(_is_list_of(part, dict) for part in parts):
            return None
        return [dict(zip(value, row, strict=True)) for row in zip(*parts, strict=True)]
    if all(isinstance(part, dict) and part.keys() == parts[0].keys() for part in parts):
        return [{column: part[row] for column, part in value.items()} for row in parts[0]]
    return None


def _record_lists(value: dict[str, Any], prefix: str) -> Iterator[tuple[str, list[Any]]]:
    for key, item in value.items():
        if _is_list_of(item, dict) or (_ROW_KEY.fullmatch(key) and _is_list_of(item, list)):
            yield prefix + key, item
        elif isinstance(item, dict) and not key.isdigit():
            yield from _record_lists(item, f"{prefix}{key}.")


def _is_list_of(value: Any, kind: type) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(v, kind) for v in value)
