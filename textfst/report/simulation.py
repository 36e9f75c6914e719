"""The simulation study as tables, and what they show in words."""

from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean
from typing import Any

from textfst.report.table import SCORE, Cell, Column, Table, columns

MODELS = {"probit": "Probit", "logit": "Logit", "elastic_net": "Elastic net", "fst": "FST"}
_IN_PROSE = {"probit": "probit", "logit": "logit", "elastic_net": "the elastic net"}
_ERRORS_AND_SETTING = [
    *columns(SCORE, *MODELS.values()),
    *columns("g", "df", "skew", "gamma", group="FST's setting"),
]
_TIES = "A * marks a value that others tie with."

# The range over the paper's own ten datasets, by table.
_PAPER = {
    1: "logit 0.28–0.40, elastic net 0.27–0.38, FST 0.23–0.38",
    2: "0.26–0.40",
    3: "logit 0.08–0.18, elastic net 0.06–0.16, FST 0.03–0.12",
    4: "elastic net 0–9, FST 0–5",
}

EXAMPLE_TITLES = {
    "1": "Example 1: the label is independent of the predictors",
    "2": "Example 2: four of ten predictors follow the label",
}


def example_tables(result: dict[str, Any], example: str) -> list[Table]:
    """The paper's two tables for this example, then the errors on fresh rows."""
    datasets = result["examples"][example]["datasets"]
    if example == "1":
        papers = [_training_errors(1, datasets), _fixed_df_errors(datasets)]
    else:
        papers = [_training_errors(3, datasets), _zero_weights(datasets)]
    return [*papers, _fresh_errors(example, datasets, result["settings"])]


def summary_table(result: dict[str, Any], example: str) -> Table:
    """Each model's mean error on the training rows, beside that on fresh rows."""
    summary = result["examples"][example]
    rows: list[list[Cell]] = []
    for model, name in MODELS.items():
        mean, gap = summary["mean"][model], summary["differences"].get(model)
        ends = gap["fresh"]["interval"] if gap else [None, None]
        rows.append([name, mean["training"], mean["fresh"], *ends])
    return Table(
        f"mean-example-{example}",
        "Mean error",
        [
            Column("Model"),
            *columns(SCORE, "Training", "Fresh"),
            *columns("+.3f", "Low", "High", group="FST minus it"),
        ],
        rows,
        "Low and high bound the difference on fresh rows: a 95% interval, paired by dataset.",
    )


def example_findings(result: dict[str, Any], example: str) -> list[str]:
    """Say how FST compares on the training rows and on fresh ones, whichever way that falls."""
    differences = result["examples"][example]["differences"]
    findings = [
        f"On the training rows, the paper's measure, FST {_verdicts(differences, 'training')}.",
        f"On fresh rows FST {_verdicts(differences, 'fresh')}.",
    ]
    if example == "1":
        findings.append(
            "There is nothing to learn here: no rule can expect an error under 0.400, "
            "so a lower one on the training rows is fitted noise."
        )
    return findings


def _verdicts(differences: dict[str, Any], rows: str) -> str:
    rivals = defaultdict(list)
    for model, name in _IN_PROSE.items():
        low, high = differences[model][rows]["interval"]
        relation = "beats" if high < 0 else "loses to" if low > 0 else "cannot be told from"
        rivals[relation].append(name)
    clauses = [f"{relation} {_joined_with_and(names)}" for relation, names in rivals.items()]
    return ", and ".join(clauses)


def _joined_with_and(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _training_errors(number: int, datasets: list[dict[str, Any]]) -> Table:
    return _by_dataset(
        f"table-{number}",
        f"Table {number}. Lowest error on the training rows",
        _ERRORS_AND_SETTING,
        [
            [
                *(dataset[model]["training"]["error"] for model in MODELS),
                *_parameters(dataset["fst"]["training"], "df", "skew", "gamma"),
            ]
            for dataset in datasets
        ],
        f"{_TIES} In the paper: {_PAPER[number]}.",
    )


def _fixed_df_errors(datasets: list[dict[str, Any]]) -> Table:
    headings: list[Column] = []
    rows: list[list[Cell]] = [[] for _ in datasets]
    for df in (30, 8):
        headings += [Column("error", SCORE, f"df {df}")]
        headings += columns("g", "skew", "gamma", group=f"df {df}")
        for row, dataset in zip(rows, datasets, strict=True):
            best = dataset[f"fst_df{df}"]["training"]
            row += [best["error"], *_parameters(best, "skew", "gamma")]
    return _by_dataset(
        "table-2",
        "Table 2. FST's lowest training error with df fixed",
        headings,
        rows,
        f"df 30 is close to probit and df 8 to logit. {_TIES} In the paper: {_PAPER[2]}.",
    )


def _zero_weights(datasets: list[dict[str, Any]]) -> Table:
    return _by_dataset(
        "table-4",
        "Table 4. Weights that are exactly zero, of ten",
        columns("g", "Elastic net", "FST"),
        [
            [dataset[model]["training"]["zero_weights"] for model in ("elastic_net", "fst")]
            for dataset in datasets
        ],
        f"At table 3's settings; among ties, the strongest penalty. In the paper: {_PAPER[4]}.",
    )


def _fresh_errors(example: str, datasets: list[dict[str, Any]], settings: dict[str, Any]) -> Table:
    return _by_dataset(
        f"fresh-example-{example}",
        f"Error on {settings['fresh_rows']:,} fresh rows (not in the paper)",
        _ERRORS_AND_SETTING,
        [
            [
                *(dataset[model]["fresh"]["error"] for model in MODELS),
                *_parameters(dataset["fst"]["fresh"], "df", "skew", "gamma"),
            ]
            for dataset in datasets
        ],
        f"Settings are chosen by {settings['folds']}-fold cross-validation on the training rows.",
    )


def _parameters(choice: dict[str, Any], *names: str) -> list[Cell]:
    tied = choice.get("tied", ())
    return [f"{choice['parameters'][name]:g}{'*' * (name in tied)}" for name in names]


def _by_dataset(
    name: str, title: str, headings: list[Column], rows: Sequence[list[Any]], note: str
) -> Table:
    """Number the rows, and add the mean of each column that holds no setting."""
    means = [
        None if isinstance(cells[0], str) else fmean(cells) for cells in zip(*rows, strict=True)
    ]
    numbered = [[number, *row] for number, row in enumerate(rows, 1)]
    return Table(
        name, title, [Column("Dataset", "d"), *headings], numbered, note, [["Mean", *means]]
    )
