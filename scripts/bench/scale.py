"""Time and peak memory of training on large synthetic corpora, and the memory of predicting.

Each system is a whole process on the same two cores, from one text file to a saved model.
fastText runs 25 epochs on single words. The corpora are cached in the temporary folder, and a
million documents take 800 MB.

With --memory, it instead trains the first case with fixed settings under each limit, and with none.
With --parts, it compares the accuracy of real corpora when they are fitted whole and in parts.
"""

import json
import sys
import tempfile
import warnings
from dataclasses import asdict
from pathlib import Path
from unittest import mock

import numpy as np

from benchkit import (
    TEXTFST,
    Usage,
    describe_machine,
    make_parser,
    print_table,
    run_measured,
    save_json,
    show_bytes,
    use_cores,
)
from benchkit.corpora import load_corpus
from benchkit.peers import FASTTEXT_DIMENSIONS, FASTTEXT_THREADS
from benchkit.synthetic import synthetic_file
from textfst import TextClassifier
from textfst.training.auto import pipeline

Case = tuple[int, int]
"""Documents and labels."""

CASES = [(10_000, 100), (100_000, 100), (1_000_000, 100), (100_000, 1_000)]
PREDICTED_DOCUMENTS = 10_000
WARM_UP = (1_000, 10)
SETTINGS = {"opening": 0, "idf_power": 1, "count_prior": 0, "name_prior": 0}
SETTINGS |= {"gamma": 1e-4, "l2": 0.05, "df": 30, "skew": 1}
FEATURES_IN_PARTS = {"polarity": "bigrams", "20newsgroups": "words", "clinc150": "words"}
SEEDS = 2
PARTS = 12  # A part gets a third of the room, so this is a quarter of what the matrix needs.
TITLES = {"textfst": "textfst", "fasttext": "fastText", "default-svm": "Default SVM"}
PROGRAMS = {
    "fasttext": f"""
import sys, fasttext
fasttext.train_supervised(
    sys.argv[1], dim={FASTTEXT_DIMENSIONS}, epoch=25, lr=0.5, thread={FASTTEXT_THREADS}, verbose=0
).save_model(sys.argv[2])
""",
    "default-svm": """
import pickle, sys
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.pipeline import make_pipeline
from sklearn.svm import LinearSVC
labels = [line.partition(" ")[0] for line in open(sys.argv[1])]
texts = (line.partition(" ")[2] for line in open(sys.argv[1]))
model = make_pipeline(TfidfVectorizer(), LinearSVC()).fit(texts, labels)
pickle.dump(model, open(sys.argv[2], "wb"))
""",
}


def parse_case(text: str) -> Case:
    documents, labels = map(int, text.split("x"))
    return documents, labels


def train(system: str, case: Case, model: Path, cap: float | None) -> Usage:
    data = synthetic_file(*case)
    if system == "textfst":
        return run_measured([*TEXTFST, "train", data, "-o", model, "--quiet"], cap=cap)
    return run_measured([sys.executable, "-c", PROGRAMS[system], data, model], cap=cap)


def show(usage: Usage) -> list[str]:
    if usage.timed_out:
        return [f"over {usage.seconds:.0f} s", f"at least {show_bytes(usage.peak_bytes)}"]
    return [f"{usage.seconds:.1f} s", show_bytes(usage.peak_bytes)]


def print_training(runs: dict[Case, dict[str, Usage]], systems: list[str]) -> None:
    for column, title in enumerate(("Training time", "Peak memory in training")):
        rows = [[*case, *(show(run)[column] for run in runs[case].values())] for case in runs]
        print_table(["Documents", "Labels", *map(TITLES.get, systems)], rows, title)
    ours = {case: run["textfst"] for case, run in runs.items() if "textfst" in run}
    for (documents, labels), usage in ours.items():
        larger = ours.get((10 * documents, labels))
        if larger and not usage.timed_out:
            ratio = f"{'over ' * larger.timed_out}{larger.seconds / usage.seconds:.1f}"
            print(f"From {documents:,} documents to ten times as many: {ratio}× the time.\n")


def print_prediction(runs: dict[int, Usage]) -> None:
    least = runs[min(runs)].peak_bytes
    rows = [[size, *show(run), f"{run.peak_bytes / least:.2f}×"] for size, run in runs.items()]
    header = ["Documents", "Time", "Peak memory", "Against the smaller"]
    print_table(header, rows, "`textfst predict --top 1`, with the first case's model")


