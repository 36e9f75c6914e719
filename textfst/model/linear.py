"""A trained model: plain data, and the way from raw texts to probabilities. It needs numpy alone.

Each source of features turns a text into a sparse row, and each row is multiplied by that source's
weights. The products and the intercepts add up to one score for each output, and the model's task
turns the scores into probabilities. ``predictor.py`` goes on from there to answers.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar, cast

import numpy as np

from textfst.errors import InputError
from textfst.features.ngrams.source import NgramFeatures
from textfst.features.rows import FactoredRows
from textfst.features.tokens.batches import text_batches
from textfst.model.shortlist import Shortlister, best_of
from textfst.model.weights import WeightedSource
from textfst.runtime.compiled import Kernel, exact_kernel
from textfst.runtime.parallel import map_on_threads
from textfst.tasks import Ordinal, Task

if TYPE_CHECKING:
    from textfst.glm.link import SkewT

NEVER_SEEN = 30  # The rarity of a keyword or a label's name that no training text holds.

# With fewer batches than this, starting threads takes longer than it saves.
_BATCHES_WORTH_THREADS = 3
# With many labels, batches shrink so that their scores stay in the processor's cache.
_SCORES_PER_BATCH = 400_000
# Up to this many texts, a job does not wait for the compiler. More are likely the first of many.
_SMALL_JOB = 500

Result = TypeVar("Result")


class Scored(NamedTuple):
    """The linear scores of a batch of texts."""

    scores: np.ndarray  # (texts, outputs), or (texts, shortlist)
    blank: np.ndarray  # (texts,): no source recognises the text, so it has the blank intercepts


class Candidates(NamedTuple):
    """The labels that each text of a batch could be given: all of them, or its shortlist."""

    columns: np.ndarray | None  # (texts, listed): places in ``classes_``, or None for all in order
    probabilities: np.ndarray  # (texts, listed)
    scores: np.ndarray  # As in ``Scored``.
    blank: np.ndarray  # (texts,): no source knows a word of the text


def merge_columns(values: np.ndarray, merged: np.ndarray, join: np.ufunc) -> np.ndarray:
    """Combine with ``join`` the columns of ``values`` that have the same number in ``merged``."""
    order = np.argsort(merged, kind="stable")
    return np.asarray(join.reduceat(values[:, order], np.unique(merged[order], True)[1], axis=1))


@dataclass(frozen=True, eq=False)
class Model:
    """Weights, calibration and thresholds: all that scoring a text needs.

    Attributes
    ----------
    sources : tuple of WeightedSource
        The sources of features with their weights. The n-grams always come first.
    task : Task
        How the outputs stand for labels.
    rarity : ndarray of shape (words + bigrams,)
        -log2 of the share of training texts that hold each. It only ranks a label's top words.
    intercepts : ndarray of shape (outputs,)
    links : ndarray of shape (outputs, 2)
        The ``df`` and ``skew`` of each output's link.
    calibrated : bool
        The scores are logits. Otherwise each output's link gives its probability.
    label_smoothing : float
        The share of probability that is spread evenly over labels that exclude each other.
    thresholds : ndarray of shape (labels,)
    blank_intercepts : ndarray of shape (outputs,), optional
        These replace the intercepts for a text in which no source knows a word.
    usual_scores : ndarray, optional
        Evenly spaced quantiles of held-out texts' best scores. A lower score is unfamiliar.
    usual_count : int
        How many held-out texts those quantiles rest on, or 0 if that is not known.
    seen, seen_filter : ndarray, optional
        Fingerprints of the training texts, as ``fingerprints.py`` makes them.
    merged : ndarray of shape (labels,), optional
        Each trained label's place in ``classes_``, where some have been merged since training.
    rivals : ndarray of shape (labels,), optional
        Of the labels that have the same number here, other than 0, a text is given at most one.
    shortlist : int
        If not 0, only this many of a text's best labels get a probability.
    rank_penalty : float
        Where labels do not exclude each other, a logit falls by this times the log of its rank.
    """

    sources: tuple[WeightedSource, ...]
    task: Task
    rarity: np.ndarray
    intercepts: np.ndarray
    links: np.ndarray
    calibrated: bool
    label_smoothing: float
    thresholds: np.ndarray
    blank_intercepts: np.ndarray | None = None
    usual_scores: np.ndarray | None = None
    usual_count: int = 0
    seen: np.ndarray | None = None
    seen_filter: np.ndarray | None = None
    merged: np.ndarray | None = None
    rivals: np.ndarray | None = None
    shortlist: int = 0
    rank_penalty: float = 0.0

    @property
    def ngrams(self) -> NgramFeatures:
        """The source of words and their n-grams, which every model has."""
        return cast(NgramFeatures, self.sources[0].source)

    @property
    def scale(self) -> Ordinal:
        """The task, where it is known to be ordered."""
        assert isinstance(self.task, Ordinal)
        return self.task

    @property
    def encoders(self) -> list[dict[str, Any]]:
        """Each pretrained encoder that the sources need, once, with the layers that they read."""
        return encoders_needed([self])

    def link(self, output: int) -> "SkewT":
        """Return the link of one output."""
        from textfst.glm.link import SkewT

        return SkewT(*self.links[output].tolist())

    @cached_property
    def label_thresholds(self) -> np.ndarray:
        """The threshold of each column of ``classes_``. Merged labels take the lowest of theirs."""
        if self.merged is None:
            return self.thresholds
        return merge_columns(self.thresholds[None], self.merged, np.minimum)[0]

    @cached_property
    def label_rivals(self) -> np.ndarray | None:
        """``rivals`` for each column of ``classes_``. Merged labels take the highest of theirs."""
        if self.merged is None or self.rivals is None:
            return self.rivals
        return np.asarray(merge_columns(self.rivals[None], self.merged, np.maximum)[0])

    @property
    def scores_per_text(self) -> int:
        """How many scores are computed for each text."""
        return self.shortlist if self._has_index else len(self.intercepts)

    def outputs_of(self, column: int) -> list[tuple[int, int]]:
        """Return ``Task.output_of`` for each trained label in a column of ``classes_``."""
        labels = [column] if self.merged is None else np.flatnonzero(self.merged == column).tolist()
        return [self.task.output_of(label) for label in labels]

    @property
    def usual_texts(self) -> int:
        """The least number of held-out texts that ``usual_scores`` can rest on."""
        quantiles = 0 if self.usual_scores is None else len(self.usual_scores)
        return quantiles and (self.usual_count or quantiles)

    def is_unfamiliar(self, best: np.ndarray, share: float) -> np.ndarray:
        """Return whether each text's best score is among the lowest ``share`` of usual texts'."""
        if self.usual_scores is None or not len(self.usual_scores):
            raise InputError(
                "This model cannot abstain or tell unfamiliar texts, since it holds no scores of "
                "held-out ones. Train it again with the auto preset, on 20 or more different texts."
            )
        levels = np.arange(1, len(self.usual_scores) + 1) / (len(self.usual_scores) + 1)
        return (best < np.interp(share, levels, self.usual_scores)) & (share > 0)

    def score(self, texts: Sequence[str]) -> Scored:
        """Return every output's score, for one batch of texts."""
        rows, blank = self._read(texts)
        scores = self.intercepts_for(blank)
        for weighted, own in zip(self.sources, rows, strict=True):
            weighted.add_scores(own, scores)
        return Scored(scores, blank)

    def score_batches(self, texts: Sequence[str], n_jobs: int | None) -> Iterator[Scored]:
        """Yield ``score`` for any number of texts, a batch at a time and in order."""
        return self._in_batches(self.score, texts, n_jobs, len(self.intercepts))

    def candidates(self, texts: Sequence[str]) -> Candidates:
        """Return the labels that get a probability, for one batch of texts."""
        (scores, blank), columns = self._listed_scores(texts)
        probabilities = self.probabilities(scores)
        if self.merged is not None:
            columns, probabilities = self._merge(self.merged, columns, probabilities)
        if len(self.sources) > 1:
            blank = self._knows_no_word(texts)
        return Candidates(columns, probabilities, scores, blank)

    def candidate_batches(
        self, then: Callable[[Candidates], Result], texts: Sequence[str], n_jobs: int | None
    ) -> Iterator[Result]:
        """Yield what ``then`` makes of each batch's candidates. It runs on the batch's thread."""
        listed = self.scores_per_text
        return self._in_batches(lambda batch: then(self.candidates(batch)), texts, n_jobs, listed)

    def blank(self, texts: Sequence[str]) -> np.ndarray:
        """Return whether each text holds no word that any source knows."""
        return self._read(texts)[1]

    def intercepts_for(self, blank: np.ndarray) -> np.ndarray:
        """Return the scores that some texts start from, given which of them are blank."""
        scores = np.tile(self.intercepts.astype(float), (len(blank), 1))
        if self.blank_intercepts is not None:
            scores[blank] = self.blank_intercepts
        return scores

    def probabilities(self, scores: np.ndarray) -> np.ndarray:
        """Return the probabilities of the labels whose scores are given."""
        if not self.calibrated:
            return self.task.probabilities_by_link(scores, self._log_cdf, self.label_smoothing)
        if self.rank_penalty and not self.task.exclusive:
            scores = scores - self.rank_penalty * np.log(np.arange(scores.shape[1]) + 1)
        return self.task.probabilities(scores, self.label_smoothing)

    def _log_cdf(self, scores: np.ndarray, complement: bool = False) -> np.ndarray:
        """The chance of a no comes from the mirrored link, since 1 - F would lose digits."""
        links = self.links[:1] if self.shortlist else self.links  # Such labels share one link.
        scores = -scores if complement else scores
        if (links == (math.inf, 1)).all():
            return _log_normal_cdf.sized(scores.size)(scores)
        is_shared = (links == links[0]).all()
        own = [self.link(output) for output in range(1 if is_shared else len(links))]
        own = [link.mirrored() for link in own] if complement else own
        if is_shared:
            return own[0].logcdf(scores)
        return np.column_stack([link.logcdf(scores[:, k]) for k, link in enumerate(own)])

    def _merge(
        self, merged: np.ndarray, columns: np.ndarray | None, probabilities: np.ndarray
    ) -> tuple[np.ndarray | None, np.ndarray]:
        """In a shortlist, the first of some merged labels holds their total, and the others 0."""
        join = self.task.join
        if columns is None:
            return None, merge_columns(probabilities, merged, join)
        same = merged[columns][:, :, None] == merged[columns][:, None, :]
        is_first = same.argmax(axis=2) == np.arange(columns.shape[1])
        return merged[columns], join.reduce(same * probabilities[:, None, :], axis=2) * is_first

    def _read(self, texts: Sequence[str]) -> tuple[list[FactoredRows], np.ndarray]:
        sources = [weighted.source for weighted in self.sources]
        rows = [source.factor(texts) for source in sources]
        known = [source.recognises(own.direct) for source, own in zip(sources, rows, strict=True)]
        return rows, ~np.any(known, axis=0)

    def _knows_no_word(self, texts: Sequence[str]) -> np.ndarray:
        """Each source is asked only about the texts in which the earlier ones know no word."""
        unknown = np.ones(len(texts), bool)
        for weighted in self.sources:
            rows = np.flatnonzero(unknown).tolist()
            unknown[rows] = ~weighted.source.knows_words([texts[row] for row in rows])
        return unknown

    def _in_batches(
        self,
        work: Callable[[list[str]], Result],
        texts: Sequence[str],
        n_jobs: int | None,
        scores_per_text: int,
    ) -> Iterator[Result]:
        return in_batches(work, texts, n_jobs, self.sources, scores_per_text)

    @property
    def _has_index(self) -> bool:
        """An encoder's vector touches every label, so an inverted index would save nothing."""
        return bool(self.shortlist) and len(self.sources) == 1

    @cached_property
    def _shortlisters(self) -> list[Shortlister]:
        """One for ordinary texts and one for blank ones, whose intercepts differ."""
        starts = self.intercepts_for(np.array([False, True]))
        return [Shortlister(self.sources[0].weights, own, self.shortlist) for own in starts]

    def _listed_scores(self, texts: Sequence[str]) -> tuple[Scored, np.ndarray | None]:
        """The scores that get a probability, and their columns if those are not all."""
        if not self.shortlist:
            return self.score(texts), None
        if not self._has_index:
            scores, blank = self.score(texts)
            columns = best_of(scores, self.shortlist)
            return Scored(np.take_along_axis(scores, columns, axis=1), blank), columns
        rows = self.ngrams.transform(texts)
        blank = ~self.ngrams.recognises(rows)
        shape = len(texts), self.shortlist
        scores, columns = np.empty(shape), np.empty(shape, np.int64)
        for lister, chosen in zip(self._shortlisters, (~blank, blank), strict=True):
            scores[chosen], columns[chosen] = lister.best(rows, np.flatnonzero(chosen))
        return Scored(scores, blank), columns


