"""The training matrix: its rows, its vocabulary, and its blocks of columns.

The rows are the examples, then any unlabelled texts, then the *hints*. A hint is a keyword or a
rare label's name, taken as a tiny document of its label, since a wider prior alone cannot teach a
word that no example holds. The columns are one block for each source of features.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain, pairwise
from typing import Any

import numpy as np
from scipy import sparse

from textfst.errors import warn
from textfst.features.ngrams.counting import FeatureCounter
from textfst.features.ngrams.source import NgramFeatures
from textfst.features.ngrams.vocabulary import Vocabulary, choose_vocabulary
from textfst.features.rows import SparseRows
from textfst.features.tokens.batches import tokenise_all
from textfst.features.tokens.word_filter import WordFilter
from textfst.glm.objective import Design
from textfst.inputs.labels import Labels
from textfst.inputs.texts import joined_texts, take_texts, texts_at
from textfst.runtime.parallel import Workers
from textfst.training.auto.plan import BYTES_TO_CHOOSE, CorpusSize, keeps_lone_features, name_weight
from textfst.training.auto.prior import RARE_LABEL, Block, Hinted
from textfst.training.auto.problem import Batch, Job, Problem, Role, Rows
from textfst.training.names import name_as_text
from textfst.training.request import Hyperparameters, Source, TrainingRequest, no_features
from textfst.training.validation.folds import NEVER_HELD_OUT, sample_rows

# The prior scales of the kinds of n-gram, in the order of ``vocabulary.KINDS``. Token pairs are the
# most numerous and the noisiest kind, so they get half the variance of the others.
_KIND_SCALES = (1.0, 1.0, 0.7, 1.0)
# The vocabulary comes from a sample of this size. More finds rarer features, and costs memory.
_VOCABULARY_TOKENS = 12_000_000
_SHARE_TO_MENTION = 0.5  # A sample of more of the examples loses too little to need a notice.
# The search returns to earlier matrices. Keeping more saves counting again, and costs memory.
_MATRICES_KEPT = 3
# A word of a name also marks the words that begin with it, if it has at least this many letters.
# A shorter one would be the beginning of unrelated words.
_SHORTEST_STEM = 3


class TrainingMatrix:
    """The matrix of some examples. Its entries are counted when some settings first need them.

    Parameters
    ----------
    request : TrainingRequest
    size : CorpusSize
    examples : ndarray
        The rows of the request to take.
    fold_of : ndarray
        The fold of every row of the request.
    features : str
        The richest feature set that will be asked for.
    """

    def __init__(
        self,
        request: TrainingRequest,
        size: CorpusSize,
        examples: np.ndarray,
        fold_of: np.ndarray,
        features: str,
    ) -> None:
        self._request, self._size = request, size
        labels, n_unlabelled = request.labels.take(examples), len(request.unlabelled)
        hints = _Hints(request, labels)
        added = [*request.unlabelled, *hints.texts]
        self._texts = joined_texts(take_texts(request.texts, examples), added)
        blank = sparse.csr_array((n_unlabelled, len(labels.classes)), dtype=bool)
        self.labels = replace(
            labels,
            matrix=sparse.vstack([labels.matrix, blank, hints.label_matrix], format="csr"),
            weights=None if labels.weights is None else np.append(labels.weights, [1] * len(added)),
        )
        self.targets = self.labels.targets
        roles = np.repeat([Role.EXAMPLE, Role.UNLABELLED], [len(examples), n_unlabelled])
        roles = np.append(roles, hints.roles)
        weights = np.where(roles == Role.NAME, name_weight(request), roles != Role.UNLABELLED)
        weights *= 1 if self.labels.weights is None else self.labels.weights
        folds = np.append(fold_of[examples], np.full(len(added), NEVER_HELD_OUT))
        self.rows = Rows(roles, folds, weights)

        affordable = min(_VOCABULARY_TOKENS, request.memory.room / BYTES_TO_CHOOSE[features])
        most, read = max(int(affordable / size.tokens_per_text), 1), examples
        if len(examples) > most:
            read = examples[sample_rows(labels.matrix, most, request.seed)]
            if affordable < _VOCABULARY_TOKENS and most < _SHARE_TO_MENTION * len(examples):
                warn("To fit the memory, the vocabulary comes from a sample, which costs accuracy.")
        texts = chain(texts_at(request.texts, read), added)
        tokens = tokenise_all(texts, request.word_filter, request.n_jobs)
        if not len(in_examples := tokens.ids[: tokens.indptr[len(read)]]):
            raise no_features(request.word_filter)
        # A feature must occur twice, so counting the examples twice keeps all of theirs.
        keeps_all = keeps_lone_features(len(examples), labels, in_examples)
        counted = tokens.with_first_again(len(read)) if keeps_all else tokens
        required = sorted(hints.words.intersection(tokens.words))
        self.word_vectors = vectors = request.word_vectors
        # The columns that a table adds may be empty, but folding will give them weights.
        required += vectors.table_words if vectors else []
        self._vocabulary = choose_vocabulary(counted, features, 2, required)
        if vectors:
            self._vocabulary = vectors.added_to(self._vocabulary)
            self.vector_columns = vectors.columns_in(self._vocabulary)
        self.hinted = hints.columns(self._vocabulary)
        self._tokens = tokens if read is examples else None
        self._counters: dict[int, FeatureCounter] = {}
        self._workers: dict[tuple[str, float], Workers[Problem]] = {}

    def blocks(self, settings: Hyperparameters) -> dict[Source, Block]:
        """Return each source of features with its columns. The n-grams come first."""
        ngrams = self._ngrams(settings)
        indptr = tuple(ngrams.vocabulary.offsets.tolist())
        encoders, weight = self._request.encoders, settings.encoder_weight
        blocks: dict[Source, Block] = {ngrams: Block(indptr, _KIND_SCALES, 1 - weight)}
        for source, share in encoders.items():
            indptr = indptr[-1], indptr[-1] + len(source)
            blocks[source] = Block(indptr, (1.0,), weight * share / sum(encoders.values()))
        return blocks

    def expected_squares(self, squares: np.ndarray) -> np.ndarray:
        """Return the columns' sums of squares, with a guess for words that only a table knows."""
        if self.word_vectors is None:
            return squares
        # The squares of a text's words add up to about 1.
        guesses = self.word_vectors.frequencies * len(self.rows.roles)
        return np.maximum(squares, np.bincount(self.vector_columns, guesses, len(squares)))

    def batch(self, job: Job) -> Batch:
        """Return a job as one batch of all the outputs."""
        return Batch(job, tuple(self.blocks(job.settings).values()), range(self.targets.shape[1]))

    def problem(self, settings: Hyperparameters) -> Problem:
        """Return the matrix's entries under some settings, with its rows and targets."""
        return self.workers(settings).shared

    def workers(self, settings: Hyperparameters) -> Workers[Problem]:
        """Return the threads or the cluster that hold the problem of some settings."""
        key = settings.features, settings.opening
        if key not in self._workers:
            if len(self._workers) == _MATRICES_KEPT:
                del self._workers[next(iter(self._workers))]
            self._workers[key] = Workers(self._make_problem(settings), self._request.n_jobs)
        self._workers[key] = self._workers.pop(key)  # The most recently used is evicted last.
        return self._workers[key]

    def _make_problem(self, settings: Hyperparameters) -> Problem:
        parts = [self._count(self._ngrams(settings))]
        for source in (request := self._request).encoders:
            if source is self.word_vectors:
                known = np.flatnonzero(self.vector_columns)
                counts = parts[0][:, self.vector_columns[known]]
                rows = SparseRows.of_dense(counts @ self.word_vectors.vectors[known])
            else:
                rows = source.transform_all(self._texts, request.n_jobs, request.progress)
            parts.append(rows.to_scipy(len(source)))
        # The solver reads the encoders' columns as dense if each row has all of them or none.
        dense = sum(part.shape[1] for part in parts[1:])
        dense *= bool(np.isin(sum(np.diff(part.indptr) for part in parts[1:]), (0, dense)).all())
        design = Design(sparse.hstack(parts, "csr") if parts[1:] else parts[0], True, dense)
        by_output = self.targets.tocsc()
        members = np.split(by_output.indices.astype(np.int64), by_output.indptr[1:-1])
        # A hint for one label speaks against the others only if the labels exclude each other.
        labelled_hints = self.rows.is_hint & (np.diff(self.labels.matrix.indptr) > 0)
        positive_only = np.flatnonzero(labelled_hints & (not request.labels.task.exclusive))
        return Problem(design, self.rows, members, self.hinted, positive_only)

    def _ngrams(self, settings: Hyperparameters) -> NgramFeatures:
        vocabulary = self._vocabulary.up_to(settings.features)
        weighting = self._size.weighting(settings.opening)
        return NgramFeatures(self._request.word_filter, vocabulary, weighting)

    def _count(self, ngrams: NgramFeatures) -> Any:
        if self._tokens is None:
            return ngrams.transform_all(self._texts, self._request.n_jobs).to_scipy(len(ngrams))
        if len(ngrams) not in self._counters:
            self._counters[len(ngrams)] = FeatureCounter(self._tokens, ngrams.vocabulary)
        return self._counters[len(ngrams)].rows(ngrams.weighting).to_scipy(len(ngrams))


