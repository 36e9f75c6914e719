"""How every statistic counts rows that repeat.

- A row that repeats an earlier row's id and text is one record exported twice. It counts once.
- Any other copy of a text is an event of its own, since real traffic repeats itself. Scores, shares
  and guarantees describe that traffic, so they count every copy, and say so if there are many.
- The test for drift asks whether new kinds of text have come, which one popular text cannot show.
  It takes the different texts as its evidence: once each, and again weighted by their copies.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np

from textfst.datasets.dataset import Dataset
from textfst.errors import warn
from textfst.inputs.texts import take_texts
from textfst.model.fingerprints import text_keys
from textfst.sheets.cells import cell_text
from textfst.sheets.source import Layout, Record

# Where copies are weights, no text weighs more than the one of this rank. A lower rank would let a
# burst of fewer texts sound the alarm, and let one popular text sound it by chance.
_HEAVIEST_RANK = 10
MANY_COPIES = 0.2  # From this share of the rows, copies are pointed out.
_RECORDS_REMEMBERED = 500_000  # A repeat is found within at least this many rows, in about 70 MB.
_ROWS_FOR_ID = 1000  # The id's column is chosen from this many rows.


class RepeatedRows:
    """Finds the rows of a file that repeat an earlier row's id and text."""

    def __init__(self, layout: Layout, texts: Sequence[str], records: Sequence[Record]) -> None:
        # An id tells different texts apart. Copies are set aside first, since they would hide that.
        different = dict(zip(texts, records, strict=True))
        self.id_column = layout.completed_from(list(different.values())).id_column
        self.count = 0
        self._recent: set[int] = set()
        self._older: set[int] = set()

    def is_repeat(self, text: str, record: Record) -> bool:
        """Take the next row, and return whether it repeats one. A row with no id never does."""
        if not (self.id_column and (own := cell_text(record.get(self.id_column)).strip())):
            return False
        if len(self._recent) >= _RECORDS_REMEMBERED:
            self._older, self._recent = self._recent, set()
        key = hash((own, text))
        found = key in self._recent or key in self._older
        self._recent.add(key)
        self.count += found
        return found

    def report(self, name: str) -> None:
        """Warn of the repeats that were found in the file of this name, if any."""
        if self.count:
            warn(
                f"Rows of {name} that repeat an earlier row's {self.id_column} and text count "
                f"once, which leaves out {self.count:,}."
            )


def without_repeated_rows(dataset: Dataset, name: str) -> Dataset:
    """Return a file's documents with each record once. It must have been read with its rows."""
    if (source := dataset._source) is None:
        return dataset
    head = [source.record(row) for row in dataset.rows[:_ROWS_FOR_ID]]
    repeats = RepeatedRows(source.layout, dataset.texts[:_ROWS_FOR_ID], head)
    if not repeats.id_column:
        return dataset
    rows = zip(dataset.texts, map(source.record, dataset.rows), strict=True)
    kept = [k for k, row in enumerate(rows) if not repeats.is_repeat(*row)]
    repeats.report(name)
    labels: Any = [dataset.labels[k] for k in kept]
    texts = take_texts(dataset.texts, np.array(kept))
    return replace(dataset, texts=texts, labels=labels, rows=[dataset.rows[k] for k in kept])


def describe_copies(texts: Sequence[str]) -> str | None:
    """Say what many copies mean for a sample's figures, if it has many."""
    different = len(np.unique(text_keys(texts)))
    if len(texts) - different < MANY_COPIES * len(texts):
        return None
    return (
        f"These {len(texts):,} texts hold only {different:,} different, and every copy counts. "
        "That is right if the traffic repeats itself so. If rows were copied, the figures claim "
        "more than the sample shows: remove the copies."
    )


class Share(NamedTuple):
    """A share, and how many independent texts would give it the same variance (Kish's size)."""

    value: float
    size: float


@dataclass
class CopyCounts:
    """How often each text occurs, by its key, for the texts whose keys are under ``limit``.

    Lowering the limit bounds the memory, and leaves a random sample of the different texts with
    their exact counts. This is known as distinct sampling.
    """

    counts: Counter[int] = field(default_factory=Counter)
    limit: int = 2**64

    def add(self, key: int) -> None:
        """Count one occurrence."""
        if key < self.limit:
            self.counts[key] += 1

    def merge(self, other: Self) -> None:
        """Add the occurrences that another has counted."""
        self.counts.update(other.counts)
        if other.limit != self.limit:
            self.lower_limit(min(self.limit, other.limit))

    def lower_limit(self, limit: int) -> None:
        """Forget the texts whose keys are not under a new limit."""
        self.counts = Counter({key: count for key, count in self.counts.items() if key < limit})
        self.limit = limit

    @property
    def share_of_copies(self) -> float:
        """The share of the occurrences that repeat an earlier one."""
        return 1 - len(self.counts) / self.counts.total() if self.counts else 0.0

    def shares(self, marked: Sequence[bool]) -> tuple[Share, Share]:
        """Return the marked share of the different texts, and then of their copies.

        ``marked`` follows the order of ``counts``. The very commonest texts are winsorised.
        """
        if not len(copies := np.array(list(self.counts.values()), float)):
            return Share(0.0, 0.0), Share(0.0, 0.0)
        weights = np.minimum(copies, np.sort(copies)[-_HEAVIEST_RANK:][0])
        size = weights.sum() ** 2 / (weights @ weights)
        weighted = Share(float(np.average(marked, weights=weights)), float(size))
        return Share(float(np.mean(marked)), len(copies)), weighted
