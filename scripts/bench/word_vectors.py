"""Accuracy, size and time with --encoder static, against words alone and a static peer.

The peer is the mean of the same tables' vectors over a text's pieces, with logistic regression.
Times are CPU time on one thread, with the tables already read.
"""

import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from benchkit import make_parser, print_table, save_json
from benchkit.encoder_peers import StaticPeer
from benchkit.kinds import KINDS, few_a_label, load_kind, take
from benchkit.peers import f1
from textfst import TextClassifier
from textfst.datasets import Dataset

HEADER = ["Corpus", "Peer", "Words", "Static", "Static's kB", "Training time", "Texts a second"]
LANGUAGES = ("sib200-rus", "sib200-arb")
_TEST_TEXTS, _RUNS = 3000, 3


def _drawn(data: Dataset, count: int, seed: int) -> Dataset:
    return take(data, np.random.default_rng(seed).permutation(len(data.texts))[:count].tolist())


Draw = Callable[[Dataset, int], Dataset]
PARTS: dict[str, tuple[tuple[str, ...], Draw]] = {
    "intents": (("banking77", "clinc150"), lambda data, seed: few_a_label(data, 5, seed)),
    "few": (tuple(KINDS), lambda data, seed: few_a_label(data, 16, seed)),
    "languages": (LANGUAGES, lambda data, seed: few_a_label(data, 16, seed)),
    "2000": (tuple(KINDS), lambda data, seed: _drawn(data, 2000, seed)),
    "all": ((*LANGUAGES, "sms-spam", "trec", "polarity", "banking77"), lambda data, seed: data),
}


def _seconds(work: Callable[..., Any], *arguments: Any) -> float:
    start = time.process_time()
    work(*arguments)
    return time.process_time() - start


def measure(name: str, train: Dataset, seed: int) -> Iterator[float]:
    """Yield the figures of HEADER. The last two are static's over those of words alone."""
    test = take(load_kind(name, "test"), range(_TEST_TEXTS))
    peer = StaticPeer("multilingual" if name in LANGUAGES else "english")
    peer.fit(train.texts, train.labels)
    models = [TextClassifier(encoder=e, n_jobs=1, random_state=seed) for e in (None, "static")]
    training = [_seconds(model.fit, train.texts, train.labels) for model in models]
    yield from (f1(test.labels, list(model.predict(test.texts))) for model in (peer, *models))
    with tempfile.TemporaryDirectory() as scratch:
        models[1].save(path := Path(scratch, "m.fst"))
        yield path.stat().st_size / 1000
    yield training[1] / training[0]
    texts = (test.texts * (_TEST_TEXTS // len(test.texts) + 1))[:_TEST_TEXTS]
    words, static = (min(_seconds(m.predict, texts) for _ in range(_RUNS)) for m in models)
    yield words / static


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--part", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--seeds", type=int, default=3)
    arguments, results = parser.parse_args(), {}
    with threadpool_limits(1):
        list(measure("trec", few_a_label(load_kind("trec", "train"), 16, 0), 0))  # It warms up.
        for part in arguments.part:
            (names, draw), seeds = PARTS[part], range(arguments.seeds)
            runs = [
                [[*measure(name, draw(load_kind(name, "train"), seed), seed)] for seed in seeds]
                for name in names
            ]
            means = np.mean(runs, axis=1)
            rows = zip([*names, "Mean"], [*means.tolist(), means.mean(axis=0)], strict=True)
            print_table(HEADER, [[name, *row] for name, row in rows], part)
            results[part] = dict(zip(names, runs, strict=True))
    save_json(arguments.json, results)


if __name__ == "__main__":
    main()
