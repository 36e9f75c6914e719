"""Labelling one stream of documents: read a batch, answer it, write it, and go on to the next."""

import gc
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, BinaryIO

from textfst.datasets.stream import Batch, DocumentStream
from textfst.model.keeping import Keep
from textfst.model.targets import AnyAnswers, AnyPredictor
from textfst.report.predictions import AnswerWriter, writing_answers
from textfst.runtime.parallel import map_on_threads
from textfst.sheets.source import Form

# More objects than a batch holds. Python's own limit of 700 has it search every batch's rows for
# cycles several times over, which adds a quarter to the time for short rows of CSV.
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


@dataclass(frozen=True)
class Job:
    """What is to be done with every input. It pickles, so that workers can hold it.

    Attributes
    ----------
    predictor : Predictor or TargetsPredictor
    reading : dict
        The arguments of ``stream_documents``.
    top, explain, keep
        As for ``AnswerWriter``.
    threads : int
        How many batches are scored at once. With more than one, reading runs ahead of writing.
    """

    predictor: AnyPredictor
    reading: dict[str, Any]
    top: int | None = None
    explain: bool = False
    keep: Keep | None = None
    threads: int = 1

    def on_threads(self, threads: int) -> "Job":
        """Return the same job, held to this many threads in all."""
        return replace(self, predictor=replace(self.predictor, n_jobs=1), threads=threads)

    def write(
        self,
        stream: DocumentStream,
        file: BinaryIO,
        form: Form | None,
        whole: bool,
        after_batch: Callable[[], object] = lambda: None,
    ) -> AnswerWriter:
        """Write the stream's labelled rows, and return the writer with its counts and notices.

        ``form`` and ``whole`` are as for ``writing_answers``.
        """

        def answered(batch: Batch) -> tuple[Batch, Iterable[AnyAnswers]]:
            answers = self.predictor.answers(batch.texts, self.explain)
            return batch, answers if self.threads == 1 else list(answers)

        options = {"top": self.top, "explain": self.explain, "keep": self.keep, "whole": whole}
        writing = writing_answers(file, self.predictor, stream, form, **options)
        with _collecting_seldom(), writing as writer:
            for batch, answers in map_on_threads(answered, stream.batches(), self.threads):
                writer.write(batch, answers)
                after_batch()
        return writer


@contextmanager
def _collecting_seldom() -> Iterator[None]:
    before = gc.get_threshold()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        yield
    finally:
        if before[0] != _OBJECTS_BETWEEN_COLLECTIONS:  # Else another thread set it, and resets it.
            gc.set_threshold(*before)
