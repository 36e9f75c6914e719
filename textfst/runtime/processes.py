"""Independent tasks on a pool of processes, for work that holds Python's lock.

The workers end with their parent, however that ends. Each waits on a pipe that only the parent can
write to, and which the system closes even if the parent is killed outright. Otherwise they would
go on writing files behind the back of the next run.
"""

import logging
import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from textfst.errors import TextFSTError

Shared = TypeVar("Shared")
Task = TypeVar("Task")
Result = TypeVar("Result")

_shared: Any = None  # In a worker, the object that all its tasks read.


def map_on_processes(
    function: Callable[[Shared, Task], Result], shared: Shared, tasks: Iterable[Task], count: int
) -> Iterator[Result]:
    """Yield ``function(shared, task)`` for each task, in order, from ``count`` processes."""
    if count == 1:
        yield from (function(shared, task) for task in tasks)
        return
    # A forked worker starts at once and shares the parent's memory, but would inherit any lock that
    # another thread held.
    context = multiprocessing.get_context("fork" if _has_one_thread() else "spawn")
    pipe = workers_end, own_end = context.Pipe(duplex=False)
    # The pipe closes before the pool does, which so never waits for work that is not wanted.
    with workers_end, ProcessPoolExecutor(count, context, _start, (shared, *pipe)) as pool:  # noqa: SIM117
        with own_end:
            try:
                futures = deque(pool.submit(_run, function, task) for task in tasks)
                while futures:
                    yield futures.popleft().result()
            except BrokenProcessPool as error:
                raise TextFSTError(
                    "A worker was killed, perhaps for lack of memory. Run the command again, "
                    "with fewer --jobs, to do what is left."
                ) from error
            pool.shutdown()


def _has_one_thread() -> bool:
    """Whether the system says so, counting the threads of native libraries. Only Linux can."""
    try:
        return len([*Path("/proc/self/task").iterdir()]) == 1
    except OSError:
        return False


def _start(shared: Any, parent: Any, parents_end: Any) -> None:
    global _shared
    _shared = shared
    parents_end.close()  # This copy would keep the pipe open.
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent answers Ctrl-C for all.
    logging.getLogger("textfst").setLevel(logging.ERROR)
    threading.Thread(target=_end_with, args=[parent], daemon=True).start()


def _end_with(parent: Any) -> None:
    with suppress(EOFError, OSError):
        parent.recv()
    os.kill(os.getpid(), signal.SIGTERM)


def _run(function: Callable[[Any, Any], Any], task: Any) -> Any:
    return function(_shared, task)
