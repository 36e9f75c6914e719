"""Writing a predictor's answers as JSON Lines or as a table, a batch at a time."""

import json
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, BinaryIO

import numpy as np

from textfst.datasets.dataset import Document
from textfst.model.answers import Answers
from textfst.model.predictor import Predictor
from textfst.report.decimals import DECIMALS, ProbabilityRows
from textfst.report.terminal.printing import counted, escape_json, listed
from textfst.sheets.cells import LIST_SEPARATOR
from textfst.sheets.source import Form, Layout
from textfst.sheets.writer import Numbers, TableWriter, free_name, make_room

_encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False, default=str).encode
_quote = json.encoder.encode_basestring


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

    Attributes
    ----------
    rows, unlabelled, blank : int
        The texts written so far, those with no label, and those with no word that the model knows.
    forced : int
        Those given their nearest label, though none reached its threshold.
    renamed : dict
        The new name of each input column whose name the output needs for itself.
    """

    def __init__(self, predictor: Predictor, top: int | None, explain: bool) -> None:
        self.names, self.top = predictor.labels.names, predictor.scores_listed(top)
        self.explain = explain
        self.renamed: dict[str, str] = {}
        self.rows = self.unlabelled = self.blank = self.forced = 0

    def write(self, documents: Sequence[Document], batches: Iterable[Answers]) -> None:
        """Write a row for each document, from the answers that a predictor gave for them."""
        for answers in batches:
            self._write(documents[answers.rows], answers)
            self.unlabelled += int(np.count_nonzero(answers.reasons))
            self.blank += int(np.count_nonzero(answers.blank))
            self.forced += 0 if answers.forced is None else int(answers.forced.sum())
        self.rows += len(documents)

    @abstractmethod
    def _write(self, batch: Sequence[Document], answers: Answers) -> None: ...

    @property
    def notices(self) -> list[str]:
        """What the user should know about the rows written so far."""
        found = []
        if self.blank:
            found.append(
                f"The model knows no word of {counted(self.blank, 'text')}, marked "
                '"no known word". Any label there is a guess.'
            )
        if self.forced:
            found.append(
                f"No label reached its threshold for {counted(self.forced, 'text')}, marked "
                '"no label is likely". The label there is the nearest, and a guess.'
            )
        if changes := [f"{old} to {new}" for old, new in self.renamed.items()]:
            found.append(f"Renamed input columns whose names the output uses: {listed(changes)}.")
        return found


class JsonWriter(AnswerWriter):
    """JSON Lines: the input's other fields, ``labels``, ``scores``, and any remarks.

    The lines are joined from pieces of bytes, because ``json.dumps`` would take longer than the
    scoring does. A caller that only wants ``lines`` needs no ``file``.
    """

    def __init__(
        self,
        file: BinaryIO | None,
        predictor: Predictor,
        layout: Layout | None = None,
        top: int | None = None,
        explain: bool = False,
    ) -> None:
        super().__init__(predictor, top, explain)
        self._file = file
        self._added_keys = {"labels", "scores", *["explanation"] * explain}
        self._text_columns = layout.text_columns if layout else ()
        self._null_fields = dict.fromkeys(layout.columns if layout else ())
        self._quoted = [_json(name) for name in self.names]
        self._all_scores = ProbabilityRows(
            [f"{', ' if j else ''}{name}: ".encode() for j, name in enumerate(self._quoted)]
        )

    def _write(self, batch: Sequence[Document], answers: Answers) -> None:
        assert self._file is not None
        self._file.write(b"\n".join([*self.lines(answers, batch), b""]))

    def lines(self, answers: Answers, batch: Sequence[Document] | None = None) -> list[bytes]:
        """Return each text's JSON object, with the fields of its document if there is one."""
        chosen = list(map(tuple, answers.given()))
        labels = {key: ", ".join(self._quoted[j] for j in key).encode() for key in set(chosen)}
        lines, remarks = [], answers.remarks()
        for row, (key, scored) in enumerate(zip(chosen, self._scores(answers), strict=True)):
            fields = self._null_fields | batch[row].fields if batch else {}
            for name in self._text_columns:
                fields.pop(name, None)
            carried = self._carried(fields) if fields else b""
            more = b""
            if answers.explanations:
                more = b', "explanation": ' + _json(answers.explanations[row]).encode()
            if row in remarks:
                for name, remark in remarks[row].items():
                    more += _member(free_name(name, fields), remark)
            lines.append(
                b'{%b"labels": [%b], "scores": {%b}%b}' % (carried, labels[key], scored, more)
            )
        return lines

    def _scores(self, answers: Answers) -> Iterable[bytes]:
        """Give the members of each text's ``scores``."""
        if not self.top:
            return self._all_scores.format(answers.probabilities)
        quoted, pattern = self._quoted, f"%s: %.{DECIMALS}f"
        return (
            ", ".join([pattern % (quoted[j], p) for j, p in _each_once(*best)]).encode()
            for best in zip(*(array.tolist() for array in answers.best(self.top)), strict=True)
        )

    def _carried(self, fields: dict[str, Any]) -> bytes:
        """Return the input's fields as the start of a JSON object, renaming any that clash."""
        if not fields.keys().isdisjoint(self._added_keys):
            self.renamed |= (renamed := make_room(fields, self._added_keys))
            fields = {renamed.get(name, name): value for name, value in fields.items()}
        # Most cells are strings, and quoting one directly avoids the JSON encoder's overhead.
        pairs = [
            f"{_quote(name)}: {_quote(value) if type(value) is str else _json(value)}, "
            for name, value in fields.items()
        ]
        return escape_json("".join(pairs)).encode()


