"""Time and peak memory of the Newton solver beside liblinear and skglm, on one thread.

    python scripts/bench/solvers.py [--problem NAME] [--labels N] [--json FILE]

reuters-90: tf-idf words under a Laplace prior, against L1 logistic regression.
banking77: tf-idf words and character n-grams under a ridge term too, against LinearSVC.

Each solver runs in a process of its own, after a small fit that loads or compiles its code.
Memory is the rise in resident memory during the fit, and is measured on Linux only.
Needs scikit-learn 1.8 or later, where l1_ratio chooses the penalty.
"""

import argparse
import contextlib
import ctypes
import re
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import f1_score
from sklearn.pipeline import make_union
from sklearn.preprocessing import MultiLabelBinarizer, normalize
from sklearn.svm import LinearSVC
from threadpoolctl import threadpool_limits

from benchkit import describe_machine, load_corpus, make_parser, print_table, save_json
from textfst.glm.fst_classifier import FSTClassifier
from textfst.glm.link import SkewT

DF = 8
SPARSE_L1 = 0.1
RIDGE_L1, RIDGE_L2 = 0.02, 0.05
QUICK_TOL, CONVERGED_TOL = 0.02, 1e-6
ALLOWED_GAP = 0.001

Weights = tuple[np.ndarray, np.ndarray]  # (labels, features) and (labels,)


class Problem(NamedTuple):
    X: Any
    Y: np.ndarray
    X_test: Any
    Y_test: np.ndarray
    single_label: bool


def fit_textfst(X: Any, Y: np.ndarray, l1: float, l2: float, tol: float | None) -> Weights:
    model = FSTClassifier(df=DF, gamma=l1**2, l2=l2, tol=tol).fit(X, Y)
    return model.coef_, model.intercept_


def fit_liblinear(X: Any, Y: np.ndarray) -> Weights:
    model = LogisticRegression(
        solver="liblinear",
        l1_ratio=1,
        C=1 / SPARSE_L1,
        tol=1e-3,
        intercept_scaling=10,
        random_state=0,
    )
    return each_label(model, X, Y)


def fit_skglm(X: Any, Y: np.ndarray) -> Weights:
    from skglm import SparseLogisticRegression

    # skglm averages the loss, and its tolerance is a gradient: here a tenth of the penalty's.
    alpha = SPARSE_L1 / X.shape[0]
    return each_label(SparseLogisticRegression(alpha=alpha, tol=alpha / 10), X.tocsc(), Y)


def fit_svm(X: Any, Y: np.ndarray, tol: float) -> Weights:
    return each_label(LinearSVC(tol=tol, random_state=0), X, Y)


def each_label(model: Any, X: Any, Y: np.ndarray) -> Weights:
    coef, intercept = np.zeros((Y.shape[1], X.shape[1])), np.zeros(Y.shape[1])
    for label, y in enumerate(Y.T):
        model.fit(X, y)
        coef[label], intercept[label] = model.coef_.ravel(), np.ravel(model.intercept_)[0]
    return coef, intercept


PRIORS = {"reuters-90": (SPARSE_L1, 0.0), "banking77": (RIDGE_L1, RIDGE_L2)}
# The first peer is the one that speeds are relative to.
PEERS: dict[str, dict[str, Callable[..., Weights]]] = {
    "reuters-90": {"liblinear, L1 logistic": fit_liblinear, "skglm, L1 logistic": fit_skglm},
    "banking77": {
        "LinearSVC": partial(fit_svm, tol=1e-4),
        "LinearSVC, tol=0.1": partial(fit_svm, tol=0.1),
    },
}


def build(name: str, labels: int | None) -> Problem:
    train, test = load_corpus(name)
    tfidf = partial(TfidfVectorizer, sublinear_tf=True, min_df=2)
    features = tfidf()
    if name == "banking77":
        features = make_union(features, tfidf(analyzer="char_wb", ngram_range=(2, 5)))
    X = normalize(features.fit_transform(train.texts)).tocsr().sorted_indices()
    entries = [[e if part.multilabel else [e] for e in part.labels] for part in (train, test)]
    binarizer = MultiLabelBinarizer().fit(entries[0])
    Y, Y_test = (binarizer.transform(part)[:, :labels].astype(np.int8) for part in entries)
    return Problem(X, Y, normalize(features.transform(test.texts)), Y_test, not train.multilabel)


def measure(fit: Callable[..., Weights], X: Any, Y: np.ndarray) -> tuple[Weights, float, Any]:
    """The weights, the seconds, and the bytes by which resident memory rose."""
    with threadpool_limits(1):
        fit(X[:200], np.eye(2, dtype=Y.dtype)[np.arange(200) % 2])
        before = reset_peak_memory()
        start = time.perf_counter()
        weights = fit(X, Y)
        seconds = time.perf_counter() - start
    return weights, seconds, None if before is None else peak_memory() - before


