"""Tasks on a Dask cluster. Imported only when one is in use."""

import asyncio
import uuid
import weakref
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from distributed import Client, KilledWorker, Security, WorkerPlugin, get_worker, rpc

from textfst.errors import InputError, TextFSTError

# Longer waits suit a slow or starting cluster, and delay the error for a wrong address.
CONNECT_SECONDS = 5
WORKER_WAIT_SECONDS = 20
_RETRIES = 3  # Workers that die more often are probably short of memory, and would die again.

_copies: "weakref.WeakSet[RemoteCopy]" = weakref.WeakSet()


class RemoteCopy:
    """An object that every worker holds, also those that join or restart later.

    It travels as a worker plugin. Scattered data would not do: Dask drops its spare copies
    between rounds of tasks, and cannot rebuild the last if that worker dies.
    """

    def __init__(self, client: Client, shared: Any) -> None:
        self.client, self._name = client, f"textfst-{uuid.uuid4().hex}"
        self.release = weakref.finalize(self, _unregister, client, self._name)
        _copies.add(self)
        with _cluster_errors():
            client.register_plugin(_Holder(shared), name=self._name)

    def map(self, function: Callable[[Any, Any], Any], tasks: Iterable[Any]) -> Iterator[Any]:
        """Yield ``function(shared, task)`` for each task, in order, computed by the workers."""
        with _cluster_errors():
            futures = deque(
                self.client.submit(_run, self._name, _Call(function, task), pure=False)
                for task in tasks
            )
            while futures:
                yield futures.popleft().result()


def visit_parts(
    client: Client,
    parts: Any,
    held: dict[int, Any],
    function: Callable[[Any, int, Any], Any],
    visits: int,
    states: list[Any],
) -> list[Any]:
    """Do ``Parts.visit`` on a cluster. ``held`` remembers each part's worker and future.

    If a worker is lost, its parts go to the others, and the visits begin again.
    """

    def attempt() -> list[Any]:
        client.wait_for_workers(1, timeout=WORKER_WAIT_SECONDS)
        workers = sorted(client.nthreads())
        for k in range(len(parts)):
            if k not in held or held[k][0] not in workers or held[k][1].status != "finished":
                own = workers[k % len(workers)]
                held[k] = own, client.scatter([parts[k]], own, hash=False)[0]
        futures = client.scatter(states, hash=False)
        for visit in range(visits):
            own, part = held[visit % len(parts)]
            futures = [client.submit(function, part, visit, f, workers=own) for f in futures]
        return list(client.gather(futures))

    with _cluster_errors():
        for _ in range(_RETRIES):
            with suppress(CancelledError, KilledWorker, OSError):
                return attempt()
        return attempt()


@contextmanager
def connect(address: str) -> Iterator[Client]:
    """Yield a client of the scheduler at ``address``, once it has a worker."""
    try:
        asyncio.run(asyncio.wait_for(_ping(address), CONNECT_SECONDS))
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
        try:
            yield client
        finally:
            for copy in [copy for copy in _copies if copy.client is client]:
                copy.release()


def inside_task() -> bool:
    """Whether this thread is running a task for a Dask worker."""
    try:
        get_worker()
    except ValueError:
        return False
    return True


async def _ping(address: str) -> None:
    """Check that a scheduler answers. ``Client`` waits for ever on a port that stays silent."""
    async with rpc(address, connection_args=Security().get_connection_args("client")) as scheduler:
        await scheduler.identity()


class _Holder(WorkerPlugin):
    def __init__(self, shared: Any) -> None:
        self.shared = shared


class _Call:
    """Keeps Dask from reading a task's tuples and lists as parts of its graph."""

    def __init__(self, function: Callable[[Any, Any], Any], task: Any) -> None:
        self.function, self.task = function, task


def _run(name: str, call: _Call) -> Any:
    holder: Any = get_worker().plugins[name]
    return call.function(holder.shared, call.task)


def _unregister(client: Client, name: str) -> None:
    if client.status == "running":
        with suppress(Exception):  # A worker or the scheduler may be gone, and the copy with it.
            client.unregister_worker_plugin(name)


@contextmanager
def _cluster_errors() -> Iterator[None]:
    try:
        yield
    except (CancelledError, KilledWorker, OSError) as error:
        raise TextFSTError(
            "The cluster lost its scheduler, or its workers keep dying. "
            "Check that each worker has enough memory, and run again."
        ) from error
    except ImportError as error:
        raise TextFSTError(
            f"A worker cannot run textfst: {error}. Install the same version on every worker."
        ) from error
