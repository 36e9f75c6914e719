"""Damaged input gives a result or our own error, and input past a limit is refused."""

import contextlib
import gzip
import io
import json
import subprocess
import sys
import tarfile
import zipfile

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from textfst.datasets import limits, read_dataset
from textfst.errors import InputError
from textfst.inputs.texts import MAX_DOCUMENT_CHARACTERS

FRAME = pd.DataFrame(
    {"id": [1, 2, 3], "text": ['a "b", c', "é\nf", ""], "label": ["x|y", "x", "y"]}
)
STORY = (
    '<REUTERS TOPICS="YES" LEWISSPLIT="{}" NEWID="{}">\n<TOPICS><D>corn</D></TOPICS>\n'
    "<TEXT>&#2;<TITLE>A &lt;B></TITLE><BODY>Maize</BODY></TEXT>\n</REUTERS>\n"
)


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def unzipped(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def tarred():
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w") as archive:
        for name in ("a/1.txt", "b/2.txt"):
            entry = tarfile.TarInfo(name)
            entry.size = 4
            archive.addfile(entry, io.BytesIO(b"text"))
    return buffer.getvalue()[:2560]


SAMPLES = {
    "a.csv": FRAME.to_csv(index=False).encode(),
    "a.tsv": FRAME.to_csv(sep="\t", index=False, header=False).encode("utf-16"),
    "a.csv.gz": gzip.compress(FRAME.to_csv().encode(), mtime=0),
    "a.jsonl": FRAME.to_json(orient="records", lines=True).encode(),
    "a.json": FRAME.to_json(orient="records").encode(),
    "a.parquet": FRAME.to_parquet(),
    "a.sgm": (STORY.format("TRAIN", 1) + STORY.format("TEST", 2)).encode(),
    "a.txt": b"__label__a one\n__label__b __label__a two\n",
    "a.zip": zipped({"a/1.txt": "one", "b/2.txt": "two"}),
    "a.tar": tarred(),
}
PIECES = [b"", b'"', b"\n", b"\r", b",", b"\t", b"[", b"{", b"<", b"\0", b"\xff", b"&#99999;", b"9"]
EDITS = st.lists(
    st.tuples(
        st.floats(0, 1),
        st.sampled_from([0, 1, 1, 5, 10**6]),
        st.sampled_from(PIECES) | st.binary(max_size=3),
    ),
    max_size=4,
)
JSON_VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text("a b,", max_size=5),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["text", "label", "data", "columns", "0", ""]), inner)
    ),
)


def damaged(content, edits):
    for place, length, replacement in edits:
        at = int(place * len(content))
        content = content[:at] + replacement + content[at + length :]
    return content


@pytest.fixture
def survive(read, stream):
    def read_both_ways(content, name):
        with contextlib.suppress(InputError):
            dataset = read(content, name)
            assert len(dataset.texts) == len(dataset.labels) == len(dataset.rows) > 0
            json.dumps([dataset.texts, dataset.labels], ensure_ascii=False).encode()
        with contextlib.suppress(InputError):
            documents = [(document.text, document.fields) for document in stream(content, name)]
            json.dumps(documents, ensure_ascii=False).encode()

    return read_both_ways


@pytest.mark.parametrize("name", SAMPLES)
@settings(max_examples=100)
@given(edits=EDITS)
def test_damaged_files(name, edits, survive):
    survive(damaged(SAMPLES[name], edits), name)


@given(edits=EDITS, part=st.sampled_from(["xl/worksheets/sheet1.xml", "xl/workbook.xml"]))
def test_damaged_workbooks(edits, part, survive, workbook):
    files = unzipped(workbook({"S": [["text", "label"], ["one", 1], ["two", 2]]}))
    survive(damaged(zipped(files), edits), "a.xlsx")
    survive(zipped({**files, part: damaged(files[part], edits)}), "a.xlsx")


@settings(max_examples=100)
@given(values=st.lists(JSON_VALUES, max_size=3))
def test_any_json(values, survive):
    survive("\n".join(map(json.dumps, values)), "a.json")


