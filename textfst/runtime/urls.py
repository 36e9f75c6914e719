"""Files that may be local paths or fsspec URLs, such as ``s3://bucket/key``.

Each function takes either. fsspec is imported only for a URL, so that nothing else can connect.
"""

import glob
import os
import re
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from textfst.errors import InputError, MissingExtraError, TextFSTError, first_line
from textfst.runtime.files import atomic_write

_URL = re.compile(r"[a-z][a-z0-9+]+://")
# What the various stores call a file's version or its time of change.
_VERSION_KEYS = ("ETag", "etag", "generation", "mtime", "LastModified", "last_modified", "created")


def is_url(path: object) -> bool:
    """Whether a path starts with a protocol."""
    return isinstance(path, str) and bool(_URL.match(path))


def as_local(path: str) -> str:
    """The plain path of a ``file://`` URL, to which the checks on local files can then apply."""
    if not path.startswith(("file://", "local://")):
        return path
    with file_system(path) as (_, inside):
        return inside


def full_path(path: str) -> str:
    """The same place, in a form that is equal for all its spellings and on every machine."""
    if not is_url(path):
        return Path(path).resolve().as_posix()
    with file_system(path) as (system, inside):
        return str(system.unstrip_protocol(inside)).rstrip("/")


@contextmanager
def file_system(url: str) -> Iterator[tuple[Any, str]]:
    """Give a URL's file system and its path there. A failure in the block names the URL."""
    try:
        from fsspec.core import url_to_fs
    except ImportError as error:
        raise MissingExtraError.needed_for(f"The URL {url}", "urls") from error
    if "::" in url:
        raise InputError(f"Cannot use {url}: chained URLs are not supported.")
    try:
        yield url_to_fs(url)
    except (TextFSTError, FileNotFoundError):
        raise
    except Exception as error:  # Each store's library has exceptions of its own.
        raise InputError(f"Cannot use {url}: {first_line(error)}.") from error


def open_file(path: str) -> BinaryIO:
    """Open a file to read its bytes."""
    if not is_url(path):
        return Path(path).open("rb")
    with file_system(path) as (system, inside):
        return system.open(inside, "rb")


def matches(pattern: str) -> list[str]:
    """The path itself if it exists, or else all that it matches as a pattern, in order."""
    if not is_url(pattern):
        found = [pattern] if os.path.lexists(pattern) else glob.glob(pattern, recursive=True)  # noqa: PTH207
        return sorted(found)
    with file_system(pattern) as (system, inside):
        found = [inside] if system.exists(inside) else system.glob(inside)
        return sorted(map(system.unstrip_protocol, found))


def version_of(path: str) -> list[Any]:
    """A file's size and time of change, or its store's own mark, which change with its content."""
    if not is_url(path):
        status = Path(path).stat()
        return [status.st_size, status.st_mtime_ns, status.st_ctime_ns]
    with file_system(path) as (system, inside):
        system.invalidate_cache(inside)
        about = system.info(inside)
    marks = [str(about[key]) for key in _VERSION_KEYS if about.get(key)]
    # Where a store tells nothing of a file's version, the file always counts as changed.
    return [about["size"], *(marks[:1] or [secrets.token_hex()])]


def make_folder(path: str) -> None:
    """Make a folder and those above it, unless they exist."""
    if not is_url(path):
        return Path(path).mkdir(parents=True, exist_ok=True)
    with file_system(path) as (system, inside):
        system.makedirs(inside, exist_ok=True)


def move(path: str, new: str) -> None:
    """Give a file another path on the same file system, and make the folders that it needs."""
    make_folder(new.rpartition("/")[0])
    if not is_url(path):
        return os.rename(path, new)  # noqa: PTH104 (Path's returns a value)
    with file_system(path) as (system, inside):
        system.mv(inside, new)


def remove_folder(path: str) -> None:
    """Remove a folder with its files, if it exists."""
    if not is_url(path):
        return shutil.rmtree(path, ignore_errors=True)
    with suppress(FileNotFoundError), file_system(path) as (system, inside):
        system.rm(inside, recursive=True)


@contextmanager
def write_whole(path: str, drafts: str | None = None) -> Iterator[BinaryIO]:
    """``atomic_write`` for a path or a URL. The draft lies in the folder ``drafts``, if given."""
    if not is_url(path):
        with atomic_write(path, drafts) as file:
            yield file
        return
    draft = f"{drafts or path.rpartition('/')[0]}/.{secrets.token_hex(8)}.tmp"
    with file_system(path) as (system, inside):
        try:
            with system.open(draft, "wb") as file:
                yield file
            system.mv(draft, inside)
        finally:
            with suppress(FileNotFoundError):
                system.rm_file(draft)
