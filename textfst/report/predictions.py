"""Writing a predictor's answers as JSON Lines or as a table, a batch at a time.

Python code that runs for each row would take longer than the scoring does. So the writers work a
column at a time, and do what they can once for each distinct value.
"""

import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache
from itertools import groupby
from typing import Any, BinaryIO

import numpy as np

from textfst.datasets.blocks import QuickPath
from textfst.datasets.stream import Batch, DocumentStream
from textfst.model.answers import Answers
from textfst.model.keeping import Keep
from textfst.model.predictor import Predictor
from textfst.report.decimals import DECIMALS, ProbabilityRows
from textfst.report.terminal.printing import counted, escape_json, listed
from textfst.sheets.cells import LIST_SEPARATOR
from textfst.sheets.parquet import ParquetWriter
from textfst.sheets.source import Form, Layout
from textfst.sheets.writer import Numbers, TableWriter, free_name, make_room

_encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False, default=str).encode
_quote = json.encoder.encode_basestring
_COLUMNS_OF = {"interval": ["interval_low", "interval_high"]}


class AnswerWriter(ABC):
    """What both formats share: which scores to list, and counts of what has been written.

    Parameters
    ----------
    predictor : Predictor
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
        self, predictor: Predictor, top: int | None, explain: bool, keep: Keep | None
    ) -> None:
        self.names, self.top = predictor.labels.names, predictor.scores_listed(top)
        self.explain, self._keep = explain, keep
        self._labelled = predictor.task.gives_labels
        # These are the task's own numbers, which are known from its answer for no texts.
        self._numbers = list(predictor.task.numbers(np.empty((0, len(self.names)))))
        self.renamed: dict[str, str] = {}
        self.rows = self.kept = self.unlabelled = self.blank = self.forced = 0

    def write(self, documents: Batch, batches: Iterable[Answers]) -> None:
        """Write a row for each document, from the answers that a predictor gave for them."""
        for answers in batches:
            batch = documents.only(answers.rows)
            if self._keep is not None:
                places = self._keep.places(answers)
                batch, answers = batch.only(places), answers.only(places)
            self._write(batch, answers)
            self.kept += len(batch)
            self.unlabelled += int(np.count_nonzero(answers.reasons))
            self.blank += int(np.count_nonzero(answers.blank))
            self.forced += 0 if answers.forced is None else int(answers.forced.sum())
        self.rows += len(documents)

    @abstractmethod
    def _write(self, batch: Batch, answers: Answers) -> None: ...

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
        predictor: Predictor,
        layout: Layout | None = None,
        top: int | None = None,
        explain: bool = False,
        keep: Keep | None = None,
        whole: bool = False,
    ) -> None:
        super().__init__(predictor, top, explain, keep)
        self._file, self._whole = file, whole
        self._added_keys = {*self._numbers, *["explanation"] * explain}
        self._added_keys |= {"labels", "scores"} if self._labelled else set()
        self._text_columns = layout.text_columns if layout and not whole else ()
        self._null_fields = dict.fromkeys(layout.columns if layout else ())
        self._quoted = [_json(name) for name in self.names]
        self._all_scores = ProbabilityRows(
            [f"{', ' if j else ''}{name}: ".encode() for j, name in enumerate(self._quoted)]
        )

    def _write(self, batch: Batch, answers: Answers) -> None:
        assert self._file is not None
        if batch:
            self._file.write(b"\n".join([*self.lines(answers, batch), b""]))

    def lines(self, answers: Answers, batch: Batch | None = None) -> list[bytes]:
        """Return each text's JSON object, with the fields of its document if there is one."""
        count = len(answers.reasons)
        ends = [b"}}"] * count  # The first brace closes the scores.
        if found := answers.explanations:
            ends = [b'}, "explanation": %b}' % _json(each).encode() for each in found]
        if self._numbers:  # They follow the scores or, where there are none, stand in their place.
            gap, numbers = b"}, " * self._labelled, _number_members(answers)
            ends = [gap + own + end[1:] for own, end in zip(numbers, ends, strict=True)]
        theirs = batch.keys().union(self._null_fields) if batch else set()
        for row, remarks in answers.remarks().items():
            for name, remark in remarks.items():
                if batch and name in theirs:
                    name = free_name(name, self._fields(batch, row))
                ends[row] = b"%b%b}" % (ends[row][:-1], _member(name, remark))
        starts = self._starts(batch, theirs) if batch else [b"{"] * count
        labels = (
            (_by_labels(answers, self._labels), self._scores(answers)) if self._labelled else ()
        )
        return list(map(b"".join, zip(starts, *labels, ends, strict=True)))

    def _labels(self, given: Sequence[int]) -> bytes:
        """An object's labels, and the opening of its scores."""
        return f'"labels": [{", ".join(self._quoted[j] for j in given)}], "scores": {{'.encode()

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

    def _scores(self, answers: Answers) -> Iterable[bytes]:
        """Give the members of each text's ``scores``."""
        if not self.top:
            return self._all_scores.format(answers.probabilities)
        quoted, pattern = self._quoted, f"%s: %.{DECIMALS}f"
        return (
            ", ".join([pattern % (quoted[j], p) for j, p in _each_once(*best)]).encode()
            for best in zip(*(array.tolist() for array in answers.best(self.top)), strict=True)
        )

    def _carried(self, fields: dict[str, Any]) -> str:
        """Return the input's fields as the start of a JSON object, renaming any that clash."""
        renamed = self._renames(fields)
        # Most cells are strings, and quoting one directly avoids the JSON encoder's overhead.
        return "{" + "".join(
            f"{_quote(renamed.get(name, name))}: {_quote(v) if type(v) is str else _json(v)}, "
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
        predictor: Predictor,
        layout: Layout,
        form: Form,
        top: int | None = None,
        explain: bool = False,
        keep: Keep | None = None,
        whole: bool = False,
        origin: QuickPath | None = None,
    ) -> None:
        super().__init__(predictor, top, explain, keep)
        self._one_score = ProbabilityRows([b""])
        self._all_scores = ProbabilityRows([b"", *[b","] * (len(self.names) - 1)])
        added = ["text", *["labels", "confidence"] * self._labelled]
        added += [column for name in self._numbers for column in _COLUMNS_OF.get(name, [name])]
        added += ["explanation"] * explain
        if self.top:
            added += [f"{part}_{k + 1}" for k in range(self.top) for part in ("label", "score")]
        elif self._labelled:
            added += [f"score_{name}" for name in self.names]
        may_withhold = not predictor.always_labels
        falls_back = predictor.rule.tree is not None
        self._remarks = ["reason"] * may_withhold + ["parent"] * falls_back + ["warning"]
        added += [free_name(name, layout.columns) for name in self._remarks]
        self._first_added = int(whole)  # The text is the first of our columns.
        added = added[self._first_added :]
        self._schema = origin.schema if origin and form.parquet else None
        if self._schema is not None:
            layout = replace(layout, columns=self._schema.names)
        self.table = (
            ParquetWriter(file, layout, added, self._schema, origin.codec if origin else None)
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

    def _write(self, batch: Batch, answers: Answers) -> None:
        added: list[Sequence[Any]] = [batch.texts]
        if self._labelled:
            added += [
                _by_labels(answers, lambda own: LIST_SEPARATOR.join(self.names[j] for j in own)),
                _numbers(self._one_score, answers.confidence[:, None]),
            ]
        for own in (answers.numbers or {}).values():
            added += (
                Numbers(map(repr, each.tolist()), each[:, None]) for each in np.atleast_2d(own.T)
            )
        if (found := answers.explanations) is not None:
            added.append([[f"{k}: {', '.join(v)}" for k, v in each.items() if v] for each in found])
        if self.top:
            for columns, scores in zip(*(best.T for best in answers.best(self.top)), strict=True):
                added.append([self.names[j] for j in columns.tolist()])
                added.append(_numbers(self._one_score, scores[:, None]))
        elif self._labelled:
            added.append(_numbers(self._all_scores, answers.probabilities))
        remarks = answers.remarks()
        for name in self._remarks:
            added.append(column := [""] * len(batch))
            for row, remark in remarks.items():
                column[row] = remark.get(name, "")
        self.table.write_columns(self._theirs(batch), added[self._first_added :])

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
    file: BinaryIO, predictor: Predictor, stream: DocumentStream, form: Form | None, **options: Any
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


def _by_labels(answers: Answers, write: Callable[[Sequence[int]], Any]) -> list[Any]:
    """What ``write`` makes of each text's columns of labels. It sees each distinct list once."""
    columns, has = answers.given_columns(), answers.chosen.any(axis=1)
    if len(columns) == np.count_nonzero(has):
        # No text has several labels, so a number can stand for each list.
        codes = np.full(len(answers.chosen), -1)
        codes[has] = columns
        keys = codes.tolist()
        written = {key: write([key] if key >= 0 else []) for key in set(keys)}
    else:
        keys = list(map(tuple, answers.given()))
        written = {key: write(key) for key in set(keys)}
    return list(map(written.__getitem__, keys))


def _json_column(values: list[Any]) -> Iterable[Any]:
    """Each value in a form that prints as its JSON."""
    kinds = set(map(type, values))
    return values if kinds == {int} else map(_quote if kinds == {str} else _json, values)


def _each_once(columns: list[int], scores: list[float]) -> Iterable[tuple[int, float]]:
    """Pair columns with their scores, and drop repeats.

    Labels that were merged can stand twice in a shortlist, the second time with a score of 0.
    """
    pairs = zip(columns, scores, strict=True)
    return pairs if scores[-1] else {j: scores[columns.index(j)] for j in columns}.items()


def _number_members(answers: Answers) -> Iterable[bytes]:
    """Give each text's ``numbers`` as members of an object. Python prints them as JSON does."""
    numbers = answers.numbers or {}
    pattern = ", ".join(f'"{name}": %r' for name in numbers).encode()
    return map(pattern.__mod__, zip(*(own.tolist() for own in numbers.values()), strict=True))


def _numbers(rows: ProbabilityRows, probabilities: np.ndarray) -> Numbers:
    return Numbers(rows.format_as_text(probabilities), probabilities)


@lru_cache(maxsize=1024)
def _member(name: str, remark: str) -> bytes:
    """Return a remark as a member of an object. It is cached because the same few recur."""
    return f', "{name}": {_json(remark)}'.encode()


def _json(value: Any) -> str:
    if type(value) is int:
        return str(value)
    try:
        return escape_json(_encode(value))
    except ValueError:
        # NaN and infinity, which tables may hold and JSON may not, become null.
        return _json(json.loads(json.dumps(value, default=str), parse_constant=lambda _: None))
