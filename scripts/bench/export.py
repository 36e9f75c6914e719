"""Export a model of each corpus, and compare Node's answers and rate with Python's.

Both have one core, and take turns. Python's rate is that of `model.predict`, which gives only
labels, or of `predict_proba`. Node gives labels and every score, or with `top` 1 the best. It meets
each test text for the first time, after warming up on training texts. Rates are medians.
"""

import gzip
import json
import shutil
import statistics
import subprocess
import tempfile
import timeit
from functools import partial
from pathlib import Path
from typing import Any

from benchkit import (
    CORPORA,
    describe_machine,
    load_corpus,
    make_parser,
    print_table,
    save_json,
    show_bytes,
    use_cores,
)
from benchkit.corpora import OTHER_CORPORA
from textfst import TextClassifier, export
from textfst.classifier import predictor_of
from textfst.report.predictions import JsonWriter

ALL_CORPORA = (*CORPORA, *OTHER_CORPORA, "yso-titles")
_TIMER = Path(__file__).parent / "benchkit/time_module.mjs"
_WARM_UP_TEXTS = 3000
_TRIAL_TEXTS = 300


def in_node(module: Path, **job: Any) -> dict[str, Any]:
    path = module.with_suffix(".json")
    path.write_text(json.dumps(job))
    return json.loads(subprocess.check_output(["node", _TIMER, module, path]))


def agreement(model: TextClassifier, module: Path, texts: list[str]) -> dict[str, float]:
    writer = JsonWriter(None, predictor := predictor_of(model))
    expected = [
        json.loads(line) for each in predictor.answers(texts) for line in writer.lines(each)
    ]
    found = in_node(module, warm=[], texts=texts, answers=True)["answers"]
    gap, same = 0.0, 0
    for ours, theirs in zip(found, expected, strict=True):
        first, second = ours.pop("scores"), theirs.pop("scores")
        gap = max(gap, *(abs(first.get(k, 0) - second.get(k, 0)) for k in first | second))
        same += ours == theirs
    return {"gap": gap, "same_labels": same}


def rates(
    model: TextClassifier, module: Path, warm: list[str], texts: list[str], repeats: int
) -> dict[str, float]:
    model.set_params(n_jobs=1)
    for batch in (warm * 5, texts):  # Enough work that the compiled loops are loaded.
        model.predict(batch)
    rounds = []
    with use_cores(1):
        for _ in range(repeats):
            python = timeit.timeit(lambda: model.predict(texts), number=1)
            # With shortlists Node gives a few scores, and `predict_proba` one for every label.
            scored = model.predict if predictor_of(model).model.shortlist else model.predict_proba
            python_scores = timeit.timeit(partial(scored, texts), number=1)
            full = in_node(module, warm=warm, texts=texts)
            best = in_node(module, warm=warm, texts=texts, options={"top": 1})
            rounds.append((python, python_scores, full["seconds"], best["seconds"], full["load"]))
    *times, load = map(statistics.median, zip(*rounds, strict=True))
    names = ("python_rate", "python_scores_rate", "node_rate", "node_top_rate")
    return {"load": load} | {k: len(texts) / own for k, own in zip(names, times, strict=True)}


def measure(name: str, repeats: int, most: int | None) -> dict[str, Any]:
    train, test = load_corpus(name)
    rows = range(0, len(train.texts), max(len(train.texts) // most, 1) if most else 1)
    known, texts = [train.texts[k] for k in rows], list(test.texts)[:most]
    model = TextClassifier().fit(known, [train.labels[k] for k in rows])
    warm = known[:: max(len(known) // _WARM_UP_TEXTS, 1)]
    with tempfile.TemporaryDirectory() as folder:
        module, saved = Path(folder, "model.mjs"), Path(folder, "model.fst")
        model.save(saved)
        return {
            "texts": len(texts),
            "model_bytes": saved.stat().st_size,
            "bytes": export(model, module).to_json()["bytes"],
            "gzip_bytes": len(gzip.compress(module.read_bytes())),
            **agreement(model, module, texts),
            **rates(model, module, warm, texts, repeats),
        }


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--corpora", nargs="+", choices=ALL_CORPORA, default=ALL_CORPORA)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--trial", action="store_true", help="only try the script, on a few texts")
    arguments = parser.parse_args()
    if not shutil.which("node"):
        raise SystemExit("Install Node, which runs the modules.")
    version = subprocess.check_output(["node", "--version"], text=True).strip()
    print(f"{describe_machine()}; Node {version}", end="\n\n")
    most = _TRIAL_TEXTS if arguments.trial else None
    results = {name: measure(name, arguments.repeats, most) for name in arguments.corpora}
    print_table(
        ["Corpus", "Same labels", "Largest score gap", "Model", "Module", "With gzip", "Loading"],
        (
            [
                name,
                f"{own['same_labels']:,} of {own['texts']:,}",
                f"{own['gap']:.0e}",
                *(show_bytes(own[size]) for size in ("model_bytes", "bytes", "gzip_bytes")),
                f"{own['load']:.2f} s",
            ]
            for name, own in results.items()
        ),
    )
    print_table(
        ["Corpus", "Python", "Node", "Ratio", "Ratio with `top` 1", "Over `predict_proba`"],
        (
            [
                name,
                *(round(own[rate]) for rate in ("python_rate", "node_rate")),
                *(f"{own[k] / own['python_rate']:.2f}×" for k in ("node_rate", "node_top_rate")),
                f"{own['node_rate'] / own['python_scores_rate']:.2f}×",
            ]
            for name, own in results.items()
        ),
        "Texts a second",
    )
    save_json(arguments.json, results)


if __name__ == "__main__":
    main()
