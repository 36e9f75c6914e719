"""The work on one pool: checking and saving answers and changes to labels, and finding texts.

Several tabs or servers may share a store, and none may overwrite an answer that it has not seen.
So each write names the revisions that its sender last saw, and is refused if they are out of date
(optimistic concurrency control).
"""

import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import chain
from typing import NamedTuple

from textfst.errors import InputError, TextFSTError
from textfst.evaluation.audit import Suspect
from textfst.labelling.label_list import checked_label
from textfst.labelling.pool import Example, LabelledFile, Pool, examples_in
from textfst.labelling.state import LogState, names_in
from textfst.labelling.store import Answer, AnswerStore, Change
from textfst.training.validation.near_duplicates import fold_text

# One text in this many is drawn at random. More of them steady the curve, and teach less.
DRAW_EVERY = 5
_MOST_RESERVED = 2000  # This many measure accuracy to within about two points.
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
    """A pool, its labelled files and its store. Any thread may use it.

    Attributes
    ----------
    reserve : dict of key to None
        A random part of the pool, from which texts are drawn to measure the model.
    pickable : list of key
        The pool's other unlabelled texts.
    queue, suspects
        The texts to show next, and the audit's findings. The learner sets both.
    changed : threading.Event
        Set after every write, to wake the learner.
    """

    def __init__(
        self,
        pool: Pool,
        files: Sequence[LabelledFile],
        store: AnswerStore,
        names: Mapping[str, str],
    ) -> None:
        self.pool, self.files, self.given = pool, files, examples_in(files)
        self._store, self._names = store, names
        revisions = store.first_met({key: each.labels for key, each in self.given.items()})
        self.given_since = dict(zip(self.given, revisions, strict=True))
        self._given_by_revision: dict[int, dict[str, Example]] = {}
        for key, labels_revision in self.given_since.items():
            self._given_by_revision.setdefault(labels_revision, {})[key] = self.given[key]
        # A random part of the pool is never picked. Drawing from what picking left over would
        # give texts that are too easy.
        unlabelled = [key for key in pool.texts if key not in self.given]
        reserved = min(len(unlabelled) // DRAW_EVERY, _MOST_RESERVED)
        self.reserve, self.pickable = dict.fromkeys(unlabelled[:reserved]), unlabelled[reserved:]
        self.queue: Sequence[str] = ()
        self.suspects: Mapping[str, Suspect] = {}
        self.changed, self._lock = threading.Event(), threading.RLock()
        self._version: int | None = None  # The store's version when the state was read.

    @contextmanager
    def reading(self) -> Iterator[LogState]:
        """Give the state of the log, which no thread can change within the block."""
        with self._lock:
            if (version := self._store.foreign_version) != self._version:
                self._state = LogState(self._names, self._given_by_revision, *self._store.read())
                self._version = version
                self.changed.set()
            yield self._state

    def snapshot(self) -> Snapshot:
        """Copy the state, so that slow work need not hold the lock."""
        with self.reading() as state:
            examples, names = dict(state.examples), dict(state.labels.descriptions)
            skipped = {key: state.answers[key].text for key in state.answers.keys() - examples}
            return Snapshot(examples, state.drawn & examples.keys(), skipped, names)

    def answer(
        self,
        key: str,
        revision: int,
        typed: Sequence[str] | None,
        *,
        labels_revision: int,
        drawn: bool,
    ) -> Answer:
        """Save a text's labels, or skip it if ``typed`` is None.

        ``revision`` is the id of the text's answer, and ``labels_revision`` that of the last
        change, as the sender last saw them.
        """
        with self._writing() as state:
            before = state.answers.get(key)
            had = before.labels if before else None
            if typed is None:
                if before and had is not None and before.id != revision:
                    return before  # A label beats a skip.
                labels = had
            else:
                labels = self._spelt(state, typed, labels_revision)
                self._check_unchanged(before, revision, labels)
            drawn = (drawn and key in self.reserve) or key in state.drawn
            new = Answer(key, self.text_of(key), labels, drawn, checked=had is not None)
            if before and before.id != revision and (had, before.drawn) == (labels, drawn):
                return before  # The page sent the same answer again, after a lost reply.
            [saved] = self._store.add_answers([new])
            state.record(saved)
            return saved

    def retract(self, key: str, revision: int) -> None:
        """Take back an answer that was a slip of the finger, as if it had never been given."""
        with self._writing() as state:
            if revision and key in state.answers and state.answers[key].id == revision:
                self._store.undo_answer(revision)
                self._version = None

    def answer_many(
        self,
        revisions: Mapping[str, int],
        typed: Sequence[str] | None,
        *,
        labels_revision: int,
        add: bool,
    ) -> Change | None:
        """Give many texts one answer, or clear theirs with None. ``add`` keeps their labels too."""
        with self._writing() as state:
            labels, answers = (
                None if typed is None else self._spelt(state, typed, labels_revision),
                [],
            )
            for key, revision in revisions.items():
                before = state.answers.get(key)
                had = before.labels if before else None
                own = tuple(dict.fromkeys((*had, *labels))) if add and had and labels else labels
                self._check_unchanged(before, revision, own)
                if own != had or (before and own is None):
                    answers.append(Answer(key, self.text_of(key), own, cleared=own is None))
            if not answers:
                return None
            summary = "" if labels is None else ", ".join(labels) or "none fits"
            state.change(change := self._store.add_change("bulk", summary, str(len(answers))))
            for each in self._store.add_answers(a._replace(bulk=change.id) for a in answers):
                state.record(each)
            return change

    def reopen_skipped(self) -> None:
        """Offer the skipped texts again."""
        with self._writing() as state:
            skipped = (each for each in state.answers.values() if each.labels is None)
            for each in self._store.add_answers([a._replace(cleared=True) for a in skipped]):
                state.record(each)

    def change_label(self, kind: str, label: str, value: str = "") -> Change:
        """Rename a label to ``value``, merge it into ``value``, describe it, or delete it."""
        with self._writing() as state:
            labels = state.labels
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
            state.change(change := self._store.add_change(kind, label, value))
            return change

    def undo(self, number: int) -> None:
        """Undo a change. Answers that were given since then stay."""
        with self._writing() as state:
            if (change := state.changes.get(number)) is None:
                return
            own, labels = set(names_in(change)), state.labels
            later = (each for each in state.changes.values() if each.id > number)
            if any(own.intersection(names_in(each)) for each in later):
                raise InputError("That label has been changed again. Undo the later change first.")
            others = labels.counts.keys() - {change.value}
            if change.kind == "rename" and labels.spelling(change.label) in others:
                raise InputError(f"“{change.label}” is another label now. Rename that one first.")
            state.change(self._store.add_change("undo", str(number)))

    def is_suspect(self, key: str, state: LogState) -> bool:
        """Whether the audit doubts labels that the text still has, and nobody has checked them."""
        answer, suspect = state.answers.get(key), self.suspects.get(key)
        if not (answer and suspect) or answer.labels is None or answer.checked:
            return False
        return sorted(answer.labels) == suspect.given

    def text_of(self, key: str) -> str:
        """The text with this key, which may have left the pool since it was answered."""
        if key in self.pool.texts:
            return self.pool.texts[key]
        with self.reading() as state:
            if found := state.answers.get(key) or self.given.get(key):
                return found.text
        raise InputError("That text is not in this pool. Reload the page.")

    @contextmanager
    def _writing(self) -> Iterator[LogState]:
        """A transaction. If it fails, the state is read again, so that it shows nothing unsaved."""
        with self._lock:
            try:
                with self._store.transaction(), self.reading() as state:
                    yield state
            except (InputError, StaleAnswerError):  # These are raised before anything is written.
                raise
            except BaseException:
                self._version = None
                raise
            self.changed.set()

    @staticmethod
    def _spelt(state: LogState, typed: Sequence[str], labels_revision: int) -> tuple[str, ...]:
        labels = tuple(dict.fromkeys(map(state.labels.spelling, typed)))
        if state.as_now_called(labels, labels_revision) != labels:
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


def find_texts(
    project: Project, query: str, show: str, label: str = "", among: Sequence[str] | None = None
) -> list[str]:
    """The keys of the texts that hold every word of the query, and are of the kind to ``show``.

    They come in the file's order, except that the latest answers, the suspects and the texts
    ``among`` keep their own.
    """
    with project.reading() as state:
        keys = list(_of_kind(project, state, show, label, among))
        folded = project.pool.folded
        others = {k: state.answers[k].text for k in state.answers.keys() - folded} if query else {}
    if others:
        folded = folded | {key: fold_text(text) for key, text in others.items()}
    for word in fold_text(query).split():
        keys = [key for key in keys if word in folded.get(key, "")]
    return keys


def _of_kind(
    project: Project, state: LogState, show: str, label: str, among: Sequence[str] | None
) -> Iterable[str]:
    answers, examples, rows = state.answers, state.examples, project.pool.rows
    if show == "latest":
        return sorted((k for k, each in answers.items() if each.id), key=lambda k: -answers[k].id)
    if show == "doubted":
        return (key for key in project.suspects if project.is_suspect(key, state))
    keys = chain(rows, (key for key in answers if key not in rows)) if among is None else among
    match show:
        case "label":
            return (key for key in keys if key in examples and label in examples[key].labels)
        case "none":
            return (key for key in keys if key in examples and not examples[key].labels)
        case "unlabelled" if among is not None:  # A theme may suit a text that nothing fitted.
            return (key for key in keys if key not in examples or not examples[key].labels)
        case "unlabelled":
            return (key for key in keys if key not in examples)
        case "skipped":
            return (key for key in keys if key in answers and key not in examples)
    return keys
