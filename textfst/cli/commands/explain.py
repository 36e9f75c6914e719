"""``textfst explain``."""

from __future__ import annotations

import os
import sys
from functools import partial
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from textfst.cli import options
from textfst.cli.feedback import notice
from textfst.cli.models import load_model
from textfst.cli.targets import Outcome, for_each_target
from textfst.errors import InputError
from textfst.report.explanations import (
    describe_labels,
    describe_text,
    print_explanations,
    print_top_words,
)
from textfst.report.terminal.printing import listed, printable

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
    from textfst.classifier import each_target, predictor_of

    predictors = {n: predictor_of(own) for n, own in each_target(load_model(model_path)).items()}
    labels: dict[Any, list[Any]] = {target: [] for target in predictors}
    for name in asked:
        for target, label in _find_label(predictors, name).items():
            labels[target].append(label)
    text = _text_of(words) if words else None
    source_of = click.get_current_context().get_parameter_source
    if words and as_json and source_of("top") != ParameterSource.DEFAULT:
        notice("--top was not used: with TEXT, --json lists every word, so that they add up.")

    def explain(target: str | None, _: str | None) -> Outcome:
        from textfst.model.explanation import DIRECTIONS

        predictor = predictors[target]
        if text is not None:
            figures = describe_text(predictor, text, labels[target])
            return Outcome(figures, partial(print_explanations, top=top))
        every = DIRECTIONS if predictor.task.ordered else predictor.labels.values
        return Outcome(
            describe_labels(predictor, labels[target] or list(every), top), print_top_words
        )

    targets = [name for name in predictors if name is not None and (labels[name] or not asked)]
    for_each_target(targets, explain).show(as_json)


def _text_of(words: tuple[str, ...]) -> str:
    text = " ".join(words)
    if text == "-":
        if sys.stdin is None:
            raise InputError("Standard input is closed. Give the text as an argument.")
        text = sys.stdin.buffer.read().decode("utf-8-sig", errors="replace")
    elif os.path.isfile(text):  # noqa: PTH113 (Path raises on a text too long to be a name)
        notice("TEXT is taken as it stands. For a file's rows, use: textfst predict --explain")
    return text


def _find_label(predictors: dict[Any, Predictor], name: str) -> dict[Any, Any]:
    """Return the label of this name in each target that has one."""
    from difflib import get_close_matches

    labels: dict[str, dict[Any, Any]] = {}
    for target, predictor in predictors.items():
        predictor.task.check_supports("explaining one label")
        for label in predictor.labels.values:
            labels.setdefault(str(label), {})[target] = label
    if name not in labels:
        close = get_close_matches(name, labels)
        cure = f"Did you mean {listed(close)}?" if close else f"It has {listed(list(labels), 20)}."
        raise InputError(f"The model has no label '{printable(name)}'. {cure}")
    return labels[name]
