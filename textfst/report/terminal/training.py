"""What ``train`` prints in the terminal, from the summary that ``--json`` would give."""

from collections.abc import Iterator
from typing import Any

from textfst.metrics.f1 import AVERAGES
from textfst.report.terminal.printing import counted, print_line, print_table, printable, show_size

_HELD_OUT = {
    "random": "Held-out training data",
    "groups": "Held-out groups",
    "newest": "Newest training data",
}
_STEADY_FROM = 200  # Documents. With fewer, the 95% interval of 0.85 is wider than ±0.05.


def print_training(summary: dict[str, Any]) -> None:
    """What ``train`` chose, how good the model is, and where it is."""
    print_line(f"Settings: {_settings(summary['settings'])}")
    print_line()
    if rows := list(_quality_rows(summary)):
        print_table(["Scored on", "Documents", "Micro-F1", "95% interval", "Macro-F1"], rows)
        if len(rows) == 1 and rows[0][1] < _STEADY_FROM:
            print_line("So few documents give only a rough figure. --folds 5 gives a steadier one.")
    else:
        print_line("Too few documents to hold any out, so there is no estimate of quality.")
    if summary["model"]:
        print_line()
        print_line(
            f"Saved {printable(summary['model'])}: {show_size(summary['bytes'])}, "
            f"{counted(len(summary['labels']), 'label')}, "
            f"{counted(summary['features'], 'feature')}."
        )
        if encoders := summary["encoders"]:
            kept = " and ".join(map(_encoder_with_layers, encoders))
            print_line(f"Beside the words it kept {kept}, which it needs to predict.")


def _encoder_with_layers(encoder: dict[str, Any]) -> str:
    layers = [f"layer {layer}" if layer else "output" for layer in encoder["layers"]]
    return printable(encoder["name"]) + f" ({', '.join(layers)})" * (layers != ["output"])


def _quality_rows(summary: dict[str, Any]) -> Iterator[list[Any]]:
    if estimate := summary["estimate"]:
        yield _f1_row(_HELD_OUT[estimate["split"]], estimate)
    if crossed := summary["cross_validation"]:
        for number, fold in enumerate(crossed["folds"], start=1):
            yield _f1_row(f"Fold {number}", fold)
        micro, macro = (
            f"{crossed['mean'][name]['f1']:.3f} ± {crossed['sd'][name]['f1']:.3f}"
            for name in AVERAGES
        )
        yield ["Mean of folds ± sd", summary["documents"], micro, "", macro]
    if test := summary["test"]:
        yield _f1_row("Test data", test)


def _f1_row(title: str, scores: dict[str, Any]) -> list[Any]:
    interval = ""
    if "intervals" in scores:
        interval = "{:.3f} to {:.3f}".format(*scores["intervals"]["micro"]["f1"])
    return [title, scores["documents"], scores["micro"]["f1"], interval, scores["macro"]["f1"]]


def _settings(settings: dict[str, Any]) -> str:
    """The settings, written as the flags that would fix them."""
    return " ".join(
        f"--{name.replace('_', '-')} {f'{value:g}' if isinstance(value, float) else value}"
        for name, value in settings.items()
        if isinstance(value, str | int | float) and not isinstance(value, bool)
    )
