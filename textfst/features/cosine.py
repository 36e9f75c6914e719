"""Cosine similarity of texts: unit vectors made from words alone, and nearest neighbours."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from textfst.features.ngrams.counting import Weighting
from textfst.features.ngrams.source import NgramFeatures, NgramPlan
from textfst.features.tokens.word_filter import WordFilter
from textfst.runtime.parallel import map_on_threads, one_blas_thread

Embed = Callable[[Sequence[str]], np.ndarray]
Result = TypeVar("Result")

_POWER_ITERATIONS = 3  # More would sharpen the last dimensions, which matter least.
_FEW_TEXTS = 100  # With fewer texts, words that occur only once are kept, or none might be left.
# The table of cosines is computed this many rows at a time, and never held whole.
_ROWS_AT_ONCE = 256


def latent_embedder(
    texts: Sequence[str],
    dimensions: int,
    seed: int | None,
    n_jobs: int | None,
    for_topics: bool = False,
) -> Embed:
    """Fit latent semantic analysis (Deerwester et al. 1990), and return its embedding function.

    ``for_topics`` adds character n-grams, and gives the commonest words no weight. That takes
    longer, and in validation found themes 9 points better.
    """
    from sklearn.feature_extraction.text import TfidfTransformer
    from sklearn.utils.extmath import randomized_svd

    features = "characters" if for_topics else "words"
    plan = NgramPlan(WordFilter(), Weighting(), features, 1 if len(texts) < _FEW_TEXTS else 2)
    words = NgramFeatures.fit(texts, plan, n_jobs)
    if len(words) < 2:  # No word occurs twice.
        words = NgramFeatures.fit(texts, plan._replace(min_count=1), n_jobs)

    def count(some: Sequence[str]) -> Any:
        return words.transform_all(some, n_jobs).to_scipy(len(words))

    weighting = TfidfTransformer().fit(counts := count(texts))
    weighting.idf_ -= for_topics  # scikit-learn adds 1 to every idf.
    with one_blas_thread():
        *_, axes = randomized_svd(
            weighting.transform(counts),
            min(dimensions, len(texts), len(words)),
            n_iter=_POWER_ITERATIONS,
            random_state=seed,
        )
    return lambda some: unit_rows(weighting.transform(count(some)) @ axes.T)


def unit_rows(vectors: np.ndarray) -> np.ndarray:
    """Scale each row to length 1, as float32. A row of zeros stays zero."""
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    return (vectors / np.maximum(lengths, 1e-12)).astype(np.float32, copy=False)


def sparse_unit_rows(matrix: Any) -> Any:
    """Scale each row of a sparse array to length 1. A row of zeros stays zero."""
    from scipy import sparse

    lengths = np.sqrt(matrix.multiply(matrix).sum(axis=1))
    return sparse.diags_array(1 / np.maximum(lengths, 1e-12)) @ matrix


def by_cosines(
    vectors: np.ndarray,
    others: np.ndarray,
    reduce: Callable[[np.ndarray], Result],
    n_jobs: int | None,
) -> list[Result]:
    """Apply ``reduce`` to each block of rows of ``vectors @ others.T``, and list the results."""

    def of_block(start: int) -> Result:
        return reduce(vectors[start : start + _ROWS_AT_ONCE] @ others.T)

    with one_blas_thread():
        return list(map_on_threads(of_block, range(0, len(vectors), _ROWS_AT_ONCE), n_jobs))


def nearest(
    vectors: np.ndarray, others: np.ndarray, count: int, n_jobs: int | None
) -> tuple[np.ndarray, np.ndarray]:
    """Find each unit vector's ``count`` nearest neighbours among ``others``.

    Returns their indices and their cosine similarities, each of shape (vectors, count), with each
    row in no particular order.
    """
    count = min(count, len(others))

    def best(cosines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        indices = np.argpartition(cosines, -count, axis=1)[:, -count:].copy()
        return indices, np.take_along_axis(cosines, indices, axis=1)

    indices, cosines = zip(*by_cosines(vectors, others, best, n_jobs), strict=True)
    return np.vstack(indices), np.vstack(cosines)
