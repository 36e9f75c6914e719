"""Files for fine-tuning: chats, and pairs of ``prompt`` and ``completion``.

In the chats of OpenAI, Anthropic, Gemini and ShareGPT, the user gives the text, and the
assistant's last turn the label. Prompts and completions end in fixed separators.
"""

import re
from dataclasses import replace
from typing import Any

from textfst.datasets.cells import as_text, objects_in, utterance_text
from textfst.datasets.columns.names import LABEL_ROLES, meaning
from textfst.datasets.exports.steps import with_cells
from textfst.datasets.formats.interface import ReadContext
from textfst.datasets.literals import literal_or_none
from textfst.datasets.record_table import Record, Table

_CHATS = ("messages", "conversations", "conversation", "contents", "chat")
_TURN_LISTS = (*_CHATS, "prompt", "completion")
_SPEAKER_KEYS = ("role", "from", "author")
_USER, _ASSISTANT = "user", "assistant"
_SPEAKERS = {
    **dict.fromkeys(("user", "human"), _USER),
    **dict.fromkeys(("assistant", "gpt", "model", "bot", "chatbot"), _ASSISTANT),
}
_SEPARATOR = re.compile(r"(?:#{2,}|={3,}|-+>|=>|\n[\w ]{1,20}:| END|<\|\w+\|>)\s*\Z")
_LONGEST_SEPARATOR = 40


def convert(table: Table, context: ReadContext) -> Table | None:
    """Chats, as the user's words for the text and the assistant's last turn for the label."""
    if not any(speaker == _USER for speaker, _ in _turns(table.head[0])):
        return None
    answers = [_answer(_turns(record)) for record in table.head]
    others = [
        column
        for column in table.columns
        if meaning(column).role in LABEL_ROLES and column.partition(".")[0] not in _TURN_LISTS
    ]
    # A conversation with a label of its own is one text, unless it ends by giving that label.
    if others and any(answers) and not any(_is_answer(table, c, answers) for c in others):
        return None
    labels = set(answers) - {""}

    def cells(record: Record) -> Record:
        turns = _turns(record)
        text = {_USER: _question(turns, labels)}
        return text | {_ASSISTANT: _answer(turns)} if context.labelled else text

    return replace(
        with_cells(table, [_USER, _ASSISTANT] if context.labelled else [_USER], cells),
        declared_text=[_USER],
        declared_labels=[] if others else [_ASSISTANT],
        never_guessed={_ASSISTANT},
    )


def _turns(record: Record) -> list[tuple[str | None, str]]:
    return [
        (
            _SPEAKERS.get(next((as_text(turn[k]).lower() for k in _SPEAKER_KEYS if k in turn), "")),
            utterance_text(turn).strip(),
        )
        for key in _TURN_LISTS
        for turn in objects_in(_parsed(record.get(key)))
    ]


def _parsed(cell: Any) -> Any:
    """A cell's list of turns, which a CSV file holds as printed text."""
    return literal_or_none(cell) if isinstance(cell, str) and cell.startswith("[{") else cell


def _answer(turns: list[tuple[str | None, str]]) -> str:
    return turns[-1][1] if turns and turns[-1][0] == _ASSISTANT else ""


def _question(turns: list[tuple[str | None, str]], labels: set[str]) -> str:
    """What the user said since the last worked example, which ends in a label."""
    said: list[str] = []
    for speaker, text in turns[: -1 if _answer(turns) else None]:
        if speaker == _USER:
            said.append(text)
        elif speaker == _ASSISTANT and text in labels:
            said.clear()
    return "\n".join(said)


def _is_answer(table: Table, column: str, answers: list[str]) -> bool:
    labels = (as_text(table.value(record, column)).casefold() for record in table.head)
    return all(label in answer.casefold() for label, answer in zip(labels, answers, strict=True))


def convert_completions(table: Table, context: ReadContext) -> Table | None:
    """Prompts and completions, without the separator that ends each of them."""
    if set(table.columns) != {"prompt", "completion"}:
        return None
    endings = {column: _shared_ending(table, column) for column in table.columns}

    def cells(record: Record) -> Record:
        return {
            column: as_text(record.get(column)).rstrip().removesuffix(ending).strip()
            for column, ending in endings.items()
            if context.labelled or column == "prompt"
        }

    plain = with_cells(table, [], cells)
    return replace(plain, declared_text=["prompt"], declared_labels=["completion"])


def _shared_ending(table: Table, column: str) -> str:
    tails = (as_text(record.get(column))[-_LONGEST_SEPARATOR:] for record in table.head)
    endings = {found[0].rstrip() if (found := _SEPARATOR.search(tail)) else "" for tail in tails}
    return endings.pop() if len(endings) == 1 else ""
