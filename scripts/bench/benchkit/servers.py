"""Starting a server for a benchmark."""

import json
import os
import subprocess
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import psutil


@contextmanager
def running(
    command: Sequence[str | Path], env: Mapping[str, str] | None = None
) -> Iterator[tuple[str, psutil.Process]]:
    """The address and process of a server that prints ``{"url": …}`` once it listens."""
    environment = {**os.environ, "TEXTFST_TOKEN": "", **(env or {})}
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment) as process:
        try:
            assert process.stdout is not None
            yield json.loads(process.stdout.readline())["url"], psutil.Process(process.pid)
        finally:
            process.terminate()
