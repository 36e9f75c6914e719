"""Labels' names and keywords: as tiny documents, and as columns with a wider prior."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from itertools import chain, pairwise

import numpy as np
from scipy import sparse

from textfst.features.ngrams.vocabulary import Vocabulary
from textfst.features.tokens.batches import tokenise_all
from textfst.features.tokens.word_filter import WordFilter
from textfst.inputs.labels import Labels
from textfst.training.auto.prior import RARE_LABEL, Hinted
from textfst.training.names import name_as_text
from textfst.training.request import TrainingRequest
from textfst.training.validation.folds import KEYWORD, NAME

_SHORTEST_STEM = 3  # Letters. A shorter name would be the beginning of unrelated words.


class Hints:
    """``texts``, ``label_matrix`` and ``folds`` have a row for each keyword and rare name."""

    def __init__(self, request: TrainingRequest, labels: Labels) -> None:
        uses_names, self._binary = request.fixed.get("name_prior") != 0, labels.binary
        named = labels.classes if uses_names else [""] * len(labels.classes)
        self._names = _name_words(named, request.word_filter)
        self._keywords = _words_of(list(map(" ".join, request.keywords)), request.word_filter)
        self.words = set(chain.from_iterable(self._names + self._keywords))

        hints = [(k, word, KEYWORD) for k, given in enumerate(request.keywords) for word in given]
        rare = np.flatnonzero((labels.counts < RARE_LABEL) & uses_names & ~request.described)
        names = zip(rare.tolist(), _name_words(labels.classes[rare], WordFilter()), strict=True)
        hints += [(label, " ".join(words), NAME) for label, words in names if words]
        self.texts, folds = [text for _, text, _ in hints], [fold for _, _, fold in hints]
        owners = np.array([label for label, _, _ in hints], np.intp)
        self.label_matrix = sparse.eye_array(len(labels.classes), dtype=bool, format="csr")[owners]
        if hints and not labels.binary and labels.counts.max() < labels.matrix.shape[0]:
            # One empty text with no label keeps intercepts low, so that a hint must be fitted by
            # the weights of its words.
            self.texts, folds = [*self.texts, ""], [*folds, folds[0]]
            self.label_matrix.resize((len(folds), len(labels.classes)))
        self.folds = np.array(folds, np.intp)

    def columns(self, vocabulary: Vocabulary) -> list[Hinted]:
        """For each fitted label. Two labels that exclude each other share one."""
        pairs = list(zip(self._names, self._keywords, strict=True))
        if self._binary:
            pairs = [(self._names[0] + self._names[1], self._keywords[0] + self._keywords[1])]
        return [
            Hinted(_columns_of(name, vocabulary, related=True), _columns_of(keywords, vocabulary))
            for name, keywords in pairs
        ]


def _words_of(texts: Sequence[str], word_filter: WordFilter) -> list[list[str]]:
    """Each text's different words, without its symbols."""
    tokens = tokenise_all(texts, word_filter, 1)
    words, ids = tokens.words, tokens.ids.tolist()
    return [
        [words[k] for k in dict.fromkeys(ids[start:stop]) if any(map(str.isalnum, words[k]))]
        for start, stop in pairwise(tokens.indptr.tolist())
    ]


def _name_words(names: Iterable[object], word_filter: WordFilter) -> list[list[str]]:
    """The words of ``card_lost`` or ``CardLost``. Numbers and lone letters mean nothing."""
    return [
        [word for word in words if not word[0].isdigit() and (len(word) > 1 or not word.isascii())]
        for words in _words_of([name_as_text(name) for name in names], word_filter)
    ]


def _columns_of(words: Sequence[str], vocabulary: Vocabulary, related: bool = False) -> np.ndarray:
    """The words' sorted columns. ``related`` adds the words that begin with one (crop, crops)."""
    places: set[int] = set()
    for word in words:
        last = word + "\U0010ffff" * (related and len(word) >= _SHORTEST_STEM)
        places.update(
            range(bisect_left(vocabulary.words, word), bisect_right(vocabulary.words, last))
        )
    return np.array(sorted(places), np.int64)
