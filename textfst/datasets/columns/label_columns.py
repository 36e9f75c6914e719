"""Choosing the label column of a table, or the several that hold its labels between them.

Each column is ranked by its name and by how its values repeat. The best is taken, and where several
are equally likely the reading stops and asks for ``--label``.
"""

import re
from collections.abc import Collection

from textfst.datasets.cells import as_text
from textfst.datasets.columns.indicators import find_indicators, indicator_label
from textfst.datasets.columns.label_cells import split_at_any_separator
from textfst.datasets.columns.names import Role, is_other_category
from textfst.datasets.columns.profiles import Column
from textfst.datasets.record_table import Table
from textfst.errors import InputError, NoLabelsError
from textfst.inputs.label_tables import ColumnsAre, guess_what_columns_are
from textfst.inputs.spelling import spelling_key
from textfst.messages import quoted

# How strongly a column suggests that it is the label.
_NAMED_LABEL, _NAMED_CATEGORY, _NAMED_GROUP, _UNNAMED, _WEAK, _LAST_RESORT = 10, 8, 6, 4, 2, 1
# A head with more rows than this may be just the start of a file that is sorted by label.
_LONG_HEAD = 500
# With this many rows or fewer, labels may not have had the chance to repeat.
_FEW_ROWS = 20
# A column of numbers with more values than this is likelier to be a count than a class.
_FEW_CLASSES = 10
# Cells that average more words than this are prose, not lists of labels.
_MAX_LIST_WORDS = 12
# What a reader adds to a repeated name, and what a writer adds to number the items of a list.
_REPEAT = re.compile(r" \([0-9]+\)$")
_NUMBER = re.compile(r"[ ._/\[-]{0,2}[0-9]{1,4}\]?$")


def choose_label_columns(
    table: Table, columns: list[Column], known_labels: Collection[str]
) -> tuple[list[Column], list[Column]]:
    """The label's column, or several that hold them, and the columns that might have been it."""
    known = set(map(spelling_key, known_labels))
    indicators = find_indicators(table, columns)
    names = [indicator_label(table, indicator.name) for indicator in indicators]
    if sum(spelling_key(name) in known for name in names) > 1:
        return indicators, []
    ranks = {column.name: _rank(column) for column in columns}
    candidates = [column for column in columns if ranks[column.name]]
    if familiar := [column for column in candidates if _holds_known_labels(column, known)]:
        candidates, indicators = familiar, []
    if indicators:
        plain = [
            column
            for column in indicators
            if column.meaning.exact and ranks[column.name] > _NAMED_GROUP
        ]
        indicator_names = {indicator.name for indicator in indicators}
        rivals = [column for column in candidates if column.name not in indicator_names] + plain[:1]
        best = max((ranks[rival.name] for rival in rivals), default=0)
        if best < _UNNAMED:
            return indicators, rivals
        if best < _NAMED_GROUP or (best < _NAMED_CATEGORY and len(indicators) > 2):
            raise InputError(
                f"{table.name}: the labels could be in {quoted([r.name for r in rivals])}, or be "
                f"the 0/1 columns {quoted([c.name for c in indicators])}. Choose with --label, "
                "which takes several columns as a,b,c."
            )
        dropped = indicator_names - {column.name for column in plain}
        candidates = [column for column in candidates if column.name not in dropped]
    if not candidates:
        raise NoLabelsError(
            f"{table.name}: no column looks like labels. Add one, or choose it with --label: "
            f"it has {quoted(table.columns, 20)}."
        )
    tied = _equally_likely(table, candidates, ranks)
    family = set(list_columns(table, tied[0].name))
    if all(column.name in family for column in tied):
        return [column for column in columns if column.name in family], []
    tied.sort(key=lambda column: column.profile.numeric)
    if not all(_is_same_label_by_number(table, tied[0], other) for other in tied[1:]):
        guessed = not familiar and ranks[tied[0].name] <= _UNNAMED
        raise (NoLabelsError if guessed else InputError)(which_label(table, [c.name for c in tied]))
    return tied[:1], [c for c in candidates if c is not tied[0] and ranks[c.name] > _LAST_RESORT]


def which_label(table: Table, names: list[str]) -> str:
    """The message that asks the user to choose among these columns."""
    rows = [[as_text(table.value(row, name)).strip() for name in names] for row in table.head]
    are_votes = guess_what_columns_are(names, rows) is ColumnsAre.VOTES
    return f"{table.name}: the labels could be in {quoted(names)}. Choose with --label." + (
        " If each is an annotator's, give them all, and --votes."
        if are_votes
        else " To predict each of them, give --target for each."
    )


def _equally_likely(
    table: Table, candidates: list[Column], ranks: dict[str, float]
) -> list[Column]:
    """The columns of the best rank, and those that rank lower for no good reason."""
    first = max(candidates, key=lambda column: ranks[column.name])
    best, tied = ranks[first.name], []
    for column in candidates:
        rank, values = ranks[column.name], len(column.profile.counts)
        if best == _NAMED_CATEGORY + 1 and rank == _NAMED_CATEGORY:
            close = is_other_category(column.name, first.name)
        else:  # With no header, nothing says that words are likelier labels than numbers.
            close = (best, rank) == (_UNNAMED, _WEAK) and not table.has_header
            close = close and column.profile.numeric and values <= _FEW_CLASSES
        if rank == best or (close and values > 1 and not _is_one_to_one(table, first, column)):
            tied.append(column)
    return tied