class TableAnswerWriter(AnswerWriter):
    """A table: the input's columns, and then the text, the labels, the scores and any remarks."""

    def __init__(
        self,
        file: BinaryIO,
        predictor: Predictor,
        layout: Layout,
        form: Form,
        top: int | None = None,
        explain: bool = False,
    ) -> None:
        super().__init__(predictor, top, explain)
        self._one_score = ProbabilityRows([b""])
        self._all_scores = ProbabilityRows([b"", *[b","] * (len(self.names) - 1)])
        added = ["text", "labels", "confidence", *(["explanation"] if explain else [])]
        if self.top:
            added += [f"{part}_{k + 1}" for k in range(self.top) for part in ("label", "score")]
        else:
            added += [f"score_{name}" for name in self.names]
        may_withhold = not predictor.always_labels
        falls_back = predictor.rule.tree is not None
        self._remarks = ["reason"] * may_withhold + ["parent"] * falls_back + ["warning"]
        added += [free_name(name, layout.columns) for name in self._remarks]
        self.table = TableWriter(file, layout, added, form)
        self.renamed, self._columns = self.table.renamed, set(layout.columns)
        self._left_out: set[str] = set()

    @property
    def notices(self) -> list[str]:
        """Also name the fields that came too late to get a column."""
        late = f"Left out keys that the first rows lack: {listed(sorted(self._left_out))}."
        return super().notices + [f"{late} JSON Lines keeps them."] * bool(self._left_out)

    def _write(self, batch: Sequence[Document], answers: Answers) -> None:
        chosen, records = list(map(tuple, answers.given())), [each.fields for each in batch]
        labels = {key: LIST_SEPARATOR.join(self.names[j] for j in key) for key in set(chosen)}
        added: list[Sequence[Any]] = [
            [document.text for document in batch],
            [labels[key] for key in chosen],
            _numbers(self._one_score, answers.confidence[:, None]),
        ]
        if found := answers.explanations:
            added.append([[f"{k}: {', '.join(v)}" for k, v in each.items() if v] for each in found])
        if self.top:
            for columns, scores in zip(*(best.T for best in answers.best(self.top)), strict=True):
                added.append([self.names[j] for j in columns.tolist()])
                added.append(_numbers(self._one_score, scores[:, None]))
        else:
            added.append(_numbers(self._all_scores, answers.probabilities))
        remarks = answers.remarks()
        for name in self._remarks:
            added.append(column := [""] * len(batch))
            for row, remark in remarks.items():
                column[row] = remark.get(name, "")
        self._left_out |= set().union(*records) - self._columns
        self.table.write(records, added)


@contextmanager
def writing_answers(
    file: BinaryIO, predictor: Predictor, layout: Layout, form: Form | None, **options: Any
) -> Iterator[AnswerWriter]:
    """Give a writer of a table in this form or, with no form, of JSON Lines."""
    if form is None:
        yield JsonWriter(file, predictor, layout, **options)
        return
    writer = TableAnswerWriter(file, predictor, layout, form, **options)
    with writer.table:
        yield writer


def _each_once(columns: list[int], scores: list[float]) -> Iterable[tuple[int, float]]:
    """Pair columns with their scores, and drop repeats.

    Labels that were merged can stand twice in a shortlist, the second time with a score of 0.
    """
    pairs = zip(columns, scores, strict=True)
    return pairs if scores[-1] else {j: scores[columns.index(j)] for j in columns}.items()


def _numbers(rows: ProbabilityRows, probabilities: np.ndarray) -> Numbers:
    return Numbers(map(bytes.decode, rows.format(probabilities)))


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
