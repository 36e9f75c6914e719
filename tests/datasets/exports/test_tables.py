import json

import pytest

from textfst import read_dataset
from textfst.errors import InputError

IMPORT_IDS = ['{"ImportId":"startDate"}', '{"ImportId":"status"}', *['{"ImportId":"QID1"}'] * 2]
HEADERS = {
    "Orange": [
        ["when", "kind", "y1", "y2"],
        ["t", "d", "s", "a b"],
        ["m", "ignore", "meta", "class"],
    ],
    "Orange on one line": [["mT#when", "i#kind", "mS#y1", "cD#y2"]],
    "Qualtrics": [
        ["StartDate", "Status", "Q1", "Q2"],
        ["Start Date", "Response Type", "What happened to you there?", "Which one is it about?"],
        IMPORT_IDS,
    ],
    "Qualtrics in a workbook": [
        ["StartDate", "Status", "Q1", "Q2"],
        ["Start Date", "Response Type", "What happened to you there?", "Which one is it about?"],
    ],
    "SurveyMonkey": [
        ["Start Date", "Status", "Tell us more", "Topic"],
        ["", "", "Open-Ended Response", "Response"],
    ],
    "types": [["when", "status", "text", "label"], ["date", "string", "string", "category"]],
    "captions": [
        ["date", "status", "text", "label"],
        ["When?", "Step", "What happened?", "Pick one"],
    ],
}


@pytest.mark.parametrize("layout", HEADERS)
def test_header_rows_are_not_documents(layout, tickets, as_csv, read, pairs, stream):
    rows = [(f"2024-03-{n + 1:02}", "ab"[n % 2], *ticket) for n, ticket in enumerate(tickets)]
    content = as_csv([*HEADERS[layout], *rows])
    assert pairs(read(content)) == tickets
    assert len(stream(content, "a.csv")) == len(tickets)


def test_a_first_row_with_missing_cells_is_a_document(tickets, as_csv, read):
    rows = [(n, f"2024-03-{n + 1:02}", *ticket) for n, ticket in enumerate(tickets)]
    content = as_csv([("id", "date", "text", "label"), ("n/a", "", "Help", "other"), *rows])
    assert read(content).labels[0] == "other"


def test_surveymonkey_with_a_column_for_each_option(read):
    dataset = read(
        "Respondent ID,Which topics?,,,Your comment\n,Fees,Login,App,Open-Ended Response\n"
        "1,Fees,,App,the app charged me twice\n2,,Login,,cannot get in at all\n"
        "3,Fees,,,what is this fee for\n"
    )
    assert dataset.labels == [["Fees", "App"], ["Login"], ["Fees"]]


@pytest.mark.parametrize(
    "names", [["Labels"] * 2, ["tag1", "tag2"], ["Labels", "Labels.1"], ["tags/0", "tags/1"]]
)
def test_columns_that_hold_one_list(names, read, as_csv):
    rows = [("one text", "a", "b"), ("two texts", "b", ""), ("three", "c", "a"), ("four", "a", "")]
    dataset = read(as_csv([("text", *names), *rows]))
    assert dataset.labels == [["a", "b"], ["b"], ["c", "a"], ["a"]]


def test_a_repeated_name_gives_all_its_columns(read):
    assert read("text,Labels,Labels\none,a,b\ntwo,b,\n", label="Labels").labels == [
        ["a", "b"],
        ["b"],
    ]


@pytest.mark.parametrize("cells", [["a,a", "b,a", "b,b"], ["a,x", "a,y", "b,z"]])
def test_raters_and_levels_are_not_one_list(cells, read):
    with pytest.raises(InputError, match="'label1', 'label2'"):
        read("text,label1,label2\n" + "".join(f"text number {c[::2]},{c}\n" for c in cells))


@pytest.fixture
def hub_table():
    pyarrow = pytest.importorskip("pyarrow")

    def build(labels, feature):
        metadata = {"huggingface": json.dumps({"info": {"features": {"y": feature}}})}
        texts = [f"text number {n}" for n in range(len(labels))]
        return pyarrow.table({"text": texts, "y": labels}, metadata=metadata)

    return build


CLASSES = {"names": ["no", "yes, gladly"], "_type": "ClassLabel"}


def test_hugging_face_class_names(hub_table):
    table = hub_table([1, -1, 0], CLASSES)
    assert read_dataset(table).labels == ["yes, gladly", "no"]
    assert read_dataset(table, known_labels=["0", "1"]).labels == ["1", "0"]
    lists = hub_table([[0, 1], [1, 0]], {"feature": CLASSES, "_type": "List"})
    assert read_dataset(lists).labels == [["no", "yes, gladly"], ["yes, gladly", "no"]]


def test_a_dataset_saved_to_disk(hub_table, write):
    from pyarrow import ipc

    for split, shard, labels in [("train", 0, [0, 1]), ("train", 1, [1]), ("test", 0, [0])]:
        state = {"_data_files": [{"filename": f"data-{n}.arrow"} for n in range(shard + 1)]}
        folder = write(json.dumps(state), f"saved/{split}/state.json").parent
        table = hub_table(labels, CLASSES)
        with ipc.new_stream(str(folder / f"data-{shard}.arrow"), table.schema) as writer:
            writer.write_table(table)
    assert read_dataset(folder.parent).labels == ["no", "yes, gladly", "yes, gladly"]
    write((folder / "data-0.arrow").read_bytes(), "saved/test/data-stale.arrow")
    assert read_dataset(folder).labels == ["no"]
    (folder / "data-0.arrow").unlink()
    with pytest.raises(InputError, match="lacks the files"):
        read_dataset(folder)


