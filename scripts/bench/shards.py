"""Time `predict` on whole corpora, from its start to its exit.

rows    Its processor time on a million short rows, over that of `model.predict` on the same texts.
filter  Filtering compressed shards of posts, beside a fastText loop, on one core and on two.
dask    The same shards on one Dask worker and on two.
memory  Its peak with larger shards, and with more.
cold    A first batch of 100 posts, with nothing compiled and with no numba.

Runs that are compared take turns, and the quickest of each counts, since other users of a machine
only ever add time.
"""

import csv
import json
import os
import random
import shutil
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Sequence
from functools import cache, partial
from itertools import cycle, islice
from operator import attrgetter
from pathlib import Path
from typing import Any

from benchkit import (
    TEXTFST,
    Usage,
    describe_machine,
    load_corpus,
    make_parser,
    print_table,
    run_measured,
    save_json,
    show_bytes,
    use_cores,
)
from benchkit.peers import FASTTEXT_DIMENSIONS, FASTTEXT_THREADS
from textfst import TextClassifier, TextFSTWarning, load
from textfst.runtime.compression import compressing

ROWS, SHARDS, POSTS = 1_000_000, 8, 40_000
PEER = Path(__file__).parent / "benchkit/fasttext_filter.py"
TURNS = 3
Table = list[list[Any]]


@cache
def posts() -> tuple[list[str], list[str], list[str]]:
    """Training posts, whether each is about science, and posts to filter, all shuffled."""
    train, test = load_corpus("20newsgroups")
    about = ["science" if label.startswith("sci.") else "other" for label in train.labels]
    pairs = random.Random(0).sample(list(zip(train.texts, about, strict=True)), len(about))
    others = random.Random(0).sample(list(test.texts), len(test.texts))
    return [text for text, _ in pairs], [label for _, label in pairs], others


def model_of(name: str) -> Path:
    """A model of posts or of short questions, trained unless the folder has it already."""
    if not (path := Path(f"{name}.fst")).exists():
        train = load_corpus("trec")[0]
        data = posts()[:2] if "posts" in name else (train.texts, train.labels)
        TextClassifier(features="words" if "words" in name else None).fit(*data).save(path)
    return path


def fasttext_of(ngrams: int) -> Path:
    import fasttext

    if not (path := Path(f"fasttext-{ngrams}.bin")).exists():
        pairs = zip(*posts()[:2], strict=True)
        Path("train.txt").write_text("".join(f"__label__{b} {a}\n" for a, b in pairs), "utf-8")
        settings = {"dim": FASTTEXT_DIMENSIONS, "thread": FASTTEXT_THREADS, "verbose": 0}
        # The epochs do not bear on the speed of predicting.
        model = fasttext.train_supervised("train.txt", wordNgrams=ngrams, lr=0.5, **settings)
        model.save_model(str(path))
    return path


def write_lines(path: Path, texts: Any, count: int) -> None:
    with path.open("wb") as file, compressing(file, path.name) as packed:
        for number, text in enumerate(islice(cycle(texts), count)):
            packed.write(json.dumps({"id": number, "text": text}).encode() + b"\n")


def shards_of(ending: str, count: int = SHARDS, size: int = POSTS) -> Path:
    if not (folder := Path(f"shards-{ending}-{count}-{size}")).exists():
        folder.mkdir()
        write_lines(first := folder / f"0.jsonl.{ending}", posts()[2], size)
        for number in range(1, count):
            shutil.copy(first, folder / f"{number}.jsonl.{ending}")
    return folder


def predict(*arguments: Any, cores: int = 1, env: dict[str, str] | None = None) -> Usage:
    shutil.rmtree("out", ignore_errors=True)
    with use_cores(cores):
        return run_measured([*TEXTFST, "predict", "-q", *arguments], env=env)


def keep_science(shards: Path, *options: Any, cores: int = 1, model: str = "posts") -> Usage:
    command = model_of(model), shards, "--output-dir=out", "--keep=science"
    return predict(*command, *options, cores=cores)


def in_turns(runs: Sequence[Callable[[], Any]], key: Any = None) -> list[Any]:
    """The least result of each run, over TURNS turns."""
    results = [[run() for run in runs] for _ in range(TURNS)]
    return [min(own, key=key) for own in zip(*results, strict=True)]


def cpu_seconds(name: str, job: str, env: dict[str, str] | None = None) -> float:
    return predict(model_of(name), *job.split(), env=env).cpu_seconds


