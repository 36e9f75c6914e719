"""Users' lists of stopwords and of keywords."""

import re
from collections.abc import Iterable

from textfst.datasets.cells import as_text
from textfst.datasets.columns.names import LABEL_ROLES, fold_name, meaning
from textfst.datasets.formats.delimited import declared_delimiter
from textfst.datasets.formats.delimited_rows import Dialect, split_rows
from textfst.datasets.formats.json_records import looks_like_json
from textfst.datasets.formats.json_scanner import json_values
from textfst.datasets.io.text_stream import TextStream, open_text
from textfst.errors import InputError
from textfst.inputs.spelling import tidy_label
from textfst.runtime.files import PathLike

_KEYWORD_HEADERS = {"keyword", "keywords", "key words", "word", "words", "term", "terms"}
_LABEL_HEADERS = {"label", "labels", "category", "kategorie", "categorie", "categoria"}
_COMMENT = re.compile(r"#(?:\s|#|$)")
_ACCEPTED_FORMS = (
    'Write lines like "billing: invoice, refund", a two-column table, or a JSON object.'
)


def read_words(path: PathLike) -> list[str]:
    """The distinct words of a list such as stopwords: apart by lines, spaces or commas, or JSON.

    A line that starts with ``# `` is a comment, as is what follows ``|`` in Snowball's lists.
    """
    with open_text(path) as stream:
        if looks_like_json(stream):
            lines = [as_text(value) for value in json_values(stream)]
        else:
            lines = [line.partition("|")[0] for _, line in listed_lines(stream)]
    words = (word.strip('"') for line in lines for word in re.split(r"[\s,;]+", line))
    return list(dict.fromkeys(filter(None, words)))


def read_keywords(path: PathLike) -> dict[str, list[str]]:
    """Each label's keywords: from JSON, a table, or lines such as ``billing: invoice, refund``."""
    with open_text(path) as stream:
        if stream.suffix == ".json" or looks_like_json(stream):
            entries = _json_entries(stream)
        elif delimiter := table_delimiter(stream):
            entries = _table_entries(stream, delimiter)
        else:
            entries = [
                _line_entry(stream.name, number, line) for number, line in listed_lines(stream)
            ]
    keywords: dict[str, dict[str, None]] = {}
    for label, cells in entries:
        words = (word.strip() for cell in cells for word in re.split("[,;|\n\t，、]", cell))
        keywords.setdefault(tidy_label(label), {}).update(dict.fromkeys(filter(None, words)))
    if not any(keywords.values()):
        raise InputError(f"{stream.name} holds no keywords. {_ACCEPTED_FORMS}")
    return {label: list(words) for label, words in keywords.items() if words}


def listed_lines(stream: TextStream) -> list[tuple[int, str]]:
    """A list's lines with their numbers, without blank lines and comments."""
    lines = ((number, line.strip()) for number, line in filter(None, stream.numbered_lines()))
    return [(number, line) for number, line in lines if line and not _COMMENT.match(line)]


def _json_entries(stream: TextStream) -> list[tuple[str, Iterable[str]]]:
    entries: list[tuple[str, Iterable[str]]] = []
    for value in json_values(stream):
        if not isinstance(value, dict) or any(isinstance(part, dict) for part in value.values()):
            raise InputError(f'{stream.name} must be an object like {{"billing": ["invoice"]}}.')
        for label, words in value.items():
            entries.append((label, map(as_text, words if isinstance(words, list) else [words])))
    return entries


def table_delimiter(stream: TextStream) -> str | None:
    """The delimiter that follows the first label, or None if a colon does."""
    lines = (line for line in stream.head_lines(1000) if line.strip() and not _COMMENT.match(line))
    first = re.sub(r'^"[^"]*"', "", next(lines, ""))
    mark = re.search("[\t,;]", first)
    is_table = stream.suffix in (".csv", ".tsv") or not re.search(r":\s|^[^,;\t]*:[^\t]*$", first)
    return declared_delimiter(stream) or (mark[0] if mark and is_table else None)


def table_rows(stream: TextStream, delimiter: str) -> list[tuple[int, list[str]]]:
    """A small table's rows with their line numbers, without blank lines and comments."""
    return [
        (number, row)
        for number, row in filter(None, split_rows(stream, Dialect(delimiter, 2)))
        if "".join(row).strip() and not _COMMENT.match(row[0])
    ][bool(declared_delimiter(stream)) :]


def _table_entries(stream: TextStream, delimiter: str) -> list[tuple[str, Iterable[str]]]:
    rows = table_rows(stream, delimiter)
    for number, row in rows:
        if len(row) < 2 or not row[0].strip():
            raise InputError(
                f"{stream.name}, line {number}: expected a label and words. {_ACCEPTED_FORMS}"
            )
    first, second = rows[0][1][:2] if rows else ("", "")
    if fold_name(first) in _KEYWORD_HEADERS and meaning(second).role in LABEL_ROLES:
        return [(row[1], row[:1]) for _, row in rows[1:]]
    has_header = fold_name(second) in _KEYWORD_HEADERS or fold_name(first) in _LABEL_HEADERS
    return [(row[0], row[1:]) for _, row in rows[has_header:]]


def _line_entry(name: str, number: int, line: str) -> tuple[str, Iterable[str]]:
    """A label may hold a colon itself, as long as no space follows that one."""
    label, colon, words = line.partition(": " if ": " in line else ":")
    if not colon or not label.strip():
        raise InputError(
            f"{name}, line {number}: expected a label, a colon and words. {_ACCEPTED_FORMS}"
        )
    return label, [words]
