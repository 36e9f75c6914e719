"""The commands on data in which one label is rare, and mostly looks like the other."""

import csv
import json
import random

import pytest
from sklearn.metrics import average_precision_score

from tests.cli.conftest import NO_SEARCH, Textfst
from textfst import evaluate, load
from textfst.evaluation import scores

MISSED = "Most texts of 'yes' are missed"


def write_papers(path, seed):
    """One text in twenty is a yes. Most of those have a clue, as do three times as many others."""
    chance, rows = random.Random(seed), []
    for k in range(1400):
        is_yes = k % 20 == 0
        words = [f"w{chance.randrange(40)}" for _ in range(6)]
        words += ["trial"] * (chance.random() < (0.97 if is_yes else 0.15))
        rows.append({"text": " ".join(words), "label": "yes" if is_yes else "no"})
    path.write_text("\n".join(map(json.dumps, rows)))
    return [row["text"] for row in rows], [row["label"] for row in rows]


@pytest.fixture(scope="module")
def papers(tmp_path_factory):
    folder = tmp_path_factory.mktemp("papers")
    write_papers(folder / "old.jsonl", 0)
    arguments = folder / "old.jsonl", "-o", folder / "m.fst", *NO_SEARCH.split()
    printed = Textfst()("train", *arguments).stdout
    return folder / "m.fst", folder / "new.jsonl", write_papers(folder / "new.jsonl", 1), printed


def test_train_begins_with_the_missed_label_and_gives_the_baseline(papers, textfst):
    _, data, _, printed = papers
    assert printed.startswith(MISSED)
    assert "Always answering 'no' would be right 95.0%" in printed
    figures = textfst.json("train", data, "--folds=2", *NO_SEARCH.split())
    assert figures["baseline"] == pytest.approx(0.95)
    assert [(each["label"], each["support"]) for each in figures["missed_labels"]] == [("yes", 70)]
    assert 0.05 < figures["average_precision"]["yes"] < 0.9


def test_evaluate_and_its_report(papers, textfst, tmp_path, monkeypatch):
    model, data, (texts, labels), _ = papers
    printed = textfst("evaluate", model, data, "--report", tmp_path).stdout
    assert printed.startswith(MISSED)
    assert "Always answering 'no' would be right 95.0%" in printed
    page = (tmp_path / "index.html").read_text("utf-8")
    assert page.index("are missed") < page.index("exactly right") < page.index("Rare labels: prec")
    figures, own = textfst.json("evaluate", model, data), load(model).predict_proba(texts)[:, 1]
    expected = pytest.approx(average_precision_score([each == "yes" for each in labels], own))
    assert figures["labels"]["yes"]["average_precision"] == expected
    [_, row] = csv.reader((tmp_path / "rare-labels.csv").read_text("utf-8-sig").splitlines())
    assert row[:3] == ["yes", "70", str((own >= sorted(own[::20])[-56]).sum())]
    monkeypatch.setattr(scores, "_PROBABILITIES_KEPT", 0)
    assert evaluate(load(model), texts, labels).average_precision["yes"] == expected


def test_a_label_that_a_rule_only_withholds_is_not_called_missed(papers):
    model, _, sample, _ = papers
    scored = evaluate(load(model), *sample, min_confidence=1)
    assert [each["label"] for each in scored.missed_labels] == ["yes"]


def test_a_low_threshold_gets_a_notice_that_names_find(papers, textfst):
    model, data, *_ = papers
    assert "--find" in textfst("predict", model, data, "--threshold=0.02").stderr
    assert "--find" not in textfst("predict", model, data, "--threshold=0.9").stderr


def test_certify_and_what_is_said_of_its_rule(papers, textfst, tmp_path):
    (model, data, *_), saved = papers, tmp_path / "finder.fst"
    assert textfst("certify", model, data, "--precision=0.9", "-o", saved).stdout.startswith(MISSED)
    printed = textfst("certify", model, data, "--find=yes", "--recall=0.8", "-o", saved).stdout
    assert printed.startswith("Certified: with 95% confidence, at least 80% of the texts of 'yes'")
    flagged = f"{load(saved).rule_['guarantee']['flagged']:.1%}"
    for arguments in (["predict", saved, data], ["export", saved, "-o", tmp_path / "m.mjs"]):
        assert f"at least 80% of 'yes', by flagging about {flagged}" in textfst(*arguments).stderr
    for command in ("evaluate", "monitor"):
        printed = textfst(command, saved, data).stdout
        assert f"The rule flags {flagged}" in printed
        assert MISSED not in printed


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--find=yes --recall=0.99", "at least 299 texts of 'yes', and the sample has 70"),
        ("--find=Yes --recall=0.9", "no label 'Yes'. It has 'yes'"),
        ("--find=yes --recall=95", "--recall"),
        ("--find=yes --recall=0.9 --precision=0.9", "one thing"),
    ],
)
def test_a_refusal_touches_no_file(papers, textfst, options, words):
    model, data, *_ = papers
    before = model.read_bytes()
    assert words in textfst.error("certify", model, data, *options.split())
    assert model.read_bytes() == before
