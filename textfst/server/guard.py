"""Who may reach a server: this machine, or whoever has the token.

Any web page that the user visits can send requests to a local port. Checking the Host header stops
DNS rebinding, and checking the Origin stops cross-site request forgery.
"""

import hmac
import ipaddress
import re

from starlette.datastructures import Headers
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from textfst.errors import log_failure

TOKEN_VARIABLE = "TEXTFST_TOKEN"

_HOST = re.compile(r"(?:\[(?P<address>[^]]+)\]|(?P<name>[^:]+))(?::\d+)?")
# These paths need no token. They hold no data, and a page must load before it can ask for one.
_PUBLIC = re.compile(r"/|/health|/static/[\w.]+")
_ADDED_HEADERS = [(b"x-content-type-options", b"nosniff"), (b"cache-control", b"no-store")]


class Guard:
    """ASGI middleware that keeps other sites and strangers out, and texts out of the log."""

    def __init__(self, app: ASGIApp, token: str | None) -> None:
        self._app, self._token = app, token

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message["headers"], *_ADDED_HEADERS]
            await send(message)

        app = self._refusal(scope["path"], Headers(scope=scope)) or self._app
        try:
            await app(scope, receive, send_with_headers)
        except Exception as error:  # The application has already answered with a 500.
            log_failure("A request", error)

    def _refusal(self, path: str, headers: Headers) -> JSONResponse | None:
        """Return the response that refuses a request, or None if it may pass."""
        host, public = headers.get("host", ""), _PUBLIC.fullmatch(path)
        # A site can point its own name at this machine, but it cannot know the token.
        if not (self._token or _names_this_machine(host)):
            detail = f"The Host header must name this machine, unless {TOKEN_VARIABLE} is set."
            return JSONResponse({"detail": detail}, 403)
        own_origins = (None, f"http://{host}", f"https://{host}")
        embedded = not public and headers.get("sec-fetch-site") in ("cross-site", "same-site")
        if embedded or headers.get("origin") not in own_origins:
            return JSONResponse({"detail": "Requests from another Origin are refused."}, 403)
        if self._token and not public:
            scheme, _, given = headers.get("authorization", "").partition(" ")
            matches = hmac.compare_digest(given.strip().encode(), self._token.encode())
            if not (matches and scheme.lower() == "bearer"):
                detail = "Send the server's token in the header Authorization: Bearer TOKEN."
                return JSONResponse({"detail": detail}, 401, {"WWW-Authenticate": "Bearer"})
        return None


def is_loopback(host: str) -> bool:
    """Return whether a name or an address is one that only this machine can reach."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _names_this_machine(host: str) -> bool:
    match = _HOST.fullmatch(host)
    return bool(match and is_loopback(match["address"] or match["name"]))
