import gzip
import json
import shutil

import pytest

from textfst.datasets import read_dataset, stream_documents
from textfst.errors import InputError, MissingColumnError


@pytest.fixture
def table(write, as_csv):
    return lambda name, rows, header=("text", "label"): write(as_csv([header, *rows]), name)


@pytest.mark.parametrize("packed", [None, "zip", "gztar"])
def test_shards_are_one_data_set(packed, tickets, table, write, pairs):
    for n in range(3):
        table(f"set/train-0000{n}-of-00003.csv", tickets[8 * n : 8 * n + 8])
    write("{}", "set/dataset_info.json")
    path = write("About it", "set/README.md").parent
    path = shutil.make_archive(path, packed, path) if packed else path
    dataset = read_dataset(path)
    assert pairs(dataset) == tickets
    assert list(dataset.rows) == list(range(24))
    with stream_documents(path) as stream:
        documents = [document for batch in stream.batches() for document in batch]
    assert [(d.number, d.text) for d in documents] == [*enumerate(dataset.texts, 1)]


def test_compressed_shards_keep_their_repeats(tickets, write, as_csv, pairs):
    for n in range(2):
        path = write(gzip.compress(as_csv(tickets).encode()), f"set/part-{n}.csv.gz")
    assert pairs(read_dataset(path.parent)) == tickets * 2


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (["train.csv", "dev.csv"], "parts of a split"),
        (["train/a.csv", "test/a.csv"], "parts of a split"),
        (["a-0-of-2.csv", "a-1-of-2.csv", "a-0-of-1.csv"], "one whole set of shards"),
        (["a-0-of-3.csv", "a-1-of-3.csv"], "one whole set of shards"),
        (["a.csv", "b.tsv"], "different formats"),
        (["train/1.txt", "test/1.txt", "unsup/1.txt"], "parts of a split"),
        (["spam/train/1.txt", "spam/test/1.txt", "ham/train/1.txt"], "parts of a split"),
    ],
)
def test_files_that_are_not_one_data_set(names, message, tickets, table, tmp_path):
    for name in names:
        table(f"set/{name}", tickets)
    with pytest.raises(InputError, match=message):
        read_dataset(tmp_path / "set")


def test_a_folders_files_must_agree_on_their_labels(tickets, table):
    table("a/one.csv", tickets)
    with pytest.raises(InputError, match="differ in their columns"):
        read_dataset(table("a/two.csv", tickets, ("text", "topic")).parent)
    table("b/billing.csv", tickets, ("text", "x"))
    with pytest.raises(InputError, match="name no column for labels"):
        read_dataset(table("b/login.csv", tickets, ("text", "x")).parent)


def test_a_file_for_each_annotator(tickets, table, write, pairs):
    answers = {"ann": [(text, "wrong") for text, _ in tickets], "bo": tickets, "cy": tickets[::-1]}
    files = [table(f"set/{name}.csv", rows) for name, rows in answers.items()]
    write("text,label\n", "set/idle.csv")
    assert pairs(read_dataset(files)) == pairs(read_dataset(files[0].parent)) == tickets


def test_a_few_shared_texts_are_voted_on_only_under_the_same_ids(tickets, table, pairs):
    numbered = [(n, *ticket) for n, ticket in enumerate(tickets)]
    header = ("id", "text", "label")
    with_ids = [table("a.csv", numbered[:13], header), table("b.csv", numbered[11:], header)]
    assert pairs(read_dataset(with_ids)) == tickets
    assert (
        len(read_dataset([table("c.csv", tickets[:13]), table("d.csv", tickets[11:])]).texts) == 26
    )


def test_a_rasa_project(write, pairs):
    for name in ("bye", "hi"):
        write(f"nlu:\n- intent: {name}\n  examples: |\n    - say {name}\n", f"bot/data/{name}.yml")
    write("stories:\n- story: s\n  steps:\n  - intent: hi\n", "bot/tests/test_stories.yml")
    folder = write("language: en\n", "bot/config.yml").parent
    assert pairs(read_dataset(folder)) == [("say bye", "bye"), ("say hi", "hi")]


def test_each_given_file_has_its_own_form(tickets, table, write):
    records = [
        {"message": "two things", "tags": ["Login", "billing"]},
        {"message": "none", "tags": []},
    ]
    dataset = read_dataset(
        [
            table("a.csv", [*tickets, ("waiting", "")], ("body", "team")),
            write(json.dumps(records), "b.json"),
            write("Text;Kategorie\nnoch eins;billing, login\n", "c.csv"),
        ]
    )
    assert dataset.labels[-4:] == [["login"], ["login", "billing"], [], ["billing", "login"]]
    assert list(dataset.rows[-4:]) == [23, 25, 26, 27]
    assert (dataset.text_columns, dataset.label_columns) == (["body"], ["team"])
    assert any("a.csv, line" in notice for notice in dataset.notices)


