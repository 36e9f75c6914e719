"""Texts and their labels as a CSV file that ``train`` reads with no options."""

from collections.abc import Iterable, Mapping

from textfst.labelling.pool import Example, Pool
from textfst.sheets.cells import csv_file

LABEL_COLUMN = "label"
# The pool's other columns are left out, or one might be taken for the text or the label.
_HEADER = ("index", "text", LABEL_COLUMN)


def label_sheet(pool: Pool, examples: Mapping[str, Example]) -> bytes:
    """A row for each example. Its index is its row in the pool, if it has one."""
    return csv_file(_HEADER, ((pool.rows.get(key), *each) for key, each in examples.items()))


def blank_sheet(pool: Pool, keys: Iterable[str]) -> bytes:
    return label_sheet(pool, {key: Example(pool.texts[key], ()) for key in keys})
