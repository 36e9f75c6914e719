"""Time prediction on the 90 Reuters topics: a batch of raw stories, and one line as a process.

Both run on one core, and give the median of runs taken in turn. fastText has its quickest
setting, single words.
"""

import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import textfst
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
from benchkit.peers import DefaultSVM, FastText
from textfst.datasets import Dataset

SVM = "Default SVM"
IMPORT = '`python -c "import sklearn.svm"`'


def medians(timers: dict[str, Callable[[], float]], repeats: int) -> dict[str, float]:
    """The first round warms up, and is not counted."""
    with use_cores(1):
        rounds = [{name: timer() for name, timer in timers.items()} for _ in range(repeats + 1)]
    return {name: statistics.median(each[name] for each in rounds[1:]) for name in timers}


def timed(predict: Callable[[list[str]], object], texts: list[str]) -> float:
    start = time.perf_counter()
    predict(texts)
    return time.perf_counter() - start


def time_batch(model: Path, train: Dataset, stories: list[str], repeats: int) -> dict[str, float]:
    def time_textfst() -> float:
        fresh = textfst.load(model)  # Nothing remembered from the last round may help.
        fresh.n_jobs = 1
        return timed(fresh.predict, stories)

    svm = DefaultSVM().fit(train.texts, train.labels)
    fasttext = FastText([(1, (25, 0.5))]).fit(train.texts, train.labels)
    tokenised = fasttext.tokenise(stories)
    timers = {
        "textfst": time_textfst,
        SVM: partial(timed, svm.predict, stories),
        "fastText": partial(timed, fasttext.predict, stories),
        "fastText, already tokenised": partial(timed, fasttext.predict_tokenised, tokenised),
    }
    return {name: len(stories) / seconds for name, seconds in medians(timers, repeats).items()}


def time_one_line(model: Path, line: Path, repeats: int) -> dict[str, float]:
    run = partial(run_measured, stdin=line)
    timers = {
        "`textfst predict`": lambda: run([*TEXTFST, "predict", model]).seconds,
        IMPORT: lambda: run([sys.executable, "-c", "import sklearn.svm"]).seconds,
    }
    return medians(timers, repeats)


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--only", choices=("batch", "line"))
    parser.add_argument("--model", type=Path, help="a textfst model of the 90 topics, to reuse")
    parser.add_argument("--repeats", type=int, default=7)
    parser.add_argument("--limit", type=int, metavar="N", help="use N documents of each part")
    arguments = parser.parse_args()
    train, test = load_corpus("reuters-90")
    train = Dataset(train.texts[: arguments.limit], train.labels[: arguments.limit], True)
    stories = list(test.texts[: arguments.limit])
    results = {"machine": describe_machine("fasttext-wheel")}
    print(results["machine"], end="\n\n")
    with tempfile.TemporaryDirectory() as folder:
        model = arguments.model or Path(folder, "reuters.fst")
        if not arguments.model:
            textfst.TextClassifier().fit(train.texts, train.labels).save(model)
        if arguments.only != "line":
            speeds = time_batch(model, train, stories, arguments.repeats)
            rows = [[name, round(v), f"{v / speeds[SVM]:.1f}×"] for name, v in speeds.items()]
            title = f"{len(stories):,} Reuters stories, one thread"
            print_table(["System", "Stories a second", "Against the SVM"], rows, title)
            results["stories_per_second"] = speeds
        if arguments.only != "batch":
            line = Path(folder, "line.txt")
            line.write_text("Wheat and corn exports rose sharply in March\n")
            times = time_one_line(model, line, arguments.repeats)
            rows = [[name, v, f"{v / times[IMPORT]:.2f}×"] for name, v in times.items()]
            print_table(["Process", "Seconds", "Against the import"], rows, "One line")
            results["one_line_seconds"] = times
    save_json(arguments.json, results)


if __name__ == "__main__":
    main()
