"""Compressing an output as its name ends. Readers know compression by content, and not by name."""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any, BinaryIO

_ENDING = re.compile(r"\.(gz|bz2|xz|zstd?)$", re.IGNORECASE)
# At this level zlib-ng is five times as fast as gzip's usual setting, for files 5% larger. The
# usual setting would take longer than the scoring does.
_GZIP_LEVEL = 3


def without_compression(name: str) -> str:
    """A file's name without the ending of its compression, if it has one."""
    return _ENDING.sub("", name)


def zstandard() -> Any:
    """The standard library's Zstandard module, or its backport before Python 3.14."""
    return import_module("compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd")


@contextmanager
def compressing(file: BinaryIO, name: str) -> Iterator[BinaryIO]:
    """Give a file that compresses into ``file`` as ``name`` implies, or else ``file`` itself."""
    if not (ending := _ENDING.search(name)):
        yield file
        return
    kind = ending[1].lower()
    if kind == "gz":
        from zlib_ng import gzip_ng

        # With no name or time in the header, the same rows give the same bytes.
        packed: Any = gzip_ng.GzipNGFile("", "wb", _GZIP_LEVEL, file, mtime=0)
    elif kind.startswith("zst"):
        zstd = zstandard()
        packed = zstd.open(file, "wb", options={zstd.CompressionParameter.checksum_flag: 1})
    else:
        packed = import_module("lzma" if kind == "xz" else kind).open(file, "wb")
    with packed:
        yield packed
