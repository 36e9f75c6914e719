"""The report of several models, or several data files, side by side."""

import time
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, cycle
from typing import Any, cast

from textfst.evaluation.comparison import Comparison, Result
from textfst.metrics.f1 import AVERAGES
from textfst.report import findings
from textfst.report.html.charts import COLOURS, Axes, Chart, draw_chart
from textfst.report.html.folder import write_folder
from textfst.report.levels import level_tables
from textfst.report.table import COUNT, DIFFERENCE, SCORE, Cell, Column, Table, columns
from textfst.report.terminal.printing import printable, show_size
from textfst.runtime.files import PathLike
from textfst.sheets.cells import LIST_SEPARATOR, TEXT_IN_CSV
from textfst.sheets.source import name_row

# The page shows this many changed texts, cut to this many characters. The CSV files have them all.
_CHANGES_SHOWN, _TEXT_SHOWN = 100, 300
# A model's speed is measured on this many texts. More would steady the figure and delay the report.
_TIMED, _TIMED_WITH_ENCODERS = 5000, 100


def write_comparison_report(
    directory: PathLike, comparison: Comparison, run: dict[str, Any]
) -> None:
    """Write ``index.html`` with its CSV and JSON. ``run`` holds the command, seed and settings."""
    results, files = comparison.to_json(), dict.fromkeys(each.data for each in comparison.results)
    tables, changes = (
        [_score_table(comparison), *level_tables(results), _cost_table(comparison)],
        [],
    )
    if comparison.differences:
        tables.insert(1, _difference_table(comparison))
        changes = [_change_table(comparison, kind) for kind in ("broken", "fixed")]
    compared = comparison.results
    if any(each["rules_set_aside"] for each in results["differences"]):
        compared = [each._replace(evaluation=each.evaluation.without_rule) for each in compared]
    labels = _label_table(Comparison(compared))
    content = {
        "findings": [
            *map(findings.describe_difference, results["differences"]),
            *(
                f"{each['model']} on {each['data']}: {sentence}"
                for each in results["results"]
                for sentence in each["warnings"] + findings.describe_in_comparison(each)
            ),
        ],
        "tables": tables,
        "changes": [_first_changes(table) for table in changes if table.rows],
        "labels": labels,
        "charts": [
            _comparison_chart(data, [each for each in compared if each.data == data])
            for data in files
        ],
    }
    written = [*tables, *changes, labels]
    write_folder(directory, "comparison.html", content, results=results, tables=written, run=run)


def _cost_table(comparison: Comparison) -> Table:
    rows: list[list[Cell]] = []
    for result in {each.model: each for each in comparison.results}.values():
        model, texts = result.evaluation.model, result.evaluation.texts
        timed = texts[: _TIMED_WITH_ENCODERS if model.encoders_ else _TIMED]
        seconds = []
        # The first run may load or compile. Added spaces keep an encoder from using cached vectors.
        for run in range(2):
            fresh, start = [t + " " * (2 * len(rows) + run + 1) for t in timed], time.perf_counter()
            model.predict(fresh)
            seconds.append(time.perf_counter() - start)
        needs = ", ".join(each["name"] for each in model.encoders_) or "nothing else"
        rate = int(float(f"{len(timed) / min(seconds):.2g}"))
        if encoder_size := result.encoder_size():
            needs += f" ({show_size(encoder_size)})"
        size = result.size and show_size(result.size + encoder_size)
        rows.append([result.model, size, rate, needs])
    headings = [*columns(None, "Model", "Size"), Column("Texts a second", COUNT), Column("Needs")]
    note = (
        "The size includes any encoders. "
        "The speed is a rough measure, on the machine that made this report."
    )
    return Table("costs", "What each model costs", headings, rows, note)


def _change_table(comparison: Comparison, kind: str) -> Table:
    rows: list[list[Cell]] = []
    for difference in comparison.differences:
        for each in map(difference.describe, difference.changes[kind].tolist()):
            labels = (LIST_SEPARATOR.join(each[key]) for key in ("true", "before", "now"))
            text, result = printable(each["text"], TEXT_IN_CSV), difference.result
            rows.append([each["index"], text, *labels, result.model, result.data])
    titles = ("Text", "True", "Before", "Now", "Model", "Data")
    headings, first = [Column("Index", "d"), *columns(None, *titles)], comparison.results[0]
    has_one_file = all(result.data == first.data for result in comparison.results)
    return Table(
        kind, f"Texts {kind}", headings, rows, source=first.source if has_one_file else None
    )


