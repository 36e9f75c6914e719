"""Texts kept in a temporary file, so that a large corpus is never all in memory."""

import operator
import os
import tempfile
import threading
import weakref
from array import array
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, overload

from textfst.errors import OutputError

# Up to this size a corpus stays in a list, which is quicker to read than a file.
SPOOL_AFTER_CHARACTERS = 32_000_000
# Neighbouring texts are read in one call. Larger blocks mean fewer calls and more memory.
_BLOCK_TEXTS = 256
_MAX_BLOCK_BYTES = 1 << 26
# Once there is a file, texts are written in batches this many times smaller than the first.
_WRITE_BATCH_DIVISOR = 32


class SpooledTexts(Sequence[str]):
    """A sequence of texts that any number of threads may read. A slice is a list.

    The file has no name, so it vanishes with the process. A pickle holds the texts themselves,
    and can be loaded on another machine.
    """

    def __init__(self) -> None:
        try:
            self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115 (finalised below)
        except OSError as error:
            raise _no_room(error) from error
        weakref.finalize(self, self._file.close)
        self._starts, self._ends = array("q"), array("q")
        self._size = 0
        self._lock = threading.Lock()

    def extend(self, texts: Iterable[str]) -> None:
        """Write texts at the end of the file."""
        encoded = [text.encode(errors="surrogatepass") for text in texts]
        with self._lock:
            try:
                self._file.seek(self._size)
                unwritten = memoryview(b"".join(encoded))
                while unwritten:
                    unwritten = unwritten[self._file.write(unwritten) :]
            except OSError as error:
                raise _no_room(error) from error
            for text in encoded:
                self._starts.append(self._size)
                self._size += len(text)
                self._ends.append(self._size)

    def append(self, text: str) -> None:
        """Write one text at the end of the file. Unpickling may call this."""
        self.extend([text])

    def keep(self, positions: Sequence[int]) -> None:
        """Forget all the texts but those at these positions."""
        self._starts = array("q", map(self._starts.__getitem__, positions))
        self._ends = array("q", map(self._ends.__getitem__, positions))

    def __len__(self) -> int:
        return len(self._ends)

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> list[str]: ...
    def __getitem__(self, index: int | slice) -> str | list[str]:
        if not isinstance(index, slice):
            at = operator.index(index)
            return self._read(self._starts[at], self._ends[at]).decode(errors="surrogatepass")
        starts, ends = self._starts[index], self._ends[index]
        if index.step not in (None, 1) or not starts or ends[-1] - starts[0] > _MAX_BLOCK_BYTES:
            return [self[at] for at in range(*index.indices(len(self)))]
        first = starts[0]
        block = self._read(first, ends[-1])
        return [
            block[start - first : end - first].decode(errors="surrogatepass")
            for start, end in zip(starts, ends, strict=True)
        ]

    def __iter__(self) -> Iterator[str]:
        for start in range(0, len(self), _BLOCK_TEXTS):
            yield from self[start : start + _BLOCK_TEXTS]

    def __reduce__(self) -> tuple[Any, ...]:
        return SpooledTexts, (), None, iter(self)

    def _read(self, start: int, end: int) -> bytes:
        # pread leaves the file's position alone, so forked workers cannot disturb each other.
        if hasattr(os, "pread"):
            return os.pread(self._file.fileno(), end - start, start)
        with self._lock:
            self._file.seek(start)
            return self._file.read(end - start)


class TextCollector:
    """Gathers texts in a list, and moves them to a file once they are many."""

    def __init__(self) -> None:
        self._pending: list[str] = []
        self._size = 0
        self._spool: SpooledTexts | None = None

    def add(self, text: str) -> None:
        """Add a text after those gathered so far."""
        self._pending.append(text)
        self._size += len(text)
        divisor = 1 if self._spool is None else _WRITE_BATCH_DIVISOR
        if self._size > SPOOL_AFTER_CHARACTERS // divisor:
            if self._spool is None:
                self._spool = SpooledTexts()
            self._spool.extend(self._pending)
            self._pending, self._size = [], 0

    def finish(self, kept: Sequence[int] | None) -> Sequence[str]:
        """Return the texts at the positions ``kept``, or all of them."""
        if self._spool is None:
            return self._pending if kept is None else [self._pending[at] for at in kept]
        self._spool.extend(self._pending)
        if kept is not None:
            self._spool.keep(kept)
        return self._spool


def _no_room(error: OSError) -> OutputError:
    return OutputError(
        f"Cannot keep the texts in a temporary file: {(error.strerror or 'failed').lower()}. "
        "Set TMPDIR to a folder with room for them."
    )
