"""The options that say how to read a data file, and reading one with them.

A file that a model is scored on is read as its training file was: from columns of the same names
where it has them, and with as many labels for each text. ``--relabel`` then renames its labels.
"""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from textfst.cli.feedback import notice, status
from textfst.cli.options import PATH, READING, in_section, stacked
from textfst.datasets import FORMATS, Dataset, stream_documents
from textfst.datasets.dataset import count_labels
from textfst.datasets.details import POINTER
from textfst.datasets.exports.own_sheets import is_label_sheet
from textfst.datasets.formats.interface import ReadOptions
from textfst.datasets.read import read_with
from textfst.errors import InputError, MissingColumnError, NoLabelsError
from textfst.messages import counted
from textfst.report.terminal.printing import listed

if TYPE_CHECKING:
    from textfst.classifier import TextClassifier

Paths = str | tuple[str, ...]

_UNNAMED_COLUMN = re.compile(r"column \d+")
_option = in_section(READING)

text_options = stacked(
    _option(
        "--text",
        multiple=True,
        metavar="COLUMN",
        help="Text column, by name, number from 1 or nested path. Repeat it to join columns.",
    ),
    _option("--encoding", metavar="NAME", help="The file's encoding, such as cp1252."),
    _option(
        "--input-format",
        type=click.Choice(FORMATS, case_sensitive=False),
        metavar="NAME",
        help=f"The file's format: {', '.join(FORMATS)}.",
    ),
    _option(
        "--topics",
        type=click.Choice(["10", "90", "all"]),
        help="Subset of Reuters-21578; 90 by default.",
    ),
)
labelled_options = stacked(
    _option(
        "--label",
        multiple=True,
        metavar="COLUMN",
        help="Label column, by name, number or path. Repeat it for a column a label.",
    ),
    _option(
        "--label-sep", metavar="TEXT", help="What separates several labels in a cell, or none."
    ),
    text_options,
)
target_option = _option(
    "--target",
    multiple=True,
    metavar="COLUMN",
    help="In place of --label: a column that gets an answer of its own. Repeat it for each.",
)
votes_option = _option(
    "--votes", is_flag=True, help="Each --label column is an annotator's. The majority wins."
)
group_option = _option(
    "--group",
    metavar="COLUMN",
    help="Hold out documents of one customer, thread or the like together.",
)
keep_empty_option = _option(
    "--keep-empty",
    is_flag=True,
    help='Learn an empty label as "none of these", and do not skip its row.',
)
date_option = _option("--date", metavar="COLUMN", help="Validate on the newest documents.")
relabel_option = click.option(
    "--relabel", type=PATH, metavar="FILE", help="Rename or merge labels, by a table of old,new."
)


def take_reading_options(options: dict[str, Any]) -> dict[str, Any]:
    """Remove the reading options from a command's, and name them as the readers do."""
    names = ("text", "label", "label_sep", "encoding", "topics", "keep_empty", "target", "votes")
    reading = {name: options.pop(name) for name in names if name in options}
    return {**reading, "format": options.pop("input_format")}


def on_scale(reading: dict[str, Any], order: Any) -> dict[str, Any]:
    """Return the options that read one place on a scale from each cell, and check it by row."""
    from textfst.inputs.scales import as_order, read_values

    check = partial(read_values, order=None if order is None else as_order(order))
    return reading | {"label_sep": reading["label_sep"] or "none", "check_labels": check}


def _read(path: Paths, **options: Any) -> Dataset:
    return read_with(path, ReadOptions(**options))


def read_labelled(path: Paths, reading: dict[str, Any], **columns: str | None) -> Dataset:
    """Read labelled documents, and say what was read. ``columns`` are the group and the date."""
    given: dict[str, Any] = {role: name for role, name in columns.items() if name}
    read = partial(_read, path, **reading, **given)
    return announce(path, read_as_trained(path, read, {}, reading))


