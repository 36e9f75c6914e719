"""The tables of results for ordered labels and scores, made from their JSON."""

import math
from dataclasses import replace
from typing import Any

from textfst.report.table import COUNT, Cell, Column, Table, columns

MEASURES = {
    "rmse": Column("RMSE", None),
    "mae": Column("MAE", None),
    "kappa": Column("Kappa", ".3f"),
    "accuracy": Column("Exact", ".1%"),
    "correlation": Column("Correlation", ".3f"),
    "interval_coverage": Column("In interval", ".1%"),
}
_OF_LEVELS = (
    "MAE is the mean distance from the true label. Quadratic kappa is 1 for perfect answers, and 0 "
    "for chance."
)
_OF_SCORES = (
    "RMSE and MAE are the root mean square and the mean of the errors. Nine true scores in ten "
    "should lie in their text's interval."
)


def measure_table(titled: list[tuple[str, dict[str, Any]]], first: str = "Scored on") -> Table:
    """Return a row for each titled set of measures, and under them the last one's baseline."""
    shown = [name for name in MEASURES if any(name in figures for _, figures in titled)]
    last = titled[-1][1]
    usual = "mean" if "rmse" in last else "median"
    trivial = f"Always the {usual}", {"documents": last["documents"], **last["baseline_measures"]}
    *rows, baseline = (
        [title, figures["documents"], *map(figures.get, shown)]
        for title, figures in [*titled, trivial]
    )
    headings = [Column(first), Column("Examples", COUNT), *(_column(name, last) for name in shown)]
    note = " ".join([_OF_LEVELS] * ("kappa" in shown) + [_OF_SCORES] * ("rmse" in shown))
    return Table("scores", "Scores", headings, rows, note, [baseline])


def titled_folds(figures: dict[str, Any]) -> list[tuple[str, dict[str, Any]]]:
    """Return the measures of each fold of any ``cross_validation``, for ``measure_table``."""
    folds = (figures.get("cross_validation") or {}).get("folds", [])
    return [(f"Fold {number}", fold) for number, fold in enumerate(folds, start=1)]


def headline(figures: dict[str, Any]) -> str:
    """Return the main error with its interval and its baseline, as a sentence."""
    [(name, (low, high))] = figures["intervals"].items()
    show, kind = (
        _column(name, figures).show,
        "mean absolute" if name == "mae" else "root mean square",
    )
    trivial = figures["baseline_measures"][name]
    return (
        f"The {kind} error is {show(figures[name])} (95% interval {show(low)} to {show(high)}), "
        f"against {show(trivial)} for the best answer that ignores the text."
    )


def result_tables(figures: dict[str, Any]) -> list[Table]:
    """Return the tables of one evaluation, or of a comparison of several."""
    if "results" not in figures:
        estimate = [("Training's estimate", figures["estimate"])] if figures["estimate"] else []
        titled = [*titled_folds(figures), *estimate, ("These examples", figures)]
        return [*_matrix_tables(figures), measure_table(titled)]
    tables = []
    for number, data in enumerate(dict.fromkeys(each["data"] for each in figures["results"]), 1):
        own = [(each["model"], each) for each in figures["results"] if each["data"] == data]
        table = measure_table(own, "Model")
        tables.append(replace(table, name=f"scores-{number}", title=f"Scores on {data}"))
    rows: list[list[Cell]] = [
        [
            each["model"],
            each["data"],
            each["measure"].upper(),
            each["difference"],
            *each["interval"],
            each["verdict"],
        ]
        for each in figures["differences"]
    ]
    if rows:
        gaps = columns("+.3g", "Difference", "Low", "High")
        headings = [*columns(None, "Model", "Data", "Error"), *gaps, Column("Verdict")]
        title = f"Difference from {figures['differences'][0]['baseline']}"
        note = "Low and high are the ends of a 95% paired interval. A lower error is better."
        tables.append(Table("differences", title, headings, rows, note))
    return tables


def _column(measure: str, figures: dict[str, Any]) -> Column:
    """An error is in the scale's own units, so it gets the decimals that suit the baseline's."""
    decimals = max(3 - math.floor(math.log10(figures["baseline_measures"]["mae"] or 1)), 0)
    return replace(MEASURES[measure], format=MEASURES[measure].format or f",.{decimals}f")


def _matrix_tables(figures: dict[str, Any]) -> list[Table]:
    if "matrix" not in figures:
        return []
    rows = [
        [name, *counts] for name, counts in zip(figures["labels"], figures["matrix"], strict=True)
    ]
    note = (
        "Each row is a true label, and each column an answer. Near misses lie beside the diagonal."
    )
    headings = [Column("True"), *columns(COUNT, *figures["labels"])]
    return [Table("confusion-matrix", "Confusion matrix", headings, rows, note)]
