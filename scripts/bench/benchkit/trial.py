"""One system on one corpus, in a process of its own so that its memory and time are its own."""

import json
import pickle
import sys
import tempfile
import time
import timeit
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

import textfst
from benchkit.machine import use_cores
from benchkit.peers import DefaultSVM, FastText, Labels, SearchedSVM, as_lists, f1
from benchkit.processes import run_measured
from textfst.datasets import Dataset

_PEERS = {"default-svm": DefaultSVM, "searched-svm": SearchedSVM, "fasttext": FastText}
SYSTEMS = ("textfst", *_PEERS)

_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
_CALIBRATION_BINS = 15


def run_trial(system: str, train: Dataset, test: Dataset) -> dict[str, Any]:
    """Train on one part and score on the other."""
    environment = {"PYTHONPATH": str(Path(__file__).parent.parent)}
    if system.endswith("svm"):
        environment |= _ONE_THREAD
    with tempfile.TemporaryDirectory() as folder:
        job, result = Path(folder, "job"), Path(folder, "result")
        job.write_bytes(pickle.dumps((system, train, test)))
        command = [sys.executable, "-m", __name__]
        usage = run_measured(command, stdin=job, stdout=result, env=environment)
        return {**json.loads(result.read_text()), "peak_bytes": usage.peak_bytes}


def _measure(system: str, train: Dataset, test: Dataset) -> dict[str, Any]:
    model = textfst.TextClassifier() if system == "textfst" else _PEERS[system]()
    start, cpu_start = time.perf_counter(), time.process_time()
    model.fit(train.texts, train.labels)
    result = {
        "train_seconds": time.perf_counter() - start,
        "train_cpu_seconds": time.process_time() - cpu_start,
    }
    model.n_jobs, texts = 1, list(test.texts)
    predicted = model.predict(texts)  # Also loads whatever predicting needs.
    with use_cores(1):
        seconds = quickest(lambda: model.predict(texts))
    result |= {
        "micro": f1(test.labels, predicted),
        "macro": f1(test.labels, predicted, "macro"),
        "documents_per_second": len(texts) / seconds,
        "bytes": file_size(model),
    }
    if system == "fasttext":
        with suppress(RuntimeError):  # It can stop on NaN.
            model.quantise(train.texts, train.labels)
            small = {"micro": f1(test.labels, model.predict(texts)), "bytes": file_size(model)}
            result["quantised"] = small
    if system != "textfst":
        return {**result, "chosen": model.chosen}
    probabilities = model.predict_proba(test.texts)
    return {
        **result,
        "chosen": str(model.settings_),
        "weights": int(model.n_weights_),
        "interval": model.estimate_ and model.estimate_["intervals"]["micro"]["f1"],
        "estimate": model.estimate_ and float(model.estimate_["micro"]["f1"]),
        "calibration_error": calibration_error(probabilities, model.classes_, test.labels),
    }


def quickest(call: Callable[[], object]) -> float:
    """The best of three passes, or of as many as fill two seconds. Some take a millisecond."""
    times: list[float] = []
    while len(times) < 3 or sum(times) < 2:
        times.append(timeit.timeit(call, number=1))
    return min(times)


def file_size(model: Any) -> int:
    with tempfile.TemporaryDirectory() as folder:
        model.save(Path(folder, "model"))
        return sum(path.stat().st_size for path in Path(folder).rglob("*") if path.is_file())


def calibration_error(probabilities: np.ndarray, names: Any, truth: Labels) -> float:
    """Expected calibration error of each document's top label, in bins of equal width."""
    top, confidence = probabilities.argmax(axis=1), probabilities.max(axis=1)
    right = [names[at] in entry for at, entry in zip(top, as_lists(truth), strict=True)]
    bins = np.minimum(confidence * _CALIBRATION_BINS, _CALIBRATION_BINS - 1).astype(int)
    return float(np.abs(np.bincount(bins, weights=confidence - right)).sum() / len(right))


if __name__ == "__main__":
    json.dump(_measure(*pickle.load(sys.stdin.buffer)), sys.stdout)
