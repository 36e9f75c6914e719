"""Cutting texts of any script into tokens.

A token is a run of letters and digits with its marks and inner apostrophes, a number with its
inner points and commas, or one symbol. Scripts without spaces need no dictionary: each Chinese
or Japanese character is a token, and Thai and its like give overlapping pairs of letters.

Tokens are indices into a list of distinct words, so that work on strings is done once a word.
Compiled loops identify a word by its *key*, a 64-bit multilinear hash: the sum of its code points,
each times a factor for its position. Unlike a chained hash, numpy can compute it for many words
at once.
"""

import hashlib
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from textfst.features.tokens.unicode_table import (
    CODE_MASK,
    DIGIT,
    INVISIBLE,
    KIND_SHIFT,
    LETTER,
    MARK,
    SPACE,
    UNSPACED,
    character_table,
)
from textfst.runtime.compiled import exact_kernel, inline

# The scanner's first hash table holds 65,536 distinct words and fits the processor's cache.
# A batch with more is scanned again, with a larger table.
_USUAL_SLOT_BITS = 17
# From this many characters on, Latin-1 text is scanned as bytes. That is quicker, but needs a loop
# of its own to be compiled or loaded.
_WORTH_NARROW_CODES = 1_000_000
# Normalisation takes quadratic time on a long run of combining marks, so it goes in pieces.
_NORMALISED_AT_ONCE = 2000
_APOSTROPHE, _POINT, _COMMA = map(ord, "'.,")

MAX_WORD = 48  # Longer words are cut to this many characters. Saved models depend on it.
WORD_END = ord("\n")
FACTORS = np.frombuffer(hashlib.shake_128(b"textfst").digest(8 * MAX_WORD), "<u8") | np.uint64(1)


@dataclass(frozen=True)
class Tokens:
    """The tokens of a batch of texts."""

    spelling: str  # The distinct words, each ended by a newline.
    keys: np.ndarray  # (words,): their hashes
    ids: np.ndarray  # (tokens,): each token's index in `words`
    indptr: np.ndarray  # (texts + 1,): where each text's tokens begin in `ids`
    spans: np.ndarray  # (tokens, 2): where each token stands in its normalised text, if asked

    @classmethod
    def of(
        cls, words: Sequence[str], ids: np.ndarray, indptr: np.ndarray, spans: np.ndarray
    ) -> Self:
        """Make tokens from a list of distinct words, computing their spelling and keys."""
        return cls(spelling := spell_out(words), word_keys(spelling), ids, indptr, spans)

    @cached_property
    def words(self) -> list[str]:
        """The distinct words, which ``ids`` index."""
        return self.spelling.split("\n")[:-1]

    def with_first_again(self, texts: int) -> Self:
        """Return these tokens followed by a copy of those of the first ``texts`` texts."""
        ids = np.append(self.ids, self.ids[: self.indptr[texts]])
        indptr = np.append(self.indptr, self.indptr[-1] + self.indptr[1 : texts + 1])
        return replace(self, ids=ids, indptr=indptr)


