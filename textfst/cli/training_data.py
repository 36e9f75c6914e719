"""Reading what ``train`` learns from: examples, unlabelled texts, or both.

With ``--like``, files are read as the earlier model's were, unless a flag says otherwise.
"""

from collections.abc import Collection, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

from textfst.cli import reading
from textfst.cli.feedback import notice, status
from textfst.datasets import Dataset, stream_documents
from textfst.datasets.details import GUESSED_LABEL, ReadingDetails
from textfst.datasets.formats.interface import ReadOptions
from textfst.datasets.read import read_and_check, unless_misread
from textfst.errors import InputError, NoLabelsError
from textfst.inputs.spool import TextCollector
from textfst.messages import counted
from textfst.report.terminal.printing import listed, printable


class TrainingData(NamedTuple):
    """The texts to train on, and what the model should remember of how they were read."""

    labelled: Dataset | None
    unlabelled: Sequence[str]
    metadata: dict[str, Any]


def read_training_data(
    data: tuple[str, ...],
    unlabelled: str | None,
    names: Collection[str],
    how_to_read: dict[str, Any],
    trained_on: dict[str, Any],
    **split_flags: str | None,
) -> TrainingData:
    """Read DATA and the file of ``--unlabelled``.

    Parameters
    ----------
    names : collection of str
        The labels of ``--names``. With them DATA need not have labels, and its texts then join the
        unlabelled ones.
    how_to_read : dict
        The reading options.
    trained_on : dict
        The earlier model's metadata, if there is one.
    **split_flags
        The values of ``--group`` and ``--date``.
    """
    from textfst.training.retraining import KEEP_EMPTY_KEY, SPLIT_KEY

    labelled, texts = None, TextCollector()
    split_by = _split_columns(trained_on.get(SPLIT_KEY, {}), split_flags)
    if data:
        # A model that learnt from labels must not give way to one of names alone.
        had_labels = "label_columns" in trained_on
        may_lack_labels = names and not (
            had_labels or how_to_read["label"] or split_by or "-" in data
        )
        read = partial(_read, data, {**how_to_read, **split_by, "advise": True}, names)
        try:
            dataset = reading.read_as_trained(data, read, trained_on, how_to_read)
            labelled = reading.announce(data, dataset)
            if bare := sorted(set(map(str, names)).difference(reading.distinct_labels(dataset))):
                notice(
                    f"The estimate says nothing of the labels with no example, which are "
                    f"{len(bare):,} of the {len(names):,} names: {listed(bare, 4)}."
                )
        except InputError as error:
            if not may_lack_labels or not _lack_labels(error, data, names, how_to_read):
                raise
            for path in data:
                notice(
                    f"No column of {path} was found to hold the names. If one does, give --label."
                )
                _add_texts(texts, path, how_to_read["text"], (), how_to_read)
    elif split_by:
        raise InputError(f"--{next(iter(split_by))} names a column of DATA, and there is no DATA.")
    if unlabelled is not None:
        # The other reading options describe DATA, and this file may be of another kind.
        preferred = labelled.text_columns if labelled else how_to_read["text"]
        _add_texts(texts, unlabelled, (), preferred, {})
    remembered = {SPLIT_KEY: split_by, KEEP_EMPTY_KEY: how_to_read["keep_empty"]}
    metadata = reading.columns_of(labelled) if labelled else {}
    metadata |= {key: value for key, value in remembered.items() if value}
    return TrainingData(labelled, texts.finish(None), metadata)


def _split_columns(before: dict[str, str], flags: dict[str, str | None]) -> dict[str, str]:
    """Return the columns of the group and the date. An empty flag turns off the earlier model's."""
    for role, name in before.items():
        if flags[role] is None:
            status(f"Using --{role} {printable(name)}, as before. --{role} '' turns that off.")
    chosen = before | {role: name for role, name in flags.items() if name is not None}
    return {role: name for role, name in chosen.items() if name}


def _read(
    path: reading.Paths, options: dict[str, Any], names: Collection[str], **trained: Any
) -> Dataset:
    """Read examples, but refuse a detected column of labels that holds none of the ``names``."""
    details = ReadingDetails()
    options = options | trained
    dataset = read_and_check(path, ReadOptions(**options, known_labels=names), details)
    found = reading.distinct_labels(dataset)
    if names and not options["label"]:
        _refuse_lost_zeros(reading.name_of(path), set(found), set(map(str, names)))
    if names and not options["label"] and set(map(str, names)).isdisjoint(found):
        kind = NoLabelsError if details.why_label == GUESSED_LABEL else InputError
        raise kind(
            f"{reading.name_of(path)} has the labels {listed(found, 4)}, and none is among the "
            "names. To learn them too, add them to the names. To use its texts alone, give it as "
            "--unlabelled."
        )
    return unless_misread(dataset, details)


def _refuse_lost_zeros(file: str, labels: set[str], names: set[str]) -> None:
    """Refuse codes that a spreadsheet has saved as numbers, in the examples or in the names."""

    def without_zeros(code: str) -> str:
        return (code.rstrip("0").rstrip(".") if "." in code else code).lstrip("0")

    unused = {without_zeros(name): name for name in sorted(names - labels)}
    for label in sorted(labels - names):
        if name := unused.get(without_zeros(label)):
            raise InputError(
                f"{file} has the label {label!r} where the names have {name!r}. A spreadsheet may "
                "have dropped the zeros: write the codes alike. If they do differ, give --label."
            )


def _lack_labels(
    error: InputError, paths: tuple[str, ...], names: Collection[str], how_to_read: dict[str, Any]
) -> bool:
    """Return whether every file lacks labels. If only some do, the error must stand."""
    if len(paths) == 1:
        return isinstance(error, NoLabelsError) or _has_only_texts(paths[0], how_to_read)
    for path in paths:
        try:
            _read(path, how_to_read, names)
        except InputError as own:
            if _lack_labels(own, (path,), names, how_to_read):
                continue
        return False
    return True


def _has_only_texts(path: str, how_to_read: dict[str, Any]) -> bool:
    options = {name: how_to_read[name] for name in ("text", "encoding", "format", "topics")}
    with suppress(InputError), stream_documents(path, **options) as stream:
        others = set(stream.layout.columns) - set(stream.layout.text_columns)
        return others <= {"file"}  # A folder's texts have their files' names.
    return False


def _add_texts(
    texts: TextCollector,
    path: str,
    text: Sequence[str],
    preferred: Sequence[str],
    how_to_read: dict[str, Any],
) -> None:
    options: dict[str, Any] = {
        name: how_to_read.get(name) for name in ("encoding", "format", "topics")
    }
    count = 0
    with stream_documents(path, text=text, prefer_text=preferred, **options) as stream:
        for batch in stream.batches():
            count += len(batch)
            for each in batch.texts:
                texts.add(each)
    if not count:
        raise InputError(f"{path} holds no texts.")
    source = "standard input" if path == "-" else path
    status(f"Read {counted(count, 'unlabelled text')} from {source}.")
    for message in stream.notices:
        notice(message)
