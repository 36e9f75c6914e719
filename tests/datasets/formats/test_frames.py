import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from textfst.datasets import read_dataset
from textfst.errors import InputError

FRAMES = [pd.DataFrame, pl.DataFrame, pl.LazyFrame, pa.table, pa.record_batch]


@pytest.mark.parametrize("make", FRAMES)
def test_a_frame_reads_as_its_file_does(make, tickets, tmp_path, pairs):
    columns = {
        "id": list(range(len(tickets))),
        "Review": [text for text, _ in tickets],
        "Sentiment": [None, *(label for _, label in tickets[1:])],
    }
    pd.DataFrame(columns).to_csv(tmp_path / "a.csv", index=False)
    from_file, from_frame = read_dataset(tmp_path / "a.csv"), read_dataset(make(columns))
    assert pairs(from_frame) == pairs(from_file) == tickets[1:]
    assert list(from_frame.rows) == list(from_file.rows)
    assert (from_frame.text_columns, from_frame.label_columns) == (["Review"], ["Sentiment"])


@pytest.mark.parametrize("make", FRAMES)
def test_lists_and_flags_are_several_labels(make):
    texts = ["rain at dawn", "a late goal"]
    expected = [["wet", "cold"], ["cold"]]
    assert read_dataset(make({"text": texts, "tags": expected})).labels == expected
    flags = {"text": texts, "wet": [1, 0], "cold": [True, True]}
    assert read_dataset(make(flags)).labels == expected


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (pd.array([1, None, 2], dtype="Int64"), ["1", "2"]),
        ([1.0, np.nan, 2.0], ["1", "2"]),
        (pd.Categorical(["a", None, "b"]), ["a", "b"]),
        (pd.array(["NA", None, "b"], dtype="string"), ["NA", "b"]),
        ([np.array(["a", "b"]), {"b"}, ("a",)], [["a", "b"], ["b"], ["a"]]),
    ],
)
def test_the_types_of_pandas(labels, expected):
    assert read_dataset(pd.DataFrame({"text": list("xyz"), "label": labels})).labels == expected


def test_a_named_index_and_numbered_columns(tickets, pairs):
    indexed = pd.DataFrame(tickets, columns=["text", "label"]).set_index("label")
    assert pairs(read_dataset(indexed)) == pairs(read_dataset(pd.DataFrame(tickets))) == tickets


@pytest.mark.parametrize("other", [[["a text"]], {"text": []}, pd.Series(["a"]), None, 3])
def test_anything_else_is_a_clear_error(other):
    with pytest.raises(InputError, match="Give a path, or a data frame"):
        read_dataset(other)


def test_a_file_is_read_without_those_libraries(write):
    code = (
        "import sys; from textfst.datasets import read_dataset; read_dataset(sys.argv[1]);"
        "print({'pandas', 'polars', 'pyarrow', 'numpy'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", code, write("text,label\na b,c\n")]
    assert subprocess.run(command, capture_output=True, text=True).stdout == "set()\n"


def test_a_list_of_frames():
    frames = [
        pd.DataFrame({"text": [f"{word} b", f"{word} d"], "label": ["x", "y"]}) for word in "ac"
    ]
    dataset = read_dataset(frames)
    assert dataset.labels == ["x", "y", "x", "y"]
    assert dataset.notices[1].startswith("Data frame 2: Text from")
