"""``textfst serve``."""

import os
import threading
from pathlib import Path
from typing import Any

import click

from textfst.cli import options, serving
from textfst.cli.feedback import status
from textfst.cli.models import rule_options, ruled_predictor
from textfst.report.terminal.printing import printable
from textfst.runtime.compiled import compiling_until
from textfst.runtime.files import check_writable


@options.command("serve", "Put a model behind HTTP, with a page to try it.")
@click.argument("model_path", type=options.PATH, metavar="MODEL")
@rule_options
@serving.address_options(port=8000)
@click.option(
    "--compile",
    "only_compile",
    is_flag=True,
    help="Compile what MODEL needs into NUMBA_CACHE_DIR, and stop. For building an image.",
)
@options.jobs_option
def command(
    model_path: str,
    host: str,
    port: int,
    as_json: bool,
    only_compile: bool,
    jobs: int,
    **overrides: Any,
) -> None:
    """Answer POST /predict with MODEL, and show a page to try texts and label files.

    The answers are those of predict, and /openapi.json describes them. When MODEL is replaced,
    the new one is served without a restart.

    \b
    Example:
      textfst serve tickets.fst
      curl localhost:8000/predict --json '{"texts": ["my card has not arrived"], "top": 3}'
    """
    if only_compile:
        _compile(model_path, jobs, overrides)
        return
    listener = serving.listen("textfst serve", host, port)

    from textfst.server.prediction.routes import make_app
    from textfst.server.prediction.served_model import ModelWatcher

    watcher = ModelWatcher(model_path, jobs, overrides)
    ruled_predictor(watcher.current.classifier, model_path, overrides)
    app = make_app(watcher, bool(listener.token))
    with watcher.watching():
        listener.run(
            app, lambda: serving.print_address(f"Serving {model_path}", listener.url, as_json)
        )


def _compile(model_path: str, jobs: int, overrides: dict[str, Any]) -> None:
    """Fill numba's cache with the model's loops, so that a server started later compiles none."""
    from textfst.server import require_extra

    # numba uses its default folders only if it may write there, and in a container it often may
    # not. A folder that is named for it is read either way.
    if not (folder := os.environ.get("NUMBA_CACHE_DIR")):
        raise click.UsageError(
            "--compile needs a folder to fill. Set NUMBA_CACHE_DIR, both now and when serving."
        )
    require_extra("textfst serve")
    Path(folder).mkdir(parents=True, exist_ok=True)
    check_writable(Path(folder, "compiled"))

    from textfst.server.prediction.served_model import ServedModel

    with compiling_until(threading.Event()):
        ServedModel(model_path, jobs, overrides).warm_up()
    status(f"Compiled what {printable(model_path)} needs into {printable(folder)}.")