def encoders_needed(models: Iterable[Model]) -> list[dict[str, Any]]:
    """Return each encoder that some models need, once, with the layers that they read."""
    found: dict[str, dict[str, Any]] = {}
    for needed in filter(None, (weighted.source.needs for m in models for weighted in m.sources)):
        entry = found.setdefault(needed["checksum"], {**needed, "layers": []})
        entry["layers"] += [layer for layer in needed["layers"] if layer not in entry["layers"]]
    return list(found.values())


def in_batches(
    work: Callable[[list[str]], Result],
    texts: Sequence[str],
    n_jobs: int | None,
    sources: Sequence[WeightedSource],
    scores_per_text: int,
) -> Iterator[Result]:
    """Yield what ``work`` makes of each batch of texts, in batches that suit all the sources."""
    Kernel.job_is_small = len(texts) <= _SMALL_JOB
    most = min(weighted.source.batch_texts for weighted in sources)
    batches = text_batches(texts, max(min(most, _SCORES_PER_BATCH // scores_per_text), 1))
    first = list(islice(batches, _BATCHES_WORTH_THREADS))
    if len(first) < _BATCHES_WORTH_THREADS or n_jobs in (1, None):
        return map(work, chain(first, batches))
    return map_on_threads(work, chain(first, batches), n_jobs)


@exact_kernel
def _log_normal_cdf(scores: np.ndarray) -> np.ndarray:
    """As ``scipy.special.log_ndtr``, which takes longer to import than a prediction takes."""
    logs = np.empty(scores.shape)
    for row in range(scores.shape[0]):
        for column in range(scores.shape[1]):
            x = scores[row, column]
            if x > -35:
                logs[row, column] = math.log(math.erfc(-x / math.sqrt(2)) / 2)
            else:  # erfc would underflow, so its asymptotic series takes over.
                logs[row, column] = -x * x / 2 - math.log(-x * math.sqrt(2 * math.pi)) - 1 / (x * x)
    return logs
