"""Each text's labels as they now stand: those from files, with the store's log played over."""

import heapq
from collections import Counter
from collections.abc import Mapping, Sequence

from textfst.labelling.label_list import LabelList
from textfst.labelling.pool import Example
from textfst.labelling.store import Answer, Change


class Ledger:
    def __init__(
        self,
        names: Mapping[str, str],
        given: Mapping[str, Example],
        answers: Sequence[Answer],
        changes: Sequence[Change],
    ) -> None:
        self.labels, self.changes = LabelList(), list[Change]()
        self.answers: dict[str, Answer] = {}  # Of the texts that are labelled or skipped.
        self.examples: dict[str, Example] = {}  # Of those labelled, in the order of first answers.
        self.drawn: set[str] = set()
        self.history: dict[str, None] = {}  # The texts that were answered one at a time.
        self._sizes: Counter[int] = Counter()  # How many examples have each number of labels.
        for label, description in names.items():
            self.labels.describe(label, description)
        for key, example in given.items():
            self.record(Answer(key, *example))
        logs: list[Sequence[Answer | Change]] = [answers, changes]
        for each in heapq.merge(*logs, key=_moment):
            if isinstance(each, Answer):
                self.record(each)
            else:
                self.change(each)

    @property
    def multilabel(self) -> bool:
        return any(size > 1 and count for size, count in self._sizes.items())

    def record(self, answer: Answer) -> None:
        key = answer.key
        if before := self.examples.get(key):
            self.labels.count(before.labels, -1)
            self._sizes[len(before.labels)] -= 1
        self._put(answer)
        if answer.id and not (answer.bulk or answer.cleared):
            self.history[key] = None

    def change(self, change: Change) -> None:
        self.changes.append(change)
        if change.kind == "describe" and not change.undone:
            self.labels.describe(change.label, change.value)
        if not _moves_answers(change):
            return
        old, new = change.label, None if change.kind == "delete" else change.value
        moved = [key for key, example in self.examples.items() if old in example.labels]
        self.labels.replace(old, new)
        for key in moved:
            answer, before = self.answers[key], self.examples[key].labels
            self.labels.count((label for label in before if label != old), -1)
            self._sizes[len(before)] -= 1
            # A text that loses its only label is open again. Nobody said that none fits it.
            labels = _moved(before, old, new) or None
            self._put(answer._replace(labels=labels, cleared=labels is None))

    def as_now_called(self, labels: tuple[str, ...], since: int = 0) -> tuple[str, ...]:
        """Labels that were given before the change with the id after ``since``."""
        for change in self.changes:
            if change.id > since and _moves_answers(change) and change.label in labels:
                labels = _moved(labels, change.label, change.value or None)
        return labels

    def _put(self, answer: Answer) -> None:
        key = answer.key
        self.answers[key] = answer
        if answer.labels is None:
            self.examples.pop(key, None)
        else:
            self.examples[key] = Example(answer.text, answer.labels)
            self.labels.count(answer.labels, 1)
            self._sizes[len(answer.labels)] += 1
        if answer.cleared:
            del self.answers[key]
        (self.drawn.add if answer.drawn and not answer.cleared else self.drawn.discard)(key)


def _moment(each: Answer | Change) -> float:
    return each.id if isinstance(each, Answer) else each.after + 0.5


def _moves_answers(change: Change) -> bool:
    """A rename is undone by a rename back, which also takes the answers given since."""
    return change.kind == "rename" or (change.kind in ("merge", "delete") and not change.undone)


def _moved(labels: tuple[str, ...], old: str, new: str | None) -> tuple[str, ...]:
    renamed = (new if label == old else label for label in labels)
    return tuple(dict.fromkeys(label for label in renamed if label is not None))
