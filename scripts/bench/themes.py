"""Themes against k-means on MiniLM's vectors, and their time and memory on 50,000 texts.

Accuracy is under the best matching of themes to labels, given their number, on test parts.
"""

import json
import random
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from scipy import optimize
from sklearn.cluster import KMeans
from sklearn.metrics.cluster import contingency_matrix

from benchkit import (
    TEXTFST,
    describe_machine,
    make_parser,
    print_table,
    run_measured,
    save_json,
    show_bytes,
    use_cores,
)
from benchkit.kinds import load_kind, take
from textfst import themes
from textfst.features.embeddings.choosing import open_encoders
from textfst.features.embeddings.memory import remembering_vectors

CORPORA = {"banking77": 1770, "clinc150": 3000, "short-news": 1500}
_ENCODE = """
import json, sys
from textfst.features.embeddings.choosing import open_encoders
texts = [json.loads(line)["text"] for line in open(sys.argv[1])]
for each in open_encoders(["auto"], texts):
    each.encoder.embed(texts, -1)
"""


def matched(labels: list[str], groups: Any) -> float:
    table = contingency_matrix(labels, groups)
    return float(table[optimize.linear_sum_assignment(-table)].sum() / len(labels))


def groups_of(texts: list[str], count: int | None, encoder: str | None) -> np.ndarray:
    groups = np.full(len(texts), -1)
    for number, theme in enumerate(themes(texts, count, encoder=encoder).themes):
        groups[theme.indices] = number
    return groups


def accuracy() -> list[list[Any]]:
    rows = []
    for name, size in CORPORA.items():
        data = take(load_kind(name, "test"), range(size))
        texts, labels, count = data.texts, data.labels, len(set(data.labels))
        vectors = open_encoders(["auto"], texts)[0].encoder.embed(texts, -1)
        runs = (KMeans(count, n_init=10, random_state=k).fit_predict(vectors) for k in range(3))
        peer = float(np.mean([matched(labels, groups) for groups in runs]))
        ours = [matched(labels, groups_of(texts, count, encoder)) for encoder in ("auto", None)]
        rows.append([name, peer, *ours, count, int(groups_of(texts, None, "auto").max()) + 1])
    return rows


def cost(size: int) -> list[list[Any]]:
    parts = (load_kind(name, "train").texts for name in ("banking77", "clinc150", "goemotions"))
    texts = random.Random(0).sample(sorted({text for part in parts for text in part}), size)
    with tempfile.TemporaryDirectory() as folder:
        pool = Path(folder, "pool.jsonl")
        pool.write_text("\n".join(json.dumps({"text": text}) for text in texts))
        commands = {
            "Encoding them": [sys.executable, "-c", _ENCODE, pool],
            "themes --encoder auto": [*TEXTFST, "themes", pool, "--encoder=auto", "-q"],
            "themes": [*TEXTFST, "themes", pool, "-q"],
        }
        usages = {name: run_measured(command) for name, command in commands.items()}
    once = usages["Encoding them"].seconds
    return [
        [name, u.seconds / once, f"{u.seconds:.0f} s", show_bytes(u.peak_bytes)]
        for name, u in usages.items()
    ]


@remembering_vectors()
def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--size", type=int, default=50_000)
    arguments = parser.parse_args()
    with use_cores(2):
        print(describe_machine("onnxruntime"), end="\n\n")
        results = {"accuracy": accuracy()}
        header = ["Corpus", "k-means", "--encoder auto", "Words alone", "Labels", "Themes found"]
        print_table(header, results["accuracy"], "Accuracy")
        results["cost"] = cost(arguments.size)
        print_table(
            ["Process", "Ratio", "Time", "Peak memory"],
            results["cost"],
            f"{arguments.size:,} texts",
        )
    save_json(arguments.json, results)


if __name__ == "__main__":
    main()
