"""What is remembered of a user's table, so that its rows can be named and given back."""

import json
import re
from array import array
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from textfst.inputs.spool import TextCollector
from textfst.sheets.cells import cell_text

Record = dict[str, Any]

_ID_NAME = re.compile(
    r"(?i:(?:^|[\W_])(?:id|uu?id|key|nr|no|number|ref|reference)\W*$|nummer$|^id[\W_]|^[#№]$)"
    r"|[a-z]I[dD]$"
)
_DECIMAL = re.compile(r"-?[0-9][0-9., ]*?([.,])[0-9]{1,2}")


class Form(NamedTuple):
    """The kind of file that a table is in."""

    delimiter: str = ","
    workbook: bool = False
    decimal_mark: str = "."

    @property
    def suffix(self) -> str:
        return ".xlsx" if self.workbook else ".tsv" if self.delimiter == "\t" else ".csv"

    @property
    def media_type(self) -> str:
        workbook = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
        return workbook if self.workbook else "text/csv"


COMMAS, WORKBOOK = Form(), Form(workbook=True)


class Line(int):
    """A line's number, in a file whose cells hold line breaks. A spreadsheet shows ``row``."""

    row: int


@dataclass(frozen=True)
class Layout:
    columns: Sequence[str] = ()  # The keys of the records, in order.
    text_columns: Sequence[str] = ()
    # The file's own names, where a column's differs since it was blank, padded or repeated.
    headings: Mapping[str, str] = field(default_factory=dict)
    form: Form = COMMAS
    unit: str = "row"  # What the records' numbers count.
    id_column: str | None = None

    def completed_from(self, head: Sequence[Record]) -> "Layout":
        """With the id's column and the decimal mark, as the first records show them."""
        others = [name for name in self.columns if name not in self.text_columns]
        named = (name for name in others if _ID_NAME.search(name) and _names_each(head, name))
        form = self.form
        if form.delimiter == ";":
            cells = (cell_text(record.get(name)) for record in head[:200] for name in others[:200])
            marks = {found[1] for cell in cells if (found := _DECIMAL.fullmatch(cell[:40]))}
            form = form._replace(decimal_mark="," if marks == {","} else ".")
        return Layout(
            self.columns, self.text_columns, self.headings, form, self.unit, next(named, None)
        )


class SourceRows:
    """Every data row of a file, by its index from 0. A large file's are kept on disk."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self._numbers, self._collector = layout, array("q"), TextCollector()

    def add(self, number: int, record: Record) -> None:
        self._numbers.append(getattr(number, "row", number))
        self._collector.add(json.dumps([*map(record.get, self.layout.columns)], default=str))

    def __len__(self) -> int:
        return len(self._numbers)

    def record(self, index: int) -> Record:
        return dict(zip(self.layout.columns, json.loads(self._rows[index]), strict=True))

    def row(self, index: int) -> int:
        """As a spreadsheet shows it or, in a file that is no sheet, as an editor does."""
        return self._numbers[index]

    def identify(self, index: int) -> dict[str, Any]:
        """The ``row``, and the user's ``id`` or None."""
        column = self.layout.id_column
        return {"row": self.row(index), "id": column and self.record(index)[column]}

    def name(self, index: int) -> str:
        """Such as "row 918, ticket_id 4711"."""
        place, own = f"{self.layout.unit} {self.row(index)}", self.identify(index)["id"]
        return place if own in (None, "") else f"{place}, {self.layout.id_column} {cell_text(own)}"

    @cached_property
    def _rows(self) -> Sequence[str]:
        return self._collector.finish(None)


def name_row(source: SourceRows | None, index: int) -> str:
    return f"index {index}" if source is None else source.name(index)


def _names_each(head: Sequence[Record], column: str) -> bool:
    """A customer's number repeats, and so names no row."""
    cells = [cell for record in head if (cell := cell_text(record.get(column)))]
    return len(set(cells)) > 0.9 * len(cells)