def _rank(column: Column) -> float:
    role, profile = column.role, column.profile
    exact = column.meaning.exact
    if role in (Role.LABEL, Role.CATEGORY):
        rank = (_NAMED_LABEL if role is Role.LABEL else _NAMED_CATEGORY) + exact
        # An empty column named "label" may have values below the head, so it outranks guesses.
        if not profile.filled:
            return _NAMED_CATEGORY - 0.5 if exact else 0
        constant = len(profile.counts) == 1 and _FEW_CLASSES < profile.filled == profile.rows
        if constant and profile.rows <= _LONG_HEAD and rank < _NAMED_LABEL + 1:
            return _LAST_RESORT + 0.5
        if exact or _has_few_values(column):
            return rank - 0.25 * (profile.numeric and not exact)
    if not profile.filled or profile.dates:
        return 0
    if role is Role.PREDICTION or (role is Role.UNKNOWN and profile.incidental):
        return _LAST_RESORT + 0.5 * (len(profile.counts) > 1) if profile.repeats else 0
    if role is Role.BOOKKEEPING:  # An author's name can be a label, but an address cannot.
        return _LAST_RESORT if profile.categorical and not profile.structured else 0
    if not _has_few_values(column):
        if role is Role.GROUP and profile.rows <= _FEW_ROWS:
            return _NAMED_GROUP
        some_repeat = len(profile.counts) < 0.9 * profile.filled
        too_few_to_tell = profile.rows <= _FEW_ROWS and not profile.structured
        return _LAST_RESORT if profile.mean_words <= 3 and (some_repeat or too_few_to_tell) else 0
    if len(profile.counts) == 1:
        # Every row has the same list, such as a chat's roles.
        if profile.has_lists and profile.mean_words > 1:
            return 0
        if profile.rows > _LONG_HEAD:
            return {Role.GROUP: _NAMED_GROUP, Role.UNKNOWN: _WEAK}.get(role, _LAST_RESORT)
        return 0 if profile.has_lists else _LAST_RESORT
    if role is Role.GROUP:
        return _NAMED_GROUP
    label_like = not profile.numeric and not profile.flags and 2 * profile.filled > profile.rows
    return _UNNAMED if role is Role.UNKNOWN and label_like else _WEAK


def _has_few_values(column: Column) -> bool:
    """Whether the values repeat or, where a cell holds several, their parts do."""
    profile = column.profile
    if profile.repeats or profile.tagged or (profile.has_lists and not profile.structured):
        return True
    if profile.structured or profile.mean_words > _MAX_LIST_WORDS:
        return False
    parts = [part for cell in profile.counts for part in split_at_any_separator(cell)]
    return len(set(parts)) < 0.5 * len(parts)


def _holds_known_labels(column: Column, known: set[str]) -> bool:
    """Whether most of a column's cells are labels that the model knows."""
    if not known:
        return False
    matches = sum(
        count
        for cell, count in column.profile.counts.items()
        if any(spelling_key(part) in known for part in [cell, *split_at_any_separator(cell[:200])])
    )
    return 2 * matches > column.profile.filled


def _is_same_label_by_number(table: Table, first: Column, second: Column) -> bool:
    """Whether two columns are one label, once by name and once by number."""
    numbers = second.profile.numeric and not first.profile.numeric
    coded = first.role is second.role and first.role in (Role.LABEL, Role.CATEGORY)
    return numbers and coded and _is_one_to_one(table, first, second)


def _is_one_to_one(table: Table, first: Column, second: Column) -> bool:
    pairs = {
        (as_text(table.value(row, first.name)), as_text(table.value(row, second.name)))
        for row in table.head
    }
    return len(pairs) == len(first.profile.counts) == len(second.profile.counts) > 1


def with_repeats(table: Table, name: str) -> list[str]:
    """A column, and the others that have the same name in the file."""
    return [name] + [
        column for number, column in enumerate(table.columns, 1) if column == f"{name} ({number})"
    ]


def list_columns(table: Table, name: str) -> list[str]:
    """The columns that continue this one's list of labels, with itself. Empty if none does."""
    stem = _stem(name)
    family = [column for column in table.columns if _stem(column) == stem]
    if len(family) < 2 or not table.has_header:
        return []
    rows = [[as_text(table.value(row, column)).strip() for column in family] for row in table.head]
    # Several raters agree within a row, and the levels of a hierarchy share no label.
    if any(len(filled := list(filter(None, row))) > len(set(filled)) for row in rows):
        return []
    first = {row[0] for row in rows}
    later = {cell for row in rows for cell in row[1:] if cell}
    same_name = len(with_repeats(table, family[0])) == len(family)
    return family if later & first or (same_name and not all(map(all, rows))) else []


def _stem(name: str) -> str:
    return _NUMBER.sub("", _REPEAT.sub("", name[-100:])).casefold()
