"""Texts as unit vectors, whose dot products are cosine similarities, for picking and themes."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from textfst.classifier import TextClassifier, predictor_of
from textfst.features.cosine import Embed, latent_embedder, unit_rows
from textfst.features.embeddings.choosing import open_encoders, open_tables
from textfst.features.embeddings.encoder import Encoder
from textfst.features.embeddings.source import EmbeddingFeatures
from textfst.features.embeddings.word_vectors import WordVectors
from textfst.features.tokens.word_filter import WordFilter
from textfst.options import encoder_names
from textfst.runtime.progress import Progress, silent

_DIMENSIONS = 200  # For picking, 64 dimensions are quicker, but did slightly worse in validation.
_THEME_DIMENSIONS = 100
# The weight of the words' vector beside an encoder's. In validation it added a point of accuracy.
_WORDS_BESIDE_ENCODERS = 0.5
_TEXTS_FITTED, _THEME_CHARACTERS = 5000, 1000  # These bound the memory that words take.


def make_embedder(template: TextClassifier, texts: Sequence[str], progress: Progress) -> Embed:
    """A function that embeds texts for picking.

    It uses only the template's first encoder, for speed, or latent semantic analysis without one.
    """
    if encoders := _encoders_of(template, texts, progress):
        return partial(encoders[0].embed, n_jobs=template.n_jobs, progress=progress)
    return latent_embedder(texts, _DIMENSIONS, template.random_state, template.n_jobs)


def theme_vectors(template: TextClassifier, texts: Sequence[str], progress: Progress) -> np.ndarray:
    """Embed texts by their words and by all the encoders that an untrained classifier names."""
    return _joined(_encoders_of(template, texts, progress), texts, template, progress)


def model_vectors(model: TextClassifier, texts: Sequence[str]) -> np.ndarray:
    """Embed texts by their words and by the encoders that a trained classifier kept."""
    sources = (weighted.source for weighted in predictor_of(model).model.sources)
    kept = dict.fromkeys(each.encoder for each in sources if isinstance(each, EmbeddingFeatures))
    return _joined(list(kept), texts, model, silent)


def _encoders_of(
    template: TextClassifier, texts: Sequence[str], progress: Progress
) -> list[Encoder | WordVectors]:
    names = encoder_names(template.get_params())
    opened = open_encoders(names, texts, progress, template.encoder_prompt)
    encoders: list[Encoder | WordVectors] = [each.encoder for each in opened]
    if tables := open_tables(names, texts, progress):
        encoders.append(WordVectors.fit(tables, texts, WordFilter()))
    return encoders


def _joined(
    encoders: list[Encoder | WordVectors],
    texts: Sequence[str],
    options: TextClassifier,
    progress: Progress,
) -> np.ndarray:
    """Join the encoders' vectors and the words' side by side.

    Each block is centred, since an encoder whose vectors all point one way would have no effect.
    """
    blocks = [encoder.embed(texts, options.n_jobs, progress) for encoder in encoders]
    starts, size = [text[:_THEME_CHARACTERS] for text in texts], _TEXTS_FITTED
    embed = latent_embedder(
        starts[:size], _THEME_DIMENSIONS, options.random_state, options.n_jobs, True
    )
    blocks.append(np.vstack([embed(starts[k : k + size]) for k in range(0, len(starts), size)]))
    blocks = [unit_rows(block - block.mean(axis=0)) for block in blocks]
    # Word vectors get no more say than words. With more, their first axis leaves just two themes.
    if any(isinstance(encoder, Encoder) for encoder in encoders):
        blocks[-1] *= _WORDS_BESIDE_ENCODERS
    return unit_rows(np.hstack(blocks))
