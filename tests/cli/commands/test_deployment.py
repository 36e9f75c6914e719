"""From certifying to the first retraining."""

import csv
import io
import json
import random
import shutil

import pytest

from textfst import load

UNSURE = "refund parcel"


@pytest.fixture(scope="module")
def sample(table, tickets):
    return table([*tickets(300, seed=1), ["xqzj", ""]])


@pytest.fixture(scope="module")
def certified(textfst, model, sample, tmp_path_factory):
    path = tmp_path_factory.mktemp("certified") / "certified.fst"
    figures = textfst.json("certify", model, sample, "--precision=0.95", "-o", path)
    assert (figures["documents"], figures["no_known_label"], figures["precision"]) == (301, 1, 1)
    return path


def test_predict_obeys_the_rule_unless_told_otherwise(textfst, certified):
    [row] = textfst.lines("predict", certified, stdin=UNSURE)
    assert (row["labels"], row["reason"]) == ([], "unsure")
    assert textfst.lines("predict", certified, "--no-rule", stdin=UNSURE)[0]["labels"]
    result = textfst("predict", certified, "--min-confidence=0.1", stdin=UNSURE)
    assert json.loads(result.stdout)["labels"]
    assert "guarantee does not hold" in result.stderr
    assert textfst.json("explain", certified, UNSURE)["reason"] == "unsure"


def test_the_users_own_reason_column_keeps_its_name(textfst, certified, table):
    data = table([[UNSURE, "theirs"]], ["text", "reason"])
    [row] = csv.DictReader(io.StringIO(textfst("predict", certified, data, "--format=csv").stdout))
    for own in (row, textfst.lines("predict", certified, data)[0]):
        assert (own["reason"], own["textfst_reason"]) == ("theirs", "unsure")


def test_a_text_with_no_known_word_is_marked_and_counted(textfst, model):
    result = textfst("predict", model, stdin="refund\n\nxqzj\nمرحبا\n")
    warnings = [json.loads(line).get("warning") for line in result.stdout.splitlines()]
    assert warnings == [None, *["no known word"] * 3]
    assert "no word of 3 texts" in result.stderr


@pytest.mark.parametrize(
    ("option", "contents", "message"),
    [
        ("--tree", "a: [b, billing]\nb: [a]\n", "cycle"),
        ("--tree", "label,parent\nbiling,money\n", "'biling'"),
        ("--relabel", "old,new\nbiling,money\n", "'biling'"),
        ("--relabel", "old,new\nbilling,money\nbilling,cash\n", "both"),
        ("--precision=1.5", None, "0<x<1"),
        ("--precision=0.999", None, "more texts like them"),
    ],
)
def test_a_failure_leaves_the_model_as_it_was(
    textfst, model, sample, tmp_path, option, contents, message
):
    copy, file = shutil.copy(model, tmp_path / "m.fst"), tmp_path / "given.txt"
    file.write_text(contents or "")
    arguments = [option, file] if contents else [option]
    assert message in textfst.error("certify", copy, sample, "--precision=0.9", *arguments)
    assert copy.read_bytes() == model.read_bytes()


def test_evaluate_gives_the_share_labelled_and_the_share_right(textfst, model, table, tickets):
    data = table([*tickets(30, seed=2), *[[UNSURE, "login"]] * 10])
    rule = textfst.json("evaluate", model, data, "--min-confidence=0.9")["rule"]
    assert (rule["coverage"], rule["precision"]) == (0.75, 1)
    assert rule["without"]["micro"]["f1"] == 0.75
    printed = textfst("evaluate", model, data, "--threshold=0.9").stdout
    assert "labels 75.0% of the texts" in printed
    assert "Accuracy" not in printed


def test_evaluating_on_the_training_file_is_pointed_out(textfst, model, table, tickets):
    result = textfst("evaluate", model, table(tickets()))
    assert "training texts" in result.stderr
    assert "Training estimated" in result.stdout


@pytest.mark.parametrize("like", [True, False])
def test_retraining_says_that_the_guarantee_is_gone(
    textfst, certified, table, tickets, no_search, tmp_path, like
):
    path = shutil.copy(certified, tmp_path / "m.fst")
    result = textfst(
        "train", table(tickets()), "-o", path, *(["--like", path] if like else no_search)
    )
    assert result.stderr.count("do not pass to a retrained") == 1
    assert load(path).rule_ is None


