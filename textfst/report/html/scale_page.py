"""The report of models of ordered labels or of scores: one alone, or several side by side."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from textfst.evaluation.comparison import Result
from textfst.evaluation.scales import ScaleEvaluation
from textfst.model.explanation import DIRECTIONS
from textfst.report.html.charts import COLOURS, MUTED, Axes, Chart, draw_chart
from textfst.report.html.folder import write_folder
from textfst.report.html.highlights import highlight
from textfst.report.scales import headline, result_tables
from textfst.report.table import Cell, Column, Table, columns
from textfst.report.terminal.printing import printable
from textfst.runtime.files import PathLike
from textfst.sheets.cells import TEXT_IN_CSV
from textfst.sheets.source import name_row

_ERRORS, _WORDS = 12, 20  # How many of each the page shows. More would bury the worst.
_MOST_POINTS = 1500  # Each point adds about 100 bytes to the page.


def write_scale_report(
    directory: PathLike,
    results: Sequence[Result],
    run: dict[str, Any],
    *,
    figures: dict[str, Any],
    held_out: bool = False,
) -> None:
    """Write ``index.html`` with its CSV and JSON. ``figures`` are what ``--json`` prints."""
    evaluations: list[Any] = [result.evaluation for result in results]
    tables, alone = result_tables(figures), len(results) == 1
    errors = _largest_errors(results[0], evaluations[0]) if alone else []
    content = {
        "results": results,
        "held_out": held_out,
        "headline": alone and headline(figures),
        "figures": figures,
        "tables": [table for table in tables if table.name != "confusion-matrix"],
        "charts": [
            _scatter_chart(each, "" if alone else f": {result.model} on {result.data}")
            for result, each in zip(results, evaluations, strict=True)
            if each.ranges is not None
        ],
        "words": {way: evaluations[0].model.top_words(way, _WORDS) for way in DIRECTIONS if alone},
        "errors": errors,
    }
    if errors:
        rows: list[list[Cell]] = [
            [*map(each.get, ("index", "true", "answer", "text"))] for each in errors
        ]
        headings = [Column("Index", "d"), *columns(None, "True", "Predicted", "Text")]
        tables.append(Table("mistakes", "Mistakes", headings, rows, source=results[0].source))
    write_folder(directory, "scale.html", content, results=figures, tables=tables, run=run)


def _largest_errors(result: Result, evaluation: ScaleEvaluation) -> list[dict[str, Any]]:
    errors = np.abs(evaluation.answers - evaluation.truth)
    return [
        {
            "index": result.rows[k],
            "place": name_row(result.source, result.rows[k]),
            "true": evaluation.name_of(evaluation.truth[k]),
            "answer": evaluation.name_of(evaluation.answers[k]),
            "text": printable(evaluation.texts[k], TEXT_IN_CSV),
            "pieces": highlight(evaluation.model, evaluation.texts[k], None),
        }
        for k in np.argsort(-errors, kind="stable")[:_ERRORS].tolist()
        if errors[k]
    ]


def _scatter_chart(evaluation: ScaleEvaluation, whose: str) -> Chart:
    """Each text's prediction against its true score, by whether its interval holds that."""
    assert evaluation.ranges is not None
    step = 1 + len(evaluation.truth) // _MOST_POINTS
    truth, answers = evaluation.truth[::step], evaluation.answers[::step]
    low, high = evaluation.ranges[::step].T
    inside = (low <= truth) & (truth <= high)

    def draw(axes: Axes) -> None:
        axes.plot(*[[truth.min(), truth.max()]] * 2, "--", color=MUTED, linewidth=1)
        for shown, colour in zip((inside, ~inside), COLOURS, strict=False):
            axes.plot(truth[shown], answers[shown], ".", color=colour, alpha=0.35, mew=0)
        axes.set(xlabel="True", ylabel="Predicted")

    caption = (
        "Perfect answers lie on the diagonal. Where a text says little, answers near the mean."
    )
    legend = [("Within its 90% interval", COLOURS[0]), ("Outside it", COLOURS[1])]
    return draw_chart(f"Predicted against true{whose}", caption, draw, legend)
