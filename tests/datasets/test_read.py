import doctest
import importlib
import sys

import pytest

from textfst.datasets import read_dataset
from textfst.errors import InputError

CALLS = (
    "Team,Topic,Sent,Body\n"
    "north,billing,2024-03-04,charged twice\n"
    "south,,never,no label here\n"
    ",login,,locked out\n"
)


def test_groups_and_dates_line_up_with_the_texts(read):
    dataset = read(CALLS, group="team", date=3)
    assert dataset.texts == ["charged twice", "locked out"]
    assert dataset.groups == ["north", ""]
    assert dataset.dates.astype(str).tolist() == ["2024-03-04T00:00:00", "NaT"]
    plain = read(CALLS)
    assert plain.groups is None and plain.dates is None


def test_a_group_is_never_guessed_to_be_the_label_or_the_text(read):
    assert read(CALLS, group="Topic").label_columns == ["Team"]
    content = "subject,body,label\nCard trouble,it is lost,a\nLate fee,it is wrong,b\n"
    assert read(content, group="subject").text_columns == ["body"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"group": "owner"}, "no column 'owner'. Give --group"),
        ({"group": "Team,Sent"}, "--group takes one column"),
        ({"group": "Topic", "label": "Topic"}, "--group and --label both"),
        ({"date": "Team"}, "line 2, column 'Team': cannot read 'north'"),
    ],
)
def test_a_wrong_group_or_date_column(options, message, read):
    with pytest.raises(InputError, match=message):
        read(CALLS, **options)


@pytest.mark.parametrize("option", ["group", "date"])
def test_formats_without_columns_have_no_groups_or_dates(option, write, tmp_path):
    write("one", "folders/a/1.txt")
    story = '<REUTERS TOPICS="YES" LEWISSPLIT="TRAIN" NEWID="1"><TOPICS><D>corn</D></TOPICS>'
    for path in (tmp_path / "folders", write(story + "<TEXT>x</TEXT></REUTERS>", "a.sgm")):
        with pytest.raises(InputError, match=f"no column 'x' for --{option}"):
            read_dataset(path, **{option: "x"})


def count_calls(function):
    calls = 0

    def count(*_):
        nonlocal calls
        calls += 1

    sys.setprofile(count)
    try:
        function()
    finally:
        sys.setprofile(None)
    return calls


def test_naming_many_columns_takes_work_in_proportion(read):
    def work(width):
        names = [f"tag{number}" for number in range(width)]
        content = ",".join(["text", *names]) + "\n" + f"some words{',1' * width}\n" * 3
        shouted = [name.upper() for name in names]
        assert read(content, label=shouted).labels[0] == names
        return count_calls(lambda: read(content, label=shouted))

    assert work(1200) < 5 * work(300)


@pytest.mark.parametrize("empty", ["[]", "{}", '[""]', "set()", "character(0)"])
def test_an_empty_list_beside_plain_labels_is_no_label(empty, tickets, as_csv, read, pairs):
    waiting = [(text, empty) for text, _ in tickets[12:]]
    dataset = read(as_csv([("text", "label"), *tickets[:12], *waiting]))
    assert pairs(dataset) == tickets[:12]
    assert any(notice.startswith("Skipped 12 rows") for notice in dataset.notices)


def test_blank_flags_beside_zeros_are_not_labelled_yet(tickets, as_csv, read, read_lines):
    flags = [(1, 0), (0, 1), (0, 0), ("", "")] * 6
    rows = [(text, *own) for (text, _), own in zip(tickets, flags, strict=True)]
    table = as_csv([("text", "a", "b"), *rows])
    assert read(table).labels == [["a"], ["b"], []] * 6
    assert read(table, keep_empty=True).labels == [["a"], ["b"], [], []] * 6
    records = [{"text": text, "cats": {} if a == "" else {"a": a, "b": b}} for text, a, b in rows]
    assert read_lines(records).labels == [["a"], ["b"], []] * 6


@pytest.mark.parametrize("module", ["read", "dataset"])
def test_the_docstrings_examples_run(module):
    failed, tried = doctest.testmod(importlib.import_module(f"textfst.datasets.{module}"))
    assert tried and not failed
