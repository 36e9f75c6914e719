"""A table as Parquet. Rows that came from Parquet or Arrow keep their columns' exact types."""

from collections.abc import Sequence
from typing import Any, BinaryIO

from textfst.errors import InputError, MissingExtraError
from textfst.sheets.cells import cell_text
from textfst.sheets.source import Layout, Storage
from textfst.sheets.writer import Numbers, TableWriter

# Rows are held until they fill a row group of this size. Larger groups compress a little better
# and are read faster, and take more memory.
_GROUP_BYTES = 16_000_000
# Parquet's metadata spells these codecs otherwise than pyarrow's writer does.
_CODECS = {"UNCOMPRESSED": "NONE", "LZ4_RAW": "LZ4", None: "SNAPPY"}


class ParquetWriter(TableWriter):
    """Writes the same columns as ``TableWriter``, with probabilities as numbers.

    With a ``schema``, the user's columns must be given as Arrow arrays of its types. Otherwise the
    first batch with rows decides whether each holds whole numbers, numbers, truth values or text.
    At least one batch must be written, though it may be empty.
    """

    def __init__(
        self,
        file: BinaryIO,
        layout: Layout,
        own: Sequence[str],
        schema: Any,
        storage: Storage | None,
    ) -> None:
        try:
            import pyarrow.parquet
        except ImportError as error:
            raise MissingExtraError.needed_for("Writing Parquet", "parquet") from error
        self._arrow, self._theirs_schema = pyarrow, schema
        codec, int96 = storage or Storage()
        self._options = {
            "compression": _CODECS.get(codec, codec),
            "use_deprecated_int96_timestamps": int96,
        }
        self._writer: Any = None
        self._held: list[Any] = []
        self._held_bytes = 0
        super().__init__(file, layout, own)

    def _start(self) -> None:
        """The header waits for the first batch, which shows the columns' types."""

    def _add(self, theirs: Sequence[Any], ours: Sequence[Sequence[Any]]) -> None:
        if len(ours[0]):
            self._add_batch(theirs, ours)
        else:  # It shows no type of the user's cells, and so serves only if no row ever comes.
            self._empty_batch = theirs, ours

    def _add_batch(self, theirs: Sequence[Any], ours: Sequence[Sequence[Any]]) -> None:
        arrow, arrays = self._arrow, list[Any]()
        for column in (*theirs, *ours):
            if isinstance(column, Numbers):
                arrays += map(arrow.array, column.values.T.astype(float))
            elif isinstance(column, arrow.Array):
                arrays.append(column)
            else:
                arrays.append(self._typed(column, len(arrays)))
        if self._writer is None:
            given = self._theirs_schema or arrow.schema([])
            types = enumerate(zip(self.header, (array.type for array in arrays), strict=True))
            fields = [given[at].with_name(n) if at < len(given) else (n, t) for at, (n, t) in types]
            schema = arrow.schema(fields, given.metadata)
            self._writer = arrow.parquet.ParquetWriter(self._file, schema, **self._options)
        if len(batch := arrow.RecordBatch.from_arrays(arrays, schema=self._writer.schema)):
            self._held.append(batch)
            self._held_bytes += batch.nbytes
        if self._held_bytes >= _GROUP_BYTES:
            self._write_group()

    def _typed(self, cells: Sequence[Any], place: int) -> Any:
        """Some cells as an array of their column's type."""
        arrow, kinds = self._arrow, set(map(type, cells)) - {type(None)}
        known = self._writer and self._writer.schema[place].type
        if known != arrow.string() and kinds in ({bool}, {int}, {float}, {int, float}):
            try:
                array = arrow.array(cells)
                if known is None or (known == arrow.bool_()) == (kinds == {bool}):
                    return array.cast(known or array.type)  # This refuses to lose any digit.
            except (arrow.ArrowInvalid, OverflowError):
                pass
        if known is None or known == arrow.string() or not kinds:
            texts = [None if cell is None else cell_text(cell) for cell in cells]
            return arrow.array(texts, known or arrow.string())
        raise InputError(
            f"The column {self.header[place]!r} starts with values of type {known}, and later has "
            "others. Parquet needs one type, so write JSON Lines instead."
        )

    def _write_group(self) -> None:
        if self._held:
            self._writer.write_table(self._arrow.Table.from_batches(self._held))
        self._held, self._held_bytes = [], 0

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        if self._writer is None and failure is None:
            self._add_batch(*self._empty_batch)
        if self._writer is not None:
            with self._writer:
                if failure is None:
                    self._write_group()
