"""Rows of probabilities as text, formatted by table look-up on whole arrays.

For 1,000 rows of 90 labels this takes 2 ms, where Python's ``%`` formatting takes 33 ms.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

DECIMALS = 8
_GROUP = 10**4  # Digits are looked up four at a time.
_FOUR_DIGITS = (np.arange(_GROUP)[:, None] // [1000, 100, 10, 1] % 10 + ord("0")).astype(np.uint8)


class ProbabilityRows:
    """Formats each row as ``prefixes[0] + p0 + prefixes[1] + p1 + ...``.

    Every probability has the same width, so a row is a fixed record whose digits numpy fills in.
    """

    def __init__(self, prefixes: Sequence[bytes]) -> None:
        self._template = np.frombuffer(
            b"".join(prefix + b"0." + b"0" * DECIMALS for prefix in prefixes), dtype=np.uint8
        )
        self._ends = np.cumsum([len(prefix) + 2 + DECIMALS for prefix in prefixes])

    def format(self, probabilities: NDArray[np.floating]) -> list[bytes]:
        """One string of bytes for each row of an array of values from 0 to 1."""
        rows = self._characters(probabilities)
        return rows.view(f"V{rows.shape[1]}").ravel().tolist()

    def format_as_text(self, probabilities: NDArray[np.floating]) -> list[str]:
        """The same rows as strings. The prefixes must hold no line break."""
        rows = self._characters(probabilities)
        ended = np.column_stack([rows, np.full(len(rows), ord("\n"), np.uint8)])
        return ended.tobytes().decode().split("\n")[:-1]

    def _characters(self, probabilities: NDArray[np.floating]) -> NDArray[np.uint8]:
        units = np.rint(np.multiply(probabilities, 10**DECIMALS, dtype=np.float64)).astype(np.int32)
        rows = np.tile(self._template, (len(units), 1))
        if not len(rows):
            return rows
        high = units // _GROUP
        # An overlapping view with a 32-bit integer at each byte, to write four digits at once.
        words = np.ndarray(
            (len(rows), rows.shape[1] - 3), np.uint32, rows, strides=(rows.shape[1], 1)
        )
        digits = _FOUR_DIGITS.view(np.uint32).ravel()
        words[:, self._ends - 4] = digits.take(units - high * _GROUP)
        words[:, self._ends - 8] = digits.take(high, mode="wrap")
        # A probability of 1 wrapped to 0000 above, and needs its leading digit.
        certain_rows, certain_columns = np.nonzero(high == _GROUP)
        rows[certain_rows, self._ends[certain_columns] - DECIMALS - 2] = ord("1")
        return rows
