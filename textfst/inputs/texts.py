"""Users' texts as a sequence of strings, whether they are in memory or in a temporary file."""

import hashlib
import numbers
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, overload

import numpy as np

from textfst.errors import InputError, warn
from textfst.inputs import cell_values
from textfst.inputs.containers import is_missing, named_columns, plain_list
from textfst.inputs.limits import MAX_DOCUMENT_CHARACTERS, PADDING, too_long
from textfst.inputs.spool import SpooledTexts


class TextsView(Sequence[str]):
    """Some rows of other sequences of texts. It copies none, so those in a file stay there."""

    def __init__(self, text_at: Callable[[int], str], rows: np.ndarray) -> None:
        self._text_at, self._rows = text_at, rows

    def __len__(self) -> int:
        return len(self._rows)

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> list[str]: ...
    def __getitem__(self, index: int | slice) -> str | list[str]:
        if isinstance(index, slice):
            return list(map(self._text_at, self._rows[index].tolist()))
        return self._text_at(int(self._rows[index]))

    def __iter__(self) -> Iterator[str]:
        return map(self._text_at, self._rows.tolist())


def as_texts(texts: Any) -> Sequence[str]:
    """Return a list, array, column or iterator of texts as a sequence of strings."""
    if isinstance(texts, SpooledTexts | TextsView):
        return texts
    if type(texts) is not list:
        texts = _one_column(texts)
    plain = [text if type(text) is str else as_text(text) for text in texts]
    if max(map(len, plain), default=0) > MAX_DOCUMENT_CHARACTERS:
        raise too_long("Among the texts")
    return plain


def as_text(text: Any) -> str:
    """Return one value as a string. A missing value is the empty string."""
    if hasattr(text, "as_py"):  # An Arrow scalar.
        text = text.as_py()
    if is_missing(text):
        return ""
    if isinstance(text, bytes):
        return text.decode(errors="replace")
    if not isinstance(text, str | numbers.Number):
        if named_columns(text) and len(text) == 1:  # One row of a frame of texts.
            return as_texts(text)[0]
        raise InputError(f"A text must be a string, not {type(text).__name__}.")
    return str(text)


def column_names(texts: Any) -> list[str]:
    """Return the names of a frame's columns or of one column, provided that all are strings."""
    if not hasattr(texts, "shape"):
        return []
    is_frame = len(texts.shape) == 2
    names = getattr(texts, "column_names", getattr(texts, "columns", ())) if is_frame else ()
    names = list(names) or [getattr(texts, "name", None)]
    return names if all(name and isinstance(name, str) for name in names) else []


def columns_for(model: Any, texts: Any) -> Any:
    """Narrow a frame to the columns that a model was trained on, in the same order.

    Any other column would be read as text, even the one with the true labels.
    """
    trained, given = getattr(model, "metadata_", {}).get("text_columns"), column_names(texts)
    if not trained or not given or max(len(trained), len(given)) == 1:
        return texts
    if set(trained) <= set(given):
        return texts[list(trained)] if hasattr(texts, "iloc") else texts.select(trained)
    if len(texts.shape) == 2:  # A lone column may hold texts that the user has joined already.
        warn(f"The model was trained on the columns {trained}, and now reads {given} as the text.")
    return texts


def text_digests(texts: Sequence[str]) -> np.ndarray:
    """Return a 64-bit hash of each text, which is the same in every process.

    It ignores padding and the kind of line ending, since reading a file can change both.
    """
    plain = (text.strip(PADDING).replace("\r\n", "\n").replace("\r", "\n") for text in texts)
    digests = b"".join(
        hashlib.blake2b(text.encode(errors="surrogatepass"), digest_size=8).digest()
        for text in plain
    )
    return np.frombuffer(digests, "<u8")


def texts_at(texts: Sequence[str], rows: np.ndarray) -> Iterator[str]:
    """Yield the texts of some rows, one at a time."""
    return map(texts.__getitem__, rows.tolist())


def take_texts(texts: Sequence[str], rows: np.ndarray) -> Sequence[str]:
    """Return the texts of some rows: as a list if all are in memory, and otherwise as a view."""
    view = TextsView(texts.__getitem__, rows)
    return list(view) if isinstance(texts, list) else view


def joined_texts(first: Sequence[str], second: Sequence[str]) -> Sequence[str]:
    """Return two sequences of texts as one, without reading any that are in a file."""
    if isinstance(first, list) and isinstance(second, list):
        return first + second
    # Negative rows count back from the end of the first.
    rows = np.arange(-len(first), len(second))
    return TextsView(lambda row: first[len(first) + row] if row < 0 else second[row], rows)


def _one_column(texts: Any) -> list[Any]:
    if isinstance(texts, str | bytes):
        raise InputError("Give a list of texts, not one string: [text].")
    shape = tuple(getattr(texts, "shape", (0,)))
    if shape[1:] > (1,) and (columns := named_columns(texts)):
        return _joined_columns([cells for _, cells in columns])
    if len(shape) > 1:
        if shape[1:] != (1,) or hasattr(texts, "nnz"):
            raise InputError(
                f"Give one column of texts, not a table of shape {shape}. "
                "For a matrix of features, use FSTClassifier."
            )
        columns = named_columns(texts)
        return columns[0][1] if columns else plain_list(np.asarray(texts)[:, 0])
    if not shape or not isinstance(texts, Iterable) or isinstance(texts, Mapping):
        raise InputError(f"Give a list of texts, not {type(texts).__name__}.")
    return plain_list(texts)


def _joined_columns(columns: list[list[Any]]) -> list[str]:
    """Each row of a frame as one text, joined as the readers of files join several columns."""
    if columns[0] and all(isinstance(cell, numbers.Number) for own in columns for cell in own):
        raise InputError("This table holds no texts. For a matrix of features, use FSTClassifier.")
    values = (map(cell_values.as_json_value, own) for own in columns)
    cells = ([cell_values.as_text(value).strip(PADDING) for value in own] for own in values)
    return ["\n".join(filter(None, row)) for row in zip(*cells, strict=True)]
