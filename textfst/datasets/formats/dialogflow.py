"""An exported Dialogflow agent, ES or CX: a file of training phrases for each intent."""

import re
from pathlib import PurePosixPath

from textfst.datasets.cells import as_object, as_text, objects_in, utterance_text
from textfst.datasets.formats.interface import ReadContext
from textfst.datasets.formats.json_scanner import read_json_file
from textfst.datasets.io.archives import FileTree
from textfst.datasets.record_table import NumberedRows, Record, Table

_PHRASES = re.compile(
    r"((?:.*/)?)(?:([^/]+)_usersays_[-\w]+\.json|([^/]+)/trainingPhrases/[-\w]+\.json)"
)


def recognise(tree: FileTree) -> bool:
    return any(path.suffix == ".json" and _PHRASES.fullmatch(str(path)) for path in tree.paths)


def open_table(tree: FileTree, context: ReadContext) -> Table:
    records = _records(tree, context)
    return Table(tree.name, ["text", "label"], records, unit="file", has_predefined_columns=True)


def _records(tree: FileTree, context: ReadContext) -> NumberedRows[Record]:
    present = set(tree.paths)
    for number, path in enumerate(tree.paths, 1):
        if not (found := _PHRASES.fullmatch(str(path))):
            continue
        folder, label = found[1], found[2] or found[3]
        # A file's name lacks the characters that the intent's own may have.
        intent = PurePosixPath(folder, "" if found[2] else label, f"{label}.json")
        if intent in present:
            settings = as_object(read_json_file(tree, intent, context.notices))
            label = as_text(settings.get("displayName") or settings.get("name")) or label
        content = read_json_file(tree, path, context.notices)
        for phrase in objects_in(as_object(content).get("trainingPhrases", content)):
            yield number, {"text": utterance_text(phrase), "label": label}