def print_limits(case: Case, features: str, limits: list[str]) -> None:
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in SETTINGS.items()]
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        command = [*TEXTFST, "train", synthetic_file(*case), "-o", Path(folder, "model.fst")]
        command += ["--json", f"--features={features}", *flags]
        for limit in limits:
            option = [] if limit == "none" else ["--memory", limit]
            usage = run_measured([*command, *option], stdout=Path(folder, "summary"))
            summary = json.loads(Path(folder, "summary").read_text())
            cost = f"{usage.peak_bytes / 2**20:.0f}M", f"{usage.cpu_seconds:.0f} s"
            rows.append(
                [limit, summary["parts"], *cost, f"{summary['estimate']['micro']['f1']:.4f}"]
            )
    print_table(["Limit", "Parts", "Peak memory", "CPU time", "Held-out accuracy"], rows, "Limits")


def print_accuracy_in_parts() -> None:
    warnings.simplefilter("ignore")
    rows = []
    for name, features in FEATURES_IN_PARTS.items():
        (training, test), means = load_corpus(name), []
        for parts in (1, PARTS):
            scores = []
            for seed in range(SEEDS):
                model = TextClassifier(features=features, n_jobs=1, random_state=seed, **SETTINGS)
                with mock.patch.object(pipeline, "count_parts", return_value=parts):
                    model.fit(training.texts, training.labels)
                scores.append(model.score(test.texts, test.labels))
            means.append(f"{np.mean(scores):.4f}")
        rows.append([name, *means])
    print_table(["Corpus", "Whole", f"In {PARTS} parts"], rows, "Test accuracy")


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument(
        "--case", nargs="+", type=parse_case, default=CASES, metavar="DOCUMENTSxLABELS"
    )
    parser.add_argument("--system", nargs="+", choices=TITLES, default=list(TITLES))
    parser.add_argument("--cap", type=float, default=400, help="seconds for a run of textfst")
    parser.add_argument(
        "--peer-cap",
        type=float,
        default=90,
        help="seconds for a peer's run; fastText always gets as long as textfst took",
    )
    parser.add_argument("--generate", action="store_true", help="only make the corpora")
    parser.add_argument("--memory", nargs="+", metavar="SIZE", help="limits, such as 600M none")
    parser.add_argument("--features", default="bigrams", help="the features under those limits")
    parser.add_argument("--parts", action="store_true", help="only compare accuracy in parts")
    arguments = parser.parse_args()
    if arguments.parts:
        return print_accuracy_in_parts()
    if arguments.memory:
        return print_limits(arguments.case[0], arguments.features, arguments.memory)
    for case in arguments.case:
        synthetic_file(*case)
    if arguments.generate:
        return
    systems = [system for system in TITLES if system in arguments.system]
    training: dict[Case, dict[str, Usage]] = {}
    prediction: dict[int, Usage] = {}
    with use_cores(2), tempfile.TemporaryDirectory() as folder:
        machine = describe_machine(*["fasttext-wheel"] * ("fasttext" in systems))
        records: list[dict[str, object]] = []

        def record(step: str, case: Case, usage: Usage) -> Usage:
            records.append({"step": step, "documents": case[0], "labels": case[1], **asdict(usage)})
            save_json(arguments.json, {"machine": machine, "results": records})
            print(f"{step}, {case[0]:,} × {case[1]:,}:", ", ".join(show(usage)), file=sys.stderr)
            return usage

        model = Path(folder, "model.fst")
        if "textfst" in systems:  # Compiling is not timed.
            train("textfst", WARM_UP, model, None)
        for case in arguments.case:
            runs = training[case] = {}
            for system in systems:
                cap = arguments.cap if system == "textfst" else arguments.peer_cap
                if system == "fasttext" and "textfst" in runs:
                    cap = max(cap, runs["textfst"].seconds)
                runs[system] = record(system, case, train(system, case, model, cap))
                if system == "textfst" and not prediction and not runs[system].timed_out:
                    fewer = min(case[0], PREDICTED_DOCUMENTS)
                    for size in (fewer, 10 * fewer):
                        data = synthetic_file(size, case[1])
                        usage = run_measured([*TEXTFST, "predict", model, data, "--top", "1"])
                        prediction[size] = record("predict", (size, case[1]), usage)
    print(machine, end="\n\n")
    print_training(training, systems)
    if prediction:
        print_prediction(prediction)


if __name__ == "__main__":
    main()
