"""Rasa's training data: blocks of ``examples`` under an ``intent``, with entities marked up."""

import re
from collections.abc import Iterator

from textfst.datasets.cells import Unlabelled, as_object, as_text
from textfst.datasets.exports.steps import from_groups
from textfst.datasets.formats.interface import ReadContext
from textfst.datasets.messages import quoted
from textfst.datasets.record_table import Record, Table

# [words](entity), [words]{"entity": ...} or [words][{"entity": ...}, ...]
_ENTITY = re.compile(r"\[([^\[\]]++)\](?:\([^()]++\)|\{[^{}]++\}|\[\{[^\[\]]++\])")
_NO_EXAMPLE = Unlabelled("with no dash in front, such as a comment")
_OTHER_BLOCKS = ("synonym", "regex", "lookup")


def convert(table: Table, context: ReadContext) -> Table | None:
    in_blocks = any(as_text(block.get("examples")).startswith("- ") for block in table.head[:50])
    if "intent" not in table.columns or not (in_blocks or table.metadata.get("key") == "nlu"):
        return None
    if others := [kind for kind in _OTHER_BLOCKS if kind in table.columns]:
        context.notices.append(f"Read the intents, and not the {quoted(others)} blocks.")
    return from_groups(table, "examples", "intent", lambda block: _examples(block, context))


def _examples(block: Record, context: ReadContext) -> Iterator[tuple[str, str | Unlabelled]]:
    examples, intent = block.get("examples"), as_text(block.get("intent"))
    if isinstance(examples, list):
        lines = ["-" + as_text(as_object(example).get("text", example)) for example in examples]
    else:
        lines = [line.strip() for line in as_text(examples).split("\n")]
    for line in lines if intent else ():
        text = _ENTITY.sub(r"\1", line.removeprefix("-")).strip()
        if text and (line[0] == "-" or context.labelled):
            yield text, intent if line[0] == "-" else _NO_EXAMPLE
