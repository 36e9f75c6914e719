"""The peer for very many labels."""

import tempfile
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, Self

from sklearn.feature_extraction.text import TfidfVectorizer

from benchkit.peers import Labels, as_lists

_THREADS = 2


class Omikuji:
    """Omikuji's defaults (Parabel, three trees) on sublinear tf-idf words."""

    def fit(self, texts: Sequence[str], labels: Labels) -> Self:
        import omikuji

        entries, self._vectorizer = as_lists(labels), TfidfVectorizer(sublinear_tf=True)
        self._names = sorted({name for entry in entries for name in entry})
        numbers = {name: str(number) for number, name in enumerate(self._names)}
        rows = self._pairs(self._vectorizer.fit_transform(texts))
        with tempfile.NamedTemporaryFile("w") as file:
            print(len(rows), len(self._vectorizer.vocabulary_), len(numbers), file=file)
            for entry, row in zip(entries, rows, strict=True):
                cells = (f"{column}:{value:.5f}" for column, value in row)
                print(",".join(numbers[name] for name in entry), *cells, file=file)
            file.flush()
            self._model = omikuji.Model.train_on_data(file.name, n_threads=_THREADS)
        self._model.init_prediction_thread_pool(1)
        return self

    def predict_top(self, texts: Sequence[str], count: int) -> list[list[tuple[str, float]]]:
        rows = self._pairs(self._vectorizer.transform(texts))
        found = (self._model.predict(row, top_k=count) for row in rows)
        return [[(self._names[number], score) for number, score in best] for best in found]

    def save(self, path: Path) -> None:
        self._model.save(str(path))

    @staticmethod
    def _pairs(matrix: Any) -> list[list[tuple[int, float]]]:
        pairs = list(zip(matrix.indices.tolist(), matrix.data.tolist(), strict=True))
        return [sorted(pairs[start:stop]) for start, stop in pairwise(matrix.indptr.tolist())]
