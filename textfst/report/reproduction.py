"""The Reuters experiment as tables, and what they show in words."""

from typing import Any

from textfst.metrics.f1 import AVERAGES
from textfst.report.table import COUNT, DIFFERENCE, SCORE, Cell, Column, Table, columns

MODELS = {"fst": "FST", "probit": "Probit", "logit": "Logit"}
_MEASURES = {"f1": "F1", "recall": "Recall", "precision": "Precision"}
_PARAMETERS = ("df", "skew", "gamma")


def paper_tables(result: dict[str, Any]) -> list[Table]:
    """Our counterparts of the paper's tables 5 to 8."""
    scores = [_scores(result, number, measure) for number, measure in enumerate(_MEASURES, 6)]
    return [_chosen_parameters(result), *scores]


def difference_table(result: dict[str, Any]) -> Table:
    """FST's F1 minus each rival's on the same splits."""
    paper = result["paper"]
    rows: list[list[Cell]] = [
        [
            MODELS[rival],
            average,
            paired["mean"],
            paired["sd"],
            f"{sum(gap > 0 for gap in paired['splits'])} of {len(paired['splits'])}",
            f"{paper['fst'][average]['f1'] - paper[rival][average]['f1']:+.3f}",
        ]
        for rival, by_average in result["differences"].items()
        for average, paired in by_average.items()
    ]
    headings = [
        *columns(None, "Rival", "Average"),
        Column("Mean", DIFFERENCE),
        Column("SD", ".4f"),
        *columns("s", "FST ahead", "Paper"),
    ]
    note = "Paired by split. SD is the standard deviation of the difference between splits."
    return Table("differences", "FST's F1 minus its rivals'", headings, rows, note)


def topic_table(result: dict[str, Any]) -> Table:
    """Every fit that was scored: one row for each model, split and topic."""
    keys = (*_MEASURES, "support", *_PARAMETERS, "nonzero")
    rows: list[list[Cell]] = [
        [name, number, topic, *(scores[key] for key in keys)]
        for model, name in MODELS.items()
        for number, split in enumerate(result["models"][model]["splits"], 1)
        for topic, scores in split["topics"].items()
    ]
    headings = [
        Column("Model"),
        Column("Split", "d"),
        Column("Topic"),
        *columns(SCORE, *_MEASURES.values()),
        Column("Stories", COUNT),
        *columns("g", *_PARAMETERS),
        Column("Non-zero weights", COUNT),
    ]
    return Table("topic-scores", "Test scores by model, split and topic", headings, rows)


def findings(result: dict[str, Any]) -> list[str]:
    """Say how large FST's lead is against the spread between splits."""
    fst = result["models"]["fst"]
    ours, paper = (
        " and ".join(f"{scores[average]['f1']:.3f} {average}" for average in AVERAGES)
        for scores in (fst["mean"], result["paper"]["fst"])
    )
    headline = f"FST's mean F1 is {ours}; the paper reports {paper}."
    if len(fst["splits"]) < 2:
        return [headline, "One split has no spread, so it cannot rank the models. Raise --splits."]
    return [headline, *(_lead(result, average) for average in AVERAGES)]


def _lead(result: dict[str, Any], average: str) -> str:
    clauses = []
    for rival, by_average in result["differences"].items():
        mean, spread = by_average[average]["mean"], by_average[average]["sd"]
        clauses.append(f"{abs(mean):.4f} ± {spread:.4f} {'below' if mean < 0 else 'above'} {rival}")
    own_spread = result["models"]["fst"]["sd"][average]["f1"]
    return (
        f"In {average}-F1, FST is {' and '.join(clauses)} (mean ± SD over splits). "
        f"For scale, FST's own score has an SD of {own_spread:.4f}."
    )


def _chosen_parameters(result: dict[str, Any]) -> Table:
    splits = [split["topics"] for split in result["models"]["fst"]["splits"]]
    rows = [
        [topic, *(", ".join(f"{split[topic][name]:g}" for split in splits) for name in _PARAMETERS)]
        for topic in splits[0]
    ]
    return Table(
        "table-5",
        "Table 5. FST's parameters, chosen on the validation part",
        columns(None, "Topic", *_PARAMETERS),
        rows,
        "One value for each split, in order. A lower df gives the link heavier tails, a skew of 1 "
        "is symmetric, and a higher gamma sets more weights to zero.",
    )


def _scores(result: dict[str, Any], number: int, measure: str) -> Table:
    models = [result["models"][model] for model in MODELS]

    def row(title: str | int, scores: list[dict[str, Any]]) -> list[Any]:
        return [title, *(each[average][measure] for average in AVERAGES for each in scores)]

    by_split = zip(*(model["splits"] for model in models), strict=True)
    headings = [Column(name, SCORE, average) for average in AVERAGES for name in MODELS.values()]
    footer = [row("Mean", [model["mean"] for model in models])]
    if len(models[0]["splits"]) > 1:
        footer.append(row("SD", [model["sd"] for model in models]))
    footer.append(row("Paper", [result["paper"][model] for model in MODELS]))
    return Table(
        f"table-{number}",
        f"Table {number}. {_MEASURES[measure]} on the test part",
        [Column("Split", "d"), *headings],
        [row(split, list(scores)) for split, scores in enumerate(by_split, 1)],
        footer=footer,
    )
