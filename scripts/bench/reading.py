"""Time the reading of each text format at two sizes, to show that its cost is linear.

The texts are random words. Times are of the processor, and the least of the repeats. Memory is the
peak of Python's own allocations.
"""

import csv
import io
import json
import random
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

from benchkit import describe_machine, make_parser, print_table, save_json
from textfst import read_dataset

Rows = list[tuple[str, str]]
GROWTH = 10


def make_rows(count: int) -> Rows:
    chance = random.Random(0)
    words = ["".join(chance.choices("abcdefghilmnoprstu", k=6)) for _ in range(5_000)]
    return [(" ".join(chance.choices(words, k=20)), f"topic{n % 50}") for n in range(count)]


def as_csv(rows: Rows) -> str:
    buffer = io.StringIO()
    csv.writer(buffer).writerows([("text", "label"), *rows])
    return buffer.getvalue()


def as_lines(line: Callable[[str, str], str], header: str = "") -> Callable[[Rows], str]:
    return lambda rows: header + "".join(line(text, label) + "\n" for text, label in rows)


def label_studio_task(text: str, label: str) -> str:
    result = [{"from_name": "topic", "value": {"choices": [label]}}]
    return json.dumps({"data": {"text": text}, "annotations": [{"result": result}]})


def chat(text: str, label: str) -> str:
    turns = [{"role": "user", "content": text}, {"role": "assistant", "content": label}]
    return json.dumps({"messages": turns})


WRITERS: dict[str, Callable[[Rows], str]] = {
    "plain.csv": as_csv,
    "scores.csv": lambda rows: as_csv(
        [(text, repr({label: 0.9, "other": n / 1e7})) for n, (text, label) in enumerate(rows)]
    ),
    "label-studio.jsonl": as_lines(label_studio_task),
    "chat.jsonl": as_lines(chat),
    "python.txt": as_lines(lambda text, label: repr({"text": text, "label": label})),
    "rasa.yml": as_lines("- intent: {1}\n  examples: |\n    - {0}".format, "nlu:\n"),
    "weka.arff": as_lines(
        "'{}',{}".format, "@relation r\n@attribute text string\n@attribute class string\n@data\n"
    ),
    "mail.mbox": as_lines("From a\nFrom: a\nX-Label: {1}\n\n{0}\n".format),
}


def measure(path: Path, repeats: int) -> tuple[float, float]:
    """Seconds and megabytes."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        read_dataset(path)
        times.append(time.process_time() - start)
    tracemalloc.start()
    read_dataset(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(times), peak / 1e6


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--documents", type=int, default=10_000, help="the smaller size")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--only", nargs="+", choices=WRITERS, default=list(WRITERS))
    arguments = parser.parse_args()
    sizes = (arguments.documents, GROWTH * arguments.documents)
    rows = make_rows(sizes[1])
    results = {}
    with tempfile.TemporaryDirectory() as folder:
        for name in arguments.only:
            path, costs = Path(folder, name), []
            for size in sizes:
                path.write_text(WRITERS[name](rows[:size]), "utf-8", newline="")
                costs.append(measure(path, arguments.repeats))
            seconds, megabytes = zip(*costs, strict=True)
            results[name] = {"seconds": seconds, "megabytes": megabytes}
    print_table(
        ["File", *(f"{unit} for {size:,}" for unit in ("Seconds", "MB") for size in sizes)],
        [
            [name, *cost["seconds"], *map(round, cost["megabytes"])]
            for name, cost in results.items()
        ],
    )
    save_json(arguments.json, {"machine": describe_machine(), "sizes": sizes, "files": results})


if __name__ == "__main__":
    main()
