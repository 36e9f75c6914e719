"""Time a command's first run, which compiles, against a later one. Both have two cores.

For `serve`, the time is from its start to its first answer. Requests then go on, one at a time,
through the seconds in which it compiles or loads its loops.
"""

import json
import statistics
import tempfile
import time
from http.client import HTTPConnection
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from benchkit import (
    TEXTFST,
    data_folder,
    make_parser,
    print_table,
    run_measured,
    save_json,
    use_cores,
)
from benchkit.servers import running

_PAUSE_SECONDS = 0.05
_REQUEST = json.dumps({"texts": ["My new card has not arrived, and I was charged twice"], "top": 3})


def first_and_later(command: list[Any]) -> list[float]:
    with tempfile.TemporaryDirectory() as cache:
        environment = {"NUMBA_CACHE_DIR": cache}
        return [run_measured([*TEXTFST, *command], env=environment).seconds for _ in range(2)]


def time_commands(repeats: int) -> list[list[str]]:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        output = ["-o", Path(folder, "model")]
        commands = {
            "demo": ["demo"],
            "train on TREC": ["train", data_folder() / "trec/train.jsonl.gz", *output],
            "train on SMS spam": ["train", data_folder() / "sms-spam/train.jsonl.gz", *output],
            "train on Reuters": ["train", data_folder() / "reuters21578.tar.gz", *output],
        }
        for title, command in commands.items():
            pairs = [first_and_later(command) for _ in range(repeats)]
            first, later = map(statistics.median, zip(*pairs, strict=True))
            rows.append([title, f"{first:.1f} s", f"{later:.1f} s", f"{first / later:.1f}×"])
    print_table(["Command", "First run", "Later", "Ratio"], rows)
    return rows


def ask(connection: HTTPConnection) -> float:
    start = time.perf_counter()
    connection.request("POST", "/predict", _REQUEST, {"Content-Type": "application/json"})
    response = connection.getresponse()
    body = response.read()
    if response.status != 200:
        raise RuntimeError(body.decode())
    return time.perf_counter() - start


def start_server(model: Path, env: dict[str, str], seconds: float) -> tuple[float, float, float]:
    """The time to the first answer, and the median and longest wait for those after it."""
    start = time.perf_counter()
    with running([*TEXTFST, "serve", model, "--port=0", "--json", "-q"], env) as (url, _):
        ask(connection := HTTPConnection(urlsplit(url).netloc))
        first, waits = time.perf_counter() - start, [ask(connection)]
        while time.perf_counter() - start < first + seconds:
            time.sleep(_PAUSE_SECONDS)
            waits.append(ask(connection))
        connection.close()
    return first, statistics.median(waits), max(waits)


def time_serving(model: Path | None, repeats: int, seconds: float) -> list[list[str]]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if model is None:
            model = folder / "model.fst"
            run_measured(
                [*TEXTFST, "train", data_folder() / "banking77/train.jsonl.gz", "-o", model]
            )
        # Nothing can be written under a file, even by root.
        (home := folder / "home").touch()
        common = {"HOME": str(home), "XDG_CACHE_HOME": str(home), "PYTHONDONTWRITEBYTECODE": ""}
        warm = common | {"NUMBA_CACHE_DIR": str(folder / "warm")}
        run_measured([*TEXTFST, "serve", model, "--compile"], env=warm)
        start_server(model, warm, 0)  # Writes the bytecode that an install would have.
        rounds = [
            [
                start_server(model, env, seconds)
                for env in (common | {"NUMBA_CACHE_DIR": str(folder / f"empty{k}")}, warm)
            ]
            for k in range(repeats)
        ]
    cold, later = (
        list(map(statistics.median, zip(*runs, strict=True))) for runs in zip(*rounds, strict=True)
    )
    titles = ["First answer", f"Median wait in the next {seconds:g} s", "Longest wait"]
    rows = [
        [title, f"{1000 * a:,.0f} ms", f"{1000 * b:,.0f} ms", f"{a / b:.2f}×"]
        for title, a, b in zip(titles, cold, later, strict=True)
    ]
    print_table(["`serve`", "Nothing compiled", "Compiled", "Ratio"], rows)
    return rows


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--repeats", type=int, default=3, help="report the median of this many")
    parser.add_argument("--only", choices=["commands", "serve"], help="run one part")
    parser.add_argument("--model", type=Path, help="serve this, and not a model of Banking77")
    parser.add_argument("--seconds", type=float, default=4, help="go on asking for this long")
    arguments, rows = parser.parse_args(), []
    with use_cores(2):
        if arguments.only != "serve":
            rows += time_commands(arguments.repeats)
        if arguments.only != "commands":
            rows += time_serving(arguments.model, arguments.repeats, arguments.seconds)
    save_json(arguments.json, rows)


if __name__ == "__main__":
    main()
