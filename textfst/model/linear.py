"""A trained model: plain data, and the way from raw text to probabilities. Needs numpy only."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar, cast

import numpy as np

from textfst.errors import InputError
from textfst.features.embeddings.layout import Identity
from textfst.features.embeddings.source import EmbeddingFeatures
from textfst.features.ngrams.source import NgramFeatures
from textfst.features.rows import FactoredRows
from textfst.features.tokens.batches import text_batches
from textfst.model.shortlist import Shortlister, best_of
from textfst.model.weights import WeightedSource
from textfst.runtime.compiled import exact_kernel
from textfst.runtime.parallel import map_on_threads

if TYPE_CHECKING:
    from textfst.glm.link import SkewT

NEVER_SEEN = 30  # The rarity of a keyword or a label's name that no training text holds.

# With fewer batches than this, starting threads takes longer than it saves.
_BATCHES_WORTH_THREADS = 3
# With many labels, batches shrink so that their scores stay in the processor's cache.
_SCORES_PER_BATCH = 400_000

Result = TypeVar("Result")


class Scored(NamedTuple):
    scores: np.ndarray  # (texts, outputs), or (texts, shortlist)
    blank: np.ndarray  # (texts,): no source knows a word of the text


class Listing(NamedTuple):
    """Arrays of shape (texts, listed)."""

    columns: np.ndarray | None  # Places in ``classes_``. None if every label is listed, in order.
    probabilities: np.ndarray
    scores: np.ndarray  # One column for two exclusive labels.
    blank: np.ndarray  # (texts,)


def best_scores(scores: np.ndarray, binary: bool) -> np.ndarray:
    """Each text's highest score. Unlike a probability, it is low when no label fits."""
    return np.abs(scores[:, 0]) if binary else scores.max(axis=1)


def merge_columns(values: np.ndarray, merged: np.ndarray, join: np.ufunc) -> np.ndarray:
    order = np.argsort(merged, kind="stable")
    return np.asarray(join.reduceat(values[:, order], np.unique(merged[order], True)[1], axis=1))


