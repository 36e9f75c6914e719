"""The active-learning loop, on a background thread so that no request waits for training.

After each change to the project it retrains, picks the next texts and updates the estimates. On
request it also audits the labels, and finds themes among the texts that no label accounts for.
"""

import logging
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from textfst.classifier import TextClassifier, predictor_of
from textfst.errors import InputError, TextFSTError, TextFSTWarning, log_failure
from textfst.evaluation.audit import audit
from textfst.inputs.label_values import NONE_OF_THESE
from textfst.labelling.estimates import Curve, CurveModels, Forecast, forecast
from textfst.labelling.leases import Leases
from textfst.labelling.picker import MOST_CANDIDATES, Picker
from textfst.labelling.pool import (
    Example,
    can_learn_from,
    in_the_pools_language,
    is_multilabel,
    text_key,
    train_if_possible,
    training_data,
    with_names,
)
from textfst.labelling.project import Findings, NamedTheme, Project, Snapshot
from textfst.labelling.themes import find_themes
from textfst.labelling.vectors import theme_vectors
from textfst.runtime.progress import Progress, silent
from textfst.training.validation.split import LOG as VALIDATION_LOG

_QUEUE_LENGTH = 100  # Enough that a quick labeller does not run out during a slow fit.
# Settings are searched for again when the examples have grown by this factor. A search takes
# several times as long as a fit.
_SEARCH_GROWTH = 2
# The candidates grow with the examples, so that the first picks come within seconds.
_FEWEST_CANDIDATES, _CANDIDATES_AN_EXAMPLE = 2000, 20
_SECONDS_TO_STOP = 0.3  # How long a server that is stopping waits for the thread.

# Themes are sought among this many texts. More would find rarer themes, and keep the page waiting.
_SAMPLE = 3000
# This share of texts, those with the lowest scores, count as unfamiliar. It is twice the share that
# ``monitor`` takes, so that a new theme is found whole.
_UNFAMILIAR = 0.2


class _StoppedError(Exception):
    """Raised from the progress callback, to abandon a step when the server stops."""


class BackgroundJob:
    """The status of slow work that the page asks for: an audit, or finding themes."""

    def __init__(self) -> None:
        self.pending = False
        self.runs = 0
        self.problem: str | None = None
        self.revision = 0  # The revision of the labels when it last began.


class Trained(NamedTuple):
    """The latest model, how many examples it learnt from, and the revision of its labels' names."""

    model: TextClassifier | None
    examples: int
    labels_revision: int


