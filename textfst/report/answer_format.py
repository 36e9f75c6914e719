"""One predictor's answers as JSON objects or as a table's cells, a column at a time."""

import json
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from textfst.model.answers import Answers
from textfst.model.predictor import Predictor
from textfst.report.decimals import DECIMALS, ProbabilityRows
from textfst.report.terminal.printing import escape_json
from textfst.sheets.cells import LIST_SEPARATOR
from textfst.sheets.writer import Numbers

_encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False, default=str).encode
_COLUMNS_OF = {"interval": ["interval_low", "interval_high"]}


class AnswerFormat:
    """What is written of a predictor's answers, given ``top`` and ``explain`` as for a writer.

    Attributes
    ----------
    keys : set of str
        Those of a JSON object, apart from any remarks.
    columns, remarks : list of str
        The names of a table's columns: first the answer and its details, and then the remarks.
    """

    def __init__(self, predictor: Predictor, top: int | None, explain: bool) -> None:
        self.names, self.top = predictor.labels.names, predictor.scores_listed(top)
        self._labelled = labelled = predictor.task.gives_labels
        # These are the task's own numbers, which are known from its answer for no texts.
        self._numbers = list(predictor.task.numbers(np.empty((0, len(self.names)))))
        self.keys = {*["labels", "scores"] * labelled, *self._numbers, *["explanation"] * explain}
        self.columns = ["labels", "confidence"] * labelled
        self.columns += [part for name in self._numbers for part in _COLUMNS_OF.get(name, [name])]
        self.columns += ["explanation"] * explain
        if self.top:
            self.columns += [f"{x}_{k + 1}" for k in range(self.top) for x in ("label", "score")]
        elif labelled:
            self.columns += [f"score_{name}" for name in self.names]
        may_withhold, falls_back = not predictor.always_labels, predictor.rule.tree is not None
        self.remarks = ["reason"] * may_withhold + ["parent"] * falls_back + ["warning"]
        self._quoted = [to_json(name) for name in self.names]
        self._all_scores = ProbabilityRows(
            [f"{', ' if j else ''}{name}: ".encode() for j, name in enumerate(self._quoted)]
        )
        self._one_score = ProbabilityRows([b""])
        self._score_cells = ProbabilityRows([b"", *[b","] * (len(self.names) - 1)])

    def objects(
        self,
        answers: Answers,
        starts: list[bytes],
        key_of: Callable[[str, int], str] = lambda remark, row: remark,
    ) -> list[bytes]:
        """Finish each text's JSON object from its start. ``key_of`` may rename a row's remark."""
        ends = [b"}}"] * len(starts)  # The first brace closes the scores.
        if found := answers.explanations:
            ends = [b'}, "explanation": %b}' % to_json(each).encode() for each in found]
        if self._numbers:  # They follow the scores or, where there are none, stand in their place.
            gap, numbers = b"}, " * self._labelled, _number_members(answers)
            ends = [gap + own + end[1:] for own, end in zip(numbers, ends, strict=True)]
        for row, remarks in answers.remarks().items():
            for name, remark in remarks.items():
                ends[row] = b"%b%b}" % (ends[row][:-1], _member(key_of(name, row), remark))
        labels = (
            (_by_labels(answers, self._labels), self._scores(answers)) if self._labelled else ()
        )
        return list(map(b"".join, zip(starts, *labels, ends, strict=True)))

    def cells(self, answers: Answers) -> list[Sequence[Any]]:
        """Return the cells of ``columns`` and of ``remarks``. ``Numbers`` may stand for several."""
        added: list[Sequence[Any]] = []
        if self._labelled:
            added += [
                _by_labels(answers, lambda own: LIST_SEPARATOR.join(self.names[j] for j in own)),
                _numbers(self._one_score, answers.confidence[:, None]),
            ]
        for own in (answers.numbers or {}).values():
            added += (Numbers(map(repr, x.tolist()), x[:, None]) for x in np.atleast_2d(own.T))
        if (found := answers.explanations) is not None:
            added.append([[f"{k}: {', '.join(v)}" for k, v in each.items() if v] for each in found])
        if self.top:
            for columns, scores in zip(*(best.T for best in answers.best(self.top)), strict=True):
                added.append([self.names[j] for j in columns.tolist()])
                added.append(_numbers(self._one_score, scores[:, None]))
        elif self._labelled:
            added.append(_numbers(self._score_cells, answers.probabilities))
        remarks = answers.remarks()
        for name in self.remarks:
            added.append(column := [""] * len(answers.reasons))
            for row, remark in remarks.items():
                column[row] = remark.get(name, "")
        return added

    def _labels(self, given: Sequence[int]) -> bytes:
        """An object's labels, and the opening of its scores."""
        return f'"labels": [{", ".join(self._quoted[j] for j in given)}], "scores": {{'.encode()

    def _scores(self, answers: Answers) -> Iterable[bytes]:
        """Give the members of each text's ``scores``."""
        if not self.top:
            return self._all_scores.format(answers.probabilities)
        quoted, pattern = self._quoted, f"%s: %.{DECIMALS}f"
        return (
            ", ".join([pattern % (quoted[j], p) for j, p in _each_once(*best)]).encode()
            for best in zip(*(array.tolist() for array in answers.best(self.top)), strict=True)
        )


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
    return f', "{name}": {to_json(remark)}'.encode()


def to_json(value: Any) -> str:
    """Return any value as JSON that is safe to print."""
    if type(value) is int:
        return str(value)
    try:
        return escape_json(_encode(value))
    except ValueError:
        # NaN and infinity, which tables may hold and JSON may not, become null.
        return to_json(json.loads(json.dumps(value, default=str), parse_constant=lambda _: None))
