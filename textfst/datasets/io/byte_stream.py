"""Opening a file or standard input as a stream of bytes, decompressed if need be."""

import bz2
import importlib
import io
import lzma
import math
import re
import select
import shutil
import sys
import tarfile
import tempfile
import time
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path, PurePath
from typing import IO, Any

from textfst.datasets.limits import FREE_EXPANSION_BYTES, MAX_EXPANSION, check_expansion
from textfst.errors import InputError, TextFSTError
from textfst.inputs.limits import too_long
from textfst.runtime.compression import without_compression, zstandard
from textfst.runtime.files import PathLike
from textfst.runtime.urls import is_url, open_file

# Larger reads mean fewer calls, and more memory.
CHUNK_BYTES = 1 << 18
# How long a pipe may stall before what has arrived is used. Less gives quicker, smaller batches.
PATIENCE_SECONDS = 0.05

_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, tarfile.TarError, zipfile.BadZipFile)

# Compressed bytes are read this many at a time. More would be slow on a file of many small streams,
# each of which copies the rest of its chunk.
_PACKED_CHUNK_BYTES = 1 << 16
_GZIP_FORMAT = 16 + zlib.MAX_WBITS  # This asks zlib for a gzip header and checksum.


class DamagedFileError(InputError):
    """A file that its decompressor or parser cannot get through."""

    def __init__(self, place: str, cause: str) -> None:
        super().__init__(place, cause)
        self.place, self.cause = place, cause

    def __str__(self) -> str:
        cause = " ".join(self.cause.split())[:120]
        return f"{self.place}: the file is truncated or damaged ({cause}). Get a new copy of it."


@contextmanager
def translate_read_errors(name: str) -> Iterator[None]:
    """Turn the failures of the file system and of decompressors into our own errors."""
    try:
        yield
    except TextFSTError:
        raise
    except FileNotFoundError as error:
        raise InputError(f"Cannot read {name}: there is no such file. Check the path.") from error
    except (OSError, *_DAMAGE) as error:
        if isinstance(error, OSError) and error.strerror:
            raise InputError(f"Cannot read {name}: {error.strerror.lower()}.") from error
        raise DamagedFileError(name, str(error)) from error


class ByteStream:
    """A stream of bytes whose head can be looked at before it is read.

    ``name`` is for messages. ``suffix`` is the file's extension, less that of its compression.
    ``path`` is set when the same bytes can be had by opening that file again.
    """

    def __init__(self, file: IO[bytes], name: str, suffix: str = "") -> None:
        self.name = name
        self.suffix = suffix
        self.path: Path | None = None
        self.bytes_read = 0
        self._file = file
        self._read = getattr(file, "read1", file.read)
        self._ahead = b""
        self._ended = False
        self._patience = PATIENCE_SECONDS

    def read(self, size: int = CHUNK_BYTES) -> bytes:
        """As many bytes as have arrived, up to ``size``, and none only at the end."""
        data = self._ahead or self._fetch()
        data, self._ahead = data[:size], data[size:]
        self.bytes_read += len(data)
        return data

    def read_all(self, limit: float = math.inf) -> bytes:
        """All the remaining bytes. Raises if the stream is longer than ``limit``."""
        chunks = []
        while chunk := self.read():
            chunks.append(chunk)
            if self.bytes_read > limit:
                raise too_long(self.name)
        return b"".join(chunks)

    def peek(self, size: int) -> bytes:
        """The next bytes, left unread. Fewer than ``size`` if the stream ends or pauses."""
        while (
            len(self._ahead) < size
            and not self._ended
            and not (self._ahead and self._input_is_late())
        ):
            self._ahead += self._fetch()
        return self._ahead[:size]

    def is_paused(self) -> bool:
        """Whether a pipe is so slow that what has arrived should be used before reading on."""
        return not self._ahead and not self._ended and self._input_is_late()

    def _input_is_late(self) -> bool:
        start = time.monotonic()
        try:
            ready = select.select([self._file], [], [], max(self._patience, 0))[0]
        except (OSError, TypeError, ValueError, AttributeError):  # No real file, or on Windows.
            return False
        # Short waits add up, so that a steady trickle counts as slow too.
        self._patience = self._patience - (time.monotonic() - start) if ready else PATIENCE_SECONDS
        return not ready

    def _fetch(self) -> bytes:
        if self._ended:
            return b""
        with translate_read_errors(self.name):
            data: bytes = self._read(CHUNK_BYTES)
        self._ended = not data
        return data


class _Decompressed(ByteStream):
    def __init__(self, packed: ByteStream, decompress: Callable[[Any], Any]) -> None:
        super().__init__(decompress(packed), packed.name, packed.suffix)
        self._packed = packed

    def _input_is_late(self) -> bool:
        return False

    def _fetch(self) -> bytes:
        data = super()._fetch()
        check_expansion(self.name, self._packed.bytes_read, self.bytes_read + len(data))
        return data


