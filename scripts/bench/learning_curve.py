"""Accuracy against examples a label on Banking77, beside the peers, as a table and a picture.

With --reuse, only the lines that a file from --json lacks are measured.
"""

import json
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
    "textfst --encoder static": ("#7b3294", "-"),
    "textfst, words alone": ("#1b9e77", "-"),
    "Tuned SVM": ("#777777", "--"),
}


def draw_examples(train: Dataset, shots: int) -> tuple[list[str], list[str]]:
    rows = defaultdict(list)
    for row in random.Random(0).sample(range(len(train.texts)), len(train.texts)):
        rows[train.labels[row]].append(row)
    chosen = [row for own in rows.values() for row in own[:shots]]
    return [train.texts[row] for row in chosen], [train.labels[row] for row in chosen]


def fit(title: str, texts: list[str], labels: list[str], unlabelled: Any) -> Any:
    """Fit the model of one of STYLES."""
    if not title.startswith("textfst"):
        return (MiniLM if "MiniLM" in title else SearchedSVM)().fit(texts, labels)
    encoder = title.split()[2] if "--encoder" in title else None
    unlabelled = unlabelled if "--unlabelled" in title else None
    return TextClassifier(encoder=encoder).fit(texts, labels, unlabelled=unlabelled)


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
    parser.add_argument("--reuse", type=Path, metavar="JSON")
    arguments = parser.parse_args()
    lines = json.loads(arguments.reuse.read_text()) if arguments.reuse else {}
    train, test = load_part("banking77", "train"), load_part("banking77", "test")
    with use_cores(2):
        for title in [title for title in STYLES if title not in lines]:
            models = (fit(title, *draw_examples(train, shots), train.texts) for shots in SHOTS)
            lines[title] = [f1(test.labels, list(model.predict(test.texts))) for model in models]
    scores = np.array([lines[title] for title in STYLES]).T.tolist()
    print_table(["Examples", *STYLES], [[n, *row] for n, row in zip(SHOTS, scores, strict=True)])
    save_json(arguments.json, {title: np.round(lines[title], 3) for title in STYLES})
    if arguments.picture:
        draw(np.array(scores), arguments.picture)


if __name__ == "__main__":
    main()
