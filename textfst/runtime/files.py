"""Writing files so that a failed or killed run loses nothing."""

import errno
import os
import secrets
import shutil
import signal
import stat
import sys
import tempfile
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from textfst.errors import OutputError, TextFSTError

PathLike = str | os.PathLike[str]

_MAX_LINKS = 40  # Linux follows no more symbolic links than this.
_LOCKS_OPEN_FILES = sys.platform == "win32"  # There a file that is open cannot be replaced.
_IGNORES_CASE = sys.platform in ("win32", "darwin")  # As their usual file systems do.
_ANY_WRITE_BIT = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH
# These signals end Python at once, without running ``finally`` blocks. Windows has only the first.
_FATAL = [getattr(signal, n) for n in ("SIGTERM", "SIGHUP", "SIGQUIT") if hasattr(signal, n)]

_temporary: set[Path] = set()


def check_writable(path: PathLike, inputs: Iterable[PathLike] = ()) -> None:
    """Refuse, before any work is done, an output that cannot be written or that is an input.

    ``inputs`` may also hold the command's other outputs, whether they exist yet or not.
    """
    with _as_output_error(path):
        existing = _checked_status(path)
        # A terminal can be read and written at once.
        is_device = existing and stat.S_ISCHR(existing.st_mode)
        if not is_device and file_identity(path) in map(file_identity, inputs):
            raise OutputError(
                f"{path} is also an input or another output. Give this output another name."
            )
        if (descriptor := descriptor_named(path)) is not None:
            os.write(descriptor, b"")
        elif not _is_stream(existing):
            probe = _temporary_name(Path(path).resolve())
            with removed_afterwards(probe):
                probe.touch(exist_ok=False)
            if existing and _LOCKS_OPEN_FILES:
                with _unless_locked(path):
                    os.close(os.open(path, os.O_WRONLY))  # This neither empties nor changes it.


@contextmanager
def atomic_write(path: PathLike, drafts: PathLike | None = None) -> Iterator[BinaryIO]:
    """Open a binary file that replaces ``path`` only once the block has ended without error.

    Until then it lies beside ``path``, or in the folder ``drafts``, on the same file system.
    A symbolic link is followed. A device, a named pipe or an open descriptor, such as
    ``/dev/stdout``, is written in place, since renaming would destroy what it leads to.
    """
    with _as_output_error(path):
        existing = _checked_status(path)
        if (descriptor := descriptor_named(path)) is not None:
            # Opening the name again would truncate a file that the shell opened for appending.
            with os.fdopen(os.dup(descriptor), "wb") as stream:
                yield stream
        elif _is_stream(existing):
            with Path(path).open("wb") as stream:
                yield stream
        else:
            with _replacing(Path(path).resolve(), existing, drafts) as file:
                yield file


@contextmanager
def temporary_folder() -> Iterator[Path]:
    """A private folder that is removed with its files afterwards, even after a fatal signal."""
    folder = Path(tempfile.mkdtemp(prefix="textfst-"))
    with removed_afterwards(folder):
        yield folder


def cache_folder() -> Path:
    """Where downloads and built files are kept. It may not exist yet."""
    import platformdirs

    return Path(os.environ.get("TEXTFST_CACHE") or platformdirs.user_cache_dir("textfst"))


def descriptor_named(path: PathLike) -> int | None:
    """The open descriptor that a path such as ``/dev/stdout`` or ``/dev/fd/3`` stands for."""
    own_descriptors = {os.path.realpath(folder) for folder in ("/dev/fd", "/proc/self/fd")}
    link = Path(path)
    for _ in range(_MAX_LINKS):
        if link.name.isdecimal() and os.path.realpath(link.parent) in own_descriptors:
            return int(link.name)
        try:
            link = link.parent / link.readlink()
        # Windows raises ValueError for reparse points that are no links.
        except (OSError, ValueError):
            break
    return None


def file_identity(path: PathLike | int) -> object:
    """A value that is equal for all the names and descriptors of one file.

    It is the device and the inode. A file that does not exist yet has none, and some network
    drives on Windows give every file the inode 0. Such a file is known by its full path.
    """
    with suppress(OSError):
        status = os.stat(path)  # noqa: PTH116 (Path takes no descriptor)
        if status.st_ino:
            return status.st_dev, status.st_ino
    if isinstance(path, int):
        return path
    return os.path.realpath(path).casefold() if _IGNORES_CASE else os.path.realpath(path)


