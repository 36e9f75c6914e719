"""Settling several annotations of one text as one document.

Annotators who answer the same question vote, and the majority wins. Answers to different questions
about a text, such as one for each label, are added together.
"""

import re
from array import array
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from itertools import chain, repeat

from textfst.datasets.cells import Unlabelled, as_text
from textfst.datasets.columns.names import fold_name
from textfst.datasets.record_table import Record, Table

Ballot = tuple[str, ...]

DISPUTED = Unlabelled("on which the annotators are evenly split")
MERGED = Unlabelled("of texts with several answers, which were merged by vote")
_OUTVOTED = Unlabelled("whose label most annotators refused")
_VOTER = re.compile(
    r"\b(?:(?:annotation|worker) ?id"
    r"|(?:annotator|rater|coder|labell?er|(?:annotated|labell?ed) by)(?: ?id| name| email)?)$"
)


def vote(ballots: Sequence[Ballot]) -> Ballot | None:
    """The commonest answer or, failing that, the labels that most gave. None for a tie."""
    (winner, most), *rest = Counter(map(frozenset, ballots)).most_common(2)
    if not rest or rest[0][1] < most:
        return next(ballot for ballot in ballots if set(ballot) == winner)
    support = Counter(chain.from_iterable(ballots))
    agreed = tuple(label for label, count in support.items() if 2 * count > len(ballots))
    return agreed if agreed and len(ballots) / 2 not in support.values() else None


def voter_column(table: Table, in_use: Collection[str | None]) -> str | None:
    """The column that names each row's annotator or, better, the annotation itself."""
    named = [c for c in table.columns if c not in in_use and _VOTER.search(fold_name(c[-80:]))]
    return table.voter or min(named, key=lambda name: "tion" not in name.lower(), default=None)


class Annotations:
    """Who answered which question about which text, for every row.

    Only hashes are kept, to save memory. The empty text has the hash 0, which stands for none.
    """

    def __init__(self) -> None:
        self._texts, self._named_texts = array("q"), array("q")
        self._questions, self._voters = array("q"), array("q")

    def skip_to(self, row: int) -> None:
        """Pad the record up to this row, for earlier rows that are not annotations."""
        for hashes in (self._texts, self._named_texts, self._questions, self._voters):
            hashes.extend(repeat(0, row - len(hashes)))

    def add(self, table: Table, record: Record, text: str, own_id: object) -> None:
        """Note the next row's text, annotator and question. ``own_id`` is its id in the file."""
        text = " ".join(text.split())  # Each annotator's program may have saved it differently.
        voter = as_text(table.value(record, table.voter)) if table.voter else ""
        voter = str(len(self._texts)) if table.question else voter
        self._texts.append(hash(text))
        self._named_texts.append(hash((text, as_text(own_id) or len(self._texts))))
        self._questions.append(hash(table.question(record)) if table.question else 0)
        self._voters.append(hash((table.name, voter)) if voter else 0)

    def repeats(self, files: list[range]) -> Iterator[list[int]]:
        """The rows of each text that has several answers, as opposed to mere copies of it."""
        counts, rows_of = Counter(self._texts), dict[int, list[int]]()
        for row, text in enumerate(self._texts):
            if counts[text] > 1 and text:
                rows_of.setdefault(text, []).append(row)
        voters = ({self._voters[row] for row in rows} - {0} for rows in rows_of.values())
        has_voters = any(len(own) > 1 for own in voters)
        across_files = self._answered_in_several(files) if rows_of and len(files) > 1 else set()
        for text, rows in rows_of.items():
            answers = [r for r in rows if text in across_files or (has_voters and self._voters[r])]
            if len(answers) > 1:
                yield answers

    def settle(
        self, rows: list[int], labels: list[Ballot], skipped: dict[int, Unlabelled], zeros: set[int]
    ) -> tuple[int, int] | None:
        """Give the first row the text's labels, and skip the rest. ``zeros`` vote for no label.

        Returns that row, and the one that shows the result best.
        """
        asked: dict[int, dict[int, Ballot]] = {}
        for row in rows:
            if labels[row] or (skipped[row].votes if row in skipped else row in zeros):
                ballots = asked.setdefault(self._questions[row], {})
                voter = self._voters[row] or row
                ballots[voter] = tuple(dict.fromkeys(ballots.get(voter, ()) + labels[row]))
        results = [vote(list(ballots.values())) for ballots in asked.values()]
        won = tuple(dict.fromkeys(label for result in results for label in result or ()))
        rows = [row for row in rows if row not in skipped]
        if not rows or None in results or (results and not won and zeros.isdisjoint(rows)):
            skipped.update(dict.fromkeys(rows, DISPUTED if None in results else _OUTVOTED))
            return None
        closest = min(rows, key=lambda row: len(set(labels[row]).symmetric_difference(won)))
        skipped.update(dict.fromkeys(rows[1:], MERGED))
        labels[rows[0]] = won
        return rows[0], closest

    def _answered_in_several(self, files: list[range]) -> set[int]:
        """The texts that files share, if those are most of a file, or mostly have the same ids."""
        shared, named = (_in_several(keys, files) for keys in (self._texts, self._named_texts))
        overlaps = ((shared.intersection(self._texts[f.start : f.stop]), f) for f in files)
        alike = 2 * len(named) > len(shared) or any(2 * len(own) > len(f) for own, f in overlaps)
        return shared if alike else set()


def _in_several(keys: Sequence[int], files: list[range]) -> set[int]:
    counts = Counter(chain.from_iterable(set(keys[rows.start : rows.stop]) for rows in files))
    return {key for key, count in counts.items() if count > 1 and key}
