import json

import pytest

from textfst import InputError


def test_nested_json(read, pairs):
    issues = [
        {
            "id": number,
            "user": {"name": "someone", "description": "Likes long walks", "type": "User"},
            "fields": {
                "summary": f"Crash in step {number}",
                "description": f"It fails on run {number}",
            },
            "labels": [{"id": 7, "name": name, "color": "ff0000"} for name in names],
        }
        for number, names in enumerate([["bug"], ["bug", "ui"], []])
    ]
    dataset = read(json.dumps({"message": "ok", "issues": issues}), "export.json")
    assert dataset.text_columns == ["fields.summary", "fields.description"]
    assert dataset.labels == [["bug"], ["bug", "ui"], []]
    assert dataset.texts[1] == "Crash in step 1\nIt fails on run 1"


def test_json_of_texts_by_label(read, pairs):
    content = '{"greet": ["hi there", "hello"], "leave": ["bye now", "see you"]}'
    assert pairs(read(content, "a.json"))[1:3] == [("hello", "greet"), ("bye now", "leave")]


def test_half_an_emoji_in_json_is_replaced(read):
    dataset = read(r'{"text": "cut \ud83d", "label": "\ud83d\ude00"}', "a.jsonl")
    assert (dataset.texts, dataset.labels) == (["cut \ufffd"], ["😀"])
    assert "line 1" in dataset.notices[0]


def test_json_values_may_straddle_the_pieces_that_are_read(read, tickets, pairs, monkeypatch):
    monkeypatch.setattr("textfst.datasets.io.byte_stream.CHUNK_BYTES", 7)
    monkeypatch.setattr("textfst.datasets.io.text_stream.HEAD_CHARACTERS", 50)
    records = [{"text": t, "label": label, "n": -1.5e-7, "seen": None} for t, label in tickets * 5]
    assert pairs(read(json.dumps(records, indent=1), "a.json")) == tickets * 5


@pytest.mark.parametrize("others", [[{}, {}], [{"origin": "web"}, {"origin": "app"}]])
def test_labels_that_begin_after_the_sampled_records_are_not_passed_over(others, read):
    rows = [{"text": f"my parcel {k} is late again", **others[k % 2]} for k in range(2100)]
    rows[-1]["label"] = "delivery"
    with pytest.raises(InputError, match="put labelled ones first"):
        read("\n".join(map(json.dumps, rows)), "a.jsonl")
