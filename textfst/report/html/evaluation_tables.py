"""The tables of an evaluation's report."""

from collections.abc import Iterable
from typing import Any

from textfst.evaluation.comparison import Result
from textfst.evaluation.diagnostics import Diagnostics, Mistake
from textfst.evaluation.rare_labels import PERCENTS_FOUND
from textfst.evaluation.scores import TAKEN_FOR, WEAK_LABELS, Evaluation
from textfst.metrics.f1 import AVERAGES, MEASURES
from textfst.report.table import COUNT, SCORE, Cell, Column, Table, columns
from textfst.report.terminal.printing import printable
from textfst.sheets.cells import LIST_SEPARATOR, TEXT_IN_CSV

_TITLES = {"f1": "F1", "precision": "Precision", "recall": "Recall"}


def headline_table(evaluation: Evaluation) -> Table:
    """Micro and macro scores with the ends of their intervals."""
    rows = [
        [average, measure, evaluation.scores[average][measure], *ends[measure]]
        for average, ends in ((average, evaluation.intervals[average]) for average in AVERAGES)
        for measure in MEASURES
    ]
    headings = [*columns(None, "Average", "Measure"), *columns(SCORE, "Score", "Low", "High")]
    return Table("scores", "Scores", headings, rows)


def weak_label_table(evaluation: Evaluation) -> Table:
    """The labels that most need more examples, and what each is mistaken for."""
    rows: list[list[Cell]] = [
        [
            *(each[key] for key in ("label", "recall", "precision", "support")),
            ", ".join(f"{other['label']} ({other['documents']:,})" for other in each["taken_for"]),
        ]
        for each in evaluation.without_rule.weak_labels
    ]
    headings = [*columns(".0%", "Found", "Right when given"), Column("Texts", COUNT)]
    return Table(
        "weak-labels",
        "The weakest labels",
        [Column("Label"), *headings, Column("Taken for")],
        rows,
        f"At most {WEAK_LABELS} are listed, the most clearly weak first, each with its {TAKEN_FOR} "
        "commonest confusions. More examples of these help most, "
        "unless two of them mean the same and are better merged.",
    )


def confidence_table(figures: dict[str, Any]) -> Table:
    """Coverage and precision at the usual cut-offs, from an evaluation's JSON."""
    is_certified = figures["rule"] and figures["rule"]["guarantee"]
    advice = (
        "These cut-offs have no guarantee, and would take the place of the certified one."
        if is_certified
        else "textfst certify finds such a cut-off with a guarantee."
    )
    shares = columns(".1%", "Share labelled", "Share right")
    return Table(
        "confidence",
        "If only sure texts are labelled",
        [Column("From a confidence of", "g"), *shares, Column("Option")],
        [list(each.values()) for each in figures["confidence"]],
        f"A text is right if every label that it is given is. {advice}",
    )


def ranking_tables(evaluation: Evaluation) -> list[Table]:
    """Precision@k and nDCG@k, where there are enough labels to rank."""
    ranking = evaluation.ranking
    if not ranking or "5" not in ranking["precision"]:
        return []
    rows: list[list[Cell]] = [
        [int(k), p, ranking["ndcg"][k]] for k, p in ranking["precision"].items()
    ]
    headings = [Column("k", "d"), *columns(SCORE, "Precision@k", "nDCG@k")]
    note = "Of each document's k likeliest labels. nDCG is 1 if the true labels come first."
    return [Table("ranking", "Ranking", headings, rows, note)]


def label_table(evaluation: Evaluation) -> Table:
    """Each label's scores, commonest first."""
    scores = sorted(evaluation.scores["labels"].items(), key=lambda pair: -pair[1]["support"])
    headings = [*columns(SCORE, *_TITLES.values()), Column("Support", COUNT)]
    ranked = evaluation.average_precision
    return Table(
        "label-scores",
        "Scores by label",
        [Column("Label"), *headings, Column("AP", SCORE)],
        [[name, *map(s.get, (*_TITLES, "support")), ranked[name]] for name, s in scores],
        "Support counts a label's documents. AP is average precision, which is 1 if the label's "
        "documents all rank first. Click a heading to sort.",
    )