def normalise(text: str) -> str:
    """Apply Unicode's NFKC, which unifies composed letters, ligatures and full-width forms."""
    if text.isascii():
        return text
    if len(text) <= _NORMALISED_AT_ONCE:
        return unicodedata.normalize("NFKC", text)
    pieces, start = [], 0
    while start < len(text):
        stop = min(start + _NORMALISED_AT_ONCE, len(text))
        if stop < len(text):
            stop = max(text.rfind(" ", start + _NORMALISED_AT_ONCE // 2, stop), 0) or stop
        pieces.append(unicodedata.normalize("NFKC", text[start:stop]))
        start = stop
    return "".join(pieces)


def tokenise(texts: Sequence[str], with_spans: bool = False) -> Tokens:
    """Normalise one batch of texts, and cut them into lower-case tokens."""
    if not all(map(str.isascii, texts)):
        texts = [text if text.isascii() else normalise(text) for text in texts]
    codes = _narrowest_codes("  ".join([*texts, ""]))  # The spaces let the scanner look ahead.
    table = character_table(codes)
    ends = np.cumsum(np.fromiter(map(len, texts), np.int64, len(texts)) + 2)
    # The arrays are sized for the worst case. Only the part that is written takes memory.
    letters = np.empty(3 * len(codes) + MAX_WORD + 1, np.uint32)
    ids, indptr = np.empty(len(codes), np.uint32), np.zeros(len(ends) + 1, np.int64)
    spans = np.empty((len(codes) if with_spans else 0, 2), np.int64)
    scan, written = _scan.sized(len(codes)), -1
    n_slots = 1 << min(len(codes).bit_length() + 1, _USUAL_SLOT_BITS)
    while written < 0:
        slots, keys = np.zeros(n_slots, np.uint32), np.empty(n_slots // 2, np.uint64)
        with np.errstate(over="ignore"):
            written = scan(codes, ends, table, FACTORS, slots, letters, keys, ids, indptr, spans)
        n_slots *= 8
    spelling, size = letters[:written].tobytes().decode("utf-32-le"), indptr[-1]
    return Tokens(spelling, keys[: slots.max()], ids[:size], indptr, spans[:size])


def spell_out(words: Sequence[str]) -> str:
    """Join words into a *spelling*: one string in which each is ended by a newline."""
    return "\n".join([*words, ""])


def code_points(text: str) -> np.ndarray:
    """Return a text's code points as an array of uint32."""
    # The copy is writable. numba would compile a kernel again for a read-only array.
    return np.frombuffer(text.encode("utf-32-le", "surrogatepass"), np.uint32).copy()


def word_keys(spelling: str) -> np.ndarray:
    """Return the key of each word in a spelling. No key is 0."""
    codes = code_points(spelling)
    ends = np.flatnonzero(codes == WORD_END)
    starts = np.append(0, ends + 1)[:-1]
    positions = np.arange(len(codes)) - np.repeat(starts, ends + 1 - starts)
    sums = np.append(np.uint64(0), np.cumsum(codes * FACTORS[positions % MAX_WORD]))
    return (sums[ends] - sums[starts]) | np.uint64(1)


def _narrowest_codes(text: str) -> np.ndarray:
    if len(text) > _WORTH_NARROW_CODES:
        with suppress(UnicodeEncodeError):
            return np.frombuffer(text.encode("latin-1"), np.uint8)
    return code_points(text)


@exact_kernel
def _scan(
    codes: np.ndarray,
    ends: np.ndarray,
    table: np.ndarray,
    factors: np.ndarray,
    slots: np.ndarray,
    letters: np.ndarray,
    keys: np.ndarray,
    ids: np.ndarray,
    indptr: np.ndarray,
    spans: np.ndarray,
) -> int:
    """Cut the code points into tokens. Returns the letters written, or -1 if ``slots`` is full.

    ``letters`` and the arrays after it get the fields of ``Tokens``. ``slots`` is an
    open-addressing hash table of the words' indices, counted from 1.
    """
    one, mask, with_spans = np.uint64(1), np.uint64(len(slots) - 1), len(spans) > 0
    at = written = n_tokens = n_words = np.uint64(0)
    for text in range(len(ends)):
        origin, end = at, np.uint64(ends[text])
        while at < end:
            entry = table[codes[at]]
            kind = entry >> KIND_SHIFT
            if kind == SPACE or kind == INVISIBLE:  # noqa: SIM109
                at += one
                continue
            start, size, digest = at, np.uint64(0), np.uint64(0)
            # In scripts such as Thai tokens overlap: the next begins at this one's second letter.
            resume, previous = start, kind
            while True:
                if previous != INVISIBLE and size < MAX_WORD:
                    letters[written + size] = entry & CODE_MASK
                    digest += np.uint64(entry & CODE_MASK) * factors[size]
                    size += one
                at += one
                entry = table[codes[at]]
                following = entry >> KIND_SHIFT
                if following > DIGIT or kind > DIGIT:
                    if following == SPACE:
                        break
                    if kind == UNSPACED and following == UNSPACED:
                        if resume > start:
                            break
                        resume = at
                    elif following != MARK and following != INVISIBLE:
                        after = table[codes[at + one]] >> KIND_SHIFT
                        if kind > DIGIT or not _joins(previous, entry & CODE_MASK, after):
                            break
                previous = following
            if with_spans:
                spans[n_tokens, 0], spans[n_tokens, 1] = start - origin, at - origin
            if resume > start and following == UNSPACED:
                at = resume
            at += np.uint64(following == SPACE)  # Skips the space without a branch.

            digest |= one
            slot = digest >> np.uint64(32) & mask
            while slots[slot] != 0 and keys[slots[slot] - one] != digest:
                slot = (slot + one) & mask
            if slots[slot] == 0:
                if n_words + n_words > mask:
                    return -1
                keys[n_words], letters[written + size] = digest, WORD_END
                written += size + one
                n_words += one
                slots[slot] = n_words
            ids[n_tokens] = slots[slot] - one
            n_tokens += one
        indptr[text + 1] = n_tokens
    return int(np.int64(written))


@inline
def _joins(before: int, code: int, after: int) -> bool:
    """Whether a punctuation mark belongs inside a word, as in don't and 1,000.5."""
    if code == _APOSTROPHE:
        return after == LETTER
    return before == DIGIT and after == DIGIT and (code == _POINT or code == _COMMA)  # noqa: SIM109