def reset_peak_memory() -> int | None:
    with contextlib.suppress(OSError, AttributeError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)  # Or the fit would reuse freed memory, unseen.
        Path("/proc/self/clear_refs").write_text("5")
        return peak_memory()
    return None


def peak_memory() -> int:
    return 1024 * int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0])


def objective(problem: Problem, weights: Weights, l1: float, l2: float, ours: bool) -> float:
    """Summed over labels: ours, or for a peer that of L1 logistic regression."""
    coef, intercept = weights
    margins = (2.0 * problem.Y - 1) * (problem.X @ coef.T + intercept)
    loss = -SkewT(DF).logcdf(margins) if ours else np.logaddexp(0, -margins)
    return float(loss.sum() + l1 * np.abs(coef).sum() + l2 / 2 * np.square(coef).sum())


def micro_f1(problem: Problem, weights: Weights) -> float:
    scores = problem.X_test @ weights[0].T + weights[1]
    chosen = scores == scores.max(axis=1, keepdims=True) if problem.single_label else scores > 0
    return float(f1_score(problem.Y_test, chosen, average="micro"))


def run(name: str, labels: int | None) -> dict[str, Any]:
    problem, (l1, l2) = build(name, labels), PRIORS[name]
    X, Y = problem.X, problem.Y
    ours = {
        f"textfst, tol={QUICK_TOL:g}": partial(fit_textfst, l1=l1, l2=l2, tol=QUICK_TOL),
        "textfst, default tol": partial(fit_textfst, l1=l1, l2=l2, tol=None),
    }
    converged = objective(problem, fit_textfst(X, Y, l1, l2, CONVERGED_TOL), l1, l2, ours=True)
    solvers = {}
    for solver, fit in (ours | PEERS[name]).items():
        with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as process:
            weights, seconds, memory = process.submit(measure, fit, X, Y).result()
        value = objective(problem, weights, l1, l2, solver in ours)
        solvers[solver] = {
            "seconds": seconds,
            "peak_bytes": memory,
            "objective": value if solver in ours or not l2 else None,
            "above_converged": value / converged - 1 if solver in ours else None,
            "micro_f1": micro_f1(problem, weights),
            "nonzero": int(np.count_nonzero(weights[0])),
        }
    return {
        "shape": [*X.shape, Y.shape[1]],
        "input_bytes": X.data.nbytes + X.indices.nbytes + X.indptr.nbytes,
        "weight_bytes": 8 * X.shape[1] * Y.shape[1],
        "solvers": solvers,
    }


def show(name: str, result: dict[str, Any]) -> None:
    peer = next(iter(PEERS[name]))
    size, weights = result["input_bytes"], result["weight_bytes"]
    rows = []
    for solver, figures in result["solvers"].items():
        peak, value, gap = (figures[key] for key in ("peak_bytes", "objective", "above_converged"))
        rows.append(
            [
                solver,
                f"{figures['seconds']:.2f}",
                f"{result['solvers'][peer]['seconds'] / figures['seconds']:.1f}×",
                None if peak is None else f"{peak / 1e6:.0f}",
                None if peak is None else f"{(peak - weights) / size:.1f}×",
                None if value is None else f"{value:,.1f}",
                None if gap is None else f"{gap:.3%}{' (too far)' * (gap > ALLOWED_GAP)}",
                figures["micro_f1"],
                figures["nonzero"],
            ]
        )
    header = [
        "Solver", "Seconds", "Speed", "Peak MB", "Less weights, over input", "Objective",
        "Above converged", "Micro-F1", "Non-zero weights",
    ]  # fmt: skip
    shape = "{:,} rows, {:,} features, {} labels".format(*result["shape"])
    title = f"{name}: {shape}; input {size / 1e6:.1f} MB, weights {weights / 1e6:.1f} MB"
    print_table(header, rows, title)


def label_count(text: str) -> int:
    if int(text) < 2:
        raise argparse.ArgumentTypeError("give 2 or more")
    return int(text)


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--problem", choices=list(PEERS), action="append", help="by default both")
    parser.add_argument("--labels", type=label_count, metavar="N", help="only the first N labels")
    options = parser.parse_args()
    results: dict[str, Any] = {"machine": describe_machine("skglm")}
    print(results["machine"], end="\n\n")
    for name in options.problem or PEERS:
        results[name] = run(name, options.labels)
        show(name, results[name])
    save_json(options.json, results)


if __name__ == "__main__":
    main()
