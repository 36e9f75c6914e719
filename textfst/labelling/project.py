"""Which text each tab sees next, and what becomes of its answers."""

import threading
import time
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from typing import NamedTuple

from textfst.errors import InputError
from textfst.evaluation.audit import Suspect
from textfst.labelling.label_list import LabelList
from textfst.labelling.pool import Example, Pool
from textfst.labelling.store import AnswerStore

# One text in this many is drawn at random. More of them steady the curve, and teach less.
DRAW_EVERY = 5
_MOST_RESERVED = 2000  # Enough to measure to within about two points.
_HOLD_SECONDS = 600  # After this long, a tab's text may go to another tab.


class Snapshot(NamedTuple):
    """The state of the work at one moment. Everything is by the texts' keys."""

    examples: dict[str, Example]  # In the order of their first answers.
    drawn: set[str]  # The examples that were drawn at random.
    answered: dict[str, str]  # The texts that are labelled or skipped.
    skipped: int
    remaining: int
    counts: dict[str, int]  # Each label's examples, in the order of listing or first use.


class Shown(NamedTuple):
    key: str
    text: str
    revision: int
    drawn: bool
    given: tuple[str, ...] | None  # The labels that it has already.


class Project:
    """Safe for threads. The learner fills ``queue`` and ``suspects``, and waits on ``changed``."""

    def __init__(
        self,
        pool: Pool,
        given: Mapping[str, Example],
        store: AnswerStore,
        names: Sequence[str] = (),
    ) -> None:
        self.pool, self._given, self._store, self._names = pool, given, store, names
        # A random part of the pool is never picked. Drawing from what picking left over would
        # give texts that are too easy.
        unlabelled = [key for key in pool.texts if key not in given]
        reserved = min(len(unlabelled) // DRAW_EVERY, _MOST_RESERVED)
        self._reserve, self.pickable = dict.fromkeys(unlabelled[:reserved]), unlabelled[reserved:]
        self.queue: Sequence[str] = ()
        self.suspects: Mapping[str, Suspect] = {}
        self.changed = threading.Event()
        self._labels = LabelList()
        self._held: dict[str, tuple[str, float]] = {}  # For each tab, a key and until when.
        self._lock = threading.RLock()
        self._snapshot, self._snapshot_version = self._take_stock(), store.version

    def snapshot(self) -> Snapshot:
        with self._lock:
            self._store.refresh()
            if self._snapshot_version != self._store.version:
                self._snapshot, self._snapshot_version = self._take_stock(), self._store.version
            return self._snapshot

    def on_show(self) -> dict[str, str]:
        with self._lock:
            keys = (key for key, _ in self._held.values())
            return {key: self.pool.texts[key] for key in keys if key in self.pool.texts}

    def next_text(self, tab: str, auditing: bool) -> Shown | None:
        """The text that the tab holds if it is still open, or else one that no other tab holds."""
        with self._lock:
            self._store.refresh()
            now = time.monotonic()
            own = [self._held.pop(tab)[0]] if tab in self._held else []
            self._held = {other: held for other, held in self._held.items() if held[1] > now}
            taken = [key for key, _ in self._held.values()]
            is_open = self.is_suspect if auditing else self._is_unanswered
            order = chain(own, self.suspects if auditing else self._labelling_order(taken))
            key = next((key for key in order if key not in taken and is_open(key)), None)
            return None if key is None else self._hold(tab, key)

    def answer(self, key: str, revision: int, typed: Sequence[str] | None) -> Shown:
        """Save labels, or None to skip. Gives the text as it now is."""
        with self._lock:
            before, labels = self._shown(key), None
            if typed is not None:
                labels = tuple(dict.fromkeys(map(self._labels.spelling, typed)))
            elif before.given is not None:
                labels = before.given
            checked = before.given is not None
            self._store.add(key, revision, before.text, labels, drawn=before.drawn, checked=checked)
            self._labels.add(labels or ())
            self.changed.set()
            return self._shown(key)

    def undo(self, tab: str, key: str, revision: int) -> Shown:
        """Take an answer back, and show its text again."""
        with self._lock:
            self._store.undo(key, revision)
            self.changed.set()
            return self._hold(tab, key)

    def reopen_skipped(self) -> None:
        with self._lock:
            self._store.undo_skips()
            self.changed.set()

    def search(self, query: str, most: int) -> tuple[dict[str, int], str | None]:
        """The matching labels with their counts, and the label that the query would create."""
        with self._lock:
            counts = self.snapshot().counts
            found = {label: counts[label] for label in self._labels.search(query, counts, most)}
            new = self._labels.spelling(query) if query.strip() else None
            return found, None if new in counts else new

    def is_suspect(self, key: str) -> bool:
        """Whether the audit doubts labels that the text still has, and nobody has checked them."""
        answer, given = self._store.current.get(key), self._labels_of(key)
        if key not in self.suspects or given is None or (answer and answer.checked):
            return False
        return sorted(given) == self.suspects[key].given

    def _take_stock(self) -> Snapshot:
        answers, examples = self._store.current, dict(self._given)
        skipped = {key: each.text for key, each in answers.items() if each.labels is None}
        for key, answer in answers.items():
            if answer.labels is not None:
                examples[key] = Example(answer.text, answer.labels)
        answered = {key: example.text for key, example in examples.items()} | skipped
        counts = Counter(dict.fromkeys(self._names, 0))
        counts.update(label for example in examples.values() for label in example.labels)
        self._labels.add(counts)
        return Snapshot(
            examples,
            {key for key, each in answers.items() if each.drawn and key in examples},
            answered,
            len(skipped),
            len(self.pool.texts) - sum(key in self.pool.texts for key in answered),
            counts,
        )

    def _labelling_order(self, on_show: list[str]) -> Iterable[str]:
        drawn = [each.drawn for key, each in self._store.current.items() if key not in self._given]
        drawn += [key in self._reserve for key in on_show]
        is_due = sum(drawn) < (len(drawn) + 1) // DRAW_EVERY
        return chain(self._reserve if is_due else (), self.queue, self.pickable, self._reserve)

    def _is_unanswered(self, key: str) -> bool:
        return key not in self._store.current and key not in self._given

    def _hold(self, tab: str, key: str) -> Shown:
        shown = self._shown(key)
        self._held[tab] = key, time.monotonic() + _HOLD_SECONDS
        return shown

    def _shown(self, key: str) -> Shown:
        answer = self._store.current.get(key)
        drawn = answer.drawn if answer else key in self._reserve
        return Shown(key, self.text_of(key), self._store.revision(key), drawn, self._labels_of(key))

    def _labels_of(self, key: str) -> tuple[str, ...] | None:
        answer = self._store.current.get(key)
        if answer and answer.labels is not None:
            return answer.labels
        return self._given[key].labels if key in self._given else None

    def text_of(self, key: str) -> str:
        if key in self.pool.texts:
            return self.pool.texts[key]
        if found := self._store.current.get(key) or self._given.get(key):
            return found.text
        raise InputError("That text is not in this pool. Reload the page.")
