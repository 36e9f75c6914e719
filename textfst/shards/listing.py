"""From the files, folders and patterns that a user gives, to a list of inputs and their outputs.

Everything that could destroy data or mix it up is refused here, before any work is done.
"""

import os
import posixpath
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from textfst.datasets.file_sets import ABOUT_THE_DATA
from textfst.datasets.io.archives import FileTree, open_path
from textfst.datasets.io.byte_stream import suffix_of
from textfst.errors import InputError, OutputError
from textfst.messages import counted, quoted
from textfst.runtime import urls
from textfst.runtime.files import file_identity

_SUFFIXES = (".jsonl", ".ndjson", ".json", ".csv", ".tsv", ".parquet")


class Shard(NamedTuple):
    """One input file. ``source`` is its full path, and ``name`` its output's path in the folder."""

    source: str
    name: str


def list_shards(data: Sequence[str], folder: str, model: str, notices: list[str]) -> list[Shard]:
    """Return the shards that ``data`` names, to be written into ``folder``.

    A file keeps its name, and one found in a folder keeps its path below that folder.
    """
    by_output: dict[object, Shard] = {}
    seen, inside = set[str](), urls.full_path(folder)
    if os.path.lexists(folder) and not Path(folder).is_dir():
        raise OutputError(f"{folder} is a file. Give --output-dir a folder.")
    for path, name in _named_files(data, inside, notices):
        source, output = urls.full_path(path), posixpath.join(inside, name)
        # A link counts both where it stands and where it leads.
        standing = urls.full_path(posixpath.dirname(path) or ".")
        if _holds(inside, source) or _holds(inside, standing):
            raise OutputError(f"{folder} holds the input {path}. Choose another output folder.")
        if source in seen:
            raise InputError(f"{path} is given twice. Give each file once.")
        seen.add(source)
        shard = Shard(posixpath.join(standing, PurePosixPath(name).name), name)
        if (first := by_output.setdefault(_identity(output), shard)) is not shard:
            raise InputError(
                f"{first.source} and {shard.source} would both be written as {name}. Give the "
                "folder above them, whose subfolders are kept, or give each its own output folder."
            )
    for path in (model, *seen):
        if shard_ := by_output.get(_identity(path)):
            raise OutputError(f"The output {shard_.name} would replace {path}, which is an input.")
    return list(by_output.values())


def _named_files(data: Sequence[str], output: str, notices: list[str]) -> Iterator[tuple[str, str]]:
    """Each input file, with the name of its output."""
    for given in data:
        if not (found := urls.matches(urls.as_local(given))):
            raise InputError(f"Cannot read {given}: there is no such file. Check the path.")
        for path in found:
            if (names := _files_below(path)) is None:
                if not urls.is_url(path) and Path(path).exists() and not Path(path).is_file():
                    raise InputError(f"{path} is a pipe or a device. Label it with -o.")
                yield path if urls.is_url(path) else Path(path).as_posix(), Path(path).name
                continue
            if _holds(urls.full_path(path), output):
                raise OutputError(
                    f"The output folder lies in the input {path}, so its files would be read "
                    "as inputs. Choose another output folder."
                )
            shards = [name for name in names if suffix_of(name) in _SUFFIXES]
            if not shards:
                raise InputError(f"{path} holds no files of JSON Lines, CSV or Parquet.")
            if others := sorted(set(names).difference(shards)):
                skipped = counted(len(others), "other file")
                notices.append(f"Skipped {skipped} in {path}: {quoted(others, 4)}.")
            yield from ((posixpath.join(path, name), name) for name in shards)


def _files_below(path: str) -> list[str] | None:
    """The paths of a folder's files within it, or None if ``path`` is no folder.

    Hidden files are left out, and those that Spark and Hugging Face keep beside their data.
    """
    if urls.is_url(path):
        with urls.file_system(path) as (system, root):
            if not system.isdir(root):
                return None
            found = [PurePosixPath(file).relative_to(root) for file in sorted(system.find(root))]
    elif Path(path).is_dir():
        with open_path(path) as tree:
            assert isinstance(tree, FileTree)
            # A link that leads nowhere is a missing shard, which must fail like any bad one.
            links = (file for file in Path(path).rglob("*") if not file.exists())
            found = [*tree.paths, *(PurePosixPath(file.relative_to(path)) for file in links)]
    else:
        return None
    visible = (file for file in found if not any(part[0] in "._" for part in file.parts))
    return [str(file) for file in visible if not ABOUT_THE_DATA.fullmatch(file.name)]


def _holds(folder: str, path: str) -> bool:
    """Whether one full path is the other or lies above it."""
    if urls.is_url(folder) or urls.is_url(path):
        return f"{path}/".startswith(f"{folder}/")
    return file_identity(folder) in map(file_identity, (Path(path), *Path(path).parents))


def _identity(path: str) -> object:
    return path if urls.is_url(path) else file_identity(path)
