"""Several columns of labels as targets, as votes and as one list, and columns that would help."""

import random

import pytest

from tests.conftest import make_targets
from textfst import InputError, load, read_dataset

TARGETS = ["--target=team", "--target=priority", "--target=impact"]


@pytest.fixture(scope="module")
def data(table):
    texts, columns = make_targets()
    more = [[f"c{k % 30}", f"2024-01-{k % 28 + 1:02}"] for k in range(len(texts))]
    rows = [[*row, *own] for *row, own in zip(texts, *columns.values(), more, strict=True)]
    return table(rows, ["text", *columns, "customer", "day"])


@pytest.fixture(scope="module")
def votes(table, tickets):
    rows = [
        [text, own, own.upper(), "login" if k % 2 else ""]
        for k, (text, own) in enumerate(tickets())
    ]
    rows += [["split evenly", "login", "billing", "NA"], ["only one answer", "", "NA", "billing"]]
    return table(rows, ["text", "ann", "bob", "cy"])


def test_training_and_retraining_targets(textfst, data, no_search, tmp_path):
    first, second = tmp_path / "first.fst", tmp_path / "second.fst"
    options = [*TARGETS, "--group=customer", "--date=day", "--folds=2", *no_search]
    summary = textfst.json("train", data, "-o", first, "--test", data, *options)
    assert summary["documents"] == 150 and summary["bytes"] == first.stat().st_size
    impact = summary["targets"]["impact"]
    assert impact["documents"] == impact["test"]["documents"] == 112
    assert (impact["estimate"]["split"], len(impact["cross_validation"]["folds"])) == ("newest", 2)
    (again := tmp_path / "again.csv").write_text(data.read_text().replace("impact", "Impact", 1))
    printed = textfst("train", again, "--like", first, "-o", second).stdout
    assert "Target impact" in printed and "3 targets" in printed
    assert load(second).estimate_ == load(first).estimate_
    compared = textfst.json("evaluate", first, second, data, "--target=team", "--fail-if-worse")
    assert list(compared["targets"]) == ["team"]
    assert "Leave out --label" in textfst.error("evaluate", first, data, "--label=team")
    assert "has no target nope" in textfst.error("evaluate", first, data, "--target=nope")
    assert list(textfst.json("explain", first, "--label=high")["targets"]) == ["priority", "impact"]


def test_an_empty_cell_is_unknown_for_its_target_alone(table, textfst):
    header = ["text", "Flag", "tags"]
    first = table(
        [["a b", "1", "x|y"], ["c d", "", "x"], ["e f", "0", ""], ["g h", "", ""]], header
    )
    second = table([["i j", "y"]], ["text", "Tags"])
    read = read_dataset([first, second], target=["flag", "tags"])
    assert read.texts == ["a b", "c d", "e f", "i j"]
    assert read.labels == {"Flag": ["1", None, "0", None], "tags": [["x", "y"], ["x"], None, ["y"]]}
    assert textfst.json("inspect", first, "--target=2,3")["targets"]["Flag"]["documents"] == 2
    assert read_dataset(first, target="Flag", keep_empty=True).labels["Flag"][1] == []


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"target": "team", "label": "impact"}, "Leave out --label"),
        ({"target": ["team", "impact"], "votes": True}, "Leave out --votes"),
        ({"target": ["team", "nope"]}, "no column 'nope'. Give --target"),
        ({"label": "team", "votes": True}, "a column for each annotator"),
    ],
)
def test_contradictions_are_refused(data, options, words):
    with pytest.raises(InputError, match=words):
        read_dataset(data, **options)


def test_two_label_columns_never_give_two_values_of_one(textfst, data, no_search, tmp_path):
    options = ["--label=team", "--label=priority", "-o", model := tmp_path / "m.fst", *no_search]
    assert "give --target" in textfst("train", data, *options).stderr
    text = "invoice refund parcel asap asap whenever"
    [answer] = textfst.lines("predict", model, "--threshold=0.01", stdin=text)
    assert sorted(answer["labels"]) == ["billing", "high"] and len(answer["scores"]) == 5


def test_a_bag_of_tags_is_read_as_before(textfst, table, trained, multilabel_rows):
    rows = [[text, *f"{own}|".split("|")[:2]] for text, own in multilabel_rows]
    header, labels = ["text", "tag1", "tag2"], ["--label=tag1", "--label=tag2"]
    assert "--target" not in textfst("inspect", table(rows, header), *labels).stdout
    assert trained(rows, *labels, header=header).read_bytes()[8] < 4


def test_votes(textfst, votes, no_search, tickets, tmp_path):
    read = read_dataset(votes, label=["ann", "bob", "cy"], votes=True)
    assert [own.lower() for own in read.labels] == [own for _, own in tickets()] + ["billing"]
    assert any("evenly split (first at line 122)" in notice for notice in read.notices)
    labels = "--label=ann,bob,cy"
    assert textfst.json("inspect", votes, labels, "--votes")["agreement"] == read.agreement > 0.5
    assert "add --votes" in textfst("inspect", votes, labels).stdout
    model = tmp_path / "m.fst"
    assert "--votes" in textfst.error("train", votes, "-o", model)
    textfst("train", votes, labels, "--votes", "-o", model, *no_search)
    assert textfst.json("evaluate", model, votes)["documents"] == 121


def test_votes_of_0_and_1_are_not_a_column_for_each_label(table, textfst):
    rows = [[f"text {k}", k % 2, k % 2, k % 2 * (k > 6)] for k in range(20)]
    data = table(rows, ["text", "rater1", "rater2", "rater3"])
    assert "add --votes" in textfst("inspect", data).stdout
    assert read_dataset(data, label="2,3,4", votes=True).labels == ["0", "1"] * 10


def test_only_a_column_that_adds_to_the_text_is_named(textfst, table, tickets):
    chance, header = random.Random(0), ["text", "label", "id", "noise", "product"]

    def advice(rows):
        rows = [
            [text, own, k, chance.choice("abcde"), own[:3] if k % 5 else "other"]
            for k, (text, own) in enumerate(rows)
        ]
        return [
            found["message"]
            for found in textfst.json("inspect", table(rows * 2, header))["findings"]
            if "would help" in found["message"]
        ]

    assert advice(tickets(300)) == []
    texts, labels = zip(*tickets(300), strict=True)
    [message] = advice(zip(texts, chance.sample(labels, 300), strict=True))
    assert "give --text product --text text." in message and "known when" in message


@pytest.mark.parametrize("options", [["--label=a,b", "--votes"], ["--target=a", "--target=b"]])
def test_a_placeholder_among_votes_or_targets_is_pointed_out(textfst, table, tickets, options):
    rows = [[text, *[own if k % 3 else "-"] * 2] for k, (text, own) in enumerate(tickets())]
    found = textfst.json("inspect", table(rows, ["text", "a", "b"]), *options)["findings"]
    assert any("often stands for no label" in each["message"] for each in found)