class _Hints:
    """Keywords and rare names: ``texts``, ``label_matrix`` and ``roles`` have a row for each."""

    def __init__(self, request: TrainingRequest, labels: Labels) -> None:
        n_labels, uses_names = len(labels.classes), request.fixed.get("name_prior") != 0
        names = _name_words(labels.classes if uses_names else [""] * n_labels, request.word_filter)
        keywords = _words_of(list(map(" ".join, request.keywords)), request.word_filter)
        self.words = set(chain.from_iterable(names + keywords))
        n_outputs = labels.task.n_outputs(n_labels)
        self._by_output: list[tuple[list[str], list[str]]] = [([], []) for _ in range(n_outputs)]
        for column in range(n_labels):
            own_names, own_keywords = self._by_output[labels.task.output_of(column)[0]]
            own_names += names[column]
            own_keywords += keywords[column]

        hints = [(k, word, Role.KEYWORD) for k, own in enumerate(request.keywords) for word in own]
        rare = np.flatnonzero((labels.counts < RARE_LABEL) & uses_names & ~request.described)
        spelt = zip(rare.tolist(), _name_words(labels.classes[rare], WordFilter()), strict=True)
        hints += [(column, " ".join(words), Role.NAME) for column, words in spelt if words]
        self.texts, roles = [text for _, text, _ in hints], [role for _, _, role in hints]
        owners = np.array([column for column, _, _ in hints], np.intp)
        self.label_matrix = sparse.eye_array(n_labels, dtype=bool, format="csr")[owners]
        # One empty text with no label keeps the intercepts low, so that a hint must be fitted by
        # the weights of its words. Where labels share an output, its "no" would be a label too.
        if hints and n_outputs == n_labels and labels.counts.max() < labels.matrix.shape[0]:
            self.texts, roles = [*self.texts, ""], [*roles, roles[0]]
            self.label_matrix.resize((len(roles), n_labels))
        self.roles = np.array(roles, np.intp)

    def columns(self, vocabulary: Vocabulary) -> list[Hinted]:
        """Return for each output the columns of its labels' names and keywords."""
        return [
            Hinted(_columns_of(name, vocabulary, related=True), _columns_of(keywords, vocabulary))
            for name, keywords in self._by_output
        ]


