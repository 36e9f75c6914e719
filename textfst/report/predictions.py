"""Writing a predictor's answers as JSON Lines or as a table, a batch at a time.

Python code that runs for each row would take longer than the scoring does. So the writers work a
column at a time, and do what they can once for each distinct value.
"""

import json
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import groupby
from typing import Any, BinaryIO

import numpy as np

from textfst.datasets.blocks import QuickPath
from textfst.datasets.stream import Batch, DocumentStream
from textfst.messages import counted
from textfst.model.answers import Answers
from textfst.model.keeping import Keep
from textfst.model.predictor import Predictor
from textfst.model.targets import AnyAnswers, AnyPredictor
from textfst.report.answer_format import AnswerFormat, to_json
from textfst.report.terminal.printing import escape_json, listed
from textfst.sheets.parquet import ParquetWriter
from textfst.sheets.source import Form, Layout
from textfst.sheets.writer import TableWriter, free_name, make_room

_quote = json.encoder.encode_basestring


class AnswerWriter(ABC):
    """What both formats share: which scores to list, and counts of what has been written.

    Parameters
    ----------
    predictor : Predictor or TargetsPredictor
        The one that gave the answers. The writer only reads its labels, task and rule.
    top : int or None
        How many scores to list for each text, best first. None lists all, in the labels' order.
    explain : bool
        Whether the answers hold explanations.
    keep : Keep or None
        Which texts are written. None writes all.

    Attributes
    ----------
    rows : int
        The texts answered so far.
    kept, unlabelled, blank : int
        Those written, and of them those with no label and those with no word that the model knows.
    forced : int
        Those given their nearest label, though none reached its threshold.
    renamed : dict
        The new name of each input column whose name the output needs for itself.
    """

    def __init__(
        self, predictor: AnyPredictor, top: int | None, explain: bool, keep: Keep | None
    ) -> None:
        self.explain, self._keep = explain, keep
        each: dict[Any, Predictor] = getattr(predictor, "targets", {None: predictor})
        # The format of each target's answers. A model with no targets stands under None.
        self._formats = {name: AnswerFormat(own, top, explain) for name, own in each.items()}
        self.renamed: dict[str, str] = {}
        self.rows = self.kept = self.unlabelled = self.blank = self.forced = 0

    def write(self, documents: Batch, batches: Iterable[AnyAnswers]) -> None:
        """Write a row for each document, from the answers that a predictor gave for them."""
        for answers in batches:
            batch = documents.only(answers.rows)
            if self._keep is not None and isinstance(answers, Answers):
                places = self._keep.places(answers)
                batch, answers = batch.only(places), answers.only(places)
            self._write(batch, answers)
            self.kept += len(batch)
            self.unlabelled += int(np.count_nonzero(answers.reasons))
            self.blank += int(np.count_nonzero(answers.blank))
            self.forced += 0 if answers.forced is None else int(answers.forced.sum())
        self.rows += len(documents)

    @abstractmethod
    def _write(self, batch: Batch, answers: AnyAnswers) -> None: ...

    @property
    def notices(self) -> list[str]:
        """What the user should know about the rows written so far."""
        return guess_notices(self.blank, self.forced) + self.column_notices

    @property
    def column_notices(self) -> list[str]:
        """The notices that are about the input's columns, and count no rows."""
        changes = [f"{old} to {new}" for old, new in self.renamed.items()]
        notice = f"Renamed input columns whose names the output uses: {listed(changes)}."
        return [notice] * bool(changes)


