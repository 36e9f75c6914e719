"""Time prediction on one core against its floor, and one text through Python and as a process.

The floor is one compiled pass that cuts the same bytes into words, hashes each, and reads one
weight. Figures are medians of runs taken in turn. accuracy.py compares with the peers.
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
from textfst import TextClassifier

IMPORT = '`python -c "import sklearn.svm"`'
_SINGLE_TEXTS = 200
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
    arguments, rows = parser.parse_args(), []
    print(describe_machine(), end="\n\n")
    for name in ("banking77", "reuters-90"):
        train, test = load_corpus(name)
        model = TextClassifier().fit(train.texts, train.labels).set_params(n_jobs=1)
        rows.append([name, *time_in_python(model, list(test.texts), arguments.repeats)])
    print_table(["Corpus", "Texts a second", "Time over the floor's", "One text"], rows)
    times = time_one_line(model, arguments.repeats)
    print_table(["Process", "Seconds"], times.items(), "One line")
    save_json(arguments.json, {"python": rows, "one_line_seconds": times})


if __name__ == "__main__":
    main()
