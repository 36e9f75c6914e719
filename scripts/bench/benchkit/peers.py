"""The classifiers that textfst is measured against, each with fit, predict and save."""

import pickle
import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from typing import Any, Self

import numpy as np
from scipy import sparse
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.metrics import f1_score
from sklearn.model_selection import train_test_split
from sklearn.multiclass import OneVsRestClassifier
from sklearn.preprocessing import MultiLabelBinarizer
from sklearn.svm import LinearSVC

Labels = Sequence[Any]
"""A label for each text, or a list of labels for each text."""

FASTTEXT_DIMENSIONS = 50
# Version 0.9.2 initialises a tenth of its matrix for each thread. With fewer it can stop on NaN.
FASTTEXT_THREADS = 10

_QUANTISED_ROWS = 5000
_SHORT_CHARACTERS = 300
_WORDS_AND_PUNCTUATION = r"\w+|[^\w\s]"


def as_lists(labels: Labels) -> list[list[str]]:
    return [[entry] if isinstance(entry, str) else list(entry) for entry in labels]


def f1(truth: Labels, predicted: Labels, average: str = "micro") -> float:
    """F1 by scikit-learn, over the labels that are true or predicted somewhere."""
    rows = MultiLabelBinarizer().fit_transform(as_lists(truth) + as_lists(predicted))
    return float(f1_score(rows[: len(truth)], rows[len(truth) :], average=average))


class DefaultSVM:
    """``TfidfVectorizer()`` and ``LinearSVC()``."""

    chosen = ""

    def fit(self, texts: Sequence[str], labels: Labels) -> Self:
        self._vectorizer = TfidfVectorizer()
        self._svm = _SVM(self._vectorizer.fit_transform(texts), labels, cost=1.0)
        return self

    def predict(self, texts: Sequence[str]) -> Labels:
        return self._svm.predict(self._vectorizer.transform(texts), at_least_one=False)

    def save(self, path: Path) -> None:
        path.write_bytes(pickle.dumps(self))


class SearchedSVM:
    """``LinearSVC`` on sublinear tf-idf, with C and the features chosen on a validation quarter."""

    def fit(self, texts: Sequence[str], labels: Labels) -> Self:
        short = _are_short(texts)
        fitting, held, fitting_labels, truth = _split(texts, labels, 0.25)
        feature_sets = [("words",), ("bigrams",)] + [("bigrams", "characters")] * short
        blocks = {}
        for kind in {kind for kinds in feature_sets for kind in kinds}:
            vectorizer = _vectorizer(kind, short)
            blocks[kind] = vectorizer.fit_transform(fitting), vectorizer.transform(held)
        scores = {}
        for kinds in feature_sets:
            rows, held_rows = (_joined([blocks[kind][part] for kind in kinds]) for part in (0, 1))
            for cost in (0.3, 1.0, 3.0):
                scores[kinds, cost] = f1(truth, _SVM(rows, fitting_labels, cost).predict(held_rows))
        kinds, cost = max(scores, key=scores.__getitem__)
        self.chosen = f"{kinds[-1]}, C = {cost:g}"
        self._vectorizers = [_vectorizer(kind, short) for kind in kinds]
        rows = _joined([vectorizer.fit_transform(texts) for vectorizer in self._vectorizers])
        self._svm = _SVM(rows, labels, cost)
        return self

    def predict(self, texts: Sequence[str]) -> Labels:
        return self._svm.predict(_joined([each.transform(texts) for each in self._vectorizers]))

    def save(self, path: Path) -> None:
        path.write_bytes(pickle.dumps(self))


