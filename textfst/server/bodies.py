"""Reading a request's body, and refusing it as soon as it is past a limit.

FastAPI would read a body whole before it looked at it, so the routes read theirs through here.
"""

from collections.abc import AsyncIterator, Mapping, Sequence
from typing import Any, TypeVar

from fastapi import HTTPException, Request
from pydantic import BaseModel, ConfigDict, ValidationError
from starlette.requests import ClientDisconnect

from textfst.report.terminal.printing import printable

# What one request may hold, as docs/guide/serving.md lists it. Higher limits cost memory.
MAX_BODY_BYTES = 10_000_000
MAX_UPLOAD_BYTES = 200_000_000  # An upload goes to a temporary file, not to memory.
MAX_TEXTS = 10_000
MAX_TEXT_CHARACTERS = 1_000_000
MAX_SCORES = 2_000_000  # The scores in one answer, which then has about 70 MB of JSON.

_TOO_MANY = f"The request has more than the limit of {MAX_TEXTS:,} texts. Send fewer at a time."
_TOO_LONG = f"A text is longer than the limit of {MAX_TEXT_CHARACTERS:,} characters. Shorten it."
_MOST_KEYS = 16  # A body may have this many strings besides its texts, such as its keys.
_LONGEST_ESCAPE = len(r"\u0000")
_UTF8_CONTINUATIONS = bytes(range(0x80, 0xC0))


class Body(BaseModel):
    """A JSON object in which a mistyped key or a value of the wrong type is an error."""

    model_config = ConfigDict(extra="forbid", strict=True)


Parsed = TypeVar("Parsed", bound=Body)


async def read_chunks(request: Request, most_bytes: int) -> AsyncIterator[bytes]:
    """Yield a body as it arrives, and refuse it once it is longer than ``most_bytes``."""

    def check(size: int) -> None:
        if size > most_bytes:
            raise HTTPException(413, f"The body is over the limit of {most_bytes:,} bytes.")

    check(int(request.headers.get("content-length", 0)))
    received = 0
    try:
        async for chunk in request.stream():
            received += len(chunk)
            check(received)
            yield chunk
    except ClientDisconnect:
        raise HTTPException(400, "The body was cut short.") from None


async def read_json(request: Request, kind: type[Parsed]) -> Parsed:
    """Read a JSON body as an object of this kind, or refuse it with a sentence that says why."""
    meter, body = _StringMeter(), bytearray()
    async for chunk in read_chunks(request, MAX_BODY_BYTES):
        meter.check(chunk)
        body += chunk
    try:
        return kind.model_validate_json(body)
    except ValidationError as error:
        problems = error.errors(include_input=False, include_url=False)
        status = 400 if problems[0]["type"] == "json_invalid" else 422
        raise HTTPException(status, describe_problems(problems)) from None


def check_texts(texts: Sequence[str]) -> None:
    """Refuse texts that are too many or too long for one request."""
    if len(texts) > MAX_TEXTS:
        raise HTTPException(413, _TOO_MANY)
    if max(map(len, texts), default=0) > MAX_TEXT_CHARACTERS:
        raise HTTPException(413, _TOO_LONG)


def describe_problems(problems: Sequence[Mapping[str, Any]]) -> str:
    """Return the first few of pydantic's errors, as sentences that name the key at fault."""
    return " ".join(
        f"{printable('.'.join(map(str, problem['loc'])), 60) or 'The body'}: {problem['msg']}."
        for problem in problems[:3]
    )


class _StringMeter:
    """Counts and measures the strings of JSON that is still arriving, without parsing it.

    Both figures are lower bounds, so a body within the limits is never refused.
    """

    def __init__(self) -> None:
        self._quotes = self._length = 0
        self._open_escape = b""

    def check(self, chunk: bytes) -> None:
        """Take the next chunk, and refuse the body if it is now surely past a limit."""
        # Once the escaped quotes and backslashes are hidden, each quote opens or closes a string.
        plain = (self._open_escape + chunk).replace(b"\\\\", b"_").replace(b'\\"', b"_")
        self._open_escape = b"\\" if plain.endswith(b"\\") else b""
        if quotes := plain.count(b'"'):
            self._quotes, self._length = self._quotes + quotes, 0
        if self._quotes % 2:
            unfinished = plain.rpartition(b'"')[2].translate(None, _UTF8_CONTINUATIONS)
            self._length += len(unfinished) - _LONGEST_ESCAPE * unfinished.count(b"\\")
        if self._quotes // 2 > MAX_TEXTS + _MOST_KEYS:
            raise HTTPException(413, _TOO_MANY)
        if self._length > MAX_TEXT_CHARACTERS:
            raise HTTPException(413, _TOO_LONG)