def read_test_data(
    path: str, reading: dict[str, Any], training: Dataset, known: Sequence[str]
) -> Dataset:
    """Read test data as the training data was read. ``known`` are the labels to expect."""
    if targets := training.targets:
        each = {name: (distinct_labels(own), own.multilabel) for name, own in targets.items()}
        reading = _by_target(reading, each)
    return announce(
        path, _read_test_part(path, reading, columns_of(training), known, training.multilabel)
    )


def read_for_models(
    path: str, reading: dict[str, Any], models: Sequence[TextClassifier], known: Sequence[str]
) -> Dataset:
    """Read test data for some models, from the columns that the first was trained on."""
    from textfst.classifier import predictor_of

    # An empty cell is then a text with no label, and not one that is yet to be labelled.
    several = any(model.multilabel_ or predictor_of(model).hides_none for model in models)
    return announce(path, _read_test_part(path, reading, models[0].metadata_, known, several))


def read_for_targets(
    path: str, reading: dict[str, Any], models: Sequence[TextClassifier]
) -> dict[str, Dataset]:
    """Read the test data of each target that ``reading`` names, which all the models have."""
    each = {}
    for name in reading["target"]:
        own = [(model.targets_ or {})[name] for model in models]
        each[name] = known_labels(own, {}), any(model.multilabel_ for model in own)
    reading = _by_target(reading, each) | {
        "keep_empty": bool(models[0].metadata_.get("keep_empty"))
    }
    dataset = _read_test_part(path, reading, models[0].metadata_, [], several=False)
    return announce(path, dataset).targets or {}


def _by_target(
    reading: dict[str, Any], targets: dict[str, tuple[list[str], bool]]
) -> dict[str, Any]:
    """Add to the options each target's known labels, and whether it has several for a text."""
    own = {name: {"known_labels": k, "multilabel": many} for name, (k, many) in targets.items()}
    return {**reading, "by_target": own}


def read_sample(
    path: str, reading: dict[str, Any], model: TextClassifier, known: Sequence[str]
) -> Dataset:
    """Read a random sample of the traffic. Texts with no label are a part of it, and are kept."""
    sample = _read_test_part(path, reading, model.metadata_, known, several=True)
    return announce(path, sample, say_kind=model.multilabel_)


def _read_test_part(
    path: str, reading: dict[str, Any], columns: dict[str, Any], known: Sequence[str], several: bool
) -> Dataset:
    """Read a file, or only its test part if it has one. ``several`` reads lists of labels."""
    read = partial(_read, path, multilabel=several, known_labels=known, **reading)
    dataset = read_as_trained(path, read, columns, reading)
    return dataset.test or dataset


def columns_of(dataset: Dataset) -> dict[str, Any]:
    """Return what a model remembers of its training file, so that later files are read alike."""
    columns = {"text_columns": dataset.text_columns, "label_columns": dataset.label_columns}
    return {**columns, "votes": True} if dataset.votes else columns


def distinct_labels(dataset: Dataset) -> list[str]:
    """Return the labels that occur in a dataset, sorted."""
    return sorted(count_labels(dataset))


@contextmanager
def _pointing_to_inspect(paths: Sequence[str]) -> Iterator[None]:
    """Add the advice to run ``inspect`` to an error, unless the file is simply missing."""
    try:
        yield
    except InputError as error:
        if POINTER in str(error) or not all(p == "-" or os.path.exists(p) for p in paths):  # noqa: PTH110
            raise
        raise type(error)(f"{error} {POINTER}") from error


