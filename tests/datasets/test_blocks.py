"""The quick path against the careful readers, on generated files and on damaged ones."""

import csv
import gzip
import io
import json
import random
from collections import Counter
from pathlib import Path

import pyarrow
import pyarrow.parquet
import pytest

from textfst import InputError, load
from textfst.classifier import predictor_of
from textfst.datasets import read_dataset, record_table, stream, stream_documents
from textfst.datasets.io import byte_stream, text_stream
from textfst.shards.job import Job
from textfst.sheets.source import COMMAS

WORDS = ["refund", "parcel", "my", "card", "is", "late", "café", "😀", "it's", "100%", "a,b"]
ODD = ['"', "\n", "\r", "\t", ";", " ", "'=1", ";'-x", "\n'@", "\\", "\u2028", "\x7f", "\0", "{["]
VALUES = [1, -0.0, 1.5e300, 2**70, None, True, [], ["a", 1], {"b": {"c": [2]}}, "x"]
DAMAGE = [
    *(b'"', b",", b"\n", b"\n\n", b"\r", b"\r\n", b" ", b"\t", b"{", b"}", b"]", b"\\", b"\xff"),
    *(b"\xef\xbb\xbf", b"\\ud83d", b"\nnull\n", b"\n[1]\n", b"\n{}\n", b"\nid,text,label\n"),
    *(b'\n{"text": NaN}\n', b'\n{"text": 1e999}\n', b'\n{"text": "a"} {"text": "b"}\n'),
    *(b'\n{"text":\n"a"}\n', b'\n{"labels": 1, "warning": 2, "text": "zz"}\n', b"\n(3 rows)\n"),
    *(b'\n{"a": %b1%b}\n' % (b"[" * depth, b"]" * depth) for depth in (62, 63, 64, 5000)),
    b'\n{"id": %b}\n' % (b"9" * 5000),
]


def generate(chance, suffix):
    """A file's bytes, with rare odd characters and with up to three faults."""
    oddness = chance.choice([0, 0.003, 0.05])

    def text():
        pools = (ODD if chance.random() < oddness else WORDS for _ in range(chance.randint(0, 7)))
        return " ".join(map(chance.choice, pools))

    rows = [[k, text(), chance.choice(["billing", "delivery"])] for k in range(60)]
    if suffix == ".jsonl":
        records = [dict(zip(("id", "text", "label"), row, strict=True)) for row in rows]
        for record in chance.sample(records, chance.choice([0, 3])):
            record[chance.choice(["id", "text", "more"])] = chance.choice(VALUES)
        escapes = chance.random() < 0.5
        content = "".join(json.dumps(each, ensure_ascii=escapes) + "\n" for each in records)
    else:
        buffer = io.StringIO()
        csv.writer(
            buffer,
            delimiter="\t" if suffix == ".tsv" else chance.choice(",,;|"),
            lineterminator=chance.choice(["\n", "\r\n"]),
            quoting=chance.choice([csv.QUOTE_MINIMAL, csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        ).writerows([["id", "text", "label"], *rows])
        content = buffer.getvalue()
    data = content.encode()
    for _ in range(chance.choice([0, 1, 1, 3])):
        at = chance.randrange(len(data) // 4, len(data))
        at = data.rfind(b"\n", 0, at) if chance.random() < 0.5 else at
        fault = chance.choice(DAMAGE)
        fault = fault.removesuffix(b"\n") if data[at : at + 1] == b"\n" else fault
        data = data[:at] + fault + data[at + chance.choice([0, 0, 0, 1, 9]) :]
    if chance.random() < 0.1:
        data = gzip.compress(data)
    return data[: -chance.randint(1, 30)] if chance.random() < 0.1 else data


def documents(path):
    with stream_documents(path, prefer_text=["text"]) as opened:
        found = [each for batch in opened.batches() for each in batch]
    rows = [getattr(each.number, "row", each.number) for each in found]
    return repr(found), rows, opened.notices  # Unlike ==, repr tells 1 from 1.0 and True.


def examples(path):
    dataset = read_dataset(path)
    return list(dataset.texts), dataset.labels, dataset.notices


@pytest.fixture(scope="module")
def outputs():
    predictor = predictor_of(load(Path(__file__).parents[1] / "model/saved/v2-shortlist.fst"))

    def write(path):
        written = []
        for form, whole in ((None, False), (None, True), (COMMAS, False)):
            with stream_documents(path, prefer_text=["text"]) as opened:
                writer = Job(predictor, {}, 1).write(opened, file := io.BytesIO(), form, whole)
            written.append((file.getvalue(), writer.notices))
        return written

    return write


@pytest.fixture
def compare(monkeypatch):
    """Reads a file both ways, in pieces so small that most of it comes after the sampled head."""
    monkeypatch.setattr(record_table, "HEAD_ROWS", 8)
    monkeypatch.setattr(text_stream, "HEAD_CHARACTERS", 400)
    monkeypatch.setattr(byte_stream, "CHUNK_BYTES", 300)
    monkeypatch.setattr(stream, "BATCH_ROWS", 25)
    seen, add_block = Counter(), stream.DocumentStream._add_block

    def counting(self, batch, block):
        seen["quick rows"] += len(block.numbers)
        return add_block(self, batch, block)

    def outcome(read, path):
        try:
            return read(path)
        except InputError as error:
            seen["errors"] += 1
            return type(error), str(error)

    def both_ways(read, path):
        quick = outcome(read, path)
        with monkeypatch.context() as careful:
            careful.setattr(record_table.Table, "start_quick_path", lambda table: None)
            assert quick == outcome(read, path), path.read_bytes()
        return seen

    monkeypatch.setattr(stream.DocumentStream, "_add_block", counting)
    return both_ways


@pytest.mark.parametrize("suffix", [".jsonl", ".csv", ".tsv"])
def test_both_paths_give_the_same_documents_notices_and_errors(suffix, compare, write, outputs):
    files = 120
    for seed in range(files):
        path = write(generate(random.Random(seed), suffix), f"data{suffix}")
        seen = compare(documents, path)
        if seed % 5 == 0:
            compare(examples, path)
        if seed % 15 == 0:
            compare(outputs, path)
    assert seen["quick rows"] > 15 * files
    assert seen["errors"] > files / 5


def test_both_paths_read_parquet_alike(compare, tmp_path):
    rows = [
        {"text": None if k == 400 else f" text {k} ", "x": float("nan"), "tags": {"a": [k]}}
        for k in range(700)
    ]
    pyarrow.parquet.write_table(pyarrow.Table.from_pylist(rows), tmp_path / "data.parquet")
    assert compare(documents, tmp_path / "data.parquet")["quick rows"] > 400
