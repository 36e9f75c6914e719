"""train, audit and inspect read several files as one data set."""

import csv

import pytest

from textfst import load


def records_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def rounds(textfst, tickets, tmp_path):
    """An export with 60 of its 120 rows labelled, and two filled sheets from pick."""
    rows = [(f"T{k}", f"{text} case{k}", label) for k, (text, label) in enumerate(tickets(120))]
    truth, files = {text: label for _, text, label in rows}, [tmp_path / "export.csv"]
    lines = [f"{key};{text};{label * (k < 60)}" for k, (key, text, label) in enumerate(rows)]
    files[0].write_text("\n".join(["ticket_id;body;team", *lines]))
    for name in ("one.csv", "two.csv"):
        labelled = [f"--labelled={path}" for path in files]
        textfst("pick", files[0], *labelled, "--count=10", "-o", sheet := tmp_path / name)
        records = [row | {"label": truth[row["body"]].upper()} for row in records_of(sheet)]
        with sheet.open("w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, list(records[0]))
            writer.writeheader()
            writer.writerows(records)
        files.append(sheet)
    return files


@pytest.mark.parametrize("options", [(), ("--label=team", "--group=ticket_id")])
def test_rounds_of_pick_need_no_pasting(textfst, rounds, options, tmp_path):
    model, report = tmp_path / "m.fst", tmp_path / "report"
    summary = textfst.json("train", *rounds, *options, "-o", model, "--report", report)
    assert (summary["documents"], summary["labels"]) == (80, ["billing", "delivery", "login"])
    assert load(model).metadata_["text_columns"] == ["body"]
    (renames := tmp_path / "renames.csv").write_text("old,new\nlogin,access\n")
    again = textfst.json("train", *rounds, "--like", model, "--relabel", renames, "-o", model)
    assert (again["documents"], again["labels"][0]) == (80, "access")


def test_the_audit_says_which_file_a_row_is_from(textfst, tickets, table, tmp_path):
    first = table(tickets(90), ["text", "label"])
    (second := tmp_path / "more.tsv").write_text(
        "id\tbody\ttopic\n7\tparcel courier\tdelivery\n\n8\tinvoice refund receipt\tlogin\n"
    )
    found = textfst.json("audit", first, second, "-o", out := tmp_path / "suspects.csv")
    place = {key: found["suspects"][0][key] for key in ("file", "row", "id", "index")}
    assert place == {"file": str(second), "row": 4, "id": "8", "index": 91}
    row = records_of(out)[0]
    assert list(row)[:7] == ["text", "label", "id", "body", "topic", "file", "row"]
    assert list(row.values())[2:7] == ["8", "invoice refund receipt", "login", str(second), "4"]
    assert "more.tsv, row 4, id 8" in " ".join(textfst("audit", first, second).stdout.split())


def test_inspect_lists_the_files(textfst, rounds):
    summary = textfst.json("inspect", *rounds)
    files = [(file["rows"], file["label"]) for file in summary["files"]]
    assert files == [(120, ["team"]), (10, ["label"]), (10, ["label"])]
    assert [column["name"] for column in summary["columns"]] == ["ticket_id", "body", "team"]
    assert "3 files" in textfst("inspect", *rounds).stdout


def test_a_file_has_one_role(textfst, rounds, tmp_path):
    out = ("-o", tmp_path / "m.fst")
    assert "given twice" in textfst.error("train", *rounds, rounds[1], *out)
    assert "--test" in textfst.error("train", *rounds, "--test", rounds[1], *out)
    for command in ("train", "audit"):
        assert "also an input" in textfst.error(command, *rounds, "-o", rounds[2])
    (vectors := tmp_path / "vectors.csv").touch()
    for command in (["train"], ["pick", "--count=1"], ["themes"]):
        flags = "--encoder", f"static:{vectors}", "-o", vectors
        assert "also an input" in textfst.error(*command, rounds[0], *flags)


def test_the_page_does_not_start_with_a_missing_table(textfst, rounds):
    assert "no file or folder" in textfst.error(
        "label", rounds[0], "--port=0", "--encoder=static:no.txt"
    )


def test_names_never_cost_a_file_its_labels(textfst, tickets, table, tmp_path):
    (names := tmp_path / "names.txt").write_text("billing\ndelivery\nlogin\n")
    (plain := tmp_path / "plain.csv").write_text("text\nmy parcel\nmy invoice\n")
    arguments = (table(tickets(30), ["text", "label"]), plain, "--names", names)
    assert "plain.csv has texts but no labels" in textfst.error("train", *arguments, "--folds=2")


def test_like_keeps_empty_labels(textfst, tickets, table, tmp_path):
    data = table([(text, own * (own != "login")) for text, own in tickets(60)], ["text", "label"])
    out = ("-o", model := tmp_path / "m.fst")
    assert textfst.json("train", data, *out)["documents"] == 40
    assert textfst.json("train", data, "--keep-empty", *out)["documents"] == 60
    assert textfst.json("train", data, "--like", model, *out)["documents"] == 60
