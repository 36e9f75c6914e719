"""How long jobs report their progress, and when their time limits start to run."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Progress = Callable[[str, int, int], None]
"""Called with the stage's name, the steps done in it, and its total steps."""

_spent: ContextVar[float] = ContextVar("seconds_spent", default=0.0)


def silent(stage: str, done: int, total: int) -> None:
    """Report nothing."""


def start_time() -> float:
    """Return now on the monotonic clock, less any time counted by ``already_spent``."""
    return time.monotonic() - _spent.get()


@contextmanager
def already_spent(seconds: float) -> Iterator[None]:
    """Count these seconds, such as a command's reading, against time limits in the block."""
    token = _spent.set(seconds)
    try:
        yield
    finally:
        _spent.reset(token)
