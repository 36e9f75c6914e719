import pytest

from textfst import TextClassifier, audit


@pytest.fixture(scope="module")
def rows(tickets):
    rows = tickets()
    rows[9] = ["parcel courier tracking", "billing"]
    rows[40] = [rows[2][0].upper(), "delivery"]
    return rows


def test_wrong_labels_come_first_with_their_rows_in_the_file(textfst, table, rows, no_search):
    found = textfst.json("audit", table([["skipped for its empty label", ""], *rows]), *no_search)
    first, second = found["suspects"]
    assert (first["index"], first["given"], first["suggested"]) == (10, ["billing"], ["delivery"])
    assert set(first["words"]) == {"parcel", "courier", "tracking"}
    assert (second["index"], second["suggested"]) == (41, ["login"])
    assert 1 >= first["score"] >= second["score"] > 0.5
    (conflict,) = found["conflicts"]
    assert (conflict["indices"], conflict["labels"]) == ([3, 41], [["login"], ["delivery"]])


def test_the_terminal_and_the_report_show_the_findings(textfst, table, rows, no_search, tmp_path):
    printed = textfst("audit", table(rows), *no_search, "--top=1", "--report", tmp_path).stdout
    assert "Row 11: labelled billing, suggested delivery" in printed
    assert "And 1 more" in printed
    assert "delivery: row 42" in printed
    assert "courier" in (tmp_path / "index.html").read_text(encoding="utf-8")


def test_copies_of_a_wrong_label_do_not_vouch_for_each_other(textfst, table, tickets, no_search):
    rows = [*tickets(), *[["parcel courier kumquat quince medlar", "login"]] * 10]
    suspects = textfst.json("audit", table(rows), *no_search)["suspects"]
    assert sorted(suspect["index"] for suspect in suspects) == list(range(120, 130))


def test_a_missing_and_a_spurious_label_are_both_found(textfst, table, multilabel_rows, no_search):
    wrong = [["refund invoice parcel courier", "billing"], ["locked password", "login|billing"]]
    found = textfst.json("audit", table(wrong + multilabel_rows), *no_search, "--top=2")
    suggested = {suspect["index"]: suspect["suggested"] for suspect in found["suspects"]}
    assert suggested == {0: ["billing", "delivery"], 1: ["login"]}


def test_python_finds_the_same_and_leaves_the_given_model_alone(textfst, table, rows):
    model = TextClassifier(features="words")
    found = audit(*zip(*rows, strict=True), model=model)
    printed = textfst.json("audit", table(rows), "--features=words")
    for each in (*printed["suspects"], *printed["conflicts"]):
        for key in each.keys() & {"row", "id", "rows", "ids"}:  # Only a file has these.
            del each[key]
    assert found.to_json() == printed
    assert model.get_params() == TextClassifier(features="words").get_params()
    assert not hasattr(model, "classes_")


def test_labels_that_are_numbers_are_explained(rows):
    numbers = {"billing": 1, "delivery": 2, "login": 10}
    first = audit([text for text, _ in rows], [numbers[label] for _, label in rows]).suspects[0]
    assert (first.index, first.given, first.suggested) == (9, ["1"], ["2"])
    assert "courier" in first.words


def test_too_few_documents_are_refused(textfst, table, rows):
    assert "5 folds of 3" in textfst.error("audit", table(rows[:3]))
