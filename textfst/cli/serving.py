"""What the commands that start a server share: where it listens, and saying so."""

from __future__ import annotations

import json
import sys
from typing import TYPE_CHECKING

import click

from textfst.cli.options import Decorator, stacked
from textfst.report.terminal.printing import print_line

if TYPE_CHECKING:
    from textfst.server.listening import Listener


def address_options(port: int) -> Decorator:
    """Return ``--host``, ``--port`` and ``--json``, with this default port."""
    return stacked(
        click.option(
            "--host",
            default="127.0.0.1",
            metavar="ADDRESS",
            help="Listen here; 127.0.0.1 by default. Others need a token in TEXTFST_TOKEN.",
        ),
        click.option(
            "--port",
            type=click.IntRange(0, 65535),
            default=port,
            metavar="N",
            help=f"The port; {port} by default. 0 takes any that is free.",
        ),
        click.option("--json", "as_json", is_flag=True, help="Print the address as JSON."),
    )


def listen(purpose: str, host: str, port: int) -> Listener:
    """Open the port before any slow work, so that a wrong address is reported at once."""
    from textfst.server import require_extra

    require_extra(purpose)
    from textfst.server.listening import Listener

    listener = Listener.open(host, port)
    click.get_current_context().call_on_close(listener.socket.close)
    return listener


def print_address(activity: str, url: str, as_json: bool) -> None:
    """Print the server's address as one line, which a script can wait for."""
    print_line(json.dumps({"url": url}) if as_json else f"{activity} at {url} (Ctrl-C stops it)")
    sys.stdout.flush()
