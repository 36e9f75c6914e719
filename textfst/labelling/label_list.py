"""The labels in use: their spellings, descriptions and number keys, and searching them."""

import heapq
import re
from collections.abc import Iterable
from typing import NamedTuple

from textfst.errors import InputError
from textfst.inputs.label_values import NONE_OF_THESE
from textfst.inputs.spelling import spelling_key, tidy_label
from textfst.sheets.cells import LIST_SEPARATOR

MAX_LABEL_CHARACTERS = 200  # A longer one is a text that was pasted by mistake.
KEYED_LABELS = 9  # This many labels get a number key, from 1 to 9.
_BETWEEN_WORDS = re.compile(r"[\s_]+")


class LabelEntry(NamedTuple):
    """A label's entry in the list before a change, kept so that the change can be undone."""

    label: str
    was_listed: bool
    was_kept: bool
    description: str | None
    place: int | None  # Its position among the labels that have number keys.


class LabelList:
    """The labels, with their counts.

    A label keeps its place and its number key until it is deleted. Spellings that ``train`` would
    merge, such as those that differ in case, are one label.
    """

    def __init__(self) -> None:
        self.counts: dict[str, int] = {}  # How many texts have each label.
        self.descriptions: dict[str, str] = {}  # These labels are learnt even with no example.
        self.keyed: list[str | None] = []
        # The labels that a file or a single answer gave. No undoing takes them off the list.
        self.kept: set[str] = set()
        self._by_key: dict[str, str] = {}
        self._searchable: dict[str, str] = {}

    def count(self, labels: Iterable[str], step: int) -> None:
        """Add ``step`` to each label's count. A new label gets the first free number key."""
        for label in labels:
            if label not in self.counts:
                self._add(label)
                if len(self.keyed) < KEYED_LABELS:
                    self.keyed.append(label)
                elif None in self.keyed:
                    self.keyed[self.keyed.index(None)] = label
            self.counts[label] += step

    def describe(self, label: str, description: str) -> None:
        """Set a label's description, and list the label if it is new."""
        self.count([label], 0)
        self.descriptions[label] = description

    def replace(self, old: str, new: str | None) -> None:
        """Rename, merge or, if ``new`` is None, delete a label. The caller updates the counts."""
        if old not in self.counts:
            return
        del self.counts[old], self._searchable[old]
        self._by_key.pop(spelling_key(old), None)
        if old in self.kept:
            self.kept.remove(old)
            self.kept.update([new] if new else [])
        heir = None if new in self.counts else new
        self.keyed = [heir if label == old else label for label in self.keyed]
        if heir is not None:
            self._add(heir)
        if (said := self.descriptions.pop(old, None)) is not None and new is not None:
            self.descriptions[new] = "; ".join(filter(None, (self.descriptions.get(new), said)))

    def entry(self, label: str) -> LabelEntry:
        """The label's current entry."""
        place = self.keyed.index(label) if label in self.keyed else None
        said = self.descriptions.get(label)
        return LabelEntry(label, label in self.counts, label in self.kept, said, place)

    def restore(self, entry: LabelEntry) -> None:
        """Put an earlier entry back, with its number key if that is still free."""
        label, was_listed, was_kept, description, place = entry
        if was_listed and label not in self.counts and place is not None and not self.keyed[place]:
            self._add(label)
            self.keyed[place] = label
        self.count([label] * was_listed, 0)
        self.kept.update([label] * was_kept)
        self.descriptions.pop(label, None)
        if description is not None:
            self.descriptions[label] = description

    def drop_unused(self, labels: Iterable[str]) -> None:
        """Remove those of these labels that have no texts and no other reason to be listed."""
        for label in labels:
            if not (self.counts.get(label) or label in self.descriptions or label in self.kept):
                self.replace(label, None)

    @property
    def in_use(self) -> list[str]:
        """The labels that have texts, or that the user listed."""
        return [each for each, count in self.counts.items() if count or each in self.descriptions]

    @property
    def are_numbers(self) -> bool:
        """Whether most of the labels in use are numbers, as ratings are."""
        in_use = self.in_use
        return 2 * sum(map(str.isdecimal, in_use)) > len(in_use)

    def _add(self, label: str) -> None:
        self.counts[label], self._searchable[label] = 0, _as_words(label)
        self._by_key.setdefault(spelling_key(label), label)

    def spelling(self, typed: str) -> str:
        """The known label that was meant, or else the new one."""
        if typed in self.counts:
            return typed
        return self._by_key.get(spelling_key(typed)) or checked_label(typed)

    def search(self, query: str, most: int) -> list[str]:
        """The labels that hold every word of the query, with the closest and commonest first."""
        wanted = _as_words(query)
        parts = wanted.split()

        def rank(label: str) -> tuple[bool, bool, bool, int]:
            words = self._searchable[label]
            return (
                words != wanted,
                not words.startswith(wanted),
                wanted not in words,
                -self.counts[label],
            )

        found = (label for label in self.counts if all(p in self._searchable[label] for p in parts))
        return heapq.nsmallest(most, found, key=rank)


def checked_label(typed: str) -> str:
    """Tidy a typed label, or raise ``InputError`` if it cannot be one."""
    label = " ".join(tidy_label(typed).split())
    if not label or len(label) > MAX_LABEL_CHARACTERS or LIST_SEPARATOR in label:
        raise InputError(
            f"A label needs 1 to {MAX_LABEL_CHARACTERS} characters, and no {LIST_SEPARATOR}, "
            "which separates several labels in a CSV file."
        )
    if label.casefold() in (NONE_OF_THESE, "none fits"):
        raise InputError(f"No label may be named {label}. Press the button “None fits” instead.")
    return label


def _as_words(label: str) -> str:
    """The label with a space before each word, so that a search can match the start of a word."""
    return " " + _BETWEEN_WORDS.sub(" ", spelling_key(label)).strip()
