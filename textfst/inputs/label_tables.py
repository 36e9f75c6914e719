"""What several columns of labels are: a bag of tags, several targets, or annotators' votes.

Tags move between the columns, and none stands twice in a row. Annotators draw on one set of values
and often agree. Targets are separate questions, and mostly have values of their own.
"""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from enum import Enum
from typing import Any

from textfst.inputs.spelling import spelling_key
from textfst.metrics.agreement import krippendorff_alpha

_STRAY_REPEATS = 0.02  # In a bag of tags, this share of the rows may repeat one by mistake.
LEAST_AGREEMENT = 0.3  # Separate questions on one scale seldom reach this alpha.
_OWN_SHARE = 0.9  # A label belongs to the column that holds this share of its uses.


class ColumnsAre(Enum):
    """The three things that several columns of labels can be."""

    TAGS = "tags"
    TARGETS = "targets"
    VOTES = "votes"


def guess_what_columns_are(names: Sequence[Any], rows: Sequence[Sequence[str]]) -> ColumnsAre:
    """Judge columns by their names and some rows, in which an empty cell is ""."""
    rows = [[spelling_key(cell) for cell in row] for row in rows]
    answers = [filled for row in rows if len(filled := list(filter(None, row))) > 1]
    homes = Counter(cell for column in zip(*rows, strict=True) for cell in set(column))
    later = [cell for row in rows for cell in row[1:] if cell]
    numbered = are_numbered(names)
    if 2 * sum(homes[cell] > 1 for cell in later) <= len(later):
        is_ragged = numbered and not all(map(all, rows))
        return ColumnsAre.TAGS if is_ragged or not answers else ColumnsAre.TARGETS
    if sum(len(set(row)) < len(row) for row in answers) <= _STRAY_REPEATS * len(answers):
        return ColumnsAre.TAGS
    if (krippendorff_alpha(answers) or 0) >= LEAST_AGREEMENT:
        return ColumnsAre.VOTES
    if not numbered:
        return ColumnsAre.TARGETS
    return ColumnsAre.TAGS if "tag" in str(names[0]).casefold() else ColumnsAre.VOTES


def are_numbered(names: Sequence[Any]) -> bool:
    """Return whether some names differ only in their numbers, as tag1 and tag2 do."""
    return len({re.sub(r"[\W\d_]", "", str(name)).casefold() for name in names}) == 1


class LabelsFromTargets(list[list[str]]):
    """Each text's list of labels, where the labels came from columns that each ask a question.

    ``column_of`` has the column of each label's ``spelling_key``, counted from 1. A model that is
    fitted to these lists gives a text at most one label of each column.
    """

    column_of: Mapping[str, int]

    @classmethod
    def of(cls, lists: Iterable[Any], uses: Mapping[tuple[int, str], int]) -> "LabelsFromTargets":
        """Take the lists, and how often each pair of a column from 1 and a cell occurs."""
        own, anywhere = Counter[tuple[int, str]](), Counter[str]()
        for (column, cell), count in uses.items():
            own[column, spelling_key(cell)] += count
            anywhere[spelling_key(cell)] += count
        labels = cls(lists)
        column_of = {
            key: column
            for (column, key), count in own.items()
            if count >= _OWN_SHARE * anywhere[key]
        }
        # A column whose cells list several labels holds tags, which do not exclude each other.
        listing = Counter[int]()
        for row, count in Counter(map(tuple, labels)).items():
            columns = Counter(column_of.get(spelling_key(label), 0) for label in row)
            listing.update({column: count for column, held in columns.items() if held > 1})
        most = _STRAY_REPEATS * len(labels)
        labels.column_of = {key: k for key, k in column_of.items() if listing[k] <= most}
        return labels
