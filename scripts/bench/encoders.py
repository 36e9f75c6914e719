"""Accuracy, abstention and speed with a pretrained encoder, against MiniLM and logistic regression.

The parts "languages" and "speed" need the extra torch.
"""

import gzip
import json
import os
import pickle
import random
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
from benchkit.encoder_peers import TORCH_MINILM, MiniLM
from benchkit.peers import f1
from textfst import TextClassifier
from textfst.features.embeddings.memory import remembering_vectors

Table = tuple[list[str], list[list[Any]]]

FEW_SHOT = [(name, shots) for name in ("banking77", "clinc150") for shots in (5, 10)]
_RUNS, _TIMED_TEXTS = 3, 1000

_PEER_RUN = """
import pickle, sys
from benchkit.encoder_peers import MiniLM
texts, labels, test = pickle.load(sys.stdin.buffer)
MiniLM().fit(texts, labels).predict(test)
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


def all_labels(corpora: tuple[str, ...] = ("banking77", "clinc150", "trec")) -> Table:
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


def training() -> Table:
    rows, scripts = [], {"PYTHONPATH": str(Path(__file__).parent)}
    fitted("banking77", "train-5", "auto")  # Downloading and compiling are not timed.
    for name in ("banking77", "clinc150"):
        train, test = load_part(name, "train-10"), load_part(name, "test")
        with tempfile.TemporaryDirectory() as folder:
            job, data = Path(folder, "job"), data_folder() / name / "train-10.jsonl.gz"
            job.write_bytes(pickle.dumps((list(train.texts), train.labels, list(test.texts))))
            command = [*TEXTFST, "train", data, "--encoder", "auto", "-o", Path(folder, "m")]
            ours = run_measured(command)
            peer = [sys.executable, "-c", _PEER_RUN]
            theirs = run_measured(peer, stdin=job, env=scripts)
        seconds = ours.seconds, theirs.seconds
        peak = show_bytes(ours.peak_bytes)
        rows.append([name, *(f"{s:.1f} s" for s in seconds), seconds[0] / seconds[1], peak])
    return ["Ten a label", "textfst train", "The peer's whole run", "Ratio", "Peak memory"], rows


def speed() -> Table:
    from sentence_transformers import SentenceTransformer

    peer, rows = SentenceTransformer(TORCH_MINILM, device="cpu"), []
    for name in ("banking77", "clinc150"):
        model, texts = fitted(name, "train-10", "auto"), list(load_part(name, "test").texts)
        texts = random.Random(0).sample(texts, _TIMED_TEXTS)
        rates = []
        for run in range(_RUNS):
            fresh = [text + " " * (run + 1) for text in texts]  # No vector is remembered for these.
            rates.append([_rate(label, fresh) for label in (model.predict, peer.encode)])
        ours, theirs = np.median(rates, axis=0).tolist()
        rows.append([name, round(ours), round(theirs), ours / theirs])
    return ["Texts a second", "textfst", "sentence-transformers", "Ratio"], rows


def _rate(label: Callable[[list[str]], Any], texts: list[str]) -> float:
    start = time.perf_counter()
    label(texts)
    return len(texts) / (time.perf_counter() - start)


PARTS: dict[str, Callable[[], Table]] = {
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
