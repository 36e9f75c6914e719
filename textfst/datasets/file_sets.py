"""Several files as one data set: those that the user gives, and those of a folder or an archive."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path, PurePosixPath
from typing import Any

from textfst.datasets.columns.lookup import ColumnIndex, ColumnRequest
from textfst.datasets.io.archives import FileTree
from textfst.datasets.io.byte_stream import suffix_of
from textfst.datasets.record_table import Table
from textfst.errors import InputError
from textfst.messages import counted, quoted
from textfst.runtime.files import file_identity

IF_UNLABELLED = "If its texts have no labels, leave it out, or give it to train as --unlabelled."
SPLIT = re.compile(
    r"(?<![a-z])(train|test|e?val|valid|validation|evaluation|dev|h[eo]ld[-_]?out)"
    r"(?:ing)?(?:set|data)?(?![a-z])"
)
_SHARD = re.compile(r"(?:\b(?:data|part|shard|chunk)[-_]?|-of-)[0-9][^/\\]*$")
_SHARD_COUNT = re.compile(r"(.*?)[0-9]+-of-([0-9]{1,9})")
ABOUT_THE_DATA = re.compile(r"dataset_(?:infos?|dict)\.json|state\.json")
_RASA_EXAMPLES = re.compile(rb"^(?:\xef\xbb\xbf)?nlu:", re.MULTILINE)


def check_paths(paths: Sequence[Any], notices: list[str]) -> None:
    """Refuse an empty list or a file given twice, and note files named for different splits."""
    if not paths:
        raise InputError("The list of files is empty. Give at least one.")
    named = [Path(path) for path in paths if isinstance(path, str | os.PathLike)]
    seen: dict[object, Path] = {}
    for path in named:
        if seen.setdefault(file_identity(path), path) is not path:
            raise InputError(f"{path} is given twice. Give each file once.")
    for folder in filter(os.path.isdir, named):
        if inside := [path for path in named if folder.resolve() in path.resolve().parents]:
            raise InputError(f"{inside[0]} is part of {folder}. Give each file once.")
    if len(splits := sorted({s for path in named for s in splits_named(path.name)})) > 1:
        notices.append(
            f"Read files named {quoted(splits)} as one. To hold one out, give it as --test instead."
        )


def fitted_request(table: Table, request: ColumnRequest, notices: list[str]) -> ColumnRequest:
    """The part of a request that one of several files can meet. Its other columns are guessed."""
    index = ColumnIndex(table)
    fitted = ColumnRequest(*([name for name in names if index.has(name)] for names in request))
    for role, asked, found in zip(request._fields, request, fitted, strict=True):
        if asked and not found:
            notices.append(f"{table.name} has no column {quoted(asked)} for --{role}.")
    # A sheet from `pick` has its answers in "label", beside the user's own column for them.
    filled = table.declared_labels == ["label"] and any(row.get("label") for row in table.head)
    return fitted._replace(label=[]) if filled and "index" in table.columns else fitted


def splits_named(path: object) -> frozenset[str]:
    """The parts of a split, such as "train", that a path names."""
    return frozenset(SPLIT.findall(str(path).lower()))


def choose_files(
    tree: FileTree, files: list[PurePosixPath], notices: list[str]
) -> list[PurePosixPath]:
    """Of a tree's data files, those that hold its documents."""
    files = [path for path in files if not ABOUT_THE_DATA.fullmatch(path.name)] or files
    files = [path for path in files if _has_rasa_examples(tree, path)] or files
    names = [str(path) for path in files]
    if len(set(map(splits_named, names))) > 1:
        raise not_one_data_set(tree.name, "belong to different parts of a split", names)
    # Each database exports references in its own way, and PubMed's end in .txt.
    if len(suffixes := set(map(suffix_of, names))) > 1 and suffixes - {".ris", ".nbib", ".txt"}:
        raise not_one_data_set(tree.name, "are of different formats", names)
    shards = Counter(found.groups() for name in names if (found := _SHARD_COUNT.match(name)))
    series = {stem for stem, _ in shards}
    if len(series) < len(shards) or any(count != int(of) for (_, of), count in shards.items()):
        raise not_one_data_set(tree.name, "are not one whole set of shards", names)
    notices.append(f"Read {counted(len(names), 'file')} of {tree.name} as one: {quoted(names, 4)}.")
    if others := sorted({str(path) for path in tree.paths}.difference(names)):
        notices.append(f"Skipped {counted(len(others), 'other file')}: {quoted(others, 4)}.")
    return files


def is_shard(name: str) -> bool:
    """Whether a file is named as a numbered piece of one data set, as ``part-0003`` is."""
    return bool(_SHARD.search(name))


def are_numbered_alike(first: str, second: str) -> bool:
    """Whether two names differ only in their numbers."""
    return re.sub("[0-9]+", "", first) == re.sub("[0-9]+", "", second)


def not_one_data_set(name: str, why: str, files: list[str]) -> InputError:
    """The error for a folder whose files do not belong together. ``why`` follows "that"."""
    return InputError(f"{name} holds data files that {why}. Give those to read: {quoted(files)}.")


def _has_rasa_examples(tree: FileTree, path: PurePosixPath) -> bool:
    """Whether a file has Rasa's examples, and not the stories or settings that lie beside them."""
    return path.suffix in (".yml", ".yaml") and bool(_RASA_EXAMPLES.search(tree.read(path)))
