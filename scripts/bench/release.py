"""Reading, writing and training against an earlier release, as whole processes in turns.

Give a checkout of that release. Each figure is the median of the ratios of CPU time.
"""

import csv
import os
import resource
import statistics
import subprocess
import sys
import tempfile
from itertools import cycle, islice
from pathlib import Path
from typing import Any

from benchkit import data_folder, describe_machine, make_parser, print_table, save_json
from benchkit.corpora import load_part

_READ = "import sys, textfst; textfst.read_dataset(sys.argv[1])"
_TRAINED = ("trec", "polarity", "banking77")


def cpu_seconds(checkout: Path, arguments: list[Any], folder: str) -> float:
    def so_far() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    start, environment = so_far(), {**os.environ, "PYTHONPATH": str(checkout.resolve())}
    command = [sys.executable, *map(str, arguments)]
    subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)
    return so_far() - start


def jobs(folder: str, rows: int) -> dict[str, list[Any]]:
    data, table = load_part("trec", "train"), Path(folder, "rows.csv")
    with table.open("w", newline="", encoding="utf-8") as file:
        pairs = islice(cycle(zip(data.texts, data.labels, strict=True)), rows)
        csv.writer(file).writerow(["id", "message", "amount", "team"])
        csv.writer(file).writerows((k, x, -k / 4, y) for k, (x, y) in enumerate(pairs))
    train, predict = (["-m", "textfst", name] for name in ("train", "predict"))
    return {
        **{
            f"train {name}": [*train, data_folder() / name / "train.jsonl.gz", "-o", f"{name}.fst"]
            for name in _TRAINED
        },
        f"read {rows:,} rows": ["-c", _READ, table],
        "predict them to CSV": [*predict, "trec.fst", table, "--text=message", "-o", "out.csv"],
        "predict them to JSON": [*predict, "trec.fst", table, "--text=message", "-o", "out.jsonl"],
    }


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("earlier", type=Path)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    arguments, rows = parser.parse_args(), []
    checkouts = arguments.earlier, Path(__file__).parents[2]
    print(describe_machine(), end="\n\n")
    with tempfile.TemporaryDirectory() as folder:
        for place, (name, command) in enumerate(jobs(folder, arguments.rows).items()):
            runs = arguments.repeats + (place == 0)  # The very first may compile.
            pairs = [
                [cpu_seconds(each, command, folder) for each in checkouts] for _ in range(runs)
            ]
            earlier, now = zip(*pairs[-arguments.repeats :], strict=True)
            ratio = statistics.median(b / a for a, b in zip(earlier, now, strict=True))
            rows.append([name, statistics.median(earlier), statistics.median(now), ratio])
    print_table(["CPU seconds", "Earlier", "Now", "Ratio"], rows)
    save_json(arguments.json, {"rows": rows})


if __name__ == "__main__":
    main()
