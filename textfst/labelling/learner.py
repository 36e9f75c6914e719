"""The background thread that retrains, picks the next texts, measures, audits and finds themes."""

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
    in_the_pools_language,
    is_multilabel,
    text_key,
    train_if_possible,
    training_data,
    with_names,
)
from textfst.labelling.project import Project, Snapshot
from textfst.labelling.shares import Share, pool_shares
from textfst.labelling.themes import Theme, find_themes
from textfst.labelling.turns import Turns
from textfst.labelling.unplaced import unplaced_texts
from textfst.labelling.vectors import theme_vectors
from textfst.runtime.progress import Progress, silent
from textfst.training.validation.split import LOG as VALIDATION_LOG

_QUEUE_LENGTH = 100  # Enough that a quick labeller does not run out during a slow fit.
# Settings are searched for again when the examples have grown by this factor. A search takes
# several times as long as a fit.
_SEARCH_GROWTH = 2
# The candidates grow with the examples, so that the first picks come within seconds.
_FEWEST_CANDIDATES, _CANDIDATES_AN_EXAMPLE = 2000, 20


_SECONDS_TO_STOP = 0.3


class _StoppedError(Exception):
    pass


class Errand:
    """Slow work that the page asks for."""

    def __init__(self) -> None:
        self.pending = False
        self.runs = 0
        self.problem: str | None = None


class Learner:
    """Requests read its attributes, each of which is replaced whole. They never wait for it."""

    def __init__(self, project: Project, turns: Turns, template: TextClassifier) -> None:
        self._project, self._turns, self._template = project, turns, template
        self._tuned = template
        self.model: TextClassifier | None = None
        self.trained_on = 0
        self.curve = Curve([], 0, False)
        self.shares: dict[str, Share] = {}
        self.themes: list[tuple[Theme, list[str]]] = []  # Each with its texts' keys.
        self.themes_are_unplaced = False  # They are of the texts that the labels fit least.
        self.errands = {"audit": Errand(), "themes": Errand()}
        self.problem: str | None = None
        self._working = self._stopping = False
        self._searched = (0, False)  # On how many examples, and whether they were multi-label.
        self._picker: Picker | None = None
        self._curve_models = CurveModels()
        self._thread = threading.Thread(target=self._run, name="learner", daemon=True)

    @property
    def busy(self) -> bool:
        return self._project.changed.is_set() or self._working

    @property
    def has_stopped(self) -> bool:
        return not self._thread.is_alive()

    @contextmanager
    def running(self) -> Iterator[None]:
        """At the end it waits only a moment. The thread never writes to the store."""
        # Training's remarks name labels, and would be repeated after every answer.
        warnings.simplefilter("ignore", TextFSTWarning)
        VALIDATION_LOG.setLevel(logging.ERROR)
        with self._project.reading() as ledger:
            self.errands["themes"].pending = not ledger.labels.counts
        self._project.changed.set()
        self._thread.start()
        try:
            yield
        finally:
            self._stopping = True
            self._project.changed.set()
            self._thread.join(_SECONDS_TO_STOP)
            VALIDATION_LOG.setLevel(logging.NOTSET)

    def request(self, errand: str) -> None:
        self.errands[errand].pending = True
        self._project.changed.set()

    def final_model(self) -> TextClassifier:
        return final_model(self._project, self._template, self._check_stop)

    def _run(self) -> None:
        with suppress(_StoppedError):
            while self._project.changed.wait():
                self._working = True
                self._project.changed.clear()
                problems = [self._try(self._train)]
                for name, step in (("audit", self._audit), ("themes", self._find_themes)):
                    if (errand := self.errands[name]).pending:
                        errand.problem, errand.pending = self._try(step), False
                        errand.runs += 1
                problems += map(self._try, (self._pick, self._measure))
                self.problem, self._working = next(filter(None, problems), None), False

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
        self._template = in_the_pools_language(self._template, self._project.pool, self._check_stop)
        self._tuned = with_names(self._tuned if self.model else self._template, state.names)
        template = with_names(self._template, state.names) if search else self._tuned
        model = train_if_possible(template, examples, self._check_stop)
        if model is not None and search:
            self._tuned = TextClassifier.like(model)
            self._searched = len(examples), multilabel
        self.model, self.trained_on = model, 0 if model is None else len(examples)

    def _pick(self, state: Snapshot) -> None:
        seen = {key: example.text for key, example in state.examples.items()}
        seen |= state.skipped | self._turns.on_show()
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
        # A reserved text may yet be drawn, so these models never learn from one.
        unseen = state.drawn | self._project.reserve.keys()
        picked = [example for key, example in state.examples.items() if key not in unseen]
        drawn = [example for key, example in state.examples.items() if key in state.drawn]
        self.curve = self._curve_models.measure(self._tuned, picked, drawn, self._check_stop)
        self.shares = pool_shares(self._project, state, self.curve.model)

    def _find_themes(self, state: Snapshot) -> None:
        unplaced, self.themes = unplaced_texts(self._project, state, self.model), []
        self.themes_are_unplaced = self.model is not None
        if unplaced:
            keys, texts = list(unplaced), list(unplaced.values())
            vectors = theme_vectors(self._template, texts, self._check_stop)
            found = find_themes(texts, vectors, None, self._template.n_jobs)
            self.themes = [(theme, [keys[k] for k in theme._typical]) for theme in found]

    def _audit(self, state: Snapshot) -> None:
        examples = list(state.examples.values())
        texts, labels = training_data(examples, is_multilabel(examples))
        if self.model is None:
            raise InputError("An audit needs several examples of two or more labels.")
        found = audit(texts, labels, model=self._tuned, progress=self._check_stop)
        self._project.suspects = {text_key(suspect.text): suspect for suspect in found.suspects}


def final_model(
    project: Project, template: TextClassifier, progress: Progress = silent
) -> TextClassifier:
    """A model of all the examples, with a search of its own, as ``train`` would give."""
    state, source = project.snapshot(), project.pool.source
    template = with_names(in_the_pools_language(template, project.pool, progress), state.names)
    model = train_if_possible(template, list(state.examples.values()), progress)
    if model is None:
        raise InputError("A model needs examples of two or more labels.")
    if source is not None:
        model.metadata_["text_columns"] = list(source.layout.text_columns)
    return model
