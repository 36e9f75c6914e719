"""Texts as vectors of length 1, whose products say how alike two texts are."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from sklearn.feature_extraction.text import TfidfTransformer
from sklearn.preprocessing import normalize
from sklearn.utils.extmath import randomized_svd

from textfst.classifier import TextClassifier
from textfst.features.embeddings.loading import open_encoder
from textfst.features.ngrams.counting import Weighting
from textfst.features.ngrams.source import NgramFeatures, NgramPlan
from textfst.features.tokens.word_filter import WordFilter
from textfst.runtime.blas import one_blas_thread
from textfst.runtime.progress import Progress

Embed = Callable[[Sequence[str]], np.ndarray]

_DIMENSIONS = 200  # 64 are quicker, and picked slightly worse in validation.
_POWER_ITERATIONS = 3  # More would sharpen the last dimensions, which matter least.
_FEW_TEXTS = 100  # Below this, words of a single text are kept, or none might be left.


def make_embedder(template: TextClassifier, texts: Sequence[str], progress: Progress) -> Embed:
    """The template's encoder if it has one. Otherwise, latent semantic analysis of the texts."""
    if template.encoder is not None:
        encoder = open_encoder(template.encoder, texts, progress)
        return partial(encoder.embed, n_jobs=template.n_jobs, progress=progress)

    plan = NgramPlan(WordFilter(), Weighting(), min_count=1 if len(texts) < _FEW_TEXTS else 2)
    words = NgramFeatures.fit(texts, plan, template.n_jobs)

    def count(some: Sequence[str]) -> np.ndarray:
        return words.transform_all(some, template.n_jobs).to_scipy(len(words))

    weighting = TfidfTransformer()
    with one_blas_thread():
        *_, axes = randomized_svd(
            weighting.fit_transform(count(texts)),
            min(_DIMENSIONS, len(texts), len(words)),
            n_iter=_POWER_ITERATIONS,
            random_state=template.random_state,
        )
    return lambda some: normalize(weighting.transform(count(some)) @ axes.T).astype(np.float32)
