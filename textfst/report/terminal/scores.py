"""Scores in the terminal. Each function prints what ``--json`` would give."""

from collections.abc import Iterator
from typing import Any

from textfst.messages import counted
from textfst.metrics.f1 import AVERAGES, MEASURES
from textfst.report import findings
from textfst.report.levels import level_tables
from textfst.report.scales import headline, result_tables
from textfst.report.terminal.printing import (
    listed,
    print_heading,
    print_line,
    print_table,
    print_titled,
    print_wrapped,
    printable,
)
from textfst.sheets.cells import cell_text

_MEASURE_TITLES = ("Precision", "Recall", "F1")
_CONFUSIONS_SHOWN, _BROKEN_SHOWN = 10, 5
_WIDEST_MATRIX = 12  # More columns would not fit a terminal. --json and --report have them.
_LABELS_SHOWN = 200  # More would scroll out of any terminal.


def print_evaluation(figures: dict[str, Any]) -> None:
    """Each label's scores, the commonest confusions, and last, where they stay in view, totals."""
    if missed := findings.describe_missed(figures):
        print_line("\n".join([*missed, ""]))
    by_support = sorted(figures["labels"].items(), key=lambda item: -item[1]["support"])
    print_table(
        ["Label", *_MEASURE_TITLES, "Documents", "Average precision"],
        (
            [label, *_measures(scores), scores["support"], scores["average_precision"]]
            for label, scores in by_support[:_LABELS_SHOWN]
        ),
    )
    if rarer := by_support[_LABELS_SHOWN:]:
        print_line(f"And {counted(len(rarer), 'rarer label')}, which --json and --report list.")
    if confusions := figures.get("confusions"):
        print_line()
        print_table(
            ["True label", "Mistaken for", "Documents"],
            ([c["actual"], c["predicted"], c["documents"]] for c in confusions[:_CONFUSIONS_SHOWN]),
            align="<<>",
        )
        if confusions[_CONFUSIONS_SHOWN:]:
            print_line(f"These are the {_CONFUSIONS_SHOWN} commonest confusions. --report has all.")
    if (ranking := figures["ranking"]) and "5" in ranking["precision"]:
        print_line()
        print_table(
            ["Likeliest labels", *(f"@{k}" for k in ranking["precision"])],
            [["Precision", *ranking["precision"].values()], ["nDCG", *ranking["ndcg"].values()]],
        )
    if cut_offs := figures["confidence"]:
        print_line()
        print_table(
            ["With the option", "Labelled", "Right"],
            ([at["option"], f"{at['coverage']:.1%}", f"{at['precision']:.1%}"] for at in cut_offs),
        )
    print_line()
    print_table(
        [counted(figures["documents"], "document"), *_MEASURE_TITLES, "95% interval of F1"],
        (
            [f"{name.title()} average", *_measures(figures[name]), _range(figures, name)]
            for name in AVERAGES
        ),
    )
    if figures["rule"]:
        if figures["rule"]["coverage"] < 1:
            print_line("A text that the rule leaves unlabelled counts as missed in these scores.")
        for describe in (findings.describe_cut_offs, findings.describe_rule):
            for sentence in describe(figures["rule"]):
                print_line(sentence)
    elif "accuracy" in figures:
        print_line(f"Accuracy {figures['accuracy']:.3f}")
    if figures["baseline"]:
        print_line(findings.describe_baseline(figures, "accuracy" in figures))
    if figures["estimate"]:
        print_line(findings.describe_estimate(figures["estimate"]))
    for table in level_tables(figures):
        print_titled(table)


def print_on_scale(figures: dict[str, Any]) -> None:
    """The tables for ordered labels or scores, and for one model its error as a sentence."""
    for table in result_tables(figures):
        if len(table.columns) <= _WIDEST_MATRIX:
            print_titled(table)
    if "results" not in figures:
        print_line()
        print_wrapped(headline(figures))


def print_comparison(figures: dict[str, Any]) -> None:
    """One row for each model on each file, then the paired differences."""
    print_table(
        ["Data", "Model", "Documents", "Micro-F1", "Macro-F1", "Trivial F1"],
        (row for result in figures["results"] for row in _result_rows(result)),
        align="<<>>>>",
    )
    print_line("Trivial F1 is the micro-F1 of always giving the commonest label.")
    for result in figures["results"]:
        if said := findings.describe_in_comparison(result):
            where = f"{printable(result['model'])} on {printable(result['data'])}"
            print_line(f"{where}: {' '.join(said)}")
    for table in level_tables(figures):
        print_titled(table)
    if not (differences := figures["differences"]):
        return
    print_line()
    print_heading(f"Difference from {differences[0]['baseline']}, with its 95% paired interval")
    print_table(
        ["Data", "Model", "F1", "Difference", "Interval", "Verdict"],
        (
            [difference["data"], difference["model"], name, *_gap(difference[name])]
            for difference in differences
            for name in AVERAGES
        ),
        align="<<>>><",
    )
    if any(difference["rules_set_aside"] for difference in differences):
        print_line("The models themselves are compared, without their rules.")
    for difference in differences:
        print_line()
        print_line(printable(findings.describe_difference(difference)))
        if difference["verdict"] and (broken := difference["broken"]["first"][:_BROKEN_SHOWN]):
            print_table(
                [
                    "Row",
                    "Id",
                    f"{len(broken)} of the {difference['broken']['count']:,} that it breaks",
                    "True",
                    "Now",
                ],
                (
                    [str(each.get("row", each["index"])), cell_text(each.get("id"))]
                    + [printable(each["text"], 70)]
                    + [listed(each[key]) for key in ("true", "now")]
                    for each in broken
                ),
                align="><<<<",
            )


def _result_rows(result: dict[str, Any]) -> Iterator[list[Any]]:
    shown = {result["model"]: result}
    if result["rule"]:
        shown[f"{result['model']}, with no rule"] = result["rule"]["without"]
    for title, scores in shown.items():
        f1 = (scores[average]["f1"] for average in AVERAGES)
        yield [result["data"], title, result["documents"], *f1, result["baseline"]]


def _measures(scores: dict[str, float]) -> list[float]:
    return [scores[measure] for measure in MEASURES]


def _range(figures: dict[str, Any], average: str) -> str:
    low, high = figures["intervals"][average]["f1"]
    return f"{low:.3f} to {high:.3f}"


def _gap(gap: dict[str, Any]) -> list[str]:
    low, high = gap["interval"]
    return [f"{gap['f1']:+.3f}", f"{low:+.3f} to {high:+.3f}", gap["verdict"] or "none"]
