"""From certifying to the first retraining."""

import csv
import io
import json
import random
import shutil

import pytest

from textfst import load
from textfst.report.findings import show_cut_off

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


def test_a_model_is_not_certified_by_its_own_answers(textfst, model, table, tickets, tmp_path):
    texts, answers = table([row[:1] for row in tickets(100, seed=4)], ["text"]), tmp_path / "p.csv"
    textfst("predict", model, texts, "-o", answers)
    asked = ["certify", model, answers, "--precision=0.9", "-o", tmp_path / "m"]
    assert "is the model's own answer" in textfst.error(*asked)
    header, *rows = csv.reader(answers.read_text("utf-8-sig").splitlines())
    rows[0][header.index("labels")] = "corrected"
    asked[2] = table(rows, header)
    assert textfst.json(*asked)["certified"]


def test_a_half_labelled_sample_is_told_why_it_fails(textfst, model, table, tickets, tmp_path):
    rows = [[text, label * (k % 2)] for k, (text, label) in enumerate(tickets(100, seed=4))]
    error = textfst.error("certify", model, table(rows), "--precision=0.9", "-o", tmp_path / "m")
    assert "wrong for the 50 texts with none of the model's labels" in error


def test_rows_that_repeat_an_id_count_once(textfst, model, table, tickets, tmp_path):
    rows = [[k, *row] for k, row in enumerate(tickets(20, seed=4)) for _ in range(5)]
    copied = table(rows, ["ticket_id", "text", "label"])
    error = textfst.error("certify", model, copied, "--precision=0.95", "-o", tmp_path / "m")
    assert "20 texts cannot prove 0.95" in error
    for command, flags in (("evaluate", []), ("monitor", ["--labelled", copied])):
        result = textfst(command, model, copied, *flags, "--json")
        assert json.loads(result.stdout)["documents"] == 20
        assert "ticket_id and text count once, which leaves out 80" in result.stderr
    assert json.loads(result.stdout)["labelled"] == 20


@pytest.mark.parametrize("ids", [range(100), [""] * 100, [7] * 100])
def test_other_copies_count_each_time_with_a_warning(textfst, model, table, tickets, ids):
    rows = [[own, *row] for own, row in zip(ids, tickets(20, seed=4) * 5, strict=True)]
    result = textfst("evaluate", model, table(rows, ["id", "text", "label"]), "--json")
    assert json.loads(result.stdout)["documents"] == 100
    assert "100 texts hold only 20 different" in result.stderr


def test_a_stray_date_does_not_hide_drift(textfst, model, table, tickets, tmp_path):
    rows = [[f"2026-03-{2 + k // 20:02}", text] for k, (text, _) in enumerate(tickets(380, 3))]
    rows += [[day, f"weather today {k}"] for k, day in enumerate(["2026-03-21", ""] * 20)]
    data = table([["1970-01-01", "refund invoice"], *rows], ["created", "text"])
    result = textfst.run("monitor", model, data, "--date=created", "--check", "--report", tmp_path)
    assert result.exit_code == 3
    for shown in (result.stdout, (tmp_path / "index.html").read_text("utf-8")):
        assert "Drift on 2026-03-21, and among the texts with no date." in shown
        assert "grouped apart: 1970-01-01 (1 text)" in shown
    header = (tmp_path / "periods.csv").read_text("utf-8-sig").splitlines()[0]
    assert header.startswith("From,Texts,Unfamiliar,Drift,Predicted: ")
    weekly = textfst("monitor", model, data, "--date=created", "--period=week").stdout
    assert "week of 2026-03-16" in weekly
    assert "Give --date too" in textfst.error("monitor", model, data, "--period=week")


def test_a_broken_feed_fails_the_check(textfst, model, table, tickets):
    one_label = [row for row in tickets(300, 3) if row[1] == "login"]
    mostly_empty = tickets(30, 3) + [["", "login"]] * 270
    for rows, said in ((one_label, "get one label, login"), (mostly_empty, "texts are empty")):
        result = textfst.run("monitor", model, table(rows), "--check")
        assert (result.exit_code, said in result.stdout) == (3, True)
        assert "No sign of drift" in result.stdout


@pytest.mark.parametrize("name", ["model", "multilabel_model", "with_tree"])
def test_each_row_of_cut_offs_names_the_option_that_gives_it(
    textfst, table, multilabel_rows, request, name
):
    model, rows = request.getfixturevalue(name), multilabel_rows[:120]
    data = table([*rows, *([f"{UNSURE} {text[:12]}", label] for text, label in rows[:40])])
    cut_offs = textfst.json("evaluate", model, data)["confidence"]
    assert cut_offs[-1]["option"] in textfst("evaluate", model, data).stdout
    for row in cut_offs[::2]:
        rule = textfst.json("evaluate", model, data, *row["option"].split())["rule"]
        assert (rule["coverage"], rule["precision"]) == pytest.approx(
            (row["coverage"], row["precision"])
        )


@pytest.fixture(scope="module")
def with_tree(textfst, model, sample, table):
    tree = table([["billing", "order"], ["delivery", "order"]], ["label", "parent"])
    path = tree.with_suffix(".fst")
    textfst("certify", model, sample, "--precision=0.95", "--tree", tree, "-o", path)
    return path


def test_a_certified_models_report_shows_its_cut_off(textfst, certified, sample, tmp_path):
    printed = textfst("evaluate", certified, sample, "--report", tmp_path).stdout
    page = (tmp_path / "index.html").read_text("utf-8")
    cut_off = show_cut_off(load(certified).rule_["min_confidence"])
    assert f"from a confidence of {cut_off}." in printed
    assert "certified to be at least 95% right" in page
    assert f"from a confidence of {cut_off}." in page
    assert "textfst certify finds" not in page


def test_a_threshold_that_finds_one_label_is_shown_as_that_labels(textfst, model, sample):
    printed = textfst("evaluate", model, sample, "--find=login", "--threshold=0.02").stdout
    assert "'login' is given from a probability of 0.020." in printed


def test_a_cut_off_has_enough_digits():
    shown = [show_cut_off(each) for each in (0.5, 0.9996, 0.99999912, 0.00031, 1.0)]
    assert shown == ["0.500", "0.99960", "0.99999912", "0.00031", "1"]