@dataclass(frozen=True, eq=False)
class Model:
    """An output is a linear score. Each label has one, but two exclusive labels share one."""

    parts: tuple[WeightedSource, ...]  # The n-grams come first.
    rarity: np.ndarray  # (words + bigrams,): -log2 of the share of training texts with each
    intercepts: np.ndarray  # (outputs,)
    links: np.ndarray  # (outputs, 2): df and skew
    calibrated: bool  # Scores are logits. Otherwise each output's link gives its probability.
    label_noise: float  # The share of a single-label probability that is spread evenly.
    thresholds: np.ndarray  # (labels,)
    multilabel: bool
    never_empty: bool  # Every text gets a label, since every training text had one.
    # (outputs,): in place of the intercepts, for a text in which no source knows a word.
    blank_intercepts: np.ndarray | None = None
    # Evenly spaced quantiles of the best score of held-out texts, for turning away lower ones.
    usual_scores: np.ndarray | None = None
    usual_count: int = 0  # How many texts those rest on, if that is known.
    seen: np.ndarray | None = None  # The lowest few hashes of the training texts.
    # (labels,): each one's column in ``classes_``, where some have been merged since training.
    merged: np.ndarray | None = None
    shortlist: int = 0  # If not 0, only this many of a text's best labels get a probability.
    rank_penalty: float = 0.0  # A shortlisted label's logit falls by this times its rank's log.

    @property
    def ngrams(self) -> NgramFeatures:
        return cast(NgramFeatures, self.parts[0].source)

    @property
    def encoders(self) -> list[dict[str, Any]]:
        """Each encoder that the model needs, once, with the layers that it reads."""
        found: dict[Identity, list[int]] = {}
        for source in (cast(EmbeddingFeatures, part.source) for part in self.parts[1:]):
            found.setdefault(source.identity, []).append(source.layer)
        return [
            {"name": e.name, "revision": e.revision, "checksum": e.checksum, "layers": layers}
            for e, layers in found.items()
        ]

    @property
    def binary(self) -> bool:
        return len(self.intercepts) < len(self.thresholds)

    def link(self, output: int) -> "SkewT":
        from textfst.glm.link import SkewT

        return SkewT(*self.links[output].tolist())

    def listing_batches(
        self, then: Callable[[Listing], Result], texts: Sequence[str], n_jobs: int | None
    ) -> Iterator[Result]:
        """What ``then`` makes of each batch's listing. It runs on the batch's thread."""
        listed = self.shortlist if self._has_index else len(self.intercepts)
        return self._in_batches(lambda batch: then(self.listing(batch)), texts, n_jobs, listed)

    def score_batches(self, texts: Sequence[str], n_jobs: int | None) -> Iterator[Scored]:
        return self._in_batches(self.score, texts, n_jobs, len(self.intercepts))

    def listing(self, texts: Sequence[str]) -> Listing:
        """The labels that get a probability, for one batch of texts."""
        (scores, blank), columns = self._listed_scores(texts)
        probabilities = self.probabilities(scores)
        if self.merged is not None:
            columns, probabilities = self._merge(self.merged, columns, probabilities)
        return Listing(columns, probabilities, scores, blank)

    @cached_property
    def label_thresholds(self) -> np.ndarray:
        """For each column of ``classes_``."""
        if self.merged is None:
            return self.thresholds
        return -merge_columns(-self.thresholds[None], self.merged, np.maximum)[0]

    def labels_in(self, column: int) -> list[int]:
        """The trained labels that make up a column of ``classes_``."""
        return [column] if self.merged is None else np.flatnonzero(self.merged == column).tolist()

    @property
    def usual_texts(self) -> int:
        """How many held-out texts the usual scores rest on, at least."""
        return self.usual_count or (0 if self.usual_scores is None else len(self.usual_scores))

    def is_unfamiliar(self, best: np.ndarray, share: float) -> np.ndarray:
        """Whether each text's best score is among the lowest ``share`` of ordinary texts'."""
        if self.usual_scores is None or not len(self.usual_scores):
            raise InputError(
                "This model cannot abstain or tell unfamiliar texts, since it holds no scores of "
                "held-out ones. Train it again with the auto preset, on 20 or more different texts."
            )
        levels = np.arange(1, len(self.usual_scores) + 1) / (len(self.usual_scores) + 1)
        return (best < np.interp(share, levels, self.usual_scores)) & (share > 0)

    def _merge(
        self, merged: np.ndarray, columns: np.ndarray | None, probabilities: np.ndarray
    ) -> tuple[np.ndarray | None, np.ndarray]:
        """Labels that exclude each other add up. Of others, the likeliest stands for them all."""
        join = np.maximum if self.multilabel else np.add
        if columns is None:
            return None, merge_columns(probabilities, merged, join)
        same = merged[columns][:, :, None] == merged[columns][:, None, :]
        is_first = same.argmax(axis=2) == np.arange(columns.shape[1])
        return merged[columns], join.reduce(same * probabilities[:, None, :], axis=2) * is_first

    def score(self, texts: Sequence[str]) -> Scored:
        """Every output's score, for one batch of texts."""
        rows, blank = self._read(texts)
        scores = self.intercepts_for(blank)
        for part, own in zip(self.parts, rows, strict=True):
            part.add_scores(own, scores)
        return Scored(scores, blank)

    def blank(self, texts: Sequence[str]) -> np.ndarray:
        """Whether no source knows a word of each text."""
        return self._read(texts)[1]

    def _read(self, texts: Sequence[str]) -> tuple[list[FactoredRows], np.ndarray]:
        rows = [part.source.factor(texts) for part in self.parts]
        known = [
            part.source.recognises(own.direct) for part, own in zip(self.parts, rows, strict=True)
        ]
        return rows, ~np.any(known, axis=0)

    def _in_batches(
        self,
        work: Callable[[list[str]], Result],
        texts: Sequence[str],
        n_jobs: int | None,
        width: int,
    ) -> Iterator[Result]:
        most = min(part.source.batch_texts for part in self.parts)
        batches = text_batches(texts, max(min(most, _SCORES_PER_BATCH // width), 1))
        first = list(islice(batches, _BATCHES_WORTH_THREADS))
        if len(first) < _BATCHES_WORTH_THREADS or n_jobs in (1, None):
            return map(work, chain(first, batches))
        return map_on_threads(work, chain(first, batches), n_jobs)

    @property
    def _has_index(self) -> bool:
        """An encoder's vector touches every label, so an index would save nothing."""
        return bool(self.shortlist) and len(self.parts) == 1

    @cached_property
    def _shortlisters(self) -> list[Shortlister]:
        """For ordinary texts, and for blank ones."""
        starts = self.intercepts_for(np.array([False, True]))
        return [Shortlister(self.parts[0].weights, own, self.shortlist) for own in starts]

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

    def intercepts_for(self, blank: np.ndarray) -> np.ndarray:
        """Where the scores of some texts start."""
        scores = np.tile(self.intercepts.astype(float), (len(blank), 1))
        if self.blank_intercepts is not None:
            scores[blank] = self.blank_intercepts
        return scores

    def probabilities(self, scores: np.ndarray) -> np.ndarray:
        """From the listed scores. Each row sums to 1 unless the model is multi-label."""
        if not self.calibrated:
            scores = self._log_probabilities_by_link(scores)
            if self.multilabel:
                return np.exp(scores)
        elif self.multilabel:
            if self.rank_penalty:
                scores = scores - self.rank_penalty * np.log(np.arange(scores.shape[1]) + 1)
            odds = np.exp(np.minimum(scores, 700))  # exp overflows a little above 700.
            return np.divide(odds, odds + 1, out=odds)
        elif self.binary:
            scores = np.hstack([np.zeros_like(scores), scores])
        odds = scores - scores.max(axis=1, keepdims=True)
        np.exp(odds, out=odds)
        odds *= (1 - self.label_noise) / odds.sum(axis=1, keepdims=True)
        odds += self.label_noise / odds.shape[1]
        return odds

    def _log_probabilities_by_link(self, scores: np.ndarray) -> np.ndarray:
        links = self.links[:1] if self.shortlist else self.links  # Such labels share one link.
        if not self.binary and (links == (math.inf, 1)).all():
            return _log_normal_cdf.sized(scores.size)(scores)
        if not self.binary and (links == links[0]).all():
            return self.link(0).logcdf(scores)
        columns = [self.link(k).logcdf(scores[:, k]) for k in range(len(self.intercepts))]
        if self.binary:
            columns.insert(0, self.link(0).mirrored().logcdf(-scores[:, 0]))
        return np.column_stack(columns)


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
