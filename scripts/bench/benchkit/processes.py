"""The time and peak memory of a child process."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import psutil

TEXTFST = (sys.executable, "-m", "textfst")

_SAMPLE_SECONDS = 0.2
_RSS_UNIT = 1 if sys.platform == "darwin" else 1024

# A child's peak memory starts at its parent's size, so a tiny process launches the one measured.
_LAUNCHER = """
import os, sys, time
start = time.perf_counter()
_, status, used = os.wait4(os.posix_spawnp(sys.argv[2], sys.argv[2:], os.environ), 0)
seconds = time.perf_counter() - start
with open(sys.argv[1], "w") as report:
    print([seconds, used.ru_utime + used.ru_stime, used.ru_maxrss], file=report)
sys.exit(status != 0)
"""


@dataclass(frozen=True)
class Usage:
    """What a process cost. If it was stopped at the cap, the figures are lower bounds."""

    seconds: float
    cpu_seconds: float
    peak_bytes: int
    timed_out: bool = False


def run_measured(
    command: Sequence[str | Path],
    *,
    stdin: Path | None = None,
    stdout: Path | None = None,
    env: Mapping[str, str] | None = None,
    cap: float | None = None,
) -> Usage:
    """Run a command to its end, or for ``cap`` seconds. ``env`` adds to the environment.

    Peak memory is resident memory, of the process and its workers together.
    A command that fails raises ``RuntimeError`` with its standard error.
    """
    with (
        tempfile.NamedTemporaryFile("r") as report,
        tempfile.TemporaryFile("w+", errors="replace") as errors,
        Path(stdin or os.devnull).open("rb") as source,
        Path(stdout or os.devnull).open("wb") as sink,
    ):
        launcher = psutil.Popen(
            [sys.executable, "-S", "-c", _LAUNCHER, report.name, *map(str, command)],
            stdin=source,
            stdout=sink,
            stderr=errors,
            # An installed package has its bytecode, so a checkout may write its own.
            env={**os.environ, "PYTHONDONTWRITEBYTECODE": "", **(env or {})},
            start_new_session=True,
        )
        try:
            sampled = _watch(launcher, cap)
        finally:
            if launcher.poll() is None:
                os.killpg(launcher.pid, signal.SIGKILL)
                launcher.wait()
        if sampled.timed_out:
            return sampled
        if launcher.returncode:
            errors.seek(0)
            raise RuntimeError(f"{' '.join(map(str, command))} failed:\n{errors.read()}")
        seconds, cpu_seconds, peak = json.load(report)
    return Usage(seconds, cpu_seconds, max(peak * _RSS_UNIT, sampled.peak_bytes))


def _watch(launcher: psutil.Popen, cap: float | None) -> Usage:
    start, peak = time.perf_counter(), 0
    while True:
        with contextlib.suppress(subprocess.TimeoutExpired, psutil.TimeoutExpired):
            launcher.wait(_SAMPLE_SECONDS)
            return Usage(time.perf_counter() - start, 0.0, peak)
        resident, cpu_seconds = 0, 0.0
        for process in launcher.children(recursive=True):
            with contextlib.suppress(psutil.NoSuchProcess):
                resident += process.memory_info().rss
                cpu_seconds += sum(process.cpu_times()[:2])
        peak = max(peak, resident)
        if cap is not None and time.perf_counter() - start > cap:
            return Usage(cap, cpu_seconds, peak, timed_out=True)
