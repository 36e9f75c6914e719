"""Train textfst with no options and its three peers, on two cores, and score each on test data.

Training times include each system's own search. Prediction is from raw text, on one core.
"""

import random
import statistics
import sys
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
from benchkit.trial import SYSTEMS, run_trial
from textfst.datasets import Dataset

Results = dict[str, dict[str, dict[str, Any]]]
"""Figures by corpus, then by system."""

EVERY_CORPUS = CORPORA + OTHER_CORPORA
TITLES = dict(zip(SYSTEMS, ("textfst", "Default SVM", "Searched SVM", "fastText"), strict=True))
TABLES = {
    "Test F1, micro / macro": lambda trial: f"{trial['micro']:.3f} / {trial['macro']:.3f}",
    "Training seconds, search included (CPU seconds)": lambda trial: (
        f"{trial['train_seconds']:.1f} ({trial['train_cpu_seconds']:.1f})"
    ),
    "Documents labelled a second": lambda trial: round(trial["documents_per_second"]),
    "Model file": lambda trial: show_bytes(trial["bytes"]),
    "Peak memory": lambda trial: show_bytes(trial["peak_bytes"]),
}


def sample(part: Dataset, size: int | None) -> Dataset:
    if size is None or size >= len(part.texts):
        return part
    rows = random.Random(0).sample(range(len(part.texts)), size)
    texts, labels = [part.texts[row] for row in rows], [part.labels[row] for row in rows]
    return Dataset(texts, labels, part.multilabel)


def print_own_figures(results: Results) -> None:
    header = ["Corpus", "Its estimate", "Test micro-F1", "Calibration error", "Weights"]
    rows = []
    for name, own in ((name, trials["textfst"]) for name, trials in results.items()):
        estimate = own["estimate"] and "{:.3f} ({:.3f} to {:.3f})".format(
            own["estimate"], *own["interval"]
        )
        rows.append([name, estimate, own["micro"], own["calibration_error"], own["weights"]])
    print_table(header, rows, "textfst's estimate and probabilities")


def print_quantised(results: Results) -> None:
    rows = [
        [name, small["micro"], show_bytes(small["bytes"])]
        for name, trials in results.items()
        if (small := trials["fasttext"].get("quantised"))
    ]
    print_table(["Corpus", "Micro-F1", "File"], rows, "fastText, quantised")


def print_summary(results: Results, peers: list[str], corpora: str) -> None:
    rows = []
    for peer in peers:
        pairs = {name: (trials["textfst"], trials[peer]) for name, trials in results.items()}
        lead = {name: ours["micro"] - theirs["micro"] for name, (ours, theirs) in pairs.items()}
        worst = min(lead, key=lead.__getitem__)
        macro = statistics.mean(ours["macro"] - theirs["macro"] for ours, theirs in pairs.values())
        ratios = [
            statistics.geometric_mean(ours[key] / theirs[key] for ours, theirs in pairs.values())
            for key in ("train_seconds", "train_cpu_seconds", "documents_per_second", "bytes")
        ]
        rows.append(
            [
                TITLES[peer],
                f"{statistics.mean(lead.values()):+.4f}",
                f"{lead[worst]:+.4f} ({worst})",
                f"{sum(gap > 0 for gap in lead.values())} of {len(lead)}",
                f"{macro:+.4f}",
                *(f"{ratio:.3g}×" for ratio in ratios),
            ]
        )
    header = ["Against", "Mean micro-F1", "Worst", "Ahead on", "Mean macro-F1", "Training time"]
    title = f"textfst against each peer on {corpora} (ratios are geometric means)"
    print_table([*header, "CPU time", "Prediction speed", "File size"], rows, title)


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--corpus", nargs="+", choices=EVERY_CORPUS, default=EVERY_CORPUS)
    parser.add_argument("--system", nargs="+", choices=SYSTEMS, default=SYSTEMS)
    parser.add_argument("--limit", type=int, metavar="N", help="use N documents of each part")
    arguments = parser.parse_args()
    systems = arguments.system
    results: Results = {}
    with use_cores(2):
        machine = describe_machine(*["fasttext-wheel"] * ("fasttext" in systems))
        if "textfst" in systems:  # These compile every loop, which is not to be timed.
            run_trial("textfst", *load_corpus("reuters-10"))
            run_trial("textfst", *load_corpus("sms-spam"))
        for name in arguments.corpus:
            train, test = (sample(part, arguments.limit) for part in load_corpus(name))
            for system in systems:
                trial = results.setdefault(name, {})[system] = run_trial(system, train, test)
                figures = "; ".join(str(show(trial)) for show in TABLES.values())
                print(f"{name}, {system}: {figures}; {trial['chosen']}", file=sys.stderr)
                save_json(arguments.json, {"machine": machine, "results": results})
    print(machine, end="\n\n")
    for title, show in TABLES.items():
        rows = [[name, *map(show, trials.values())] for name, trials in results.items()]
        print_table(["Corpus", *map(TITLES.get, systems)], rows, title)
    if "textfst" in systems:
        print_own_figures(results)
        peers = [system for system in systems if system != "textfst"]
        for title, names in (("the first seven", CORPORA), ("the others", OTHER_CORPORA)):
            if peers and (part := {name: results[name] for name in names if name in results}):
                print_summary(part, peers, title)
    if "fasttext" in systems:
        print_quantised(results)


if __name__ == "__main__":
    main()
