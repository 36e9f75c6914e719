"""Paths that the user gave together: each is read once, with the options that fit it."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from textfst.datasets.columns.lookup import ColumnIndex
from textfst.datasets.columns.selection import ColumnRequest
from textfst.datasets.formats.file_sets import splits_named
from textfst.datasets.messages import quoted
from textfst.datasets.record_table import Table
from textfst.errors import InputError, MissingColumnError


def check_paths(paths: Sequence[Any], notices: list[str]) -> None:
    if not paths:
        raise InputError("The list of files is empty. Give at least one.")
    named = [Path(path) for path in paths if isinstance(path, str | os.PathLike)]
    seen: dict[object, Path] = {}
    for path in named:
        found = path.stat() if os.path.exists(path) else None  # noqa: PTH110 (Path's can raise)
        if seen.setdefault((found.st_dev, found.st_ino) if found else path, path) is not path:
            raise InputError(f"{path} is given twice. Give each file once.")
    for folder in filter(os.path.isdir, named):
        if inside := [path for path in named if folder.resolve() in path.resolve().parents]:
            raise InputError(f"{inside[0]} is part of {folder}. Give each file once.")
    if len(splits := sorted({s for path in named for s in splits_named(path.name)})) > 1:
        notices.append(
            f"Read files named {quoted(splits)} as one. To hold one out, give it as --test instead."
        )


def fitted_request(table: Table, request: ColumnRequest, notices: list[str]) -> ColumnRequest:
    """The columns that this file has, of those asked for. Its others are detected."""
    index = ColumnIndex(table)
    fitted = ColumnRequest(*([name for name in names if index.has(name)] for names in request))
    for role, asked, found in zip(request._fields, request, fitted, strict=True):
        if asked and not found:
            notices.append(f"{table.name} has no column {quoted(asked)} for --{role}.")
    # A sheet from `pick` has its answers in "label", beside the user's own column for them.
    filled = table.declared_labels == ["label"] and any(row.get("label") for row in table.head)
    return fitted._replace(label=[]) if filled and "index" in table.columns else fitted


def refuse_unused(request: ColumnRequest, found: set[str]) -> None:
    for role, names in request._asdict().items():
        if missing := [name for name in names if name not in found]:
            raise MissingColumnError(f"No file has a column {quoted(missing)} for --{role}.")
