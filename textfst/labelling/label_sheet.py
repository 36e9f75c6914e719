"""The user's rows with their labels, as tables that ``train`` and ``--labelled`` read."""

import json
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from textfst.classifier import TextClassifier
from textfst.datasets.columns.label_cells import LabelCollector
from textfst.datasets.exports.own_sheets import reason_column, says_none_fits
from textfst.labelling.pool import Pool
from textfst.labelling.project import Project
from textfst.labelling.state import LogState
from textfst.model.answers import REASONS, Reason
from textfst.sheets.cells import LIST_SEPARATOR
from textfst.sheets.source import Form, Layout, SourceRows
from textfst.sheets.writer import free_name, table_file

LABEL_COLUMN = "label"
NONE_FITS = REASONS[Reason.NONE_OF_THESE]
# Our readers recognise a model's labels by these columns, so they keep their names even where the
# user's file has columns of the same names.
_WHO = ("labelled_by", "confidence")
_OWN = ("index", "text", LABEL_COLUMN)


class _Row(NamedTuple):
    source: SourceRows | None
    place: int | None  # The row's index in that source.
    in_pool: int | None
    text: str
    labels: tuple[str, ...]
    remarks: tuple[Any, ...] = ()
    reason: str | None = None  # Why the row has no label, though it has been answered.


def blank_sheet(pool: Pool, keys: Iterable[str], form: Form) -> bytes:
    """The pool's rows with these keys, and an empty label column to fill in."""
    rows = [_Row(pool.source, pool.rows[key], pool.rows[key], pool.texts[key], ()) for key in keys]
    return _sheet(pool, rows, [], form)


def label_sheet(project: Project, form: Form) -> tuple[bytes, int]:
    """A table of every labelled row, from the labelled files and then the pool, and its length."""
    with project.reading() as state:
        rows = [
            row._replace(reason=None if row.labels else NONE_FITS)
            for row in _labelled_rows(project, state)
        ]
    if not project.files:
        rows = [row._replace(remarks=()) for row in rows]
    return _sheet(project.pool, rows, ["changed"] * bool(project.files), form), len(rows)


def finished_sheet(
    project: Project, train: Callable[[], TextClassifier], form: Form
) -> tuple[bytes, int]:
    """A table of every row of the pool, and its length. A model labels the unlabelled rows."""
    pool = project.pool
    with project.reading() as state:
        given = {row.in_pool: row.labels for row in _labelled_rows(project, state)}
        found = {key: (each.labels, "person", 1.0) for key, each in state.examples.items()}
    others = [key for key in pool.texts if key not in found]
    guesses = train().predict_with_reasons([pool.texts[key] for key in others]) if others else []
    reasons = {}
    for key, guess in zip(others, guesses, strict=True):
        reasons[key] = guess.get("reason")
        found[key] = tuple(map(str, guess["labels"])), "model", round(guess["confidence"], 4)
    rows = []
    for index, own in enumerate(pool.keys):
        labels, *remarks = found.get(own or "", ((), None, None))
        text = pool.texts[own] if own else ""
        labels = given.get(index, labels)
        reason = reasons.get(own, NONE_FITS) if own and not labels else None
        rows.append(_Row(pool.source, index, index, text, labels, (*remarks,), reason))
    return _sheet(pool, rows, [*_WHO], form), len(rows)


def _labelled_rows(project: Project, state: LogState) -> Iterator[_Row]:
    """The rows that have an answer: those of the labelled files, and then the pool's others."""
    pool, examples, in_files = project.pool, state.examples, set()
    for file in project.files:
        for place, key, (text, labels) in file.rows:
            if (now := project.filed_labels(key, labels, state)) is None:
                continue  # An empty cell could be read as "no label fits".
            index = place if file.is_the_pool else pool.rows.get(key)
            yield _Row(file.source, place, index, text, now, ("yes" * (set(now) != set(labels)),))
            in_files.add(key)
    for index, own in enumerate(pool.keys):
        if own in examples and own not in in_files:
            yield _Row(pool.source, index, index, pool.texts[own], examples[own].labels, ("",))
    for key, example in examples.items():
        if key not in in_files and key not in pool.texts:  # The text has left the pool.
            yield _Row(None, None, None, *example, ("",))


def _sheet(pool: Pool, rows: list[_Row], remarks: list[str], form: Form) -> bytes:
    sources = dict.fromkeys([pool.source, *(row.source for row in rows)])
    layouts = [each.layout for each in sources if each is not None]
    columns = list(dict.fromkeys(name for each in layouts for name in _users_columns(each)))
    joined = SourceRows(replace(layouts[0], columns=columns) if layouts else Layout())
    cell_of, written = label_cells({row.labels for row in rows}), []
    if has_reasons := any(row.reason for row in rows):
        remarks = [*remarks, "reason"]
    for source, place, index, text, labels, own, reason in rows:
        own = (*own, reason) if has_reasons else own
        if source is not None and place is not None:
            joined.add(source.row(place), source.record(place))
            place = len(joined) - 1
        written.append(
            (place if source is not None else None, (*own, index, text, cell_of[labels]))
        )
    remarks = [name if name in _WHO else free_name(name, columns) for name in remarks]
    return table_file(joined, [*remarks, *_OWN], written, form)


def _users_columns(layout: Layout) -> list[str]:
    """The file's columns, without those that we added to it in an earlier round."""
    columns = list(layout.columns)
    if columns[-1:] == [LABEL_COLUMN] and "index" in columns:
        is_theirs = "text" in columns[: columns.index("index")]
        ours = {"row", "changed", "index", LABEL_COLUMN, *([] if is_theirs else ["text"])}
        if "row" in columns:
            remarks = {*_WHO, reason_column(columns)}
            ours |= {name for name in columns[columns.index("row") :] if name in remarks}
        return [name for name in columns if name not in ours]
    return columns


def rows_that_none_fits(source: SourceRows) -> Iterator[tuple[int, str]]:
    """The index and text of each row of a download to which a person answered "None fits"."""
    if reason := reason_column(source.layout.columns):
        for row, record in enumerate(map(source.record, range(len(source)))):
            if says_none_fits(record, reason) and record.get("text"):
                yield row, str(record["text"])


def label_cells(answers: Collection[tuple[str, ...]]) -> dict[tuple[str, ...], str]:
    """Labels joined with ``|`` or, if the reader would take those otherwise, as JSON lists."""
    joined = {labels: LIST_SEPARATOR.join(labels) for labels in answers}
    reader = LabelCollector([])
    for cell in joined.values():
        reader.add(cell)
    if reader.finish().labels == list(joined):
        return joined
    return {labels: json.dumps(labels, ensure_ascii=False) if labels else "" for labels in answers}
