"""The labels in use: their spellings, and searching them."""

import heapq
import re
from collections.abc import Iterable, Mapping

from textfst.datasets.columns.label_cells import spelling_key, tidy_label
from textfst.errors import InputError
from textfst.sheets.cells import LIST_SEPARATOR

MAX_LABEL_CHARACTERS = 200  # A longer one is a text that was pasted by mistake.
_BETWEEN_WORDS = re.compile(r"[\s_]+")


class LabelList:
    """Every label met in this run. Spellings that ``train`` would merge are one label."""

    def __init__(self) -> None:
        self._by_key: dict[str, str] = {}
        self._searchable: dict[str, str] = {}

    def add(self, labels: Iterable[str]) -> None:
        for label in labels:
            if label not in self._searchable:
                self._by_key.setdefault(spelling_key(label), label)
                self._searchable[label] = _as_words(label)

    def spelling(self, typed: str) -> str:
        """The known label that was meant, or else the new one."""
        if typed in self._searchable:
            return typed
        label = " ".join(tidy_label(typed).split())
        if not label or len(label) > MAX_LABEL_CHARACTERS or LIST_SEPARATOR in label:
            raise InputError(
                f"A label needs 1 to {MAX_LABEL_CHARACTERS} characters, and no {LIST_SEPARATOR}, "
                "which parts several labels in a CSV file."
            )
        return self._by_key.get(spelling_key(label), label)

    def search(self, query: str, counts: Mapping[str, int], most: int) -> list[str]:
        """The labels of ``counts`` with every word of the query: the closest and commonest."""
        wanted = _as_words(query)
        parts = wanted.split()

        def rank(label: str) -> tuple[bool, bool, bool, int]:
            words = self._searchable[label]
            return (
                words != wanted,
                not words.startswith(wanted),
                wanted not in words,
                -counts[label],
            )

        found = (label for label in counts if all(p in self._searchable[label] for p in parts))
        return heapq.nsmallest(most, found, key=rank)


def _as_words(label: str) -> str:
    """With a space before each word, so that a match at a word's start can be told."""
    return " " + _BETWEEN_WORDS.sub(" ", spelling_key(label)).strip()
