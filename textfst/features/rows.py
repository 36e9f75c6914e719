"""The sparse matrices that sources of features give."""

from typing import Any, NamedTuple

import numpy as np


class SparseRows(NamedTuple):
    """A matrix in CSR form. SciPy's own is avoided because importing it outlasts a prediction."""

    values: np.ndarray  # (entries,), float32
    columns: np.ndarray  # (entries,), uint32
    indptr: np.ndarray  # (rows + 1,), int64: where each row's entries begin

    @classmethod
    def of_dense(cls, vectors: np.ndarray) -> "SparseRows":
        """Return rows that have an entry in every column, or in none where a vector is zero."""
        filled, width = vectors.any(axis=1), vectors.shape[1]
        columns = np.tile(np.arange(width, dtype=np.uint32), int(filled.sum()))
        return cls(vectors[filled].ravel(), columns, np.append(0, filled.cumsum()) * width)

    def to_scipy(self, n_columns: int) -> Any:
        """Return a SciPy CSR array that shares these values and columns."""
        from scipy import sparse

        # Given a 64-bit indptr, SciPy would copy the columns into 64 bits too.
        indptr = self.indptr.astype(np.int32) if len(self.values) < 2**31 else self.indptr
        parts = self.values, self.columns.view(np.int32), indptr
        return sparse.csr_array(parts, shape=(len(indptr) - 1, n_columns))


class FactoredRows(NamedTuple):
    """The matrix ``direct + words @ pieces``.

    A word's pieces, such as its character n-grams, are the same wherever it stands. In this form
    their weights are added up once for a batch, and not once for each text.
    """

    direct: SparseRows  # (texts, features)
    words: SparseRows | None = None  # (texts, the batch's distinct words)
    pieces: SparseRows | None = None  # (those words, features)
