"""The options that say how to read a data file, and reading one with them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from textfst.cli.feedback import notice, status
from textfst.cli.options import stacked
from textfst.errors import InputError, OutputError
from textfst.files import check_writable
from textfst.report.terminal import counted, listed

if TYPE_CHECKING:
    from textfst.datasets import Dataset
    from textfst.pipeline.classifier import TextClassifier

MODEL_SUFFIX = ".fst"

text_options = stacked(
    click.option(
        "--text",
        multiple=True,
        metavar="COLUMN",
        help="Text column, by name or number from 1. Repeat it to join columns.",
    ),
    click.option("--encoding", metavar="NAME", help="The file's encoding, such as cp1252."),
    click.option("--input-format", metavar="NAME", help="The file's format, such as csv or lines."),
    click.option(
        "--topics",
        type=click.Choice(["10", "90", "all"]),
        help="Subset of Reuters-21578; 90 by default.",
    ),
)
labelled_options = stacked(
    click.option("--label", metavar="COLUMN", help="Label column, by name or number from 1."),
    click.option("--label-sep", metavar="TEXT", help="What separates several labels in a cell."),
    text_options,
)


def take_reading_options(options: dict[str, Any]) -> dict[str, Any]:
    """Remove the reading options from a command's, and name them as the readers do."""
    names = ("text", "label", "label_sep", "encoding", "topics")
    reading = {name: options.pop(name) for name in names if name in options}
    return {**reading, "format": options.pop("input_format")}


def read_labelled(path: str, reading: dict[str, Any]) -> Dataset:
    """Read labelled documents, and say what was read."""
    from textfst.datasets import read_dataset

    return _announced(path, read_dataset(path, **reading))


def read_test_data(
    path: str,
    reading: dict[str, Any],
    *,
    columns: dict[str, Any],
    multilabel: bool,
    known_labels: Sequence[str],
) -> Dataset:
    """Read documents as a model's training data was read. Of a split corpus, the test part."""
    from textfst.datasets import read_dataset

    hints = {"multilabel": multilabel, "known_labels": known_labels}
    as_trained = {**reading, **_trained_columns(columns, reading)}
    try:
        dataset = read_dataset(path, **(reading if path == "-" else as_trained), **hints)
    except InputError:
        if path == "-" or as_trained == reading:
            raise
        dataset = read_dataset(path, **reading, **hints)
    return _announced(path, dataset.test or dataset)


def columns_of(dataset: Dataset) -> dict[str, Any]:
    """What a model remembers of its training file, so that later files are read alike."""
    return {"text_columns": dataset.text_columns, "label_columns": dataset.label_columns}


def distinct_labels(dataset: Dataset) -> list[str]:
    labels: Iterable[Any] = dataset.labels
    return sorted(set(chain.from_iterable(labels) if dataset.multilabel else labels))


def check_output(path: str, inputs: Iterable[str | None]) -> None:
    """Refuse an output that cannot be written, or that would replace anything being read."""
    sources = ["/dev/stdin" if source == "-" else source for source in inputs if source]
    check_writable(path, sources)
    target = Path(path).resolve()
    if target.is_file() and target.suffix != MODEL_SUFFIX:
        for source in sources:
            if Path(source).resolve() in target.parents:
                raise OutputError(
                    f"{path} is part of the input {source}. Give the output another name."
                )


def load_model(path: str) -> TextClassifier:
    """Load a model. Importing this late keeps ``--help`` and completion quick."""
    from textfst import load

    return load(path)


def _trained_columns(columns: dict[str, Any], reading: dict[str, Any]) -> dict[str, Any]:
    text, labels = columns.get("text_columns", []), columns.get("label_columns", [])
    found: dict[str, Any] = {}
    if text and not reading["text"]:
        found["text"] = text
    if len(labels) == 1 and reading["label"] is None:
        found["label"] = labels[0]
    return found


def _announced(path: str, dataset: Dataset) -> Dataset:
    labels = distinct_labels(dataset)
    kind = " (multi-label)" if dataset.multilabel else ""
    status(
        f"Read {counted(len(dataset.texts), 'document')} from "
        f"{'standard input' if path == '-' else path}, "
        f"with {counted(len(labels), 'label')}{kind}: {listed(labels, 6)}."
    )
    for message in dataset.notices:
        notice(message)
    return dataset
