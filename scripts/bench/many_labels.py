"""Thousands of labels: against Omikuji on yso-titles, and growth on synthetic data.

Each system trains on two cores in a process of its own, and predicts on one.
"""

import json
import math
import pickle
import random
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from benchkit import (
    describe_machine,
    load_corpus,
    make_parser,
    print_table,
    run_measured,
    save_json,
    show_bytes,
    use_cores,
)
from benchkit.omikuji_peer import Omikuji
from benchkit.trial import file_size, quickest
from textfst import TextClassifier
from textfst.training.auto import plan

Part = tuple[list[str], list[list[str]]]

WITHOUT_SHORTLISTS = "textfst, every label on every document"
_CUT_LABELS = 1200
_TOP, _BINS = 5, 15


def yso_titles(labels: int | None = None) -> list[Part]:
    """With ``labels``, only so many drawn at random, and the titles that have one."""
    parts = [(list(part.texts), part.labels) for part in load_corpus("yso-titles")]
    if labels is None:
        return parts
    kept = set(random.Random(0).sample(sorted({n for own in parts[0][1] for n in own}), labels))
    cut = [[(t, sorted(kept & set(own))) for t, own in zip(*part, strict=True)] for part in parts]
    return [([t for t, own in rows if own], [own for _, own in rows if own]) for rows in cut]


def synthetic(labels: int) -> list[Part]:
    """Three texts a label. Each has two labels, three of each one's five words, and ten others."""
    chance = np.random.default_rng(0)
    letters = chance.integers(ord("a"), ord("z") + 1, (2 * labels, 8), np.uint8)
    words = letters.view("S8").ravel().astype(str)
    marking = chance.integers(len(words), size=(labels, 5))

    def part(count: int) -> Part:
        own = chance.integers(labels, size=(count, 2))
        telling = chance.permuted(marking[own], axis=2)[:, :, :3].reshape(count, -1)
        filler = chance.zipf(1.2, (count, 10)) % len(words)
        rows = words[chance.permuted(np.hstack([telling, filler]), axis=1)].tolist()
        return [" ".join(row) for row in rows], own.astype(str).tolist()

    return [part(3 * labels), part(5000)]


def measure(system: str, options: dict[str, Any], train: Part, test: Part) -> dict[str, Any]:
    if system == WITHOUT_SHORTLISTS:
        plan.MANY_LABELS = math.inf
    model = Omikuji() if system == "Omikuji" else TextClassifier(**options)
    start = time.perf_counter()
    model.fit(*train)
    seconds = time.perf_counter() - start
    model.n_jobs = 1
    best = model.predict_top(test[0], _TOP)
    with use_cores(1):
        speed = len(best) / quickest(lambda: model.predict_top(test[0], _TOP))
    right = np.array([[n in own for n, _ in row] for row, own in zip(best, test[1], strict=True)])
    first = np.array([row[0][1] for row in best])
    gaps = np.bincount((first * _BINS).astype(int), first - right[:, 0])
    return {
        "precision": [float(right[:, :k].mean()) for k in (1, 3, 5)],
        "calibration_error": float(np.abs(gaps).sum() / len(first)),
        "seconds": seconds,
        "speed": speed,
        "bytes": file_size(model),
    }


def trial(system: str, parts: list[Part], **options: Any) -> list[Any]:
    with tempfile.TemporaryDirectory() as folder:
        job, result = Path(folder, "job"), Path(folder, "result")
        job.write_bytes(pickle.dumps((system, options, *parts)))
        usage = run_measured([sys.executable, __file__, "--child", result], stdin=job)
        found = json.loads(result.read_text())
    row = [
        f"{len({name for own in parts[0][1] for name in own}):,}",
        len(parts[0][0]),
        system,
        " / ".join(f"{value:.3f}" for value in found["precision"]),
        found["calibration_error"],
        f"{found['seconds']:.1f} s",
        round(found["speed"]),
        *map(show_bytes, (found["bytes"], usage.peak_bytes)),
    ]
    print(*row, file=sys.stderr)
    return row


def main() -> None:
    parser = make_parser(__doc__)
    parts = ("yso", "cut", "flat", "synthetic")
    parser.add_argument("--part", nargs="+", choices=parts, default=parts)
    parser.add_argument("--child", type=Path, help="measure the job on standard input")
    arguments, rows = parser.parse_args(), []
    if arguments.child:
        return save_json(arguments.child, measure(*pickle.load(sys.stdin.buffer)))
    with use_cores(2):
        print(describe_machine("omikuji"), end="\n\n")
        TextClassifier().fit(*synthetic(plan.MANY_LABELS + 100)[0])  # Compiling is not timed.
        for name, labels in (("yso", None), ("cut", _CUT_LABELS)):
            if name in arguments.part:
                corpus = yso_titles(labels)
                rows += [trial(system, corpus) for system in ("textfst", "Omikuji")]
        if "flat" in arguments.part:
            rows.append(trial(WITHOUT_SHORTLISTS, yso_titles(_CUT_LABELS)))
        for labels in (10_000, 100_000) if "synthetic" in arguments.part else ():
            rows.append(trial("textfst, synthetic", synthetic(labels), features="words"))
    header = ["Labels", "Texts", "System", "Precision@1 / 3 / 5", "Calibration error", "Training"]
    print_table([*header, "Texts a second", "File", "Peak memory"], rows)
    return save_json(arguments.json, rows)


if __name__ == "__main__":
    main()
