"""Telling whether an encoder of one language knows some texts' words."""

import math
from collections.abc import Collection, Sequence

import numpy as np

from textfst.features.tokens.tokeniser import tokenise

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