class JsonWriter(AnswerWriter):
    """JSON Lines: the input's other fields, ``labels``, ``scores``, and any remarks.

    The lines are joined from pieces of bytes, because ``json.dumps`` would take longer than the
    scoring does. A caller that only wants ``lines`` needs no ``file``. With ``whole``, the text
    is kept too, and a line of JSON is copied exactly unless one of its keys must be renamed.
    """

    def __init__(
        self,
        file: BinaryIO | None,
        predictor: AnyPredictor,
        layout: Layout | None = None,
        top: int | None = None,
        explain: bool = False,
        keep: Keep | None = None,
        whole: bool = False,
    ) -> None:
        super().__init__(predictor, top, explain, keep)
        self._file, self._whole = file, whole
        self._added_keys = self._formats[None].keys if None in self._formats else {"targets"}
        self._text_columns = layout.text_columns if layout and not whole else ()
        self._null_fields = dict.fromkeys(layout.columns if layout else ())

    def _write(self, batch: Batch, answers: AnyAnswers) -> None:
        assert self._file is not None
        if batch:
            self._file.write(b"\n".join([*self.lines(answers, batch), b""]))

    def lines(self, answers: AnyAnswers, batch: Batch | None = None) -> list[bytes]:
        """Return each text's JSON object, with the fields of its document if there is one."""
        theirs = batch.keys().union(self._null_fields) if batch else set()
        starts = self._starts(batch, theirs) if batch else [b"{"] * len(answers.reasons)

        def key_of(remark: str, row: int) -> str:
            return (
                free_name(remark, self._fields(batch, row))
                if batch and remark in theirs
                else remark
            )

        if isinstance(answers, Answers):
            return self._formats[None].objects(answers, starts, key_of)
        members = (
            self._formats[name].objects(own, [f"{to_json(name)}: {{".encode()] * len(starts))
            for name, own in answers.targets.items()
        )
        rows = zip(starts, map(b", ".join, zip(*members, strict=True)), strict=True)
        return list(map(b'%b"targets": {%b}}'.__mod__, rows))

    def _starts(self, batch: Batch, keys: set[str]) -> list[bytes]:
        """Each object up to our first key. ``keys`` are all that the batch's rows have."""
        if self._whole and any(isinstance(source, str) for source in batch.sources):
            is_free = self._added_keys.isdisjoint
            starts = [
                f"{line.strip()[:-1]}, " if line and row and is_free(row) else self._carried(row)
                for line, row in zip(batch.sources, batch.records, strict=True)
            ]
        elif len(keys) > len(self._null_fields):
            starts = [self._carried(self._fields(batch, row)) for row in range(len(batch))]
        else:  # Every row has the same fields, so one pattern serves for all.
            names = [name for name in self._null_fields if name not in self._text_columns]
            renamed = self._renames(names)
            quoted = (_quote(renamed.get(name, name)).replace("%", "%%") for name in names)
            pattern = "{" + "".join(f"{name}: %s, " for name in quoted)
            rows = zip(*(_json_column(batch.column(name)) for name in names), strict=True)
            starts = list(map(pattern.__mod__, rows)) or [pattern] * len(batch)
        return escape_json("\n".join(starts)).encode().split(b"\n")

    def _fields(self, batch: Batch, row: int) -> dict[str, Any]:
        """The fields that are written for one document."""
        if self._whole and isinstance(batch.sources[row], str):
            return batch[row].fields
        fields = self._null_fields | batch[row].fields
        return {name: value for name, value in fields.items() if name not in self._text_columns}

    def _carried(self, fields: dict[str, Any]) -> str:
        """Return the input's fields as the start of a JSON object, renaming any that clash."""
        renamed = self._renames(fields)
        # Most cells are strings, and quoting one directly avoids the JSON encoder's overhead.
        return "{" + "".join(
            f"{_quote(renamed.get(name, name))}: {_quote(v) if type(v) is str else to_json(v)}, "
            for name, v in fields.items()
        )

    def _renames(self, names: Collection[str]) -> dict[str, str]:
        if self._added_keys.isdisjoint(names):
            return {}
        self.renamed |= (renamed := make_room(names, self._added_keys))
        return renamed


