"""From the encoders that a user asks for, ``auto`` among them, to those that are run.

``auto`` and ``static`` choose by the texts' language. They count as English if they are in the
Latin script and an English encoder's vocabulary holds most of their words whole.
"""

import math
import os
from collections.abc import Collection, Sequence
from difflib import get_close_matches
from typing import NamedTuple

import numpy as np

from textfst.errors import EncoderError, warn
from textfst.features.embeddings.encoder import Encoder
from textfst.features.embeddings.loading import (
    is_cached,
    open_encoder,
    prepare_libraries,
    read_tokenizer,
    reopen_encoder,
    size_on_disk,
)
from textfst.features.embeddings.pinned import E5, MINILM, MULTILINGUAL
from textfst.features.embeddings.tables import TEXT_TABLES, Table, open_table, table_of
from textfst.features.tokens.tokeniser import tokenise
from textfst.options import STATIC, is_static
from textfst.runtime.progress import Progress, silent

AUTO = "auto"
_BY_LANGUAGE = {"auto:english": (MINILM, E5), "auto:multilingual": (MULTILINGUAL,)}

# The language is judged from the first characters of a sample of texts, which is quick and enough
# to estimate a share.
_TEXTS, _CHARACTERS = 500, 1000
# Words of fewer letters are ignored, since an English vocabulary holds nearly all of them.
_SHORTEST = 3
# An English encoder knows over 85% of the words of English texts whole, text messages included,
# and under 60% of French or Spanish ones. A higher limit would also catch English jargon.
_LEAST_KNOWN, _USUALLY_KNOWN = 0.7, 0.85
# The known share must also fall this many standard errors short, since a few rare words in a few
# short texts prove nothing.
_STANDARD_ERRORS = 3
_MOST_OTHER_SCRIPTS = 0.1  # The share of words in English texts that may be in other scripts.
_LEAST_SPELT = 0.5  # A table that has vectors for fewer of the texts' words gets a notice.
# The bytes of memory for each byte of an encoder's files, and for each number in a table. They were
# measured on the pinned encoders, and include the tokenizers and the copies that loading makes.
_PER_BYTE_OF_ENCODER, _PER_CELL = 2, 10
_LAST_LATIN = "\u024f"
_LARGEST_MONOLINGUAL = 60_000  # Vocabularies of many languages have twice as many tokens.
_WORD_STARTS = "Ġ▁"  # How byte-level and SentencePiece vocabularies write a space.


class Opened(NamedTuple):
    """An encoder that is ready to run, and whether training may drop it."""

    encoder: Encoder
    optional: bool  # ``auto`` chose it, so it is kept only if it improves the model.


def open_encoders(
    names: Sequence[str],
    texts: Sequence[str],
    progress: Progress = silent,
    prompt: str | None = None,
) -> list[Opened]:
    """Open the encoders with these names, each once and in order, but for the static ones.

    ``texts`` show ``auto`` the language. ``prompt`` replaces the prefix of the encoders that the
    user named, but not of those that ``auto`` chose.
    """
    opened: list[Opened] = []
    for name in settle_language([n for n in names if not is_static(n)], texts, progress):
        if name in _BY_LANGUAGE:
            opened += (Opened(encoder, True) for encoder in _available(name, progress))
            continue
        opened.append(Opened(encoder := _open_named(name, progress, prompt), False))
        vocabulary = encoder.tokenizer.get_vocab()
        if _is_monolingual(vocabulary) and not _is_known_to(texts, vocabulary):
            warn(
                f"The encoder {name} knows few of these texts' words, and may be made for another "
                "language. --encoder auto chooses by the language."
            )
    named = {each.encoder.identity for each in opened if not each.optional}
    distinct = dict.fromkeys(each.encoder for each in opened)
    return [Opened(encoder, encoder.identity not in named) for encoder in distinct]


def _open_named(name: str, progress: Progress, prompt: str | None) -> Encoder:
    """Open an encoder by its name, and say what was probably meant by one that is not found."""
    if os.path.isfile(name) and name.endswith(TEXT_TABLES):  # noqa: PTH113 (Path's can raise)
        raise EncoderError(f"{name} is a file. If it holds word vectors, give {STATIC}:{name}.")
    try:
        return open_encoder(name, progress, prompt)
    except EncoderError as error:
        if meant := get_close_matches(name.lower(), [AUTO, STATIC, *_BY_LANGUAGE], 1, 0.75):
            raise EncoderError(f"{error} Did you mean {meant[0]}?") from error
        raise


def open_tables(
    names: Sequence[str], texts: Sequence[str], progress: Progress = silent
) -> list[Table]:
    """Open the tables that the static names among these stand for, each once and in order."""
    tables: list[Table] = []
    for name in settle_language(list(filter(is_static, names)), texts, progress):
        if not (own := name.partition(":")[2]):
            raise EncoderError("Name a table after the colon, or give static alone.")
        own = own.lower() if f"{AUTO}:{own.lower()}" in _BY_LANGUAGE else own
        pinned = [identity.name for identity in _BY_LANGUAGE.get(f"{AUTO}:{own}", ())]
        tables += (open_table(each, progress) for each in pinned or [own])
        _check_language(tables[-1], own, texts)
    return list(dict.fromkeys(tables))