@settings(max_examples=100)
@given(pieces=st.lists(st.sampled_from([*'\n\n,,;\t"| a1', "text", "label", "b c d", "sep="])))
def test_any_table(pieces, survive):
    survive("".join(pieces), "a.csv")
    survive("".join(pieces), "a.txt")


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.jsonl", '{"text": "a"}\n{"text": "b"\n{"text": "c"}\n', r"a\.jsonl, line 2:"),
        ("a.jsonl", '{"text": "a"}\n\n{"text": "b\n{"text": "c"}\n', r"a\.jsonl, line 3:"),
        ("a.jsonl", '{"text": "a"}\n17\n', r"a\.jsonl, line 2:"),
        ("a.json", '[\n{"text": "a"},\n{"text": "b"}', r"a\.json, line 3:.*never ends"),
        (
            "a.csv.gz",
            gzip.compress(b"text,label\n" * 5000)[:-12],
            r"a\.csv\.gz, line \d+:.*truncated",
        ),
        ("a.tar", SAMPLES["a.tar"][:1024], r"a\.tar.*truncated"),
        ("a.zip", SAMPLES["a.zip"][:-30], r"a\.zip.*truncated"),
        ("a.parquet", SAMPLES["a.parquet"][:-30], r"a\.parquet.*truncated"),
        ("a.png", b"\x89PNG" + bytes(range(32)) * 9, "not text"),
        ("a.csv", "", "no documents"),
    ],
    ids=lambda value: value[:12] if isinstance(value, str) else "",
)
def test_errors_name_the_place(name, content, message, read):
    with pytest.raises(InputError, match=message):
        read(content, name)


def test_a_missing_file(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_dataset(tmp_path / "missing.csv")


def far_cell(workbook):
    return workbook({"S": [["text", "label"]]}, lambda book: book["S"].cell(1_000_000, 16_000, "x"))


def one_string_in_every_cell(workbook):
    files = unzipped(workbook({"S": [["text"]]}))
    rows = '<row><c t="s"><v>0</v></c></row>' * 50_000
    files["xl/worksheets/sheet1.xml"] = f"<worksheet><sheetData>{rows}</sheetData></worksheet>"
    files["xl/sharedStrings.xml"] = f"<sst><si><t>{'a' * 1_000_000}</t></si></sst>"
    return zipped(files)


PAST_A_LIMIT = {
    "bomb.csv.gz": lambda _: gzip.compress(b"a b,c\n" * 2_000_000) * 500,
    "bomb.zip": lambda _: zipped({"a.csv": bytes(limits.FREE_EXPANSION_BYTES + 1)}),
    "line.csv": lambda _: b"text,label\n" + b"a" * (MAX_DOCUMENT_CHARACTERS + 1),
    "cell.csv": lambda _: b'text,label\n"' + (b"a" * 999 + b"\n") * 33_000,
    "labels.csv": lambda _: "text,label\n" + "".join(f"a,l{n}\n" for n in range(510_000)),
    "wide.csv": lambda _: "a," * 100_000,
    "deep.json": lambda _: "[" * 1_000_000,
    "deep.jsonl": lambda _: '{"text": "a", "b": ' + "[" * 100 + "]" * 100 + "}",
    "far.xlsx": far_cell,
    "shared.xlsx": one_string_in_every_cell,
}
UNDER_A_CAP = """
import resource, sys
from textfst.datasets import read_dataset
from textfst.errors import InputError
resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))
try:
    read_dataset(sys.argv[1])
except InputError as error:
    print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="caps the address space")
@pytest.mark.parametrize("name", PAST_A_LIMIT)
def test_past_a_limit_it_refuses_within_a_gigabyte(name, write, workbook):
    command = [sys.executable, "-c", UNDER_A_CAP, write(PAST_A_LIMIT[name](workbook), name)]
    result = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert "the limit" in result.stdout, result.stderr


LONG_RUNS = """
import json, pathlib, sys
from textfst.datasets import read_dataset, stream_documents
from textfst.errors import InputError
path = pathlib.Path(sys.argv[1])
for unit in ["a", " ", '"', ",", "[", "__label__", "\\u0301\\u0327"]:
    run = unit * (250_000 // len(unit))
    for content in (f"text,label\\n{run},a\\nb c,{run}\\n", json.dumps({run: run, "label": run})):
        path.write_text(content, encoding="utf-8")
        try:
            with stream_documents(path) as stream:
                list(stream.batches())
            read_dataset(path)
        except InputError:
            pass
"""


def test_a_very_long_run_of_one_character_does_not_hang(tmp_path):
    command = [sys.executable, "-c", LONG_RUNS, tmp_path / "long.txt"]
    result = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert result.returncode == 0, result.stderr