def test_a_merge_does_not_pass_a_worse_model_off_as_better(
    textfst, model, trained, table, tickets, tmp_path
):
    merge = table([["billing", "order"], ["delivery", "order"]], ["old", "new"])
    spoilt = [[text, "login" if "refund" in text else label] for text, label in tickets()]
    worse, data = trained(spoilt, "--relabel", merge), table(tickets(300, seed=2))
    assert load(worse).classes_.tolist() == ["login", "order"]
    assert textfst.json("evaluate", model, worse, data)["differences"][0]["verdict"] is None
    undecided = textfst.run("evaluate", model, worse, data, "--fail-if-worse")
    assert (undecided.exit_code, "--relabel" in undecided.stdout) == (1, True)

    flags = (data, "--relabel", merge, "--fail-if-worse", "--json")
    result = textfst.run("evaluate", model, worse, *flags, "--report", tmp_path)
    [difference] = json.loads(result.stdout)["differences"]
    assert (result.exit_code, difference["verdict"], difference["fixed"]["count"]) == (
        3,
        "worse",
        0,
    )
    broken = list(csv.DictReader((tmp_path / "broken.csv").read_text("utf-8-sig").splitlines()))
    assert len(broken) == difference["broken"]["count"] > 20
    costs = (tmp_path / "costs.csv").read_text("utf-8-sig").splitlines()
    assert (costs[0], len(costs)) == ("Model,Size,Texts a second,Needs", 3)
    assert all("refund" in row["Text"] and row["Before"] == "order" for row in broken)
    assert "Texts a second" in (tmp_path / "index.html").read_text("utf-8")
    textfst("evaluate", worse, model, *flags)
    renamed = table([[text, "login" if y == "login" else "order"] for text, y in tickets(300, 2)])
    textfst("certify", worse, renamed, "--relabel", merge, "--precision=0.6", "-o", tmp_path / "m")


def test_a_new_label_is_left_out_of_the_comparison_on_request(
    textfst, model, trained, tickets, table
):
    old = trained([row for row in tickets() if row[1] != "login"])
    figures = textfst.json("evaluate", old, model, table(tickets(90, seed=2)), "--shared-labels")
    [difference] = figures["differences"]
    assert (difference["documents"], difference["verdict"]) == (60, "within noise")


def test_the_report_opens_with_the_weak_labels(textfst, model, table, tickets, tmp_path):
    rows = [[text, "login" if "parcel" in text else label] for text, label in tickets(300, seed=2)]
    textfst("evaluate", model, table(rows), "--report", tmp_path)
    page = (tmp_path / "index.html").read_text("utf-8")
    assert page.index('id="weak-labels"') < page.index('id="confidence"') < page.index('id="plots"')
    weak = csv.DictReader((tmp_path / "weak-labels.csv").read_text("utf-8-sig").splitlines())
    assert next(row for row in weak if row["Label"] == "login")["Taken for"].startswith("delivery")


def test_monitor_by_period_with_a_sample(textfst, certified, table, tickets, tmp_path):
    rows = [
        [f"{1 + k % 28}/{1 + k // 100}/2026 09:{k % 60:02}", *row]
        for k, row in enumerate(tickets(900, 3))
    ]
    calm = table([row[:2] for row in rows], ["created", "text"])
    assert "only counts of predictions" in textfst("monitor", certified, calm, "--check").stdout
    rows += [["2/10/2026 10:00", f"<b>weather</b> today {k}", ""] for k in range(150)]
    data = table([row[:2] for row in rows], ["created", "text"])
    checked = table([row[1:] for row in random.Random(0).sample(rows, 200)])
    flags = ("--labelled", checked, "--date=created", "--check", "--report", tmp_path)
    result = textfst.run("monitor", certified, data, *flags, "--json")
    figures = json.loads(result.stdout)
    assert (result.exit_code, figures["drift"], figures["labelled"]) == (3, True, 200)
    assert [each["period"] for each in figures["periods"] if each["drift"]] == ["2026-10"]
    for own in figures["shares"].values():
        assert own["interval"][0] < 300 / 1050 < own["interval"][1]
    page = (tmp_path / "index.html").read_text("utf-8")
    assert (page.count("<figure>"), "<b>weather" in page) == (3, False)
    assert "may no longer hold" in textfst("monitor", certified, data, "--date=1").stdout
    assert "no column" in textfst.error("monitor", certified, data, "--date=when")
    assert "--labelled" in textfst.error("monitor", certified, data, "--label=topic")


@pytest.mark.parametrize(
    ("row", "message"),
    [(["Login", "access"], "Is 'login' meant?"), (["login", "Billing"], "write 'billing'")],
)
def test_a_misspelt_label_in_the_renames_is_named(textfst, model, table, tickets, row, message):
    renames = table([row], ["old", "new"])
    assert message in textfst.error("evaluate", model, table(tickets(30)), "--relabel", renames)


def test_a_cut_that_rests_on_few_texts_is_pointed_out(textfst, trained, tickets):
    done = textfst("predict", trained(tickets(30)), "--abstain", 0.05, stdin="my parcel")
    assert "rests on only 30 held-out texts" in done.stderr