def test_a_columns_name_applies_to_the_files_that_have_it(tickets, table):
    rows = [(*ticket, "x", "ann", "2024-03-04") for ticket in tickets[:12]]
    first = table("a.csv", rows, ("text", "team", "label", "who", "when"))
    files = [first, table("b.csv", tickets[12:])]
    dataset = read_dataset(files, label="team", group="who", date="when")
    assert dataset.labels == [label for _, label in tickets]
    assert dataset.groups == ["ann"] * 12 + [""] * 12
    assert [str(date) for date in dataset.dates[11:13]] == ["2024-03-04T00:00:00", "NaT"]
    with pytest.raises(MissingColumnError, match="None of the files has a column 'tema'"):
        read_dataset(files, label="tema")


def test_a_misread_file_is_not_hidden_by_the_others(tickets, table):
    guesses = table("b.csv", tickets[20:], ("text", "predicted_label"))
    with pytest.raises(InputError, match=r"b\.csv.*own predictions"):
        read_dataset([table("a.csv", tickets[:20]), guesses])


def test_each_file_is_given_once(tickets, table):
    path = table("set/a.csv", tickets)
    for paths in ([path, path.parent / ".." / "set/a.csv"], [path, path.parent]):
        with pytest.raises(InputError, match="Give each file once"):
            read_dataset(paths)
    with pytest.raises(InputError, match="empty"):
        read_dataset([])


def test_splits_that_are_given_together_get_a_notice(tickets, table):
    dataset = read_dataset([table("train.csv", tickets[:12]), table("test.csv", tickets[12:])])
    assert "--test" in dataset.notices[0]


@pytest.mark.parametrize(
    "names",
    [
        ("TrainData.csv", "TestData.csv"),
        ("data.csv", "eval.csv"),
        ("train/{label}/{n}.txt", "holdout/{label}/{n}.txt"),
        ("training/{n}.txt", "evaluation/{n}.txt"),
    ],
)
def test_splits_by_other_names_are_neither_mixed_nor_labels(names, tickets, write, tmp_path):
    for n, (text, label) in enumerate(tickets):
        write(f'text,label\n"{text}",{label}\n', names[n % 2].format(label=label, n=n))
    with pytest.raises(InputError, match="parts of a split"):
        read_dataset(tmp_path)


@pytest.mark.parametrize("header", ["text,label\n", '"text","label"\n'])
def test_files_joined_with_their_byte_order_marks(header, tickets, as_csv, read, pairs):
    parts = (f"\ufeff{header}{as_csv(rows)}" for rows in (tickets[:12], tickets[12:]))
    assert pairs(read("".join(parts))) == tickets


def test_lists_of_texts_by_split_have_no_labels(tickets, read):
    texts = [text for text, _ in tickets]
    with pytest.raises(InputError):
        read(json.dumps({"train": texts[:12], "eval": texts[12:]}), "a.json")


@pytest.mark.parametrize(
    ("column", "label"), [("Channel", "Team"), ("Category", "Team"), ("Channel", None)]
)
@pytest.mark.parametrize("order", [1, -1])
def test_a_file_without_labels_lends_no_other_column(column, label, order, tickets, table):
    inbox = [(f"{text} too", ["web", "mail"][n % 2]) for n, (text, _) in enumerate(tickets)]
    files = [table("a.csv", tickets, ("Body", "Team")), table("b.csv", inbox, ("Body", column))]
    with pytest.raises(InputError, match=r"b\.csv seems to have no labels.*--unlabelled"):
        read_dataset(files[::order], label=label)
    assert "web" in read_dataset(files[::order], label=["Team", column]).labels


def test_a_file_of_texts_alone_is_pointed_to_unlabelled(tickets, table):
    files = [table("a.csv", tickets), table("b.csv", [row[:1] for row in tickets], ["text"])]
    with pytest.raises(InputError, match=r"b\.csv has texts but no labels.*--unlabelled"):
        read_dataset(files)


def test_the_same_labels_may_stand_under_another_name(tickets, table, pairs):
    first = table("a.csv", tickets[:12], ("text", "Team"))
    files = [first, table("b.csv", tickets[12:], ("text", "Desk"))]
    assert pairs(read_dataset(files, label="Team")) == tickets
