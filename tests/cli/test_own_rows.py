"""The user's rows come back whole, from every command that writes them."""

import csv
import io
from contextlib import chdir

import pytest

from textfst import load, read_dataset
from textfst.errors import InputError
from textfst.sheets import writer

openpyxl = pytest.importorskip("openpyxl")

GERMAN = "Nr;Nachricht;Betrag;Nr;\r\n007;refund my invoice;-12,50;x;a\r\n"
GERMAN += "008;@post my parcel;3,00;y;b\r\n"


def rows_of(path, delimiter=","):
    text = path.read_bytes().decode("utf-8-sig")
    return list(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter))


def test_predict_keeps_names_order_and_values(textfst, model, tmp_path):
    (data := tmp_path / "neu.csv").write_text(GERMAN, "utf-8")
    textfst("predict", model, data, "--top=1", "-o", out := tmp_path / "out.csv")
    header, first, second = rows_of(out)
    assert header[:8] == ["Nr", "Nachricht", "Betrag", "Nr", "", "text", "labels", "confidence"]
    assert first[:7] == ["007", "refund my invoice", "-12,50", "x", "a", first[1], "billing"]
    assert second[1] == "'@post my parcel"

    textfst("predict", model, data, "--top=1", "--format=same", "-o", out)
    assert b"007;refund my invoice;-12,50;x;a;" in out.read_bytes()
    assert rows_of(out, ";")[1][7] == first[7].replace(".", ",")

    textfst("predict", model, data, "-o", book := tmp_path / "out.xlsx")
    _, one, two = openpyxl.load_workbook(book).active.values
    assert (one[0], one[7], two[1]) == ("007", float(first[7]), "@post my parcel")
    assert ".xlsx" in textfst.error("predict", model, book, "--format=same", "-o", out)
    assert "needs a file" in textfst.error("predict", model, data, "--format=xlsx")


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
def test_joined_columns_stay_apart_and_read_back_once(
    textfst, model, table, tickets, tmp_path, name
):
    rows = [[k, f"about order {k}", text, "agent"] for k, (text, _) in enumerate(tickets(30))]
    data = table(rows, ["id", "subject", "body", "agent"])
    textfst("predict", model, data, "--top=2", "-o", tmp_path / name)
    back = read_dataset(tmp_path / name)
    assert list(back.texts) == [f"{row[1]}\n{row[2]}" for row in rows]
    assert (back.labels, back.text_columns) == ([y for _, y in tickets(30)], ["subject", "body"])


def test_too_many_rows_for_a_workbook_stop_before_any_is_labelled(
    textfst, model, table, tickets, tmp_path, monkeypatch
):
    monkeypatch.setattr(writer, "MOST_ROWS", 100)
    monkeypatch.delattr("textfst.model.predictor.Predictor.answers")
    assert "99 rows" in textfst.error(
        "predict", model, table(tickets(100)), "-o", tmp_path / "a.xlsx"
    )
    assert not list(tmp_path.iterdir())


def test_picked_tweets_keep_their_ids_and_lose_the_guard(
    textfst, table, tickets, no_search, tmp_path
):
    truth = {f"T-{k}": [f"@shop {text}", label] for k, (text, label) in enumerate(tickets(90))}
    pool = table([[k, text, "web"] for k, (text, _) in truth.items()], ["id", "tweet", "category"])
    textfst("pick", pool, "--count=30", "-o", sheet := tmp_path / "picked.csv")
    header, *rows = rows_of(sheet)
    assert header == ["id", "tweet", "category", "row", "index", "text", "label"]
    assert all(rows_of(pool)[int(row[3]) - 1][0] == row[0] for row in rows)
    assert "no labels yet" in textfst("pick", pool, "--count=1", "--labelled", sheet).stderr
    filled = table([[*row[:-1], truth[row[0]][1]] for row in rows], header)
    assert list(read_dataset(filled).texts) == [truth[row[0]][0] for row in rows]
    textfst("train", filled, "-o", tmp_path / "m.fst", *no_search)
    assert load(tmp_path / "m.fst").metadata_["text_columns"] == ["tweet"]