@contextmanager
def _replacing(
    target: Path, existing: os.stat_result | None, drafts: PathLike | None
) -> Iterator[BinaryIO]:
    draft = _temporary_name(Path(drafts, target.name) if drafts else target)
    with removed_afterwards(draft):
        with draft.open("xb") as file:
            if existing:
                _copy_access(existing, draft)  # First, so that private data is never readable.
            yield file
            file.flush()
            os.fsync(file.fileno())
        with _unless_locked(target):
            draft.replace(target)


@contextmanager
def _unless_locked(path: PathLike) -> Iterator[None]:
    """Windows refuses a file that is open elsewhere just as it refuses a lack of permission."""
    try:
        yield
    except PermissionError as error:
        if not _LOCKS_OPEN_FILES:
            raise
        raise OutputError(
            f"Cannot write {path}: access is denied. If a program such as Excel has it open, "
            "close it there. Otherwise choose another path."
        ) from error


def _copy_access(existing: os.stat_result, draft: Path) -> None:
    if hasattr(os, "chown"):
        # Group and owner are set apart, because any member may set the group and only root the
        # owner.
        for owner, group in ((-1, existing.st_gid), (existing.st_uid, -1)):
            with suppress(OSError):
                os.chown(draft, owner, group)
    draft.chmod(stat.S_IMODE(existing.st_mode))


def _checked_status(path: PathLike) -> os.stat_result | None:
    """What is at ``path`` now, if anything. Raises if that must not be written."""
    try:
        existing = Path(path).stat()
    except FileNotFoundError:
        existing = None
    if os.fspath(path).endswith(("/", os.sep)) or (existing and stat.S_ISDIR(existing.st_mode)):
        raise OutputError(f"Cannot write {path}: it is a folder. Give a file name.")
    if existing is None or descriptor_named(path) is not None:
        return existing
    if not (stat.S_ISREG(existing.st_mode) or _is_stream(existing)):
        raise OutputError(f"Cannot write {path}: it is a disk or a socket. Give a file name.")
    # Renaming needs no permission on the file itself, and os.access allows root anything.
    if not (existing.st_mode & _ANY_WRITE_BIT and os.access(path, os.W_OK)):
        raise OutputError(f"Cannot write {path}: it is read-only. Choose another path.")
    return existing


def _is_stream(status: os.stat_result | None) -> bool:
    return status is not None and (stat.S_ISCHR(status.st_mode) or stat.S_ISFIFO(status.st_mode))


def _temporary_name(target: Path) -> Path:
    return target.with_name(f".{target.name[:40]}.{secrets.token_hex(4)}.tmp")


@contextmanager
def _as_output_error(path: PathLike) -> Iterator[None]:
    try:
        yield
    except TextFSTError:
        raise
    except OSError as error:
        plainer = {
            errno.ENOENT: "its folder does not exist",
            errno.EBADF: "it is not open for writing",
            errno.EPIPE: "its reader closed it",
        }
        cause = plainer.get(error.errno or 0) or (error.strerror or str(error)).lower()
        raise OutputError(f"Cannot write {path}: {cause}. Choose another path.") from error


def bundled_path(relative: str) -> Path:
    """Find a file of ``corpora/`` or ``stopwords/``, in an installed wheel or in a checkout."""
    package = Path(__file__).parents[1]
    installed = package / "_bundled"
    return (installed if installed.is_dir() else package.parent) / relative


@contextmanager
def removed_afterwards(path: Path) -> Iterator[None]:
    """Remove ``path`` when the block ends, even if a signal ends the process.

    A signal that the program handles or ignores, as under ``nohup``, is left alone. Only the
    main thread can install handlers.
    """
    in_main_thread = threading.current_thread() is threading.main_thread()
    caught = [n for n in _FATAL if in_main_thread and signal.getsignal(n) == signal.SIG_DFL]
    _temporary.add(path)
    try:
        for number in caught:
            signal.signal(number, _clean_up_and_die)
        yield
    finally:
        _remove(path)
        _temporary.discard(path)
        for number in caught:
            signal.signal(number, signal.SIG_DFL)


def _clean_up_and_die(number: int, frame: object) -> None:
    for path in list(_temporary):
        _remove(path)
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
    os._exit(128 + number)  # A container's first process survives a signal's default action.


def _remove(path: Path) -> None:
    with suppress(OSError):
        if path.is_dir():
            shutil.rmtree(path, ignore_errors=True)
        else:
            path.unlink()
