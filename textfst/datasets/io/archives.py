"""The files inside a folder, a tar archive or a zip archive, behind one interface.

Nothing is extracted, so the names and links in an archive can do no harm.
"""

import io
import os
import posixpath
import struct
import tarfile
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any

from textfst.datasets.io.byte_stream import (
    CHUNK_BYTES,
    ByteStream,
    DamagedFileError,
    open_bytes,
    seekable,
    translate_read_errors,
)
from textfst.datasets.io.encodings import LATIN_CODE_PAGES, guess_encoding
from textfst.datasets.limits import check_expansion
from textfst.errors import InputError
from textfst.inputs.limits import MAX_DOCUMENT_CHARACTERS
from textfst.messages import quoted
from textfst.runtime.files import PathLike

_SYSTEM_FILES = {"__macosx", "thumbs.db", "desktop.ini"}
MAILDIR_FOLDERS = ("cur", "new")
_UTF8_FLAG = 0x800
# A longer chain of links is taken for a loop.
_MAX_LINKS = 8


class FileTree:
    """The visible files of a folder or an archive, in order of name.

    ``entries`` pairs each name with what ``opener`` takes to open it. ``archive`` is the open
    archive, and None for a folder. ``unpacked_bytes`` is the size of all that an archive holds.
    """

    def __init__(
        self,
        name: str,
        entries: Iterable[tuple[str, Any]],
        opener: Callable[[Any], Any],
        archive: IO[bytes] | None = None,
        unpacked_bytes: int = 0,
    ) -> None:
        self.name = name
        self.archive = archive
        self.unpacked_bytes = unpacked_bytes
        self._opener = opener
        self._entries = {PurePosixPath(inside): entry for inside, entry in entries}
        self.paths = sorted(path for path in self._entries if not _is_hidden_path(path))

    def place(self, path: PurePosixPath) -> str:
        """One of the files, as messages call it."""
        return f"{self.name}: {path}" if self.archive else str(Path(self.name, path))

    def open(self, path: PurePosixPath) -> IO[bytes]:
        """Open one of the files, to read its bytes."""
        with _translate_archive_errors(self.place(path)):
            return self._opener(self._entries[path])

    def read(self, path: PurePosixPath) -> bytes:
        """The bytes of one of the files, which may be no longer than a document."""
        with _translate_archive_errors(self.place(path)), self.open(path) as file:
            return ByteStream(file, self.place(path)).read_all(MAX_DOCUMENT_CHARACTERS)


@contextmanager
def open_path(path: PathLike) -> Iterator[FileTree | ByteStream]:
    """Open a folder or an archive as a tree of files, and anything else as a stream of bytes."""
    if os.path.isdir(path) and str(path) not in ("", "-"):  # noqa: PTH112 (Path's can raise)
        yield FileTree(str(path), _walk(Path(path)), lambda file: file.open("rb"))
        return
    with open_bytes(path) as source, open_archive(source) as origin:
        yield origin


@contextmanager
def open_archive(source: ByteStream) -> Iterator[FileTree | ByteStream]:
    """The files of a tar or zip archive, or else the source itself."""
    magic = source.peek(263)
    if magic[257:] in (b"ustar\0", b"ustar "):
        with seekable(source) as file:
            yield _tar_tree(file, source.name)
    elif magic.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        with seekable(source) as file:
            yield _zip_tree(file, source.name)
    else:
        yield source


def _is_hidden(name: str) -> bool:
    return (name.startswith(".") and name != "..") or name.lower() in _SYSTEM_FILES


def _is_hidden_path(path: PurePosixPath) -> bool:
    """Whether a path is hidden. A Maildir's folders, as in ``.billing/cur/message``, are not."""
    parts = path.parts
    if len(parts) > 2 and parts[-2] in MAILDIR_FOLDERS:
        parts = (*parts[:-3], parts[-1])
    return any(map(_is_hidden, parts))


def _walk(root: Path) -> list[tuple[str, Path]]:
    """Every file below a folder. Links are followed, unless they lead back to a folder above."""
    found, pending = [], [(root, frozenset([root.resolve()]))]
    while pending:
        folder, above = pending.pop()
        with translate_read_errors(str(folder)):
            for path in folder.iterdir():
                if path.is_file():
                    found.append((path.relative_to(root).as_posix(), path))
                elif _is_visible_folder(path) and path.resolve() not in above:
                    pending.append((path, above | {path.resolve()}))
    return found


