"""The options that override a model's decision rule, and saying which rule applies."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from textfst.cli.feedback import notice, status
from textfst.cli.options import Number, stacked
from textfst.report.terminal.printing import printable

if TYPE_CHECKING:
    from textfst.classifier import TextClassifier
    from textfst.model.predictor import Predictor

rule_options = stacked(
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


def take_rule_options(options: dict[str, Any]) -> dict[str, Any]:
    """Remove these options from a command's. They are named as ``predict`` names them."""
    return {k: options.pop(k) for k in ("threshold", "min_confidence", "abstain", "saved_rule")}


def ruled_predictor(model: TextClassifier, name: str, overrides: dict[str, Any]) -> Predictor:
    """Return the model's predictor under the options, and say whether a guarantee still holds."""
    from textfst.classifier import predictor_of

    saved = predictor_of(model)
    predictor = saved.with_options(**overrides)
    rule = predictor.rule
    if rule.guarantee:
        status(f"{printable(name)} is {rule.describe_guarantee()}. --no-rule labels every text.")
    elif saved.rule.guarantee and overrides["saved_rule"]:
        notice(
            f"Your options change the rule of {printable(name)}, so its guarantee does not hold."
        )
    return predictor
