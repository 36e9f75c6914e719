"""``predict`` on whole corpora: --output-dir, --keep, compression, URLs and clusters."""

import bz2
import csv
import datetime
import decimal
import gzip
import io
import json
import lzma
import os
import shutil
import signal
import sys
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import distributed
import fsspec
import psutil
import pyarrow
import pyarrow.parquet
import pytest

from textfst.datasets import record_table, stream
from textfst.datasets.io import text_stream
from textfst.runtime import urls
from textfst.runtime.compression import zstandard
from textfst.shards.job import Job

SAVED = Path(__file__).parents[1] / "model/saved"
TEXTS = ["refund my invoice", "parcel courier é", "locked username", "payment receipt"]
LABELS = ["billing", "delivery", "login", "billing"]
LINES = "".join(json.dumps({"id": k, "text": text}) + "\n" for k, text in enumerate(TEXTS))
TABLE = "id;text\n" + "".join(f"00{k};{text}\n" for k, text in enumerate(TEXTS))
PACKERS = {".gz": gzip, ".zst": zstandard(), ".bz2": bz2, ".xz": lzma}
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


@pytest.fixture(autouse=True)
def corpus(tmp_path, monkeypatch):
    """Works in a folder that holds in/a.jsonl and in/b.jsonl."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").mkdir()
    for name in "ab":
        (tmp_path / "in" / f"{name}.jsonl").write_text(LINES)
    return tmp_path / "in"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def run(textfst, model):
    def into_out(*options, data="in", model=model):
        result = textfst.run("predict", model, data, "--output-dir=out", "-j1", "--json", *options)
        counts = json.loads(result.stdout)
        assert result.exit_code == bool(counts["failed"])
        assert all(each["error"] in result.stderr for each in counts["errors"])
        return counts

    return into_out


def records(content):
    return [json.loads(line) for line in content.splitlines()]


def names_in(folder):
    """Every file but the receipts, and so any draft too."""
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != "receipt")
    return sorted(path.relative_to(folder).as_posix() for path in files)


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def test_each_file_keeps_its_name_format_and_compression(run, corpus, out):
    (corpus / "sub").mkdir()
    for ending, packer in PACKERS.items():
        (corpus / f"sub/a.json{ending}").write_bytes(packer.compress(LINES.encode()))
        (corpus / f"a.csv{ending}").write_bytes(packer.compress(TABLE.encode()))
    shards = names_in(corpus)
    for other in ("README.md", "_SUCCESS", ".hidden.jsonl"):
        (corpus / other).touch()
    assert run() == {"files": 10, "rows": 40, "kept": 40, "skipped": 0, "failed": 0, "errors": []}
    assert names_in(out) == shards
    plain = (out / "a.jsonl").read_bytes()
    found = [(row["id"], row["text"], *row["labels"]) for row in records(plain)]
    assert found == list(zip(range(4), TEXTS, LABELS, strict=True))
    for ending, packer in PACKERS.items():
        assert packer.decompress((out / f"sub/a.json{ending}").read_bytes()) == plain
        table = packer.decompress((out / f"a.csv{ending}").read_bytes()).decode()
        header, *rows = csv.reader(io.StringIO(table), delimiter=";")
        assert header[:4] == ["id", "text", "labels", "confidence"]
        assert rows[1][:3] == ["001", TEXTS[1], "delivery"]


def test_a_line_of_json_is_copied_exactly_unless_a_key_clashes(run, corpus, out):
    exact = '{"text":" refund \\u00e9","n":0.10000000000000000001,"meta":{"big":1e999}'
    (corpus / "a.jsonl").write_text(f'{exact}}}\n{{}}\n{{"text": "parcel", "labels": 7}}\n')
    run()
    first, empty, clashing = (out / "a.jsonl").read_text().splitlines()
    assert first.startswith(f'{exact}, "labels": ["billing"]')
    assert list(json.loads(empty)) == ["labels", "scores", "warning"]
    assert clashing.startswith('{"text": "parcel", "input_labels": 7, "labels": ["delivery"]')


def test_parquet_keeps_its_types_and_codec_even_with_no_rows(run, corpus, out, monkeypatch):
    monkeypatch.setattr(record_table, "HEAD_ROWS", 10)
    columns = {
        "body": pyarrow.array(TEXTS * 150).dictionary_encode(),
        "id": pyarrow.array(range(600), pyarrow.int16()),
        "at": pyarrow.array(range(600), pyarrow.timestamp("ns", "UTC")),
        "price": [decimal.Decimal("1.10")] * 600,
        "labels": [{"day": datetime.date(2020, 1, 2), "raw": [b"\xff"]}, None] * 300,
    }
    table = pyarrow.table(columns, metadata={"made by": "a test"})
    for name, part in {"all": table, "none": table[1:3], "empty": table[:0]}.items():
        pyarrow.parquet.write_table(part, corpus / f"{name}.parquet", compression="zstd")
    assert run("--keep=billing", "--text=body", "--explain", data="in/*.parquet")["kept"] == 300
    written = pyarrow.parquet.read_table(out / "all.parquet")
    theirs = written.select(range(5)).rename_columns(table.column_names)
    expected = pyarrow.parquet.read_table(corpus / "all.parquet")
    expected = expected.filter([label == "billing" for label in LABELS * 150])
    assert theirs.schema == expected.schema
    assert theirs.to_pylist() == expected.to_pylist()
    assert written.column_names[4:7] == ["input_labels", "labels", "confidence"]
    assert written["confidence"] == written["score_billing"]
    assert written.schema.metadata[b"made by"] == b"a test"
    metadata = pyarrow.parquet.read_metadata(out / "all.parquet")
    assert metadata.row_group(0).column(0).compression == "ZSTD"
    for name in ("none", "empty"):
        assert pyarrow.parquet.read_schema(out / f"{name}.parquet") == written.schema


def test_one_output_may_be_compressed_or_parquet(textfst, model, tmp_path):
    for name in ("o.jsonl", "o.jsonl.zst", "o.csv", "o.csv.gz", "o.parquet"):
        textfst("predict", model, "in/a.jsonl", "-o", name)
    plain = records((tmp_path / "o.jsonl").read_bytes())
    whole = records(zstandard().decompress((tmp_path / "o.jsonl.zst").read_bytes()))
    assert [row.pop("text") for row in whole] == TEXTS
    assert whole == plain
    table = (tmp_path / "o.csv").read_bytes().decode("utf-8-sig")
    assert gzip.decompress((tmp_path / "o.csv.gz").read_bytes()).decode() == table
    typed = pyarrow.parquet.read_table("o.parquet")
    assert ",".join(typed.column_names) == table.splitlines()[0]
    assert (typed["id"].to_pylist(), typed["labels"].to_pylist()) == ([0, 1, 2, 3], LABELS)


def test_parquet_takes_a_columns_type_from_the_first_rows_written(
    textfst, model, corpus, monkeypatch
):
    monkeypatch.setattr(stream, "BATCH_ROWS", 4)
    (corpus / "a.jsonl").write_text('{"id": 0, "text": "parcel"}\n' * 4 + LINES)
    textfst("predict", model, "in/a.jsonl", "-o", "o.parquet", "--keep=login")
    assert pyarrow.parquet.read_table("o.parquet")["id"].to_pylist() == [2]
    for late in ("1.5", '"x"', "true"):
        (corpus / "a.jsonl").write_text(LINES + f'{{"id": {late}, "text": "refund"}}\n')
        assert "'id' starts with" in textfst.error(
            "predict", model, "in/a.jsonl", "-o", "o.parquet"
        )


@pytest.mark.parametrize("rule", [[], ["--min-confidence=0.9"], ["--threshold=0.4"]])
def test_keep_writes_the_rows_given_a_label(textfst, model, multilabel_model, rule):
    texts = [*TEXTS, "refund parcel invoice courier", "zzz", "refund locked"]
    for each in (model, multilabel_model):
        arguments = ("predict", each, "--explain", "--top=2", *rule)
        rows = textfst.lines(*arguments, stdin="\n".join(texts))
        kept = textfst.lines(*arguments, "--keep=billing", "--keep=login", stdin="\n".join(texts))
        wanted = [{"text": text, **row} for text, row in zip(texts, rows, strict=True)]
        assert kept == [row for row in wanted if {"billing", "login"} & set(row["labels"])]
        assert 0 < len(kept) < len(rows)


@pytest.mark.parametrize("kind", ["regression", "ordinal"])
def test_keep_takes_a_least_value_for_scores_and_labels_for_an_order(textfst, table, kind):
    model = SAVED / f"v4-{kind}.fst"
    texts = json.loads(model.with_suffix(".json").read_text())["texts"]
    command = "predict", model, table([[text] for text in texts], ["text"])
    rows = textfst.lines(*command)
    middle = sorted(rows, key=lambda row: row["value"])[len(rows) // 2]
    if kind == "regression":
        keep, wanted = middle["value"], [row for row in rows if row["value"] >= middle["value"]]
        for slip in (["--keep=high"], ["--keep=nan"], ["--keep=1", "--keep=2"]):
            assert "takes one number" in textfst.error(*command, *slip)
    else:
        [keep], wanted = middle["labels"], [r for r in rows if r["labels"] == middle["labels"]]
    textfst(*command, f"--keep={keep}", "-o", "o.parquet")
    values = pyarrow.parquet.read_table("o.parquet")["value"].to_pylist()
    assert values == [row["value"] for row in wanted]
    assert 0 < len(values) < len(rows)


def test_keep_takes_a_parent_and_none_of_these(textfst):
    news = json.loads((SAVED / "v4-none.json").read_text("utf-8"))["texts"]
    stdin = "\n".join([*TEXTS, *news])
    for model, key, name, rule in (
        ("v3-rule.fst", "parent", "order", ["--min-confidence=0.999"]),
        ("v4-none.fst", "reason", "none of these", []),
    ):
        rows = textfst.lines("predict", SAVED / model, *rule, stdin=stdin)
        kept = textfst.lines("predict", SAVED / model, *rule, "--keep", name, stdin=stdin)
        assert [row["scores"] for row in kept] == [r["scores"] for r in rows if r.get(key) == name]
        assert 0 < len(kept) < len(rows)
    assert textfst.lines("predict", SAVED / model, "--keep", f"({name})", stdin=stdin) == kept
    wary = textfst.lines("predict", SAVED / model, "--abstain=0.5", "--keep", name, stdin=stdin)
    assert "unfamiliar" in {row["reason"] for row in wary}


def test_a_bad_shard_is_named_and_the_others_finish(run, corpus, out):
    (corpus / "a.jsonl").write_text(LINES + '{"text": \n' + LINES)
    (corpus / "array.json").write_text('[{"text": "refund"}]')
    (corpus / "cut.jsonl.zst").write_bytes(zstandard().compress(LINES.encode() * 9000)[:-3])
    (corpus / "empty.jsonl").touch()
    (corpus / "failed.jsonl.gz").touch()
    counts = run("-q")
    broken, array, cut, failed = (each["error"] for each in counts["errors"])
    assert "a.jsonl, line 5: this is not valid JSON" in broken
    assert "array.json is not JSON Lines, CSV or Parquet" in array
    assert "cut.jsonl.zst, line " in cut
    assert "failed.jsonl.gz: the file is truncated" in failed
    assert names_in(out) == ["b.jsonl", "empty.jsonl"]
    (corpus / "a.jsonl").write_text(LINES)
    counts = run()
    assert (counts["rows"], counts["skipped"], counts["failed"]) == (8, 2, 3)


@posix_only
def test_a_link_that_leads_nowhere_is_a_bad_shard(run, corpus):
    (corpus / "c.jsonl").symlink_to("gone")
    assert [Path(each["file"]).name for each in run()["errors"]] == ["c.jsonl"]


@pytest.mark.parametrize("folder", ["out", "memory://set-aside"])
def test_a_file_that_another_input_or_a_person_made_is_set_aside(textfst, model, corpus, folder):
    def write(data, *options):
        arguments = "predict", model, data, "--output-dir", folder, "-j1", *options
        return "have replaced files" in textfst.run(*arguments).stderr

    def set_aside():
        paths = urls.matches(f"{folder}/.textfst/replaced-*/a.jsonl")
        return sorted(len(fsspec.open(path).open().readlines()) for path in paths)

    urls.make_folder(folder)
    with urls.write_whole(f"{folder}/a.jsonl") as file:
        file.write(b"theirs\n")
    assert (write("in"), set_aside()) == (True, [1])
    assert (write("in", "--keep=billing"), set_aside()) == (False, [1])
    (corpus.parent / "a.jsonl").write_text(LINES)
    assert (write("a.jsonl"), set_aside()) == (True, [1, 2])


def test_sparks_timestamps_keep_their_type_and_their_far_dates(run, corpus, out):
    dates = [datetime.datetime.max, datetime.datetime.min, datetime.datetime(2020, 1, 2), None]
    table = pyarrow.table({"text": TEXTS, "until": dates})
    pyarrow.parquet.write_table(table, corpus / "c.parquet", use_deprecated_int96_timestamps=True)
    run()
    written = pyarrow.parquet.ParquetFile(out / "c.parquet", coerce_int96_timestamp_unit="us")
    assert written.schema.column(1).physical_type == "INT96"
    assert written.read()["until"].to_pylist() == dates


def test_a_text_that_comes_late_is_not_passed_over_for_another_key(textfst, model, corpus):
    (corpus / "a.jsonl").write_text('{"id": 1, "url": "a long way off"}\n' * 2100 + LINES)
    command = "predict", model, "in/a.jsonl", "-o", "o.jsonl"
    assert "later records have 'text'" in textfst.error(*command)
    assert "no column 'text' in its first" in textfst.error(*command, "--text=text")
    assert textfst.run(*command, "--text=url").exit_code == 0


def test_keep_says_which_label_the_least_confidence_tests(textfst, multilabel_model):
    command = "predict", multilabel_model, "in/a.jsonl", "--keep=billing"
    assert "--threshold tests each" in textfst.run(*command, "--min-confidence=0.9").stderr
    assert "--threshold tests each" not in textfst.run(*command).stderr


def test_a_shard_is_done_again_only_after_a_change(run, corpus, out, model, multilabel_model):
    own = shutil.copy(model, "own.fst")
    assert [run(model=own)["skipped"], run("-q", data=corpus)["skipped"]] == [0, 2]
    before = (corpus / "a.jsonl").stat()
    (corpus / "a.jsonl").write_text(LINES.replace("refund my invoice", "parcel my courier"))
    os.utime(corpus / "a.jsonl", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert run()["skipped"] == 1
    assert records((out / "a.jsonl").read_bytes())[0]["labels"] == ["delivery"]
    for spoil in (lambda path: path.write_text("{}"), os.remove):
        spoil(out / "b.jsonl")
        assert run()["skipped"] == 1
    for option in ("--keep=login", "--keep=billing", "--top=1", "--threshold=0.5", "--text=id"):
        assert [run(option)["skipped"], run(option)["skipped"]] == [0, 2]
    run(model=own)
    shutil.copy(multilabel_model, own)
    assert run(model=own)["skipped"] == 0
    (corpus / "a.jsonl").write_text('{"text": ')
    assert "still that of an earlier run" in run(model=own)["errors"][0]["error"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("in/a.jsonl --output-dir in", "holds the input"),
        ("in --output-dir .", "holds the input"),
        ("other/link.jsonl --output-dir in", "holds the input"),
        ("other/link.jsonl --output-dir other", "holds the input"),
        ("in --output-dir in/out", "lies in the input"),
        ("in other/a.jsonl --output-dir out", "would both be written as a.jsonl"),
        ("*/a.jsonl --output-dir out", "would both be written as a.jsonl"),
        ("in in/b.jsonl --output-dir out", "given twice"),
        ("in in/*.csv --output-dir out", "no such file"),
        ("in --output-dir other/a.jsonl", "is a file"),
        ("in --output-dir out --keep biling", "no label 'biling'. It has 'billing'"),
        ("in --output-dir out --format csv", "Leave out -o and --format"),
        ("--output-dir out", "files to read"),
        ("in/a.jsonl in/b.jsonl", "need --output-dir"),
        ("in/*.jsonl -o o.jsonl", "need --output-dir"),
        ("in/a.jsonl --scheduler tcp://127.0.0.1:1", "needs --output-dir"),
        ("in/a.jsonl --format parquet", "needs a file"),
        ("in/a.jsonl -o o.xlsx.gz", "compressed already"),
        ("nowhere://a.jsonl --output-dir out", "Cannot use nowhere://a.jsonl"),
    ],
)
def test_refusals_come_before_any_work(textfst, model, tmp_path, arguments, message):
    (tmp_path / "other").mkdir()
    (tmp_path / "other/a.jsonl").write_text(LINES)
    (tmp_path / "other/link.jsonl").symlink_to(tmp_path / "in/b.jsonl")
    before = sorted(tmp_path.rglob("*"))
    assert message in textfst.error("predict", model, *arguments.split())
    assert sorted(tmp_path.rglob("*")) == before


def test_paths_may_be_urls(textfst, model, corpus, out, tmp_path):
    memory, root = fsspec.filesystem("memory"), f"memory://{tmp_path.name}"
    pyarrow.parquet.write_table(pyarrow.table({"text": TEXTS}), corpus / "c.parquet")
    (corpus / "d.csv.gz").write_bytes(gzip.compress(TABLE.encode()))
    memory.put(str(corpus), f"{root}/in", recursive=True)
    memory.pipe(f"{root}/model.fst", model.read_bytes())
    textfst("predict", model, corpus.as_uri(), "--output-dir", out.as_uri(), "-j1")
    command = ("predict", f"{root}/model.fst", f"{root}/in", "--output-dir", f"{root}/out")
    assert textfst.json(*command)["rows"] == 16
    for name in names_in(corpus):
        assert memory.cat(f"{root}/out/{name}") == (out / name).read_bytes()
    memory.pipe(f"{root}/in/a.jsonl", LINES.encode() * 2)
    counts = textfst.json(*command)
    assert (counts["rows"], counts["skipped"]) == (20, 3)
    assert "holds the input" in textfst.error(*command[:2], f"{root}/in/*.gz", "--output-dir", root)
    one = ("predict", model, f"{root}/in/a.jsonl", "-o")
    assert "also an input" in textfst.error(*one, one[2])
    textfst(*one, f"{root}/one.csv")
    memory.pipe(one[2], LINES.encode() * 600 + b"{")
    assert "line 2401" in textfst.error(*one, f"{root}/one.csv")
    assert memory.cat(f"{root}/one.csv").count(b"\n") == 9
    assert not memory.glob(f"{root}/**/*.tmp")


def test_threads_on_one_shard_change_nothing(run, textfst, model, out, tmp_path, monkeypatch):
    monkeypatch.setattr(stream, "BATCH_ROWS", 1)
    run()
    textfst("predict", model, "in/a.jsonl", "--output-dir=threads", "-j3")
    assert (tmp_path / "threads/a.jsonl").read_bytes() == (out / "a.jsonl").read_bytes()


def test_memory_grows_with_neither_the_size_nor_the_number(run, corpus, monkeypatch):
    monkeypatch.setattr(stream, "BATCH_ROWS", 50)
    monkeypatch.setattr(record_table, "HEAD_ROWS", 50)
    monkeypatch.setattr(text_stream, "HEAD_CHARACTERS", 1000)
    line, peaks = json.dumps({"text": "refund", "page": "x" * 4000}) + "\n", []
    for files, rows in ((2, 300), (2, 300), (2, 1500), (10, 300)):  # The first pays for imports.
        for number in range(files):
            (corpus / f"{number}.json").write_text(line * rows)
        tracemalloc.start()
        assert run(data="in/*.json")["rows"] == files * rows
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert max(peaks[2:]) < 1.25 * peaks[1]


@posix_only
def test_a_kill_ends_the_workers_and_the_next_run_does_the_rest(textfst, model, run, corpus, out):
    (corpus / "c.jsonl").write_text(LINES * 100_000)
    with textfst.start("predict", model, "in", "--output-dir=out", "-j2") as process:
        wait_until(lambda: len(list(out.rglob("receipt"))) == 2 and list(out.rglob(".c.*.tmp")))
        workers = psutil.Process(process.pid).children()
        process.kill()
        process.communicate(timeout=60)  # The pipes close only once the workers have ended too.
    assert len(workers) >= 2
    assert names_in(out) == ["a.jsonl", "b.jsonl"]
    (corpus / "c.jsonl").write_text(LINES)
    counts = run()
    assert (counts["rows"], counts["skipped"]) == (12, 2)


@posix_only
def test_a_cluster_loses_a_worker_in_the_middle_of_a_shard(run, corpus, out, tmp_path, monkeypatch):
    (corpus / "c.jsonl").write_text(LINES * 50)
    run("--keep=billing")
    expected = out.rename(tmp_path / "expected")
    (corpus / "bad.jsonl").write_text(LINES + "{")
    monkeypatch.delattr(Job, "write")  # The client cannot do the work itself.
    halted = tmp_path / "halted"

    def halt_once_in_shard_c():
        write = Job.write

        def halting(job, documents, file, form, whole):
            def halt():
                if ".c.jsonl" in file.name and not halted.exists():
                    halted.write_text(str(os.getpid()))
                    time.sleep(120)

            return write(job, documents, file, form, whole, halt)

        Job.write = halting

    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
        ThreadPoolExecutor(1) as background,
    ):
        with distributed.Client(cluster, set_as_default=False) as client:
            client.run(halt_once_in_shard_c)

        def kill():
            wait_until(lambda: halted.exists() and halted.read_text())
            os.kill(int(halted.read_text()), signal.SIGKILL)

        killing = background.submit(kill)
        counts = run("--keep=billing", "--scheduler", cluster.scheduler_address)
        killing.result()
    assert (counts["rows"], counts["kept"], counts["failed"]) == (208, 104, 1)
    assert names_in(out) == names_in(expected)
    assert all((out / n).read_bytes() == (expected / n).read_bytes() for n in names_in(out))


def test_shards_that_are_read_from_different_columns_are_named(textfst, model, corpus):
    (corpus / "c.jsonl").write_text(LINES.replace('"text"', '"title"'))
    for _ in range(2):  # The second run labels nothing, and still knows.
        notices = textfst("predict", model, "in", "--output-dir=out", "-j1").stderr
        assert "'text' in 'a.jsonl', 'b.jsonl'; 'title' in 'c.jsonl'" in notices
