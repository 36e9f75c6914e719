"""Hugging Face datasets: the schema's metadata names each ``ClassLabel``, and -1 is no label."""

import json
from dataclasses import replace
from typing import Any

from textfst.datasets.cells import Unlabelled
from textfst.datasets.exports.interface import as_object, with_cells
from textfst.datasets.formats.interface import ReadContext
from textfst.datasets.record_table import Record, Table

_NO_LABEL = Unlabelled("marked -1, which stands for no label")


def convert(table: Table, context: ReadContext) -> Table | None:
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
    return replace(with_class_names(table, classes, context), declared_labels=declared)


def with_class_names(table: Table, classes: dict[str, list[str]], context: ReadContext) -> Table:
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
    """Of the ``ClassLabel`` at a path, which may run through lists."""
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
