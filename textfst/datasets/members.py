"""The files inside a folder, a tar archive or a zip archive, behind one interface."""

import io
import os
import shutil
import tarfile
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, NamedTuple

from textfst.datasets.limits import MAX_DOCUMENT_CHARACTERS, check_expansion, too_long
from textfst.datasets.source import Source, reading
from textfst.errors import InputError

_SYSTEM_FILES = {"__macosx", "thumbs.db", "desktop.ini"}


class Member(NamedTuple):
    path: PurePosixPath
    content: bytes


def is_tar(source: Source) -> bool:
    return source.peek(263)[257:] in (b"ustar\0", b"ustar ")


def is_zip(source: Source) -> bool:
    return source.peek(4) in (b"PK\x03\x04", b"PK\x05\x06")


def is_hidden(path: PurePosixPath) -> bool:
    return any(part.startswith(".") or part.lower() in _SYSTEM_FILES for part in path.parts)


def folder_paths(folder: Path) -> list[PurePosixPath]:
    """The visible files below a folder, in order of name. A linked folder is entered once."""

    def fail(error: OSError) -> None:
        with reading(error.filename):
            raise error

    paths, entered = [], {folder.resolve()}
    for parent, folders, files in os.walk(folder, onerror=fail, followlinks=True):
        for name in sorted(folders):
            target = Path(parent, name).resolve()
            if target in entered or is_hidden(PurePosixPath(name)):
                folders.remove(name)
            entered.add(target)
        inside = PurePosixPath(Path(parent).relative_to(folder).as_posix())
        paths += [inside / name for name in files if Path(parent, name).is_file()]
    return sorted(path for path in paths if not is_hidden(path))


def folder_members(folder: Path, paths: list[PurePosixPath]) -> Iterator[Member]:
    for path in paths:
        with reading(str(folder / path)), (folder / path).open("rb") as file:
            content = _read_whole(file, str(folder / path))
        yield Member(path, content)


def tar_members(source: Source) -> Iterator[Member]:
    """Nothing is extracted, so the names and links in an archive can do no harm."""
    with reading(source.name), tarfile.open(fileobj=source, mode="r|") as archive:  # type: ignore[call-overload]
        for entry in archive:
            path = PurePosixPath(entry.name)
            if entry.isfile() and not entry.issparse() and not is_hidden(path):
                yield Member(
                    path, _read_whole(archive.extractfile(entry), f"{source.name}: {path}")
                )
        # tarfile takes a missing or broken header for the end; a true end is a block of zeros.
        rest = b"".join(iter(lambda: archive.fileobj.read(tarfile.RECORDSIZE)[:1], b""))
        if rest.strip(b"\0") or archive.fileobj.tell() < archive.offset + tarfile.BLOCKSIZE:
            raise tarfile.ReadError("the archive has no proper end")


@contextmanager
def seekable(source: Source) -> Iterator[IO[bytes]]:
    """The source as a real file, for formats whose index stands at their end."""
    with source.path.open("rb") if source.path else tempfile.TemporaryFile() as file:
        if not source.path:
            with reading(source.name):
                shutil.copyfileobj(source, file)
                file.seek(0)
        yield file


@contextmanager
def reading_zip(name: str) -> Iterator[None]:
    """As ``reading``, with the further ways in which zipfile reports damage or a password."""
    with reading(name):
        try:
            yield
        except InputError:
            raise
        except (RuntimeError, ValueError, OverflowError) as error:
            raise InputError(f"Cannot unpack {name} ({error}). Unpack it first.") from error


def open_zip(file: IO[bytes], name: str) -> zipfile.ZipFile:
    with reading_zip(name):
        archive = zipfile.ZipFile(file)
    check_expansion(name, file.seek(0, io.SEEK_END), unpacked_size(archive))
    return archive


def unpacked_size(archive: zipfile.ZipFile) -> int:
    return sum(entry.file_size for entry in archive.infolist())


def zip_names(archive: zipfile.ZipFile) -> list[str]:
    names = (name for name in archive.namelist() if not name.endswith("/"))
    return sorted((name for name in names if not is_hidden(PurePosixPath(name))), key=PurePosixPath)


def zip_members(archive: zipfile.ZipFile, name: str) -> Iterator[Member]:
    for inside in zip_names(archive):
        with reading_zip(name), archive.open(inside) as file:
            content = _read_whole(file, f"{name}: {inside}")
        yield Member(PurePosixPath(inside), content)


def _read_whole(file: IO[bytes], place: str) -> bytes:
    content = file.read(MAX_DOCUMENT_CHARACTERS + 1)
    if len(content) > MAX_DOCUMENT_CHARACTERS:
        raise too_long(place)
    return content
