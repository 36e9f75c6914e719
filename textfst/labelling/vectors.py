"""Texts as vectors of length 1, whose products say how alike two texts are."""

from collections.abc import Sequence
from functools import partial

from textfst.classifier import TextClassifier
from textfst.features.embeddings.choosing import open_encoders
from textfst.features.likeness import Embed, latent_embedder
from textfst.options import encoder_names
from textfst.runtime.progress import Progress

_DIMENSIONS = 200  # 64 are quicker, and picked slightly worse in validation.


def make_embedder(template: TextClassifier, texts: Sequence[str], progress: Progress) -> Embed:
    """The template's encoder if it has one. Otherwise, latent semantic analysis of the texts."""
    if template.encoder is not None:
        names = encoder_names(template.get_params())
        encoder = open_encoders(names, texts, progress, template.encoder_prompt)[0].encoder
        return partial(encoder.embed, n_jobs=template.n_jobs, progress=progress)

    return latent_embedder(texts, _DIMENSIONS, template.random_state, template.n_jobs)
