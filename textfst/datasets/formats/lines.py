"""A document on each line: alone, after its label as in TREC, or with fastText's marks."""

import re
from collections.abc import Callable
from functools import partial

from textfst.datasets.cells import as_text
from textfst.datasets.formats.interface import ReadContext
from textfst.datasets.io.text_stream import TextStream
from textfst.datasets.record_table import Record, Table

_SAMPLE_LINES = 500
_TWO_LEVELS = re.compile(r"[A-Z]+:[a-z]+\s")
# This matches a first word that no sentence would start with, unless a table's delimiter follows.
_MARKED = re.compile(
    r"(?:[-+]?[0-9]{1,3}|[-\w./]{1,60}:\w*|\[[-\w]{1,60}\]|[a-z]+_\w+|[A-Z][A-Z_]+"
    r"|[a-z]{2,30}(?= [A-Z])) ++[^,;|\t]"
)
# The look-behind requires the mark to start a word, or to follow a comma.
_FASTTEXT_MARK = re.compile(
    r"__label__(?<![^\s,]__label__)((?:(?!,__label__)\S)+)(?:,(?=__label__))?\s*"
)


def open_table(stream: TextStream, context: ReadContext) -> Table:
    """A text on each line, with no labels."""
    return table_of_lines(stream, lambda line: {"text": line})


def table_of_lines(stream: TextStream, parse: Callable[[str], Record]) -> Table:
    """A table with the record that ``parse`` makes of each line."""
    records = (item and (item[0], parse(item[1])) for item in stream.numbered_lines())
    return Table(stream.name, list(parse("")), records, has_predefined_columns=True)


def recognise_labelled(stream: TextStream) -> bool:
    """Whether each line starts with a label such as TREC's ``LOC:city``."""
    lines = _sample(stream)
    return len(lines) > 1 and all(map(_TWO_LEVELS.match, lines)) and "\t" not in lines[0]


def may_be_labelled(stream: TextStream) -> bool:
    """Whether the lines' first words are few and unusual enough to be labels."""
    lines = _sample(stream)
    labels = {line.split()[0] for line in lines}
    return 1 < len(labels) < 0.5 * len(lines) and all(map(_MARKED.match, lines))


def open_labelled(stream: TextStream, context: ReadContext) -> Table:
    """A text on each line, with the first word as its label."""
    if context.options.format is None:
        context.notices.append(f"Took the first word of each line of {stream.name} for its label.")
    return table_of_lines(stream, _parse_labelled)


def _sample(stream: TextStream) -> list[str]:
    return [line for line in stream.head_lines(_SAMPLE_LINES) if line.strip()]


def _parse_labelled(line: str) -> Record:
    label, text, *_ = *line.split(maxsplit=1), "", ""
    return {"label": label.removesuffix(":").removeprefix("[").removesuffix("]"), "text": text}


def recognise_fasttext(stream: TextStream) -> bool:
    """Whether the first line starts with a label, or at least half of the first lines have one."""
    if stream.suffix == ".csv":
        return False
    lines = [line for line in stream.head_lines(200) if line.strip()]
    marked = sum(bool(_FASTTEXT_MARK.search(line)) for line in lines)
    return marked > 0 and (2 * marked >= len(lines) or bool(_FASTTEXT_MARK.match(lines[0])))


def open_fasttext(stream: TextStream, context: ReadContext) -> Table:
    """A text on each line, with the words that start with ``__label__`` as its labels."""
    # A file made from a CSV file keeps the comma that stood between the label and the text.
    first = [_parse_fasttext(line, commas=False) for line in stream.head_lines(200)]
    commas = all(
        record["text"].startswith(",") or as_text(record["label"]).endswith(",")
        for record in first
        if record["label"] and record["text"]
    )
    return table_of_lines(stream, partial(_parse_fasttext, commas=commas))


def _parse_fasttext(line: str, *, commas: bool) -> Record:
    pieces = _FASTTEXT_MARK.split(line)
    labels, text = pieces[1::2], "".join(pieces[::2]).strip()
    if commas and labels:
        labels, text = [label.removesuffix(",") for label in labels], text.lstrip(", ")
    labels = list(dict.fromkeys(labels))
    return {"label": labels if len(labels) > 1 else "".join(labels), "text": text}
