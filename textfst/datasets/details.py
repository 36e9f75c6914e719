"""The record of how an input was read, which ``textfst inspect`` shows."""

from dataclasses import dataclass, field
from typing import NamedTuple

# This ends the messages that say a file may have been misread.
POINTER = "`textfst inspect` shows how the file is read."
GUESSED_LABEL = "its values repeat"  # Why a column was chosen, where nothing else speaks for it.


class Choice(NamedTuple):
    """A format or an encoding that was chosen, with the reason."""

    name: str
    why: str


class ColumnSummary(NamedTuple):
    """A column, as its first rows show it."""

    name: str
    filled: int
    distinct: int
    example: str


class SkippedRows(NamedTuple):
    """How many rows were skipped for one reason, and where the first of them is."""

    why: str
    rows: int
    first: str


class FileSummary(NamedTuple):
    """One file's number of rows, and the columns that gave its text and labels."""

    name: str
    rows: int
    text: list[str]
    label: list[str]


class Finding(NamedTuple):
    """Something that a labelled corpus should not have. A certain one stops the reading."""

    message: str
    certain: bool = False


@dataclass
class ReadingDetails:
    """How an input was read. It is filled in step by step, so a failed reading leaves a part.

    The lists of files, notices, skipped rows and findings cover all files. The other attributes
    describe the first file.
    """

    format: Choice | None = None
    encoding: Choice | None = None
    layout: str | None = None
    columns: list[ColumnSummary] = field(default_factory=list)
    why_text: str = "the layout says so"
    why_label: str = "the layout says so"
    files: list[FileSummary] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    skipped: list[SkippedRows] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
