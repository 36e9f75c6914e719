"""The training matrix, whose columns are a list of blocks.

Its rows are the documents, then any unlabelled texts, then the hints. Folds are rows of weight
zero and priors are widths, so one matrix serves every fit with the same features.
"""

from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
from scipy import sparse

from textfst.features.ngrams.counting import FeatureCounter
from textfst.features.ngrams.source import NgramFeatures
from textfst.features.ngrams.vocabulary import choose_vocabulary
from textfst.features.source import FeatureSource
from textfst.features.tokens.batches import tokenise_all
from textfst.glm.objective import Design
from textfst.inputs.texts import joined_texts, take_texts, texts_at
from textfst.runtime.parallel import Workers
from textfst.training.auto.fitting.problem import Job, Problem, Task
from textfst.training.auto.hints import Hints
from textfst.training.auto.plan import Plan, keeps_lone_features
from textfst.training.auto.prior import Block
from textfst.training.request import TrainingRequest, no_features
from textfst.training.settings import Hyperparameters
from textfst.training.validation.folds import NAME, NEVER_HELD_OUT, UNLABELLED, sample_rows

# In the order of vocabulary.KINDS. Pairs are the most numerous and the noisiest kind, so they get
# half the variance of the others.
_KIND_WIDTHS = (1.0, 1.0, 0.7, 1.0)
# The vocabulary comes from a sample of this size. More finds rarer features, and costs memory.
_VOCABULARY_TOKENS = 12_000_000
# The search returns to earlier matrices. Keeping more saves counting again, and costs memory.
_MATRICES_KEPT = 3


class TrainingMatrix:
    """Of some of a request's documents. Each choice's entries are counted when first needed."""

    def __init__(
        self,
        request: TrainingRequest,
        plan: Plan,
        rows: np.ndarray,
        fold_of: np.ndarray,
        features: str,
    ) -> None:
        self._request, self._size = request, plan.size
        labels, unlabelled = request.labels.take(rows), len(request.unlabelled)
        hints = Hints(request, labels)
        added = [*request.unlabelled, *hints.texts]
        self._texts = joined_texts(take_texts(request.texts, rows), added)
        self.fold_of = np.concatenate([fold_of[rows], np.full(unlabelled, UNLABELLED), hints.folds])
        blank = sparse.csr_array((unlabelled, len(labels.classes)), dtype=bool)
        self.labels = replace(
            labels,
            matrix=sparse.vstack([labels.matrix, blank, hints.label_matrix], format="csr"),
            weights=None if labels.weights is None else np.append(labels.weights, [1] * len(added)),
        )
        self.targets = self.labels.targets
        is_name = self.fold_of == NAME
        self.row_weights = np.where(is_name, plan.name_weight, self.fold_of != UNLABELLED)
        self.row_weights *= 1 if self.labels.weights is None else self.labels.weights

        most = max(int(_VOCABULARY_TOKENS / plan.size.tokens_per_text), 1)
        read = rows if len(rows) <= most else rows[sample_rows(labels.matrix, most, request.seed)]
        texts = chain(texts_at(request.texts, read), added)
        tokens = tokenise_all(texts, request.word_filter, request.n_jobs)
        if not tokens.indptr[len(read)]:
            raise no_features(request.word_filter)
        # A feature must stand twice, so counting the examples twice keeps all of theirs.
        keeps_all = keeps_lone_features(len(rows), labels, tokens.ids[: tokens.indptr[len(read)]])
        counted = tokens.with_first_again(len(read)) if keeps_all else tokens
        required = sorted(hints.words.intersection(tokens.words))
        self._vocabulary = choose_vocabulary(counted, features, 2, required)
        self.hinted = hints.columns(self._vocabulary)
        self._tokens = tokens if read is rows else None
        self._counters: dict[int, FeatureCounter] = {}
        self._workers: dict[tuple[str, float], Workers[Problem]] = {}

    def blocks(self, choice: Hyperparameters) -> dict[FeatureSource, Block]:
        """Each source of features, with its columns. The n-grams come first."""
        ngrams = self._ngrams(choice)
        indptr = tuple(ngrams.vocabulary.offsets.tolist())
        encoders, weight = self._request.encoders, choice.encoder_weight
        blocks: dict[FeatureSource, Block] = {ngrams: Block(indptr, _KIND_WIDTHS, 1 - weight)}
        for source, share in encoders.items():
            indptr = indptr[-1], indptr[-1] + len(source)
            blocks[source] = Block(indptr, (1.0,), weight * share / sum(encoders.values()))
        return blocks

    def task(self, job: Job) -> Task:
        return Task(job, tuple(self.blocks(job.choice).values()), range(self.targets.shape[1]))

    def rows_in(self, folds: tuple[int, ...]) -> np.ndarray:
        return np.flatnonzero(np.isin(self.fold_of, folds))

    def workers(self, choice: Hyperparameters) -> Workers[Problem]:
        key = choice.features, choice.opening
        if key not in self._workers:
            if len(self._workers) == _MATRICES_KEPT:
                del self._workers[next(iter(self._workers))]
            self._workers[key] = self._start_workers(choice)
        self._workers[key] = self._workers.pop(key)  # Moves it last in the order of eviction.
        return self._workers[key]

    def _start_workers(self, choice: Hyperparameters) -> Workers[Problem]:
        parts = [self._count(self._ngrams(choice))]
        for source in (request := self._request).encoders:
            rows = source.transform_all(self._texts, request.n_jobs, request.progress)
            parts.append(rows.to_scipy(len(source)))
        dense = sum(part.shape[1] for part in parts[1:])
        dense *= bool(np.isin(sum(np.diff(part.indptr) for part in parts[1:]), (0, dense)).all())
        design = Design(sparse.hstack(parts, "csr") if parts[1:] else parts[0], True, dense)
        by_label = self.targets.tocsc()
        members = np.split(by_label.indices.astype(np.int64), by_label.indptr[1:-1])
        hinting = (self.fold_of < NEVER_HELD_OUT) & (np.diff(self.labels.matrix.indptr) > 0)
        partial = np.flatnonzero(hinting & self.labels.multilabel)
        problem = Problem(design, members, self.hinted, partial, self.fold_of, self.row_weights)
        return Workers(problem, self._request.n_jobs)

    def _ngrams(self, choice: Hyperparameters) -> NgramFeatures:
        vocabulary = self._vocabulary.up_to(choice.features)
        weighting = self._size.weighting(choice.opening)
        return NgramFeatures(self._request.word_filter, vocabulary, weighting)

    def _count(self, ngrams: NgramFeatures) -> Any:
        if self._tokens is None:
            return ngrams.transform_all(self._texts, self._request.n_jobs).to_scipy(len(ngrams))
        if len(ngrams) not in self._counters:
            self._counters[len(ngrams)] = FeatureCounter(self._tokens, ngrams.vocabulary)
        return self._counters[len(ngrams)].rows(ngrams.weighting).to_scipy(len(ngrams))
