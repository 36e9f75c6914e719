"""Loops that numba compiles on first use.

Importing numba takes longer than labelling one line, so nothing here does it until a kernel
is called, and a kernel given little work can run as the plain Python that it is. Compiling
takes far longer still, so a small batch of texts runs that way whenever nothing is compiled yet.
Where numba is not installed, every batch does.
"""

import functools
import hashlib
import importlib
import logging
import numbers
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from types import CodeType, FunctionType
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

# Reordering sums lets the compiler vectorise them. NaN and infinity keep their meaning.
_REORDER = {"reassoc", "contract", "nsz", "arcp"}
# Python runs about this many steps of a loop in the time that numba takes to load.
_INTERPRETED_STEPS = 100_000
# It runs about this many in the time that all of prediction's kernels take to compile.
_STEPS_BEFORE_COMPILING = 3_000_000
# It runs about this many in the time that a kernel takes to compile.
_STEPS_WHILE_COMPILING = 300_000
# kernel_cache.py raises these where a release of numba lacks a private name that it uses.
_NUMBA_HAS_CHANGED = (ImportError, AttributeError, TypeError)

_lock = threading.Lock()
_unregistered: list[tuple[Callable[..., Any], dict[str, Any]]] = []
_this_thread = threading.local()


class _Abandoned(BaseException):
    """Ends the block of ``compiling_until``, past any handler of ordinary errors."""


class Kernel:
    """A function compiled once, cached on disk, and run without the GIL."""

    interpreted_steps_left = _INTERPRETED_STEPS
    avoids_compiler = False
    job_is_small = False  # Set by prediction. A large job would only lose by putting off compiling.

    def __init__(self, function: Callable[..., Any], reorder: bool) -> None:
        self.interpreted = function
        self._options = _options(reorder)
        self._dispatcher: Any = None
        # While another process compiles this kernel, this function waits for that process to end.
        self.wait_for_cache: Callable[[], object] | None = None
        functools.update_wrapper(self, function)

    def __call__(self, *arguments: Any) -> Any:
        if self._dispatcher is None:
            self._prepare()
        try:
            return self._dispatcher(*arguments)
        except OSError:  # The cache cannot be written, as on a full disk.
            self._dispatcher = self._compiler(cache=False)
        return self._dispatcher(*arguments)

    def sized(self, steps: int) -> Callable[..., Any]:
        """Return the quicker form of this kernel, compiled or not, for a job of so many steps.

        That is plain Python until the process has run enough steps to repay loading numba or,
        for a small job whose kernel is not in the cache, to repay compiling it.
        """
        if (stop := getattr(_this_thread, "compiles_until", None)) is not None:
            if stop.is_set():
                raise _Abandoned
            return self._compiled_if_possible()
        if Kernel.avoids_compiler:
            is_quick = steps <= _STEPS_WHILE_COMPILING
            return self.interpreted if is_quick else self._compiled_if_possible()
        Kernel.interpreted_steps_left -= steps
        if Kernel.interpreted_steps_left > 0:
            return self.interpreted
        may_wait = Kernel.job_is_small and Kernel.interpreted_steps_left > -_STEPS_BEFORE_COMPILING
        if may_wait and self._dispatcher is None and _has_numba() and self._needs_compiling:
            return self.interpreted
        return self._compiled_if_possible()

    def _compiled_if_possible(self) -> Callable[..., Any]:
        return self if _has_numba() else self.interpreted

    @functools.cached_property
    def _needs_compiling(self) -> bool:
        try:
            self._compiler(cache=True)
        except RuntimeError:  # There is no cache at all.
            return True
        return self.is_missing_from_cache()

    def is_missing_from_cache(self) -> bool:
        """Whether a cache exists and lacks this kernel, so that compiling it ahead would help."""
        try:
            from textfst.runtime.kernel_cache import is_empty

            return self._dispatcher is None and is_empty(self._compiler(cache=True))
        except (RuntimeError, *_NUMBA_HAS_CHANGED):
            return False

    def _prepare(self) -> None:
        if self.wait_for_cache is not None:
            _announce()
            self.wait_for_cache()
        with _lock:
            if self._dispatcher is not None:
                return
            import numba.extending

            from textfst.runtime import llvm_instructions  # noqa: F401 (registers them with numba)

            Kernel.interpreted_steps_left = min(Kernel.interpreted_steps_left, 0)
            _announce_first_compilation()
            while _unregistered:
                callee, options = _unregistered.pop()
                numba.extending.register_jitable(**options)(callee)
            try:
                self._dispatcher = self._compiler(cache=True)
            except RuntimeError:  # Neither the install nor the user's cache folder is writable.
                self._dispatcher = self._compiler(cache=False)

    def _compiler(self, cache: bool) -> Any:
        import numba

        function = _with_digest_in_name(self.interpreted, self._options)
        dispatcher = numba.njit(nogil=True, **self._options)(function)
        if cache and dispatcher is not function:  # NUMBA_DISABLE_JIT gives the function back.
            _attach_cache(dispatcher)
        return dispatcher


