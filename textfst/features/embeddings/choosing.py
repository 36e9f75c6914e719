"""From the encoders that a user asks for, ``auto`` among them, to those that are run."""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from textfst.errors import EncoderError, warn
from textfst.features.embeddings.encoder import Encoder
from textfst.features.embeddings.loading import (
    is_cached,
    open_encoder,
    read_tokenizer,
    reopen_encoder,
)
from textfst.features.embeddings.pinned import E5, MINILM, MULTILINGUAL
from textfst.features.tokens.tokeniser import tokenise
from textfst.runtime.progress import Progress, silent

AUTO = "auto"
_BY_LANGUAGE = {"auto:english": (MINILM, E5), "auto:multilingual": (MULTILINGUAL,)}

_TEXTS, _CHARACTERS = 500, 1000  # The sample: plenty for a share, and quick.
_SHORTEST = 3  # Letters. An English vocabulary holds nearly all shorter strings.
# An English encoder knows over 85% of the words of English texts whole, text messages included,
# and under 60% of French or Spanish ones. A higher limit would also catch English jargon.
_LEAST_KNOWN, _USUALLY_KNOWN = 0.7, 0.85
_SURE = 3  # Standard errors. A few rare words in a few short texts prove nothing.
_MOST_OTHER_SCRIPTS = 0.1
_LAST_LATIN = "\u024f"
_LARGEST_MONOLINGUAL = 60_000  # Vocabularies of many languages have twice as many tokens.
_WORD_STARTS = "Ġ▁"  # How byte-level and SentencePiece vocabularies write a space.


class Opened(NamedTuple):
    encoder: Encoder
    optional: bool  # ``auto`` chose it, so it must earn its time.


def open_encoders(
    names: Sequence[str],
    texts: Sequence[str],
    progress: Progress = silent,
    prompt: str | None = None,
) -> list[Opened]:
    """Each once, in order. ``prompt`` is for those that are named."""
    opened: list[Opened] = []
    for name in settle_language(names, texts, progress):
        if name in _BY_LANGUAGE:
            opened += (Opened(encoder, True) for encoder in _available(name, progress))
            continue
        opened.append(Opened(encoder := open_encoder(name, progress, prompt), False))
        vocabulary = encoder.tokenizer.get_vocab()
        if is_monolingual(vocabulary) and not is_known_to(texts, vocabulary):
            warn(
                f"The encoder {name} knows few of these texts' words, and may be made for another "
                "language. --encoder auto chooses by the language."
            )
    named = {each.encoder.identity for each in opened if not each.optional}
    distinct = dict.fromkeys(each.encoder for each in opened)
    return [Opened(encoder, encoder.identity not in named) for encoder in distinct]


def settle_language(
    names: Sequence[str], texts: Sequence[str], progress: Progress = silent
) -> list[str]:
    """The same names, with ``auto:english`` or ``auto:multilingual`` in place of ``auto``."""
    if AUTO not in names:
        return list(names)
    english = not is_in_other_script(texts) and _look_english(texts, progress)
    settled = "auto:english" if english else "auto:multilingual"
    return [settled if name == AUTO else name for name in names]


def _look_english(texts: Sequence[str], progress: Progress) -> bool:
    # The two English encoders have one vocabulary, so whichever is at hand will do.
    identity = next(filter(is_cached, _BY_LANGUAGE["auto:english"]), MINILM)
    try:
        return is_known_to(texts, read_tokenizer(identity, progress).get_vocab())
    except EncoderError as error:
        if not is_cached(MULTILINGUAL):
            raise
        warn(f"{error} Going on with the multilingual encoder, which is here.")
        return False


def _available(name: str, progress: Progress) -> list[Encoder]:
    """Without a network, those in the cache must do."""
    encoders, failures = [], []
    for identity in _BY_LANGUAGE[name]:
        try:
            encoders.append(reopen_encoder(identity, progress))
        except EncoderError as error:
            if is_cached(identity):  # It is damaged, which is no reason to do without.
                raise
            failures.append(error)
    if not encoders:
        raise failures[0]
    for failure in failures:
        warn(f"{failure} Going on without it, so the model may be less accurate.")
    return encoders


def is_in_other_script(texts: Sequence[str]) -> bool:
    counted = _counted_words(texts)
    foreign = sum(n for word, n in counted if word[0] > _LAST_LATIN)
    return foreign > _MOST_OTHER_SCRIPTS * sum(n for _, n in counted)


def is_monolingual(vocabulary: Collection[str]) -> bool:
    """Whether it is of one language in the Latin script, as nearly all English ones are."""
    latin = sum(token.lstrip(_WORD_STARTS).isascii() for token in vocabulary)
    return _USUALLY_KNOWN * len(vocabulary) < latin and len(vocabulary) <= _LARGEST_MONOLINGUAL


def is_known_to(texts: Sequence[str], vocabulary: Collection[str]) -> bool:
    """For a monolingual vocabulary."""
    whole = {token.lstrip(_WORD_STARTS).lower() for token in vocabulary}
    long = [(w, n) for w, n in _counted_words(texts) if len(w) >= _SHORTEST and w.isalpha()]
    share = sum(n for word, n in long if word in whole) / max(sum(n for _, n in long), 1)
    error = math.sqrt(_USUALLY_KNOWN * (1 - _USUALLY_KNOWN) / max(len(long), 1))
    return not is_in_other_script(texts) and share >= min(
        _LEAST_KNOWN, _USUALLY_KNOWN - _SURE * error
    )


def _counted_words(texts: Sequence[str]) -> list[tuple[str, int]]:
    rows = range(0, len(texts), 1 + len(texts) // _TEXTS)
    tokens = tokenise([texts[row][:_CHARACTERS] for row in rows])
    counts = np.bincount(tokens.ids, minlength=len(tokens.words)).tolist()
    return [(word, n) for word, n in zip(tokens.words, counts, strict=True) if word[0].isalpha()]
