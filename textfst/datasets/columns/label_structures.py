"""The labels in a cell that has structure: a list, an object, scores, or a 0/1 vector."""

import json
import re
from collections.abc import Collection, Sequence
from typing import Any

from textfst.datasets.cells import as_text
from textfst.datasets.literals import literal_or_none

Labels = str | tuple[str, ...]
"""A cell's one label, or its list of them. A list makes the data multi-label."""

# The keys under which an object names its labels, in lower case and likeliest first.
NAME_KEYS = (
    *("choices", "labels", "label", "cats", "categories", "category", "classes", "class", "tags"),
    *("tag", "intent", "displayname", "display_name", "name", "value", "title", "rating"),
)
SCORE_KEYS = ("score", "scores", "confidence", "probability", "prob")
MIN_SCORE = 0.5

_TAG = re.compile(r"<([^<>]++)>|\[([^\[\]]++)\]")
TAGS = re.compile(r"(?:<[^<>]++>[\s,]*+)++|(?:\[[^\[\]'\"]++\]\s*+)++")
_LITERAL = re.compile(
    r"(?:[\[{]|(?:c|list|array|tensor|(?:frozen)?set|character)?\().*[\])}]", re.S
)
_QUOTED = re.compile(r"""b?'[^']++'|"[^"]++\"""")
_NUMBERS = re.compile(r"[-+0-9.e]++(?:\s++[-+0-9.e]++)++")
_BITS = re.compile(r"[01](?:[ ,;|] ?[01]){2,}+")
_CONTAINERS = frozenset({list, dict})
_TRUTH = {"true": "1", "false": "0"}


def labels_of(value: list[Any] | dict[str, Any]) -> Labels:
    """The labels in a list or an object.

    A plain list stays a list, even of one label. Deeper structure around one label gives just that
    label, so that it does not make the data multi-label.
    """
    if isinstance(value, list) and _CONTAINERS.isdisjoint(map(type, value)):
        return tuple(map(as_text, value))
    return one_or_several(_names(value))


def one_or_several(names: Sequence[str]) -> Labels:
    """Several names as a tuple, one name as itself, and none as the empty text."""
    return tuple(names) if len(names) > 1 else "".join(names)


def tags_in(cell: str) -> list[str]:
    """The names in a cell of tags, such as ``<a><b>`` or ``[a][b]``."""
    return [angled or square for angled, square in _TAG.findall(cell)]


def parse_cells(cells: list[str], known: Collection[str]) -> dict[str, Labels]:
    """The labels of each cell that is a printed list or object, such as ``['a', 'b']``.

    The cells are judged together, so that a label such as ``[red]`` keeps its brackets.
    """
    new = [cell for cell in cells if cell not in known]
    if all(map(TAGS.fullmatch, cells)) and any(len(tags_in(c)) > 1 or "://" in c for c in new):
        return {cell: tuple(tags_in(cell)) for cell in new}
    if all(map(_QUOTED.fullmatch, cells)):
        return {cell: cell.removeprefix("b")[1:-1] for cell in new}
    if all(map(_BITS.fullmatch, cells)):
        return {cell: tuple(re.findall("[01]", cell)) for cell in new}
    bare = all(cell[0] + cell[-1] in ("[]", "{}") for cell in cells) and any(
        "," in cell or len(cell) == 2 or _NUMBERS.fullmatch(cell[1:-1].strip()) for cell in cells
    )
    parsed = {cell: found for cell in new if (found := _parse_cell(cell, bare)) is not None}
    convincing = any(isinstance(found, str) or len(found) > 1 for found in parsed.values())
    empty: dict[str, Labels] = {cell: "" for cell, found in parsed.items() if not any(found)}
    return parsed if convincing or 2 * len(parsed) >= len(cells) else empty


