"""Which text each tab sees next."""

import time
from collections import defaultdict
from collections.abc import Iterable
from itertools import chain
from typing import NamedTuple

from textfst.labelling.ledger import Ledger
from textfst.labelling.project import DRAW_EVERY, Project

_HOLD_SECONDS = 600  # After this long, a tab's text may go to another tab.


class Turn(NamedTuple):
    key: str
    drawn: bool = False  # Chance chose it, and neither the model nor the person.


class Turns:
    """Safe for threads, since it works only while it has the project's ledger."""

    def __init__(self, project: Project) -> None:
        self._project = project
        self._held: dict[str, tuple[Turn, float]] = {}  # For each tab, its text and until when.
        self._answered_by: dict[str, set[str]] = defaultdict(set)

    def on_show(self) -> dict[str, str]:
        with self._project.reading():
            keys, texts = (turn.key for turn, _ in self._held.values()), self._project.pool.texts
            return {key: texts[key] for key in keys if key in texts}

    def next(self, tab: str, checking: bool = False) -> Turn | None:
        """The text that the tab holds if it is still open, or else one that no other tab holds."""
        with self._project.reading() as ledger:
            now = time.monotonic()
            own = [self._held.pop(tab)[0]] if tab in self._held else []
            self._held = {other: held for other, held in self._held.items() if held[1] > now}
            taken = {turn.key: turn.drawn for turn, _ in self._held.values()}
            order = map(Turn, self._project.suspects) if checking else self._order(ledger, taken)
            for turn in chain(own, order):
                if turn.key not in taken and self._is_open(turn, ledger, checking):
                    self._held[tab] = turn, now + _HOLD_SECONDS
                    return turn
            return None

    def has_drawn(self, tab: str, key: str) -> bool:
        with self._project.reading():
            return tab in self._held and self._held[tab][0] == Turn(key, True)

    def note_answer(self, tab: str, key: str) -> None:
        with self._project.reading():
            self._answered_by[tab].add(key)

    def step(self, tab: str, key: str | None, back: bool) -> Turn | None:
        """The answer before or after this one; None past the last. The tab's own come last."""
        with self._project.reading() as ledger:
            keys = [each for each in ledger.history if each in ledger.answers]
            keys.sort(key=self._answered_by[tab].__contains__)
            place = (keys.index(key) if key in keys else len(keys)) + (-1 if back else 1)
            return Turn(keys[max(place, 0)]) if keys and place < len(keys) else None

    def _is_open(self, turn: Turn, ledger: Ledger, checking: bool) -> bool:
        if checking:
            return self._project.is_suspect(turn.key, ledger)
        return turn.key not in (ledger.drawn if turn.drawn else ledger.answers)

    def _order(self, ledger: Ledger, taken: dict[str, bool]) -> Iterable[Turn]:
        project, drawn = self._project, len(ledger.drawn) + sum(taken.values())
        is_due = drawn < (len(ledger.history) + len(taken) + 1) // DRAW_EVERY
        # The draw does not pass over a text that was labelled from the list, but asks for it again.
        # Otherwise it would be a sample of what the person had left over.
        again = is_due and count_open(project, ledger) > 0
        return chain(
            (Turn(key, True) for key in project.reserve if again),
            map(Turn, chain(project.queue, project.pickable)),
            (Turn(key, True) for key in project.reserve if key not in ledger.answers),
        )


def count_open(project: Project, ledger: Ledger) -> int:
    """The pool's texts that are neither labelled nor skipped."""
    texts = project.pool.texts
    return len(texts) - sum(map(texts.__contains__, ledger.answers))