class TableAnswerWriter(AnswerWriter):
    """A table: the input's columns, and then the text, the labels, the scores and any remarks.

    With ``whole``, the text is not added, since the input's own columns hold it. ``origin`` is the
    reader's quick path, through which Parquet is written from the input's own Arrow columns.
    """

    def __init__(
        self,
        file: BinaryIO,
        predictor: AnyPredictor,
        layout: Layout,
        form: Form,
        top: int | None = None,
        explain: bool = False,
        keep: Keep | None = None,
        whole: bool = False,
        origin: QuickPath | None = None,
    ) -> None:
        super().__init__(predictor, top, explain, keep)
        added = ["text", *self._own_columns(layout)]
        self._first_added = int(whole)  # The text is the first of our columns.
        added = added[self._first_added :]
        self._schema = origin.schema if origin and form.parquet else None
        if self._schema is not None:
            layout = replace(layout, columns=self._schema.names)
        self.table = (
            ParquetWriter(file, layout, added, self._schema, origin.storage if origin else None)
            if form.parquet
            else TableWriter(file, layout, added, form)
        )
        self.renamed, self._columns = self.table.renamed, layout.columns
        self._left_out: set[str] = set()

    @property
    def column_notices(self) -> list[str]:
        """Also name the fields that came too late to get a column."""
        late = f"Left out keys that the first rows lack: {listed(sorted(self._left_out))}."
        return super().column_notices + [f"{late} JSON Lines keeps them."] * bool(self._left_out)

    def _write(self, batch: Batch, answers: AnyAnswers) -> None:
        if isinstance(answers, Answers):
            added = [batch.texts, *self._formats[None].cells(answers)]
        else:
            each = [self._formats[name].cells(own) for name, own in answers.targets.items()]
            added = [batch.texts, *(own[0] for own in each), *(c for own in each for c in own[1:])]
        self.table.write_columns(self._theirs(batch), added[self._first_added :])

    def _own_columns(self, layout: Layout) -> list[str]:
        """Our columns after the text. Each target's answer has its name, and those come first."""
        if own := self._formats.get(None):
            return own.columns + [free_name(name, layout.columns) for name in own.remarks]
        formats, names = self._formats.items(), ["text"]
        details = (f"{t}_{name}" for t, own in formats for name in (*own.columns[1:], *own.remarks))
        for name in (*self._formats, *details):
            names.append(free_name(name, names))
        return names[1:]

    def _theirs(self, batch: Batch) -> list[Any]:
        """The input's columns, as lists or as Arrow arrays."""
        if self._schema is None:
            self._left_out |= batch.keys().difference(self._columns)
            return list(map(batch.column, self._columns))
        import pyarrow

        numbers, done, parts = np.array(batch.numbers), 0, []
        for source, run in groupby(batch.sources):
            start, done = done, done + len(list(run))
            parts.append(source.batch.take(numbers[start:done] - source.first))
        columns = pyarrow.Table.from_batches(parts, self._schema).columns
        return [column.combine_chunks() for column in columns]


@contextmanager
def writing_answers(
    file: BinaryIO,
    predictor: AnyPredictor,
    stream: DocumentStream,
    form: Form | None,
    **options: Any,
) -> Iterator[AnswerWriter]:
    """Give a writer for a stream's rows: of a table in this form or, with none, of JSON Lines.

    ``options`` are those that both writers take: ``top``, ``explain``, ``keep`` and ``whole``.
    """
    if form is None:
        yield JsonWriter(file, predictor, stream.layout, **options)
        return
    if form.parquet:
        stream.leave_fields_in_arrow()
    origin = stream.quick_path
    writer = TableAnswerWriter(file, predictor, stream.layout, form, origin=origin, **options)
    with writer.table:
        yield writer
        if form.parquet and not writer.rows:  # An empty batch gives the columns their types.
            [answers] = predictor.answers([""], writer.explain)
            writer._write(Batch(), answers.only([]))


def guess_notices(blank: int, forced: int) -> list[str]:
    """Say how many of the labels written are guesses, given a writer's counts of them."""
    found = []
    if blank:
        found.append(
            f"The model knows no word of {counted(blank, 'text')}, marked "
            '"no known word". Any label there is a guess.'
        )
    if forced:
        found.append(
            f"No label reached its threshold for {counted(forced, 'text')}, marked "
            '"no label is likely". The label there is the nearest, and a guess.'
        )
    return found


def _json_column(values: list[Any]) -> Iterable[Any]:
    """Each value in a form that prints as its JSON."""
    kinds = set(map(type, values))
    return values if kinds == {int} else map(_quote if kinds == {str} else to_json, values)
