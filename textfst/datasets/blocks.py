"""The quick path: clean rows, read a block at a time.

The careful readers run several Python functions for each row, which takes far longer than scoring a
short text. So JSON Lines, CSV and Parquet can also hand all the rows that they have buffered to a
library, and yield the result as one ``Block``. A block is all or nothing: if any row in it would
need a repair, a notice or an error, the careful reader goes through the same text instead. The
quick path therefore has no messages of its own, and never changes a result.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from textfst.sheets.source import Storage


class Block(NamedTuple):
    """Consecutive rows. A reader yields a block in place of one row.

    It holds either ``records`` or, from a delimited file, a list of cells for each of ``columns``.
    """

    numbers: Sequence[int]
    size: int  # Roughly the characters in all the rows.
    sources: Sequence[Any]  # For each row, as in ``Sourced``, or None.
    records: Sequence[dict[str, Any]] = ()
    columns: Sequence[list[str]] = ()


class Sourced(int):
    """A row's number, with what a writer needs to copy the row exactly.

    ``source`` is a line of JSON, or the ``ArrowRows`` that hold the row.
    """

    source: Any

    @classmethod
    def of(cls, number: int, source: Any) -> "Sourced":
        """The number, with its source attached."""
        sourced = cls(number)
        sourced.source = source
        return sourced


@dataclass(frozen=True, eq=False)
class ArrowRows:
    """An Arrow record batch, and the number of its first row in the file."""

    batch: Any
    first: int


@dataclass
class QuickPath:
    """The switch that a reader shares with its table.

    It stays off while the first rows are sampled, since those are inspected one by one.

    Attributes
    ----------
    records : iterator
        The reader's own records. A converter that wraps them expects single rows, so the switch is
        only turned on while the table still has these.
    gives_columns : bool
        Whether the blocks hold columns, and not records.
    schema, storage : optional
        An Arrow table's schema, and how a Parquet file stores its columns.
    wanted : collection of str, optional
        If set, Arrow's other columns are left out of the records, and stay only in the sources.
    """

    is_on: bool = False
    records: object = None
    gives_columns: bool = False
    schema: Any = None
    storage: Storage | None = None
    wanted: Collection[str] | None = None