def test_suspects_and_mistakes_are_named_as_the_spreadsheet_shows(
    textfst, model, table, tickets, no_search, tmp_path
):
    rows = [
        [f"T-{k}", text.replace(" ", "\n", 1), label] for k, (text, label) in enumerate(tickets())
    ]
    rows[90][2] = "login"
    data = table([*rows[:5], [], [], *rows[5:]], ["ticket_id", "message", "team"])
    assert "Row 94, ticket_id T-90" in textfst("audit", data, *no_search).stdout
    found = textfst.json("audit", data, *no_search, "-o", tmp_path / "s.csv")["suspects"][0]
    assert (found["index"], found["row"], found["id"]) == (90, 94, "T-90")
    textfst("evaluate", model, data, "--report", tmp_path / "r")
    assert "row 94, ticket_id T-90" in (tmp_path / "r/index.html").read_text("utf-8")
    for path in (tmp_path / "s.csv", tmp_path / "r/mistakes.csv"):
        header, first, *_ = rows_of(path)
        assert header[:5] == ["ticket_id", "message", "team", "row", "Index"]
        assert first[:5] == [*rows[90], "94", "90"]


@pytest.mark.parametrize("added", [[], ["notes"]])
def test_retraining_on_a_corrected_sheet_learns_the_corrections(
    textfst, trained, table, tickets, tmp_path, added
):
    earlier = trained(tickets(), header=["message", "team"])
    rows = [
        [x, y, k + 2, k, x, y.replace("login", "account")] for k, (x, y) in enumerate(tickets())
    ]
    header = ["message", "team", "row", "index", "text", "label", *added]
    sheet = table([row + added for row in rows], header)
    assert (
        "account" in textfst.json("train", sheet, "--like", earlier, "-o", tmp_path / "m")["labels"]
    )


def test_a_column_added_to_predictions_is_not_passed_over(textfst, model, table, tickets, tmp_path):
    textfst(
        "predict", model, table([[x] for x, _ in tickets(30)], ["text"]), "-o", tmp_path / "p.csv"
    )
    assert any("a model's own answers" in each for each in read_dataset(tmp_path / "p.csv").notices)
    header, *rows = rows_of(tmp_path / "p.csv")
    checked = table([[*row, "ab"[k % 2]] for k, row in enumerate(rows)], [*header, "label"])
    with pytest.raises(InputError, match="'labels', 'label'"):
        read_dataset(checked)
    assert read_dataset(checked, label="label").labels == ["a", "b"] * 15


def test_the_texts_that_a_model_breaks_read_back_whole(table, tickets):
    rows = [[x, y, k + 2, k, x[:9], y, y, "login", "b.fst"] for k, (x, y) in enumerate(tickets())]
    header = ["message", "category", "row", "Index", "Text", "True", "Before", "Now", "Model"]
    assert list(read_dataset(table(rows, header)).texts) == [text for text, _ in tickets()]


def test_the_terminal_names_rows_as_the_user_does(
    textfst, trained, model, table, tickets, no_search, tmp_path
):
    rows = [[f"T-{k}", *ticket] for k, ticket in enumerate(tickets())]
    data = table(rows, ["id", "text", "label"])
    worse = trained([(x, {"billing": "login", "login": "billing"}.get(y, y)) for x, y in tickets()])
    assert " T-" in textfst("evaluate", model, worse, data).stdout
    rows[3][2] = "login" if rows[3][2] != "login" else "billing"
    with chdir(tmp_path):
        for name, own in (("old.csv", rows[:75]), ("new.csv", rows[75:])):
            table(own, ["id", "text", "label"]).rename(name)
        assert "old.csv, row 5, id T-3" in textfst("audit", "old.csv", "new.csv", *no_search).stdout
