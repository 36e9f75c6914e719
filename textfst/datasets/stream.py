"""Reading documents to predict, a batch at a time."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain, count
from typing import Any

from textfst.datasets.cells import as_text
from textfst.datasets.columns.lookup import ColumnChoice, ColumnIndex, as_names
from textfst.datasets.columns.names import fold_names
from textfst.datasets.columns.selection import select_text
from textfst.datasets.dataset import Document
from textfst.datasets.exports.registry import apply_exports
from textfst.datasets.formats.detection import open_input
from textfst.datasets.formats.interface import ReadContext, ReadOptions
from textfst.datasets.record_table import NumberedRows, Record, Table
from textfst.datasets.reuters import ModApteSplit
from textfst.errors import InputError
from textfst.inputs.texts import MAX_DOCUMENT_CHARACTERS, too_long
from textfst.runtime.files import PathLike

# Larger batches score a little faster, and take more memory.
BATCH_ROWS = 2_000
BATCH_CHARACTERS = 2_000_000


class DocumentStream:
    """One document for each row of the input, in order. ``notices`` grow as they are read."""

    def __init__(self, table: Table, text: list[str], notices: list[str]) -> None:
        self._table, self._text = table, text
        self.layout, self.notices = table.layout(text), notices
        self.is_plain_lines = len(table.columns) == 1 and (
            table.has_predefined_columns or not table.has_header
        )

    def batches(self) -> Iterator[list[Document]]:
        """The documents, in lists of bounded size. A slow pipe gives what has arrived."""
        table, is_wide = self._table, len(self.layout.columns) > 1
        batch: list[Document] = []
        size, noticed = 0, False
        for item in table.records:
            if item is not None:
                number, record = item
                text = table.text(record, self._text)
                if len(text) > MAX_DOCUMENT_CHARACTERS:
                    raise too_long(table.place(number))
                if not text and not noticed and record and self._lacks_text_key(record):
                    self.notices.append(
                        f"Read a missing text as empty, first at {table.place(number)}."
                    )
                    noticed = True
                batch.append(Document(text, record, number))
                size += len(str(record)) if is_wide or len(record) > 1 else len(text)
            if batch and (item is None or len(batch) >= BATCH_ROWS or size >= BATCH_CHARACTERS):
                yield batch
                batch, size = [], 0
        if batch:
            yield batch

    def cells_of(self, name: str, option: str) -> Callable[[Document], str]:
        """A function that gives a document's cell in the column that ``option`` named."""
        column = str(ColumnIndex(self._table).resolve_one([name], option))
        if column in self._text:
            raise InputError(f"{option} names the text's column. Give another, or give --text.")
        return lambda document: as_text(self._table.value(document.fields, column)).strip()

    def _lacks_text_key(self, record: dict[str, Any]) -> bool:
        return all(self._table.value(record, name) is None for name in self._text)


@contextmanager
def stream_documents(
    path: PathLike,
    *,
    text: ColumnChoice = (),
    encoding: str | None = None,
    format: str | None = None,
    topics: str | None = None,
    prefer_text: Sequence[str] = (),
    whole_references: bool = False,
) -> Iterator[DocumentStream]:
    """Open documents to predict, in memory that does not grow with the file.

    Parameters
    ----------
    path, text, encoding, format, topics
        As for ``read_dataset``. Reuters-21578 gives its test part.
    prefer_text : sequence of str, optional
        The columns that a model was trained on, used where the file has them.
    whole_references : bool, optional
        Keep every field of a RIS or PubMed record, and the records that repeat a paper.

    Yields
    ------
    DocumentStream
    """
    text, preferred = as_names(text), as_names(prefer_text)
    options = ReadOptions(text, encoding=encoding, format=format, topics=topics)
    options = options._replace(whole_references=whole_references)
    context = ReadContext(options, False, fold_names([*text, *preferred]))
    with open_input(path, context) as opened:
        tables = iter([_story_table(str(path), opened)]) if isinstance(opened, tuple) else opened
        plain = (apply_exports(table, context) for table in tables)
        table = next(plain)
        if context.several_files:
            table = replace(table, name=str(path), records=_in_a_row(table, plain), unit="record")
        chosen = select_text(table, text, preferred, context.notices) if table.columns else []
        yield DocumentStream(table, chosen, context.notices)


def _in_a_row(first: Table, others: Iterator[Table]) -> NumberedRows[Record]:
    """The records of a folder's files, numbered as those of one."""
    numbers = count(1)
    for table in chain([first], others):
        if table.head and set(table.columns) != set(first.columns):
            raise InputError(f"{table.name} has other columns than {first.name}. Give one file.")
        yield from ((next(numbers), record) for _, record in filter(None, table.records))


def _story_table(name: str, split: ModApteSplit) -> Table:
    records = (
        (story.id, {"id": story.id, "text": story.text}) for story in split.test or split.train
    )
    return Table(name, ["id", "text"], records, unit="story", has_predefined_columns=True)
