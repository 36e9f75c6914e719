import csv

import pytest
import rispy


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def papers(tmp_path, tickets):
    """Two databases' exports of 120 papers, of which 20 are in both, and each title's topic."""
    topics = {f"Paper {k} on {text}": label for k, (text, label) in enumerate(tickets())}
    titles, ris, pubmed = list(topics), tmp_path / "a.ris", tmp_path / "b.nbib"
    ris.write_text("".join(f"TY  - JOUR\nTI  - {t}\nVL  - 7\nER  - \n" for t in titles[:70]))
    pubmed.write_text("".join(f"PMID- {k}\nTI  - {t}.\n\n" for k, t in enumerate(titles[50:])))
    return [ris, pubmed], topics


def test_sheets_lead_from_a_search_to_a_stop(textfst, papers, tmp_path):
    (pool, topics), read = papers, []
    command = ["pick", *pool, "--find", "billing", "--search", "invoice refund"]
    for number in range(8):
        sheet = tmp_path / f"{number}.csv"
        if (stop := textfst.json(*command, "--count", 20, "-o", sheet)["stop"])["safe"]:
            break
        rows = [row | {"label": topics[row["title"].rstrip(".")]} for row in rows_of(sheet)]
        with sheet.open("w", newline="") as file:
            csv.writer(file).writerows([rows[0], *map(dict.values, rows)])
        command, read = [*command, "--labelled", sheet], read + rows
    assert stop["p"] < 0.05
    assert [row["label"] for row in read].count("billing") == 40
    assert len(read) <= 100

    result = textfst(*command, "--export", tmp_path / "record.csv")
    assert result.stdout == ""
    assert "With 95% confidence you have found at least 95%" in result.stderr
    assert "Of 140 records, we removed 20 duplicates, which left 120." in result.stderr
    record = rows_of(tmp_path / "record.csv")
    assert [row["title"] for row in record if row["order"]] == [row["title"] for row in read]
    fates = [row["screening"].split()[0] for row in record]
    assert fates == ["read"] * len(read) + ["unread"] * (120 - len(read)) + ["duplicate"] * 20
    assert "ris_fields" not in record[0]

    textfst(*command, "--export", tmp_path / "record.ris")
    references = rispy.load(tmp_path / "record.ris")
    assert len(references) == 120
    assert sum("volume" in each for each in references) == 70
    assert references[0]["notes"][1:] == ["textfst order: 1", "textfst label: billing"]
    textfst(*command, "--export", tmp_path / "record.csv")  # A record may replace an earlier one.
    for name in ("record.csv", "record.ris"):
        again = ["--find", "billing", "--labelled", tmp_path / name, "--count", 1]
        assert textfst.json("pick", *pool, *again)["stop"] == stop


def test_a_description_in_names_starts_the_search(textfst, papers, tmp_path):
    (pool, topics), names = papers, tmp_path / "names.txt"
    names.write_text("login: a locked password\n")
    result = textfst.json("pick", pool[0], "--find", "login", "--names", names, "--count", 8)
    assert {[*topics.values()][index] for index in result["indices"]} == {"login"}
    assert result["stop"] == {"safe": False, "p": 1, "more": 70}
    assert "no label 'logon'" in textfst.error(
        "pick", pool[0], "--find=logon", "--names", names, "--count=1"
    )


def test_a_sheet_that_was_sorted_is_pointed_out(textfst, tickets, table):
    path = table([["text", "label"], *sorted(tickets(), key=lambda row: row[1])])
    result = textfst("pick", path, "--labelled", path, "--find=billing", "--count=1")
    assert "If it was sorted" in result.stderr


@pytest.mark.parametrize("command", [["pick", "--count=5", "-o", "out.csv"], ["label", "--port=0"]])
@pytest.mark.parametrize(
    ("options", "message"),
    [
        *((f"--find billing --recall {bad}", "--recall") for bad in ("0", "95", "-1", "nan")),
        ("--recall 0.9", "Give --find"),
        ("--search refund", "Give --find"),
        ("--find billing --encoder auto", "Leave out --encoder"),
        ("--find=", "A label needs"),
        ("--find biling --labelled known.csv", "No text is labelled 'biling'"),
    ],
)
def test_a_bad_option_touches_no_file(textfst, tmp_path, monkeypatch, command, options, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "known.csv").write_text("text,label\nI want a refund,billing\n")
    assert message in textfst.error(*command, "known.csv", *options.split())
    assert [path.name for path in tmp_path.iterdir()] == ["known.csv"]


def test_a_sheet_may_be_all_no_but_a_yes_is_never_taken_for_one(textfst, tickets, table):
    rows, options = (
        [[text, "irrelevant"] for text, _ in tickets(40)],
        ["--find=relevant", "--count=1"],
    )
    path = table([["text", "label"], *rows])
    notices = textfst("pick", path, "--labelled", path, *options, "--search=zebra").stderr
    assert "the same for every document" not in notices
    assert "No text holds any word" in notices
    path = table([["text", "label"], *rows, ["A find", "relevant"], ["Another", "yes"]])
    assert "'yes' would count as" in textfst.error("pick", path, "--labelled", path, *options)


@pytest.mark.parametrize(("how", "safe"), [("read", True), ("read, chosen by hand", False)])
def test_texts_that_a_record_says_were_chosen_by_hand_end_no_reading(how, safe, textfst, table):
    texts = [f"paper number {k} on topic {k % 7}" for k in range(200)]
    pool = table([[text] for text in texts], ["text"])
    rows = [
        (k + 2, "read" if k < 40 else how, k + 1, k, text, "found" if k < 40 else "not found")
        for k, text in enumerate(texts[:190])
    ]
    record = table(rows, ["row", "screening", "order", "index", "text", "label"])
    found = textfst.json("pick", pool, "--find=found", "--count=1", "--labelled", record)
    assert found["stop"]["safe"] is safe
