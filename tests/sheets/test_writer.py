"""Whatever textfst writes reads back as it was."""

import datetime
import errno
import gc
import io
import os
import signal
import subprocess
import sys
import zipfile
from contextlib import closing

import pytest
from hypothesis import given
from hypothesis import strategies as st

from textfst import InputError, read_dataset
from textfst.datasets import stream_documents
from textfst.errors import OutputError
from textfst.labelling.label_sheet import label_sheet
from textfst.labelling.pool import Pool, text_key
from textfst.labelling.project import Project
from textfst.labelling.store import Answer, AnswerStore
from textfst.sheets.source import COMMAS, WORKBOOK, Form, Layout, SourceRows
from textfst.sheets.writer import TableWriter, table_file, write_rows

openpyxl = pytest.importorskip("openpyxl")

FORMS = st.sampled_from([COMMAS, Form(";"), Form("\t"), WORKBOOK])
PIECES = [*"'=+-@,;|\"\t\n\\ é送😀1a", "_x0041_", "<r>", "</r>", "&amp;", "NA", "007", "\x07"]
CELLS = st.lists(st.sampled_from(PIECES), max_size=5).map("".join)
NAMES = st.sampled_from(["a", "b", "a|b", "a, b", "a b", "=1", "-x", "@y", "NA", "1", "a;b"])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("written")


def source_of(records, text_columns=("message",), form=COMMAS):
    source = SourceRows(Layout(list(records[0]), text_columns, form=form))
    for number, record in enumerate(records, 2):
        source.add(number, record)
    return source


def written(folder, contents, form):
    (path := folder / f"table{form.suffix}").write_bytes(contents)
    return path


@given(st.lists(st.tuples(CELLS, CELLS), min_size=1, max_size=6), FORMS)
def test_cells_read_back(folder, rows, form):
    records = [{"id": f"t{k}", "message": a, "note": b} for k, (a, b) in enumerate(rows)]
    contents = table_file(
        source_of(records), ["label"], [(k, ["x"]) for k in range(len(rows))], form
    )
    with stream_documents(written(folder, contents, form), text="message") as stream:
        read = [each.fields for batch in stream.batches() for each in batch]
    assert [{name: each[name] for name in records[0]} for each in read] == records


@given(st.lists(st.tuples(CELLS, st.lists(NAMES, min_size=1, max_size=2, unique=True))), FORMS)
def test_a_label_sheet_trains_as_it_was_labelled(folder, rows, form):
    rows = [("", ["first"]), ("", ["second"]), *rows]
    texts = [f"{start.strip()} is text number {k}".strip() for k, (start, _) in enumerate(rows)]
    source = source_of([{"message": text, "category": "theirs"} for text in texts])
    labels = [own for _, own in rows]
    with closing(AnswerStore(":memory:")) as answers:
        project = Project(Pool(texts, 0, source), [], answers, {})
        with answers.transaction():
            answers.add_answers(
                Answer(text_key(t), t, (*y,)) for t, y in zip(texts, labels, strict=True)
            )
        path = written(folder, label_sheet(project, form)[0], form)
    data = read_dataset(path)
    assert (list(data.texts), data.text_columns) == (texts, ["message"])
    assert [own if data.multilabel else [own] for own in data.labels] == labels


def test_a_workbook_keeps_types_and_holds_no_formula_or_link():
    texts = ["=1+1", "{=SUM(A1)}", "http://example.org", "<r><t>x</t></r>", "007", "'=x"]
    typed = [-12.5, 7, True, "2026-03-31", "09:30:00", 1234567890123456789]
    records = [{"message": a, "value": b} for a, b in zip(texts, typed, strict=True)]
    rows = [(k, ["x"]) for k in range(len(records))]
    contents = table_file(source_of(records, form=WORKBOOK), ["label"], rows, WORKBOOK)
    _, *cells = openpyxl.load_workbook(io.BytesIO(contents)).active.values
    assert [row[0] for row in cells] == texts
    assert [row[1] for row in cells] == [*typed[:-1], "1234567890123456789"]
    sheet = zipfile.ZipFile(io.BytesIO(contents)).read("xl/worksheets/sheet1.xml")
    assert b"</f>" not in sheet
    assert b"hyperlink" not in sheet


@pytest.mark.parametrize(
    ("own", "cell"), [(["a"], "😀" * 17_000), (list(map(str, range(16_385))), "")]
)
def test_what_a_workbook_cannot_hold_is_refused(own, cell):
    with pytest.raises(InputError, match="at most"):
        table_file(None, own, [(None, [cell] * len(own))], WORKBOOK)


TIMES = [
    datetime.datetime(2026, 3, 31),
    datetime.datetime(2026, 3, 31, 9, 30),
    datetime.datetime(2026, 3, 31, 9, 30, 11, 250_000),
    datetime.datetime(1900, 2, 1),
    datetime.time(10, 30),
    datetime.time(0),
    datetime.timedelta(hours=10, minutes=30),
    datetime.timedelta(hours=26, milliseconds=500),
    *("2026-03-31", "2026-03-31T09:30:00", "10:30:00", "25:00:00"),
]


@pytest.mark.parametrize("kept_on_disk", [False, True])
def test_a_workbooks_times_stay_times_and_its_texts_stay_texts(kept_on_disk, tmp_path):
    book = openpyxl.Workbook()
    for row in [("message", "at"), *(("a b", at) for at in TIMES)]:
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    with stream_documents(tmp_path / "a.xlsx", text="message") as stream:
        records = [each.fields for batch in stream.batches() for each in batch]
    if kept_on_disk:
        source = source_of(records)
        records = [source.record(index) for index in range(len(source))]
    with TableWriter(file := io.BytesIO(), stream.layout, [], WORKBOOK) as writer:
        writer.write(records, [])
    _, *cells = openpyxl.load_workbook(file).active.values
    assert [row[1] for row in cells] == TIMES
    back = read_dataset(written(tmp_path, file.getvalue(), WORKBOOK), text="at", label="message")
    assert list(back.texts) == [record["at"] for record in records]


@pytest.mark.parametrize("failure", [OSError(errno.ENOSPC, "No space"), KeyboardInterrupt()])
def test_a_workbook_that_cannot_be_finished_leaves_nothing(failure, tmp_path, monkeypatch):
    class Failing(io.BytesIO):
        def write(self, data):
            raise type(failure)(*failure.args)

    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setattr("sys.unraisablehook", (tracebacks := []).append)
    with pytest.raises(type(failure)), Failing() as file:
        write_rows(file, None, ["a"], [(None, ["secret"])], WORKBOOK)
    gc.collect()
    assert (list(tmp_path.iterdir()), tracebacks) == ([], [])


def test_a_full_temporary_folder_is_named(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left")

    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setattr("xlsxwriter.worksheet.Worksheet._write_single_row", full)
    with pytest.raises(OutputError, match=r"no space left\. Set TMPDIR"):
        table_file(None, ["a"], [(None, ["secret"])], WORKBOOK)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
def test_a_signal_leaves_no_rows_in_the_temporary_folder(tmp_path):
    program = """if True:
        import io, signal
        from textfst.sheets.source import WORKBOOK, Layout
        from textfst.sheets.writer import TableWriter
        with TableWriter(io.BytesIO(), Layout(), ["a"], WORKBOOK) as writer:
            writer.write([{}], [["secret"]])
            signal.raise_signal(signal.SIGTERM)
    """
    ended = subprocess.run(
        [sys.executable, "-c", program], env=os.environ | {"TMPDIR": str(tmp_path)}
    )
    assert (ended.returncode, list(tmp_path.iterdir())) == (-signal.SIGTERM, [])