@functools.cache
def _has_numba() -> bool:
    try:
        importlib.import_module("numba")
    except ImportError:  # It is not installed, or does not suit this version of numpy.
        return False
    return True


@contextmanager
def avoiding_compiler() -> Iterator[None]:
    """Run small jobs as plain Python on every thread, so that none waits for the compiler."""
    before, Kernel.avoids_compiler = Kernel.avoids_compiler, True
    try:
        yield
    finally:
        Kernel.avoids_compiler = before


@contextmanager
def compiling_until(stop: threading.Event) -> Iterator[None]:
    """Make this thread compile its kernels even for small jobs, to warm them up.

    Once ``stop`` is set, the thread's next kernel leaves the block.
    """
    _this_thread.compiles_until = stop
    try:
        with suppress(_Abandoned):
            yield
    finally:
        _this_thread.compiles_until = None


def kernel(function: Callable[..., Any]) -> Kernel:
    """Mark a loop that Python calls, whose sums the compiler may reorder."""
    return Kernel(function, reorder=True)


def exact_kernel(function: Callable[..., Any]) -> Kernel:
    """Mark a loop that must give the same bits compiled and interpreted."""
    return Kernel(function, reorder=False)


def subroutine(function: Function) -> Function:
    """Mark a function that kernels call."""
    _unregistered.append((function, _options(reorder=True)))
    return function


def inline(function: Function) -> Function:
    """Mark a small function that kernels call from their innermost loops."""
    _unregistered.append((function, {**_options(reorder=True), "forceinline": True}))
    return function


def _options(reorder: bool) -> dict[str, Any]:
    return {"fastmath": _REORDER if reorder else False, "error_model": "numpy"}


def _attach_cache(dispatcher: Any) -> None:
    """Raises RuntimeError if there is no cache to read and none can be written."""
    read_only = False
    with suppress(*_NUMBA_HAS_CHANGED):
        from textfst.runtime.kernel_cache import attach_read_only_cache

        read_only = attach_read_only_cache(dispatcher)
    if not read_only:
        dispatcher.enable_caching()
    with suppress(*_NUMBA_HAS_CHANGED):  # Its own cache then serves.
        from textfst.runtime.kernel_cache import adapt_cache

        adapt_cache(dispatcher)


def _with_digest_in_name(function: Any, options: dict[str, Any]) -> Callable[..., Any]:
    """A copy whose name, and so whose cache file, changes with anything compiled into it.

    numba only watches the kernel's own file, and would run stale code after a change to a
    subroutine or constant in another.
    """
    parts = [
        sorted(options["fastmath"] or ()),
        *_compiled_inputs(function.__code__, function, set()),
    ]
    digest = hashlib.sha256(repr(parts).encode()).hexdigest()[:10]
    copy = FunctionType(
        function.__code__, function.__globals__, None, function.__defaults__, function.__closure__
    )
    copy.__qualname__ = f"{function.__qualname__}_{digest}"
    return copy


def _compiled_inputs(code: CodeType, owner: Any, seen: set[Any]) -> Iterator[object]:
    yield code.co_code, code.co_names, owner.__defaults__
    for value in (*code.co_consts, *map(owner.__globals__.get, code.co_names)):
        value = getattr(value, "__wrapped__", value)
        if isinstance(value, CodeType):
            yield from _compiled_inputs(value, owner, seen)
        elif isinstance(value, FunctionType) and value not in seen:
            seen.add(value)
            yield from _compiled_inputs(value.__code__, value, seen)
        elif isinstance(value, numbers.Number | str | bytes | tuple):
            yield value
        elif hasattr(value, "__array_interface__") and not isinstance(value, type):
            yield value.tobytes()


@functools.cache
def _announce() -> None:
    logging.getLogger("textfst").warning(
        "Compiling the inner loops for this machine. This happens once, and takes about 10 seconds."
    )


@functools.cache
def _announce_first_compilation() -> None:
    from numba.core import event

    class Announcer(event.Listener):
        def on_start(self, started: Any) -> None:
            if (started.data["dispatcher"].py_func.__module__ or "").startswith("textfst."):
                _announce()

        def on_end(self, ended: Any) -> None:
            pass

    event.register("numba:compile", Announcer())