class Learner:
    """Runs the loop, and holds its latest results.

    Each result is replaced whole, so requests can read them without a lock.
    """

    def __init__(self, project: Project, leases: Leases, template: TextClassifier) -> None:
        self._project, self._leases, self._template = project, leases, template
        self._tuned = template
        self.trained = Trained(None, 0, 0)
        self.curve = Curve([], 0)
        self.forecast: Forecast | None = None
        self.jobs = {"audit": BackgroundJob(), "themes": BackgroundJob()}
        self.problem: str | None = None
        self._working = self._stopping = False
        self._searched = (0, False)  # The number of examples and the task at the last search.
        self._picker: Picker | None = None
        self._curve_models = CurveModels()
        self._thread = threading.Thread(target=self._run, name="learner", daemon=True)

    @property
    def busy(self) -> bool:
        """Whether the results do not yet reflect the latest change."""
        return self._project.changed.is_set() or self._working

    @property
    def has_stopped(self) -> bool:
        """Whether the thread has ended."""
        return not self._thread.is_alive()

    @contextmanager
    def running(self) -> Iterator[None]:
        """Run the thread for the length of the block.

        At the end it is given only a moment to stop. That is safe, as it saves no answers.
        """
        # Training's warnings name the user's labels, and would be repeated after every answer.
        warnings.simplefilter("ignore", TextFSTWarning)
        VALIDATION_LOG.setLevel(logging.ERROR)
        # Once the user has named a theme, the saved themes stay until new ones are asked for.
        with self._project.reading() as state:
            if any(each.label for each in self._project.themes):
                self.jobs["themes"].runs = 1
            else:
                self.jobs["themes"].pending = not state.labels.counts
        self._project.changed.set()
        self._thread.start()
        try:
            yield
        finally:
            self._stopping = True
            self._project.changed.set()
            self._thread.join(_SECONDS_TO_STOP)
            VALIDATION_LOG.setLevel(logging.NOTSET)

    def request(self, job: str) -> None:
        """Ask for a background job, "audit" or "themes"."""
        self.jobs[job].pending = True
        self._project.changed.set()

    def final_model(self) -> TextClassifier:
        """Train a model to download, on the caller's thread."""
        return final_model(self._project, self._template, self._check_stop)

    def catch_up(self) -> None:
        """Go through the loop once, on the caller's thread."""
        problems = [self._try(self._train)]
        for name, step in (("audit", self._audit), ("themes", self._find_themes)):
            if (job := self.jobs[name]).pending:
                with self._project.reading() as state:
                    job.revision = state.labels_revision
                job.problem, job.runs = self._try(step), job.runs + 1
                job.pending = False
        problems += map(self._try, (self._measure, self._pick))
        self.problem = next(filter(None, problems), None)

    def _run(self) -> None:
        with suppress(_StoppedError):
            while self._project.changed.wait():
                self._working = True
                self._project.changed.clear()
                self.catch_up()
                self._working = False

    def _try(self, step: Callable[[Snapshot], None]) -> str | None:
        """Run a step, and give a message for the user if it fails, so that labelling can go on."""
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

    def _train(self, snapshot: Snapshot) -> None:
        examples = list(snapshot.examples.values())
        task, (searched_on, searched_task) = is_multilabel(examples), self._searched
        search = len(examples) >= _SEARCH_GROWTH * searched_on or task != searched_task
        self._template = in_the_pools_language(self._template, self._project.pool, self._check_stop)
        self._tuned = with_names(
            self._tuned if self.trained.model else self._template, snapshot.names
        )
        template = with_names(self._template, snapshot.names) if search else self._tuned
        model = train_if_possible(template, examples, self._check_stop)
        if model is not None and search:
            self._tuned = TextClassifier.like(model)
            self._searched = len(examples), task
        self.trained = Trained(
            model, len(examples) * can_learn_from(examples), snapshot.labels_revision
        )

    def _pick(self, snapshot: Snapshot) -> None:
        # Picking knows nothing of the drawn texts. Otherwise it would avoid their neighbours, and
        # the models of picked texts would score worse on them than on other traffic.
        picked, reserve = self._picked(snapshot), self._project.reserve
        others = snapshot.skipped | self._leases.on_show()
        seen = {key: example.text for key, example in picked.items()}
        seen |= {key: text for key, text in others.items() if key not in reserve}
        wanted = max(_FEWEST_CANDIDATES, _CANDIDATES_AN_EXAMPLE * len(snapshot.examples))
        unseen = (key for key in self._project.pickable if key not in seen)
        keys = list(islice(unseen, min(wanted, MOST_CANDIDATES)))
        if not keys:
            return
        picker = self._picker
        if picker is None or 2 * sum(key not in seen for key in picker.keys) < len(keys):
            candidates = {key: self._project.pool.texts[key] for key in keys}
            picker = self._picker = Picker(candidates, self._template, self._check_stop)
        model = self.trained.model
        if len(picked) < len(snapshot.examples):
            examples = list(picked.values())
            model = self.curve.model or train_if_possible(self._tuned, examples, self._check_stop)
        self._project.queue = picker.pick(_QUEUE_LENGTH, seen, model)

    def _picked(self, snapshot: Snapshot) -> dict[str, Example]:
        """The examples that are not drawn, and cannot yet be."""
        reserved = snapshot.drawn | self._project.reserve.keys()
        return {key: each for key, each in snapshot.examples.items() if key not in reserved}

    def _measure(self, snapshot: Snapshot) -> None:
        picked, drawn = list(self._picked(snapshot).values()), list(snapshot.sample.values())
        self.curve = self._curve_models.measure(self._tuned, picked, drawn, self._check_stop)
        self.forecast = forecast(self._project, snapshot, self.curve.model)

    def _find_themes(self, snapshot: Snapshot) -> None:
        model, themes = self.trained.model, []
        if unplaced := unplaced_texts(self._project, snapshot, model):
            keys, texts = list(unplaced), list(unplaced.values())
            vectors = theme_vectors(self._template, texts, self._check_stop)
            themes = [
                NamedTheme(theme.name, theme.words, [keys[k] for k in theme._typical])
                for theme in find_themes(texts, vectors, None, self._template.n_jobs)
            ]
        self._project.keep_themes(themes, are_unplaced=model is not None)

    def _audit(self, snapshot: Snapshot) -> None:
        examples = list(snapshot.examples.values())
        texts, labels = training_data(examples)
        if self.trained.model is None:
            self._project.findings = Findings({}, snapshot.labels_revision)
            raise InputError("An audit needs several examples of two or more labels.")
        found = audit(texts, labels, model=self._tuned, progress=self._check_stop)
        suspects = {
            text_key(each.text): replace(
                each, given=_labels_in(each.given), suggested=_labels_in(each.suggested)
            )
            for each in found.suspects
        }
        self._project.findings = Findings(suspects, snapshot.labels_revision)


