"""The work on one pool: answers, and changes to labels.

An answer is saved only for a text that the person saw, exactly as they gave it, and can always be
found and changed. So each comes with what its sender last saw, and is refused if that is outdated.
"""

import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from textfst.errors import InputError, TextFSTError
from textfst.evaluation.audit import Suspect
from textfst.labelling.label_list import checked_label
from textfst.labelling.ledger import Ledger, names_in
from textfst.labelling.pool import Example, LabelledFile, Pool, examples_in
from textfst.labelling.store import Answer, AnswerStore, Change

# One text in this many is drawn at random. More of them steady the curve, and teach less.
DRAW_EVERY = 5
_MOST_RESERVED = 2000  # Enough to measure to within about two points.
_LONGEST_DESCRIPTION = 2000


class StaleAnswerError(TextFSTError):
    """What the sender saw has changed since."""


class Snapshot(NamedTuple):
    """A copy of the state, for work that takes a while. Everything is by the texts' keys."""

    examples: dict[str, Example]  # In the order of their first answers.
    drawn: set[str]  # The examples that were drawn at random.
    skipped: dict[str, str]
    names: dict[str, str]  # The labels that count with no example, and their descriptions.


class Project:
    """Safe for threads. The learner fills ``queue`` and ``suspects``, and waits on ``changed``."""

    def __init__(
        self,
        pool: Pool,
        files: Sequence[LabelledFile],
        store: AnswerStore,
        names: Mapping[str, str],
    ) -> None:
        self.pool, self.files, self.given = pool, files, examples_in(files)
        self._store, self._names = store, names
        editions = store.first_met({key: each.labels for key, each in self.given.items()})
        self.given_since = dict(zip(self.given, editions, strict=True))
        self._given_by_edition: dict[int, dict[str, Example]] = {}
        for key, edition in self.given_since.items():
            self._given_by_edition.setdefault(edition, {})[key] = self.given[key]
        # A random part of the pool is never picked. Drawing from what picking left over would
        # give texts that are too easy.
        unlabelled = [key for key in pool.texts if key not in self.given]
        reserved = min(len(unlabelled) // DRAW_EVERY, _MOST_RESERVED)
        self.reserve, self.pickable = dict.fromkeys(unlabelled[:reserved]), unlabelled[reserved:]
        self.queue: Sequence[str] = ()
        self.suspects: Mapping[str, Suspect] = {}
        self.changed, self._lock = threading.Event(), threading.RLock()
        self._version: int | None = None  # Of the store, when the ledger was read from it.

    @contextmanager
    def reading(self) -> Iterator[Ledger]:
        """The ledger, which nobody changes within the block."""
        with self._lock:
            if (version := self._store.foreign_version) != self._version:
                self._ledger = Ledger(self._names, self._given_by_edition, *self._store.read())
                self._version = version
                self.changed.set()
            yield self._ledger

    def snapshot(self) -> Snapshot:
        with self.reading() as ledger:
            examples, names = dict(ledger.examples), dict(ledger.labels.descriptions)
            skipped = {key: ledger.answers[key].text for key in ledger.answers.keys() - examples}
            return Snapshot(examples, ledger.drawn & examples.keys(), skipped, names)

    def answer(
        self, key: str, revision: int, typed: Sequence[str] | None, *, edition: int, drawn: bool
    ) -> Answer:
        """Save labels, or None to skip. ``edition`` is the last change that the sender knew of."""
        with self._writing() as ledger:
            before = ledger.answers.get(key)
            had = before.labels if before else None
            if typed is None:
                if before and had is not None and before.id != revision:
                    return before  # A label beats a skip.
                labels = had
            else:
                labels = self._spelt(ledger, typed, edition)
                self._check_unchanged(before, revision, labels)
            drawn = (drawn and key in self.reserve) or key in ledger.drawn
            new = Answer(key, self.text_of(key), labels, drawn, checked=had is not None)
            if before and before.id != revision and (had, before.drawn) == (labels, drawn):
                return before  # The same save again, as after a reply that was lost.
            [saved] = self._store.add_answers([new])
            ledger.record(saved)
            return saved

    def retract(self, key: str, revision: int) -> None:
        """Take back an answer that was a slip of the finger, as if it had never been given."""
        with self._writing() as ledger:
            if revision and key in ledger.answers and ledger.answers[key].id == revision:
                self._store.undo_answer(revision)
                self._version = None

    def answer_many(
        self, revisions: Mapping[str, int], typed: Sequence[str] | None, *, edition: int, add: bool
    ) -> Change | None:
        """Label these texts or, with None, leave them open again. ``add`` keeps their labels."""
        with self._writing() as ledger:
            labels, answers = None if typed is None else self._spelt(ledger, typed, edition), []
            for key, revision in revisions.items():
                before = ledger.answers.get(key)
                had = before.labels if before else None
                own = tuple(dict.fromkeys((*had, *labels))) if add and had and labels else labels
                self._check_unchanged(before, revision, own)
                if own != had or (before and own is None):
                    answers.append(Answer(key, self.text_of(key), own, cleared=own is None))
            if not answers:
                return None
            summary = "" if labels is None else ", ".join(labels) or "none fits"
            ledger.change(change := self._store.add_change("bulk", summary, str(len(answers))))
            for each in self._store.add_answers(a._replace(bulk=change.id) for a in answers):
                ledger.record(each)
            return change

    def reopen_skipped(self) -> None:
        with self._writing() as ledger:
            skipped = (each for each in ledger.answers.values() if each.labels is None)
            for each in self._store.add_answers([a._replace(cleared=True) for a in skipped]):
                ledger.record(each)

    def change_label(self, kind: str, label: str, value: str = "") -> Change:
        """Rename a label to ``value``, merge it into that, delete it, or describe it so."""
        with self._writing() as ledger:
            labels = ledger.labels
            if kind == "describe":
                label, value = labels.spelling(label), " ".join(value.split())
                if len(value) > _LONGEST_DESCRIPTION:
                    raise InputError(
                        f"A description has at most {_LONGEST_DESCRIPTION:,} characters."
                    )
            elif label not in labels.counts:
                raise StaleAnswerError(f"There is no label “{label}” any more.")
            elif kind == "delete":
                value = ""
            elif kind == "merge":
                if (value := labels.spelling(value)) == label or value not in labels.counts:
                    raise InputError(f"Choose another label in use to merge “{label}” into.")
            elif (other := labels.spelling(value)) != label and other in labels.counts:
                raise InputError(f"“{other}” is a label already. To join the two, merge them.")
            elif (value := checked_label(value)) == label:
                raise InputError(f"That is the name of “{label}” already.")
            ledger.change(change := self._store.add_change(kind, label, value))
            return change

    def undo(self, number: int) -> None:
        """Undo a change. Answers that were given since then stay."""
        with self._writing() as ledger:
            if (change := ledger.changes.get(number)) is None:
                return
            own, labels = set(names_in(change)), ledger.labels
            later = (each for each in ledger.changes.values() if each.id > number)
            if any(own.intersection(names_in(each)) for each in later):
                raise InputError("That label has been changed again. Undo the later change first.")
            others = labels.counts.keys() - {change.value}
            if change.kind == "rename" and labels.spelling(change.label) in others:
                raise InputError(f"“{change.label}” is another label now. Rename that one first.")
            ledger.change(self._store.add_change("undo", str(number)))

    def is_suspect(self, key: str, ledger: Ledger) -> bool:
        """Whether the audit doubts labels that the text still has, and nobody has checked them."""
        answer, suspect = ledger.answers.get(key), self.suspects.get(key)
        if not (answer and suspect) or answer.labels is None or answer.checked:
            return False
        return sorted(answer.labels) == suspect.given

    def text_of(self, key: str) -> str:
        if key in self.pool.texts:
            return self.pool.texts[key]
        with self.reading() as ledger:
            if found := ledger.answers.get(key) or self.given.get(key):
                return found.text
        raise InputError("That text is not in this pool. Reload the page.")

    @contextmanager
    def _writing(self) -> Iterator[Ledger]:
        """If the store fails, the ledger is read again, and so never tells of what was not kept."""
        with self._lock:
            try:
                with self._store.transaction(), self.reading() as ledger:
                    yield ledger
            except (InputError, StaleAnswerError):  # These come before any write.
                raise
            except BaseException:
                self._version = None
                raise
            self.changed.set()

    @staticmethod
    def _spelt(ledger: Ledger, typed: Sequence[str], edition: int) -> tuple[str, ...]:
        labels = tuple(dict.fromkeys(map(ledger.labels.spelling, typed)))
        if ledger.as_now_called(labels, edition) != labels:
            raise StaleAnswerError(
                "That label has just been changed. Nothing was saved: look again."
            )
        return labels

    @staticmethod
    def _check_unchanged(
        before: Answer | None, revision: int, labels: tuple[str, ...] | None
    ) -> None:
        if before and before.id != revision and before.labels not in (None, labels):
            raise StaleAnswerError(
                "That text has just been given another answer, which was kept. Nothing was saved."
            )
