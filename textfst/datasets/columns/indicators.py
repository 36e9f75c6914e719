"""Tables with a 0/1 column for each label, which are known as indicator columns."""

from typing import Any, NamedTuple

from textfst.datasets.cells import UNFILLED, Unlabelled, as_text
from textfst.datasets.columns.names import Role
from textfst.datasets.columns.profiles import FLAGS, MINUS_ONE, NO, NOT_GIVEN, YES, Column
from textfst.datasets.record_table import Record, Table
from textfst.errors import InputError
from textfst.messages import quoted

_UNSCORED = Unlabelled("with no 0 or 1 in any label column")


class Indicators(NamedTuple):
    """The 0/1 columns of a table, and how they are written.

    ``labels`` maps each column to its label. ``signed`` columns write -1 for no.
    """

    labels: dict[str, str]
    signed: bool
    has_zeros: bool  # Where "no" is written out, a row of blanks is not labelled yet.

    def read(self, table: Table, number: int, record: Record) -> Any:
        """The labels that a record says yes to, or an ``Unlabelled`` if it has no answers yet."""
        found, blank, unscored, minus_ones = [], 0, 0, 0
        for column, label in self.labels.items():
            if record.get(column) == "0":  # Most cells are "0", so this is tested first.
                continue
            if isinstance(cell := table.value(record, column), Unlabelled):
                return cell
            if (mark := as_text(cell).strip().lower()) in NO:
                blank += not mark
            elif mark in YES:
                found.append(label)
            elif mark in NOT_GIVEN:
                unscored += 1
            elif mark in MINUS_ONE:
                minus_ones += not self.signed
            else:
                raise InputError(
                    f"{table.place(number)}: the column {quoted([column])} holds {quoted([mark])} "
                    "where 0 or 1 was expected. Mend the cell, or choose columns with --label."
                )
        if unscored + minus_ones == len(self.labels):
            return _UNSCORED
        if minus_ones:
            column = next(c for c in self.labels if as_text(table.value(record, c)) != "-1")
            raise InputError(
                f"{table.place(number)}: some label columns hold -1, but {quoted([column])} does "
                "not. Write 0 or 1 in each, or choose columns with --label."
            )
        return UNFILLED if self.has_zeros and blank == len(self.labels) else found


def as_indicators(table: Table, columns: list[Column]) -> Indicators | None:
    """The chosen label columns, if each of several says yes or no."""
    if len(columns) < 2 or len(_yes_or_no(table, columns)) < len(columns):
        return None
    labels = {column.name: indicator_label(table, column.name) for column in columns}
    has_zeros = any(cell.lower() in NO for column in columns for cell in column.profile.counts)
    return Indicators(labels, _are_signed(columns), has_zeros)


def indicator_label(table: Table, column: str) -> str:
    """The label that a 0/1 column stands for: ``sport`` for the nested ``cats.sport``."""
    return table.paths.get(column, (column,))[-1]


def find_indicators(table: Table, columns: list[Column]) -> list[Column]:
    """The yes-or-no columns, if several. Where cells are ticked or blank, empty ones count too."""
    binary = _yes_or_no(table, columns)
    ticked = any(
        column.profile.filled and all(cell.lower() in YES for cell in column.profile.counts)
        for column in binary
        if column.profile.filled < column.profile.rows
    )
    indicators = [
        column
        for column in binary
        if column.profile.filled or (ticked and column.role is Role.UNKNOWN)
        if column.role is not Role.BOOKKEEPING or column.profile.repeats
    ]
    return indicators if sum(indicator.profile.filled > 0 for indicator in indicators) > 1 else []


def indicator_notices(chosen: list[Column], others: list[Column]) -> list[str]:
    """What was assumed about the 0/1 columns, and which others only just missed being one."""
    marks = (cell for column in chosen for cell in column.profile.counts)
    unknown = [cell for cell in marks if cell.lower() in NOT_GIVEN]
    notices = [f"Read {quoted(unknown[:1])} in the 0/1 columns as 0."] if unknown else []
    for column in others:
        counts = column.profile.counts
        stray = [cell for cell in counts if cell.lower() not in FLAGS]
        if stray and 10 * sum(counts[cell] for cell in stray) < column.profile.filled:
            notices.append(
                f"Left out the column {quoted([column.name])}, which holds {quoted(stray, 2)} "
                "among its 0s and 1s. If it is a label, mend those cells."
            )
    return notices


def _yes_or_no(table: Table, columns: list[Column]) -> list[Column]:
    """The columns whose cells all say yes or no.

    A -1 may stand for no or, if it fills whole rows, for "not scored". Otherwise it is a class, as
    in a sentiment of -1, 0 or 1, and its column is left out.
    """
    flags = [column for column in columns if column.profile.flags]
    negative = [column for column in flags if not MINUS_ONE.isdisjoint(column.profile.counts)]
    if len(negative) > 1 and (_are_signed(flags) or _fill_whole_rows(table, negative)):
        return flags
    classes = {column.name for column in negative}
    return [column for column in flags if column.name not in classes]


def _are_signed(columns: list[Column]) -> bool:
    marks = {cell.lower() for column in columns for cell in column.profile.counts}
    return marks.isdisjoint(NO) and not marks.isdisjoint(MINUS_ONE) and not marks.isdisjoint(YES)


def _fill_whole_rows(table: Table, columns: list[Column]) -> bool:
    return all(
        len({as_text(table.value(row, column.name)).strip() in MINUS_ONE for column in columns})
        == 1
        for row in table.head
    )
