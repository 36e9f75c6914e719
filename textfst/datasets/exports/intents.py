"""Files with a record for each label, which lists its examples.

Chatbots keep their intents in this way: Rasa, Watson Assistant, Dialogflow, Lex, Alexa, Snips and
the common intents.json. Each example becomes a record of its own.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

from textfst.datasets.cells import Unlabelled, as_object, as_text, utterance_text
from textfst.datasets.columns.names import LABEL_ROLES, Role, fold_name, meaning
from textfst.datasets.formats.interface import ReadContext
from textfst.datasets.record_table import NumberedRows, Record, Table, peek_head
from textfst.messages import quoted

# Rasa marks an entity as [words](entity), [words]{"entity": ...} or [words][{"entity": ...}, ...].
_ENTITY = re.compile(r"\[([^\[\]]++)\](?:\([^()]++\)|\{[^{}]++\}|\[\{[^\[\]]++\])")
_NO_EXAMPLE = Unlabelled("with no dash in front, such as a comment")
_OTHER_BLOCKS = ("synonym", "regex", "lookup")

# The keys that may hold the examples, and the label, likeliest first and as ``fold_name`` gives
# them.
_EXAMPLES = (
    *("patterns", "examples", "training phrases", "user says", "sample utterances", "samples"),
    *("utterances", "phrases", "expressions", "questions", "queries", "texts", "sentences"),
    *("documents", "inputs", "text", "items"),
)
_NAMES = ("intent", "tag", "label", "intent name", "display name", "name", "title", "id")
# These keys hold examples wherever they stand. The others may hold the parts of one document.
_SURELY_EXAMPLES = _EXAMPLES[:5]


def convert_rasa(table: Table, context: ReadContext) -> Table | None:
    """Rasa's blocks of ``examples`` under an ``intent``, without the markup of entities."""
    in_blocks = any(as_text(block.get("examples")).startswith("- ") for block in table.head[:50])
    if "intent" not in table.columns or not (in_blocks or table.metadata.get("key") == "nlu"):
        return None
    if others := [kind for kind in _OTHER_BLOCKS if kind in table.columns]:
        context.notices.append(f"Read the intents, and not the {quoted(others)} blocks.")
    return _from_groups(table, "examples", "intent", lambda block: _rasa_examples(block, context))


def _rasa_examples(block: Record, context: ReadContext) -> Iterator[tuple[str, str | Unlabelled]]:
    examples, intent = block.get("examples"), as_text(block.get("intent"))
    if isinstance(examples, list):
        lines = ["-" + as_text(as_object(example).get("text", example)) for example in examples]
    else:
        lines = [line.strip() for line in as_text(examples).split("\n")]
    for line in lines if intent else ():
        text = _ENTITY.sub(r"\1", line.removeprefix("-")).strip()
        if text and (line[0] == "-" or context.labelled):
            yield text, intent if line[0] == "-" else _NO_EXAMPLE


def convert_grouped(table: Table, context: ReadContext) -> Table | None:
    """Any records that each have a label's name and a list of its examples."""
    if not table.paths:
        return None
    keys = {fold_name(key): key for key in dict.fromkeys(path[0] for path in table.paths.values())}
    listed = next((name for name in _EXAMPLES if _holds(table, keys.get(name), list)), None)
    by_role = [name for name in keys if meaning(name).role in LABEL_ROLES]
    candidates = [*_NAMES[:3], *by_role, *_NAMES[3:]]
    named = next((name for name in candidates if _holds(table, keys.get(name), str)), None)
    if not listed or not named:
        return None
    examples, label = keys[listed], keys[named]
    has_own_text = any(
        meaning(name).role is Role.TEXT and _holds(table, key, str) for name, key in keys.items()
    )
    # Labels repeat among documents, but each group of examples has a different one.
    distinct = len({as_text(group.get(label)) for group in table.head}) == len(table.head)
    plainly_named = named not in _NAMES[-3:] or "intent" in table.metadata.get("key", "")
    if has_own_text or not (listed in _SURELY_EXAMPLES or (distinct and plainly_named)):
        return None
    if listed not in _SURELY_EXAMPLES and not context.labelled:
        return None

    def pairs(group: Record) -> Iterator[tuple[str, str]]:
        items = group.get(examples)
        for item in items if isinstance(items, list) else filter(None, [items]):
            yield utterance_text(item), as_text(group.get(label))

    return _from_groups(table, examples, label, pairs)


def _holds(table: Table, key: str | None, kind: type) -> bool:
    return key is not None and any(isinstance(group.get(key), kind) for group in table.head)


def _from_groups(
    table: Table, text: str, label: str, examples: Callable[[Record], Iterable[tuple[str, Any]]]
) -> Table:
    """A record for each text and label that the table's records hold, in columns of these names."""

    def records() -> NumberedRows[Record]:
        for number, group in filter(None, table.records):
            for example in examples(group):
                yield number, dict(zip((text, label), example, strict=True))

    head, rows = peek_head(records())
    plain = Table(table.name, [text, label], rows, head, unit=table.unit)
    return replace(plain, declared_text=[text], declared_labels=[label], parsed_columns={label})
