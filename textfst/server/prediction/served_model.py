"""The model being served, and following its file so that a replacement needs no restart."""

import hashlib
import logging
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple

from textfst.classifier import TextClassifier, any_predictor_of, each_target, load, predictor_of
from textfst.errors import TextFSTError, log_failure
from textfst.model.rule import OWN_RULE, Rule
from textfst.model.targets import AnyPredictor
from textfst.report.predictions import JsonWriter
from textfst.runtime.compiled import avoiding_compiler, compiling_until
from textfst.runtime.json_types import to_json_types
from textfst.server.prediction.schemas import AnswerOptions, RuleOptions

_LONG_TEXT = "warm up " * 130_000  # Long ASCII input is tokenised by a loop of its own.
_RULE_OPTIONS = tuple(RuleOptions.model_fields)
_WRITERS_KEPT = 4  # There is a writer for each `top`, and each holds the names of all labels.
_POLL_SECONDS = 0.25  # Polling works on every file system, and through swapped symbolic links.
_log = logging.getLogger("textfst")


class Options(NamedTuple):
    """How a request wants its texts answered."""

    top: int | None
    explain: bool
    rule: Rule


class ServedModel:
    """A loaded model, ready to answer from any thread.

    ``overrides`` are the command's rule options. Requests treat them as the model's saved rule.
    """

    def __init__(self, path: str, n_jobs: int, overrides: Mapping[str, Any]) -> None:
        self.sha256 = _digest(path)
        self.classifier = load(path).set_params(n_jobs=n_jobs)
        self.predictor = any_predictor_of(self.classifier).with_options(**overrides)
        self.targets = each_target(self.classifier)
        self._each = each = [predictor_of(own) for own in self.targets.values()]
        self.name = Path(path).name
        self.loaded = datetime.now(UTC).isoformat(timespec="milliseconds")
        self._writer = lru_cache(_WRITERS_KEPT)(partial(JsonWriter, None, self.predictor, None))
        self._trial_options = Options(
            1 if each[0].task.gives_labels else None, False, self.predictor.rule
        )
        # The trial needs a known n-gram, and a letter beyond ASCII, to reach all the code.
        grams = (gram for own in each for gram in own.model.ngrams.vocabulary.grams[:3])
        self._trial_text = " ".join(["wärm up", *grams])
        self.answer([self._trial_text], self._trial_options)

    def warm_up(self) -> None:
        """Run every loop that a request could need, for ``compiling_until`` to compile."""
        for text in (self._trial_text, _LONG_TEXT):
            self.answer([text], self._trial_options)

    def predictor_for(self, asked: RuleOptions) -> AnyPredictor:
        """Return the predictor that obeys a request's rule options."""
        return self.predictor.with_options(**{k: getattr(asked, k) for k in _RULE_OPTIONS})

    def options_for(self, asked: AnswerOptions) -> Options:
        """Return a request's options in a form that can be compared with another request's."""
        return Options(asked.top, asked.explain, self.predictor_for(asked).rule)

    def answer(self, texts: Sequence[str], options: Options) -> list[bytes]:
        """Return ``predict``'s JSON line for each text."""
        batches = self.predictor.with_rule(options.rule).answers(texts, options.explain)
        writer = self._writer(options.top)
        return [line for answers in batches for line in writer.lines(answers)]

    def scores_for_each_text(self, top: int | None) -> int:
        """Return how many scores each answer would list."""
        return sum(own.scores_listed(top) or len(own.labels) for own in self._each)

    def describe(self, labels: slice) -> dict[str, Any]:
        """Return what ``GET /model`` says, with a slice of the labels."""
        model, rule = self.classifier, self.predictor.rule
        each = {name: _describe(own, labels) for name, own in self.targets.items()}
        whole: dict[str, Any] = {
            "task": "several targets",
            "label_count": sum(own["label_count"] for own in each.values()),
            "labels": [],
            "multilabel": model.multilabel_,
            "settings": {},
            "estimate": None,
            "targets": each,
        }
        return {
            "name": self.name,
            "loaded": self.loaded,
            "sha256": self.sha256,
            **each.get(None, whole),
            "features": model.n_features_,
            "encoder": model.encoder_,
            "encoders": model.encoders_,
            "rule": None if rule == OWN_RULE else rule.to_json(),
        }


def _describe(model: TextClassifier, labels: slice) -> dict[str, Any]:
    """The part of a description that each target has for itself."""
    predictor = predictor_of(model)
    names = predictor.labels.names if predictor.task.gives_labels else []
    return {
        "task": predictor.task.name,
        "label_count": len(names),
        "labels": names[labels],
        "multilabel": model.multilabel_,
        "settings": to_json_types(model.settings_),
        "estimate": model.estimate_,
    }


def _digest(path: str) -> str | None:
    """Return a file's SHA-256. A pipe has none, since reading it would leave nothing to load."""
    with suppress(OSError):  # Loading the model reports this in better words.
        if Path(path).is_file():
            with Path(path).open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return None


class ModelWatcher:
    """Reloads a model whenever its file changes.

    Attributes
    ----------
    current : ServedModel
        The last model that loaded. A request reads this once, and so never mixes two models.
    reload_error : str or None
        Why the file now on disk is not being served.
    """

    def __init__(self, path: str, n_jobs: int, overrides: Mapping[str, Any]) -> None:
        self._path, self._load = path, partial(ServedModel, path, n_jobs, overrides)
        self._seen = self._version()
        with avoiding_compiler():
            self.current = self._load()
        self.reload_error: str | None = None

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Run a thread that compiles the model's loops, and then follows its file."""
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
        """Serve the file if it has changed. If it does not load, keep the earlier model."""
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
        """Return a value that changes when the file does, or None if the file is missing."""
        path = Path(self._path)
        try:
            status = path.stat()
        except OSError:
            return None
        # A pipe can be read only once, so it counts as never changing.
        changing = (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
        return changing if path.is_file() else ()