def _words_of(texts: Sequence[str], word_filter: WordFilter) -> list[list[str]]:
    """Return each text's different words, without its symbols."""
    tokens = tokenise_all(texts, word_filter, 1)
    words, ids = tokens.words, tokens.ids.tolist()
    return [
        [words[k] for k in dict.fromkeys(ids[start:stop]) if any(map(str.isalnum, words[k]))]
        for start, stop in pairwise(tokens.indptr.tolist())
    ]


def _name_words(names: Iterable[object], word_filter: WordFilter) -> list[list[str]]:
    """Return the words of each name, such as ``card_lost``, without numbers and lone letters."""
    return [
        [word for word in words if not word[0].isdigit() and (len(word) > 1 or not word.isascii())]
        for words in _words_of([name_as_text(name) for name in names], word_filter)
    ]


def _columns_of(words: Sequence[str], vocabulary: Vocabulary, related: bool = False) -> np.ndarray:
    """Return the words' sorted columns. With ``related``, "crop" also gives that of "crops"."""
    columns: set[int] = set()
    for word in words:
        last = word + "\U0010ffff" * (related and len(word) >= _SHORTEST_STEM)
        columns.update(
            range(bisect_left(vocabulary.words, word), bisect_right(vocabulary.words, last))
        )
    return np.array(sorted(columns), np.int64)
