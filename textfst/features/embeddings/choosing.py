"""From the encoders that a user asks for, ``auto`` among them, to those that are run."""

from collections.abc import Sequence
from typing import NamedTuple

from textfst.errors import EncoderError, warn
from textfst.features.embeddings.encoder import Encoder
from textfst.features.embeddings.language import is_in_other_script, is_known_to, is_monolingual
from textfst.features.embeddings.loading import (
    is_cached,
    open_encoder,
    read_tokenizer,
    reopen_encoder,
)
from textfst.features.embeddings.pinned import E5, MINILM, MULTILINGUAL
from textfst.runtime.progress import Progress, silent

AUTO = "auto"
_BY_LANGUAGE = {"auto:english": (MINILM, E5), "auto:multilingual": (MULTILINGUAL,)}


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
