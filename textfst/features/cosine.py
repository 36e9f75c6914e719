"""How alike texts are: vectors of length 1 made from words alone, and nearest neighbours."""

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
_FEW_TEXTS = 100  # Below this, words of a single text are kept, or none might be left.
_ROWS_AT_ONCE = 256  # Of the table of cosines, which is never held whole.


def latent_embedder(
    texts: Sequence[str],
    dimensions: int,
    seed: int | None,
    n_jobs: int | None,
    for_topics: bool = False,
) -> Embed:
    """Latent semantic analysis of these texts (Deerwester et al. 1990).

    ``for_topics`` adds parts of words, and gives the commonest words no weight. That takes longer,
    and in validation found themes 9 points better.
    """
    from sklearn.feature_extraction.text import TfidfTransformer
    from sklearn.utils.extmath import randomized_svd

    features = "characters" if for_topics else "words"
    plan = NgramPlan(WordFilter(), Weighting(), features, 1 if len(texts) < _FEW_TEXTS else 2)
    words = NgramFeatures.fit(texts, plan, n_jobs)
    if len(words) < 2:  # No word stands twice.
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
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    return (vectors / np.maximum(lengths, 1e-12)).astype(np.float32, copy=False)


def by_cosines(
    vectors: np.ndarray,
    others: np.ndarray,
    reduce: Callable[[np.ndarray], Result],
    n_jobs: int | None,
) -> list[Result]:
    """What ``reduce`` makes of the cosines with ``others``, for a few of the vectors at a time."""

    def of_block(start: int) -> Result:
        return reduce(vectors[start : start + _ROWS_AT_ONCE] @ others.T)

    with one_blas_thread():
        return list(map_on_threads(of_block, range(0, len(vectors), _ROWS_AT_ONCE), n_jobs))


def nearest(
    vectors: np.ndarray, others: np.ndarray, count: int, n_jobs: int | None
) -> tuple[np.ndarray, np.ndarray]:
    """For each vector, the places of the nearest ``others`` and their cosines, in no order."""
    count = min(count, len(others))

    def best(cosines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        places = np.argpartition(cosines, -count, axis=1)[:, -count:].copy()
        return places, np.take_along_axis(cosines, places, axis=1)

    places, cosines = zip(*by_cosines(vectors, others, best, n_jobs), strict=True)
    return np.vstack(places), np.vstack(cosines)
