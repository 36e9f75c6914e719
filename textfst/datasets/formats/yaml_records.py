"""YAML, in the shapes that JSON may have."""

import re
from typing import Any

from textfst.datasets.cells import as_json_value
from textfst.datasets.formats.interface import ReadContext
from textfst.datasets.formats.json_records import table_from_values
from textfst.datasets.io.text_stream import TextStream
from textfst.datasets.limits import MAX_JSON_DEPTH, MAX_YAML_CHARACTERS, MAX_YAML_VALUES, too_deep
from textfst.datasets.record_table import Table
from textfst.errors import InputError

_RASA_START = re.compile(r"(?:(?:#|---|version:)[^\n]*+\n|[ \t]*+\n)*+nlu:[ \t]*+\n")
_TYPED_TAGS = ("tag:yaml.org,2002:null", "tag:yaml.org,2002:merge")


def recognise(stream: TextStream) -> bool:
    """Whether a file is named as YAML, or starts as Rasa's training data does."""
    return stream.suffix in (".yml", ".yaml") or bool(_RASA_START.match(stream.head))


def open_table(stream: TextStream, context: ReadContext) -> Table:
    """YAML as a table."""
    documents = read_documents(stream)
    in_array = len(documents) == 1 and isinstance(documents[0], list)
    values = enumerate(documents[0] if in_array else documents, 1)
    return table_from_values(stream.name, values, context, in_array=in_array, unit="record")


def read_documents(stream: TextStream) -> list[Any]:
    """The documents of a YAML file as JSON values, with plain values left as text."""
    import yaml

    text = stream.read_all(MAX_YAML_CHARACTERS)
    loader = _text_loader()
    try:
        _check_size(yaml.parse(text, loader), stream.name)
        documents = [as_json_value(each) for each in yaml.load_all(text, loader) if each]
    except (yaml.YAMLError, ValueError, KeyError, AttributeError) as error:
        if isinstance(error, InputError):
            raise
        mark = getattr(error, "problem_mark", None)
        raise InputError(
            f"{stream.name}{f', line {mark.line + 1}' if mark else ''}: this is not valid YAML "
            f"({getattr(error, 'problem', None) or getattr(error, 'reason', error)}). Mend it."
        ) from None
    return documents


def _text_loader() -> Any:
    """The safe loader, but leaving plain values as text: the label ``no`` is not False."""
    import yaml

    safe: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    resolvers = {
        first: [(tag, pattern) for tag, pattern in rules if tag in _TYPED_TAGS]
        for first, rules in safe.yaml_implicit_resolvers.items()
    }
    return type("TextLoader", (safe,), {"yaml_implicit_resolvers": resolvers})


def _check_size(events: Any, name: str) -> None:
    """Measure the values as they would be with every alias written out, before any is built."""
    import yaml

    values = characters = 0
    anchors: dict[str, tuple[int, int, int]] = {}  # Each one's values, characters and depth.
    parents: list[tuple[str, int, int]] = []  # Each one's anchor, and the totals at its start.
    depths = [0]  # The depth of what each parent holds so far.
    for event in events:
        depth = 0
        if isinstance(event, yaml.ScalarEvent):
            values, characters = values + 1, characters + len(event.value)
            anchors[event.anchor or ""] = (1, len(event.value), 0)
        elif isinstance(event, yaml.CollectionStartEvent):
            parents.append((event.anchor or "", values, characters))
            depths.append(0)
            anchors[event.anchor or ""] = (0, 0, MAX_JSON_DEPTH)  # Inside itself, it has no end.
            values += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            (anchor, values_before, characters_before), depth = parents.pop(), depths.pop() + 1
            anchors[anchor] = (values - values_before, characters - characters_before, depth)
        elif isinstance(event, yaml.AliasEvent):
            more_values, more_characters, depth = anchors.get(event.anchor or "", (0, 0, 0))
            values, characters = values + more_values, characters + more_characters
        depths[-1] = max(depths[-1], depth)
        if len(parents) + depth > MAX_JSON_DEPTH:
            raise too_deep(f"{name}, line {event.start_mark.line + 1}")
        if values > MAX_YAML_VALUES or characters > MAX_YAML_CHARACTERS:
            raise InputError(
                f"{name} is past the limit for YAML of {MAX_YAML_VALUES:,} values and "
                f"{MAX_YAML_CHARACTERS:,} characters, in which aliases count in full. "
                "Export it as JSON Lines."
            )