def _is_visible_folder(path: Path) -> bool:
    if _is_hidden(path.name):
        return any(os.path.isdir(path / name) for name in MAILDIR_FOLDERS)  # noqa: PTH112
    return path.is_dir()


def _tar_tree(file: IO[bytes], name: str) -> FileTree:
    with _translate_archive_errors(name):
        archive = tarfile.open(fileobj=file, mode="r:")  # noqa: SIM115 (it owns nothing)
        entries: dict[str, tarfile.TarInfo] = {}
        last = -1
        for entry in archive:
            if entry.offset <= last or entry.size < 0:
                raise tarfile.ReadError("a header is invalid")
            last = entry.offset
            if entry.isfile() or entry.islnk() or entry.issym():
                entries[posixpath.normpath(entry.name)] = entry
        # tarfile takes a missing or broken header for the end. A true end is a block of zeros.
        file.seek(archive.offset)
        if file.read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):
            raise tarfile.ReadError("the archive has no proper end")
    files = {
        inside: _linked_file(entry, entries, name)
        for inside, entry in entries.items()
        if not _is_hidden_path(PurePosixPath(inside))
    }
    unpacked = sum(entry.size for entry in files.values())
    check_expansion(name, file.seek(0, io.SEEK_END), unpacked)
    return FileTree(name, files.items(), archive.extractfile, file, unpacked)


def _linked_file(
    entry: tarfile.TarInfo, entries: dict[str, tarfile.TarInfo], name: str
) -> tarfile.TarInfo:
    """The file that an entry is or links to. tarfile would search all entries for each link."""
    target: tarfile.TarInfo | None = entry
    for _ in range(_MAX_LINKS):
        if target is None:
            break
        if target.isfile():
            return target
        folder = posixpath.dirname(target.name) if target.issym() else ""
        target = entries.get(posixpath.normpath(posixpath.join(folder, target.linkname)))
    raise InputError(
        f"{name}: {quoted([entry.name])} is a link to no file in the archive. Unpack it first."
    )


def _zip_tree(file: IO[bytes], name: str) -> FileTree:
    with _translate_archive_errors(name):
        archive = zipfile.ZipFile(file)
    entries = [entry for entry in archive.infolist() if not entry.filename.endswith("/")]
    unpacked = sum(entry.file_size for entry in entries)
    check_expansion(name, file.seek(0, io.SEEK_END), unpacked)
    if any(entry.flag_bits & 1 for entry in entries):
        raise InputError(f"{name} is protected by a password. Unpack it first.")
    return FileTree(name, _with_zip_names(entries), archive.open, file, unpacked)


def _with_zip_names(entries: list[zipfile.ZipInfo]) -> Iterator[tuple[str, zipfile.ZipInfo]]:
    """Each entry with its name, decoded in the likeliest encoding.

    zipfile takes a name without the UTF-8 flag for code page 437, which few writers mean.
    """
    unflagged = {
        entry.filename: entry.filename.encode("cp437", "replace")
        for entry in entries
        if not entry.flag_bits & _UTF8_FLAG and not entry.filename.isascii()
    }
    encoding = guess_encoding(b"\n".join(unflagged.values())[:CHUNK_BYTES] + b"\n")
    for entry in entries:
        inside = entry.filename
        # Windows writes Western names in a DOS code page, for which 437 is the better guess.
        if inside in unflagged and encoding not in LATIN_CODE_PAGES:
            inside = unflagged[inside].decode(encoding, "replace")
        if not inside.endswith("\\"):
            yield inside.replace("\\", "/"), entry


@contextmanager
def _translate_archive_errors(place: str) -> Iterator[None]:
    """Like ``translate_read_errors``, but tarfile and zipfile also raise built-in errors."""
    with translate_read_errors(place):
        try:
            yield
        except InputError:
            raise
        except (RuntimeError, ValueError, OverflowError, MemoryError, struct.error) as error:
            raise DamagedFileError(place, str(error)) from error
