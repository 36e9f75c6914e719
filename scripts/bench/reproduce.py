"""Time and peak memory of `textfst reproduce`, against as many liblinear fits of the same size.

    python scripts/bench/reproduce.py [--splits N] [--solver NAME] [--json FILE]

Each split makes 1,280 fits: for ten topics, a grid of 125 and three refits. The command is timed
whole, on two threads, from start-up and reading the corpus to its last line. liblinear's L1
logistic regression is timed on one thread, on the first split's training rows with each topic's
100 words and the paper's five priors, and that mean is multiplied by the number of fits.
Needs scikit-learn 1.8 or later, where l1_ratio chooses the penalty.
"""

import json
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import MultiLabelBinarizer

from benchkit import (
    data_folder,
    describe_machine,
    load_corpus,
    make_parser,
    print_table,
    run_measured,
    save_json,
)
from textfst.features.information_gain import word_presence
from textfst.features.selector import InformationGainSelector
from textfst.glm.solvers.registry import SOLVERS
from textfst.studies.reuters import split_rows
from textfst.training.paper import GAMMA_GRID, Split, fit_splits, paper_grid

FITS_PER_SPLIT = 10 * (125 + 3)
REPEATS = 4
THREADS = 2


def liblinear_seconds(X: Any, Y: np.ndarray) -> float:
    """The mean time of one fit."""
    times = []
    for y in Y.T:
        words = InformationGainSelector().fit_transform(X, y).astype(float)
        for gamma in GAMMA_GRID * REPEATS:
            model = LogisticRegression(
                solver="liblinear", l1_ratio=1, C=gamma**-0.5, tol=1e-3, intercept_scaling=10
            )
            start = time.perf_counter()
            model.fit(words, y)
            times.append(time.perf_counter() - start)
    return float(np.mean(times))


def run_command(solver: str, splits: int) -> dict[str, Any]:
    command = [
        sys.executable, "-m", "textfst", "reproduce", "--json", "--quiet",
        "--corpus", data_folder() / "reuters21578.tar.gz",
        "--solver", solver, "--splits", splits, "--jobs", THREADS,
    ]  # fmt: skip
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder) / "result.json"
        usage = run_measured(command, stdout=output)
        mean = json.loads(output.read_text())["models"]["fst"]["mean"]
    return {**vars(usage), "micro_f1": mean["micro"]["f1"], "macro_f1": mean["macro"]["f1"]}


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--splits", type=int, default=5, metavar="N")
    parser.add_argument("--solver", choices=SOLVERS, action="append", help="by default both")
    options = parser.parse_args()

    train, test = load_corpus("reuters-10")
    X, _ = word_presence([*train.texts, *test.texts])
    Y = MultiLabelBinarizer().fit_transform([*train.labels, *test.labels])
    rows, validation, _ = split_rows(len(Y), seed=0, number=0)
    runs = {}
    for solver in options.solver or SOLVERS:
        split = Split(rows, validation)
        fit_splits(X, Y[:, :1], [split], [paper_grid(df=8)], solver=solver)  # Compiles.
        runs[solver] = run_command(solver, options.splits)
    one_fit, fits = liblinear_seconds(X[rows], Y[rows]), FITS_PER_SPLIT * options.splits

    machine = describe_machine()
    print(machine, end="\n\n")
    print_table(
        ["Solver", "Seconds", "Of liblinear's time", "Peak MB", "Micro-F1", "Macro-F1"],
        [
            [
                solver,
                f"{run['seconds']:.1f}",
                f"{run['seconds'] / (one_fit * fits):.2f}×",
                f"{run['peak_bytes'] / 1e6:.0f}",
                run["micro_f1"],
                run["macro_f1"],
            ]
            for solver, run in runs.items()
        ],
        f"{fits:,} fits; liblinear: {1000 * one_fit:.1f} ms each, in all {one_fit * fits:.0f} s",
    )
    results = {"machine": machine, "fits": fits, "liblinear_seconds": one_fit * fits, "runs": runs}
    save_json(options.json, results)


if __name__ == "__main__":
    main()
