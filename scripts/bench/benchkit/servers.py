"""Starting a server for a benchmark."""

import json
import os
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import psutil


@contextmanager
def running(command: Sequence[str | Path]) -> Iterator[tuple[str, psutil.Process]]:
    """The address and process of a server that prints ``{"url": …}`` once it listens."""
    environment = {**os.environ, "TEXTFST_TOKEN": ""}
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment) as process:
        try:
            assert process.stdout is not None
            yield json.loads(process.stdout.readline())["url"], psutil.Process(process.pid)
        finally:
            process.terminate()