def _labels_in(names: list[str]) -> list[str]:
    """An audit names "none of these" as a label, where an answer on the page has no labels."""
    return [name for name in names if name != NONE_OF_THESE]


def final_model(
    project: Project, template: TextClassifier, progress: Progress = silent
) -> TextClassifier:
    """A model of all the examples, with a search of its own, as ``train`` would give."""
    snapshot, source = project.snapshot(), project.pool.source
    template = with_names(in_the_pools_language(template, project.pool, progress), snapshot.names)
    model = train_if_possible(template, list(snapshot.examples.values()), progress)
    if model is None:
        raise InputError("A model needs examples of two or more labels.")
    if predictor_of(model).hides_none:
        model.metadata_["keep_empty"] = True  # So that ``train --like`` learns it too.
    if source is not None:
        model.metadata_["text_columns"] = list(source.layout.text_columns)
    return model


def unplaced_texts(
    project: Project, snapshot: Snapshot, model: TextClassifier | None
) -> dict[str, str]:
    """The texts, by key, that were skipped, or that the user or the model finds no label for."""
    said = {key: each.text for key, each in snapshot.examples.items() if not each.labels}
    unlabelled = (pair for pair in project.pool.texts.items() if pair[0] not in snapshot.examples)
    sample = dict(islice(unlabelled, _SAMPLE))
    if model is not None and sample:
        fitted = predictor_of(model).model
        batches = fitted.candidate_batches(
            lambda each: np.where(each.blank, -1e9, fitted.task.best_scores(each.scores)),
            list(sample.values()),
            model.n_jobs,
        )
        best = np.concatenate(list(batches))
        # The model learnt from picked texts, which are unusual, so by its own standard even a new
        # theme can seem familiar. The lowest scores of the sample are therefore taken as well.
        unfit = best <= np.quantile(best, _UNFAMILIAR)
        if fitted.usual_texts > 1:
            unfit |= fitted.is_unfamiliar(best, _UNFAMILIAR)
        if predictor_of(model).hides_none:  # Those that it turns away may score highly for that.
            unfit |= [label is None for label in model.predict(list(sample.values()))]
        sample = {key: text for (key, text), low in zip(sample.items(), unfit, strict=True) if low}
    return said | snapshot.skipped | sample
