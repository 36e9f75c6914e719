"""Predictions as JSON Lines or CSV, a batch at a time."""

from __future__ import annotations

import json
import os
from abc import ABC, abstractmethod
from collections.abc import Container, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np

from textfst.datasets.dataset import Document
from textfst.model.answers import Answers, with_rows
from textfst.model.rule import OWN_RULE, Rule
from textfst.report.decimals import DECIMALS, ProbabilityRows
from textfst.report.terminal.printing import counted, escape_json, listed
from textfst.sheets.cells import BYTE_ORDER_MARK, LINE_END, csv_cell, csv_cells, encode_csv

if TYPE_CHECKING:
    from textfst.classifier import TextClassifier

WORDS_SHOWN = 5
BEST_OF_MANY = 10  # Scores that a model with a shortlist prints, unless told otherwise.
_RENAMED_PREFIX = "input_"
_OWN_PREFIX = "textfst_"
_encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False, default=str).encode
_quote = json.encoder.encode_basestring


class _Predictions(ABC):
    """What both formats need: the rule, the best scores, and the words behind the labels."""

    def __init__(
        self,
        file: BinaryIO,
        model: TextClassifier,
        top: int | None,
        explain: bool,
        rule: Rule | None,
    ) -> None:
        self.file, self.model, self.explain = file, model, explain
        self.rule = rule or model._rule
        self.names = [str(label) for label in model.classes_]
        if shortlist := model._model.shortlist:
            top = min(top or BEST_OF_MANY, shortlist)
        self.top = top and min(top, len(self.names))
        self.renamed: dict[str, str] = {}
        self.rows = self.unlabelled = self.blank = 0

    def label(self, batch: Sequence[Document] | Sequence[str]) -> None:
        """Write a line for each text."""
        documents = [Document(each, {}) if isinstance(each, str) else each for each in batch]
        texts = [document.text for document in documents]
        for rows, answers in with_rows(self.model._answers(texts, self.rule)):
            self._write(documents[rows], answers)
            self.unlabelled += int(np.count_nonzero(answers.reasons))
            self.blank += int(np.count_nonzero(answers.blank))
        self.rows += len(documents)

    @abstractmethod
    def _write(self, batch: Sequence[Document], answers: Answers) -> None: ...

    @property
    def notices(self) -> list[str]:
        found = []
        if self.blank:
            found.append(
                f"The model knows no word of {counted(self.blank, 'text')}, marked "
                '"no known word". Any label there is a guess.'
            )
        if changes := [f"{old} to {new}" for old, new in self.renamed.items()]:
            found.append(f"Renamed input columns whose names the output uses: {listed(changes)}.")
        return found

    def _carried_names(self, columns: Sequence[str], own: Sequence[str]) -> list[str]:
        names = []
        for column in columns:
            name = column
            if column in own:
                while name in own or name in columns:
                    name = _RENAMED_PREFIX + name
                self.renamed[column] = name
            names.append(name)
        return names

    def _best(self, answers: Answers, quoted: list[str], pattern: str) -> Iterator[list[str]]:
        """Each row's best labels and scores, as ``pattern % (quoted label, score)``."""
        columns, scores = answers.best(self.top or 0)
        for row_columns, row_scores in zip(columns.tolist(), scores.tolist(), strict=True):
            yield [pattern % (quoted[j], p) for j, p in zip(row_columns, row_scores, strict=True)]

    def _top_words(
        self, text: str, chosen: Sequence[int], answers: Answers, row: int
    ) -> dict[str, dict[str, float]]:
        """The words for each label given or, where none is, for the likeliest."""
        explanation = {}
        for column in chosen or [answers.columns[row, answers.probabilities[row].argmax()]]:
            words = self.model.explain(text, self.model.classes_[column]).words()
            ranked = sorted(words, key=lambda pair: -pair[1])[:WORDS_SHOWN]
            explanation[self.names[column]] = {
                w: round(value, 4) for w, value in ranked if value > 0
            }
        return explanation


