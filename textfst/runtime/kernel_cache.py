"""numba's cache of compiled code, made safer and quicker to load.

numba trusts its cache files. A damaged one can raise any error, abort the process inside LLVM,
or run as wrong machine code. Here such a file counts as missing, and is compiled again.
"""

import hashlib
import io
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from operator import attrgetter
from pathlib import Path
from typing import Any

from numba.core import config
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.runtime import rtsys

_CHECKSUM_SIZE = hashlib.sha256().digest_size
_FILE_NAMES = ("_load_index", "_load_data", "_open_for_write", "_index_path", "_data_path")


def adapt_cache(dispatcher: Any) -> None:
    """Make a compiled function's cache check its files, and load them without the compiler."""
    cache = dispatcher._cache
    # Every private name is looked up before anything changes, so that a missing one harms nothing.
    attrgetter("_guard_against_spurious_io_errors", "_load_overload", "_cache_file")(cache)
    attrgetter(*_FILE_NAMES)(cache._cache_file)
    stamp = cache._impl.locator.get_source_stamp()
    cache._cache_file = _CheckedFiles(cache.cache_path, cache._impl.filename_base, stamp)
    cache.load_overload = partial(_load_without_compiler, cache)


def attach_read_only_cache(dispatcher: Any) -> bool:
    """Use NUMBA_CACHE_DIR if it holds this function but cannot be written, as in a container.

    numba would pass over such a folder, and compile again.
    """
    if not config.CACHE_DIR:
        return False
    users_folder = FunctionCache._impl_class._locator_classes[0]

    class Locator(users_folder):  # type: ignore[misc, valid-type]
        def ensure_cache_path(self) -> None:
            pass

    class Implementation(FunctionCache._impl_class):
        _locator_classes = (Locator,)

    class ReadOnlyCache(FunctionCache):
        _impl_class = Implementation

        def save_overload(self, signature: Any, data: Any) -> None:
            pass

    function = dispatcher.py_func
    is_writable = users_folder.from_function(function, function.__code__.co_filename) is not None
    if is_writable or not _is_intact((cache := ReadOnlyCache(function))._cache_file._index_path):
        return False
    dispatcher._cache = cache
    return True


def is_empty(dispatcher: Any) -> bool:
    """Whether the function has a cache, with nothing in it that is valid."""
    return hasattr(dispatcher, "_cache") and not dispatcher._cache._cache_file._load_index()


def _load_without_compiler(cache: Any, signature: Any, context: Any) -> Any:
    """Load cached code without the half second that numba spends importing all it can compile.

    Our cached code needs only numba's allocator. Compiling does those imports anyway.
    """
    rtsys.initialize(context)
    with cache._guard_against_spurious_io_errors():
        return cache._load_overload(signature, context)


class _CheckedFiles(IndexDataCacheFile):
    """Each file ends in the SHA-256 of the rest, which unpickling ignores."""

    def save(self, key: Any, data: Any) -> None:
        # Data files are numbered anew when the index is lost, so each records what it is for.
        super().save(key, (key, data))

    def load(self, key: Any) -> Any:
        saved_key, data = super().load(key) or (None, None)
        return data if saved_key == key else None

    def _load_index(self) -> Any:
        return super()._load_index() if _is_intact(self._index_path) else {}

    def _load_data(self, name: str) -> Any:
        return super()._load_data(name) if _is_intact(self._data_path(name)) else None

    @contextmanager
    def _open_for_write(self, filepath: str) -> Iterator[io.BytesIO]:
        buffer = io.BytesIO()
        yield buffer
        with super()._open_for_write(filepath) as file:
            file.write(buffer.getvalue() + hashlib.sha256(buffer.getvalue()).digest())


def _is_intact(path: str) -> bool:
    try:
        contents = Path(path).read_bytes()
    except OSError:
        return False
    return hashlib.sha256(contents[:-_CHECKSUM_SIZE]).digest() == contents[-_CHECKSUM_SIZE:]
