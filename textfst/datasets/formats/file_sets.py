"""Which files of a folder or an archive are one data set: shards, or a file for each annotator."""

import re
from collections import Counter
from pathlib import PurePosixPath

from textfst.datasets.io.archives import FileTree
from textfst.datasets.io.byte_stream import suffix_of
from textfst.datasets.messages import counted, quoted
from textfst.errors import InputError

_SPLIT = re.compile(r"(?<![a-z])(train|test|val|valid|validation|dev)(?:ing|set)?(?![a-z])")
_SHARD = re.compile(r"(?:\b(?:data|part|shard|chunk)[-_]?|-of-)[0-9][^/\\]*$")
_SHARD_COUNT = re.compile(r"(.*?)[0-9]+-of-([0-9]{1,9})")
_ABOUT_THE_DATA = re.compile(r"dataset_(?:infos?|dict)\.json|state\.json")
_RASA_EXAMPLES = re.compile(rb"^(?:\xef\xbb\xbf)?nlu:", re.MULTILINE)


def splits_named(path: object) -> frozenset[str]:
    """The parts of a split, such as "train", that a path names."""
    return frozenset(_SPLIT.findall(str(path).lower()))


def choose_files(
    tree: FileTree, files: list[PurePosixPath], notices: list[str]
) -> list[PurePosixPath]:
    """Of a tree's data files, those that hold its documents."""
    files = [path for path in files if not _ABOUT_THE_DATA.fullmatch(path.name)] or files
    files = [path for path in files if _has_rasa_examples(tree, path)] or files
    names = [str(path) for path in files]
    if len(set(map(splits_named, names))) > 1:
        raise not_one_data_set(tree.name, "belong to different parts of a split", names)
    if len(set(map(suffix_of, names))) > 1:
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
    return bool(_SHARD.search(name))


def are_numbered_alike(first: str, second: str) -> bool:
    return re.sub("[0-9]+", "", first) == re.sub("[0-9]+", "", second)


def not_one_data_set(name: str, why: str, files: list[str]) -> InputError:
    return InputError(
        f"{name} holds data files that {why}. Give the ones to read: {quoted(files)}."
    )


def _has_rasa_examples(tree: FileTree, path: PurePosixPath) -> bool:
    """A Rasa project keeps its stories, rules and settings in YAML too."""
    return path.suffix in (".yml", ".yaml") and bool(_RASA_EXAMPLES.search(tree.read(path)))
