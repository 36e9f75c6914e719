import codecs
import csv
import io
import json
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from textfst import load
from textfst.datasets import stream

TEXTS = ["refund my invoice", "", "zzz qqq", "parcel courier password", "locked username"]


def read_csv(content):
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"), newline="")))


def test_one_row_for_each_row_in_order_with_the_scores_of_python(textfst, model, table):
    rows = textfst.lines("predict", model, table(enumerate(TEXTS), ["id", "text"]))
    classifier = load(model)
    assert [row["id"] for row in rows] == ["0", "1", "2", "3", "4"]
    assert [row["labels"] for row in rows] == [[label] for label in classifier.predict(TEXTS)]
    assert all(list(row["scores"]) == list(classifier.classes_) for row in rows)
    scores = [list(row["scores"].values()) for row in rows]
    np.testing.assert_allclose(scores, classifier.predict_proba(TEXTS), atol=1e-8)


def test_scores_do_not_depend_on_the_batch_or_a_final_newline(textfst, model):
    together = textfst.lines("predict", model, "-", stdin="\n".join(TEXTS))
    assert len(together) == len(TEXTS)
    assert textfst.lines("predict", model, stdin=TEXTS[0]) == together[:1]
    assert textfst.lines("predict", model, stdin=TEXTS[0] + "\n") == together[:1]


def test_json_fields_are_carried_and_never_overwritten(textfst, model, tmp_path):
    data = tmp_path / "new.jsonl"
    data.write_text(
        '{"id": 1, "text": "refund invoice", "labels": ["old"], "tags": {"a": NaN}}\n'
        '{"id": 2, "text": null}\n{"id": 3}\n'
    )
    result = textfst("predict", model, data)
    first, *others = map(json.loads, result.stdout.splitlines())
    assert (first["id"], first["input_labels"], first["labels"]) == (1, ["old"], ["billing"])
    assert first["tags"] == {"a": None}
    assert "labels to input_labels" in result.stderr
    assert [row["id"] for row in others] == [2, 3]


def test_top_trims_the_scores_best_first(textfst, model):
    (full,) = textfst.lines("predict", model, stdin=TEXTS[3])
    ranked = sorted(full["scores"].items(), key=lambda item: -item[1])
    for top in (2, 99):
        (trimmed,) = textfst.lines("predict", model, "--top", top, stdin=TEXTS[3])
        assert list(trimmed["scores"].items()) == ranked[:top]


def test_min_confidence_leaves_doubtful_documents_unlabelled(textfst, model):
    rows = textfst.lines("predict", model, "--min-confidence=0.7", stdin="refund invoice\nzzz\n")
    assert [row["labels"] for row in rows] == [["billing"], []]


@pytest.mark.parametrize("threshold", [0, 0.5, 1])
def test_threshold_gives_the_labels_at_or_above_it(textfst, multilabel_model, threshold):
    arguments = ("predict", multilabel_model, "--threshold", threshold)
    for row in textfst.lines(*arguments, stdin="refund invoice parcel courier\nzzz\n"):
        ranked = sorted(row["scores"], key=row["scores"].get, reverse=True)
        assert row["labels"] == [label for label in ranked if row["scores"][label] >= threshold]


def test_explain_adds_the_words_for_each_label(textfst, multilabel_model):
    (row,) = textfst.lines(
        "predict", multilabel_model, "--explain", stdin="refund invoice parcel courier"
    )
    assert set(row["explanation"]) == set(row["labels"]) == {"billing", "delivery"}
    assert set(row["explanation"]["delivery"]) == {"parcel", "courier"}


def test_a_csv_file_opens_in_a_spreadsheet(textfst, model, table, tmp_path):
    data = table([["=1+1", "refund,\ninvoice é"], ["7", "@parcel courier"]], ["id", "text"])
    textfst("predict", model, data, "-o", tmp_path / "out.csv", "--explain")
    content = (tmp_path / "out.csv").read_bytes()
    assert content.startswith(codecs.BOM_UTF8)
    first, second = read_csv(content)
    assert (first["id"], first["text"], first["labels"]) == (
        "'=1+1",
        "refund,\ninvoice é",
        "billing",
    )
    assert first["confidence"] == first["score_billing"]
    assert second["text"] == "'@parcel courier"
    assert second["explanation"] in ("delivery: parcel, courier", "delivery: courier, parcel")


def test_csv_on_a_pipe_has_no_byte_order_mark(textfst, model):
    printed = textfst("predict", model, "--format=csv", "--top=2", stdin=TEXTS[3]).stdout_bytes
    assert printed.startswith(b"text,labels,confidence,label_1,score_1,label_2,score_2,warning\r\n")
    (row,) = read_csv(printed)
    assert (row["label_1"], row["label_2"]) == ("delivery", "login")


def test_it_reads_the_column_that_it_was_trained_on(textfst, trained, tickets, table):
    model = trained(tickets(), "--text=subject", header=["subject", "label"])
    data = table([["parcel courier tracking shipped", "refund invoice"]], ["text", "subject"])
    assert textfst.lines("predict", model, data)[0]["labels"] == ["billing"]


