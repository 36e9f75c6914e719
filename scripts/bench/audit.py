"""Plant wrong labels in real corpora, and measure how well the audit finds them.

Only training parts are used.
"""

import time
from typing import Any

import numpy as np

from benchkit import CORPORA, describe_machine, load_corpus, make_parser, print_table, save_json
from textfst import audit
from textfst.datasets import Dataset

PLANTED_SHARE = 0.05
FIRST = 100
DEFAULT_CORPORA = ("sms-spam", "reuters-10")


def plant_errors(corpus: Dataset, seed: int) -> tuple[list[Any], set[int]]:
    """The labels with some made wrong, and the rows of those."""
    random = np.random.default_rng(seed)
    labels: list[Any] = list(corpus.labels)
    names = sorted({name for entry in labels for name in (entry if corpus.multilabel else [entry])})
    rows = random.choice(len(labels), round(PLANTED_SHARE * len(labels)), replace=False).tolist()
    for row in rows:
        own = labels[row] if corpus.multilabel else [labels[row]]
        other = str(random.choice([name for name in names if name not in own]))
        if not corpus.multilabel:
            labels[row] = other
            continue
        rest = random.permutation(own).tolist()[1:]
        swapped, added, dropped = [*rest, other], [*own, other], rest
        errors = [swapped, added, dropped] if rest else [swapped, added]
        labels[row] = errors[random.integers(len(errors))]
    return labels, set(rows)


def measure(corpus: Dataset, seed: int) -> list[Any]:
    labels, planted = plant_errors(corpus, seed)
    start = time.perf_counter()
    suspects = audit(corpus.texts, labels).suspects
    seconds = time.perf_counter() - start
    hits = np.array([suspect.index in planted for suspect in suspects])
    precision_at_hits = hits.cumsum()[hits] / (np.flatnonzero(hits) + 1)
    return [
        len(planted),
        len(suspects),
        int(hits[:FIRST].sum()),
        float(hits.sum() / len(planted)),
        float(precision_at_hits.sum() / len(planted)),
        round(seconds),
    ]


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--corpus", nargs="+", choices=CORPORA, default=DEFAULT_CORPORA)
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    rows = []
    for name in arguments.corpus:
        train, _ = load_corpus(name)
        rows += [[name, seed, *measure(train, seed)] for seed in range(arguments.seeds)]
    header = ["Corpus", "Seed", "Planted", "Suspects", f"Planted in first {FIRST}", "Recall"]
    header += ["Average precision", "Seconds"]
    machine = describe_machine()
    print(machine, end="\n\n")
    print_table(header, rows)
    results = [dict(zip(header, row, strict=True)) for row in rows]
    save_json(arguments.json, {"machine": machine, "results": results})


if __name__ == "__main__":
    main()
