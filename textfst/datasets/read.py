"""Reading labelled documents from any format."""

from array import array
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from textfst.datasets.cells import as_text
from textfst.datasets.columns.label_cells import LabelCollector
from textfst.datasets.columns.lookup import ColumnChoice, as_names
from textfst.datasets.columns.names import fold_names
from textfst.datasets.columns.selection import (
    ColumnRequest,
    ColumnSelection,
    refuse_group_and_date,
    select_text_and_labels,
)
from textfst.datasets.dataset import Dataset
from textfst.datasets.details import POINTER, ReadingDetails
from textfst.datasets.exports.registry import apply_exports
from textfst.datasets.formats.detection import open_input
from textfst.datasets.formats.interface import ReadContext
from textfst.datasets.messages import counted, quoted
from textfst.datasets.record_table import Table
from textfst.datasets.reuters.corpus import as_dataset
from textfst.errors import InputError, NoLabelsError
from textfst.inputs.limits import MAX_DOCUMENT_CHARACTERS, too_long
from textfst.inputs.spool import TextCollector
from textfst.runtime.files import PathLike
from textfst.sheets.source import SourceRows

_SEPARATOR_NAMES = {"none": "", "\\t": "\t", "\\n": "\n"}


class ReadOptions(NamedTuple):
    """The arguments of ``read_dataset``."""

    text: ColumnChoice = ()
    label: ColumnChoice = None
    label_sep: str | None = None
    encoding: str | None = None
    format: str | None = None
    topics: str | None = None
    multilabel: bool | None = None
    known_labels: Collection[str] = ()
    group: str | int | None = None
    date: str | int | None = None
    keep_rows: bool = False  # Not among them: for the commands that give the user's rows back.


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
) -> Dataset:
    """Read labelled documents from a file, a folder, standard input or a data frame.

    Whatever is not given is detected, and reported in the result's ``notices``.

    Parameters
    ----------
    path : path or data frame
        ``-`` is standard input. A frame may be of pandas, polars or Arrow.
    text, label : str, int or a sequence of them, optional
        Columns, by name or by number from 1. Several text columns are joined. Several label
        columns make the data multi-label.
    label_sep : str, optional
        What separates the labels in a cell. "none" keeps every cell whole.
    encoding : str, optional
    format : str, optional
        One of ``FORMATS``.
    topics : {"10", "90", "all"}, optional
        The subset of Reuters-21578, by default "90".
    multilabel : bool, optional
    known_labels : collection of str, optional
        With ``multilabel``, what a model knows, so that a test file's labels are split and
        spelled as those of its training file were.
    group, date : str or int, optional
        The columns that give the result's ``groups`` and ``dates``. They are never guessed to be
        the text or the label.

    Returns
    -------
    Dataset

    Raises
    ------
    InputError
        If the file is broken, past a limit or ambiguous, or if what was read is surely no
        labelled corpus.
    """
    options = ReadOptions(
        text, label, label_sep, encoding, format, topics, multilabel, known_labels, group, date
    )
    return read_with(path, options)


def read_with(path: PathLike | Any, options: ReadOptions) -> Dataset:
    details = ReadingDetails()
    return unless_misread(read_and_check(path, options, details), details)


def unless_misread(dataset: Dataset, details: ReadingDetails) -> Dataset:
    """A certain finding is an error, and any other a notice."""
    for finding in details.findings:
        if finding.certain:
            raise InputError(f"{finding.message} {POINTER}")
        dataset.notices.append(f"{finding.message} {POINTER}")
    return dataset


def read_and_check(path: PathLike | Any, options: ReadOptions, details: ReadingDetails) -> Dataset:
    """Read the documents, and leave in ``details`` how, and what looks wrong about them."""
    from textfst.datasets.checks import Reading, check_reading  # Prediction does without them.

    request = ColumnRequest(
        *map(as_names, (options.text, options.label, options.group, options.date))
    )
    known = [str(name) for name in options.known_labels]
    context = ReadContext(
        labelled=True,
        format=options.format,
        encoding=options.encoding,
        topics=options.topics,
        expected_names=fold_names(name for names in request for name in names),
        known_labels=known,
        notices=details.notices,
        details=details,
    )
    with open_input(path, context) as opened:
        if isinstance(opened, Table):
            name, table = opened.name, apply_exports(opened, context)
            if not table.head and not table.has_predefined_columns:
                raise InputError(f"{name} holds no documents. Give a file with texts and labels.")
            selection = select_text_and_labels(table, request, known, context.notices, details)
            dataset = _collect(table, selection, options, context)
        else:
            refuse_group_and_date("Reuters-21578", request)
            name, selection = str(path), ColumnSelection([], [])
            dataset = as_dataset(opened, context.notices)
    details.findings = check_reading(
        Reading(
            name,
            dataset,
            selection.label_role,
            known,
            skipped_rows=sum(skip.rows for skip in details.skipped),
            text_given=bool(request.text),
            label_given=bool(request.label),
            separator_given=options.label_sep is not None,
        )
    )
    return dataset


