"""Whether a column that is not read would help to predict the labels, if it joined the text.

The test is kernel ridge regression on a sample of the rows, with and without the column's words.
Its leave-one-out predictions have a closed form, so nothing is trained twice. A column is named if
it mends far more of those predictions than it breaks, by McNemar's test. An id or noise mends none.
"""

import re
import shlex
from collections.abc import Sequence
from typing import Any

from textfst.datasets.cells import as_text
from textfst.datasets.columns.names import Role, fold_name
from textfst.datasets.columns.profiles import describe_columns
from textfst.datasets.columns.selection import ColumnSelection
from textfst.datasets.dataset import Dataset
from textfst.datasets.record_table import Record, Table
from textfst.messages import quoted

# Time grows with the cube of the rows. With fewer, only a very strong column could be told.
_SAMPLED_ROWS, _FEWEST_ROWS = 800, 50
_MOST_COLUMNS, _MOST_TESTED = 30, 3  # These bound the time that a wide table takes.
_CHARACTERS = 1000  # The start of a long text stands for it.
_LEAST_GAIN = 0.05  # A smaller gain in accuracy is not worth depending on another column.
_LEAST_STANDARD_ERRORS = 3.5  # Noise passes this about once in 4,000 columns.
_RIDGE = 1.0
_WORD = re.compile(r"[\u0e00-\u0eff\u3040-\u9fff]|\w+")  # Scripts without spaces go by the letter.
_HASH_FACTOR, _HASHES = 2654435761, 2**32  # Knuth's multiplicative hash, which has no short period.


class UnusedCells:
    """Keeps the unused columns' ``cells`` for an even sample of a file's rows, however many."""

    def __init__(self) -> None:
        self.cells: dict[int, dict[str, str]] = {}
        self._below = _HASHES

    def start_file(self, table: Table, selection: ColumnSelection) -> None:
        """Begin a table. Dates, a model's answers and copies of the label are not sampled."""
        used = {*selection.text, *selection.label, selection.group, selection.date, table.voter}
        self._table, self._columns = table, list[str]()
        if not table.has_predefined_columns and len(used - {None}) < len(table.columns):
            labels = [fold_name(name) for name in selection.label]
            self._columns = [
                column.name
                for column in describe_columns(table)
                if column.name not in used | table.never_guessed
                and column.role not in (Role.PREDICTION, Role.LABEL)
                and not column.profile.dates
                and not any(label in fold_name(column.name) for label in labels)
            ][:_MOST_COLUMNS]

    def add(self, row: int, record: Record) -> None:
        """Take the next row, which is kept if the hash of its number is low enough."""
        if self._columns and row * _HASH_FACTOR % _HASHES < self._below:
            cells = (as_text(self._table.value(record, n))[:_CHARACTERS] for n in self._columns)
            self.cells[row] = dict(zip(self._columns, cells, strict=True))
            if len(self.cells) > 4 * _SAMPLED_ROWS:
                self._below //= 2
                kept = (row for row in self.cells if row * _HASH_FACTOR % _HASHES < self._below)
                self.cells = {row: self.cells[row] for row in kept}


def advice_on_unused(dataset: Dataset) -> str | None:
    """Name the unused columns that clearly help, with the option to add."""
    if not dataset._unused:
        return None
    from textfst.runtime.parallel import one_blas_thread

    places = [at for at, row in enumerate(dataset.rows) if row in dataset._unused]
    places.sort(key=lambda at: dataset.rows[at] * _HASH_FACTOR % _HASHES)
    # A repeated row would be found again by its id, so each text stands once.
    sample = {dataset.texts[at][:_CHARACTERS]: at for at in places[:_SAMPLED_ROWS]}
    if len(sample) < _FEWEST_ROWS:
        return None
    cells = [dataset._unused[dataset.rows[at]] for at in sample.values()]
    columns = {name: [own.get(name, "") for own in cells] for name in cells[0]}
    with one_blas_thread():
        helpful = _helpful(list(sample), [dataset.labels[at] for at in sample.values()], columns)
    if not helpful:
        return None
    flags = " ".join(f"--text {shlex.quote(name)}" for name in [*helpful, *dataset.text_columns])
    return (
        f"{quoted(helpful)} would help to predict {quoted(dataset.label_columns, 4)}: "
        f"give {flags}. Do so only for a column that is known when a new text arrives, "
        "and is not filled in later."
    )


def _helpful(texts: list[str], labels: list[Any], columns: dict[str, list[str]]) -> list[str]:
    import numpy as np

    lists = [[own] if isinstance(own, str) else own for own in labels]
    truth = _incidence(lists).toarray()
    if not truth.size:
        return []
    centred, rows = truth - (shares := truth.mean(axis=0)), np.arange(len(texts))

    def hits_of(kernel: Any) -> Any:
        inverse = np.linalg.inv(kernel + _RIDGE * np.eye(len(rows), dtype=np.float32))
        left_out = truth - inverse @ centred / np.diag(inverse)[:, None]
        return truth[rows, left_out.argmax(axis=1)]

    def gain_alone(name: str) -> float:
        """A quick first test: how far the labels of rows with like cells beat the commonest."""
        own = _unit_rows(columns[name])
        votes = own @ (own.T @ truth) - (own * own).sum(axis=1)[:, None] * truth + shares / 100
        return float(truth[rows, votes.argmax(axis=1)].mean() - shares.max())

    gains = {name: gain for name in columns if (gain := gain_alone(name)) > _LEAST_GAIN / 2}
    if not gains:
        return []
    words = _unit_rows(texts)
    kernel = (words @ words.T).toarray()
    before, helpful = hits_of(kernel), []
    for name in sorted(gains, key=gains.__getitem__, reverse=True)[:_MOST_TESTED]:
        own = _unit_rows(columns[name])
        change = hits_of(kernel + (own @ own.T).toarray()) - before
        is_clear = change.sum() > _LEAST_STANDARD_ERRORS * np.sqrt(np.abs(change).sum())
        if is_clear and change.mean() > _LEAST_GAIN:
            helpful.append(name)
    return helpful


def _unit_rows(texts: Sequence[str]) -> Any:
    """Each text's words, weighted by idf, as a sparse row of length 1."""
    import numpy as np

    from textfst.features.cosine import sparse_unit_rows

    present = _incidence([_WORD.findall(text.casefold()) for text in texts])
    weighted = present * np.log1p(len(texts) / present.sum(axis=0)).astype(np.float32)
    return sparse_unit_rows(weighted)


def _incidence(lists: list[list[str]]) -> Any:
    """A sparse 0/1 matrix with a row for each list, and a column for each distinct item."""
    import numpy as np
    from scipy import sparse

    index: dict[str, int] = {}
    rows = [[index.setdefault(item, len(index)) for item in dict.fromkeys(own)] for own in lists]
    columns, indptr = [k for row in rows for k in row], np.cumsum([0, *map(len, rows)])
    arrays = np.ones(len(columns), np.float32), np.array(columns, np.int64), indptr
    return sparse.csr_array(arrays, shape=(len(lists), len(index)))