def parse_vectors(cells: Collection[Labels]) -> dict[Labels, Labels]:
    """Where every cell has a flag or a score for each label, the positions that are set."""
    vectors = [cell for cell in cells if cell]
    lengths = {len(cell) if isinstance(cell, tuple) else 0 for cell in vectors}
    if len(lengths) != 1 or min(lengths) < 2:
        return {}
    positions: dict[Labels, Labels] = {}
    for cell in vectors:
        try:
            scores = {str(at): float(_TRUTH.get(x.lower(), x)) for at, x in enumerate(cell)}
        except ValueError:
            return {}
        if not are_scores(scores.values()):
            return {}
        positions[cell] = one_or_several(_best(scores))
    return positions


def are_scores(values: Collection[Any]) -> bool:
    """Whether each value is missing or a number from 0 to 1."""
    return all(v is None or (isinstance(v, int | float) and 0 <= v <= 1) for v in values)


def _parse_cell(cell: str, bare: bool) -> Labels | None:
    """One cell's labels, or None. With ``bare``, items may lack quotes, as in ``[a, b]``."""
    if not _LITERAL.fullmatch(cell):
        return None
    inside = cell[1:-1].strip()
    if cell[0] in "[{(" and inside and not re.search(r"""['"\[(]|:\s""", inside):
        items = inside.split() if _NUMBERS.fullmatch(inside) else inside.split(",")
        numbers = len(items) > 1 and all(re.fullmatch(r"\s*[0-9.]*", item) for item in items)
        return tuple(filter(None, map(str.strip, items))) if bare or numbers else None
    if (value := literal_or_none(cell)) is None:
        if not bare or re.search(r"""["']\s*:|^['{\[]""", inside):
            return None
        return tuple(part.strip().strip('"') for part in inside.split(","))
    return labels_of(value) if isinstance(value, list | dict) and value else ()


def _names(value: Any) -> list[str]:
    if isinstance(value, dict):
        return _names_in_object(value)
    if not isinstance(value, list):
        return [name] if (name := as_text(value)) else []
    if len(value) == 3 and list(map(type, value)) == [int, int, str]:
        return _unread(value)  # A span of the text, as for named entities.
    scored = list(map(_name_and_score, value))
    if len(scored) > 1 and all(scored):
        return _best(dict(filter(None, scored)))
    parts = (pair[:1] if pair else _names(item) for item, pair in zip(value, scored, strict=True))
    return list(dict.fromkeys(name for part in parts for name in part))


def _names_in_object(value: dict[str, Any]) -> list[str]:
    folded = {key.lower(): item for key, item in value.items()}
    if isinstance(paths := folded.get("taxonomy"), list):
        return [" > ".join(_names(path)) for path in paths]
    key = next((key for key in NAME_KEYS if key in folded), None)
    if are_scores(value.values()) and not (key and len(value) == 1):
        return _best(value)
    if key is None or {"start", "end"} <= folded.keys():
        return _names(*value.values()) if len(value) == 1 else _unread(value)
    names, scores = folded[key], folded.get("scores")
    if isinstance(names, list) and isinstance(scores, list) and are_scores(scores):
        return _best(dict(zip(map(as_text, names), scores, strict=False)))
    return _names(names)


def _name_and_score(item: Any) -> tuple[str, Any] | None:
    """The name and score in ``["a", 0.9]`` or ``{"label": "a", "score": 0.9}``, or None."""
    if isinstance(item, dict):
        folded = {key.lower(): part for key, part in item.items()}
        item = [
            next((folded[k] for k in keys if k in folded), "") for keys in (NAME_KEYS, SCORE_KEYS)
        ]
    if isinstance(item, list) and len(item) == 2 and isinstance(item[0], str) and item[0]:
        return (item[0], item[1]) if item[1] is not None and are_scores(item[1:]) else None
    return None


def _best(scores: dict[str, Any]) -> list[str]:
    """The labels that score enough or, of probabilities that sum to one, the likeliest."""
    given = {name: score for name, score in scores.items() if score}
    names = [name for name, score in given.items() if score >= MIN_SCORE]
    if not names and abs(sum(given.values()) - 1) < 0.02:
        return [max(given, key=given.__getitem__)]
    return names


def _unread(value: Any) -> list[str]:
    """A structure of no known kind as JSON, whose brackets will make the checks refuse it."""
    return [json.dumps(value, ensure_ascii=False)]
