"""Arrays that are too large to hold at once, kept as parts in a temporary file."""

import tempfile
import weakref
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, TypeVar

import numpy as np

from textfst.errors import OutputError
from textfst.runtime.parallel import active_dask_client, map_on_threads

State = TypeVar("State")


class Parts:
    """Parts that each hold a few arrays. A part takes memory only while its arrays are in use."""

    def __init__(self, parts: Iterable[Sequence[np.ndarray]]) -> None:
        self._places: list[list[tuple[Any, int, int]]] = []
        self._on_workers: dict[int, Any] = {}
        try:
            self._file = tempfile.TemporaryFile()  # noqa: SIM115 (finalised below)
            weakref.finalize(self, self._file.close)
            self._places += map(self._write, parts)
            self._file.flush()
        except OSError as error:
            raise OutputError(
                f"Cannot keep the parts in a temporary file: {(error.strerror or 'failed').lower()}"
                ". Set TMPDIR to a folder with room for them."
            ) from error

    def __len__(self) -> int:
        return len(self._places)

    def __getitem__(self, index: int) -> list[np.ndarray]:
        """Map a part's arrays into memory. Only the pages that are used are read."""
        return [
            np.asarray(np.memmap(self._file, dtype, "c", at, size)) if size else np.empty(0, dtype)
            for dtype, at, size in self._places[index]
        ]

    def visit(
        self,
        function: Callable[[list[np.ndarray], int, State], State],
        visits: int,
        states: list[State],
        n_jobs: int | None,
    ) -> list[State]:
        """Take each state round the parts, as ``state = function(part, visit, state)``.

        The states are independent, and run in parallel. On a Dask cluster each part stays on one
        worker, and the states travel.
        """
        if (client := active_dask_client()) is not None:
            from textfst.runtime.dask_cluster import visit_parts

            return visit_parts(client, self, self._on_workers, function, visits, states)
        for visit in range(visits):
            step = partial(function, self[visit % len(self)], visit)
            states = list(map_on_threads(step, states, n_jobs))
        return states

    def _write(self, arrays: Sequence[np.ndarray]) -> list[tuple[Any, int, int]]:
        places = []
        for array in arrays:
            places.append((array.dtype, self._file.tell(), len(array)))
            self._file.write(array.data)
        return places
