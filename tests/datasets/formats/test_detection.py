import json
import shutil

import pandas as pd
import pytest

from textfst.datasets import FORMATS, read_dataset, stream_documents
from textfst.datasets.formats.interface import TextFormat
from textfst.datasets.formats.lines import table_of_lines

WRITERS = {
    "a.csv": lambda frame, path: frame.to_csv(path, index=False),
    "indexed.csv": lambda frame, path: frame.to_csv(path),
    "a.tsv": lambda frame, path: frame.to_csv(path, sep="\t", index=False),
    "a.txt": lambda frame, path: frame.to_csv(path, sep="|", index=False),
    "a.jsonl": lambda frame, path: frame.to_json(path, orient="records", lines=True),
    "lines.json": lambda frame, path: frame.to_json(path, orient="records", lines=True),
    "records.json": lambda frame, path: frame.to_json(path, orient="records", indent=2),
    "columns.json": lambda frame, path: frame.to_json(path),
    "index.json": lambda frame, path: frame.to_json(path, orient="index"),
    "split.json": lambda frame, path: frame.to_json(path, orient="split"),
    "table.json": lambda frame, path: frame.to_json(path, orient="table"),
    "values.json": lambda frame, path: frame.to_json(path, orient="values"),
    "lists.json": lambda frame, path: path.write_text(json.dumps(frame.to_dict("list"))),
    "a.xlsx": lambda frame, path: frame.to_excel(path),
    "a.parquet": lambda frame, path: frame.to_parquet(path),
}


@pytest.mark.parametrize("name", WRITERS)
def test_what_pandas_writes_is_read_with_no_options(name, tmp_path, tickets, pairs):
    path = tmp_path / name
    WRITERS[name](pd.DataFrame(tickets, columns=["text", "label"]), path)
    assert pairs(read_dataset(path)) == tickets
    assert pairs(read_dataset(shutil.copy(path, tmp_path / "no-extension"))) == tickets
    with stream_documents(path) as stream:
        texts = [document.text for batch in stream.batches() for document in batch]
    assert texts == [text for text, _ in tickets]


def test_a_new_format_needs_only_a_line_in_the_table(read, pairs, monkeypatch):
    def open_table(stream, context):
        return table_of_lines(stream, lambda line: {"label": line[1:2], "text": line[2:]})

    marked = TextFormat(open_table, lambda stream: stream.head.startswith("§"))
    monkeypatch.setitem(FORMATS, "marked", marked)
    assert pairs(read("§aone\n§btwo\n", "data")) == [("one", "a"), ("two", "b")]
    assert pairs(read("-aone\n", "data", format="marked")) == [("one", "a")]
