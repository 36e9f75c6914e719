"""What unlabelled texts add when they are skewed, long-tailed or partly off topic.

Examples and unlabelled texts come from a corpus's training part. Accuracy is on its test part,
weighted to the unlabelled texts' shares. "Others" is the mean recall of all labels but the largest.
"""

import random
import warnings
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from benchkit import describe_machine, make_parser, print_table, save_json, use_cores
from benchkit.kinds import load_kind
from textfst import TextClassifier, TextFSTWarning
from textfst.features.embeddings.memory import remembering_vectors

_TESTED_A_LABEL = 150


class Traffic(NamedTuple):
    corpus: str
    labels: int
    examples: int  # For each label.
    unlabelled: int
    shape: str  # "even", "60%" for one label, or "Zipf".
    off_topic: bool = False  # A third of the unlabelled texts are, and come from Reddit.

    def __str__(self) -> str:
        return (
            f"{self.corpus}, {self.labels} × {self.examples}, {self.shape}"
            + ", off topic" * self.off_topic
        )


CASES = [
    Traffic("trec", 5, 10, 900, "60%"),
    Traffic("trec", 5, 10, 600, "even", True),
    Traffic("short-news", 6, 5, 600, "even"),
    Traffic("short-news", 6, 5, 600, "60%"),
    Traffic("short-news", 6, 5, 600, "60%", True),
    Traffic("polarity", 2, 16, 900, "60%"),
    Traffic("banking77", 20, 5, 500, "Zipf", True),
]


def by_label(corpus: str, part: str) -> dict[str, list[str]]:
    data, found = load_kind(corpus, part), defaultdict(list)
    for text, label in zip(data.texts, data.labels, strict=True):
        found[label].append(text)
    return found


def trial(case: Traffic, seed: int) -> list[tuple[float, float]]:
    chance, train, test = (
        random.Random(seed),
        *(by_label(case.corpus, p) for p in ("train", "test")),
    )
    shares = {
        "even": np.ones(case.labels),
        "60%": np.append(1.5 * (case.labels - 1), np.ones(case.labels - 1)),
        "Zipf": 1 / np.arange(1, case.labels + 1),
    }[case.shape]
    shares /= shares.sum()
    large = sorted(train, key=lambda label: -len(train[label]))[: max(case.labels, len(train) // 2)]
    labels = chance.sample(sorted(large), case.labels)
    drawn = [chance.sample(train[label], len(train[label])) for label in labels]
    examples = (
        [text for own in drawn for text in own[: case.examples]],
        np.repeat(labels, case.examples),
    )
    sizes = (shares * case.unlabelled).round().astype(int)
    traffic = [
        t for own, size in zip(drawn, sizes, strict=True) for t in own[case.examples :][:size]
    ]
    traffic += chance.sample(
        load_kind("emotions", "train").texts[:1000], len(traffic) // 2 * case.off_topic
    )
    figures = []
    for options, unlabelled in (
        ({}, []),
        ({}, traffic),
        ({"encoder": "auto"}, []),
        ({"encoder": "auto"}, traffic),
        ({"teacher": "auto"}, traffic),
    ):
        model = TextClassifier(**options).fit(*examples, unlabelled=unlabelled)
        recalls = [np.mean(model.predict(test[k][:_TESTED_A_LABEL]) == k) for k in labels]
        figures.append((float(shares @ recalls), float(np.mean(recalls[1:]))))
    return figures


@remembering_vectors()
def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--samples", type=int, default=5)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", TextFSTWarning)
    with use_cores(2):
        print(describe_machine("onnxruntime"), end="\n\n")
        results = {
            str(c): np.array([trial(c, seed) for seed in range(arguments.samples)]) for c in CASES
        }
    rows = [
        [
            case,
            *(f"{accuracy:.2f} / {others:.2f}" for accuracy, others in figures.mean(axis=0)),
            f"{(figures[:, [1, 3], 0] - figures[:, [0, 2], 0]).min():+.2f}",
        ]
        for case, figures in results.items()
    ]
    header = ["Traffic", "Words", "With unlabelled", "Encoder", "With unlabelled", "Teacher"]
    print_table([*header, "Worst change in a sample"], rows, "Accuracy / others' recall")
    save_json(arguments.json, results)


if __name__ == "__main__":
    main()