def tables_of(encoders: Sequence[Encoder], progress: Progress = silent) -> list[Table]:
    """Return the first layers of some encoders, doing without those that cannot be read."""
    tables = []
    for encoder in encoders:
        try:
            tables.append(table_of(encoder.identity, progress))
        except EncoderError:
            warn(f"The word vectors of {encoder.identity.name} cannot be read, and are not used.")
    return tables


def memory_taken(opened: Sequence[Opened], tables: Sequence[Table]) -> int:
    """Return about the most bytes that opening and using some encoders and tables takes."""
    files = sum(size_on_disk(each.encoder.identity) for each in opened)
    return _PER_BYTE_OF_ENCODER * files + _PER_CELL * sum(table.vectors.size for table in tables)


def _check_language(table: Table, name: str, texts: Sequence[str]) -> None:
    """Warn of a table that knows few of the texts' words, and refuse one that knows none."""
    counted = dict(_counted_words(texts))
    spelt = sum(
        n for n, rows in zip(counted.values(), table.pieces([*counted]), strict=True) if rows
    )
    if counted and not spelt:
        raise EncoderError(
            f"The table {name} knows none of these texts' words. Give one that is made for their "
            "language or, if they are codes, do without."
        )
    is_foreign = table.tokenizer and _is_monolingual(table.whole)
    if spelt < _LEAST_SPELT * sum(counted.values()) or (
        is_foreign and not _is_known_to(texts, table.whole)
    ):
        warn(
            f"The table {name} knows few of these texts' words, and may be made for another "
            "language. --encoder static chooses by the language."
        )


def settle_language(
    names: Sequence[str],
    texts: Sequence[str],
    progress: Progress = silent,
    examples: Sequence[str] = (),
) -> list[str]:
    """Return the names with ``:english`` or ``:multilingual`` after ``auto`` and ``static``.

    Any ``examples`` must look English by themselves too, however few of the texts they are.
    """
    if AUTO not in names and STATIC not in names:
        return list(names)
    prepare_libraries("encoders" if AUTO in names else "static")
    english = _look_english([texts, examples], progress)
    language = "english" if english else "multilingual"
    return [f"{name}:{language}" if name in (AUTO, STATIC) else name for name in names]


def _look_english(samples: list[Sequence[str]], progress: Progress) -> bool:
    if any(map(_is_in_other_script, samples)):
        return False
    # The two English encoders have one vocabulary, so whichever is at hand will do.
    identity = next(filter(is_cached, _BY_LANGUAGE["auto:english"]), MINILM)
    try:
        vocabulary = read_tokenizer(identity, progress).get_vocab()
        return all(_is_known_to(texts, vocabulary) for texts in samples)
    except EncoderError as error:
        if not is_cached(MULTILINGUAL):
            raise
        warn(f"{error} Going on with the multilingual encoder, which is here.")
        return False


def _available(name: str, progress: Progress) -> list[Encoder]:
    """Open the encoders of a language, doing without those that cannot be downloaded."""
    encoders, failures = [], []
    for identity in _BY_LANGUAGE[name]:
        try:
            encoders.append(reopen_encoder(identity, progress))
        except EncoderError as error:
            if is_cached(identity):  # A damaged copy is an error, which the user should hear of.
                raise
            failures.append(error)
    if not encoders:
        raise failures[0]
    for failure in failures:
        warn(f"{failure} Going on without it, so the model may be less accurate.")
    return encoders


def _is_in_other_script(texts: Sequence[str]) -> bool:
    counted = _counted_words(texts)
    foreign = sum(n for word, n in counted if word[0] > _LAST_LATIN)
    return foreign > _MOST_OTHER_SCRIPTS * sum(n for _, n in counted)


def _is_monolingual(vocabulary: Collection[str]) -> bool:
    """Whether a vocabulary looks made for one language in the Latin script, such as English."""
    latin = sum(token.lstrip(_WORD_STARTS).isascii() for token in vocabulary)
    return _USUALLY_KNOWN * len(vocabulary) < latin and len(vocabulary) <= _LARGEST_MONOLINGUAL


def _is_known_to(texts: Sequence[str], vocabulary: Collection[str]) -> bool:
    """Whether a monolingual vocabulary holds most of the texts' words whole."""
    whole = {token.lstrip(_WORD_STARTS).lower() for token in vocabulary}
    long = [(w, n) for w, n in _counted_words(texts) if len(w) >= _SHORTEST and w.isalpha()]
    share = sum(n for word, n in long if word in whole) / max(sum(n for _, n in long), 1)
    error = math.sqrt(_USUALLY_KNOWN * (1 - _USUALLY_KNOWN) / max(len(long), 1))
    return not _is_in_other_script(texts) and share >= min(
        _LEAST_KNOWN, _USUALLY_KNOWN - _STANDARD_ERRORS * error
    )


def _counted_words(texts: Sequence[str]) -> list[tuple[str, int]]:
    rows = range(0, len(texts), 1 + len(texts) // _TEXTS)
    tokens = tokenise([*dict.fromkeys(texts[row][:_CHARACTERS] for row in rows)])  # No copies.
    counts = np.bincount(tokens.ids, minlength=len(tokens.words)).tolist()
    return [(word, n) for word, n in zip(tokens.words, counts, strict=True) if word[0].isalpha()]
