"""Keeping built graphs on disk, so that each is built once."""

import hashlib
from collections.abc import Callable
from contextlib import suppress

from textfst.errors import warn
from textfst.runtime.files import atomic_write, cache_folder

_CHECKSUM_SIZE = hashlib.sha256().digest_size


def cached_graph(name: str, build: Callable[[], bytes]) -> bytes:
    """A file starts with the SHA-256 of the rest. With nowhere to keep it, each run builds it."""
    path = cache_folder() / "encoders" / f"{name}.graph"
    with suppress(OSError), path.open("rb") as file:
        checksum, graph = file.read(_CHECKSUM_SIZE), file.read()
        if hashlib.sha256(graph).digest() == checksum:
            return graph
        warn(f"The cached graph {path} is damaged, and is built again.")
    graph = build()
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic_write(path) as file:
            file.writelines([hashlib.sha256(graph).digest(), graph])
    return graph
