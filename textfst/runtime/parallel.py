"""Independent tasks over shared data, on threads or on a Dask cluster."""

import functools
import numbers
import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import Any, Generic, TypeVar

from textfst.errors import InputError, MissingExtraError

Shared = TypeVar("Shared")
Task = TypeVar("Task")
Result = TypeVar("Result")

# Each thread has this many tasks queued. More even out slow tasks, and hold more results in memory.
_TASKS_AHEAD = 4

_blas_lock = threading.Lock()
_blas_holders = 0
_blas_limit = ExitStack()


class Workers(Generic[Shared]):
    """Runs tasks that all read one large object.

    Threads share the object. Under joblib's Dask backend it is sent to each worker once, however
    many rounds of tasks follow, and the cluster frees it when this is collected. Code that is
    itself a Dask task, such as a fold of ``cross_val_score``, uses threads on its own worker.
    """

    def __init__(self, shared: Shared, n_jobs: int | None) -> None:
        self.shared = shared
        self._n_jobs = check_jobs(n_jobs)
        self._remote = None
        if (client := active_dask_client()) is not None:
            from textfst.runtime.dask_cluster import RemoteCopy

            self._remote = RemoteCopy(client, shared)

    def map(
        self, function: Callable[[Shared, Task], Result], tasks: Iterable[Task]
    ) -> Iterator[Result]:
        """Yield ``function(shared, task)`` for each task, in order."""
        if self._remote is None:
            shared = self.shared
            return map_on_threads(lambda task: function(shared, task), tasks, self._n_jobs)
        return self._remote.map(function, tasks)


def run_tasks(
    function: Callable[[Shared, Task], Result],
    shared: Shared,
    tasks: Iterable[Task],
    n_jobs: int | None,
) -> Iterator[Result]:
    """Yield ``function(shared, task)`` for one round of tasks, in order."""
    return Workers(shared, n_jobs).map(function, tasks)


def map_on_threads(
    function: Callable[[Task], Result], tasks: Iterable[Task], n_jobs: int | None
) -> Iterator[Result]:
    """Yield ``function(task)`` for each task, in order, computed on this machine."""
    threads = count_threads(n_jobs)
    if threads == 1:
        yield from map(function, tasks)
        return
    # joblib is not used, since its polling adds 10 ms to each of a search's many short rounds.
    pool = ThreadPoolExecutor(threads)
    waiting: deque[Future[Result]] = deque()
    try:
        for task in tasks:
            waiting.append(pool.submit(function, task))
            if len(waiting) > _TASKS_AHEAD * threads:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def count_threads(n_jobs: int | None) -> int:
    """Return the threads that ``n_jobs`` means: -1 is all cores, and -2 all but one."""
    wanted = check_jobs(n_jobs)
    return wanted if wanted > 0 else max(_cores() + 1 + wanted, 1)


@functools.cache
def _cores() -> int:
    try:
        import joblib
    except ImportError:  # An install for prediction alone.
        return os.cpu_count() or 1
    return int(joblib.cpu_count())  # It knows a container's limits.


def check_jobs(n_jobs: int | None) -> int:
    """Return ``n_jobs`` as a non-zero integer, or raise ``InputError``. None means 1."""
    if n_jobs is None:
        return 1
    if not isinstance(n_jobs, numbers.Integral) or n_jobs == 0:
        raise InputError(
            f"n_jobs must be a number of threads, or -1 for all cores, not {n_jobs!r}."
        )
    return int(n_jobs)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep BLAS to one thread during the block.

    Our own threads already fill the cores, and BLAS rounds differently with each number of threads.
    The limit applies to the whole process, so it lifts only when the last thread leaves its block.
    """
    global _blas_holders
    with _blas_lock:
        if _blas_holders == 0:
            _blas_limit.enter_context(_blas_controller().limit(limits=1, user_api="blas"))
        _blas_holders += 1
    try:
        yield
    finally:
        with _blas_lock:
            _blas_holders -= 1
            if _blas_holders == 0:
                _blas_limit.close()


@functools.cache
def _blas_controller() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def cluster(address: str | None) -> Iterator[None]:
    """Send the tasks started in this block to the Dask scheduler at ``address``, if given."""
    if address is None:
        yield
        return
    import joblib

    try:
        from textfst.runtime.dask_cluster import connect
    except ImportError as error:
        raise MissingExtraError.needed_for("Running on a cluster", "dask") from error
    with connect(address), joblib.parallel_config(backend="dask"):
        yield


def active_dask_client() -> Any:
    """Return the client of the cluster that tasks should go to, or None to use threads."""
    from joblib.parallel import get_active_backend

    client = getattr(get_active_backend()[0], "client", None)
    if client is None:
        return None
    from textfst.runtime.dask_cluster import inside_task

    # A task that waited for tasks of its own would hold a worker's thread. With every thread
    # held so, nothing could run.
    return None if inside_task() else client