def _collect(
    table: Table, selection: ColumnSelection, options: ReadOptions, context: ReadContext
) -> Dataset:
    notices, separator = context.notices, options.label_sep
    labels = LabelCollector(
        table.name,
        notices,
        _SEPARATOR_NAMES.get(separator, separator) if separator else separator,
        options.multilabel,
        context.known_labels,
        parsed=table.has_predefined_columns or table.parsed_columns.issuperset(selection.label),
    )
    texts = TextCollector()
    numbers = array("q")
    blank = set()
    source = SourceRows(table.layout(selection.text)) if options.keep_rows else None
    extras: dict[str, list[str]] = {name: [] for name in (selection.group, selection.date) if name}
    for number, record in filter(None, table.records):
        text = table.text(record, selection.text)
        if len(text) > MAX_DOCUMENT_CHARACTERS:
            raise too_long(table.place(number))
        if not text or text.isspace():
            blank.add(len(numbers))
        texts.add(text)
        labels.add(selection.label_cell(table, number, record))
        numbers.append(number)
        if source is not None:
            source.add(number, record)
        if extras:
            for name, column in extras.items():
                column.append(as_text(table.value(record, name)).strip())
    cells, multilabel, skips = labels.finish()
    if not any(cells):
        raise _no_labels(table, selection, skips)
    withheld = {row for rows in skips.values() for row in rows}
    without_label = [row for row, cell in enumerate(cells) if not cell and row not in withheld]
    unlabelled = [row for row in without_label if row not in blank]
    skips["with neither text nor label"] = [row for row in without_label if row in blank]
    skips["with no label"] = [] if multilabel else unlabelled
    skipped = {row for rows in skips.values() for row in rows}
    kept = {"with no label": unlabelled * multilabel, "with an empty text": sorted(blank - skipped)}
    for why, some in skips.items():
        if some:
            context.note_skipped(len(some), why, f"{table.unit} {numbers[some[0]]}")
    for why, some in kept.items():
        if some:
            first = f"{table.unit} {numbers[some[0]]}"
            notices.append(f"Kept {counted(len(some), 'row')} {why} (first at {first}).")
    rows: Sequence[int] = range(len(cells))
    if skipped:
        rows = array("q", (row for row in rows if row not in skipped))
    group, date = selection.group, selection.date
    text_columns = (table.joined_from if selection.text == ["text"] else []) or selection.text
    return Dataset(
        texts.finish(rows if skipped else None),
        [list(cells[row]) for row in rows] if multilabel else [cells[row][0] for row in rows],
        multilabel,
        notices,
        text_columns=[] if table.has_predefined_columns else text_columns,
        label_columns=[] if table.has_predefined_columns else selection.label,
        rows=rows,
        groups=[extras[group][row] for row in rows] if group else None,
        dates=_dates(table, date, extras[date], rows, numbers, notices) if date else None,
        _source=source,
    )


def _no_labels(table: Table, selection: ColumnSelection, skips: dict[str, list[int]]) -> InputError:
    causes = "".join(f" It has {counted(len(rows), 'row')} {why}." for why, rows in skips.items())
    if table.has_predefined_columns:
        return NoLabelsError(f"{table.name} has no labels.{causes}")
    return NoLabelsError(
        f"{table.name} has no labels in {quoted(selection.label)}.{causes} "
        "Choose a column with --label."
    )


def _dates(
    table: Table,
    column: str,
    cells: list[str],
    rows: Sequence[int],
    numbers: Sequence[int],
    notices: list[str],
) -> Any:
    import numpy as np

    from textfst.datasets.columns.dates import parse_dates

    name = quoted([column])
    dates = parse_dates(cells, rows, lambda row: f"{table.place(numbers[row])}, column {name}")
    known = dates[~np.isnat(dates)]
    if not len(known):
        raise InputError(f"{table.name} has no dates in {name}. Choose a column with --date.")
    first, last = np.datetime_as_string([known.min(), known.max()], unit="D")
    undated = len(dates) - len(known)
    notices.append(
        f"Dates from {name}: {first} to {last}"
        + (f", and {counted(undated, 'document')} with none." if undated else ".")
    )
    return dates
