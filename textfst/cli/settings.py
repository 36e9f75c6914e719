"""The options that set up a ``TextClassifier``: one for each setting that a user can fix."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import click

from textfst.cli.options import PATH, Number, jobs_option, seed_option, stacked

if TYPE_CHECKING:
    from textfst.pipeline.classifier import TextClassifier

_NAMED_STOPWORDS = ("smart", "none")
_POSITIVE = Number(0, min_open=True)

model_options = stacked(
    click.option(
        "--preset",
        type=click.Choice(["auto", "paper"]),
        default="auto",
        help="auto (the default) searches for the best model; paper is the 100-word original.",
    ),
    click.option(
        "--keywords",
        type=PATH,
        metavar="FILE",
        help="Words that you expect to mark each label. They help most with rare labels.",
    ),
    click.option(
        "--optimize",
        type=click.Choice(["micro", "macro"]),
        default="micro",
        help="The F1 to aim for: micro (the default) counts documents, macro counts labels.",
    ),
    click.option(
        "--time-limit", type=_POSITIVE, metavar="SECONDS", help="Stop searching after this long."
    ),
    click.option(
        "--max-features",
        type=click.IntRange(1),
        metavar="N",
        help="Keep at most this many features, for a smaller file.",
    ),
    click.option("--stopwords", type=PATH, metavar="smart|none|FILE", help="Words to leave out."),
    click.option(
        "--stemmer", metavar="NAME", help="porter, lancaster, or a language such as german."
    ),
    click.option(
        "--features",
        type=click.Choice(["words", "bigrams", "characters"]),
        help="Fix the features; each kind includes those before it.",
    ),
    click.option(
        "--df", type=_POSITIVE, help="Fix the link's degrees of freedom; inf gives probit."
    ),
    click.option("--skew", type=_POSITIVE, help="Fix the link's skew; 1 is symmetric."),
    click.option("--gamma", type=Number(0), help="Fix the Laplace prior; more gives fewer words."),
    click.option("--l2", type=Number(0), help="Fix the ridge term; more gives smaller weights."),
    click.option(
        "--count-prior", type=Number(0), help="Fix how far training counts widen a word's prior."
    ),
    click.option(
        "--name-prior", type=Number(0), help="Fix how far a label's name widens its words' prior."
    ),
    click.option("--idf-power", type=Number(0), help="Fix how far rarity widens a word's prior."),
    click.option(
        "--opening", type=Number(0), help="Fix how many extra times a text's first words count."
    ),
    click.option(
        "--solver", type=click.Choice(["em", "newton"]), help="The paper preset's solver."
    ),
    click.option(
        "--shared-words",
        is_flag=True,
        help="In the paper preset, use one word list for all labels.",
    ),
    seed_option,
    jobs_option,
)


def settings_files(options: dict[str, Any]) -> list[str]:
    """The files that the model options name."""
    stopwords = None if options["stopwords"] in _NAMED_STOPWORDS else options["stopwords"]
    return [path for path in (stopwords, options["keywords"]) if path]


def build_model(options: dict[str, Any]) -> TextClassifier:
    """An untrained classifier from the values of ``model_options``."""
    from textfst.datasets.wordlists import read_keywords, read_words
    from textfst.pipeline.classifier import TextClassifier

    arguments = dict(options)
    if arguments["stopwords"] not in (None, *_NAMED_STOPWORDS):
        arguments["stopwords"] = read_words(arguments["stopwords"])
    if arguments["keywords"] is not None:
        arguments["keywords"] = read_keywords(arguments["keywords"])
    return TextClassifier(
        n_jobs=arguments.pop("jobs"), random_state=arguments.pop("seed"), **arguments
    )


def settings_as_json(settings: dict[str, Any]) -> dict[str, Any]:
    """JSON has no infinity, so the probit link's ``df`` is written as on the command line."""
    return {name: "inf" if value == math.inf else value for name, value in settings.items()}