def test_bad_outputs_are_refused(textfst, model, table, tmp_path):
    data = table([["refund"]], ["text"])
    assert "also an input" in textfst.error("predict", model, data, "-o", data)
    assert "also an input" in textfst.error("predict", model, data, "-o", model)
    assert ".csv or .xlsx" in textfst.error("predict", model, data, "-o", tmp_path / "out.ods")


def test_a_broken_input_leaves_the_earlier_output(textfst, model, tmp_path):
    (tmp_path / "new.jsonl").write_text('{"text": "refund"}\n' * 10_000 + '{"text": \n')
    (tmp_path / "out.jsonl").write_text("earlier")
    message = textfst.error("predict", model, tmp_path / "new.jsonl", "-o", tmp_path / "out.jsonl")
    assert "new.jsonl" in message
    assert (tmp_path / "out.jsonl").read_text() == "earlier"


def test_it_imports_no_heavy_library(textfst, model):
    process = textfst.start("predict", model, python_options=["-X", "importtime"])
    printed, log = process.communicate(b"refund my invoice\n", timeout=60)
    assert json.loads(printed)["labels"] == ["billing"]
    imported = {line.split("|")[-1].strip().split(".")[0] for line in log.decode().splitlines()}
    assert "numpy" in imported
    heavy = {"sklearn", "scipy", "numba", "pandas", "matplotlib", "nltk", "pooch", "jinja2", "rich"}
    assert imported & {*heavy, "joblib"} == set()


def test_a_text_in_place_of_a_file_gets_the_command_that_works(textfst, model):
    assert "echo 'Where is it?' | textfst predict" in textfst.error(
        "predict", model, "Where is it?"
    )


def test_memory_does_not_grow_with_the_input(textfst, model, tmp_path, monkeypatch):
    monkeypatch.setattr(stream, "BATCH_ROWS", 50)
    peaks = []
    for rows in (200, 200, 2000):  # The first run pays for imports.
        (tmp_path / "new.txt").write_text(f"refund my invoice {'x' * 2000}\n" * rows)
        tracemalloc.start()
        textfst("predict", model, tmp_path / "new.txt", "-o", tmp_path / "out.csv")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.25 * peaks[1]


def test_the_confidence_is_that_of_the_label_given(textfst, trained, tickets, table):
    rows = [[text, "rare" if k % 9 == 0 else "usual"] for k, (text, _) in enumerate(tickets(300))]
    model = trained(rows, "--optimize", "macro")
    output = textfst("predict", model, table(tickets(300, seed=1)), "--format", "csv").stdout
    found = list(csv.DictReader(output.splitlines()))
    assert all(row["confidence"] == row[f"score_{row['labels']}"] for row in found)
    assert min(float(row["confidence"]) for row in found) < 0.5


def test_a_model_with_a_shortlist_prints_its_best_labels(textfst):
    model = Path(__file__).parents[2] / "model/saved/v2-shortlist.fst"
    for options, count in (([], 10), (["--top", 3], 3), (["--top", 1000], 42)):
        [line] = textfst.lines("predict", model, *options, stdin="rain at the match")
        assert len(line["scores"]) == count


@pytest.mark.parametrize("flags", [["--json", "--format=csv"], ["--format=csv", "--json"]])
def test_two_formats_are_refused_in_either_order(textfst, model, flags):
    result = textfst.run("predict", model, *flags, stdin="refund")
    assert (result.exit_code, result.stdout) == (2, "")
    assert "--json and --format csv" in result.stderr


def test_a_format_may_be_said_twice_and_in_any_case(textfst, model):
    flags = "--json", "--format=JSONL", "--input-format=Lines", "--top=1", "--top=1"
    result = textfst("predict", model, *flags, stdin="refund")
    assert (json.loads(result.stdout)["labels"], result.stderr) == (["billing"], "")


def test_a_setting_that_is_given_again_is_overridden_with_a_notice(textfst, model):
    result = textfst("predict", model, "--top=1", "--top=2", stdin="refund")
    assert len(json.loads(result.stdout)["scores"]) == 2
    assert "--top is given as both 1 and 2. The last, 2, is used." in result.stderr


def test_a_forced_guess_is_marked_wherever_it_is_given(textfst, strict_tagger, tmp_path):
    strict_tagger.save(path := tmp_path / "tags.fst")
    texts, warnings = (
        ["refund invoice", "parcel courier", "zzz"],
        ["no label is likely", "", "no known word"],
    )
    stdin = "\n".join(texts)
    as_csv = textfst("predict", path, "--format=csv", stdin=stdin)
    assert "No label reached its threshold for 1 text" in as_csv.stderr
    for rows in (
        strict_tagger.predict_with_reasons(texts),
        textfst.lines("predict", path, stdin=stdin),
        read_csv(as_csv.stdout_bytes),
    ):
        assert [row.get("warning", "") for row in rows] == warnings
        assert all(row["labels"] for row in rows)
    assert "a guess: no label is likely" in textfst("explain", path, texts[0]).stdout
    assert "warning" not in strict_tagger.predict_with_reasons(texts, threshold=0.5)[0]
    assert "warning" not in strict_tagger.predict_with_reasons(texts, min_confidence=1)[0]
