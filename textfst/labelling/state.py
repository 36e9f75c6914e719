"""The state of the log: each text's current labels, found by replaying events (event sourcing)."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from textfst.labelling.label_list import LabelEntry, LabelList
from textfst.labelling.pool import Example
from textfst.labelling.store import Answer, Change
from textfst.messages import counted

MOVES = ("rename", "merge", "delete")
Labels = tuple[str, ...]


class _Trace(NamedTuple):
    """What a change replaced, so that it can be undone."""

    answers: dict[str, tuple[Answer | None, Answer]]  # Each text's answer before and after.
    entries: tuple[LabelEntry, ...] = ()


class _Move(NamedTuple):
    """A label's texts passing to another name or, if ``new`` is empty, losing the label."""

    id: int  # The id of the change that did it.
    old: str
    new: str


class LogState:
    """What the labelled files, the answers and the changes to labels add up to.

    Parameters
    ----------
    names : mapping of str to str
        The labels that were listed beforehand, with their descriptions.
    given : mapping of int to mapping
        The labelled files' examples, under the id of the last change before each was first read.
        Only later changes apply to them.
    answers, changes : sequence
        The store's log.

    Attributes
    ----------
    labels : LabelList
    labels_revision : int
        The id of the last change.
    changes : dict of int to Change
        The changes that have not been undone, by id.
    answers : dict of key to Answer
        The current answer of each text that is labelled or skipped.
    examples : dict of key to Example
        The labelled texts, in the order of their first answers.
    drawn : set of key
        The texts that were drawn at random and answered, whatever became of the answers.
    history : dict of key to None
        The texts that were answered one at a time, with the latest last.
    """

    def __init__(
        self,
        names: Mapping[str, str],
        given: Mapping[int, Mapping[str, Example]],
        answers: Sequence[Answer],
        changes: Sequence[Change],
    ) -> None:
        self.labels, self.labels_revision = LabelList(), 0
        self.changes: dict[int, Change] = {}
        self.answers: dict[str, Answer] = {}
        self.examples: dict[str, Example] = {}
        self.drawn: set[str] = set()
        self.history: dict[str, None] = {}
        self._latest: dict[str, Answer] = {}  # Unlike ``answers``, it keeps cleared answers.
        self._traces: dict[int, _Trace] = defaultdict(lambda: _Trace({}))
        self._renames_undone: list[tuple[int, Change]] = []  # Each with the id of its undoing.
        self._moves: dict[int, list[_Move]] = {}  # A cache for ``_moves_since``.
        for label, description in names.items():
            self.labels.describe(label, description)
        logs: list[Sequence[Answer | Change]] = [answers, changes]
        self._add_given(given.get(0, {}))
        for each in heapq.merge(*logs, key=_moment):
            if isinstance(each, Answer):
                self.record(each)
            else:
                self.change(each)
                self._add_given(given.get(each.id, {}))

    def record(self, answer: Answer) -> None:
        """Apply the next answer of the log."""
        if answer.bulk:
            self._traces[answer.bulk].answers[answer.key] = self._latest.get(answer.key), answer
        elif not answer.cleared:
            self.history[answer.key] = self.history.pop(answer.key, None)
            self.labels.kept.update(answer.labels or ())
        if answer.drawn:
            self.drawn.add(answer.key)
        self._put(answer)

    def change(self, change: Change) -> None:
        """Apply the next change of the log."""
        self.labels_revision, self._moves = change.id, {}
        if change.kind == "undo":
            self._undo(self.changes.pop(int(change.label)))
            return
        self.changes[change.id] = change
        entries = tuple(map(self.labels.entry, names_in(change)))
        if change.kind == "describe":
            self.labels.describe(change.label, change.value)
        moved = self._move(change.label, change.value or None) if change.kind in MOVES else {}
        self._traces[change.id] = _Trace({} if change.kind == "rename" else moved, entries)

    def as_now_called(self, labels: Labels, since: int) -> Labels:
        """The current names of labels that were given just after the change with id ``since``.

        Whatever holds labels from an earlier moment, such as a model, is read through this.
        """
        for _, old, new in self._moves_since(since):
            if old in labels:
                labels = _moved(labels, old, new or None)
        return labels

    def is_answered(self, key: str) -> bool:
        """Whether the log has an answer to this text, which then overrides any file's labels."""
        return key in self._latest and self._latest[key].id > 0

    def orphans(self) -> dict[str, str]:
        """The texts, by key, whose only label was deleted and that have had no answer since."""
        deletions = (each.id for each in self.changes.values() if each.kind == "delete")
        return {
            key: after.text
            for number in deletions
            for key, (_, after) in self._traces[number].answers.items()
            if key not in self.answers and self._latest[key].id == after.id
        }

    def obstacle(self, change: Change) -> Change | None:
        """A later change that builds on this one, and so must be undone first.

        An undo puts back what its change replaced. If the earlier of two such changes were undone
        first, undoing the later would bring the earlier one's labels back.
        """
        own, names = self._traces[change.id].answers, set(names_in(change))
        for later in reversed(self.changes.values()):
            if later.id <= change.id:
                break
            if names.intersection(names_in(later)) or any(
                before and key in own and before.id == own[key][1].id
                for key, (before, _) in self._traces[later.id].answers.items()
            ):
                return later
        # The labels that the undo would put back may have been merged or deleted since.
        replaced = tuple({x for before, _ in own.values() if before for x in before.labels or ()})
        for number, old, new in self._moves_since(change.id):
            if old in replaced:
                if number in self.changes and self.changes[number].kind != "rename":
                    return self.changes[number]
                replaced = _moved(replaced, old, new)
        return None

    def _moves_since(self, since: int) -> list[_Move]:
        if since not in self._moves:
            moves = [(c.id, c.label, c.value) for c in self.changes.values() if c.kind in MOVES]
            moves += [(at, c.value, c.label) for at, c in self._renames_undone if c.id <= since]
            self._moves[since] = [_Move(*move) for move in sorted(moves) if move[0] > since]
        return self._moves[since]

    def _add_given(self, examples: Mapping[str, Example]) -> None:
        for key, example in examples.items():
            if not self.is_answered(key):
                self._put(Answer(key, *example))
                self.labels.kept.update(example.labels)

    def _move(self, old: str, new: str | None) -> dict[str, tuple[Answer | None, Answer]]:
        """Many texts share a few sets of labels, so each set is worked out and counted once."""
        keys = [key for key, example in self.examples.items() if old in example.labels]
        sets = Counter(self.examples[key].labels for key in keys)
        self.labels.replace(old, new)
        becomes = {labels: _moved(labels, old, new) for labels in sets}
        for labels, count in sets.items():
            self.labels.count([label for label in labels if label != old], -count)
            self.labels.count(becomes[labels], count)
        moved: dict[str, tuple[Answer | None, Answer]] = {}
        for key in keys:
            before, labels = self.answers[key], becomes[self.examples[key].labels]
            after = (
                Answer(key, before.text, labels, *before[3:])
                if labels
                else _with_labels(before, ())
            )
            moved[key] = before, after
            self._place(after)
        return moved

    def _undo(self, change: Change) -> None:
        trace = self._traces.pop(change.id)
        if change.kind == "rename":  # Answers given since the rename get the old name too.
            self._move(change.value, change.label)
            self._renames_undone.append((self.labels_revision, change))
        for entry in trace.entries:
            self.labels.restore(entry)
        made = set(names_in(change))
        for key, (before, after) in trace.answers.items():
            now, had = self._latest[key], before.labels if before else None
            was, became = (self.as_now_called(own or (), change.id) for own in (had, after.labels))
            gained = {*became} - {*was}
            made |= gained
            if now.id == after.id:
                earlier = before or after._replace(labels=None, cleared=True, bulk=None, id=0)
                kept = [label for label in now.labels or () if label not in became]
                self._put(_with_labels(earlier, (*was, *kept)) if had or kept else earlier)
            elif now.bulk and became and (gained or {*became}) < {*(now.labels or ())}:
                # A later bulk answer added labels to these. ``obstacle`` now refuses such an undo,
                # but the stores of earlier releases may hold one.
                lost = (label for label in was if label not in became)
                self._put(
                    _with_labels(now, (*lost, *(x for x in now.labels or () if x not in gained)))
                )
        self.labels.drop_unused(made)

    def _put(self, answer: Answer) -> None:
        if before := self.examples.get(answer.key):
            self.labels.count(before.labels, -1)
        if answer.labels is not None:
            self.labels.count(answer.labels, 1)
        self._place(answer)

    def _place(self, answer: Answer) -> None:
        key = answer.key
        self.answers[key] = self._latest[key] = answer
        if answer.labels is None:
            self.examples.pop(key, None)
        else:
            self.examples[key] = Example(answer.text, answer.labels)
        if answer.cleared:
            del self.answers[key]


