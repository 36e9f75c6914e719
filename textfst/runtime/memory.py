"""How much memory training may use, and how much of that is left for its largest arrays.

The figures are estimates from the size of the data. Nothing is read off the running process, so the
same data and limit always give the same model. ``scripts/bench/scale.py --memory`` checks them.
"""

import ctypes
import gc
import math
import os
import re
from contextlib import suppress
from pathlib import Path

from textfst.errors import InputError
from textfst.options import parse_size

Size = str | float | None
"""A limit on memory, as "2G" or in bytes. None means what the machine or the container has."""

# The interpreter, its libraries, the compiler and one batch of texts take this many bytes.
_BASE = 360_000_000
_PER_EXAMPLE = 400  # An example's label, fold, group and hashes take this many, but not its text.
_LEAST_ROOM = 50_000_000  # With less, the vocabulary would come from too few texts.
# Each further thread takes this many bytes, and together they may take this share of what is free.
_PER_THREAD, _THREADS_SHARE = 100_000_000, 0.25


def machine_memory(root: Path = Path("/")) -> float:
    """Return the bytes that the machine has, or the lowest limit of this process's cgroups."""
    limits = [math.inf]
    with suppress(AttributeError, ValueError, OSError):  # Windows has no sysconf.
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    groups = ["/"]
    with suppress(OSError):
        groups += re.findall(r":(?:memory)?:(/.*)", (root / "proc/self/cgroup").read_text())
    for group in {each for own in map(Path, groups) for each in (own, *own.parents)}:
        for name in (f"{group}/memory.max", f"memory/{group}/memory.limit_in_bytes"):  # v2, v1
            with suppress(OSError, ValueError):  # With no limit, the file holds "max".
                limits.append(int(Path(f"{root}/sys/fs/cgroup/{name}").read_text()))
    return min(limits)


class MemoryBudget:
    """The memory of one training.

    Parameters
    ----------
    memory : Size
    examples : int
    pretrained : int
        The bytes that encoders and tables of word vectors take.

    Attributes
    ----------
    room : int
        The bytes that one stage may fill with its arrays.
    threads : int
        The most threads that fit beside those.
    """

    def __init__(self, memory: Size, examples: int, pretrained: int = 0) -> None:
        self.is_given, self._held = memory is not None, _BASE + _PER_EXAMPLE * examples + pretrained
        self._given = memory, examples
        limit = machine_memory() if memory is None else parse_size(memory) or 0
        free = min(limit, 2**60) - self._held
        self.room = int(free * (1 - _THREADS_SHARE))
        self.threads = 1 + max(int(free * _THREADS_SHARE / _PER_THREAD), 0)
        if self.is_given and self.room < _LEAST_ROOM:
            raise InputError(
                f"A memory of {memory} is too small: training on {examples:,} examples"
                f"{' with this encoder' * bool(pretrained)} needs at least "
                f"{self.size_for(_LEAST_ROOM)}."
            )
        # The estimates are cautious, so a small machine may still try, and small data is unchanged.
        self.room = max(self.room, _LEAST_ROOM)

    def beside(self, pretrained: int) -> "MemoryBudget":
        """Return what is left of this budget beside so many bytes of pretrained models."""
        return MemoryBudget(*self._given, pretrained)

    def release(self) -> None:
        """Under a given limit, hand freed memory back to the system.

        glibc keeps it for small blocks, so that the next stage's large arrays would come on top.
        """
        if self.is_given:
            gc.collect()
            with suppress(AttributeError, OSError, TypeError):  # Other C libraries lack this.
                ctypes.CDLL(None).malloc_trim(0)

    def size_for(self, room: float) -> str:
        """Return the limit that would leave so much room, as the user would write it."""
        return f"{math.ceil((self._held + room / (1 - _THREADS_SHARE)) / 2**20)}M"
