import json

import pytest

from textfst.errors import InputError


@pytest.mark.parametrize(
    "cells",
    [
        ["NA", "None", "007", "7", "card lost", "null", "nan"],
        ["=1+1", "<b>x</b>", "[red]", "$5 to $6", ";)", "1.1", "1.10"],
        ["[red]", "[blue]"],
        ["Home, garden", "Toys", "Books"],
        ["Home, garden", "Home, kitchen", "Toys"],
        ["Home, garden", "Home", "Toys"],
        ["4,5", "4", "3,5", "3"],
        ["R&amp;D", "Q&amp;A", "=cmd|x", "Sales"],
    ],
)
def test_labels_are_kept_as_text(cells, labelled):
    dataset = labelled(cells)
    assert (dataset.labels, dataset.multilabel) == (cells, False)


def test_numbers_in_a_workbook_or_json(read, workbook):
    rows = [["text", "label"], ["one", 1], ["two", 2.0], ["three", 2.5], ["four", "007"]]
    assert read(workbook({"S": rows}), "a.xlsx").labels == ["1", "2", "2.5", "007"]
    records = [{"text": "t", "label": label} for label in (0, 1.0, True, float("nan"), None)]
    assert read(json.dumps(records), "a.json").labels == ["0", "1", "true"]


def test_spellings_merge_with_a_notice(labelled):
    dataset = labelled(["Spam", "spam", "spam ", "ｓｐａｍ", "cafe\u0301", "café", "ham"])
    assert dataset.labels == ["spam"] * 4 + ["café"] * 2 + ["ham"]
    assert "'Spam'" in dataset.notices[-1]


@pytest.mark.parametrize(
    "render",
    [
        "|".join, ";".join, "; ".join, ", ".join, ",".join, "\n".join, repr, json.dumps,
        lambda labels: repr(labels).replace(",", ""),
        lambda labels: f"[{', '.join(labels)}]",
    ],
)  # fmt: skip
def test_several_labels_in_a_cell(render, labelled):
    labels = [["a", "b c"], ["a"], [], ["b c", "d"], ["d"]]
    dataset = labelled(map(render, labels))
    assert (dataset.labels, dataset.multilabel) == (labels, True)


def test_a_json_list_is_never_split_further(read):
    lines = (
        '{"text": "one", "tags": ["a, b", "c"]}\n{"text": "two", "tags": "c"}\n{"text": "three"}'
    )
    assert read(lines, "a.jsonl").labels == [["a, b", "c"], ["c"], []]


def test_a_comma_stays_where_another_separator_is_in_use(labelled):
    assert labelled(["Home, garden|Toys", "Toys"]).labels == [["Home, garden", "Toys"], ["Toys"]]


@pytest.mark.parametrize(("yes", "no"), [("1", "0"), ("TRUE", "FALSE"), ("x", ""), ("1.0", "0.0")])
def test_a_column_for_each_label(yes, no, read):
    rows = f"1,one text,{yes},{no},{no}\n2,two texts,{yes},{yes},{no}\n3,no more,{no},{no},{no}\n"
    dataset = read("id,text,sport,tech,rare\n" + rows)
    assert dataset.labels == [["sport"], ["sport", "tech"], []]


def test_a_stray_value_in_a_label_column_is_an_error(read):
    with pytest.raises(InputError, match=r"line 2503.*'b' holds 'maybe'"):
        read("text,a,b\nfirst text,0,1\n" + "some text,1,0\n" * 2500 + "last,0,maybe\n")


def test_label_sep_overrides(labelled):
    assert labelled(["a/b", "c"], label_sep="/").labels == [["a", "b"], ["c"]]
    assert labelled(["Home, garden"], label_sep=",").labels == [["Home", "garden"]]
    assert labelled(["a|b", "a"], label_sep="none").labels == ["a|b", "a"]


def test_an_empty_label_is_skipped_and_counted_in_single_label_data(labelled):
    dataset = labelled(["a", "", " ", "b"])
    assert dataset.texts == ["text number 0", "text number 3"]
    assert list(dataset.rows) == [0, 3]
    assert "Skipped 2 rows with no label (first at line 3)." in dataset.notices


def test_no_labels_at_all(labelled):
    with pytest.raises(InputError, match="no labels in 'label'"):
        labelled(["", ""])


def test_a_test_file_is_read_as_the_model_was_trained(labelled):
    hints = {"multilabel": True, "known_labels": ["A", "b", "Home, garden"]}
    assert labelled(["a, new", "Home, garden", ""], **hints).labels == [
        ["A", "new"], ["Home, garden"], [],
    ]  # fmt: skip
    single = labelled(["a, b", "a", "b", "1.0"], multilabel=False, known_labels=["a, b", "1"])
    assert single.labels == ["a, b", "a", "b", "1"]


def test_empty_lists_are_not_labelled_yet(tickets, read_lines, pairs):
    records = [{"text": text, "label": [label]} for text, label in tickets]
    records.append({"text": "waiting", "label": []})
    dataset = read_lines(records)
    assert pairs(dataset) == tickets
    assert "--keep-empty" in dataset.notices[-1]
    for options in ({"keep_empty": True}, {"multilabel": True}):
        assert read_lines(records, **options).labels[-2:] == [["login"], []]
    several = read_lines([*records, {"text": "two", "label": ["login", "billing"]}])
    assert several.labels[-2:] == [[], ["login", "billing"]]


def test_empty_cells_can_be_kept(read):
    assert read("text,label\na b,x\nc d,\n", keep_empty=True).labels == [["x"], []]


@pytest.mark.parametrize(
    "other", ["can’t sign–in", "can`t sign‑in", "canʼt sign—in", "can´t sign−in"]
)
def test_apostrophes_and_dashes_are_spellings(other, read):
    dataset = read(f"text,label\na b,can't sign-in\nc d,can't sign-in\ne f,{other}\ng h,x")
    assert dataset.labels == [*["can't sign-in"] * 3, "x"]
    assert any(notice.startswith("Merged spellings") for notice in dataset.notices)


@pytest.mark.parametrize("label", [None, "label1,label2"])
def test_padding_in_a_second_label_column_gets_a_notice(label, tickets, read, as_csv):
    rows = [(text, own, "login" if own == "billing" else "NONE") for text, own in tickets]
    dataset = read(as_csv([("text", "label1", "label2"), *rows]), label=label)
    assert any("'NONE' beside other labels on 16 documents" in n for n in dataset.notices)