def names_in(change: Change) -> tuple[str, ...]:
    """The labels that a change is about."""
    if change.kind in ("rename", "merge"):
        return change.label, change.value
    return () if change.kind == "bulk" else (change.label,)


def describe(change: Change) -> str:
    """A sentence that says what a change did."""
    _, _, kind, label, value = change
    if kind == "bulk":
        texts = counted(int(value), "text")
        return f"Labelled {texts} “{label}”." if label else f"Cleared the answers of {texts}."
    return {
        "rename": f"Renamed “{label}” to “{value}”.",
        "merge": f"Merged “{label}” into “{value}”.",
        "delete": f"Deleted “{label}”.",
        "describe": f"Described “{label}”." if value else f"Listed “{label}”.",
    }[kind]


def _moment(each: Answer | Change) -> float:
    return each.id if isinstance(each, Answer) else each.after + 0.5


def _with_labels(answer: Answer, labels: Labels) -> Answer:
    """The answer with other labels. With none left the text is open again, and not "none fits"."""
    return answer._replace(labels=tuple(dict.fromkeys(labels)) or None, cleared=not labels)


def _moved(labels: Labels, old: str, new: str | None) -> Labels:
    renamed = (new if label == old else label for label in labels)
    return tuple(dict.fromkeys(label for label in renamed if label is not None))
