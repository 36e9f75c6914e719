"""Traffic as it really comes: skewed, partly off topic, and repeating itself.

The part "unlabelled" measures what such texts add to training. Examples and unlabelled texts come
from a corpus's training part. Accuracy is on its test part, weighted to the unlabelled texts'
shares. "Others" is the mean recall of all labels but the largest.

The part "repeats" counts monitor's alarms on samples of 1,000 rows, drawn from unused training
texts either evenly or by Zipf's law, under which the k-th commonest text has a share of 1/k.
"""

import random
import warnings
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from benchkit import describe_machine, make_parser, print_table, save_json, use_cores
from benchkit.kinds import load_kind
from textfst import TextClassifier, TextFSTWarning, monitor
from textfst.features.embeddings.memory import remembering_vectors

_TESTED_A_LABEL = 150
_MONITORED = {"clinc150": 3000, "banking77": 3000, "trec": 1500}  # With their numbers of examples.
_ROWS, _NEW_ROWS, _DRAWS = 1000, 150, 20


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


def with_unlabelled(samples: int) -> dict[str, Any]:
    results = {str(c): np.array([trial(c, seed) for seed in range(samples)]) for c in CASES}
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
    return results


def alarms(corpus: str, seed: int) -> dict[str, list[list[bool]]]:
    """Whether each draw raises an alarm. Near topics are labels that the model never saw."""
    data, chance = load_kind(corpus, "train"), random.Random(seed)
    pairs = chance.sample(list(zip(data.texts, data.labels, strict=True)), len(data.texts))
    labels = sorted(set(data.labels))
    new = set(chance.sample(labels, len(labels) // 5))
    known = [pair for pair in pairs if pair[1] not in new]
    model = TextClassifier().fit(*zip(*known[: _MONITORED[corpus]], strict=True))
    usual = [text for text, _ in known[_MONITORED[corpus] :]]
    near = [text for text, label in pairs if label in new]
    far = list(load_kind("goemotions", "train").texts[:2000])
    days = [f"2026-03-{1 + row % 10:02}" for row in range(_ROWS)]

    def draw(texts: list[str], count: int, power: int) -> list[str]:
        odds = [rank**-power for rank in range(1, len(texts) + 1)]
        return chance.choices(chance.sample(texts, len(texts)), odds, k=count)

    def outcomes(power: int) -> list[bool]:
        calm = draw(usual, _ROWS, power)
        mixed = (calm[_NEW_ROWS:] + draw(others, _NEW_ROWS, power) for others in (far, near))
        results = [monitor(model, calm), monitor(model, calm, dates=days)]
        results += [monitor(model, texts) for texts in mixed]
        return [bool(result.alarms) for result in results]

    shapes = {"even": 0, "Zipf": 1}
    return {shape: [outcomes(power) for _ in range(_DRAWS)] for shape, power in shapes.items()}


def repeats(samples: int) -> dict[str, Any]:
    results = defaultdict(list)
    for corpus, examples in _MONITORED.items():
        for seed in range(samples):
            for shape, outcomes in alarms(corpus, seed).items():
                results[f"{corpus}, {examples:,}, {shape}"] += outcomes
    rows = [[case, *np.mean(outcomes, axis=0).tolist()] for case, outcomes in results.items()]
    header = ["Traffic", "No new topic", "The same, over ten days", "15% far", "15% near"]
    print_table(header, rows, "Share of samples that raise an alarm")
    return dict(results)


PARTS = {"unlabelled": with_unlabelled, "repeats": repeats}


@remembering_vectors()
def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--part", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--samples", type=int, default=5)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", TextFSTWarning)
    with use_cores(2):
        print(describe_machine("onnxruntime"), end="\n\n")
        results = {part: PARTS[part](arguments.samples) for part in arguments.part}
    save_json(arguments.json, results)


if __name__ == "__main__":
    main()
