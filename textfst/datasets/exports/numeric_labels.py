"""Labels written as numbers: class numbers whose names the file gives, or a score for each."""

import json
from dataclasses import replace
from typing import Any

from textfst.datasets.cells import Unlabelled, as_object, as_text
from textfst.datasets.columns.label_structures import MIN_SCORE, SCORE_KEYS, are_scores
from textfst.datasets.columns.names import LABEL_ROLES, Role, fold_name, meaning
from textfst.datasets.exports.steps import with_cells, with_objects_whole
from textfst.datasets.formats.interface import ReadContext
from textfst.datasets.record_table import Record, Table
from textfst.messages import quoted

_NO_LABEL = Unlabelled("marked -1, which stands for no label")
_KEYS = ("label names", "class names", "target names", "id 2label", "labels", "classes")

_SCORES = ("scores", "probabilities", "probs")


def convert_hugging_face(table: Table, context: ReadContext) -> Table | None:
    """A Hugging Face dataset, with the names from its schema in place of class numbers."""
    try:
        info = as_object(json.loads(table.metadata.get("huggingface", "")))
    except (ValueError, RecursionError):
        return None
    features = as_object(as_object(info.get("info")).get("features"))
    classes = {
        c: names for c, path in table.paths.items() if (names := _class_names(features, path))
    }
    if not classes:
        return None
    declared = list(classes) if len(classes) == 1 and "label" not in table.columns else []
    return replace(_with_names(table, classes, context), declared_labels=declared)


def _with_names(table: Table, classes: dict[str, list[str]], context: ReadContext) -> Table:
    """The table with names for the numbers in these columns."""
    known = set(context.known_labels)
    for column, names in classes.items():
        if known and known.isdisjoint(names) and all(map(str.isdigit, known)):
            classes[column] = []  # The model was trained on the numbers.
    vectors = {column for column, names in classes.items() if _holds_vectors(table, column, names)}

    def cells(record: Record) -> Record:
        named = {}
        for column, names in classes.items():
            cell = table.value(record, column)
            if column in vectors and isinstance(cell, list):
                cell = [position for position, flag in enumerate(cell) if flag]
            named[column] = _named(cell, names)
        return named

    return replace(with_cells(table, [], cells), parsed_columns=set(classes))


def _holds_vectors(table: Table, column: str, names: list[str]) -> bool:
    """Whether each cell has a 0 or a 1 for every name. With two names, it could list numbers."""
    cells = [table.value(record, column) for record in table.head]
    return len(names) > 2 and all(
        isinstance(cell, list) and len(cell) == len(names) and all(flag in (0, 1) for flag in cell)
        for cell in cells
    )


def _class_names(feature: Any, path: tuple[str, ...]) -> list[str]:
    """The names of the ``ClassLabel`` feature at a path, which may run through lists."""
    for key in path:
        feature = feature.get(key)
        if isinstance(feature, list) and len(feature) == 1:
            feature = feature[0]
        feature = as_object(as_object(feature).get("feature", feature))
    names = feature.get("names")
    is_class = feature.get("_type") == "ClassLabel" and isinstance(names, list)
    return list(map(str, names or ())) if is_class else []


def _named(cell: Any, names: list[str]) -> Any:
    if isinstance(cell, list):
        return _NO_LABEL if cell == [-1] else [_named(item, names) for item in cell]
    if cell == -1:
        return _NO_LABEL
    return names[cell] if isinstance(cell, int) and 0 <= cell < len(names) else cell


def convert_listed(table: Table, context: ReadContext) -> Table | None:
    """JSON records, with the names that are listed beside them in place of class numbers."""
    beside = as_object(table.metadata.get("outer"))
    found = (_listed_names(value) for key, value in beside.items() if fold_name(key[:20]) in _KEYS)
    names = next(filter(None, found), None)
    columns = [
        column
        for column in table.columns
        if names
        and meaning(column).role is Role.LABEL
        and all(_is_numbered(record.get(column), len(names)) for record in table.head)
    ]
    if not names or len(columns) != 1:
        return None
    return replace(_with_names(table, {columns[0]: names}, context), declared_labels=columns)


def _listed_names(value: Any) -> list[str]:
    if isinstance(value, dict):
        value = [value.get(str(number)) for number in range(len(value))]
    is_names = isinstance(value, list) and all(isinstance(name, str) for name in value)
    return list(map(as_text, value)) if is_names else []


def _is_numbered(cell: Any, count: int) -> bool:
    numbers = cell if isinstance(cell, list) else [cell]
    return all(type(number) is int and -1 <= number < count for number in numbers)


def convert_scores(table: Table, context: ReadContext) -> Table | None:
    """Records with a score for each label, as spaCy's ``cats``, or a list of scored labels."""
    children: dict[tuple[str, ...], list[str]] = {}
    for column, path in table.paths.items():
        if len(path) > 1 and (meaning(path[-2]).role in LABEL_ROLES or path[-2] in _SCORES):
            children.setdefault(path[:-1], []).append(column)
    parents = [parent for parent, columns in children.items() if _are_scored(table, columns)]
    if not parents:
        return None
    plain = with_objects_whole(table, parents)
    # Where no column is named for labels, the scores are all that the file has.
    if not any(meaning(column).role in LABEL_ROLES for column in plain.columns):
        plain.declared_labels = [".".join(parent) for parent in parents]
    context.notices.append(
        f"In {quoted(['.'.join(parent) for parent in parents])}, a label counts if its score is "
        f"at least {MIN_SCORE}, or the best of scores that sum to 1."
    )
    return plain


def _are_scored(table: Table, columns: list[str]) -> bool:
    """Whether the columns hold scores. Those of only 0 and 1 are read as indicators instead."""
    for column in columns:
        if table.paths[column][-1].lower() in SCORE_KEYS:
            cells = (table.value(record, column) for record in table.head)
            lists = [cell for cell in cells if isinstance(cell, list) and len(cell) > 1]
            return all(map(are_scores, lists)) and any(
                (score or 0) < MIN_SCORE for scores in lists for score in scores
            )
    values = [table.value(record, column) for record in table.head[:100] for column in columns]
    return len(columns) > 1 and are_scores(values) and any(v not in (None, 0, 1) for v in values)
