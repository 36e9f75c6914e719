"""What ``train`` prints: how good the model is, where it was saved, and last its settings."""

from collections.abc import Iterator
from typing import Any

from textfst.messages import counted
from textfst.metrics.f1 import AVERAGES
from textfst.report import findings
from textfst.report.scales import headline, measure_table, titled_folds
from textfst.report.terminal.printing import (
    print_line,
    print_table,
    print_titled,
    print_wrapped,
    printable,
    show_size,
)
from textfst.tasks import TASKS

_HELD_OUT = {
    "random": "Held-out training data",
    "groups": "Held-out groups",
    "newest": "Newest training data",
}
_STEADY_FROM = 200  # On fewer examples, the 95% interval of a score of 0.85 is wider than ±0.05.
# Where over this share of the examples was held out, learning from them too makes a difference.
_LARGE_SHARE = 0.1
_SPARSE_ABOVE = 5e-4  # This gamma parts the search's sparse priors from its dense ones.
_FEATURES = {
    "words": "words",
    "bigrams": "words and word pairs",
    "characters": "words, word pairs and parts of words",
}
# Each of these settings favours one kind of word, unless it is 0.
_FAVOURS = {
    "idf_power": "rare",
    "opening": "early in a text",
    "count_prior": "typical of one label",
    "name_prior": "in a label's name",
}


def print_training(summary: dict[str, Any]) -> None:
    """Print the summary that ``train --json`` would give."""
    on_scale = TASKS[summary["task"]].ordered
    if on_scale and (titled := _titled_measures(summary)):
        print_wrapped(headline(summary["test"] or summary["estimate"] or titled[-1][1]))
        print_titled(measure_table(titled))
    elif rows := list(_quality_rows(summary)):
        if missed := findings.describe_missed(summary):
            print_line("\n".join([*missed, ""]))
        print_line(_headline(summary))
        print_line()
        print_table(["Scored on", "Examples", "Micro-F1", "95% interval", "Macro-F1"], rows)
        if len(rows) == 1 and rows[0][1] < _STEADY_FROM:
            print_line("So few examples give only a rough figure. --folds 5 gives a steadier one.")
    else:
        print_line("There are too few examples to hold any out, so quality was not estimated.")
    print_line()
    if summary["model"]:
        answers = counted(len(summary["labels"]), "ordered label" if on_scale else "label")
        _print_saved(summary, answers if summary["labels"] else "predicts a number")
        print_line()
    print_line("Settings (--json gives their values):")
    for sentence in _settings_in_words(summary["settings"]):
        print_line(f"  {sentence}")


def print_saved_targets(summary: dict[str, Any]) -> None:
    """Print where a model of several targets was saved, after the summary of each."""
    print_line()
    _print_saved(summary, counted(len(summary["targets"]), "target"))


def _print_saved(summary: dict[str, Any], answers: str) -> None:
    print_line(
        f"Saved {printable(summary['model'])}: {show_size(summary['bytes'])}, {answers}, "
        f"{counted(summary['features'], 'feature')}."
    )
    if encoders := summary["encoders"]:
        kept = _joined([*map(_encoder_with_layers, encoders)])
        print_line(f"Beside the words it kept {kept}, which it needs to predict.")


def _headline(summary: dict[str, Any]) -> str:
    """Return the most trustworthy of the scores, as a sentence."""
    test, crossed, estimate = summary["test"], summary["cross_validation"], summary["estimate"]
    if test:
        scores, where = test, f"on {counted(test['documents'], 'test example')}"
    elif crossed:
        scores, where = crossed["mean"], f"in cross-validation on {len(crossed['folds'])} folds"
    else:
        scores, where = estimate, f"on {counted(estimate['documents'], 'held-out example')}"
    f1 = scores["micro"]["f1"]
    # With one label for each text, micro-F1 is the accuracy.
    is_accuracy = "accuracy" in test if test else not summary["multilabel"]
    said = f"Accuracy is {f1:.1%}" if is_accuracy else f"Micro-F1, where 1 is perfect, is {f1:.3f}"
    if scores is estimate and estimate["documents"] > _LARGE_SHARE * summary["documents"]:
        where += ".\nThe saved model learnt from those too, so it may do a little better"
    baseline = (
        f"\n{findings.describe_baseline(summary, is_accuracy)}" if summary["baseline"] else ""
    )
    return f"{said} {where}.{baseline}"


def _titled_measures(summary: dict[str, Any]) -> list[tuple[str, dict[str, Any]]]:
    """Return each set of measures on a scale. The last one's baseline is the one shown."""
    titled = titled_folds(summary)
    if estimate := summary["estimate"]:
        titled.append((_HELD_OUT[estimate["split"]], estimate))
    return titled + [("Test data", summary["test"])] * bool(summary["test"])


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


def _encoder_with_layers(encoder: dict[str, Any]) -> str:
    layers = [f"layer {layer}" if layer else "output" for layer in encoder["layers"]]
    return printable(encoder["name"]) + f" ({', '.join(layers)})" * (layers != ["output"])


def _settings_in_words(settings: dict[str, Any]) -> Iterator[str]:
    if settings.get("preset") == "paper":
        whose = "that all labels share" if settings["shared_words"] else "of its own"
        yield f"It follows the paper: each label is decided by 100 words {whose}."
        return
    yield f"It reads {_FEATURES[settings['features']]}."
    if share := settings.get("encoder_weight"):
        yield f"Pretrained vectors have {share:.0%} of the say, and words the rest."
    if favoured := [words for name, words in _FAVOURS.items() if settings[name]]:
        yield f"It favours words that are {_joined(favoured, 'or')}."
    sparse = settings["gamma"] > _SPARSE_ABOVE
    yield f"It relies on {'a few strong' if sparse else 'many weak'} clues for each label."


def _joined(items: list[str], last: str = "and") -> str:
    return f" {last} ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
