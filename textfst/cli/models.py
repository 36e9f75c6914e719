"""The models that a command line names: loading them, and overriding their decision rule."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from textfst.cli.feedback import notice, status
from textfst.cli.options import Number, stacked
from textfst.errors import ModelFileError
from textfst.messages import counted
from textfst.report.terminal.printing import listed, printable

if TYPE_CHECKING:
    from textfst.classifier import TextClassifier
    from textfst.evaluation.scores import Evaluation
    from textfst.model.targets import AnyPredictor

MODEL_SUFFIX = ".fst"

rule_options = stacked(
    click.option(
        "--find",
        metavar="LABEL",
        help="Give LABEL to every text that reaches --threshold, whatever else is likelier.",
    ),
    click.option(
        "--threshold",
        type=Number(0, 1),
        metavar="P",
        help="Give only labels of at least this probability, in place of the tuned thresholds.",
    ),
    click.option(
        "--min-confidence",
        type=Number(0, 1),
        metavar="P",
        help="Leave doubtful documents unlabelled, for a person to route.",
    ),
    click.option(
        "--abstain",
        type=Number(0, 1),
        metavar="SHARE",
        help="Give no label to texts that fit none, and to about this share of ordinary ones.",
    ),
    click.option(
        "--no-rule",
        "saved_rule",
        flag_value=False,
        default=True,
        help="Set aside the rule that certify saved in the model.",
    ),
)


def load_model(path: str, jobs: int = 1, command: str = "") -> TextClassifier:
    """Load a model, unless its task does not support the ``command``.

    The library is imported here, to keep ``--help`` and completion quick.
    """
    from textfst.classifier import load, predictor_of

    model = load(path).set_params(n_jobs=jobs)
    if command:
        predictor_of(model).task.check_supports(command)
    return model


def load_models_among(
    paths: tuple[str, ...], jobs: int
) -> tuple[dict[str, TextClassifier], list[str]]:
    """Load the models among some paths. Return them by path, and then the paths that are data.

    The first path is a model. So is any other that ends in .fst or that loads as a model.
    """
    models = {paths[0]: load_model(paths[0], jobs)}
    data = []
    for path in paths[1:]:
        if path in models or path in data:
            raise click.UsageError(f"{path} is given twice.")
        named_as_model = Path(path).suffix == MODEL_SUFFIX
        try:
            # Trying to load a pipe would use up its data.
            if named_as_model or Path(path).is_file():
                models[path] = load_model(path, jobs)
                continue
        except ModelFileError:
            if named_as_model:
                raise
        data.append(path)
    if not data:
        raise click.UsageError("Give a file of labelled texts after the model.")
    return models, data


def take_rule_options(options: dict[str, Any]) -> dict[str, Any]:
    """Remove the rule's options from a command's, and return them as ``predict``'s arguments."""
    names = ("find", "threshold", "min_confidence", "abstain", "saved_rule")
    return {name: options.pop(name) for name in names}


def ruled_predictor(model: TextClassifier, name: str, overrides: dict[str, Any]) -> AnyPredictor:
    """Return the model's predictor under the options, and say whether a guarantee still holds."""
    from textfst.classifier import any_predictor_of

    saved = any_predictor_of(model)
    predictor = saved.with_options(**overrides)
    rule = predictor.rule
    if rule.guarantee:
        without = "sets that aside" if rule.find else "labels every text"
        status(f"{printable(name)} is {rule.describe_guarantee()}. --no-rule {without}.")
    elif saved.rule.guarantee and overrides["saved_rule"]:
        notice(
            f"Your options change the rule of {printable(name)}, so its guarantee does not hold."
        )
    return predictor


def note_unseen_labels(evaluation: Evaluation, model: str = "The model") -> None:
    """Name the labels in the data that the model cannot give."""
    from textfst.classifier import predictor_of

    if not predictor_of(evaluation.model).task.ordered and (unseen := evaluation.unseen_labels):
        notice(
            f"{model} never saw {counted(len(unseen), 'label')} of the test data, "
            f"counted as missed: {listed(unseen, 20)}."
        )
