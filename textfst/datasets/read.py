"""Reading labelled documents from any format."""

import os
import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import chain
from typing import Any

from textfst.datasets.builder import DatasetBuilder
from textfst.datasets.columns.lookup import ColumnChoice, ColumnIndex, as_names
from textfst.datasets.columns.names import fold_names
from textfst.datasets.columns.selection import refuse_columns, select_text_and_labels
from textfst.datasets.dataset import Dataset
from textfst.datasets.details import GUESSED_LABEL, POINTER, FileSummary, ReadingDetails
from textfst.datasets.exports.registry import apply_exports
from textfst.datasets.file_sets import (
    IF_UNLABELLED,
    are_numbered_alike,
    check_paths,
    fitted_request,
    not_one_data_set,
)
from textfst.datasets.formats.detection import open_input
from textfst.datasets.formats.interface import ReadContext, ReadOptions
from textfst.datasets.record_table import Table
from textfst.datasets.reuters import ModApteSplit, as_dataset
from textfst.errors import InputError, MissingColumnError, NoLabelsError
from textfst.messages import quoted
from textfst.runtime.files import PathLike

OWN_ANSWERS = "'labels' holds a model's own answers, unless you mended them."


def read_dataset(
    path: PathLike | Any,
    *,
    text: ColumnChoice = (),
    label: ColumnChoice = None,
    label_sep: str | None = None,
    encoding: str | None = None,
    format: str | None = None,
    topics: str | None = None,
    multilabel: bool | None = None,
    known_labels: Collection[str] = (),
    group: str | int | None = None,
    date: str | int | None = None,
    keep_empty: bool = False,
    target: ColumnChoice = None,
    votes: bool = False,
) -> Dataset:
    """Read labelled documents from a file, a folder, standard input or a data frame.

    Whatever is not given is detected, and reported in the result's ``notices``.

    Parameters
    ----------
    path : path or data frame, or a list of them
        ``-`` is standard input. A frame may be of pandas, polars or Arrow. Several are read as one
        data set, each in its own form, and a column's name applies to those that have it.
    text, label : str, int or a sequence of them, optional
        Columns, by name or by number from 1. Several text columns are joined. Several label
        columns make the data multi-label.
    label_sep : str, optional
        What separates the labels in a cell. "none" keeps every cell whole.
    encoding : str, optional
        The encoding of a text file, by any name that Python knows, such as "windows-1252".
    format : str, optional
        The kind of file, such as "csv", "jsonl" or "lines": a key of ``datasets.FORMATS``.
    topics : {"10", "90", "all"}, optional
        The subset of Reuters-21578, by default "90".
    multilabel : bool, optional
        True gives each text a list of labels. False never guesses that a cell holds several. By
        default the cells decide.
    known_labels : collection of str, optional
        The labels that a model knows, so that a test file's labels are split and spelled as those
        of its training file were.
    group, date : str or int, optional
        The columns that give the result's ``groups`` and ``dates``. They are never guessed to be
        the text or the label.
    keep_empty : bool, optional
        Read an empty label as a document with no label, even where no document has several.
    target : str, int or a sequence of them, optional
        In place of ``label``: columns that each get an answer of their own. The result's ``labels``
        is then a dict of columns, and an empty cell is unknown for its target alone.
    votes : bool, optional
        Read each ``label`` column as one annotator's answer, and keep what most of them said.

    Returns
    -------
    Dataset
        The texts and their labels, with notices of what was guessed, changed or skipped.

    Raises
    ------
    InputError
        If the file is broken, past a limit or ambiguous, or if what was read is surely no
        labelled corpus.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from textfst import read_dataset
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "tickets.csv")
    ...     _ = path.write_text("message;team\\nRefund my order;billing\\nI am locked out;login")
    ...     data = read_dataset(path)
    >>> data.texts
    ['Refund my order', 'I am locked out']
    >>> data.labels
    ['billing', 'login']
    >>> data.notices
    ["Text from 'message'; labels from 'team'."]
    """
    options = ReadOptions(
        text, label, label_sep, encoding, format, topics, multilabel, known_labels, group, date
    )
    return read_with(path, options._replace(keep_empty=keep_empty, target=target, votes=votes))


def read_with(path: PathLike | Any, options: ReadOptions) -> Dataset:
    """``read_dataset``, with its arguments in one ``ReadOptions``."""
    details = ReadingDetails()
    return unless_misread(read_and_check(path, options, details), details)


def unless_misread(dataset: Dataset, details: ReadingDetails) -> Dataset:
    """The dataset with a notice for each doubtful finding. A certain finding is raised."""
    for finding in details.findings:
        if finding.certain:
            raise InputError(f"{finding.message} {POINTER}")
        dataset.notices.append(f"{finding.message} {POINTER}")
    return dataset


