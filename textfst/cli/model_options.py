"""The flags that set up a ``TextClassifier``, made from the table of its options."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from textfst.cli.options import (
    MODEL,
    PATH,
    SEARCHED,
    Decorator,
    Number,
    in_section,
    jobs_option,
    seed_option,
    stacked,
)
from textfst.errors import InputError
from textfst.options import OPTIONS, Choice, Encoders, Range, table_paths

if TYPE_CHECKING:
    from textfst.classifier import TextClassifier

_NAMED_STOPWORDS = ("smart", "none")
_OF_TASK = ("task", "order")  # The other commands that train need plain labels.
_IN_PYTHON = {"jobs": "n_jobs", "seed": "random_state"}
_option = in_section(MODEL)


def _flag(name: str) -> Decorator:
    """Return the flag of an option in the table."""
    option, values = OPTIONS[name], OPTIONS[name].values
    kind: dict[str, Any] = {"type": PATH if option.metavar in ("FILE", "LIST") else str}
    if option.default is False:
        kind = {"is_flag": True}
    elif isinstance(values, Encoders):
        kind = {"type": PATH, "multiple": True, "callback": _one_or_several}
    elif isinstance(values, Choice):
        kind = {"type": click.Choice(values.names)}
    elif isinstance(values, Range) and values.whole:
        kind = {"type": click.IntRange(int(values.least))}
    elif isinstance(values, Range):
        most = values.most if values.most < math.inf else None
        kind = {"type": Number(values.least, most, min_open=values.above_least)}
    return in_section(SEARCHED if option.searched else MODEL)(
        f"--{name.replace('_', '-')}",
        default=option.default,
        metavar=option.metavar,
        help=option.help,
        **kind,
    )


def _one_or_several(context: click.Context, option: click.Parameter, names: Any) -> Any:
    return list(names) if len(names) > 1 else next(iter(names), None)


encoder_option = _flag("encoder")
teacher_option = _flag("teacher")  # Only train has the unlabelled texts that it needs.
task_options = stacked(*map(_flag, _OF_TASK))
unlabelled_option = _option(
    "--unlabelled", type=PATH, metavar="FILE", help="Also learn from these texts with no labels."
)
like_option = _option(
    "--like",
    type=PATH,
    metavar="MODEL",
    help="Use this model's options and settings, with no search. Options that you give win.",
)
classifier_options = stacked(
    *(_flag(name) for name in OPTIONS if name not in ("teacher", *_OF_TASK)),
    seed_option,
    jobs_option,
)


def settings_files(options: dict[str, Any]) -> list[str]:
    """Return the files that the model options name."""
    stopwords = None if options["stopwords"] in _NAMED_STOPWORDS else options["stopwords"]
    paths = stopwords, options["keywords"], options["names"], *table_paths(options)
    return [path for path in paths if path]


def build_model(options: dict[str, Any], like: TextClassifier | None = None) -> TextClassifier:
    """Return an untrained classifier from the flags. With ``like``, only flags given count."""
    from textfst.classifier import TextClassifier
    from textfst.datasets.code_lists import read_names
    from textfst.datasets.wordlists import read_keywords, read_words

    arguments = dict(options)
    if arguments["stopwords"] not in (None, *_NAMED_STOPWORDS):
        if not Path(arguments["stopwords"]).exists():
            raise InputError(
                f"There is no file {arguments['stopwords']}. "
                "Give --stopwords smart (for English), none, or a file of words."
            )
        arguments["stopwords"] = read_words(arguments["stopwords"])
    if arguments["keywords"] is not None:
        arguments["keywords"] = read_keywords(arguments["keywords"])
    if arguments["names"] is not None:
        arguments["names"] = read_names(arguments["names"])
    if like is not None:
        source_of = click.get_current_context().get_parameter_source
        arguments = {k: v for k, v in arguments.items() if source_of(k) != ParameterSource.DEFAULT}
    arguments = {_IN_PYTHON.get(name, name): value for name, value in arguments.items()}
    return TextClassifier(**arguments) if like is None else TextClassifier.like(like, **arguments)
