"""Telling when two bibliographic records are of one paper (deterministic record linkage).

Records match by DOI or else by title. A wrong match hides a paper from its reviewer, while a
missed one only has it read twice, so a title counts only where nothing speaks against it.
"""

import re
import unicodedata
from collections.abc import Mapping
from typing import Any

from textfst.sheets.cells import cell_text

_DOI = re.compile(r"10\.[0-9]+/\S*[^\s.,;]")
_YEAR = re.compile(r"[0-9]{4}")
# A title of fewer letters, such as "Editorial" or "Reply to the editor", names many papers.
_TELLING_TITLE = 20
_YEARS_APART = 1  # A paper may be online a year before it is in print.


class Papers:
    """Numbers the distinct papers among records, which are given one at a time."""

    def __init__(self) -> None:
        self._count = 0
        self._by_doi: dict[str, int] = {}
        self._by_title: dict[str, list[tuple[int, int]]] = {}  # Each paper's number and year.
        self._with_doi: set[int] = set()
        self._labelled: set[tuple[int, str]] = set()

    def identify(self, record: Mapping[str, Any]) -> int:
        """The number of a record's paper, which is new unless an earlier record matches."""
        if not record:  # This spares a large pool of other texts the work below.
            self._count += 1
            return self._count - 1
        cells = {name.lower(): cell for name, cell in record.items()}
        doi, title, year, authors = (
            cell_text(cells.get(name)).casefold() for name in ("doi", "title", "year", "authors")
        )
        doi = found[0] if (found := _DOI.search(doi)) else ""
        when = int(found[0]) if (found := _YEAR.search(year)) else 0
        if len(title := _letters(title)) < _TELLING_TITLE:
            detail = _letters(cell_text(cells.get("abstract")).casefold() or authors)
            title = f"{title} {detail}" if detail else ""
        namesakes = self._by_title.setdefault(title, []) if title else []
        matches = (
            paper
            for paper, then in namesakes
            if not (doi and paper in self._with_doi)
            and not (when and then and abs(when - then) > _YEARS_APART)
        )
        paper = self._by_doi[doi] if doi in self._by_doi else next(matches, self._count)
        self._count += paper == self._count
        if (paper, when) not in namesakes:
            namesakes.append((paper, when))
        if doi:
            self._by_doi[doi] = paper
            self._with_doi.add(paper)
        return paper

    def is_repeat(self, record: Mapping[str, Any]) -> bool:
        """Whether an earlier record had this paper with this label, so that nothing is new."""
        own = self.identify(record), record.get("label", "")
        was_met = own in self._labelled
        self._labelled.add(own)
        return was_met


def _letters(text: str) -> str:
    """The letters and digits alone, since databases differ in accents and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text)))
