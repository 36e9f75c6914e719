"""This Python's Unicode tables, as data. A JavaScript engine's own may be of another version."""

import functools
import sys
import unicodedata

import numpy as np

from textfst.features.tokens.unicode_table import CODE_MASK, KIND_SHIFT, SYMBOL, character_table
from textfst.javascript.packing import pack, pack_steps

_CODE_POINTS = sys.maxunicode + 1


@functools.cache
def unicode_data() -> dict[str, str]:
    """Each character's kind and folded form, and what NFKC needs."""
    codes = _assigned()
    entries = character_table(codes)[codes]
    kinds = np.full(_CODE_POINTS, SYMBOL)
    kinds[codes] = entries >> KIND_SHIFT
    starts = np.flatnonzero(np.diff(kinds, prepend=0))
    folded = entries & CODE_MASK
    changed = folded != codes
    characters = list(map(chr, codes.tolist()))
    marks = [c for c in characters if unicodedata.combining(c)]
    return {
        "kindStarts": pack_steps(starts),
        "kinds": pack(kinds[starts]),
        "unfolded": pack_steps(codes[changed]),
        "folded": pack_steps(folded[changed]),
        "marks": pack_steps(list(map(ord, marks))),
        "markClasses": pack_steps(list(map(unicodedata.combining, marks))),
        **_decompositions(characters),
    }


@functools.cache
def letter_bounds() -> str:
    """Where each run of letters starts and stops."""
    codes, letters = _assigned(), np.zeros(_CODE_POINTS, np.int8)
    letters[codes] = [chr(code).isalpha() for code in codes.tolist()]
    return pack_steps(np.flatnonzero(np.diff(letters, prepend=0)))


@functools.cache
def _assigned() -> np.ndarray:
    """The code points that Python or the regex package knows. Any other is a plain symbol."""
    import regex

    everything = np.arange(_CODE_POINTS, dtype="<u4").tobytes().decode("utf-32-le", "surrogatepass")
    known = np.fromiter(map(str.isprintable, everything), bool, _CODE_POINTS)
    for run in regex.finditer(r"[^\p{Cn}\p{Co}]+", everything):
        known[run.start() : run.end()] = True
    return np.flatnonzero(known)


def _decompositions(characters: list[str]) -> dict[str, str]:
    """One step of each. Hangul's are left out, as they follow from arithmetic."""
    wholes, shapes, parts = [], [], []
    for character in characters:
        fields = unicodedata.decomposition(character).split()
        if not fields or "\uac00" <= character <= "\ud7a3":
            continue
        own = [int(field, 16) for field in fields if not field.startswith("<")]
        composes = (
            len(own) == 2 and unicodedata.normalize("NFC", "".join(map(chr, own))) == character
        )
        wholes.append(ord(character))
        shapes.append(2 * len(own) + composes)
        parts += own
    return {"wholes": pack_steps(wholes), "shapes": pack(shapes), "parts": pack_steps(parts)}
