"""Kinds of text and label that trip classifiers, from the file to the prediction."""

import csv
import html
import io

import pytest

from textfst import InputError, load

HOSTILE = ["=1+1", "<b>x</b>", "[red]", "$5 to $6", "a\x1b[2Jb"]


@pytest.mark.parametrize(
    ("first", "second", "new_first", "new_second"),
    [
        ("मेरा कार्ड खो गया", "मेरा पैसा वापस दो", "कार्ड खो", "पैसा वापस"),
        ("送餐太慢了", "味道非常好吃", "今天太慢", "真好吃"),
        ("আমার কার্ড হারিয়েছে", "আমার টাকা ফেরত", "কার্ড", "টাকা"),
        ("నా కార్డు పోయింది", "నా డబ్బు ఇవ్వండి", "కార్డు", "డబ్బు"),
        ("配達が遅いです", "料理がおいしいです", "とても遅い", "おいしいね"),
        ("ส่งของช้ามาก", "อาหารอร่อยดี", "วันนี้ช้ามาก", "อร่อยจัง"),
        ("caf\u00e9 now", "don't go", "cafe\u0301", "don’t"),
        ("404 500", "200 201", "404", "200"),
        ("😀 🎉", "😡 👎", "🎉", "👎"),
        ("vitamin C", "vitamin D", "C", "D"),
    ],
)
def test_it_learns_from_any_kind_of_text(textfst, table, first, second, new_first, new_second):
    data = table([[first, "first"], [second, "second"]] * 10)
    textfst("train", data, "-o", data.with_suffix(".fst"))
    rows = textfst.lines("predict", data.with_suffix(".fst"), stdin=f"{new_first}\n{new_second}\n")
    assert [row["labels"] for row in rows] == [["first"], ["second"]]


def test_a_combining_mark_never_splits_a_word(textfst, trained):
    cards = {"कार्ड", "কার্ড", "కార్డు"}
    model = trained(
        [[f"मेरा {' '.join(sorted(cards))}", "lost"], ["मेरा पैसा वापस दो", "refund"]] * 10
    )
    words = textfst.json("explain", model)["labels"]["lost"]
    assert cards <= {word["feature"] for word in words}


def test_two_spellings_of_a_word_get_the_same_scores(textfst, trained):
    model = trained([["caf\u00e9 now", "first"], ["don't go", "second"]] * 10)
    rows = textfst.lines("predict", model, stdin="caf\u00e9\ncafe\u0301\ndon't\ndon’t\nzzz\n")
    assert rows[0] == rows[1] != rows[4] != rows[2] == rows[3]


def test_one_string_is_never_read_as_a_text_for_each_character(model):
    with pytest.raises(InputError, match="not one string"):
        load(model).predict("one string")


def test_texts_with_no_features_are_refused_with_the_reason(textfst, table, tmp_path):
    data = table([["the of", "a"], ["and the", "b"]] * 5)
    message = textfst.error("train", data, "-o", tmp_path / "m.fst", "--preset=paper")
    assert "stopword" in message


def test_a_label_with_one_example_trains_with_a_notice(textfst, table, tickets, tmp_path):
    data = table([*tickets(), ["someone stole my identity", "fraud"]])
    notices = textfst("train", data, "-o", tmp_path / "m.fst").stderr.splitlines()
    assert any(line.startswith("Note:") and "fraud" in line for line in notices)


def test_a_label_on_every_document_trains_with_a_notice(textfst, table, tickets, tmp_path):
    data = table([[text, f"{label}|ticket"] for text, label in tickets()])
    notices = textfst("train", data, "-o", tmp_path / "m.fst").stderr.splitlines()
    assert any(line.startswith("Note:") and "every" in line for line in notices)
    assert "ticket" in textfst.lines("predict", tmp_path / "m.fst", stdin="zzz")[0]["labels"]


def test_only_one_label_is_refused(textfst, table, tickets, tmp_path):
    data = table([[text, "spam"] for text, _ in tickets()])
    assert "spam" in textfst.error("train", data, "-o", tmp_path / "m.fst")


def test_no_label_is_predicted_only_if_training_had_such_documents(
    textfst, trained, multilabel_model, multilabel_rows
):
    chatter = "hello good morning"
    assert textfst.lines("predict", multilabel_model, stdin=chatter)[0]["labels"] != []
    may_abstain = trained(multilabel_rows + [[chatter, ""]] * 20)
    assert textfst.lines("predict", may_abstain, stdin=chatter)[0]["labels"] == []


def test_labels_and_texts_stay_text_everywhere(textfst, trained, table, tmp_path):
    words = ["apple", "birch", "cedar", "daisy", "elder"]
    rows = [[f"{label} {word}", label] for word, label in zip(words, HOSTILE, strict=True)] * 8
    model, data = trained(rows), table(rows)

    for arguments in (["evaluate", model, data, "--report", tmp_path], ["explain", model]):
        result = textfst(*arguments)
        assert all(label in result.stdout for label in HOSTILE[:4])
        assert r"a\x1b[2Jb" in result.stdout
        assert "\x1b" not in result.output

    page = (tmp_path / "index.html").read_text(encoding="utf-8")
    assert "<b>x</b>" not in page
    assert html.escape("<b>x</b>") in page

    assert [row["labels"][0] for row in textfst.lines("predict", model, data)[:5]] == HOSTILE
    printed = textfst("predict", model, data, "--format=csv", "--top=2", "--explain").stdout
    cells = [cell for row in csv.reader(io.StringIO(printed)) for cell in row]
    assert "'=1+1" in cells
    assert not any(cell.startswith("=") for cell in cells)
