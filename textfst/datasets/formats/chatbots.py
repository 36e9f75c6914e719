"""Chatbots' training data in formats of their own: Dialogflow agents and Rasa 1's Markdown."""

import re
from pathlib import PurePosixPath

from textfst.datasets.cells import as_object, as_text, objects_in, utterance_text
from textfst.datasets.formats.interface import ReadContext
from textfst.datasets.formats.json_scanner import read_json_file
from textfst.datasets.io.archives import FileTree
from textfst.datasets.io.text_stream import TextStream
from textfst.datasets.record_table import NumberedRows, Record, Table, table_from_records

_PHRASES = re.compile(
    r"((?:.*/)?)(?:([^/]+)_usersays_[-\w]+\.json|([^/]+)/trainingPhrases/[-\w]+\.json)"
)

_HEADING = re.compile(r"##\s*+(\w++):(.*)")
_COMMENT = re.compile(r"<!--(?:(?!-->|<!--).)*+-->")
_RASA_START = re.compile(r"(?:\s*+<!--[^\n]*+)*+\s*+## *+(?:intent|synonym|regex|lookup):")


def recognise_dialogflow(tree: FileTree) -> bool:
    """Whether a tree is an exported Dialogflow agent, of the ES or the CX edition."""
    return any(path.suffix == ".json" and _PHRASES.fullmatch(str(path)) for path in tree.paths)


def open_dialogflow(tree: FileTree, context: ReadContext) -> Table:
    """The training phrases of an agent, which has a file of them for each intent."""
    records = _dialogflow_records(tree, context)
    return Table(tree.name, ["text", "label"], records, unit="file", has_predefined_columns=True)


def _dialogflow_records(tree: FileTree, context: ReadContext) -> NumberedRows[Record]:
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


def recognise_rasa(stream: TextStream) -> bool:
    """Whether the text starts with one of Rasa's headings, such as ``## intent:greet``."""
    return bool(_RASA_START.match(stream.head))


def open_rasa(stream: TextStream, context: ReadContext) -> Table:
    """The examples below each heading, in the layout of Rasa's YAML."""
    table = table_from_records(stream.name, _rasa_blocks(stream), "line")
    table.metadata["key"] = "nlu"
    return table


def _rasa_blocks(stream: TextStream) -> NumberedRows[Record]:
    """Each example as a block of Rasa's YAML."""
    block: Record = {}
    in_comment = False
    for number, whole in filter(None, stream.numbered_lines()):
        line, opened, _ = _COMMENT.sub("", "<!--" * in_comment + whole).strip().partition("<!--")
        in_comment = bool(opened)
        if heading := _HEADING.match(line):
            block = {heading[1].lower(): heading[2].strip()}
        elif line.startswith(("-", "*", "+")):
            yield number, {**block, "examples": [line[1:]]}