class FastText:
    """fastText on lower-cased tokens, with the best of ``settings`` on a validation fifth.

    A setting is (word n-grams, (epochs, rate)). Multi-label data gets the one-vs-all loss, and
    a document with no label above one half gets its best.
    """

    def __init__(self, settings: Sequence[tuple[int, tuple[int, float]]] = ()) -> None:
        self._settings = settings or list(product((1, 2), ((25, 0.5), (50, 1.0))))

    def fit(self, texts: Sequence[str], labels: Labels) -> Self:
        self._multilabel = not isinstance(labels[0], str)
        self._token = re.compile(_WORDS_AND_PUNCTUATION if _are_short(texts) else r"\w+")
        names = sorted({name for entry in as_lists(labels) for name in entry})
        self._names = {f"__label__{number}": name for number, name in enumerate(names)}
        lines = self.tokenise(texts)
        fitting, held, fitting_labels, truth = _split(lines, labels, 0.2)
        scores = dict.fromkeys(self._settings, 0.0)
        for setting in self._settings if len(scores) > 1 else ():
            if self._train(fitting, fitting_labels, setting):
                scores[setting] = f1(truth, self.predict_tokenised(held))
        for setting in sorted(scores, key=scores.__getitem__, reverse=True):
            if self._train(lines, labels, setting):
                self.chosen = f"{setting[0]}-grams, {setting[1][0]} epochs"
                return self
        raise RuntimeError("fastText stopped on NaN with every setting.")

    def tokenise(self, texts: Sequence[str]) -> list[str]:
        return [" ".join(self._token.findall(text.lower())) for text in texts]

    def predict(self, texts: Sequence[str]) -> Labels:
        return self.predict_tokenised(self.tokenise(texts))

    def predict_tokenised(self, lines: list[str]) -> Labels:
        if not self._multilabel:
            return [self._names[marks[0]] for marks in self._model.predict(lines)[0]]
        found = self._model.predict(lines, k=-1, threshold=0.5)[0]
        bare = [row for row, marks in enumerate(found) if not marks]
        for row, marks in zip(bare, self._model.predict([lines[r] for r in bare])[0], strict=True):
            found[row] = marks
        return [[self._names[mark] for mark in marks] for marks in found]

    def save(self, path: Path) -> None:
        self._model.save_model(str(path))

    def quantise(self, texts: Sequence[str], labels: Labels) -> None:
        """Keep the most useful rows, retrain them, and compress them, as fastText's guide does."""
        with self._training_file(self.tokenise(texts), labels) as path:
            self._model.quantize(
                path,
                cutoff=_QUANTISED_ROWS,
                retrain=True,
                qnorm=True,
                thread=FASTTEXT_THREADS,
                verbose=0,
            )

    @contextmanager
    def _training_file(self, lines: list[str], labels: Labels) -> Iterator[str]:
        marks, entries = {name: mark for mark, name in self._names.items()}, as_lists(labels)
        with tempfile.NamedTemporaryFile("w", encoding="utf-8") as file:
            # Its descent follows the file's order, and some corpora are sorted by label.
            for row in np.random.default_rng(0).permutation(len(lines)):
                print(*(marks[name] for name in entries[row]), lines[row], file=file)
            file.flush()
            yield file.name

    def _train(self, lines: list[str], labels: Labels, setting: Any) -> bool:
        """False if training stopped on NaN."""
        import fasttext

        ngrams, (epochs, rate) = setting
        self._model: Any = None
        with self._training_file(lines, labels) as path:
            try:
                self._model = fasttext.train_supervised(
                    path,
                    dim=FASTTEXT_DIMENSIONS,
                    wordNgrams=ngrams,
                    epoch=epochs,
                    lr=rate,
                    loss="ova" if self._multilabel else "softmax",
                    thread=FASTTEXT_THREADS,
                    verbose=0,
                )
            except RuntimeError as error:
                if "NaN" not in str(error):
                    raise
        return self._model is not None


class _SVM:
    """One-vs-rest ``LinearSVC``, from a matrix to label names."""

    def __init__(self, rows: Any, labels: Labels, cost: float) -> None:
        self._model = LinearSVC(C=cost, random_state=0)
        self._binarizer = None
        if not isinstance(labels[0], str):
            self._model, self._binarizer = OneVsRestClassifier(self._model), MultiLabelBinarizer()
            labels = self._binarizer.fit_transform(labels)
        self._model.fit(rows, labels)

    def predict(self, rows: Any, *, at_least_one: bool = True) -> Labels:
        if self._binarizer is None:
            return self._model.predict(rows).tolist()
        scores = self._model.decision_function(rows)
        chosen = scores > 0
        chosen[np.arange(len(scores)), scores.argmax(axis=1)] |= at_least_one
        return [self._binarizer.classes_[row].tolist() for row in chosen]


def _are_short(texts: Sequence[str]) -> bool:
    return sum(map(len, texts)) < _SHORT_CHARACTERS * len(texts)


def _split(texts: Sequence[str], labels: Labels, share: float) -> list[Any]:
    return train_test_split(list(texts), list(labels), test_size=share, random_state=0)


def _joined(blocks: list[Any]) -> Any:
    return blocks[0] if len(blocks) == 1 else sparse.hstack(blocks, format="csr")


def _vectorizer(kind: str, short: bool) -> TfidfVectorizer:
    if kind == "characters":
        options: dict[str, Any] = {"analyzer": "char_wb", "ngram_range": (2, 5)}
    else:
        options = {"ngram_range": (1, 2 if kind == "bigrams" else 1)}
        if short:
            options["token_pattern"] = _WORDS_AND_PUNCTUATION
    return TfidfVectorizer(sublinear_tf=True, min_df=2, **options)
