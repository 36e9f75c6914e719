import pytest

from textfst import read_dataset
from textfst.datasets.details import POINTER
from textfst.errors import InputError


def doubts(dataset):
    return [notice for notice in dataset.notices if notice.endswith(POINTER)]


@pytest.fixture
def table(tickets, as_csv):
    """The tickets, with other labels in turn or with their texts changed."""

    def build(labels=None, column="label", text=lambda text, label: text):
        rows = [
            (text(*ticket), labels[n % len(labels)] if labels else ticket[1])
            for n, ticket in enumerate(tickets)
        ]
        return as_csv([("message", column), *rows])

    return build


@pytest.mark.parametrize(
    ("labels", "column", "cause", "cure"),
    [
        (['{"x": "a", "y": "b"}', '{"x": 2, "y": 3}'], "label", "structure", {"label_sep": "none"}),
        (['[[0, 4, "PER"]]', '[[2, 9, "ORG"]]'], "label", "structure", {"label_sep": "none"}),
        (["0.0", "0.25", "0.6"], "label", "fractions", {"label": "label"}),
        (["12%", "50%"], "score", "fractions", {"label": "score"}),
        (["May 2024", "June 2024"], "category", "dates", {"label": "category"}),
        (["web"], "source", "same for every document", {"label": "source"}),
        (["-1"], "label", "all -1", {"label": "label"}),
    ],
)  # fmt: skip
def test_a_certain_fault_stops_until_an_option_settles_it(labels, column, cause, cure, table, read):
    with pytest.raises(InputError, match=cause) as raised:
        read(table(labels, column))
    assert "--" + next(iter(cure)).replace("_", "-") in str(raised.value)
    assert len(read(table(labels, column), **cure).labels) == 24


@pytest.mark.parametrize(
    ("labels", "column", "example"),
    [
        (["<b>a</b>", "<b>c</b>"], "label", "'<b>a</b>'"),
        (["a", "b", "c", "a_b", "b_c"], "label", "--label-sep '_'"),
        (["all|a", "all|b"], "label", "'all' on every document"),
        (["3.5", "4", "4.5"], "stars", "'3.5'"),
        (["open", "closed"], "step", "'open'"),
        (["0", "1", "2", "-1"], "label", "'-1' on 6 documents"),
        (["a", "b", "-1"], "label", "'-1' on 8 documents"),
        (["a", "b", "NaN"], "label", "'NaN' on 8 documents"),
        (["a", "b", "TODO"], "label", "'TODO' on 8 documents"),
        (["Answer", *["a", "b"] * 12], "label", "'Answer'"),
    ],
)
def test_doubtful_labels_give_a_notice_with_an_example(labels, column, example, table, read):
    (doubt,) = doubts(read(table(labels, column)))
    assert example in doubt


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda text, label: f"{text} Filed under: {label}", "their own label"),
        (lambda text, label: f"It=E2=80=99s so: {text}", "mail"),
        (lambda text, label: repr({"body": text}), "JSON"),
        (lambda text, label: f"It’s so: {text}".encode().decode("cp1252", "ignore"), "garbled"),
        (lambda text, label: f"Привет всем {len(text)}".encode().decode("cp1251"), "garbled"),
    ],
)
def test_doubtful_texts_give_a_notice(change, cause, table, read):
    (doubt,) = doubts(read(table(text=change)))
    assert cause in doubt


def test_a_prompt_that_lists_every_label_gives_none_away(table, read):
    assert not doubts(read(table(text=lambda text, _: f"billing, login or card lost? {text}")))


@pytest.mark.parametrize("filled", [["a"], ["a"] * 12, ["x", *"ababababababab"], ["a|b", "a"] * 6])
def test_a_partly_filled_label_column_is_left_alone(filled, table, read):
    dataset = read(table(filled + [""] * (24 - len(filled))))
    assert (doubts(dataset), sum(map(bool, dataset.labels))) == ([], len(filled))


def test_a_test_file_may_have_any_of_a_models_labels(table, read):
    assert not doubts(read(table(["0.25", "0.6"]), known_labels=["0.25", "0.6", "0.9"]))


@pytest.mark.parametrize(
    "name",
    [
        *(f"{corpus}/test.jsonl.gz" for corpus in ("sms-spam", "trec", "polarity", "goemotions")),
        *(f"{corpus}/test.jsonl.gz" for corpus in ("sib200-rus", "sib200-arb", "yso-titles")),
        *("banking77/train-5.jsonl.gz", "clinc150/train-5.jsonl.gz", "20newsgroups/test.jsonl.gz"),
    ],
)
def test_real_corpora_raise_no_doubt(name, data_dir):
    assert not doubts(read_dataset(data_dir / name))


def test_a_list_of_files_with_their_labels_has_no_texts(read_lines):
    records = [{"at": f"{n}.txt", "part": "Train", "class": "ab"[n % 2]} for n in range(12)]
    with pytest.raises(InputError, match="only ever 'Train'"):
        read_lines(records)


def test_a_row_for_each_unnamed_annotator_gives_a_notice(tickets, as_csv, read):
    rows = [(x, who, y if who < "c" else "other") for x, y in tickets for who in "abc"]
    (doubt,) = doubts(read(as_csv([("text", "user", "label"), *rows])))
    assert "repeat with another label" in doubt
    voted = read(as_csv([("text", "annotator", "label"), *rows]))
    assert (voted.labels, doubts(voted)) == ([label for _, label in tickets], [])
