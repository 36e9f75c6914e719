"""The report of one model on one set of labelled documents."""

from dataclasses import replace
from typing import Any

import numpy as np

from textfst.evaluation.comparison import Result
from textfst.evaluation.diagnostics import Mistake, diagnose
from textfst.evaluation.scores import Evaluation
from textfst.report import findings
from textfst.report.html.charts.evaluation import calibration_chart, precision_recall_chart
from textfst.report.html.charts.svg import COLOURS
from textfst.report.html.folder import write_folder
from textfst.report.html.highlights import highlight
from textfst.report.tables import evaluation as tables
from textfst.report.tables.table import SCORE, Column, Table, columns
from textfst.runtime.files import PathLike
from textfst.sheets.source import name_row

# How many of each the page shows. More would bury the worst under the rest.
MISTAKES, CONFUSIONS, WORDS = 12, 100, 10
LABEL_CARDS = 1000  # Each label adds about 2 kB to the page. The CSV files have the rest.
MATRIX_LABELS = 10  # A confusion matrix with more labels is too wide to read.
_LINK_SCORES = np.linspace(-6, 6, 37)  # Where each label's link is plotted.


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
    # When every document gets exactly one label, a missed label is also a wrongly given one,
    # and listing both would show each mistake twice.
    denied = diagnostics.wrongly_denied if evaluation.multilabel or _abstains(evaluation) else []
    cards = [_label_card(evaluation, label) for label in classes[:LABEL_CARDS]]
    labels, confusions = tables.label_table(evaluation), tables.confusion_table(evaluation)
    folds = [tables.fold_table(cross_validation)] if cross_validation else []
    summaries = tables.ranking_tables(evaluation) + folds
    weak, cut_offs = tables.weak_label_table(evaluation), tables.confidence_table(evaluation)
    results = evaluation.to_json()
    content = {
        "ruled": findings.describe_rule(results["rule"]) if results["rule"] else [],
        "estimate": results["estimate"] and findings.describe_estimate(results["estimate"]),
        "first": [table for table in (weak, cut_offs) if table.rows],
        "result": result,
        "evaluation": evaluation,
        "held_out": held_out,
        "summaries": summaries,
        "labels": _first_rows(labels, LABEL_CARDS),
        "charts": [
            precision_recall_chart(evaluation, diagnostics),
            calibration_chart(evaluation, diagnostics),
        ],
        "confusions": _first_rows(confusions, CONFUSIONS),
        "matrix": _confusion_matrix(evaluation),
        "cards": cards,
        "wrongly_given": [_describe(result, mistake) for mistake in diagnostics.wrongly_given],
        "wrongly_denied": [_describe(result, mistake) for mistake in denied],
    }
    files = [
        tables.headline_table(evaluation),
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


def _abstains(evaluation: Evaluation) -> bool:
    return bool(evaluation.decisions.sum() < len(evaluation.texts))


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
