import datetime
import json
import os
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import pytest

from textfst.datasets import stream_documents


@pytest.mark.parametrize("name", ["-", "new.txt"])
@pytest.mark.parametrize(
    "lines",
    [
        ["Hello, my card is lost", "Thanks, it arrived", "Sorry, wrong number"] * 9,
        ["Hi,my card is lost", "ok,thanks a lot"],
        ["Hello, message"],
        ["question, please", "thanks, bye"],
        ["message", "another message"],
        ["paid 1,000 for it", "paid 2,500 for that"] * 9,
        ["one; two", "three; four"],
        ["first", "", '"open quote', "  ", "last"],
        ["[urgent] card lost", "{name} did not arrive"],
        ["a form\x0cfeed and\u2028more", "a stray\rreturn"],
        ["送餐太慢了,不好", "味道很好,谢谢"],
        [""],
        [],
    ],
)
def test_plain_lines_are_one_document_each(lines, name, stream):
    documents = stream("".join(line + "\n" for line in lines), name)
    assert [document.text for document in documents] == [line.strip() for line in lines]


@pytest.mark.parametrize(
    "content",
    [
        'id,text\n7,"Hello, you"\n8,\n',
        'id, text\n7, "Hello, you"\n8\n',
        "id;Nachricht\n7;Hello, you\n\n8;\n",
        "id\twording\n7\tHello, you\n8\t\n",
        '{"id": "7", "text": "Hello, you"}\n\n{"id": "8"}\n',
        '[{"id": "7", "text": "Hello, you"}, {"id": "8", "text": null}]',
    ],
)
def test_piped_tables_are_recognised(content, stream):
    documents = [(document.text, document.fields) for document in stream(content)]
    assert [(text, row["id"]) for text, row in documents] == [("Hello, you", "7"), ("", "8")]


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ('text\n"Hello, you"\n\nBye, now\n', "-"),
        ("Review\nHello, you\n\nBye, now\n", "a.csv"),
        ("Hello, you\n\nBye, now\n", "a.csv"),
        ('["Hello, you", null, "Bye, now"]', "a.json"),
        ("__label__a Hello, you\n\n__label__b Bye, now", "-"),
    ],
)
def test_a_single_column(content, name, stream):
    assert [document.text for document in stream(content, name)] == ["Hello, you", "", "Bye, now"]


def test_input_format_overrides(stream):
    assert stream("id,text\n1,a\n", format="lines")[0].text == "id,text"
    assert stream("1,card lost\n2,new pin\n", format="csv")[0].text == "card lost"


@pytest.mark.parametrize("content", ["", "id,text\n"])
def test_no_rows_give_no_documents(content, stream):
    assert stream(content, "a.csv") == []


def test_the_models_columns_are_preferred(stream):
    content = "Text,Wording,Subject\nnot this one,this one,a heading\n"
    assert stream(content, prefer_text=["subject", "wording"])[0].text == "a heading\nthis one"
    assert stream(content, prefer_text=["body"])[0].text == "a heading\nnot this one"
    assert stream(content, text=["Text"], prefer_text=["wording"])[0].text == "not this one"


def test_other_cells_are_carried_as_json_values(stream, workbook):
    rows = [["id", "day", "text"], [1, datetime.date(2024, 3, 1), "one"], [], [3, None, 42]]
    documents = stream(workbook({"S": rows}), "a.xlsx")
    assert [document.text for document in documents] == ["one", "", "42"]
    assert json.dumps(documents[0].fields) == '{"id": 1, "day": "2024-03-01", "text": "one"}'
    assert stream('{"text": "a", "meta": {"n": [1]}}')[0].fields["meta"] == {"n": [1]}


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("one, two\n", "three\n"),
        ('id,text\n1,"one, two"\n', "2,three\n"),
        ('{"text": "one, two"}\n{"te', 'xt": "three"}\n'),
    ],
)
def test_a_slow_pipe_gives_what_has_arrived(first, second, monkeypatch):
    reading, writing = os.pipe()

    def converse(pipe):
        with stream_documents("-") as opened:
            batches = opened.batches()
            before = next(batches)
            pipe.write(second.encode())
            return [batch[0].text for batch in (before, next(batches))]

    with ThreadPoolExecutor() as pool, os.fdopen(reading) as stdin:
        monkeypatch.setattr("sys.stdin", stdin)
        with os.fdopen(writing, "wb", buffering=0) as pipe:
            pipe.write(first.encode())
            assert pool.submit(converse, pipe).result(timeout=20) == ["one, two", "three"]


@pytest.mark.parametrize("name", ["a.csv", "a.json"])
def test_memory_does_not_grow_with_the_input(name, write, monkeypatch):
    monkeypatch.setattr("textfst.datasets.io.text_stream.HEAD_CHARACTERS", 100_000)
    monkeypatch.setattr("textfst.datasets.record_table.HEAD_CHARACTERS", 100_000)
    text = "some words " * 1000

    def peak(rows):
        content = json.dumps([{"text": text}] * rows) if "json" in name else f"1,{text}\n" * rows
        path = write(content, name)
        tracemalloc.start()
        with stream_documents(path) as opened:
            assert sum(map(len, opened.batches())) == rows
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert peak(5000) < 1.25 * peak(500)


def test_streaming_imports_nothing_heavy():
    code = (
        "import sys, textfst.datasets as d\n"
        "with d.stream_documents('-') as s: list(s.batches())\n"
        "print({'numpy', 'regex', 'pooch', 'pyarrow', 'charset_normalizer'} & set(sys.modules))"
    )
    result = subprocess.run([sys.executable, "-c", code], input=b"a line\n", capture_output=True)
    assert result.stdout.strip() == b"set()"
