"""What each part of the auto preset is worth, by cross-validation on the training parts.

The search runs once for each corpus. Each lever is then switched off alone, with the other
settings as chosen, and scored on the same folds. No test part is read.
"""

import sys
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from benchkit import CORPORA, describe_machine, load_corpus, make_parser, print_table, save_json
from textfst import TextClassifier, TextFSTWarning, evaluate
from textfst.datasets import Dataset
from textfst.evaluation.cross_validation import fit_folds, make_folds
from textfst.inputs.documents import as_documents
from textfst.inputs.label_shapes import encode_labels
from textfst.runtime.progress import silent

FOLDS = 3
SEED = 1  # The search uses 0, and its own folds would flatter it.
LEVERS: dict[str, dict[str, Any]] = {
    "Character n-grams and pairs": {"features": "bigrams"},
    "All but single words": {"features": "words"},
    "Opening": {"opening": 0.0},
    "idf": {"idf_power": 0.0},
    "Count prior": {"count_prior": 0.0},
    "Ridge (Laplace alone, gamma 0.01)": {"l2": 0.0, "gamma": 0.01},
    "Flexible link (logit instead)": {"df": 8.0, "skew": 1.0},
}
NAMES = "Labels' names (numbers instead)"
THRESHOLDS, SEARCH = "Tuned thresholds (0.5 instead)", "The search (first guess instead)"


def cross_validate(data: Dataset, fold_of: np.ndarray, settings: dict[str, Any]) -> np.ndarray:
    """Mean micro and macro F1, with the model's own thresholds and with one half."""
    scores = []
    model = TextClassifier(**settings)
    for rows, fitted in fit_folds(model, as_documents(data.texts, data.labels), fold_of, silent):
        held_out = [data.texts[row] for row in rows], [data.labels[row] for row in rows]
        found = [evaluate(fitted, *held_out, threshold=cut).scores for cut in (None, 0.5)]
        scores.append([[each[name]["f1"] for name in ("micro", "macro")] for each in found])
    return np.mean(scores, axis=0)


def numbered(data: Dataset) -> Dataset:
    labels = encode_labels(data.labels)
    numbers = replace(labels, classes=np.arange(len(labels.classes)))
    return Dataset(data.texts, numbers.entries(), data.multilabel)


def ablate(data: Dataset) -> dict[str, list[float]]:
    """The F1 of the whole under "All", and what each part in use adds to it."""
    chosen = TextClassifier().fit(data.texts, data.labels).settings_
    guess = TextClassifier(time_limit=1e-9).fit(data.texts, data.labels).settings_
    fold_of = make_folds(as_documents(data.texts, data.labels), FOLDS, SEED, -1)
    whole, at_half = cross_validate(data, fold_of, chosen)
    worth = {"All": whole}
    for lever, off in {**LEVERS, SEARCH: guess}.items():
        adds_features = off == {"features": "bigrams"} and chosen["features"] == "words"
        if {**chosen, **off} != chosen and not adds_features:
            worth[lever] = whole - cross_validate(data, fold_of, {**chosen, **off})[0]
    if data.multilabel:
        worth[THRESHOLDS] = whole - at_half
    if chosen["name_prior"]:
        worth[NAMES] = whole - cross_validate(numbered(data), fold_of, chosen)[0]
    return {lever: scores.tolist() for lever, scores in worth.items()}


def show(lever: str, scores: list[float] | None) -> str:
    if scores is None:
        return "–"
    return " / ".join(f"{100 * score:{'' if lever == 'All' else '+'}.1f}" for score in scores)


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--corpus", nargs="+", choices=CORPORA, default=CORPORA)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", TextFSTWarning)
    results = {}
    for name in arguments.corpus:
        results[name] = ablate(load_corpus(name)[0])
        print(name, results[name], file=sys.stderr)
    machine = describe_machine()
    save_json(arguments.json, {"machine": machine, "results": results})
    print(machine, end="\n\n")
    rows = [
        [lever, *(show(lever, worth.get(lever)) for worth in results.values())]
        for lever in ("All", *LEVERS, NAMES, THRESHOLDS, SEARCH)
    ]
    title = "Points of micro / macro F1 that each lever adds (–: not chosen)"
    print_table(["Lever", *results], rows, title)


if __name__ == "__main__":
    main()
