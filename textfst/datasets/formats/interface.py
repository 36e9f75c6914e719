"""What a file format provides, and what it is given.

There is one kind of format for each form that an input takes while it is unpacked. They are tried
in the order in which they are defined here.
"""

from collections.abc import Callable, Collection, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from typing import Any, Generic, NamedTuple, TypeVar

from textfst.datasets.columns.lookup import ColumnChoice, ColumnRequest, as_names
from textfst.datasets.details import ReadingDetails, SkippedRows
from textfst.datasets.io.archives import FileTree
from textfst.datasets.io.byte_stream import ByteStream
from textfst.datasets.io.text_stream import TextStream
from textfst.datasets.papers import Papers
from textfst.datasets.record_table import Table
from textfst.datasets.reuters import ModApteSplit
from textfst.messages import counted

Input = TypeVar("Input")
Output = TypeVar("Output")


class ReadOptions(NamedTuple):
    """The arguments of ``read_dataset``."""

    text: ColumnChoice = ()
    label: ColumnChoice = None
    label_sep: str | None = None
    encoding: str | None = None
    format: str | None = None
    topics: str | None = None
    multilabel: bool | None = None
    known_labels: Collection[str] = ()
    group: str | int | None = None
    date: str | int | None = None
    keep_empty: bool = False
    keep_rows: bool = False  # Only the commands that write the user's rows out again set this.
    # It is given the labels and, as ``place``, a function that names the row of each. It may raise.
    check_labels: Callable[..., Any] | None = None
    is_a_part: bool = False  # The file is one round of labelling, so it may have a single label.
    whole_references: bool = False  # Keeps every field of a reference, and its duplicates.
    target: ColumnChoice = None
    votes: bool = False
    # For a model's test data: each target's own ``known_labels`` and ``multilabel``.
    by_target: Mapping[str, Mapping[str, Any]] | None = None
    advise: bool = False  # Also look for other columns that would help to predict the labels.

    @property
    def columns(self) -> ColumnRequest:
        """The columns that the user gave for each role, as lists."""
        label = as_names(self.target) or self.label
        return ColumnRequest(*map(as_names, (self.text, label, self.group, self.date)))


@dataclass
class ReadContext:
    """The caller's options for a reading, and what the reading accumulates."""

    options: ReadOptions
    labelled: bool  # False for texts to predict.
    # Column names from the user or a model, after ``fold_names``. They help to recognise a header.
    expected_names: Collection[str]
    details: ReadingDetails = field(default_factory=ReadingDetails)
    several_files: bool = False
    open_files: ExitStack = field(default_factory=ExitStack)  # Closed after the last record.
    papers: Papers = field(default_factory=Papers)  # The references read so far, in all files.

    @property
    def notices(self) -> list[str]:
        """What has been guessed, changed or skipped so far."""
        return self.details.notices

    @property
    def known_labels(self) -> list[str]:
        """The labels that a model knows, as texts."""
        return [str(label) for label in self.options.known_labels]

    def note_skipped(self, count: int, why: str, first: str) -> None:
        """Record skipped rows. ``why`` completes "Skipped 3 rows", and ``first`` is a place."""
        self.details.skipped.append(SkippedRows(why, count, first))
        self.notices.append(f"Skipped {counted(count, 'row')} {why} (first at {first}).")


@dataclass(frozen=True)
class Format(Generic[Input, Output]):
    """How a format is opened and recognised. ``recognise`` may peek, but not consume."""

    open: Callable[[Input, ReadContext], Output]
    recognise: Callable[[Input], bool] | None = None
    # Whether ``recognise`` finds proof, such as magic bytes, which overrules the user's choice.
    has_signature: bool = False


class CorpusFormat(Format[FileTree | ByteStream, ModApteSplit]):
    """A corpus with its own training and test parts, in one file or in many."""


class TreeFormat(Format[FileTree, Table | list[PurePosixPath]]):
    """A format made of several files. It gives their table, or those to read as data files."""


class BinaryFormat(Format[ByteStream, Table]):
    """A format read from the bytes of one file, after any decompression."""


class TextFormat(Format[TextStream, Table]):
    """A format read from the decoded text of one file."""
