"""Time a command's first run, which compiles, against a later one. Both have two cores."""

import statistics
import tempfile
from pathlib import Path
from typing import Any

from benchkit import (
    TEXTFST,
    data_folder,
    make_parser,
    print_table,
    run_measured,
    save_json,
    use_cores,
)


def first_and_later(command: list[Any]) -> list[float]:
    with tempfile.TemporaryDirectory() as cache:
        environment = {"NUMBA_CACHE_DIR": cache}
        return [run_measured([*TEXTFST, *command], env=environment).seconds for _ in range(2)]


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--repeats", type=int, default=3, help="report the median of this many")
    arguments, rows = parser.parse_args(), []
    with use_cores(2), tempfile.TemporaryDirectory() as folder:
        output = ["-o", Path(folder, "model")]
        commands = {
            "demo": ["demo"],
            "train on TREC": ["train", data_folder() / "trec/train.jsonl.gz", *output],
            "train on SMS spam": ["train", data_folder() / "sms-spam/train.jsonl.gz", *output],
            "train on Reuters": ["train", data_folder() / "reuters21578.tar.gz", *output],
        }
        for title, command in commands.items():
            pairs = [first_and_later(command) for _ in range(arguments.repeats)]
            first, later = map(statistics.median, zip(*pairs, strict=True))
            rows.append([title, f"{first:.1f} s", f"{later:.1f} s", f"{first / later:.1f}×"])
    print_table(["Command", "First run", "Later", "Ratio"], rows)
    save_json(arguments.json, rows)


if __name__ == "__main__":
    main()
