"""Opening a port, and running an application on it until a signal comes."""

import asyncio
import os
import signal
import socket
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from textfst.errors import InputError
from textfst.server.guard import TOKEN_VARIABLE, Guard, is_loopback

# After a signal, open requests get this long to finish. A longer wait would let a stalled client
# delay a restart.
_SECONDS_TO_FINISH = 60
# How often Python lets another thread run. With its default of 5 ms, a request would wait that long
# many times over whenever another thread is computing.
_THREAD_SWITCH_SECONDS = 0.0005


@dataclass(frozen=True)
class Listener:
    """An open port. Connections wait in its queue until ``run`` is called."""

    socket: socket.socket
    token: str | None

    @classmethod
    def open(cls, host: str, port: int) -> "Listener":
        """Open a port. An address that other machines can reach needs a token."""
        token = os.environ.get(TOKEN_VARIABLE, "").strip() or None
        if not (token or is_loopback(host)):
            raise InputError(
                f"Other machines could reach {host or 'every address'}, so it needs a token. "
                f"Put a long random secret in the environment variable {TOKEN_VARIABLE}."
            )
        if token and not (token.isascii() and token.isprintable()):
            raise InputError(f"{TOKEN_VARIABLE} goes in a header, so it must be printable ASCII.")
        try:
            family = socket.AF_INET6 if ":" in host else socket.AF_INET
            opened = socket.create_server((host, port), family=family)
        except (OSError, TypeError) as error:  # A name that cannot be encoded is a TypeError.
            cause = str(getattr(error, "strerror", error)).partition(" (while")[0].lower()
            raise InputError(
                f"Cannot listen on {host}, port {port}: {cause}. Choose another --host or --port."
            ) from error
        # Turn off Nagle's algorithm, which would hold each answer's body back for 40 ms.
        opened.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return cls(opened, token)

    @property
    def url(self) -> str:
        """The address to open in a browser, with the port that was actually taken."""
        host, port = self.socket.getsockname()[:2]
        return f"http://{f'[{host}]' if ':' in host else host}:{port}/"

    def run(self, app: Any, announce: Callable[[], None]) -> None:
        """Serve until SIGTERM or Ctrl-C, and then finish the open requests.

        ``announce`` is called once a signal can no longer kill the process uncleanly.
        """
        import uvicorn

        config = uvicorn.Config(
            Guard(app, self.token),
            log_config=None,
            log_level="error",
            access_log=False,  # A URL can hold the user's own words, as in a search.
            lifespan="off",
            ws="none",
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=_SECONDS_TO_FINISH,
        )
        server = uvicorn.Server(config)
        # uvicorn raises the signal again once it has finished, which by default would kill us.
        signal.signal(signal.SIGTERM, server.handle_exit)
        sys.setswitchinterval(_THREAD_SWITCH_SECONDS)
        announce()
        asyncio.run(server.serve([self.socket]))
