import csv

import pytest
from sklearn.metrics import precision_recall_fscore_support

from textfst import TextClassifier, load
from textfst.report.terminal.printing import show_size


@pytest.fixture(scope="module")
def rows(tickets):
    return [*tickets(30, seed=1), ["parcel courier", "login"], ["refund invoice", "Login"]]


def test_scores_agree_with_scikit_learn(textfst, model, table, rows):
    figures = textfst.json("evaluate", model, table(rows))
    truth = [label.lower() for _, label in rows]
    predicted = load(model).predict([text for text, _ in rows])
    for average in ("micro", "macro"):
        expected = precision_recall_fscore_support(truth, predicted, average=average)[:3]
        assert tuple(figures[average].values()) == pytest.approx(expected)
    printed = textfst("evaluate", model, table(rows)).stdout
    assert f"Accuracy {30 / 32:.3f}" in printed
    assert ["login", "delivery", "1"] in [line.split() for line in printed.splitlines()]


def test_a_label_the_model_never_saw_is_missed_and_named(textfst, model, table, rows):
    data = table([*rows, ["refund invoice", "fraud"]])
    assert "counted as missed: fraud" in textfst("evaluate", model, data).stderr
    assert textfst.json("evaluate", model, data)["labels"]["fraud"]["recall"] == 0


def test_it_reads_the_columns_that_it_was_trained_on(textfst, trained, table, tickets):
    header = ["text", "label", "team"]
    rows = [[text, "xy"[row % 2], label] for row, (text, label) in enumerate(tickets())]
    model = trained(rows, "--label=team", header=header)
    assert textfst.json("evaluate", model, table(rows, header))["accuracy"] == 1
    piped = table(rows, header).read_bytes()
    assert textfst.json("evaluate", model, "-", stdin=piped)["accuracy"] == 1
    assert textfst.json("evaluate", model, table(tickets(), ["body", "class"]))["accuracy"] == 1


def test_threshold_replaces_the_tuned_ones(textfst, multilabel_model, multilabel_rows, table):
    figures = textfst.json("evaluate", multilabel_model, table(multilabel_rows), "--threshold=0")
    assert figures["micro"]["recall"] == 1
    assert figures["micro"]["precision"] < 0.5


def test_several_models_and_files_give_one_table(
    textfst, model, trained, tickets, table, rows, tmp_path
):
    partial = trained([row for row in tickets() if row[1] != "login"]).rename(tmp_path / "partial")
    arguments = ("evaluate", model, partial, table(rows), table(tickets(60, seed=2)))
    figures = textfst.json(*arguments)
    assert [result["documents"] for result in figures["results"]] == [32, 32, 60, 60]
    difference = figures["differences"][1]
    assert (difference["model"], difference["baseline"]) == (str(partial), str(model))
    low, high = difference["micro"]["interval"]
    assert low < difference["micro"]["f1"] == pytest.approx(-1 / 3)
    assert -1 / 3 < high < 0
    assert "No verdict" in textfst(*arguments, "--report", tmp_path / "r").stdout
    assert "partial" in (tmp_path / "r" / "index.html").read_text(encoding="utf-8")


def test_mistaken_arguments_are_named(textfst, model, table, rows, tmp_path):
    data, damaged = table(rows), tmp_path / "damaged.fst"
    damaged.write_bytes(model.read_bytes()[:-20])
    assert "labelled texts" in textfst.error("evaluate", model)
    assert "data.csv" in textfst.error("evaluate", data, model)
    assert "damaged.fst" in textfst.error("evaluate", model, damaged, data)
    assert "missing.csv" in textfst.error("evaluate", model, "missing.csv")


def test_a_models_size_counts_its_encoder(
    textfst, model, table, make_data, fixed, encoder, tmp_path
):
    texts, labels = make_data()
    larger = tmp_path / "larger.fst"
    TextClassifier(**fixed, encoder=encoder, encoder_weight=0.5).fit(texts, labels).save(larger)
    data = table(zip(*make_data(seed=1), strict=True))
    results = textfst.json("evaluate", model, larger, data, "--report", tmp_path / "r")["results"]
    needed = sum((encoder / name).stat().st_size for name in ("tokenizer.json", "model.onnx"))
    assert [each["encoder_bytes"] for each in results] == [0, needed]
    costs = csv.DictReader((tmp_path / "r/costs.csv").read_text("utf-8-sig").splitlines())
    sizes = model.stat().st_size, larger.stat().st_size + needed
    assert [row["Size"] for row in costs] == list(map(show_size, sizes))


def test_a_tree_gives_the_accuracy_at_each_level(textfst, model, table, tickets, tmp_path):
    rows = tickets(30, seed=5)
    labels = sorted({label for _, label in rows})
    data = table([[text, labels[0] if label == labels[1] else label] for text, label in rows])
    tree = table(zip(labels, "aab", strict=True), ("label", "parent"))
    figures = textfst.json("evaluate", model, data, "--tree", tree, "--report", tmp_path / "r")
    assert [level["accuracy"] for level in figures["levels"]] == pytest.approx([1, 2 / 3])
    assert "Accuracy at each level" in (tmp_path / "r" / "index.html").read_text("utf-8")
    assert (tmp_path / "r" / "levels.csv").exists()
    for files in ([data], [data, table(rows)]):
        assert "at each level" in textfst("evaluate", model, *files, "--tree", tree).stdout
