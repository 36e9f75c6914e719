"""Accuracy, abstention and speed with encoders, against MiniLM and e5 with logistic regression.

The parts "kinds" and "speed" need the extra torch, for their peers.
"""

import gzip
import json
import os
import sys
import tempfile
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from benchkit import (
    TEXTFST,
    data_folder,
    describe_machine,
    make_parser,
    print_table,
    run_measured,
    save_json,
    show_bytes,
    use_cores,
)
from benchkit.corpora import load_part
from benchkit.encoder_peers import (
    E5,
    ONNX_MINILM,
    TORCH_MINILM,
    E5Peer,
    MiniLM,
    sentence_transformer,
)
from benchkit.kinds import KINDS, few_a_label, load_kind, take
from benchkit.peers import f1
from textfst import TextClassifier
from textfst.features.embeddings.memory import remembering_vectors

Table = tuple[list[str], list[list[Any]]]

FEW_SHOT = [(name, shots) for name in ("banking77", "clinc150") for shots in (5, 10)]
_RUNS, _TIMED_TEXTS = 3, 1000

_ENCODE_ONCE = """
import sys
from textfst import load, read_dataset
load(sys.argv[1]).predict(read_dataset(sys.argv[2]).texts)
"""


def accuracy(model: Any, name: str) -> float:
    test = load_part(name, "test")
    return f1(test.labels, list(model.predict(test.texts)))


@cache
def fitted(name: str, part: str, encoder: str | None) -> TextClassifier:
    train = load_part(name, part)
    return TextClassifier(encoder=encoder).fit(train.texts, train.labels)


def peer_accuracy(name: str, part: str) -> float:
    train = load_part(name, part)
    return accuracy(MiniLM().fit(train.texts, train.labels), name)


def few() -> Table:
    rows = []
    for name, shots in FEW_SHOT:
        part = f"train-{shots}"
        train, unlabelled = load_part(name, part), load_part(name, "train").texts
        models = [fitted(name, part, None), fitted(name, part, "auto")]
        for options in ({"encoder": "auto"}, {"teacher": "auto"}):
            models += [
                TextClassifier(**options).fit(train.texts, train.labels, unlabelled=unlabelled)
            ]
        scores = [accuracy(model, name) for model in models]
        rows.append([f"{name}, {shots} a label", peer_accuracy(name, part), *scores])
    rows.append(["Mean", *np.mean([row[1:] for row in rows], axis=0).tolist()])
    header = ["Split", "MiniLM peer", "Words", "Encoder", "Encoder and unlabelled"]
    return [*header, "Teacher"], rows


def names() -> Table:
    rows = []
    for name in ("banking77", "clinc150"):
        train = load_part(name, "train")
        model = TextClassifier(encoder="auto", names=sorted(set(train.labels)))
        rows.append(
            [name, *(accuracy(model.fit(unlabelled), name) for unlabelled in ([], train.texts))]
        )
    return ["Corpus", "Names alone", "Names and unlabelled"], rows


def all_labels(corpora: tuple[str, ...] = ("banking77", "clinc150", "trec", "polarity")) -> Table:
    rows = [[name, accuracy(fitted(name, "train", "auto"), name)] for name in corpora]
    return ["Corpus", "Encoder"], rows


def abstain() -> Table:
    with gzip.open(data_folder() / "clinc150/out-of-scope.jsonl.gz", "rt") as lines:
        strays = [json.loads(line)["text"] for line in lines]
    ordinary, rows = load_part("clinc150", "test").texts, []
    for title, encoder in (("Words", None), ("Encoder", "auto")):
        model = fitted("clinc150", "train", encoder)
        answers = [model.predict(texts, abstain=0.05) for texts in (strays, ordinary)]
        rows.append([title, *(float(np.mean([x is None for x in own])) for own in answers)])
    return ["Model", "Out of scope, turned away", "Ordinary, turned away"], rows


