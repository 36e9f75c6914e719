"""Reading documents to predict, a batch at a time."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from itertools import chain, count, repeat
from typing import Any

from textfst.datasets.blocks import Block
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
from textfst.inputs.limits import MAX_DOCUMENT_CHARACTERS, PADDING, too_long
from textfst.messages import quoted
from textfst.runtime.files import PathLike

# Larger batches score a little faster, and take more memory.
BATCH_ROWS = 4_096
BATCH_CHARACTERS = 3_000_000
_KINDS = {"json": "jsonl", "jsonl": "jsonl", "csv": "csv", "tsv": "csv", "parquet": "parquet"}


@dataclass
class Batch:
    """Consecutive documents, held as parallel lists. Iterating it gives each as a ``Document``.

    The fields are in ``records`` or, if it is set, in ``columns``. ``sources`` are as in
    ``blocks.Sourced``, and None for a row that has none.
    """

    columns: dict[str, list[Any]] | None = None
    texts: list[str] = field(default_factory=list)
    numbers: list[int] = field(default_factory=list)
    sources: list[Any] = field(default_factory=list)
    records: list[Record] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.texts)

    def __getitem__(self, place: int) -> Document:
        if self.columns is None:
            return Document(self.texts[place], self.records[place], self.numbers[place])
        fields = {name: cells[place] for name, cells in self.columns.items()}
        return Document(self.texts[place], fields, self.numbers[place])

    def __iter__(self) -> Iterator[Document]:
        return map(self.__getitem__, range(len(self)))

    def keys(self) -> set[str]:
        """The names of all the fields that any document has."""
        return set(self.columns or ()).union(*self.records)

    def column(self, name: str) -> list[Any]:
        """Each document's value in one field, or None where it lacks that."""
        if self.columns is None:
            return _column(self.records, name)
        return self.columns[name]

    def only(self, places: slice | list[int]) -> "Batch":
        """The batch of the documents at these places."""

        def part(whole: list[Any]) -> list[Any]:
            if isinstance(places, slice):
                return whole[places]
            return [whole[at] for at in places] if whole else []

        if isinstance(places, slice) and len(range(len(self))[places]) == len(self):
            return self
        columns = self.columns and {name: part(cells) for name, cells in self.columns.items()}
        return Batch(
            columns, part(self.texts), part(self.numbers), part(self.sources), part(self.records)
        )


class DocumentStream:
    """One document for each row of the input, in order. ``notices`` grow as they are read.

    ``format`` is "jsonl", "csv" or "parquet" for one plain or compressed file of that kind, and
    otherwise None. ``quick_path`` is set if blocks are read. ``awaited`` are keys that the first
    records lack, and that would have been chosen for the text.
    """

    def __init__(
        self,
        table: Table,
        text: list[str],
        notices: list[str],
        format: str | None = None,
        awaited: Sequence[str] = (),
    ) -> None:
        self._awaited = set(awaited)
        self._table, self._text, self._missing_noticed = table, text, False
        self.layout, self.notices, self.format = table.layout(text), notices, format
        self.is_plain_lines = len(table.columns) == 1 and (
            table.has_predefined_columns or not table.has_header
        )
        self.quick_path = table.start_quick_path()

    def batches(self) -> Iterator[Batch]:
        """The documents, in batches of bounded size. A slow pipe gives what has arrived."""
        by_columns = self.quick_path and self.quick_path.gives_columns
        batch, size = Batch({name: [] for name in self._table.columns} if by_columns else None), 0
        for item in self._table.records:
            if item is not None:
                number, row = item
                if isinstance(row, Block):
                    size += self._add_block(batch, row)
                else:
                    size += self._add_row(batch, number, row)
            while batch.texts and (
                item is None or len(batch.texts) >= BATCH_ROWS or size >= BATCH_CHARACTERS
            ):
                yield self._checked(batch.only(slice(BATCH_ROWS)))
                batch, size = batch.only(slice(BATCH_ROWS, None)), 0
        if batch:
            yield self._checked(batch)

    def _checked(self, batch: Batch) -> Batch:
        """The batch, unless it shows that the wrong key has been read."""
        if late := self._awaited and sorted(self._awaited & batch.keys()):
            raise InputError(
                f"{self._table.name}: later records have {quoted(late)}, which the model was "
                f"trained on, but the first ones lack it. Remove those, or give --text to insist "
                f"on {quoted(self._text)}."
            )
        return batch

    def leave_fields_in_arrow(self) -> None:
        """Convert only the text's columns, for a writer that copies the rest from the sources."""
        if self.quick_path:
            self.quick_path.wanted = {self._table.paths.get(c, (c,))[0] for c in self._text}

    def _add_row(self, batch: Batch, number: int, record: Record) -> int:
        batch.texts.append(text := self._text_of(number, record))
        batch.numbers.append(number)
        if batch.columns is None:
            batch.records.append(record)
        else:
            for name, cells in batch.columns.items():
                cells.append(record[name])
        # Without a quick path, a record may be only a part of the value on its line.
        source = getattr(number, "source", None) if self._table.quick_path else None
        batch.sources.append(source)
        if isinstance(source, str):
            return len(source)
        return len(str(record)) if len(self.layout.columns) > 1 or len(record) > 1 else len(text)

    def _add_block(self, batch: Batch, block: Block) -> int:
        columns = dict(zip(self._table.columns, block.columns, strict=False))
        texts = None
        if len(self._text) == 1 and block.size <= MAX_DOCUMENT_CHARACTERS:
            [name] = self._text
            cells: list[Any] = columns.get(name) or _column(block.records, name)
            with suppress(TypeError):  # Some cell is missing, nested or no string.
                texts = list(map(str.strip, cells, repeat(PADDING)))
        batch.texts += texts or map(self._text_of, block.numbers, self._table.records_of(block))
        for name, whole in (batch.columns or {}).items():
            whole += columns[name]
        batch.numbers += block.numbers
        batch.records += block.records
        batch.sources += block.sources
        return block.size

    def _text_of(self, number: int, record: Record) -> str:
        text = self._table.text(record, self._text)
        if len(text) > MAX_DOCUMENT_CHARACTERS:
            raise too_long(self._table.place(number))
        if not text and not self._missing_noticed and record and self._lacks_text_key(record):
            place, self._missing_noticed = self._table.place(number), True
            self.notices.append(f"Read a missing text as empty, first at {place}.")
        return text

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
        # A member of an archive or a folder has a longer name than the path.
        is_one_file = table.name == str(path) and not context.several_files
        found = context.details.format if table.quick_path and is_one_file else None
        kind = _KINDS.get(found[0] if found else "")
        is_guess = table.paths and not text and {*table.columns}.isdisjoint(preferred)
        yield DocumentStream(table, chosen, context.notices, kind, preferred if is_guess else ())


def _column(records: Sequence[Record], name: str) -> list[Any]:
    return list(map(dict.get, records, repeat(name)))


def _in_a_row(first: Table, others: Iterator[Table]) -> NumberedRows[Record]:
    """The records of a folder's files, numbered as those of one."""
    numbers = count(1)
    for table in chain([first], others):
        if table.head and set(table.columns) != set(first.columns):
            raise InputError(f"{table.name} has other columns than {first.name}. Give one file.")
        yield from ((next(numbers), record) for _, record in table.each_record())


def _story_table(name: str, split: ModApteSplit) -> Table:
    records = (
        (story.id, {"id": story.id, "text": story.text}) for story in split.test or split.train
    )
    return Table(name, ["id", "text"], records, unit="story", has_predefined_columns=True)