def read_and_check(path: PathLike | Any, options: ReadOptions, details: ReadingDetails) -> Dataset:
    """Read the documents, and leave in ``details`` how, and what looks wrong about them."""
    try:
        return _read_and_check(path, options, details)
    except InputError as error:
        error.args = (_for_targets(str(error), options),)
        raise
    finally:
        details.why_label = _for_targets(details.why_label, options)
        details.notices[:] = [_for_targets(notice, options) for notice in details.notices]


def _for_targets(message: str, options: ReadOptions) -> str:
    """The readers' messages name the option --label, in whose place --target may stand."""
    is_alone = as_names(options.target) and not as_names(options.label)
    return re.sub(r"--label(?![-\w])", "--target", message) if is_alone else message


def _read_and_check(path: PathLike | Any, options: ReadOptions, details: ReadingDetails) -> Dataset:
    # Imported late, since prediction needs no checks.
    from textfst.datasets.checks import check_reading

    paths = list(path) if isinstance(path, list | tuple) else [path]
    check_paths(paths, details.notices)
    request = options.columns
    expected_names = fold_names(chain(*request))
    context = ReadContext(options, True, expected_names, details, several_files=len(paths) > 1)
    builder, found = DatasetBuilder(context), set[str]()
    for number, each in enumerate(paths, 1):
        name = str(each) if isinstance(each, str | os.PathLike) else f"Data frame {number}"
        with open_input(each, context) as opened:
            if isinstance(opened, ModApteSplit):
                if len(paths) > 1:
                    raise InputError(f"{name} is Reuters-21578, with its own split. Give it alone.")
                if options.votes or as_names(options.target):
                    raise InputError("Reuters-21578 has no columns of targets or of votes.")
                refuse_columns("Reuters-21578", {"group": request.group, "date": request.date})
                dataset = as_dataset(opened, details.notices)
                details.findings = check_reading(name, dataset, [], options, details)
                return dataset
            found |= _add_tables(name, opened, builder, alone=len(paths) == 1)
        context.details.layout = None
    if missing := [name for name in chain(*request) if name not in found]:
        raise MissingColumnError(f"None of the files has a column {quoted(missing)}.")
    name = builder.parts[0].table.name + (" with the other files" * (len(builder.parts) > 1))
    dataset = builder.finish(name)
    details.notices[:] = dict.fromkeys(details.notices)
    if not dataset.targets:
        details.findings = check_reading(name, dataset, builder.parts, options, details)
    for target, own in (dataset.targets or {}).items():
        parts, context = builder.by_target[target].parts, builder.by_target[target].context
        seen = replace(details, skipped=context.details.skipped)
        for finding in check_reading(name, own, parts, context.options, seen):
            finding = finding._replace(message=_for_targets(finding.message, options))
            details.findings += [finding] * (finding not in details.findings)
    return dataset


def _add_tables(
    name: str, tables: Iterator[Table], builder: DatasetBuilder, *, alone: bool
) -> set[str]:
    """Add the tables of one path, which must be of one form. Returns the names that they have."""
    context, request = builder.context, builder.context.options.columns
    first, found = None, set[str]()
    apart = bool(context.options.votes or as_names(context.options.target))
    for table in tables:
        table, details = apply_exports(table, context), context.details
        if not table.head and not table.has_predefined_columns:
            details.notices.append(f"{table.name} holds no documents.")
            continue
        own = request if alone else fitted_request(table, request, details.notices)
        found.update(filter(ColumnIndex(table).has, chain(*request)))
        said = len(details.notices)
        try:
            selection = select_text_and_labels(table, own, context.known_labels, details, apart)
        except InputError as error:
            if alone or not (isinstance(error, NoLabelsError) or (request.label and not own.label)):
                raise
            raise type(error)(f"{error} {IF_UNLABELLED}") from None
        if selection.label == ["labels"] and "confidence" in table.never_guessed:
            details.notices.append(OWN_ANSWERS)
        if not alone:
            details.notices[said:] = [f"{name}: {notice}" for notice in details.notices[said:]]
        if first is None:
            first = table.name, selection
        elif selection[:2] != first[1][:2]:
            raise not_one_data_set(name, "differ in their columns", [first[0], table.name])
        elif details.why_label == GUESSED_LABEL and not are_numbered_alike(first[0], table.name):
            # Files that are named for their labels have no column of them.
            raise not_one_data_set(name, "name no column for labels", [first[0], table.name])
        builder.add(table, selection)
        rows = len(builder.parts[-1].rows)
        details.files.append(FileSummary(table.name, rows, *selection.remembered(table)))
        # The copy shares the lists, and leaves the first file's format and columns as they are.
        context.details = replace(details)
    if first is None:
        context.notices.pop()
        raise InputError(f"{table.name} holds no documents. Give a file with texts and labels.")
    return found
