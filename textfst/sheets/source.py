"""What is remembered of a user's table, so that its rows can be named and given back."""

import json
import re
from array import array
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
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
    parquet: bool = False

    @property
    def suffix(self) -> str:
        """The usual extension for this kind of file."""
        return ".xlsx" if self.workbook else ".tsv" if self.delimiter == "\t" else ".csv"

    @property
    def media_type(self) -> str:
        """The content type under which a server sends this kind of file."""
        workbook = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
        return workbook if self.workbook else "text/csv"


COMMAS, WORKBOOK, PARQUET = Form(), Form(workbook=True), Form(parquet=True)


class Line(int):
    """A line's number, in a file whose cells hold line breaks. A spreadsheet shows ``row``."""

    row: int


class TimeCell(str):
    """A workbook's date, time or duration: text to every reader, and a number to a workbook.

    ``serial`` is the number of days that a workbook stores, and ``style`` its number format.
    """

    serial: float
    style: str

    @classmethod
    def of(cls, text: str, serial: float, style: str) -> "TimeCell":
        """The cell that reads as ``text``."""
        cell = cls(text)
        cell.serial, cell.style = serial, style
        return cell


def pack_row(cells: list[Any]) -> list[Any]:
    """A row in a form for JSON, in which a ``TimeCell`` would otherwise become plain text."""
    return [cells, *([at, c.serial, c.style] for at, c in enumerate(cells) if type(c) is TimeCell)]


def unpack_row(packed: list[Any]) -> list[Any]:
    """The cells that ``pack_row`` was given."""
    cells, *times = packed
    for at, serial, style in times:
        cells[at] = TimeCell.of(cells[at], serial, style)
    return cells


class Storage(NamedTuple):
    """How a Parquet file stores its columns, which its schema does not tell."""

    codec: str | None = None
    int96: bool = False  # Whether its timestamps are of the old kind, which Spark writes.


@dataclass(frozen=True)
class Layout:
    """The columns of a user's table, and how its file was written."""

    columns: Sequence[str] = ()  # The keys of the records, in order.
    text_columns: Sequence[str] = ()
    # The file's own names, where a column's differs since it was blank, padded or repeated.
    headings: Mapping[str, str] = field(default_factory=dict)
    form: Form = COMMAS
    unit: str = "row"  # What the records' numbers count.
    id_column: str | None = None

    def completed_from(self, head: Sequence[Record]) -> "Layout":
        """This layout with the id's column and the decimal mark that the first records show."""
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


class _File(NamedTuple):
    start: int  # The index of its first row.
    name: str
    layout: Layout


class SourceRows:
    """Every data row of some files, by its index from 0. A large file's are kept on disk.

    ``layout`` has the columns of all the files, and the form of the first.
    """

    def __init__(self, layout: Layout) -> None:
        self.layout, self._numbers, self._collector = layout, array("q"), TextCollector()
        self._files = [_File(0, "", layout)]

    def start_file(self, name: str, layout: Layout) -> None:
        """The rows that are added next come from this file."""
        if self._files[0].name:
            columns = list(dict.fromkeys([*self.layout.columns, *layout.columns]))
            headings = {**layout.headings, **self.layout.headings}
            self.layout = replace(self.layout, columns=columns, headings=headings)
        else:
            self.layout, self._files = layout, []
        self._files.append(_File(len(self), name, layout))

    @property
    def has_several_files(self) -> bool:
        """Whether the rows come from more than one file."""
        return len(self._files) > 1

    def add(self, number: int, record: Record) -> None:
        """Keep the next row, with its number in its file."""
        self._numbers.append(getattr(number, "row", number))
        columns = self._files[-1].layout.columns
        self._collector.add(json.dumps(pack_row([*map(record.get, columns)]), default=str))

    def __len__(self) -> int:
        return len(self._numbers)

    def record(self, index: int) -> Record:
        """A row's cells, by column."""
        columns = self._file(index).layout.columns
        return dict(zip(columns, unpack_row(json.loads(self._rows[index])), strict=True))

    def row(self, index: int) -> int:
        """A row's number as a spreadsheet shows it or, in other files, as an editor does."""
        return self._numbers[index]

    def place(self, index: int) -> dict[str, Any]:
        """A row's number under the key ``row``, after its ``file`` if there are several."""
        file = {"file": self._file(index).name} if self.has_several_files else {}
        return {**file, "row": self.row(index)}

    def identify(self, index: int) -> dict[str, Any]:
        """A row's place, and under the key ``id`` the user's own id for it, or None."""
        column = self._file(index).layout.id_column
        return {**self.place(index), "id": column and self.record(index)[column]}

    def name(self, index: int) -> str:
        """A row as a report calls it, such as "row 918, ticket_id 4711"."""
        (_, file, layout), own = self._file(index), self.identify(index)["id"]
        place = f"{file}, " * self.has_several_files + f"{layout.unit} {self.row(index)}"
        return place if own in (None, "") else f"{place}, {layout.id_column} {cell_text(own)}"

    def _file(self, index: int) -> _File:
        return self._files[bisect_right(self._files, index, key=lambda file: file.start) - 1]

    @cached_property
    def _rows(self) -> Sequence[str]:
        return self._collector.finish(None)


def name_row(source: SourceRows | None, index: int) -> str:
    """A row as a report calls it. Texts that came from no file are called by their index."""
    return f"index {index}" if source is None else source.name(index)


def _names_each(head: Sequence[Record], column: str) -> bool:
    """Whether a column's values tell rows apart, which a customer's number does not."""
    cells = [cell for record in head if (cell := cell_text(record.get(column)))]
    return len(set(cells)) > 0.9 * len(cells)
