"""The record of how an input was read, which ``textfst inspect`` shows."""

from dataclasses import dataclass, field
from typing import NamedTuple

POINTER = "`textfst inspect` shows how the file is read."
GUESSED_LABEL = "its values repeat"  # Why a column was chosen, where nothing else speaks for it.


class Choice(NamedTuple):
    name: str
    why: str


class ColumnSummary(NamedTuple):
    """A column, as its first rows show it."""

    name: str
    filled: int
    distinct: int
    example: str


class SkippedRows(NamedTuple):
    why: str
    rows: int
    first: str


class FileSummary(NamedTuple):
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
    """Filled in step by step, so that it says how far a failed reading came.

    The lists of files, notices, skipped rows and findings cover all files, and the rest the first.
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
