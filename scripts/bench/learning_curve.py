"""Accuracy against examples a label on Banking77, beside the peers, as a table and a picture."""

import random
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from benchkit import make_parser, print_table, save_json, use_cores
from benchkit.corpora import load_part
from benchkit.encoder_peers import MiniLM
from benchkit.peers import SearchedSVM, f1
from textfst import TextClassifier
from textfst.datasets import Dataset
from textfst.features.embeddings.memory import remembering_vectors

SHOTS = (2, 5, 10, 25)
STYLES = {
    "textfst --encoder auto --unlabelled": ("#08306b", "-"),
    "textfst --encoder auto": ("#2b83c6", "-"),
    "MiniLM and logistic regression": ("#d95f02", "--"),
    "textfst, words alone": ("#1b9e77", "-"),
    "Tuned SVM": ("#777777", "--"),
}


def draw_examples(train: Dataset, shots: int) -> tuple[list[str], list[str]]:
    rows = defaultdict(list)
    for row in random.Random(0).sample(range(len(train.texts)), len(train.texts)):
        rows[train.labels[row]].append(row)
    chosen = [row for own in rows.values() for row in own[:shots]]
    return [train.texts[row] for row in chosen], [train.labels[row] for row in chosen]


def fit_all(texts: list[str], labels: list[str], unlabelled: Any) -> list[Any]:
    """In the order of STYLES."""
    return [
        TextClassifier(encoder="auto").fit(texts, labels, unlabelled=unlabelled),
        TextClassifier(encoder="auto").fit(texts, labels),
        MiniLM().fit(texts, labels),
        TextClassifier().fit(texts, labels),
        SearchedSVM().fit(texts, labels),
    ]


def draw(scores: np.ndarray, path: Path) -> None:
    figure = Figure(figsize=(7, 3.8), layout="constrained")
    axes = figure.subplots()
    for (title, (colour, line)), own in zip(STYLES.items(), scores.T, strict=True):
        axes.plot(SHOTS, own, line, color=colour, marker="o", markersize=4, label=title)
    axes.set(xscale="log", xlabel="Examples a label", ylabel="Accuracy on Banking77")
    axes.set_xticks(SHOTS, map(str, SHOTS))
    axes.minorticks_off()
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", alpha=0.3)
    axes.legend(frameon=False, loc="lower right")
    figure.savefig(path, dpi=110)


@remembering_vectors()
def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--picture", type=Path, metavar="PNG")
    arguments = parser.parse_args()
    train, test = load_part("banking77", "train"), load_part("banking77", "test")
    with use_cores(2):
        scores = [
            [
                f1(test.labels, list(model.predict(test.texts)))
                for model in fit_all(*draw_examples(train, shots), train.texts)
            ]
            for shots in SHOTS
        ]
    print_table(["Examples", *STYLES], [[n, *row] for n, row in zip(SHOTS, scores, strict=True)])
    save_json(arguments.json, scores)
    if arguments.picture:
        draw(np.array(scores), arguments.picture)


if __name__ == "__main__":
    main()
