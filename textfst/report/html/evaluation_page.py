"""The report of one model on one set of labelled documents, with its plots."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import stats

from textfst.evaluation.comparison import Result
from textfst.evaluation.diagnostics import Diagnostics, Mistake, diagnose
from textfst.evaluation.scores import Evaluation
from textfst.report import findings
from textfst.report.html import evaluation_tables as tables
from textfst.report.html.charts import COLOURS, INK, MUTED, Axes, Chart, draw_chart
from textfst.report.html.folder import write_folder
from textfst.report.html.highlights import highlight
from textfst.report.levels import level_tables
from textfst.report.table import SCORE, Column, Table, columns
from textfst.runtime.files import PathLike
from textfst.sheets.source import name_row

# How many of each the page shows. More would bury the worst under the rest.
MISTAKES, CONFUSIONS, WORDS = 12, 100, 10
LABEL_CARDS = 1000  # Each label adds about 2 kB to the page. The CSV files have the rest.
MATRIX_LABELS = 10  # A confusion matrix with more labels is too wide to read.
_LINK_SCORES = np.linspace(-6, 6, 37)  # Where each label's link is plotted.
_UNIT_RANGE = (-0.02, 1.02)


def write_evaluation_report(
    directory: PathLike,
    result: Result,
    run: dict[str, Any],
    *,
    held_out: bool = False,
    cross_validation: dict[str, Any] | None = None,
) -> None:
    """Write ``index.html`` with its CSV and JSON. ``run`` holds the command, seed and settings.

    ``held_out`` says that the documents are a part of the training data.
    """
    evaluation = result.evaluation
    scores = evaluation.scores["labels"]
    support = {name: label["support"] for name, label in scores.items()}
    classes = sorted(evaluation.model.classes_, key=lambda label: -support.get(str(label), 0))
    commonest = [str(label) for label in classes[: len(COLOURS)] if support.get(str(label))]
    diagnostics = diagnose(evaluation, commonest, MISTAKES)
    # Where each missed label has a wrong one in its place, listing both would repeat each mistake.
    denied = diagnostics.wrongly_denied if _may_miss_alone(evaluation) else []
    cards = [_label_card(evaluation, label) for label in classes[:LABEL_CARDS]]
    labels, confusions = tables.label_table(evaluation), tables.confusion_table(evaluation)
    folds = [tables.fold_table(cross_validation)] if cross_validation else []
    results = evaluation.to_json()
    summaries = level_tables(results) + tables.ranking_tables(evaluation) + folds
    weak, cut_offs = tables.weak_label_table(evaluation), tables.confidence_table(results)
    about_rule = (findings.describe_guarantee, findings.describe_cut_offs, findings.describe_rule)
    reading = tables.reading_table(evaluation)
    content = {
        "missed": findings.describe_missed(results),
        "baseline": results["baseline"],
        "baseline_label": results["baseline_label"],
        "reading": reading,
        "rare_charts": _rare_label_charts(evaluation) if reading.rows else [],
        "ruled": [said for say in about_rule if results["rule"] for said in say(results["rule"])],
        "estimate": results["estimate"] and findings.describe_estimate(results["estimate"]),
        "first": [table for table in (weak, cut_offs) if table.rows],
        "result": result,
        "evaluation": evaluation,
        "held_out": held_out,
        "summaries": summaries,
        "labels": _first_rows(labels, LABEL_CARDS),
        "charts": [
            _precision_recall_chart(evaluation, diagnostics),
            _calibration_chart(evaluation, diagnostics),
        ],
        "confusions": _first_rows(confusions, CONFUSIONS),
        "matrix": _confusion_matrix(evaluation),
        "cards": cards,
        "wrongly_given": [_describe(result, mistake) for mistake in diagnostics.wrongly_given],
        "wrongly_denied": [_describe(result, mistake) for mistake in denied],
    }
    files = [
        tables.headline_table(evaluation),
        *[reading] * bool(reading.rows),
        weak,
        cut_offs,
        labels,
        confusions,
        *tables.plotted_tables(diagnostics),
        _word_table(evaluation, classes, cards),
        tables.mistake_table(result, diagnostics.wrongly_given + denied),
        *summaries,
    ]
    if cross_validation:
        results["cross_validation"] = cross_validation
    write_folder(directory, "evaluation.html", content, results=results, tables=files, run=run)


def _may_miss_alone(evaluation: Evaluation) -> bool:
    """Whether a label can be missed without a wrong one being given in its place."""
    return evaluation.multilabel or bool(evaluation.decisions.sum() < len(evaluation.texts))


def _label_card(evaluation: Evaluation, label: Any) -> dict[str, Any]:
    link = evaluation.model.link(label)
    # Drawn in a box of 108 by 50, whose y axis points down.
    points = (f"{3 * x},{49 - 48 * p:.1f}" for x, p in enumerate(link.cdf(_LINK_SCORES)))
    return {
        "name": str(label),
        "words": evaluation.model.top_words(label, WORDS),
        "link": link,
        "points": " ".join(points),
    }


def _first_rows(table: Table, count: int) -> Table:
    if len(table.rows) <= count:
        return table
    note = f"The {count:,} commonest of {len(table.rows):,}. The CSV file has all. {table.note}"
    return replace(table, rows=table.rows[:count], note=note)


def _word_table(evaluation: Evaluation, classes: list[Any], cards: list[dict[str, Any]]) -> Table:
    model, rows = evaluation.model, []
    for k, label in enumerate(classes):
        words = cards[k]["words"] if k < len(cards) else model.top_words(label, WORDS)
        link = model.link(label)
        rows += [[str(label), word, float(weight), link.df, link.skew] for word, weight in words]
    headings = [*columns(None, "Label", "Word"), Column("Weight", SCORE)]
    return Table("label-words", "Strongest words", headings + columns("g", "df", "skew"), rows)


def _confusion_matrix(evaluation: Evaluation) -> list[tuple[str, list[int]]]:
    """Each true label with its counts by predicted label; nothing if that would not be legible."""
    if evaluation.multilabel or len(evaluation.labels) > MATRIX_LABELS:
        return []
    counts = evaluation.truth.T.astype(int) @ evaluation.decisions.astype(int)
    return list(zip(evaluation.labels, counts.toarray().tolist(), strict=True))


def _describe(result: Result, mistake: Mistake) -> dict[str, Any]:
    evaluation, index = result.evaluation, result.rows[mistake.document]
    true, predicted = tables.labels_of(evaluation, mistake.document)
    pieces = highlight(evaluation.model, evaluation.texts[mistake.document], mistake.label)
    return {
        **mistake._asdict(),
        "place": name_row(result.source, index),
        "true": true,
        "predicted": predicted,
        "pieces": pieces,
    }


def _precision_recall_chart(evaluation: Evaluation, diagnostics: Diagnostics) -> Chart:
    """The pooled curve and the commonest labels' own, with a dot where the model stands."""
    scores = evaluation.scores
    lines = [
        (name, colour, curve, scores["labels"][name])
        for (name, curve), colour in zip(diagnostics.curves.items(), COLOURS, strict=False)
    ]
    lines.append(("All labels pooled", INK, diagnostics.pooled_curve, scores["micro"]))

    def draw(axes: Axes) -> None:
        for _, colour, curve, point in lines:
            width = 2.2 if colour == INK else 1.1
            axes.plot(curve.recall, curve.precision, color=colour, linewidth=width)
            axes.plot(point["recall"], point["precision"], "o", color=colour, mec="white", zorder=3)
        axes.set(xlabel="Recall", ylabel="Precision", xlim=_UNIT_RANGE, ylim=_UNIT_RANGE)

    return draw_chart(
        "Precision against recall",
        "A lower threshold finds more and errs more; the top right corner is perfect. Dots mark "
        "the decisions scored above. Colours are the commonest labels.",
        draw,
        [(name, colour) for name, colour, _, _ in lines],
    )


