"""The background thread that retrains, picks the next texts, measures the curve and audits."""

import logging
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import islice

from textfst.classifier import TextClassifier
from textfst.errors import InputError, TextFSTError, TextFSTWarning, log_failure
from textfst.evaluation.audit import audit
from textfst.labelling.curve import Curve, CurveModels
from textfst.labelling.picking.picker import MOST_CANDIDATES, Picker
from textfst.labelling.pool import (
    is_multilabel,
    text_key,
    train_if_possible,
    training_data,
)
from textfst.labelling.project import Project, Snapshot
from textfst.training.validation.split import LOG as VALIDATION_LOG

_QUEUE_LENGTH = 100  # Enough that a quick labeller does not run out during a slow fit.
# Settings are searched for again when the examples have grown by this factor. A search takes
# several times as long as a fit.
_SEARCH_GROWTH = 2
# The candidates grow with the examples, so that the first picks come within seconds.
_FEWEST_CANDIDATES, _CANDIDATES_AN_EXAMPLE = 2000, 20


class _StoppedError(Exception):
    pass


class Learner:
    """Requests read its attributes, each of which is replaced whole. They never wait for it."""

    def __init__(self, project: Project, template: TextClassifier) -> None:
        self._project, self._template, self._tuned = project, template, template
        self.model: TextClassifier | None = None
        self.trained_on = 0
        self.curve = Curve([], 0, False)
        self.audit_pending = False
        self.problem: str | None = None
        self.audit_problem: str | None = None
        self._working = self._stopping = False
        self._searched = (0, False)  # On how many examples, and whether they were multi-label.
        self._picker: Picker | None = None
        self._curve_models = CurveModels()

    @property
    def busy(self) -> bool:
        return self._project.changed.is_set() or self._working

    @contextmanager
    def running(self) -> Iterator[None]:
        thread = threading.Thread(target=self._run, name="learner", daemon=True)
        # Training's remarks name labels, and would be repeated after every answer.
        warnings.simplefilter("ignore", TextFSTWarning)
        VALIDATION_LOG.setLevel(logging.ERROR)
        self._project.changed.set()
        thread.start()
        try:
            yield
        finally:
            self._stopping = True
            self._project.changed.set()
            thread.join()
            VALIDATION_LOG.setLevel(logging.NOTSET)

    def request_audit(self) -> None:
        self.audit_pending = True
        self._project.changed.set()

    def final_model(self) -> TextClassifier:
        """A model of all the examples, with a search of its own, as ``train`` would give."""
        model = train_if_possible(self._template, list(self._project.snapshot().examples.values()))
        if model is None:
            raise InputError("A model needs examples of two or more labels.")
        return model

    def _run(self) -> None:
        with suppress(_StoppedError):
            while self._project.changed.wait():
                self._working = True
                self._project.changed.clear()
                problems = [self._try(step) for step in (self._train, self._pick, self._measure)]
                self.problem = next(filter(None, problems), None)
                if self.audit_pending:
                    self.audit_problem, self.audit_pending = self._try(self._audit), False
                self._working = False

    def _try(self, step: Callable[[Snapshot], None]) -> str | None:
        """Labelling goes on whatever fails here. Gives what to tell the user."""
        self._check_stop()
        try:
            step(self._project.snapshot())
        except _StoppedError:
            raise
        except TextFSTError as error:
            return str(error)
        except Exception as error:
            log_failure("Learning", error)
            return f"Learning failed with {type(error).__name__}. Answers are still being saved."
        return None

    def _check_stop(self, *progress: object) -> None:
        if self._stopping:
            raise _StoppedError

    def _train(self, state: Snapshot) -> None:
        examples = list(state.examples.values())
        multilabel, (searched_on, was_multilabel) = is_multilabel(examples), self._searched
        search = len(examples) >= _SEARCH_GROWTH * searched_on or multilabel != was_multilabel
        template = self._template if search else self._tuned
        model = train_if_possible(template, examples, self._check_stop)
        if model is not None and search:
            self._tuned = TextClassifier.like(model)
            self._searched = len(examples), multilabel
        self.model, self.trained_on = model, 0 if model is None else len(examples)

    def _pick(self, state: Snapshot) -> None:
        seen = state.answered | self._project.on_show()
        wanted = max(_FEWEST_CANDIDATES, _CANDIDATES_AN_EXAMPLE * len(state.examples))
        unseen = (key for key in self._project.pickable if key not in seen)
        keys = list(islice(unseen, min(wanted, MOST_CANDIDATES)))
        if not keys:
            return
        picker = self._picker
        if picker is None or 2 * sum(key not in seen for key in picker.keys) < len(keys):
            candidates = {key: self._project.pool.texts[key] for key in keys}
            picker = self._picker = Picker(candidates, self._template, self._check_stop)
        self._project.queue = picker.pick(_QUEUE_LENGTH, seen, self.model)

    def _measure(self, state: Snapshot) -> None:
        picked = [example for key, example in state.examples.items() if key not in state.drawn]
        drawn = [example for key, example in state.examples.items() if key in state.drawn]
        self.curve = self._curve_models.measure(self._tuned, picked, drawn, self._check_stop)

    def _audit(self, state: Snapshot) -> None:
        examples = list(state.examples.values())
        texts, labels = training_data(examples, is_multilabel(examples))
        if self.model is None:
            raise InputError("An audit needs several examples of two or more labels.")
        found = audit(texts, labels, model=self._tuned, progress=self._check_stop)
        self._project.suspects = {text_key(suspect.text): suspect for suspect in found.suspects}
