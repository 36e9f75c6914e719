import csv

import pytest

from textfst import load


@pytest.mark.parametrize("name", ["names.txt", "names.csv", "names.json"])
def test_themes_become_names_to_train_on(textfst, table, tickets, encoder, tmp_path, name):
    rows = [[f"T{k}", f"<b>{text}"] for k, (text, _) in enumerate(tickets(150))]
    pool, names = table(rows, ["id", "message"]), tmp_path / name
    flags = ("--encoder", encoder, "--count=3", "--names", names)
    found = textfst.json(
        "themes", pool, *flags, "-o", tmp_path / "t.csv", "--report", tmp_path / "r"
    )
    written = list(csv.DictReader((tmp_path / "t.csv").read_text("utf-8-sig").splitlines()))
    for theme in found["themes"]:
        assert theme["indices"] == [
            k for k, row in enumerate(written) if row["theme"] == theme["name"]
        ]
    assert [[row["id"], row["message"]] for row in written] == rows
    assert "&lt;b&gt;" in (tmp_path / "r/index.html").read_text("utf-8")

    textfst("train", "--names", names, "-o", tmp_path / "m.fst")
    assert set(load(tmp_path / "m.fst").classes_) == {theme["name"] for theme in found["themes"]}
    assert "your edits" in textfst.error("themes", pool, *flags)
