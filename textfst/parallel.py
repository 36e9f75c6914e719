"""Independent tasks over shared data, on threads or on a Dask cluster."""

import numbers
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, Generic, TypeVar

from textfst.errors import InputError, MissingExtraError, TextFSTError

Shared = TypeVar("Shared")
Task = TypeVar("Task")
Result = TypeVar("Result")

CONNECT_SECONDS = 5
WORKER_WAIT_SECONDS = 20


class Workers(Generic[Shared]):
    """Runs tasks that all read one large object.

    Threads share the object. Under joblib's Dask backend it is sent to each worker once, however
    many rounds of tasks follow, and the cluster frees it when this is collected.
    """

    def __init__(self, shared: Shared, n_jobs: int | None) -> None:
        self.shared = shared
        self._n_jobs = check_jobs(n_jobs)
        self._client = _active_dask_client()
        if self._client is not None:
            [self._remote] = self._client.scatter([shared], broadcast=True, hash=False)

    def map(
        self, function: Callable[[Shared, Task], Result], tasks: Iterable[Task]
    ) -> Iterator[Result]:
        """Yield ``function(shared, task)`` for each task, in order."""
        if self._client is None:
            return map_on_threads(lambda task: function(self.shared, task), tasks, self._n_jobs)
        return self._map_on_cluster(function, tasks)

    def _map_on_cluster(
        self, function: Callable[[Shared, Task], Result], tasks: Iterable[Task]
    ) -> Iterator[Result]:
        from concurrent.futures import CancelledError

        from distributed import KilledWorker

        futures = [self._client.submit(function, self._remote, task, pure=False) for task in tasks]
        futures.reverse()
        try:
            while futures:
                yield futures.pop().result()
        except (CancelledError, KilledWorker) as error:
            raise TextFSTError(
                "The cluster lost its scheduler, or every worker that held the data. "
                "Check that the training matrix fits in a worker's memory, and run again."
            ) from error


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
    import joblib

    pool = joblib.Parallel(n_jobs=check_jobs(n_jobs), backend="threading", return_as="generator")
    results = pool(joblib.delayed(function)(task) for task in tasks)
    try:
        # Not `yield from`, which would close the generator before the filter is in place.
        for result in results:  # noqa: UP028
            yield result
    finally:
        with warnings.catch_warnings():
            # joblib warns of unused results, which is what Ctrl-C or a time limit asks for.
            warnings.simplefilter("ignore", UserWarning)
            results.close()


def check_jobs(n_jobs: int | None) -> int:
    if n_jobs is None:
        return 1
    if not isinstance(n_jobs, numbers.Integral) or n_jobs == 0:
        raise InputError(
            f"n_jobs must be a number of threads, or -1 for all cores, not {n_jobs!r}."
        )
    return int(n_jobs)


@contextmanager
def cluster(address: str | None) -> Iterator[None]:
    """Send the tasks started in this block to the Dask scheduler at ``address``, if given."""
    if address is None:
        yield
        return
    import joblib

    try:
        from distributed import Client
    except ImportError as error:
        raise MissingExtraError.needed_for("Running on a cluster", "dask") from error
    try:
        client = Client(address, timeout=CONNECT_SECONDS)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address}. "
            "Start one with `dask scheduler`, and give the address that it prints."
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=WORKER_WAIT_SECONDS)
        except TimeoutError as error:
            raise InputError(
                f"The scheduler at {address} has no workers. Start some: dask worker {address}"
            ) from error
        with joblib.parallel_config(backend="dask"):
            yield


def _active_dask_client() -> Any:
    from joblib.parallel import get_active_backend

    return getattr(get_active_backend()[0], "client", None)
