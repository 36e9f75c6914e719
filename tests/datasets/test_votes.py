import json

import pytest

from textfst.datasets import read_dataset
from textfst.datasets.votes import vote
from textfst.errors import NoLabelsError


@pytest.mark.parametrize(
    ("ballots", "winner"),
    [
        (["a", "b", "a"], ("a",)),
        (["a", "b"], None),
        (["a", "b", "c"], None),
        (["ab", "ba", "c"], ("a", "b")),
        (["ab", "a", "ac"], ("a",)),
        (["ab", "a"], None),
        (["", "", "a"], ()),
    ],
)
def test_the_vote(ballots, winner):
    assert vote([tuple(ballot) for ballot in ballots]) == winner


@pytest.mark.parametrize("column", ["annotator", "rater_id", "WorkerId", "Labelled by", "coder"])
def test_a_row_for_each_annotator(column, tickets, read, as_csv, pairs):
    rows = [
        (who, text, "wrong" if who == "ann" else label)
        for text, label in tickets
        for who in ("ann", "bo", "cy")
    ]
    more = [("ann", "disputed", "login"), ("bo", "disputed", "billing"), ("cy", "disputed", "")]
    dataset = read(as_csv([(column, "text", "label"), *rows, *more]))
    assert pairs(dataset) == tickets
    assert list(dataset.rows[:2]) == [1, 4]  # Rows that show the label that won.
    assert any("3 rows on which the annotators are evenly split" in n for n in dataset.notices)


def test_spellings_are_merged_before_the_vote(read):
    dataset = read(
        "text,label,annotator\na b,Spam,1\na  b,spam,2\na b,ham,3\nc d,spam,1\ne f,ham,1"
    )
    assert dataset.labels == ["spam", "spam", "ham"]


def test_one_annotators_rows_add_up(read):
    rows = [f"a b,{label},{who}" for who in "12" for label in "xy"]
    dataset = read("\n".join(["text,label,annotator", *rows, "a b,x,3", "c d,y,1"]))
    assert dataset.labels == [["x", "y"], ["y"]]


def test_a_row_of_zeros_is_a_vote(read):
    rows = ["a b,1,1,0", "a b,2,0,0", "a b,3,0,0", "c d,1,1,1", "c d,2,1,1", "e f,1,0,1"]
    dataset = read("\n".join(["text,rater_id,joy,fear", *rows]))
    assert dataset.labels == [[], ["joy", "fear"], ["fear"]]


@pytest.mark.parametrize("column", ["customer", "reviewer", "annotator"])
def test_an_ordinary_table_keeps_its_repeats(column, tickets, read, as_csv, pairs):
    repeated = [*tickets, tickets[0], (tickets[0][0], "login")]
    who = ["ann"] * 26 if column == "annotator" else range(26)
    rows = [(*ticket, name) for ticket, name in zip(repeated, who, strict=True)]
    assert pairs(read(as_csv([("text", "label", column), *rows]))) == repeated


def test_mechanical_turks_workers_vote_without_the_rejected(read):
    answers = [("a b", "x", "Approved"), ("a b", "y", "Rejected"), ("c d", "y", "Approved")]
    answers += [("c d", "y", "Submitted"), ("c d", "x", "Approved")]
    lines = [",".join((str(n), *row)) for n, row in enumerate(answers)]
    header = "AssignmentId,Input.text,Answer.label,AssignmentStatus"
    assert read("\n".join([header, *lines])).labels == ["x", "y"]


def test_prodigys_passes_add_up_and_each_is_voted_on(read_lines, write, pairs):
    answers = [
        *(("both", label, "accept") for label in "AB"),
        *(("outvoted", "A", answer) for answer in ("accept", "reject", "reject")),
        *(("one", "A", answer) for answer in ("reject", "accept", "accept")),
        ("one", "B", "reject"),
    ]
    tasks = [dict(zip(("text", "label", "answer"), row, strict=True)) for row in answers]
    expected = [("both", ["A", "B"]), ("one", ["A"])]
    assert pairs(read_lines(tasks)) == expected
    files = [
        write(json.dumps([task for task in tasks if task["label"] == label]), f"{label}.json")
        for label in "AB"
    ]
    assert pairs(read_dataset(files)) == expected


def test_nothing_but_ties_is_an_error(read):
    with pytest.raises(NoLabelsError, match="evenly split"):
        read("text,label,annotator\na b,x,1\na b,y,2")
