"""Which text each browser tab sees next.

Two people should not label the same text, and a closed tab should not keep one for ever. So a tab
holds a lease on its text, which expires.
"""

import time
from collections import defaultdict
from collections.abc import Iterable
from itertools import chain
from typing import NamedTuple

from textfst.labelling.project import DRAW_EVERY, Project
from textfst.labelling.state import LogState

_HOLD_SECONDS = 600  # After this long, a tab's text may go to another tab.


class Lease(NamedTuple):
    """A text for a tab to show. ``drawn`` says that chance chose it, and not the model or user."""

    key: str
    drawn: bool = False


class Leases:
    """The texts that tabs hold. The project's lock guards them, so any thread may use this."""

    def __init__(self, project: Project) -> None:
        self._project = project
        self._held: dict[str, tuple[Lease, float]] = {}  # Each tab's lease, and when it expires.
        self._answered_by: dict[str, set[str]] = defaultdict(set)

    def on_show(self) -> dict[str, str]:
        """The texts that tabs now hold, by key."""
        with self._project.reading():
            keys, texts = (lease.key for lease, _ in self._held.values()), self._project.pool.texts
            return {key: texts[key] for key in keys if key in texts}

    def next(self, tab: str, checking: bool = False) -> Lease | None:
        """The text that the tab holds if it is still open, or else one that no other tab holds."""
        with self._project.reading() as state:
            now = time.monotonic()
            own = [self._held.pop(tab)[0]] if tab in self._held else []
            self._held = {other: held for other, held in self._held.items() if held[1] > now}
            taken = {lease.key: lease.drawn for lease, _ in self._held.values()}
            order = self._order(state, taken, checking)
            for lease in chain(own, order):
                if lease.key not in taken and self._is_open(lease, state, checking):
                    self._held[tab] = lease, now + _HOLD_SECONDS
                    return lease
            return None

    def has_drawn(self, tab: str, key: str) -> bool:
        """Whether the tab holds this text as a random draw."""
        with self._project.reading():
            return tab in self._held and self._held[tab][0] == Lease(key, True)

    def note_answer(self, tab: str, key: str) -> None:
        """Remember that this tab answered the text, so that Back reaches it first."""
        with self._project.reading():
            self._answered_by[tab].add(key)

    def step(self, tab: str, key: str | None, back: bool) -> Lease | None:
        """The answered text before or after this one, or None past the last.

        The tab's own answers are ordered last, so that going back reaches them first.
        """
        with self._project.reading() as state:
            keys = [each for each in state.history if each in state.answers]
            keys.sort(key=self._answered_by[tab].__contains__)
            place = (keys.index(key) if key in keys else len(keys)) + (-1 if back else 1)
            return Lease(keys[max(place, 0)]) if keys and place < len(keys) else None

    def _is_open(self, lease: Lease, state: LogState, checking: bool) -> bool:
        if checking:
            return self._project.needs_check(lease.key, state)
        return lease.key not in state.answers or (lease.drawn and lease.key not in state.drawn)

    def _order(self, state: LogState, taken: dict[str, bool], checking: bool) -> Iterable[Lease]:
        project = self._project
        if checking:
            return map(Lease, project.to_check(state))
        drawn = sum(key in state.answers for key in state.drawn) + sum(taken.values())
        is_due = drawn < (len(state.history) + len(taken) + 1) // DRAW_EVERY
        # The draw does not pass over a text that was labelled from the list, but asks for it again.
        # Otherwise it would be a sample of what the person had left over.
        again = is_due and count_open(project, state) > 0
        return chain(
            (Lease(key, True) for key in project.reserve if again),
            map(Lease, chain(project.queue, project.pickable)),
            (Lease(key, True) for key in project.reserve if key not in state.answers),
        )


def count_open(project: Project, state: LogState) -> int:
    """How many of the pool's texts are neither labelled nor skipped."""
    texts = project.pool.texts
    return len(texts) - sum(map(texts.__contains__, state.answers))
