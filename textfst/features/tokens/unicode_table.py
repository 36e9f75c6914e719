"""The tokeniser's table of each character's kind and lower case, filled in as they are met."""

import functools
import string
from typing import Any

import numpy as np

# A table entry is ``kind << KIND_SHIFT | lower-case code point``; 0 means not met yet.
KIND_SHIFT = 24
CODE_MASK = (1 << KIND_SHIFT) - 1
LETTER, DIGIT, MARK, INVISIBLE, SPACE, SYMBOL, IDEOGRAPH, UNSPACED = range(1, 9)

_APOSTROPHES = "’ʼ‘"
_KINDS = [
    (SPACE, r"[\s\p{Cc}\p{Cs}\u200b]"),
    (INVISIBLE, r"[\p{Cf}\p{Variation_Selector}\u0640]"),
    (MARK, r"[\p{M}\p{Emoji_Modifier}]"),
    (DIGIT, r"\p{Nd}"),
    (IDEOGRAPH, r"[\p{Han}\p{Hiragana}\p{Katakana}\p{Yi}\u30fc]"),
    (UNSPACED, r"\p{Line_Break=Complex_Context}"),  # Thai, Lao, Khmer, Myanmar
    (LETTER, r"[\p{L}\p{N}]"),
]


def character_table(codes: np.ndarray) -> np.ndarray:
    """Return the table of all code points, filled in at least for ``codes``."""
    table = _table()
    if len(wide := codes[codes > 127]) and not (entries := table.take(wide)).all():
        for code in np.unique(wide[entries == 0]).tolist():
            table[code] = _entry(chr(code))
    return table


@functools.cache
def _table() -> np.ndarray:
    table = np.zeros(0x110000, np.uint32)
    kinds = {string.ascii_letters: LETTER, string.digits: DIGIT, string.punctuation: SYMBOL}
    table[:128] = SPACE << KIND_SHIFT
    for characters, kind in kinds.items():
        for character in characters:
            table[ord(character)] = kind << KIND_SHIFT | ord(character.lower())
    return table


@functools.cache
def _patterns() -> list[tuple[int, Any]]:
    import regex

    return [(kind, regex.compile(pattern)) for kind, pattern in _KINDS]


def _entry(character: str) -> int:
    if character in _APOSTROPHES:
        return SYMBOL << KIND_SHIFT | ord("'")
    kind = next((kind for kind, pattern in _patterns() if pattern.match(character)), SYMBOL)
    # Folding must give one character, or spans would no longer match the text.
    folded = character.casefold()
    return kind << KIND_SHIFT | ord(folded if len(folded) == 1 else character.lower()[0])