def time_rows() -> Table:
    texts = list(islice(cycle(load_corpus("trec")[0].texts), ROWS))
    write_lines(Path("rows.jsonl"), texts, ROWS)
    with Path("rows.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([("id", "text"), *enumerate(texts)])

    def in_memory(model: TextClassifier) -> float:
        start = time.process_time()
        model.predict(texts)
        return time.process_time() - start

    jobs = "rows.csv -o o.csv", "rows.jsonl -o o.jsonl", "rows.jsonl --output-dir out"
    table: Table = [["Model", "`model.predict`", "CSV", "JSON Lines", "With `--output-dir`"]]
    for name in ("default", "words"):
        model = load(model_of(name)).set_params(n_jobs=1)
        commands = (partial(cpu_seconds, name, job) for job in jobs)
        alone, *others = in_turns([partial(in_memory, model), *commands])
        table.append([name, f"{alone:.2f} s", *(f"{each / alone:.1f}×" for each in others)])
    return table


def filter_with_fasttext(ngrams: int, shards: Path) -> Usage:
    shutil.rmtree("out", ignore_errors=True)
    command = [sys.executable, "-P", PEER, fasttext_of(ngrams), "__label__science"]
    with use_cores(2):
        return run_measured([*command, shards, "out", "2"])


def time_filter() -> Table:
    table: Table = [["Shards", "Filter", "Cores", "Posts a second", "Processor time a post"]]
    keep_science(shards_of("zst", 1))  # This compiles whatever is not cached.
    for ending in ("zst", "gz"):
        shards = shards_of(ending)
        runs = {("textfst", n): partial(keep_science, shards, cores=n) for n in (1, 2)}
        runs["textfst, words", 2] = partial(keep_science, shards, cores=2, model="posts-words")
        runs["fastText, words", 2] = partial(filter_with_fasttext, 1, shards)
        runs["fastText, bigrams", 2] = partial(filter_with_fasttext, 2, shards)
        quickest = in_turns([*runs.values()], attrgetter("seconds"))
        for (name, cores), used in zip(runs, quickest, strict=True):
            each = f"{1e6 * used.cpu_seconds / (SHARDS * POSTS):.0f} µs"
            table.append([ending, name, cores, round(SHARDS * POSTS / used.seconds), each])
    return table


def time_dask() -> Table:
    from distributed import LocalCluster

    table: Table = [["Dask workers", "Posts a second"]]
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    for workers in (1, 2):
        with use_cores(2), LocalCluster(n_workers=workers, **local) as cluster:
            address = "--scheduler", cluster.scheduler_address
            keep_science(shards_of("zst", 4, 5_000), *address, cores=2)  # The workers' imports.
            run = partial(keep_science, shards_of("zst"), *address, cores=2)
            seconds = min(run().seconds for _ in range(TURNS))
        table.append([workers, round(SHARDS * POSTS / seconds)])
    return table


def measure_memory() -> Table:
    table: Table = [["Shards", "Posts in each", "Peak memory"]]
    for count, size in ((1, POSTS), (1, 4 * POSTS), (4, POSTS)):
        peak = keep_science(shards_of("zst", count, size)).peak_bytes
        table.append([count, size, show_bytes(peak)])
    return table


def time_cold() -> Table:
    write_lines(Path("first.jsonl"), posts()[2], 100)
    Path("hidden").mkdir(exist_ok=True)
    Path("hidden/numba.py").write_text("raise ImportError")
    hiding = {"PYTHONPATH": os.pathsep.join([str(Path("hidden").resolve()), *sys.path])}
    table: Table = [["Model", "Warm", "Nothing compiled", "No numba"]]
    for name in ("posts", "default"):
        predict(model_of(name), shards_of("zst", 1, 600) / "0.jsonl.zst")  # This fills the cache.
        with tempfile.TemporaryDirectory() as empty:
            settings = {}, {"NUMBA_CACHE_DIR": empty}, hiding
            runs = [partial(cpu_seconds, name, "first.jsonl", env) for env in settings]
            warm, *others = in_turns(runs)
        table.append([name, f"{warm:.2f} s", *(f"{each / warm:.1f}×" for each in others)])
    return table


PARTS = {
    "rows": time_rows,
    "filter": time_filter,
    "dask": time_dask,
    "memory": measure_memory,
    "cold": time_cold,
}


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--folder", type=Path, help="keep models and shards here, for later runs")
    arguments, results = parser.parse_args(), {}
    saved = arguments.json and arguments.json.resolve()
    warnings.simplefilter("ignore", TextFSTWarning)
    print(describe_machine(), end="\n\n")
    with tempfile.TemporaryDirectory() as scratch:
        (folder := arguments.folder or Path(scratch)).mkdir(exist_ok=True)
        os.chdir(folder)
        for part in arguments.only:
            results[part] = header, *rows = PARTS[part]()
            print_table(header, rows, part)
    save_json(saved, results)


if __name__ == "__main__":
    main()
