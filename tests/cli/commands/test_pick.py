import csv

import pytest

from textfst import read_dataset


@pytest.fixture(scope="module")
def rows(tickets):
    return [[f"={text}", label] for text, label in tickets(60)]


@pytest.fixture(scope="module")
def pool(table, rows):
    """Its other columns could be taken for labels, and its last rows are no new texts."""
    texts = [text for text, _ in rows] + [rows[0][0].upper(), " "]
    return table([[text, "web", k % 2] for k, text in enumerate(texts)], ("body", "class", "tag"))


@pytest.mark.parametrize("filled", [0, 1, 4, 12])
def test_a_filled_sheet_is_read_back(textfst, pool, rows, tmp_path, filled):
    textfst("pick", pool, "--count=12", "-o", sheet := tmp_path / "picked.csv")
    header, *picked = csv.reader(sheet.read_text("utf-8-sig").splitlines())
    indices = [int(row[-3]) for row in picked]
    assert [row[-3:] for row in picked] == [
        [str(index), f"'{rows[index][0]}", ""] for index in indices
    ]
    assert textfst.json("pick", pool, "--count=12") == {"indices": indices}

    for row, index in zip(picked[:filled], indices, strict=False):
        row[-1] = rows[index][1]
    with sheet.open("w", newline="") as file:
        csv.writer(file).writerows([header, *picked])
    rest = textfst.json("pick", pool, "--text=body", "--labelled", sheet, "--count=100")["indices"]
    assert sorted(rest + indices[:filled]) == list(range(60))
    if filled > 1:
        assert read_dataset(sheet).labels == [row[-1] for row in picked[:filled]]
        trained = textfst.json("train", sheet, "-o", tmp_path / "model.fst")
        assert trained["documents"] == filled


def test_several_labelled_files_add_up(textfst, pool, rows, table, no_search):
    files = [table(rows[:1]), table(rows[1:50]), table([])]
    options = [f"--labelled={file}" for file in files]
    result = textfst("pick", pool, *options, "--count=20", *no_search)
    assert {int(row["index"]) for row in csv.DictReader(result.stdout.splitlines())} == {
        *range(50, 60)
    }
    assert "only 10 texts left" in result.stderr


@pytest.mark.parametrize("texts", ["one", "☂\n\u200b", "天气很好\n比赛结束\n天气不好"])
def test_tiny_pools_from_a_pipe(textfst, texts):
    picked = textfst.json("pick", "-", "--input-format=lines", "--count=5", stdin=texts)
    assert sorted(picked["indices"]) == list(range(texts.count("\n") + 1))


def test_unusable_files_are_named(textfst, pool, table):
    assert "no texts" in textfst.error("pick", table([[" "]], ["text"]), "--count=1")
    assert "also an input" in textfst.error("pick", pool, "--count=1", "-o", pool)
    unlabelled = table([["only a text"]], ["text"])
    assert "no labels" in textfst.error("pick", pool, "--count=1", "--labelled", unlabelled)


def test_names_stand_in_for_labels(textfst, pool, tmp_path, no_search):
    (names := tmp_path / "names.txt").write_text("invoice\nparcel\npassword\n")
    plain = textfst.json("pick", pool, "--count=10")["indices"]
    named = textfst.json("pick", pool, "--count=10", "--names", names, *no_search)["indices"]
    assert len(set(named)) == 10
    assert named != plain


def test_a_filled_sheet_is_not_written_over(textfst, pool, rows, table, no_search):
    header = ["row", "index", "text", "label"]
    sheet = table([[k + 2, k, *rows[k]] for k in range(12)], header)
    before = sheet.read_bytes()
    assert "12 texts, which would be lost" in textfst.error("pick", pool, "--count=1", "-o", sheet)
    assert "would be lost" in textfst.error("pick", pool, "--find=billing", "--export", sheet)
    assert sheet.read_bytes() == before
    for _ in range(2):  # Its labels are kept elsewhere, and the second time it is blank.
        textfst("pick", pool, "--labelled", table(rows[:12]), "--count=1", "-o", sheet, *no_search)


def test_sorting_a_sheet_does_not_make_it_safe_to_stop(textfst, pool, rows, table):
    def stop(*sheets):
        given = [f"--labelled={sheet}" for sheet in sheets]
        return textfst.json("pick", pool, "--find=in", "--recall=0.8", "--count=1", *given)["stop"]

    read = [[text, "in" if k % 5 == 4 else "out"] for k, (text, _) in enumerate(rows[:50])]
    as_read = stop(table(read))
    assert not as_read["safe"]
    assert not stop(table(sorted(read, key=lambda row: row[1])))["safe"]
    record = [[k + 2, "read", k + 1, k, *row] for k, row in enumerate(read)]
    header = ["row", "screening", "order", "index", "text", "label"]
    assert stop(table(sorted(record, key=lambda row: row[-1]), header)) == as_read


def test_a_slip_for_the_sought_label_is_refused(textfst, pool, rows, table):
    def options(label, other):
        sheet = table([[rows[0][0], label], [rows[1][0], other]])
        return "pick", pool, "--find", label, "--labelled", sheet, "--count=1"

    assert "a slip for 'included'" in textfst.error(*options("included", "inclded"))
    textfst(*options("irrelevant", "relevant"))


def test_a_find_in_the_first_row_is_no_header(textfst, pool, rows, table):
    filled = [[k + 2, k, rows[k][0], "out" if k else "in"] for k in range(12)]
    sheet = table(filled, ["row", "index", "text", "label"])
    result = textfst("pick", pool, "--find=in", "--labelled", sheet, "--count=1")
    assert "header" not in result.stderr