class JsonPredictions(_Predictions):
    """One object a line: the input's other fields, ``labels``, ``scores``, and any remarks."""

    def __init__(
        self,
        file: BinaryIO,
        model: TextClassifier,
        columns: Sequence[str],
        *,
        top: int | None = None,
        explain: bool = False,
        rule: Rule | None = None,
    ) -> None:
        super().__init__(file, model, top, explain, rule)
        self._own = ["labels", "scores", "explanation"] if explain else ["labels", "scores"]
        self._quoted = [_json(name) for name in self.names]
        self._all_scores = ProbabilityRows(
            [f"{', ' if j else ''}{name}: ".encode() for j, name in enumerate(self._quoted)]
        )

    def _write(self, batch: Sequence[Document], answers: Answers) -> None:
        chosen, probabilities = list(map(tuple, answers.given())), answers.probabilities
        labels = {key: ", ".join(self._quoted[j] for j in key).encode() for key in set(chosen)}
        scores: Iterable[bytes]
        if self.top:
            best = self._best(answers, self._quoted, f"%s: %.{DECIMALS}f")
            scores = (", ".join(pairs).encode() for pairs in best)
        else:
            scores = self._all_scores.format(probabilities)
        lines, remarks = [], answers.remarks()
        for row, (document, key, scored) in enumerate(zip(batch, chosen, scores, strict=True)):
            carried = self._carried(document.fields) if document.fields else b""
            more = b""
            if self.explain:
                found = self._top_words(document.text, key, answers, row)
                more = b', "explanation": ' + _json(found).encode()
            if row in remarks:
                for name, remark in remarks[row].items():
                    more += f', "{_free_name(name, document.fields)}": {_json(remark)}'.encode()
            lines.append(
                b'{%b"labels": [%b], "scores": {%b}%b}\n' % (carried, labels[key], scored, more)
            )
        self.file.write(b"".join(lines))

    def _carried(self, fields: dict[str, Any]) -> bytes:
        if not fields.keys().isdisjoint(self._own):
            names = self._carried_names(list(fields), self._own)
            fields = dict(zip(names, fields.values(), strict=True))
        # Most cells are strings, and quoting one directly avoids the JSON encoder's overhead.
        pairs = [
            f"{_quote(name)}: {_quote(value) if type(value) is str else _json(value)}, "
            for name, value in fields.items()
        ]
        return escape_json("".join(pairs)).encode()


class CsvPredictions(_Predictions):
    """A table: the input's other columns, the text, the labels, the scores, and remarks."""

    def __init__(
        self,
        file: BinaryIO,
        model: TextClassifier,
        columns: Sequence[str],
        *,
        top: int | None = None,
        explain: bool = False,
        rule: Rule | None = None,
    ) -> None:
        super().__init__(file, model, top, explain, rule)
        self._columns = list(columns)
        self._quoted = [csv_cell(name) for name in self.names]
        self._all_scores = ProbabilityRows([b","] * len(self.names))
        own = ["text", "labels", "confidence", *(["explanation"] if explain else [])]
        if self.top:
            own += [f"{part}_{k + 1}" for k in range(self.top) for part in ("label", "score")]
        else:
            own += [f"score_{name}" for name in self.names]
        may_withhold = model.multilabel_ or self.rule != OWN_RULE
        self._remarks = ["reason"] * may_withhold + ["parent"] * bool(self.rule.tree) + ["warning"]
        last = [_free_name(name, self._columns) for name in self._remarks]
        header = csv_cells(self._carried_names(self._columns, own) + own + last) + LINE_END
        file.write((BYTE_ORDER_MARK if _starts_a_file(file) else b"") + encode_csv(header))

    def _write(self, batch: Sequence[Document], answers: Answers) -> None:
        chosen, probabilities = list(map(tuple, answers.given())), answers.probabilities
        labels = {key: csv_cell([self.names[j] for j in key]) for key in set(chosen)}
        confidence = answers.confidence.tolist()
        ends = [encode_csv("," * len(self._remarks) + LINE_END)] * len(batch)
        for row, remarks in answers.remarks().items():
            ends[row] = encode_csv("," + csv_cells(map(remarks.get, self._remarks)) + LINE_END)
        scores: Iterable[bytes]
        if self.top:
            best = self._best(answers, self._quoted, f",%s,%.{DECIMALS}f")
            scores = (encode_csv("".join(pairs)) for pairs in best)
        else:
            scores = self._all_scores.format(probabilities)
        lines: list[bytes] = []
        for row, (document, key, scored) in enumerate(zip(batch, chosen, scores, strict=True)):
            cells = [_carried_cell(document.fields.get(column)) for column in self._columns]
            cells += [csv_cell(document.text), labels[key], f"{confidence[row]:.{DECIMALS}f}"]
            if self.explain:
                found = self._top_words(document.text, key, answers, row)
                cells.append(csv_cell([f"{k}: {', '.join(v)}" for k, v in found.items() if v]))
            lines += (encode_csv(",".join(cells)), scored, ends[row])
        self.file.write(b"".join(lines))


def _free_name(name: str, taken: Container[str]) -> str:
    """A name for a remark. An input column of that name keeps it."""
    while name in taken:
        name = _OWN_PREFIX + name
    return name


def _json(value: Any) -> str:
    if type(value) is int:
        return str(value)
    try:
        return escape_json(_encode(value))
    except ValueError:
        # NaN and infinity, which tables may hold and JSON may not, become null.
        return _json(json.loads(json.dumps(value, default=str), parse_constant=lambda _: None))


def _carried_cell(value: Any) -> str:
    return csv_cell(_json(value) if isinstance(value, dict) else value)


def _starts_a_file(file: BinaryIO) -> bool:
    """A spreadsheet needs the byte order mark, but a program at the end of a pipe trips on it."""
    with suppress(OSError):
        is_empty = os.fstat(file.fileno()).st_size == 0  # After >>, tell() is 0 in any file.
        return is_empty and not file.isatty() and file.tell() == 0
    return False
