"""``textfst serve``."""

from typing import Any

import click

from textfst.cli import options, rules, serving


@options.command("serve", "Put a model behind HTTP, with a page to try it.")
@click.argument("model_path", type=options.PATH, metavar="MODEL")
@rules.rule_options
@serving.address_options(port=8000)
@options.jobs_option
@options.quiet_option
def command(
    model_path: str, host: str, port: int, as_json: bool, jobs: int, **overrides: Any
) -> None:
    """Answer POST /predict with MODEL, and show a page to try texts and label files.

    The answers are those of predict, and /openapi.json describes them. When MODEL is replaced,
    the new one is served without a restart.

    \b
    Example:
      textfst serve tickets.fst
      curl localhost:8000/predict --json '{"texts": ["my card has not arrived"], "top": 3}'
    """
    listener = serving.listen("textfst serve", host, port)

    from textfst.server.prediction.routes import make_app
    from textfst.server.prediction.watcher import ModelWatcher

    watcher = ModelWatcher(model_path, jobs, overrides)
    rules.announce_rule(watcher.current.saved, model_path, overrides)
    with watcher.watching():
        listener.run(
            make_app(watcher, bool(listener.token)),
            lambda: serving.print_address(f"Serving {model_path}", listener.url, as_json),
        )
