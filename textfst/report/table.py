"""A table described once, to be shown in a page, in a CSV file and on the terminal."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import cast

from textfst.sheets.source import COMMAS, Form, SourceRows
from textfst.sheets.writer import table_file

Cell = str | float | None
SCORE, DIFFERENCE, COUNT = ".3f", "+.4f", ",d"


@dataclass(frozen=True)
class Column:
    """A heading, and the format specification of a column of numbers (None for text).

    Neighbours with the same ``group`` share it as a heading above their own.
    """

    title: str
    format: str | None = None
    group: str = ""

    @property
    def full_title(self) -> str:
        """The title with its group, as a CSV file has it."""
        return f"{self.group}: {self.title}" if self.group else self.title

    def show(self, cell: Cell) -> str:
        """The cell as a person reads it. CSV files hold the unrounded value instead."""
        if cell is None:
            return ""
        return cell if isinstance(cell, str) else format(cell, self.format or "")


@dataclass(frozen=True)
class Table:
    """A table with its title and note.

    ``name`` is the stem of the CSV file, and ``footer`` rows stay last when the rest are sorted.
    With a ``source``, the column "Index" points to rows of the user's file, and the CSV file starts
    each line with that row's own cells.
    """

    name: str
    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    note: str = ""
    footer: Sequence[Sequence[Cell]] = ()
    source: SourceRows | None = None

    @property
    def groups(self) -> list[tuple[str, list[Column]]]:
        """Runs of columns that share a group."""
        return [(name, list(run)) for name, run in groupby(self.columns, lambda c: c.group)]

    def to_file(self, form: Form = COMMAS) -> bytes:
        """Return the table as a CSV file or a workbook, with its numbers unrounded."""
        titles = [column.full_title for column in self.columns]
        at = 0 if self.source is None else titles.index("Index")
        rows = ((cast(int, row[at]), row) for row in (*self.rows, *self.footer))
        return table_file(self.source, titles, rows, form)


def columns(format: str | None, *titles: str, group: str = "") -> list[Column]:
    """Several columns of one format."""
    return [Column(title, format, group) for title in titles]