def kinds() -> Table:
    tables = {"16 a label": [], "2,000 labels": []}
    for name in KINDS:
        train, test = load_kind(name, "train"), take(load_kind(name, "test"), range(1000))
        samples = [few_a_label(train, 16, seed) for seed in range(3)], [take(train, range(2000))]
        for table, parts in zip(tables.values(), samples, strict=True):
            scores = [
                [
                    f1(test.labels, list(m.fit(p.texts, p.labels).predict(test.texts)))
                    for m in _rivals()
                ]
                for p in parts
            ]
            table.append(np.mean(scores, axis=0))
    scores = np.hstack(list(tables.values()))
    rows = [[name, KINDS[name], *own] for name, own in zip(KINDS, scores.tolist(), strict=True)]
    titles = [f"{size}: {who}" for size in tables for who in ("words", "e5 peer", "auto")]
    return ["Corpus", "Kind", *titles], [*rows, ["Mean", "", *scores.mean(axis=0).tolist()]]


def _rivals() -> list[Any]:
    return [TextClassifier(), E5Peer(), TextClassifier(encoder="auto")]


def training() -> Table:
    folder, rows = data_folder() / "banking77", []
    fitted("banking77", "train-5", "auto")  # Downloading and compiling are not timed.
    with tempfile.TemporaryDirectory() as scratch:
        model, pool = Path(scratch, "m.fst"), folder / "train.jsonl.gz"
        command = [
            *TEXTFST,
            "train",
            folder / "train-10.jsonl.gz",
            "--encoder",
            "auto",
            "-o",
            model,
        ]
        for title, more in (("770 labels", []), ("With 10,003 unlabelled", ["--unlabelled", pool])):
            usage = run_measured([*command, *more])
            rows.append([title, f"{usage.seconds:.1f} s", show_bytes(usage.peak_bytes)])
        usage = run_measured([sys.executable, "-c", _ENCODE_ONCE, model, pool])
        rows.append(
            ["Predicting those 10,003", f"{usage.seconds:.1f} s", show_bytes(usage.peak_bytes)]
        )
    return ["Banking77, as a whole process", "Time", "Peak memory"], rows


def speed() -> Table:
    rows = []
    for name in ("banking77", "polarity", "sib200-rus"):
        train = few_a_label(load_kind(name, "train"), 10, 0)
        model = TextClassifier(encoder="auto").fit(train.texts, train.labels)
        peers = [
            (sentence_transformer(own.replace(ONNX_MINILM, TORCH_MINILM)), "query: " * (own == E5))
            for own in (encoder["name"] for encoder in model.encoders_)
        ]

        def encode(texts: list[str], peers: list[Any] = peers) -> None:
            for peer, prompt in peers:
                peer.encode(texts, prompt=prompt)

        texts, rates = load_kind(name, "train").texts[:_TIMED_TEXTS], []
        for run in range(_RUNS):
            fresh = [text + " " * (run + 1) for text in texts]  # No vector is remembered for these.
            rates.append([_rate(label, fresh) for label in (model.predict, encode)])
        ours, theirs = np.median(rates, axis=0).tolist()
        rows.append([name, len(peers), round(ours), round(theirs), ours / theirs])
    return ["Texts a second", "Encoders", "textfst", "sentence-transformers", "Ratio"], rows


def _rate(label: Callable[[list[str]], Any], texts: list[str]) -> float:
    start = time.perf_counter()
    label(texts)
    return len(texts) / (time.perf_counter() - start)


PARTS: dict[str, Callable[[], Table]] = {
    "kinds": kinds,
    "few": few,
    "names": names,
    "all": all_labels,
    "abstain": abstain,
    "training": training,
    "languages": lambda: all_labels(("sib200-rus", "sib200-arb")),
    "speed": speed,
}


@remembering_vectors()
def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--part", nargs="+", choices=PARTS, default=list(PARTS))
    arguments, results = parser.parse_args(), {}
    os.environ.setdefault("HF_HUB_DISABLE_PROGRESS_BARS", "1")
    with use_cores(2):
        print(describe_machine("onnxruntime"), end="\n\n")
        for part in arguments.part:
            results[part] = PARTS[part]()
            print_table(*results[part], part)
    save_json(arguments.json, results)


if __name__ == "__main__":
    main()