def read_as_trained(
    path: Paths, read: Callable[..., Dataset], columns: dict[str, Any], reading: dict[str, Any]
) -> Dataset:
    """Read a file from the training file's columns or, if it lacks them, from detected ones.

    Parameters
    ----------
    path : str or tuple of str
    read : callable
        Reads the file. It takes the columns to use as ``text`` and ``label``.
    columns : dict
        The training file's columns, as ``columns_of`` gives them.
    reading : dict
        The user's options. A column that they name takes the place of the training file's.
    """
    # A pipe can be read only once, so it gets detection alone.
    rereadable = all(Path(each).is_file() for each in _as_paths(path))
    as_trained = _trained_columns(columns, reading) if rereadable else {}
    if as_trained.get("label", ["label"]) != ["label"] and all(map(_is_sheet, _as_paths(path))):
        # A sheet from `pick` or `label` still has the column that was trained on, but the user's
        # answers are in another, which detection finds.
        as_trained = {}
    with _pointing_to_inspect(_as_paths(path)):
        try:
            return read(**as_trained)
        except (MissingColumnError, NoLabelsError):
            if not as_trained:
                raise
            return read()


def _is_sheet(path: str) -> bool:
    """Whether ``pick`` or ``label`` wrote the file."""
    with suppress(InputError), stream_documents(path, text="text") as stream:
        return is_label_sheet(stream.layout.columns)
    return False


def _trained_columns(columns: dict[str, Any], reading: dict[str, Any]) -> dict[str, Any]:
    """The training file's named columns, for each role that the user has not chosen."""
    trained = {role: columns.get(f"{role}_columns") for role in ("text", "label")}
    # With a column for each label, another file may have more such columns, so they are detected.
    votes = columns.get("votes") and not (reading["label"] or reading.get("target"))
    if reading.get("target") or (len(trained["label"] or ()) > 1 and not votes):
        del trained["label"]
    named = {
        role: names
        for role, names in trained.items()
        if names and not reading[role] and not any(map(_UNNAMED_COLUMN.fullmatch, names))
    }
    return {**named, "votes": True} if votes and "label" in named else named


def _as_paths(path: Paths) -> Sequence[str]:
    return [path] if isinstance(path, str) else path


def name_of(path: Paths) -> str:
    """Return how a message names one or more inputs."""
    names = ["standard input" if each == "-" else each for each in _as_paths(path)]
    return ", ".join(names) if len(names) < 5 else f"{names[0]} and {len(names) - 1:,} other files"


def announce(path: Paths, dataset: Dataset, say_kind: bool = True) -> Dataset:
    """Say what was read, show the reader's notices, and return the dataset."""
    labels = distinct_labels(dataset)
    several = (
        dataset.multilabel and not dataset.targets and max(map(len, dataset.labels), default=0) > 1
    )
    kind = " (multi-label)" if several and say_kind else ""
    held = f"{counted(len(labels), 'label')}{kind}: {listed(labels, 6)}"
    if targets := dataset.targets:
        each = [f"{n} ({counted(len(count_labels(own)), 'label')})" for n, own in targets.items()]
        held = f"{counted(len(each), 'target')}: {listed(each, 6)}"
    status(f"Read {counted(len(dataset.texts), 'document')} from {name_of(path)}, with {held}.")
    for message in dataset.notices:
        notice(message)
    if dataset.notices and POINTER not in dataset.notices[-1]:
        status(POINTER)
    return dataset


def read_renames(path: str | None) -> dict[str, str]:
    """Return each old label's new name, from the file of ``--relabel`` if one was given."""
    from textfst.datasets import label_maps

    return {} if path is None else label_maps.read_renames(path)


def known_labels(models: Iterable[TextClassifier], renames: dict[str, str]) -> list[str]:
    """Return the labels that a file may hold, under their old names or their new."""
    own = (str(label) for model in models for label in model.classes_)
    return list(dict.fromkeys([*own, *renames, *renames.values()]))


def relabelled(dataset: Dataset, renames: dict[str, str]) -> Dataset:
    """Return the dataset with its labels renamed. A text keeps each merged label once."""

    def renamed(own: Any) -> Any:
        if isinstance(own, str):
            return renames.get(own, own)
        return list(dict.fromkeys(map(renamed, own)))

    return replace(dataset, labels=[*map(renamed, dataset.labels)]) if renames else dataset
