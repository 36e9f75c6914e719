"""Users' files that relate labels: a table of new names, and a tree of parents."""

from itertools import product
from typing import Any

from textfst.datasets.cells import as_text
from textfst.datasets.columns.names import fold_name
from textfst.datasets.formats.json_records import looks_like_json
from textfst.datasets.formats.json_scanner import json_values
from textfst.datasets.formats.yaml_records import read_documents
from textfst.datasets.io.text_stream import open_text
from textfst.datasets.wordlists import table_delimiter, table_rows
from textfst.errors import InputError
from textfst.inputs.spelling import spelling_key, tidy_label
from textfst.runtime.files import PathLike

Pairs = list[tuple[str, str]]

_OLD, _NEW = {"old", "from", "before"}, {"new", "to", "after"}
_CHILD, _PARENT = {"label", "labels", "child", "code"}, {"parent", "parents", "group"}
_RENAMES = "old,new"


def read_renames(path: PathLike) -> dict[str, str]:
    """Each old label's new name, from a table of ``old,new`` or from a JSON or YAML object."""
    found, renames = _read(path, _OLD, _NEW, _RENAMES), dict[str, str]()
    if isinstance(found, dict):
        if any(isinstance(new, list | dict) or not as_text(new) for new in found.values()):
            raise InputError(f'{path} must map each old label to one new one: {{"old": "new"}}.')
        found = [(_name(old), _name(new)) for old, new in found.items()]
    for old, new in found:
        if renames.setdefault(old, new) != new:
            raise InputError(f"{path} renames {old!r} to both {renames[old]!r} and {new!r}.")
    return renames


def read_tree(path: PathLike) -> dict[str, list[str]]:
    """Each parent's children, from a table of ``label,parent``, or from JSON or YAML."""
    found, children = _read(path, _CHILD, _PARENT, "label,parent"), dict[str, list[str]]()
    if isinstance(found, dict) and not all(isinstance(own, list | dict) for own in found.values()):
        raise InputError(
            f'{path} must map each parent to a list of labels: {{"money": ["refund"]}}.'
        )
    for child, parent in _branches(found, None) if isinstance(found, dict) else found:
        children.setdefault(parent, []).append(child)
    return children


def _branches(node: Any, parent: str | None) -> Pairs:
    if isinstance(node, list):
        return [pair for each in node for pair in _branches(each, parent)]
    below = node if isinstance(node, dict) else {} if node is None else {node: None}
    pairs = [(_name(name), parent) for name in below if parent is not None]
    return pairs + [pair for name, own in below.items() for pair in _branches(own, _name(name))]


def _read(path: PathLike, first: set[str], second: set[str], form: str) -> dict[Any, Any] | Pairs:
    with open_text(path) as stream:
        if stream.suffix == ".json" or looks_like_json(stream):
            values = json_values(stream)
        elif stream.suffix in (".yaml", ".yml") or not (delimiter := table_delimiter(stream)):
            values = read_documents(stream)
        else:
            return _pairs(stream.name, table_rows(stream, delimiter), first, second, form)
    if not (len(values) == 1 and isinstance(values[0], dict) and values[0]):
        raise InputError(f"{path} must be a table of {form}, or one JSON or YAML object.")
    return values[0]


def _pairs(
    name: str, rows: list[tuple[int, list[str]]], first: set[str], second: set[str], form: str
) -> Pairs:
    """The two labels of each row. Only in a tree may the second be empty, for no parent."""
    top = next((at for at, (_, row) in enumerate(rows) if any(row[1:])), 0)
    names = [{*fold_name(cell).split()} for cell in rows[top][1]] if rows else []
    lefts, rights = ([at for at, own in enumerate(names) if own & role] for role in (first, second))
    lefts.sort(key=lambda at: names[at] & first == {"code"})  # A column of labels comes first.
    header = next(((a, b) for a, b in product(lefts, rights) if a != b), None)
    (left, right), pairs = header or (0, 1), Pairs()
    for number, row in rows[top + 1 :] if header else rows:
        too_wide = any(map(str.strip, row[len(names) if header else 2 :]))
        if len(row) <= max(left, right) or too_wide or (row[right] and not row[left].strip()):
            raise InputError(f"{name}, line {number}: expected two cells, as in {form}.")
        if form == _RENAMES and _name(row[left]) and not _name(row[right]):
            raise InputError(
                f"{name}, line {number}: {_name(row[left])!r} has no new name. Give it one or, to "
                "keep it, delete the row. Renaming cannot remove a label."
            )
        pairs += filter(all, [(_name(row[left]), _name(row[right]))])
    if not pairs:
        raise InputError(f"{name} holds no labels. Write a row for each, as in {form}.")
    spellings: dict[str, str] = {}  # "Money" and "money" are one parent, or one new label.
    return [(label, spellings.setdefault(spelling_key(to), to)) for label, to in pairs]


def _name(value: Any) -> str:
    return tidy_label(as_text(value))
