"""Scanning JSON a value at a time, whether the values stand on lines or in one array."""

import json
import re
from itertools import chain, compress
from pathlib import PurePosixPath
from typing import Any

from textfst.datasets.blocks import Block, QuickPath, Sourced
from textfst.datasets.io.archives import FileTree
from textfst.datasets.io.byte_stream import ByteStream
from textfst.datasets.io.text_stream import TextStream
from textfst.datasets.limits import MAX_JSON_DEPTH, MAX_JSON_VALUE_CHARACTERS, too_deep
from textfst.datasets.record_table import NumberedRows
from textfst.errors import InputError

_SPACE = re.compile(r"[\s\ufeff\x1e]*")
_SURROGATE_ESCAPE = re.compile(r"\\u[dD][89a-fA-F]")
# An error this near the end of the text read so far may be a token such as -Infinity cut in two.
_LONGEST_TOKEN = 10
# NaN and Infinity become None, since pandas writes NaN for a missing cell.
_DECODER = json.JSONDecoder(parse_constant=lambda _: None)


class JsonScanner:
    """Feeds the standard decoder one value at a time.

    ``json.load`` needs the whole file in memory, and cannot give the line of each record.
    Once ``quick_path`` is on, lines that each hold one object go to msgspec, a block at a time.
    """

    def __init__(self, stream: TextStream) -> None:
        self.quick_path = QuickPath()
        self._block_tried = False  # Whether the quick path has seen the text read so far.
        self._stream = stream
        self._pieces = stream.pieces()
        self._text = ""
        self._at = 0
        self._line = 1
        self._ended = False
        self._surrogates_noticed = self._last_took_one_line = False

    def values(self, *, in_array: bool) -> NumberedRows[Any]:
        """The top-level values or, ``in_array``, the items of the top-level arrays."""
        allowed = "[" if in_array else ""  # The punctuation that may come next, if any must.
        inside = False
        while True:
            self._advance(_SPACE.match(self._text, self._at).end())  # type: ignore[union-attr]
            if self._at == len(self._text):
                if self._ended:
                    break
                if not self._read(1):
                    yield None
                continue
            mark = self._text[self._at]
            if mark in allowed or (inside and mark == "]"):
                inside = mark != "]"
                allowed = "" if inside else "["
                self._at += 1
            elif allowed:
                raise self._broken(self._line, f"expected {' or '.join(map(repr, allowed))}")
            elif scanned := self._scan_block() or self._scan(whole_lines=not in_array):
                yield scanned
                allowed = ",]" if in_array else ""
            # The value is incomplete. Doubling the text before each retry keeps the time linear.
            elif not self._read(len(self._text) - self._at):
                yield None
        if inside:
            raise self._broken(self._line, "the array never ends")

    def _advance(self, position: int) -> None:
        self._line += self._text.count("\n", self._at, position)
        self._at = position

    def _read(self, wanted: int) -> bool:
        """Add about ``wanted`` characters to the text. False if a pipe paused first."""
        pieces = [self._text[self._at :]]
        if len(pieces[0]) > MAX_JSON_VALUE_CHARACTERS:
            raise InputError(
                f"{self._stream.name}, line {self._line}: one JSON value is longer than the limit "
                f"of {MAX_JSON_VALUE_CHARACTERS:,} characters. Export the records as JSON Lines."
            )
        wanted = min(wanted, MAX_JSON_VALUE_CHARACTERS + 1 - len(pieces[0]))
        piece: str | None = ""
        while wanted > 0 and (piece := next(self._pieces, "")):
            pieces.append(piece)
            wanted -= len(piece)
        self._text, self._at, self._ended = "".join(pieces), 0, piece == ""
        self._block_tried = False
        return piece is not None

    def _scan_block(self) -> tuple[int, Any] | None:
        """All the whole lines read so far as a block, or None unless each is a sound object."""
        if not self.quick_path.is_on or self._block_tried:
            return None
        import msgspec

        self._block_tried, start, line = True, self._at, self._line
        *lines, rest = self._text[start:].split("\n")
        try:
            # msgspec refuses all that `_scan` would mend, such as NaN and lone surrogates.
            records = list(map(msgspec.json.Decoder(dict).decode, lines))
        except (msgspec.DecodeError, ValueError, RecursionError):
            return None
        # Each level of nesting takes two characters, so only a long line can have too many.
        long = compress(records, map((2 * MAX_JSON_DEPTH).__lt__, map(len, lines)))
        values = chain.from_iterable(map(dict.values, long))
        is_nested = not {dict, list}.isdisjoint(map(type, values))
        if not records or (is_nested and _is_too_deep(records)):
            return None
        # Only the rest is kept, since the error for its cut line would count all the lines before.
        size, self._text, self._at = len(self._text) - len(rest) - start, rest, 0
        self._line = line + len(lines)
        self._last_took_one_line = True
        return line, Block(range(line, self._line), size, lines, records)

    def _scan(self, *, whole_lines: bool) -> tuple[int, Any] | None:
        """The next value and its line, or None if the text read so far ends inside it."""
        text, start, line = self._text, self._at, self._line
        try:
            value, end = _DECODER.raw_decode(text, start)
        except json.JSONDecodeError as error:
            near_end = len(text) - error.pos < _LONGEST_TOKEN
            if not self._ended and (near_end or error.msg.startswith("Unterminated")):
                return None
            # A record that lacks its end is found out only at the start of the next line.
            stop = start + len(text[start : error.pos].rstrip()) if whole_lines else error.pos
            if whole_lines and self._last_took_one_line:  # It may even swallow the next record.
                stop = start
            cause = error.msg.removesuffix(" at").removesuffix(" starting").lower()
            raise self._broken(line + text.count("\n", start, stop), cause) from None
        except RecursionError:
            raise too_deep(f"{self._stream.name}, line {line}") from None
        except ValueError:
            raise self._broken(line, "a number is too long") from None
        if end == len(text) and not self._ended and isinstance(value, int | float):
            return None
        if _is_too_deep(value):
            raise too_deep(f"{self._stream.name}, line {line}")
        if _SURROGATE_ESCAPE.search(text, start, end):
            value = self._without_surrogates(value, line)
        self._advance(end)
        self._last_took_one_line = self._line == line
        if whole_lines and self._last_took_one_line and isinstance(value, dict):
            line = Sourced.of(line, text[start:end])
        return line, value

    def _without_surrogates(self, value: Any, line: int) -> Any:
        """Replace lone surrogates, such as half of a cut emoji, which UTF-8 cannot encode."""
        written = json.dumps(value, ensure_ascii=False)
        mended, count = re.subn("[\ud800-\udfff]", "\ufffd", written)
        if count and not self._surrogates_noticed:
            self._surrogates_noticed = True
            self._stream.notices.append(
                f"Replaced broken \\u escapes, first at {self._stream.name}, line {line}."
            )
        return json.loads(mended) if count else value

    def _broken(self, line: int, cause: str) -> InputError:
        return InputError(
            f"{self._stream.name}, line {line}: this is not valid JSON ({cause}). "
            "Mend or remove the line, or export the file again."
        )


def json_values(stream: TextStream) -> list[Any]:
    """All the top-level values of a small JSON or JSON Lines file."""
    return [value for _, value in filter(None, JsonScanner(stream).values(in_array=False))]


def read_json_file(tree: FileTree, path: PurePosixPath, notices: list[str]) -> Any:
    """The first value in one of a tree's files."""
    with tree.open(path) as file:
        stream = TextStream(ByteStream(file, tree.place(path)), None, notices)
        return next(iter(json_values(stream)), None)


def _is_too_deep(value: Any) -> bool:
    level = [value] if isinstance(value, dict | list) else []
    for _ in range(MAX_JSON_DEPTH):
        level = [
            item
            for parent in level
            for item in (parent.values() if type(parent) is dict else parent)
            if type(item) in (dict, list)
        ]
        if not level:
            return False
    return True
