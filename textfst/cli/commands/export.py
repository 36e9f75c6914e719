"""``textfst export``."""

from pathlib import Path

import click

from textfst.cli import options
from textfst.cli.feedback import status
from textfst.cli.models import load_model
from textfst.cli.outputs import check_output
from textfst.messages import counted
from textfst.report.terminal.printing import print_json, printable

_SUFFIXES = (".mjs", ".js")


@options.command("export", "Write a model as one JavaScript module.")
@click.argument("model_path", type=options.PATH, metavar="MODEL")
@options.output_option("FILE", "The module, whose name ends in .mjs or .js.", required=True)
@options.json_option
def command(model_path: str, output: str, as_json: bool) -> None:
    """Write MODEL as a module for Node, browsers and edge workers, with no dependency.

    Its predict(texts, options) gives the answers of predict, under the saved rule. MODEL must have
    no encoder and no stemmer.

    \b
    Example:
      textfst export tickets.fst -o tickets.mjs
    """
    from textfst.classifier import any_predictor_of
    from textfst.javascript.module import export

    # Another ending, such as .onnx or .fst, would ask for something that this does not write.
    if Path(output).suffix.lower() not in _SUFFIXES:
        raise click.UsageError("The output is JavaScript. Name it so, as in: -o model.mjs")
    check_output(output, [model_path])
    model = load_model(model_path)
    figures = export(model, output).to_json()
    if as_json:
        print_json(figures)
        return
    labels, size = counted(figures["label_count"], "label"), figures["bytes"] / 1000
    labels = labels if figures["label_count"] else "a model of scores"
    status(f"Wrote {printable(output)}: {labels}, {size:,.0f} kB.")
    if (rule := any_predictor_of(model).rule).guarantee:
        status(f"Like the model, it is {rule.describe_guarantee()}.")
