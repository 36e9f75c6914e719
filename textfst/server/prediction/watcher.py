"""Following a model's file, so that a replacement is served without a restart."""

import logging
import threading
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from textfst.errors import TextFSTError, log_failure
from textfst.runtime.compiled import avoiding_compiler, compiling_until
from textfst.server.prediction.served_model import ServedModel

_POLL_SECONDS = 0.25  # Polling works on every file system, and through swapped symbolic links.
_log = logging.getLogger("textfst")


class ModelWatcher:
    """``current`` is the last model that loaded. A request reads it once, and keeps that model."""

    def __init__(self, path: str, n_jobs: int, overrides: Mapping[str, Any]) -> None:
        self._path, self._load = path, partial(ServedModel, path, n_jobs, overrides)
        self._seen = self._version()
        with avoiding_compiler():
            self.current = self._load()
        self.reload_error: str | None = None

    @contextmanager
    def watching(self) -> Iterator[None]:
        """One thread compiles the model's loops, and then follows its file."""
        stop, until_compiled = threading.Event(), ExitStack()
        until_compiled.enter_context(avoiding_compiler())

        def watch() -> None:
            with compiling_until(stop):
                with until_compiled:
                    # The compiler competes for the GIL, so the server finishes starting first.
                    stop.wait(_POLL_SECONDS)
                    self._compile()
                while not stop.wait(_POLL_SECONDS):
                    self.reload_if_changed()

        thread = threading.Thread(target=watch, name="model watcher")
        thread.start()
        try:
            yield
        finally:
            stop.set()
            thread.join()

    def reload_if_changed(self) -> None:
        version = self._version()
        if version == self._seen:
            return
        self._seen, before = version, self.current.predictor.rule
        try:
            model = self._load()
            model.warm_up()
            self.current, self.reload_error = model, None
        except TextFSTError as error:
            self.reload_error = str(error)
            _log.warning(f"Still serving the earlier model. {error}")
        except Exception as error:
            self.reload_error = f"Loading failed with {type(error).__name__}."
            log_failure("Reloading the model", error)
        else:
            _log.info(f"Reloaded {self._path}.")
            if before.guarantee and not self.current.predictor.rule.guarantee:
                _log.warning("The earlier model was certified, and this one has no guarantee.")

    def _compile(self) -> None:
        try:
            self.current.warm_up()
        except Exception as error:  # The file must still be followed.
            log_failure("Compiling the inner loops", error)

    def _version(self) -> tuple[int, ...] | None:
        path = Path(self._path)
        try:
            status = path.stat()
        except OSError:
            return None
        # A pipe can be read only once.
        changing = (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
        return changing if path.is_file() else ()