def _rare_label_charts(evaluation: Evaluation) -> list[Chart]:
    """The rare labels' exact curves: precision against recall, and recall against texts read."""
    legend = [(each["label"], c) for each, c in zip(evaluation.rare_labels, COLOURS, strict=False)]
    curves = [evaluation.curves.of(evaluation.labels.index(name)) for name, _ in legend]

    def draw_precision(axes: Axes) -> None:
        for (name, colour), (found, read) in zip(legend, curves, strict=True):
            steps = np.append(0, found / found[-1]), np.append(found[0] / read[0], found / read)
            axes.step(*steps, color=colour)
            point = evaluation.scores["labels"][name]
            axes.plot(point["recall"], point["precision"], "o", color=colour, mec="white", zorder=3)
        axes.set(xlabel="Recall", ylabel="Precision", xlim=_UNIT_RANGE, ylim=_UNIT_RANGE)

    def draw_reading(axes: Axes) -> None:
        axes.plot([0, len(evaluation.texts)], [0, 1], "--", color=MUTED, linewidth=1)
        for (_, colour), (found, read) in zip(legend, curves, strict=True):
            axes.step([0, *read], [0, *found / found[-1]], where="post", color=colour)
        axes.set(xlabel="Texts read", ylabel="Recall", ylim=_UNIT_RANGE)

    trade = "A lower threshold finds more and errs more. Dots mark the decisions scored above."
    order = "Reading the likeliest texts first. The dashed line is for reading at random."
    return [
        draw_chart("Rare labels: precision against recall", trade, draw_precision, legend),
        draw_chart("Rare labels: found against read", order, draw_reading, legend),
    ]


def _calibration_chart(evaluation: Evaluation, diagnostics: Diagnostics) -> Chart:
    """How often predictions of each probability are right."""

    def draw(axes: Axes) -> None:
        axes.plot([0, 1], [0, 1], "--", color=MUTED, linewidth=1)
        for predictions, probability, right in diagnostics.calibration:
            low, high = stats.binomtest(right, predictions).proportion_ci(method="wilson")
            axes.plot([probability] * 2, [low, high], color=COLOURS[0], alpha=0.35, linewidth=3)
            axes.plot(probability, right / predictions, "o", color=COLOURS[0])
        axes.set(xlabel="Probability given", ylabel="Share right")
        axes.set(xlim=_UNIT_RANGE, ylim=_UNIT_RANGE)

    caption = "On the diagonal, a label given 80% is right 80% of the time. Bars are 95% intervals."
    if evaluation.task.exclusive:
        caption += f" The top label's mean gap (ECE) is {diagnostics.calibration_error:.3f}."
    return draw_chart("Calibration", caption, draw)
