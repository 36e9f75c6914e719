"""The work on one pool: checking and saving answers and changes to labels.

Several tabs or servers may share a store, and none may overwrite an answer that it has not seen.
So each write names the revisions that its sender last saw, and is refused if they are out of date
(optimistic concurrency control).
"""

import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from textfst.errors import InputError, TextFSTError
from textfst.evaluation.audit import Suspect
from textfst.labelling.label_list import checked_label
from textfst.labelling.pool import Copy, Example, LabelledFile, Pool, differing_copies, examples_in
from textfst.labelling.state import Labels, LogState, describe
from textfst.labelling.store import Answer, AnswerStore, Change

# One text in this many is drawn at random. More of them steady the curve, and teach less.
DRAW_EVERY = 5
_MOST_RESERVED = 2000  # This many measure accuracy to within about two points.
_LONGEST_DESCRIPTION = 2000


class StaleAnswerError(TextFSTError):
    """What the sender saw has changed since."""


class Snapshot(NamedTuple):
    """A copy of the state, for work that takes a while. Texts are given by their keys.

    Attributes
    ----------
    examples : dict of key to Example
        The labelled texts, in the order of their first answers.
    drawn : set of key
        The texts that were drawn at random, including any that were skipped or cleared.
    sample : dict of key to Example
        The drawn texts whose labels are known. One whose label was deleted stays, with none of
        the other labels, since leaving it out would inflate their shares and the score.
    skipped : dict of key to str
    names : dict of str to str
        The labels that are learnt even with no example, and their descriptions.
    labels_revision : int
        The id of the last change.
    """

    examples: dict[str, Example]
    drawn: set[str]
    sample: dict[str, Example]
    skipped: dict[str, str]
    names: dict[str, str]
    labels_revision: int


class Findings(NamedTuple):
    """An audit's suspects by key, with the labels as they were called at that revision."""

    suspects: Mapping[str, Suspect]
    labels_revision: int


class NamedTheme(NamedTuple):
    """A theme on the page, with the label that the user chose for it at ``labels_revision``."""

    name: str
    words: list[str]
    keys: list[str]  # The most typical text comes first.
    label: str | None = None
    labels_revision: int = 0

    def current_label(self, state: LogState) -> str:
        """The chosen label as it is now called, or else the theme's own name."""
        chosen = state.as_now_called((self.label,), self.labels_revision) if self.label else ()
        return chosen[0] if chosen else self.name


class Project:
    """A pool, its labelled files and its store. Any thread may use it.

    Attributes
    ----------
    reserve : dict of key to None
        A random part of the pool, from which texts are drawn to measure the model.
    pickable : list of key
        The pool's other unlabelled texts.
    queue, findings
        The texts to show next, and the audit's suspects. The learner sets both.
    themes : list of NamedTheme
        They are saved with their names, so that work on them can resume after a restart.
    themes_are_unplaced : bool
        Whether they were found among the texts that the labels fit least, and not among all.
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
        self.findings = Findings({}, 0)
        self._differing = differing_copies(files)
        self._passed_over: set[str] = set()  # Conflicts that the user chose to leave as they are.
        saved, are_unplaced = store.recall("themes") or ([], False)
        self.themes_are_unplaced = bool(are_unplaced)
        self.themes = [
            each._replace(keys=[key for key in each.keys if key in pool.texts])
            for each in map(NamedTheme._make, saved)
        ]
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
            known = {key: Example(text, ()) for key, text in state.orphans().items()} | examples
            sample = {key: each for key, each in known.items() if key in state.drawn}
            return Snapshot(examples, {*state.drawn}, sample, skipped, names, state.labels_revision)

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
                if before and self.conflict(key, state):
                    self._passed_over.add(key)  # Saving would give every copy one copy's labels.
                    return before
                labels = had
            else:
                labels = self._spelt(state, typed, labels_revision)
                self._check_unchanged(before, revision, labels)
            drawn = (drawn and key in self.reserve) or key in state.drawn
            new = Answer(key, self.text_of(key), labels, drawn, checked=had is not None)
            if before and before.id != revision and (had, key in state.drawn) == (labels, drawn):
                return before  # The page sent the same answer again, after a lost reply.
            [saved] = self._store.add_answers([new])
            state.record(saved)
            return saved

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
            if later := state.obstacle(change):
                raise InputError(f"A later change builds on it. Undo this first: {describe(later)}")
            labels = state.labels
            others = labels.counts.keys() - {change.value}
            if change.kind == "rename" and labels.spelling(change.label) in others:
                raise InputError(f"“{change.label}” is another label now. Rename that one first.")
            state.change(self._store.add_change("undo", str(number)))

    def suggestion(self, key: str, state: LogState) -> Labels | None:
        """The audit's labels for a text, if it doubts those that it has and nobody checked them."""
        suspects, since = self.findings
        answer, suspect = state.answers.get(key), suspects.get(key)
        if not (answer and suspect) or answer.labels is None or answer.checked:
            return None
        given = state.as_now_called(tuple(suspect.given), since)
        suggested = state.as_now_called(tuple(suspect.suggested), since)
        was_deleted = suspect.suggested and not suggested
        return (
            suggested if {*answer.labels} == {*given} != {*suggested} and not was_deleted else None
        )

    def filed_labels(self, key: str, labels: Labels, state: LogState) -> Labels | None:
        """The current labels of a file's row that had these, or None if it has lost them.

        Copies of a text each keep their own labels, until the text is answered.
        """
        if state.is_answered(key) or labels == self.given[key].labels:
            return state.examples[key].labels if key in state.examples else None
        now = state.as_now_called(labels, self.given_since[key])
        return now if now or not labels else None

    def conflict(self, key: str, state: LogState) -> list[Copy]:
        """A text's copies in the labelled files, if their labels still differ."""
        copies = [
            each._replace(labels=now)
            for each in self._differing.get(key, ())
            if (now := self.filed_labels(key, each.labels, state)) is not None
        ]
        return copies if len({frozenset(each.labels) for each in copies}) > 1 else []

    def needs_check(self, key: str, state: LogState) -> bool:
        """Whether the text's copies conflict, or the audit doubts its labels."""
        if key in self._passed_over:
            return False
        return bool(self.conflict(key, state)) or self.suggestion(key, state) is not None

    def to_check(self, state: LogState) -> list[str]:
        """The texts that need a check: conflicts, and then the audit's suspects, worst first."""
        keys = dict.fromkeys([*self._differing, *self.findings.suspects])
        return [key for key in keys if self.needs_check(key, state)]

    def keep_themes(self, themes: list[NamedTheme], are_unplaced: bool) -> None:
        """Replace the themes, here and in the store."""
        with self._lock:
            self._store.remember("themes", [themes, are_unplaced])
            self.themes, self.themes_are_unplaced = themes, are_unplaced

    def name_theme(self, name: str, typed: str) -> None:
        """Choose the label that a theme's texts are offered. It need not be a label yet."""
        with self.reading() as state:
            label, now = state.labels.spelling(typed), state.labels_revision
            themes = [
                each._replace(label=label, labels_revision=now) if each.name == name else each
                for each in self.themes
            ]
            self.keep_themes(themes, self.themes_are_unplaced)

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
