"""What ``train`` learns from: labelled documents, unlabelled texts, or both."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple

from textfst.cli import reading
from textfst.cli.feedback import notice, status
from textfst.datasets import Dataset, stream_documents
from textfst.errors import InputError
from textfst.inputs.spool import TextCollector
from textfst.report.terminal.printing import counted


class TrainingData(NamedTuple):
    labelled: Dataset | None
    unlabelled: Sequence[str]


def read_training_data(
    data: str | None,
    unlabelled: str | None,
    names: Collection[str],
    how_to_read: dict[str, Any],
    trained_on: dict[str, Any],
    **columns: str | None,
) -> TrainingData:
    """Given ``names``, DATA need not have labels, and its texts then join the unlabelled ones."""
    labelled, texts = None, TextCollector()

    def read(path: str) -> Dataset:
        return reading.read_quietly(path, how_to_read, trained_on, **columns)

    if data is not None and names and not how_to_read["label"] and data != "-":
        if not (labelled := _with_any_of(names, data, read)):
            _add_texts(texts, data, how_to_read["text"], (), how_to_read)
    elif data is not None:
        labelled = reading.announce(data, read(data))
    if unlabelled is not None:
        # The other reading options describe DATA, and this file may be of another kind.
        preferred = labelled.text_columns if labelled else how_to_read["text"]
        _add_texts(texts, unlabelled, (), preferred, {})
    return TrainingData(labelled, texts.finish(None))


def _with_any_of(
    names: Collection[str], path: str, read: Callable[[str], Dataset]
) -> Dataset | None:
    """The file's labelled documents, if it has a column that holds some of the names."""
    try:
        dataset = read(path)
    except InputError:
        dataset = None
    if dataset is None or set(names).isdisjoint(reading.distinct_labels(dataset)):
        notice(f"No column of {path} was found to hold the names. If one does, give it as --label.")
        return None
    return reading.announce(path, dataset)


def _add_texts(
    texts: TextCollector,
    path: str,
    text: Sequence[str],
    preferred: Sequence[str],
    how_to_read: dict[str, Any],
) -> None:
    options = {name: how_to_read.get(name) for name in ("encoding", "format", "topics")}
    count = 0
    with stream_documents(path, text=text, prefer_text=preferred, **options) as stream:
        for batch in stream.batches():
            count += len(batch)
            for document in batch:
                texts.add(document.text)
    if not count:
        raise InputError(f"{path} holds no texts.")
    source = "standard input" if path == "-" else path
    status(f"Read {counted(count, 'unlabelled text')} from {source}.")
    for message in stream.notices:
        notice(message)
