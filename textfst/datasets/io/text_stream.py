"""Bytes to text, a piece at a time: the one place where encodings and line endings are met."""

import codecs
import re
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count

from textfst.datasets.details import Choice
from textfst.datasets.io.byte_stream import CHUNK_BYTES, ByteStream, DamagedFileError, open_bytes
from textfst.datasets.io.encodings import (
    WESTERN,
    check_encoding,
    example_word,
    guess_encoding,
    unicode_encoding,
)
from textfst.errors import InputError
from textfst.inputs.limits import MAX_DOCUMENT_CHARACTERS, too_long
from textfst.runtime.files import PathLike

# The text from which the format is detected. It must reach past a few very long cells.
HEAD_CHARACTERS = 4_000_000

_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1a]")
_AS_WESTERN = {
    0xDC00 + byte: bytes([byte]).decode(WESTERN, "ignore") or chr(byte) for byte in range(128, 256)
}


class NotTextError(InputError):
    """A file of some binary kind."""


class TextStream:
    """Decoded text whose lines end in ``\\n``. ``head`` is its start, for detecting the format.

    With ``report_pauses``, ``pieces`` and ``lines`` yield None before they wait for a slow pipe,
    and ``head`` stops there, so that the caller can use what has arrived. ``io.TextIOWrapper``
    cannot serve: it blocks, and it needs the encoding before the first byte is read.
    """

    def __init__(
        self,
        source: ByteStream,
        encoding: str | None,
        notices: list[str],
        *,
        report_pauses: bool = False,
    ) -> None:
        self.name, self.suffix, self.notices = source.name, source.suffix, notices
        self.ended = False
        self.head = ""
        self._source = source
        self._report_pauses = report_pauses
        self._line = 1
        self._carriage_return = ""
        self._bare_returns_end_lines: bool | None = None
        self._ahead: deque[str | None] = deque()
        if encoding is not None:
            check_encoding(encoding)
        self._encoding_was_given = encoding is not None
        self._decoder: codecs.IncrementalDecoder | None = None
        self._encoding, self._encoding_reason = "utf-8", "its bytes fit"
        if encoding := encoding or unicode_encoding(source.peek(4096)):
            self._encoding_reason = (
                "given by --encoding" if self._encoding_was_given else "its first bytes say so"
            )
            self._set_encoding(encoding)
        self._strays_noticed = False
        self._pieces = self._decoded()
        self.extend_head()
        if len(_CONTROL.findall(self.head[:4096])) > max(4, len(self.head[:4096]) / 25):
            raise NotTextError(
                f"{self.name} is not text, nor a format that textfst reads. "
                "Export it as CSV or, if it is text, give its --encoding."
            )

    def encoding(self) -> Choice:
        """The encoding of what has been read so far."""
        return Choice(self._encoding, self._encoding_reason)

    def extend_head(self) -> None:
        """Read until the head is full, the stream ends, or a pipe pauses after a whole line."""
        whole_line = False
        for piece in self._pieces:
            self._ahead.append(piece)
            self.head += piece or ""
            whole_line = whole_line or "\n" in (piece or "")
            if len(self.head) >= HEAD_CHARACTERS or (piece is None and whole_line):
                return
        self.ended = True

    def head_lines(self, most: int) -> list[str]:
        """Up to ``most`` lines of the head. One that the head cuts is given only if it is all."""
        *lines, rest = self.head.split("\n", most)
        whole = self.ended and len(lines) < most
        return [*lines, rest] if rest and (whole or not lines) else lines

    def pieces(self) -> Iterator[str | None]:
        """The text from its start, in pieces of any length."""
        while self._ahead:
            yield self._ahead.popleft()
        yield from self._pieces

    def read_all(self, limit: int) -> str:
        """The whole text, for a format that cannot be read a record at a time."""
        pieces, size = [], 0
        for piece in filter(None, self.pieces()):
            pieces.append(piece)
            size += len(piece)
            if size > limit:
                raise InputError(
                    f"{self.name} is longer than the limit of {limit:,} characters for its format. "
                    "Export it as JSON Lines."
                )
        return "".join(pieces)

    def lines(self) -> Iterator[str | None]:
        """Lines without their ends. Form feeds and Unicode's separators do not end a line."""
        for lines in self.line_lists():
            yield from [None] if lines is None else lines

    def line_lists(self) -> Iterator[list[str] | None]:
        """The same lines, in a list for each piece that ends any."""
        start: list[str] = []
        size, number = 0, 1
        for piece in self.pieces():
            if piece is None:
                yield None
                continue
            lines = piece.split("\n")
            start.append(lines[0])
            size += len(lines[0])
            if size > MAX_DOCUMENT_CHARACTERS:
                raise too_long(f"{self.name}, line {number}")
            if len(lines) > 1:
                lines[0], start = "".join(start), [lines.pop()]
                size, number = len(start[0]), number + len(lines)
                yield lines
        if size:
            yield ["".join(start)]

    def numbered_lines(self) -> Iterator[tuple[int, str] | None]:
        """Each line with its number, from 1."""
        numbers = count(1)
        return (None if line is None else (next(numbers), line) for line in self.lines())

    def _set_encoding(self, encoding: str) -> None:
        self._encoding = encoding
        forgiving = not self._encoding_was_given and encoding in ("utf-8", WESTERN)
        errors = "surrogateescape" if forgiving else "strict"
        self._decoder = codecs.getincrementaldecoder(encoding)(errors)

    def _decoded(self) -> Iterator[str | None]:
        at_start = True
        while True:
            if self._report_pauses and self._source.is_paused():
                yield None
            try:
                data = self._source.read()
                text = self._decode(data)
            except DamagedFileError as error:
                raise DamagedFileError(f"{self.name}, line {self._line}", error.cause) from error
            if at_start and text:
                text, at_start = text.lstrip("\ufeff"), False
            text = self._unify_line_ends(text, final=not data)
            self._line += text.count("\n")
            if text:
                yield text
            if not data:
                return

    def _decode(self, data: bytes) -> str:
        if self._decoder is None:
            # Plain ASCII reads the same in every candidate, so the guess waits for evidence.
            if data.isascii():
                return data.decode("ascii")
            waiting = data.endswith(b"\n") and self._report_pauses and self._source.is_paused()
            more = b"" if waiting else self._source.peek(CHUNK_BYTES)
            self._set_encoding(guess_encoding(data + more))
            if self._encoding != "utf-8":
                self._encoding_reason = "a guess, since the file is not UTF-8"
                self.notices.append(
                    f"{self.name} is not UTF-8, and was read as {self._encoding}, which gives "
                    f"{example_word(data + more, self._encoding)!r}. "
                    "If that looks wrong, give --encoding."
                )
        assert self._decoder is not None
        try:
            text = self._decoder.decode(data, final=not data)
        except UnicodeError as error:
            raise self._undecodable(error) from error
        return text if text.isascii() else self._decode_stray_bytes(text)

    def _decode_stray_bytes(self, text: str) -> str:
        """Read the bytes that are not UTF-8, as in a file pasted together from two sources."""
        try:
            text.encode()
        except UnicodeEncodeError as error:
            if self._encoding != WESTERN and not self._strays_noticed:
                line = self._line + text.count("\n", 0, error.start)
                self.notices.append(
                    f"{self.name} has bytes that are not UTF-8, first on line {line}. They were "
                    f"read as {WESTERN}. If letters look wrong, give --encoding."
                )
                self._strays_noticed = True
            return text.translate(_AS_WESTERN).encode(errors="replace").decode()
        return text

    def _undecodable(self, error: UnicodeError) -> InputError:
        line = self._line
        if isinstance(error, UnicodeDecodeError):
            line += error.object[: error.start].count(b"\n")
        return InputError(
            f"{self.name}, line {line}: this is not valid {self._encoding}. "
            "Unless the file is truncated, give its true --encoding."
        )

    def _unify_line_ends(self, text: str, *, final: bool) -> str:
        """The text with LF for line ends. A bare CR is one only if the first line ends so."""
        text, self._carriage_return = self._carriage_return + text, ""
        if "\r" in text:
            if not final and text.endswith("\r"):
                text, self._carriage_return = text[:-1], "\r"
            unified = text.replace("\r\n", "\n")
            if "\r" in unified:  # This is rare, and so worth the test.
                unified = text.replace("\r\r\n", "\n").replace("\r\n", "\n")
            text = unified
        if self._bare_returns_end_lines is None and (first := re.search("[\r\n]", text)):
            self._bare_returns_end_lines = first[0] == "\r"
        return text.replace("\r", "\n") if self._bare_returns_end_lines else text


@contextmanager
def open_text(path: PathLike) -> Iterator[TextStream]:
    """Open a file, or standard input for ``-``, as text in whichever encoding it has."""
    with open_bytes(path) as source:
        yield TextStream(source, None, [])
