"""Talking to the user through the standard streams, even when they are closed or full.

Notices and progress go to standard error, and ``--quiet`` silences both.
"""

import logging
import os
import select
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO

from textfst.errors import TextFSTWarning, with_subject
from textfst.report.terminal.printing import make_console, printable_lines
from textfst.runtime.progress import Progress, silent

_log = logging.getLogger("textfst")


def status(message: str) -> None:
    """Say what the command has done."""
    _log.info(message)


def notice(message: str) -> None:
    """Tell the user something about their data or settings."""
    _log.warning(with_subject(message))


def failure(message: str) -> None:
    """Report an error after which the command goes on. ``--quiet`` does not silence it."""
    _log.error(message)


def be_quiet() -> None:
    """Silence status lines, notices and progress for the rest of the command."""
    _log.setLevel(logging.ERROR)


class _StderrHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        """Print a record as a status line, a notice or an error."""
        prefix = {logging.INFO: "", logging.ERROR: "Error: "}.get(record.levelno, "Note: ")
        # sys.stderr is looked up each time: a progress bar replaces it to keep lines above itself.
        with suppress(OSError):  # A notice that nobody can read is no reason to stop the work.
            print(prefix + printable_lines(record.getMessage()), file=sys.stderr)
        flush_or_discard(sys.stderr)


@contextmanager
def notices_on_stderr() -> Iterator[None]:
    """Print the library's log and warnings as plain notices, each warning once."""
    shown: set[str] = set()

    def show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            notice(str(message))

    handler, level, propagate = _StderrHandler(), _log.level, _log.propagate
    _log.addHandler(handler)
    _log.setLevel(logging.INFO)
    _log.propagate = False
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", TextFSTWarning)
            warnings.showwarning = show_warning
            yield
    finally:
        _log.removeHandler(handler)
        _log.setLevel(level)
        _log.propagate = propagate


@contextmanager
def show_progress() -> Iterator[Progress]:
    """Give a progress callback: a bar on a terminal, and elsewhere a line for each stage."""
    if not _log.isEnabledFor(logging.INFO):
        yield silent
    elif sys.stderr.isatty():
        with _progress_bar() as progress:
            yield progress
    else:
        yield _stage_lines()


def _stage_lines() -> Progress:
    announced: set[str] = set()

    def announce(stage: str, done: int, total: int) -> None:
        if done < total and stage not in announced:
            announced.add(stage)
            status(f"{stage[:1].upper()}{stage[1:]}...")

    return announce


@contextmanager
def _progress_bar() -> Iterator[Progress]:
    from rich import progress as bars

    with bars.Progress(
        bars.SpinnerColumn(),
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
        console=make_console(stderr=True),
        transient=True,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task("Starting", total=None)

        def advance(stage: str, done: int, total: int) -> None:
            # rich stops the clock and the spinner for good once a task reaches its total.
            share = min(done / max(total, 1), 0.999)
            bar.update(task, description=stage[:1].upper() + stage[1:], completed=share, total=1)

        yield advance


def fill_closed_streams() -> None:
    """Put the null device on each closed standard descriptor, or the next file opened would get it.

    Notices to a closed standard error are dropped. Standard output is opened for reading, so that
    a command fails if, and only if, it has a result to print.
    """
    if sys.stdin is None:
        os.open(os.devnull, os.O_WRONLY)
    if sys.stdout is None:
        sys.stdout = os.fdopen(os.open(os.devnull, os.O_RDONLY), "w", encoding="utf-8")
    if sys.stderr is None:
        null = os.open(os.devnull, os.O_WRONLY)
        sys.stderr = os.fdopen(null, "w", encoding="utf-8", errors="backslashreplace")


def flush_or_discard(stream: TextIO) -> None:
    """Drop output that cannot be written, or Python would complain of it again as it exits."""
    try:
        stream.flush()
    except OSError:
        with suppress(OSError), open(os.devnull, "wb") as null:  # noqa: PTH123
            os.dup2(null.fileno(), stream.fileno())


def stdout_reader_has_left() -> bool:
    """Whether standard output is a pipe that its reader has closed, as ``head`` does."""
    if not hasattr(select, "poll"):  # Windows cannot tell.
        return True
    poll = select.poll()
    try:
        poll.register(sys.stdout, select.POLLOUT)
    except OSError:  # It has no descriptor.
        return False
    return any(events & (select.POLLERR | select.POLLHUP) for _, events in poll.poll(0))
