"""Compare one model of several targets with a model for each: accuracy, and time to predict.

The separate models are trained apart, each on the rows where its target is known. Times are CPU
seconds on one core, the least of several runs: in memory, and for the command from CSV to CSV.
"""

import gzip
import json
import resource
import subprocess
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from benchkit import TEXTFST, data_folder, describe_machine, make_parser, print_table, save_json
from textfst import TextClassifier, TextFSTWarning, evaluate, load

TARGETS = {
    "liar": ["label", "party", "state"],
    "emobank": ["valence", "arousal", "dominance"],
    "clinc150": ["label", "domain"],
}
TIMED_TEXTS = 50_000


def read(corpus: str, part: str) -> pd.DataFrame:
    """A part of a corpus. EmoBank's scores are cut into below, at and above the neutral 3."""
    with gzip.open(data_folder() / corpus / f"{part}.jsonl.gz") as file:
        table = pd.DataFrame(map(json.loads, file))
    if corpus == "clinc150":
        domains = json.loads((data_folder() / corpus / "domains.json").read_text())
        table["domain"] = table["label"].map({k: d for d, own in domains.items() for k in own})
    for name in TARGETS[corpus] if corpus == "emobank" else ():
        table[name] = pd.cut(table[name], [0, 2.85, 3.15, 5], labels=["low", "neutral", "high"])
    return table


def trained(path: Path, texts: Any, labels: Any, seed: int) -> TextClassifier:
    """The model in a file, which is trained first if the file is missing."""
    if not path.exists():
        TextClassifier(n_jobs=1, random_state=seed).fit(texts, labels).save(path)
    return load(path).set_params(n_jobs=1)


def least_seconds(work: Callable[[], object], runs: int) -> float:
    """The CPU time of the quickest run after a first, with that of any process that it starts."""

    def clock() -> float:
        return time.process_time() + sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    seconds = []
    for _ in range(runs + 1):
        started = clock()
        work()
        seconds.append(clock() - started)
    return min(seconds[1:])


def compare(corpus: str, folder: Path, seed: int, timed: bool) -> dict[str, Any]:
    """Each target's accuracy both ways and, if ``timed``, the seconds of each way."""
    train, test, names = read(corpus, "train"), read(corpus, "test"), TARGETS[corpus]
    paths = [folder / f"{corpus}-{seed}-{name}.fst" for name in ("together", *names)]
    models = [trained(paths[0], train["text"], train[names], seed)]
    together, result = evaluate(models[0], test["text"], test[names]), dict[str, Any]()
    for name, path in zip(names, paths[1:], strict=True):
        own, unseen = (t[t[name].notna() & (t[name] != "")] for t in (train, test))
        models.append(trained(path, own["text"], own[name], seed))
        result[name] = together[name].accuracy, models[-1].score(unseen["text"], unseen[name])
    if not timed:
        return {"accuracy": result}
    texts = train["text"].sample(TIMED_TEXTS, replace=True, random_state=0)
    texts.to_csv(data := folder / "texts.csv", index=False)
    options = [str(data), "-o", str(folder / "out.csv"), "--top", "1", "--jobs", "1", "--quiet"]
    run = partial(subprocess.run, check=True)
    return {
        "accuracy": result,
        "memory": [least_seconds(partial(own.predict, texts.tolist()), 5) for own in models],
        "command": [
            least_seconds(partial(run, [*TEXTFST, "predict", p, *options]), 2) for p in paths
        ],
    }


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("corpora", nargs="*", default=list(TARGETS))
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--models", type=Path, help="keep the models in this folder, for next time")
    parser.add_argument("--untimed", action="store_true", help="measure only the accuracy")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", TextFSTWarning)
    print(describe_machine(), end="\n\n")
    with tempfile.TemporaryDirectory() as scratch:
        (folder := arguments.models or Path(scratch)).mkdir(exist_ok=True)
        results = {
            corpus: [
                compare(corpus, folder, seed, timed=not (seed or arguments.untimed))
                for seed in range(arguments.seeds)
            ]
            for corpus in arguments.corpora
        }
    rows = (
        [corpus, name, *pd.DataFrame(run["accuracy"][name] for run in runs).mean()]
        for corpus, runs in results.items()
        for name in TARGETS[corpus]
    )
    print_table(["Corpus", "Target", "One model", "A model for each"], rows, "Test accuracy")
    times = (
        [corpus, way, own[0], sum(own[1:]), own[0] / sum(own[1:]), max(own[1:]) / sum(own[1:])]
        for corpus, runs in results.items()
        for way in ("memory", "command")
        if (own := runs[0].get(way))
    )
    header = ["Corpus", "Way", "One model", "A model for each", "Ratio", "Slowest target's share"]
    print_table(header, times, f"CPU seconds for {TIMED_TEXTS:,} texts")
    save_json(arguments.json, results)


if __name__ == "__main__":
    main()
