"""A record for each label, with a list of its examples.

Chatbots keep their intents so: intents.json, Watson Assistant, Dialogflow, Lex, Alexa and Snips.
"""

from collections.abc import Iterator

from textfst.datasets.cells import as_text, utterance_text
from textfst.datasets.columns.names import LABEL_ROLES, Role, fold_name, meaning
from textfst.datasets.exports.steps import from_groups
from textfst.datasets.formats.interface import ReadContext
from textfst.datasets.record_table import Record, Table

# Keys as ``fold_name`` gives them, likeliest first.
_EXAMPLES = (
    *("patterns", "examples", "training phrases", "user says", "sample utterances", "samples"),
    *("utterances", "phrases", "expressions", "questions", "queries", "texts", "sentences"),
    *("documents", "inputs", "text", "items"),
)
_NAMES = ("intent", "tag", "label", "intent name", "display name", "name", "title", "id")
# These keys hold examples wherever they stand. The others may hold the parts of one document.
_SURELY_EXAMPLES = _EXAMPLES[:5]


def convert(table: Table, context: ReadContext) -> Table | None:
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
    # Documents share their labels, while each group has its own.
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

    return from_groups(table, examples, label, pairs)


def _holds(table: Table, key: str | None, kind: type) -> bool:
    return key is not None and any(isinstance(group.get(key), kind) for group in table.head)
