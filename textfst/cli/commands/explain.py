"""``textfst explain``."""

from __future__ import annotations

import os
import sys
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from textfst.cli import options
from textfst.cli.feedback import notice
from textfst.cli.models import load_model
from textfst.errors import InputError
from textfst.report.explanations import (
    describe_labels,
    describe_text,
    print_explanations,
    print_top_words,
)
from textfst.report.terminal.printing import listed, print_json, printable

if TYPE_CHECKING:
    from textfst.model.predictor import Predictor


@options.command("explain", "Show the words behind a prediction, or behind each label.")
@click.argument("model_path", type=options.PATH, metavar="MODEL")
@click.argument("words", nargs=-1, metavar="[TEXT]")
@click.option(
    "--label", "asked", multiple=True, metavar="NAME", help="Explain this label. Repeatable."
)
@click.option(
    "--top", type=click.IntRange(1), default=10, metavar="N", help="Words to show; 10 by default."
)
@options.json_option
def command(
    model_path: str, words: tuple[str, ...], asked: tuple[str, ...], top: int, as_json: bool
) -> None:
    """Show each label's strongest words or, given TEXT, what each word adds to its score.

    With - as TEXT, all of standard input is the text.

    \b
    Example:
      textfst explain tickets.fst
      textfst explain tickets.fst "I was charged twice this month"
    """
    from textfst.classifier import predictor_of
    from textfst.model.explanation import DIRECTIONS

    predictor = predictor_of(load_model(model_path))
    if asked:
        predictor.task.check_supports("explaining one label")
    labels = [_find_label(predictor, name) for name in asked]
    if not words:
        every = DIRECTIONS if predictor.task.ordered else predictor.labels.values
        strongest = describe_labels(predictor, labels or list(every), top)
        (print_json if as_json else print_top_words)(strongest)
        return
    text = " ".join(words)
    if text == "-":
        if sys.stdin is None:
            raise InputError("Standard input is closed. Give the text as an argument.")
        text = sys.stdin.buffer.read().decode("utf-8-sig", errors="replace")
    elif os.path.isfile(text):  # noqa: PTH113 (Path raises on a text too long to be a name)
        notice("TEXT is taken as it stands. For a file's rows, use: textfst predict --explain")
    result = describe_text(predictor, text, labels)
    if as_json:
        if click.get_current_context().get_parameter_source("top") != ParameterSource.DEFAULT:
            notice("--top was not used: with TEXT, --json lists every word, so that they add up.")
        print_json(result)
    else:
        print_explanations(result, top)


def _find_label(predictor: Predictor, name: str) -> Any:
    from difflib import get_close_matches

    labels = {str(label): label for label in predictor.labels.values}
    if name not in labels:
        close = get_close_matches(name, labels)
        cure = f"Did you mean {listed(close)}?" if close else f"It has {listed(list(labels), 20)}."
        raise InputError(f"The model has no label '{printable(name)}'. {cure}")
    return labels[name]