def test_feather_and_its_limit(hub_table, tmp_path, monkeypatch):
    import pyarrow
    from pyarrow import ipc

    def saved(table):
        options = ipc.IpcWriteOptions(compression="zstd")
        with ipc.new_file(str(tmp_path / "a"), table.schema, options=options) as writer:
            writer.write_table(table)
        return tmp_path / "a"

    assert read_dataset(saved(hub_table([0, 1], CLASSES))).labels == ["no", "yes, gladly"]
    monkeypatch.setattr("textfst.datasets.limits.FREE_EXPANSION_BYTES", 1000)
    with pytest.raises(InputError, match="expands"):
        read_dataset(saved(pyarrow.table({"text": ["a" * 2_000_000], "label": ["x"]})))


@pytest.mark.parametrize(
    "other",
    [
        ["March 2024", "April 2024"], ["2024-03", "2024-04"], ["Q1 2024", "Q2 2024"],
        ["Mar-24", "Apr-24"], ["0.25", "0.5"], ["Open", "In Progress"], ["train", "test"],
        ["same", "same"], ["March", "May"], ["Mon", "Friday"],
    ],
)  # fmt: skip
def test_dates_fractions_statuses_and_constants_lose_to_a_flag(other, tickets, read, as_csv):
    rows = [(other[n % 2], text, int(n % 3 == 0)) for n, (text, _) in enumerate(tickets)]
    assert read(as_csv([("Extra", "Review", "Liked"), *rows])).label_columns == ["Liked"]


@pytest.mark.parametrize(
    ("names", "chosen"),
    [
        (["support_topic", "sentiment"], None),
        (["sub_category", "category"], "category"),
        (["product_category", "sentiment"], "sentiment"),
        (["Status Category", "Issue Type"], "Issue Type"),
    ],
)
def test_two_named_label_columns(names, chosen, tickets, read, as_csv):
    rows = [(text, label, "ab"[n % 2]) for n, (text, label) in enumerate(tickets)]
    content = as_csv([("text", *names), *rows])
    if chosen:
        assert read(content).label_columns == [chosen]
    else:
        with pytest.raises(InputError, match="could be in"):
            read(content)


@pytest.mark.parametrize(
    "names", [{"label_names": ["a", "b", "c"]}, {"id2label": {"0": "a", "1": "b", "2": "c"}}]
)
@pytest.mark.parametrize(
    ("cells", "labels"), [([2, -1, 0], ["c", "a"]), ([[0, 0, 1], [1, 1, 0]], [["c"], ["a", "b"]])]
)
def test_names_beside_numbered_labels(names, cells, labels, read):
    records = [{"text": f"text number {n}", "label": cell} for n, cell in enumerate(cells)]
    assert read(json.dumps({**names, "data": records}), "a.json").labels == labels


@pytest.mark.parametrize(("real", "preview"), [("IP Address", "Survey Preview"), ("0", "1")])
def test_qualtrics_previews_and_unanswered(real, preview, tickets, read, as_csv, pairs):
    header = [("StartDate", "Status", "Q1", "Q2"), ("Start Date", "Response Type", "Why?", "Who?")]
    rows = [("2024-03-01", real, *ticket) for ticket in tickets]
    odd = [(preview, "just trying", "login"), (real, "-99", "login"), (real, "no team", "-99")]
    dataset = read(as_csv([*header, *rows, *(("2024-03-02", *row) for row in odd)]))
    assert pairs(dataset) == tickets
    assert sum(notice.startswith("Skipped 1 row") for notice in dataset.notices) == 4


def test_class_names_inside_a_struct(tmp_path):
    import pyarrow
    from pyarrow import parquet

    features = {"meta": {"label": {"names": ["a", "b"], "_type": "ClassLabel"}}}
    columns = {"text": ["one text", "another"], "meta": [{"label": 1}, {"label": 0}]}
    metadata = {"huggingface": json.dumps({"info": {"features": features}})}
    parquet.write_table(pyarrow.table(columns, metadata=metadata), tmp_path / "a.parquet")
    assert read_dataset(tmp_path / "a.parquet").labels == ["b", "a"]


@pytest.mark.parametrize(("delimiter", "encoding"), [(",", "utf-8"), ("\t", "utf-16")])
def test_qualtrics_names_that_its_captions_repeat(
    delimiter, encoding, tickets, read, as_csv, pairs
):
    header = [
        ("StartDate", "Progress", "Finished", "Q1", "Q2"),
        ("Start Date", "Progress", "Finished", "What went wrong?", "Who should see it?"),
        ['{"ImportId":"startDate","timeZone":"Z"}', *['{"ImportId":"QID1"}'] * 4],
    ]
    rows = [("2024-03-01 09:00:00", 100, "True", *ticket) for ticket in tickets]
    dataset = read(as_csv([*header, *rows], delimiter=delimiter).encode(encoding), "export.txt")
    assert (pairs(dataset), dataset.label_columns) == (tickets, ["Q2"])