def reading_table(evaluation: Evaluation) -> Table:
    """How many texts must be read to find most of each rare label."""
    headings = [
        Column(f"{percent}%", COUNT, "Texts to read, to find") for percent in PERCENTS_FOUND
    ]
    return Table(
        "rare-labels",
        "Finding the rare labels",
        [Column("Label"), Column("Its texts", COUNT), *headings],
        [[r["label"], r["support"], *r["texts_to_read"].values()] for r in evaluation.rare_labels],
        f"Of these {len(evaluation.texts):,} texts, read from the label's likeliest down. "
        "The counts are in hindsight. For new texts, textfst certify --find LABEL --recall R "
        "gives a guarantee.",
    )


def confusion_table(evaluation: Evaluation) -> Table:
    """Labels that were missed, with those given in their place."""
    scores = evaluation.scores["labels"]
    return Table(
        "confusions",
        "Commonest confusions",
        [*columns(None, "True label", "Taken for"), Column("Count", COUNT), Column("Share", ".0%")],
        [
            [*pair, pair.documents / scores[pair.actual]["support"]]
            for pair in evaluation.confusions
        ],
        "Share is of the documents with the true label.",
    )


def plotted_tables(diagnostics: Diagnostics) -> list[Table]:
    """The points of the two plots. The pooled curve has an empty label."""
    curves = [(None, diagnostics.pooled_curve), *diagnostics.curves.items()]
    return [
        Table(
            "precision-recall",
            "Precision against recall",
            [Column("Label"), *columns(SCORE, "Threshold", "Precision", "Recall")],
            [[name, *map(float, at)] for name, curve in curves for at in zip(*curve, strict=True)],
        ),
        Table(
            "calibration",
            "Calibration",
            [Column("Predictions", COUNT), Column("Probability", SCORE), Column("Right", COUNT)],
            diagnostics.calibration,
        ),
    ]


def fold_table(crossed: dict[str, Any]) -> Table:
    """The scores of each fold of a cross-validation, with their mean and standard deviation."""

    def row(title: str | int, scores: dict[str, Any]) -> list[Cell]:
        figures = (scores[average][measure] for average in AVERAGES for measure in _TITLES)
        return [title, *figures, scores.get("documents")]

    headings = [Column(t, SCORE, average.title()) for average in AVERAGES for t in _TITLES.values()]
    return Table(
        "folds",
        "Cross-validation",
        [Column("Fold", "d"), *headings, Column("Documents", COUNT)],
        [row(number, fold) for number, fold in enumerate(crossed["folds"], start=1)],
        "Each fold of the training data is scored by a model searched for and fitted on the rest.",
        [row("Mean", crossed["mean"]), row("SD", crossed["sd"])],
    )


def mistake_table(result: Result, mistakes: Iterable[Mistake]) -> Table:
    """The mistakes that the page shows."""
    evaluation = result.evaluation
    rows: list[list[Cell]] = [
        [
            result.rows[mistake.document],
            mistake.label,
            mistake.probability,
            *(LIST_SEPARATOR.join(names) for names in labels_of(evaluation, mistake.document)),
            printable(evaluation.texts[mistake.document], TEXT_IN_CSV),
        ]
        for mistake in mistakes
    ]
    headings = [Column("Index", "d"), Column("Label"), Column("Probability", SCORE)]
    return Table(
        "mistakes",
        "Mistakes",
        headings + columns(None, "True", "Predicted", "Text"),
        rows,
        source=result.source,
    )


def labels_of(evaluation: Evaluation, document: int) -> list[list[str]]:
    """A document's true labels and its predicted ones."""
    return [evaluation.labels_of(own, document) for own in (evaluation.truth, evaluation.decisions)]
