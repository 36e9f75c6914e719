"""Whether the estimate and the probabilities hold on awkward data.

accuracy.py gives the same figures for the whole corpora.
"""

import random
import time
import warnings
from collections.abc import Iterator
from itertools import combinations
from typing import Any

import textfst
from benchkit import describe_machine, load_corpus, make_parser, print_table, save_json
from benchkit.corpora import load_part
from benchkit.trial import calibration_error
from textfst.datasets import Dataset
from textfst.inputs.documents import as_documents
from textfst.training.validation.split import find_groups

SIGNATURES = ("Sent from my phone", "Kind regards, the front desk", "Thanks in advance")
Case = tuple[str, Dataset, Dataset, dict[str, Any]]


def with_copies(data: Dataset, signed: bool) -> Dataset:
    """The first 600 documents, four times each with another ticket number or signature."""
    chance = random.Random(0)
    rows = chance.sample([*range(600)] * 4, 2400)
    endings = (
        chance.choice(SIGNATURES) if signed else f"Ticket #{chance.randrange(10**6):06}"
        for _ in rows
    )
    texts = [f"{data.texts[row]} {ending}" for row, ending in zip(rows, endings, strict=True)]
    return Dataset(texts, [data.labels[row] for row in rows], False)


def paired(data: Dataset, each: int) -> Dataset:
    """300 labels that are pairs of the corpus's. A text joins a sentence of each."""
    chance, names = random.Random(0), sorted(set(data.labels))
    pairs = chance.sample(list(combinations(names, 2)), 300) * each
    by_label: dict[Any, list[str]] = {name: [] for name in names}
    for text, label in zip(data.texts, data.labels, strict=True):
        by_label[label].append(text)
    texts = [" ".join(chance.choice(by_label[name]) for name in pair) for pair in pairs]
    return Dataset(texts, ["+".join(pair) for pair in pairs], False)


def cases() -> Iterator[Case]:
    train, test = load_corpus("polarity")
    yield "Polarity, 600 texts with 4 ticket numbers each", with_copies(train, False), test, {}
    yield "The same with signatures", with_copies(train, True), test, {}
    train, test = load_corpus("trec")
    texts, labels = zip(*sorted(zip(train.texts, train.labels, strict=True)), strict=True)
    yield "TREC, sorted by text", Dataset(list(texts), list(labels), False), test, {}
    train, test = load_corpus("banking77")
    title = "300 pairs of Banking77's labels, 6 texts each"
    yield title, paired(train, 6), paired(test, 10), {"features": "words"}
    for name in ("banking77", "clinc150"):
        for each in (5, 10):
            train, test = load_part(name, f"train-{each}"), load_part(name, "test")
            yield f"{name}, {each} a label", train, test, {}


def measure(train: Dataset, test: Dataset, settings: dict[str, Any]) -> list[Any]:
    start = time.process_time()
    model = textfst.TextClassifier(**settings).fit(train.texts, train.labels)
    trained = time.process_time()
    find_groups(as_documents(train.texts, train.labels), 1)
    grouping = (time.process_time() - trained) / (trained - start)
    assert model.estimate_ is not None
    low, high = model.estimate_["intervals"]["micro"]["f1"]
    return [
        f"{model.estimate_['micro']['f1']:.3f} ({low:.3f} to {high:.3f})",
        model.score(test.texts, test.labels),
        calibration_error(model.predict_proba(test.texts), model.classes_, test.labels),
        f"{grouping:.1%}",
    ]


def main() -> None:
    arguments = make_parser(__doc__).parse_args()
    warnings.simplefilter("ignore", textfst.TextFSTWarning)
    rows = [[title, *measure(*case)] for title, *case in cases()]
    print(describe_machine(), end="\n\n")
    header = ["Training data", "Estimate", "Test accuracy", "Calibration error"]
    print_table([*header, "CPU time on near-duplicates"], rows)
    save_json(arguments.json, rows)


if __name__ == "__main__":
    main()