@contextmanager
def open_bytes(path: PathLike) -> Iterator[ByteStream]:
    """Open a file, or standard input for ``-``. Compression is known by content, not by name."""
    with ExitStack() as stack:
        if str(path) == "-":
            source = ByteStream(_standard_input(), "standard input")
        else:
            with translate_read_errors(str(path)):
                file = stack.enter_context(open_file(str(path)))
            source = ByteStream(file, str(path), suffix_of(str(path)))
            source.path = Path(path) if not is_url(path) and Path(path).is_file() else None
        magic = source.peek(10)
        if not magic and without_compression(source.name.lower()) != source.name.lower():
            raise DamagedFileError(source.name, "it has no bytes")  # As a failed download leaves.
        for pattern, decompress in _COMPRESSIONS.items():
            if re.match(pattern, magic):
                if source.path:
                    _check_head_expansion(source.path, decompress)
                source = _Decompressed(source, decompress)
        yield source


@contextmanager
def seekable(source: ByteStream) -> Iterator[IO[bytes]]:
    """The source as a real file, for formats that are not read from start to end."""
    with source.path.open("rb") if source.path else tempfile.TemporaryFile() as file:
        if not source.path:
            with translate_read_errors(source.name):
                shutil.copyfileobj(source, file)
                file.seek(0)
        yield file


def suffix_of(name: str) -> str:
    """A file's extension in lower case, ignoring that of its compression."""
    return PurePath(without_compression(name.lower())).suffix


def _standard_input() -> IO[bytes]:
    if sys.stdin is None:
        raise InputError("Standard input is closed. Give a file name.")
    if hasattr(sys.stdin, "buffer"):
        return sys.stdin.buffer
    return io.BytesIO(sys.stdin.read().encode())


def _check_head_expansion(path: Path, decompress: Callable[[Any], Any]) -> None:
    """Refuse a file that explodes from its start before time goes into parsing it."""
    with translate_read_errors(str(path)), path.open("rb") as file:
        head = ByteStream(io.BytesIO(file.read(FREE_EXPANSION_BYTES // MAX_EXPANSION)), str(path))
    stream, size = decompress(head), 0
    try:
        while data := stream.read(CHUNK_BYTES):
            size += len(data)
            check_expansion(str(path), head.bytes_read, size)
    except (OSError, *_DAMAGE):  # The head is cut short on purpose; real damage is met later.
        return


class _JoinedStreams:
    """The streams of a compressed file, one after another.

    ``bz2.open`` and ``lzma.open`` stop in silence at a later stream that is damaged or that
    follows padding, which would lose its rows.
    """

    def __init__(
        self, new_decompressor: Callable[[], Any], file: Any, damage: type[Exception] = EOFError
    ) -> None:
        self._new_decompressor, self._file, self._damage = new_decompressor, file, damage
        self._stream = new_decompressor()

    def read(self, size: int) -> bytes:
        while True:
            if self._stream.eof:
                packed = self._stream.unused_data.lstrip(b"\0")
                while not packed and (more := self._file.read(_PACKED_CHUNK_BYTES)):
                    packed = more.lstrip(b"\0")
                if not packed:
                    return b""
                self._stream = self._new_decompressor()
            elif not self._stream.needs_input:
                packed = b""
            elif not (packed := self._file.read(_PACKED_CHUNK_BYTES)):
                raise EOFError("the compressed data ends too early")
            try:
                if data := self._stream.decompress(packed, size):
                    return data
            except self._damage as error:
                raise EOFError(str(error)) from error


class _GzipDecompressor:
    """zlib-ng's decompressor, which is twice as fast as zlib's, with the interface of bz2's."""

    def __init__(self, library: Any) -> None:
        self._stream = library.decompressobj(_GZIP_FORMAT)
        self.eof, self.needs_input, self.unused_data = False, True, b""

    def decompress(self, packed: bytes, size: int) -> bytes:
        data: bytes = self._stream.decompress(self._stream.unconsumed_tail + packed, size)
        self.eof, self.unused_data = self._stream.eof, self._stream.unused_data
        self.needs_input = len(data) < size
        return data


def _open_gzip(file: Any) -> _JoinedStreams:
    library: Any = importlib.import_module("zlib_ng.zlib_ng")  # Its stubs misdescribe ``error``.
    return _JoinedStreams(partial(_GzipDecompressor, library), file, library.error)


def _open_zstandard(file: Any) -> _JoinedStreams:
    zstd = zstandard()
    # Some corpora are packed with `zstd --long=31`, whose window the library refuses by default.
    window = zstd.DecompressionParameter.window_log_max
    new = partial(zstd.ZstdDecompressor, options={window: window.bounds()[1]})
    return _JoinedStreams(new, file, zstd.ZstdError)


# A pattern for each kind's first bytes, and the function that opens it.
_COMPRESSIONS: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b": _open_gzip,
    rb"BZh[1-9]1AY&SY": partial(_JoinedStreams, bz2.BZ2Decompressor),
    rb"\xfd7zXZ\x00": partial(_JoinedStreams, lzma.LZMADecompressor),
    rb"\x28\xb5\x2f\xfd|[P-_]\*M\x18": _open_zstandard,  # The second is a skippable frame.
}