def _first_changes(table: Table) -> Table:
    """Cut a table for the page, which names the model and the data only where they vary."""
    width = 5 if len({tuple(row[5:]) for row in table.rows}) == 1 else None
    rows = [
        [name_row(table.source, cast(int, row[0])), printable(row[1], _TEXT_SHOWN), *row[2:width]]
        for row in table.rows[:_CHANGES_SHOWN]
    ]
    note = f"The first {len(rows)} of {len(table.rows):,}. {table.name}.csv has all."
    headings = [Column("Where"), *table.columns[1:width]]
    return replace(table, columns=headings, rows=rows, note=note * (len(rows) < len(table.rows)))


def _with_intervals(format: str, title: str) -> list[Column]:
    return [
        column
        for average in AVERAGES
        for column in columns(format, title, "Low", "High", group=average.title())
    ]


def _score_table(comparison: Comparison) -> Table:
    rows: list[list[Cell]] = []
    for model, data, evaluation, *_ in comparison.results:
        shown = {model: evaluation}
        if evaluation.without_rule is not evaluation:
            shown[f"{model}, with no rule"] = evaluation.without_rule
        for title, each in shown.items():
            ends = ([each.scores[a]["f1"], *each.intervals[a]["f1"]] for a in AVERAGES)
            rows.append([title, data, *chain(*ends), len(each.texts), each.baseline["baseline"]])
    headings = [*columns(None, "Model", "Data"), *_with_intervals(SCORE, "F1")]
    headings += [Column("Documents", COUNT), Column("Trivial F1", SCORE)]
    note = (
        "Low and high are the ends of a 95% bootstrap interval. "
        "Trivial F1 is the micro F1 of always giving the commonest label."
    )
    return Table("scores", "Scores", headings, rows, note)


def _difference_table(comparison: Comparison) -> Table:
    rows = [
        [each.result.model, each.baseline.model, each.result.data]
        + [figure for gap in each.gaps.values() for figure in (gap["f1"], *gap["interval"])]
        for each in comparison.differences
    ]
    return Table(
        "differences",
        "Paired differences",
        [*columns(None, "Model", "Baseline", "Data"), *_with_intervals(DIFFERENCE, "F1 gain")],
        rows,
        "Both models are scored on the same resamples of the documents, so a difference can be "
        "clear even where their own intervals overlap. "
        "If the interval holds 0, it may be chance. "
        "Rules that differ are set aside, here and below.",
    )


def _label_table(comparison: Comparison) -> Table:
    scores = [result.evaluation.scores["labels"] for result in comparison.results]
    rows = [
        [name, *(labels.get(name, {}).get("f1") for labels in scores)]
        for name in sorted(set().union(*scores))
    ]
    headings = [Column("Label"), *(Column(r.model, SCORE, r.data) for r in comparison.results)]
    return Table("label-scores", "F1 by label", headings, rows, "Click a heading to sort.")


def _comparison_chart(data: str, results: Sequence[Result]) -> Chart:
    """Each model's micro and macro F1 on one data file, with intervals."""
    coloured = list(zip(results, cycle(COLOURS)))

    def draw(axes: Axes) -> None:
        for place, (result, colour) in enumerate(coloured):
            for row, average in enumerate(AVERAGES):
                height = row + 0.7 * ((place + 0.5) / len(results) - 0.5)
                axes.plot(result.evaluation.intervals[average]["f1"], [height] * 2, color=colour)
                axes.plot(result.evaluation.scores[average]["f1"], height, "o", color=colour)
        axes.set_yticks(range(len(AVERAGES)), [average.title() for average in AVERAGES])
        axes.set(xlabel="F1", ylim=(len(AVERAGES) - 0.5, -0.5))
        axes.locator_params(axis="x", nbins=5)

    return draw_chart(
        f"F1 on {data}",
        "Further right is better. Lines are 95% intervals.",
        draw,
        [(result.model, colour) for result, colour in coloured],
    )
