"""Screening: reading a pool likeliest first, to find nearly all the texts that have one label.

Everything here follows from the examples and their order, whether those come from sheets or from
the store's log: what to read next, whether reading can stop, and the record of what was read.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile

from textfst import __version__
from textfst.labelling.label_sheet import LABEL_COLUMN, label_cells
from textfst.labelling.pool import Example, Pool
from textfst.labelling.project import Project
from textfst.labelling.ranker import Ranker
from textfst.labelling.state import LogState
from textfst.labelling.stopping import CONFIDENCE, Stop, stopping_test
from textfst.messages import counted
from textfst.sheets.ris import ris_file
from textfst.sheets.source import Form
from textfst.sheets.writer import check_size, free_name, table_file
from textfst.training.validation.near_duplicates import fold_text

ASSUMPTION = (
    "The test assumes that your answers are right, and that the order of reading is better than "
    "random. Wanted texts that are unlike all those found can break that."
)
CHOSEN_BY_HAND = "read, chosen by hand"  # In the record's column "screening".
_DESCRIPTION = "description"  # Its key among the ranker's texts, which no text's hash can equal.


@dataclass(frozen=True)
class Search:
    """What is sought: a label, the share of its texts to find, and any words that describe them.

    ``unordered`` has the keys of the texts whose order of reading was lost, as in a sorted sheet.
    ``by_hand`` has those of the texts that an earlier record says were chosen by hand.
    """

    label: str
    recall: float
    description: str = ""
    unordered: frozenset[str] = frozenset()
    by_hand: frozenset[str] = frozenset()

    def label_for(self, wanted: bool) -> str:
        """The label that stands for a yes or a no."""
        return self.label if wanted else f"not {self.label}"

    def is_among(self, labels: Collection[str]) -> bool:
        """Whether the label is one of these, whatever its case."""
        return fold_text(self.label) in map(fold_text, labels)


class Screening:
    """One moment of the work.

    Parameters
    ----------
    pool : Pool
    search : Search
    examples : mapping of key to Example
        In the order of reading. Any label but the one that is sought is a no.
    by_hand : collection of key
        The texts that the user chose. They are no fair draw, so no run of them can end the reading.

    Attributes
    ----------
    read : dict of key to bool
        Whether each of the pool's texts that was read is wanted, in the order of reading.
    outside : dict of key to str
        The examples that are not in the pool. They teach the ranker, and count for nothing else.
    found, unread : int
    """

    def __init__(
        self,
        pool: Pool,
        search: Search,
        examples: Mapping[str, Example],
        by_hand: Collection[str] = (),
    ) -> None:
        self.pool, self.search = pool, search
        examples = {key: each for key, each in examples.items() if each.text.strip()}
        wanted = {own: search.is_among(own) for own in {e.labels for e in examples.values()}}
        self._answers = {pool.kept_key(key): wanted[each.labels] for key, each in examples.items()}
        self._by_hand = set(map(pool.kept_key, search.by_hand.union(by_hand)))
        self.read = {key: yes for key, yes in self._answers.items() if key in pool.texts}
        self.outside = {key: examples[key].text for key in self._answers if key not in pool.texts}
        self.found, self.unread = sum(self.read.values()), len(pool.texts) - len(self.read)

    @classmethod
    def of_log(cls, project: Project, state: LogState, search: Search) -> "Screening":
        """The work so far: the labelled files' rows, and after them the page's answers.

        The log holds an answer to a text that was chosen by hand as a bulk answer, which its
        ``history`` leaves out.
        """
        by_hand = state.examples.keys() - state.history.keys() - project.given.keys()
        return cls(project.pool, search, project.given | state.examples, by_hand)

    @property
    def has_a_lead(self) -> bool:
        """Whether there is a find or a description to rank by. Until then the order is random."""
        return bool(self.search.description) or any(self._answers.values())

    def make_ranker(self, n_jobs: int | None) -> Ranker:
        """A ranker for this moment, and for any later one."""
        return Ranker(
            self.pool.texts, {**self.outside, _DESCRIPTION: self.search.description}, n_jobs
        )

    def ranking(self, ranker: Ranker) -> list[str]:
        """The keys of the unread texts, likeliest first."""
        return ranker.rank(
            self._answers | ({_DESCRIPTION: True} if self.search.description else {})
        )

    @cached_property
    def stop(self) -> Stop:
        """The result of the stopping test, on the last texts whose order of reading is known."""
        unordered = set(map(self.pool.kept_key, self.search.unordered))
        last = [*takewhile(lambda key: key not in unordered, reversed(self.read))]
        ranked = [self.read[key] for key in reversed(last) if key not in self._by_hand]
        return stopping_test(ranked, self.found, self.unread, self.search.recall)

    def verdict(self) -> str:
        """Whether reading can stop, in plain words."""
        if not self.unread:
            return "You have read every text."
        if not self.found:
            return "It is not safe to stop: nothing has been found yet."
        share = _percent(self.search.recall)
        if self.stop.safe:
            return (
                f"It is safe to stop. With {_percent(CONFIDENCE)} confidence you have found at "
                f"least {share} of the texts that are “{self.search.label}”."
            )
        return (
            f"It is not safe to stop yet. To show that you have found {share}, read about "
            f"{self.stop.more:,} more with no new find."
        )

    def methods(self) -> str:
        """A paragraph with the counts, for the methods section of a review."""
        rows, blank = len(self.pool.keys), self.pool.keys.count(None)
        distinct, by_hand = len(self.pool.texts), len(self._by_hand & self.read.keys())
        removed = counted(rows - blank - distinct, "duplicate")
        removed += f" and {blank:,} with no text" * bool(blank)
        test = (
            "the hypergeometric test of Callaghan and Müller-Hansen (2020), which assumes an order "
            "better than random,"
        )
        p = "p < 0.001" if self.stop.p < 0.001 else f"p = {self.stop.p:.3f}"
        hypothesis = f"a recall below {_percent(self.search.recall)} ({p})"
        if not self.unread:
            ending = "No record was left unread."
        elif self.stop.safe:
            ending = f"We left {self.unread:,} unread, since {test} rejected {hypothesis}."
        elif self.found:
            ending = f"With {self.unread:,} unread, {test} did not reject {hypothesis}."
        else:
            ending = f"With {self.unread:,} unread and none found, recall is unknown."
        return (
            f"Of {counted(rows, 'record')}, we removed {removed}, which left {distinct:,}. "
            f"These were ranked by active learning with textfst {__version__}. "
            f"We read {len(self.read):,} ({len(self.read) / distinct:.1%})"
            + f", of which we chose {by_hand:,} by hand," * bool(by_hand)
            + f" and labelled {self.found:,} “{self.search.label}”. {ending}"
        )

    def record(self, form: Form | None) -> bytes:
        """A file of what was read, in order, and what was left: a table or, with no form, RIS.

        The table has every row of the pool. RIS has each paper once.
        """
        source, texts = self.pool.source, self.pool.texts
        assert source is not None
        if form is None:
            return ris_file(
                (source.record(row), texts[key], {"screening": how, "order": order, "label": label})
                for row, key, how, order, label in self._fates()
                if self.pool.rows.get(key) == row
            )
        check_size(len(source) * form.workbook, 0)
        cells = label_cells([(self.search.label_for(yes),) for yes in (True, False)])
        ours = [free_name(name, source.layout.columns) for name in ("screening", "order")]
        rows = (
            (row, (how, order, row, texts.get(key, ""), cells.get((label,), "")))
            for row, key, how, order, label in self._fates()
        )
        return table_file(source, [*ours, "index", "text", LABEL_COLUMN], rows, form)

    def _fates(self) -> Iterator[tuple[int, str, str, int | None, str]]:
        """Each row's index and key, what became of it, its place in the order, and its label."""
        pool = self.pool
        assert pool.source is not None
        for order, (key, yes) in enumerate(self.read.items(), 1):
            how = CHOSEN_BY_HAND if key in self._by_hand else "read"
            yield pool.rows[key], key, how, order, self.search.label_for(yes)
        yield from (
            (row, k, "unread", None, "") for k, row in pool.rows.items() if k not in self.read
        )
        for row, own in enumerate(pool.keys):
            if own is None:
                yield row, "", "no text", None, ""
            elif pool.rows[own] != row:
                yield row, own, f"duplicate of {pool.source.name(pool.rows[own])}", None, ""


def _percent(share: float) -> str:
    return f"{100 * share:.10g}%"
