"""Time prediction on one core against its floor and fastText, and one text alone.

The floor is one compiled pass that cuts the same bytes into words, hashes each, and reads one
weight. Figures are medians of runs taken in turn, so that a machine's slow spells touch all alike.
fastText is timed on single words and with 2-grams, since its search chooses either.
"""

import statistics
import sys
import tempfile
import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numba
import numpy as np

from benchkit import (
    TEXTFST,
    describe_machine,
    load_corpus,
    make_parser,
    print_table,
    run_measured,
    save_json,
    use_cores,
)
from benchkit.corpora import CORPORA, OTHER_CORPORA
from benchkit.peers import FastText
from textfst import TextClassifier
from textfst.datasets import Dataset

IMPORT = '`python -c "import sklearn.svm"`'
_SINGLE_TEXTS = 200
_TURN_TEXTS = 20_000  # A turn repeats a small test part up to about this many texts.
_FASTTEXT_EPOCHS = 10, 0.5  # With the rate. More would not change its speed.
_WEIGHTS = np.ones(1 << 16, np.float32)


@numba.njit
def hash_words(data: np.ndarray, weights: np.ndarray) -> float:
    total, digest = 0.0, 0
    for byte in data:
        if byte > 32:
            digest = (digest ^ (byte | 32)) * 16777619
        elif digest:
            total += weights[digest >> 8 & 0xFFFF]
            digest = 0
    return total


def floor(texts: list[str]) -> float:
    return hash_words(np.frombuffer("\n".join(texts).encode(), np.uint8), _WEIGHTS)


def medians(timers: dict[str, Callable[[], float]], repeats: int) -> dict[str, float]:
    """The first round warms up, and is not counted."""
    with use_cores(1):
        rounds = [{name: timer() for name, timer in timers.items()} for _ in range(repeats + 1)]
    return {name: statistics.median(each[name] for each in rounds[1:]) for name in timers}


def time_in_python(model: TextClassifier, texts: list[str], repeats: int) -> list[object]:
    calls = {
        "batch": partial(model.predict, texts),
        "floor": partial(floor, texts),
        "singly": lambda: [model.predict([text]) for text in texts[:_SINGLE_TEXTS]],
    }
    timers = {name: partial(timeit.timeit, call, number=1) for name, call in calls.items()}
    batch, least, singly = medians(timers, repeats).values()
    return [
        round(len(texts) / batch),
        f"{batch / least:.1f}×",
        f"{1000 * singly / _SINGLE_TEXTS:.2f} ms",
    ]


def against_fasttext(
    model: TextClassifier, train: Dataset, texts: list[str], repeats: int
) -> list[object]:
    peers = (FastText([(n, _FASTTEXT_EPOCHS)]).fit(train.texts, train.labels) for n in (1, 2))
    passes = max(_TURN_TEXTS // len(texts), 1)
    timers = {
        str(k): partial(timeit.timeit, partial(each.predict, texts), number=passes)
        for k, each in enumerate([model, *peers])
    }
    ours, *theirs = medians(timers, repeats).values()
    return [round(passes * len(texts) / ours), *(f"{seconds / ours:.1f}×" for seconds in theirs)]


def time_one_line(model: TextClassifier, repeats: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        path, line = Path(folder, "model"), Path(folder, "line.txt")
        model.save(path)
        line.write_text("Wheat and corn exports rose sharply in March\n")
        run = partial(run_measured, stdin=line)
        timers = {
            "`textfst predict`": lambda: run([*TEXTFST, "predict", path]).seconds,
            IMPORT: lambda: run([sys.executable, "-c", "import sklearn.svm"]).seconds,
        }
        return medians(timers, repeats)


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--repeats", type=int, default=5)
    arguments, rows, speeds, models = parser.parse_args(), [], [], {}
    print(describe_machine("fasttext-wheel"), end="\n\n")
    for name in CORPORA + OTHER_CORPORA:
        train, test = load_corpus(name)
        model = models[name] = TextClassifier().fit(train.texts, train.labels).set_params(n_jobs=1)
        speeds.append([name, *against_fasttext(model, train, list(test.texts), arguments.repeats)])
        if name in ("banking77", "reuters-90"):
            rows.append([name, *time_in_python(model, list(test.texts), arguments.repeats)])
    print_table(["Corpus", "Texts a second", "Over fastText's on words", "With 2-grams"], speeds)
    print_table(["Corpus", "Texts a second", "Time over the floor's", "One text"], rows)
    times = time_one_line(models["reuters-90"], arguments.repeats)
    print_table(["Process", "Seconds"], times.items(), "One line")
    save_json(arguments.json, {"python": rows, "fasttext": speeds, "one_line_seconds": times})


if __name__ == "__main__":
    main()
