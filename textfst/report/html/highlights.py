"""A document cut into pieces for display, with the words that decided its label marked."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from itertools import groupby
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import regex

from textfst.features.tokens.tokeniser import normalise

if TYPE_CHECKING:
    from textfst.classifier import TextClassifier
    from textfst.features.source import Contribution

MARKED_WORDS = 8  # More marks would hide which words matter most.
WHOLE_TEXT = 600  # A text of more characters is cut to its opening and its marked words.
_OPENING, _CONTEXT = 200, 40  # Characters kept at its start, and on each side of a marked word.
_FAINTEST = 0.08  # A word below this share of the strongest word's weight is not marked.

# The unit that is marked: a word, or one grapheme cluster in a script written without spaces.
_UNIT = regex.compile(
    r"(?V1)(?:(?=[\w--[\p{Han}\p{Hiragana}\p{Katakana}\p{Line_Break=SA}]])\X){1,60}|\s+|\X"
)


class Piece(NamedTuple):
    """A run of text. ``strength`` is from -1 (against the label) to 1 (for it); 0 is unmarked."""

    text: str
    strength: float


def highlight(
    model: TextClassifier, text: str, label: str | None, whole: bool = False
) -> list[Piece]:
    """Mark the words that weigh most for or against the model's label of this name.

    On a scale there is no label, and the words are those that push the answer up or down.
    """
    explanation = model.explain(text, next((c for c in model.classes_ if str(c) == label), None))
    return mark_contributions(text, explanation.contributions, whole)


def mark_contributions(
    text: str, contributions: Iterable[Contribution], whole: bool = False
) -> list[Piece]:
    """Mark the words that give a text the strongest of these contributions."""
    weights = np.zeros(len(normalised := normalise(text)))
    for contribution in contributions:
        covered = sum(end - start for start, end in contribution.spans)
        for start, end in contribution.spans if covered else ():
            weights[start:end] += contribution.value / covered
    # Spans index the normalised text. Where that only changed the case, show the user's own.
    same = len(text) == len(normalised) and text.lower() == normalised.lower()
    return mark_words(text if same else normalised, weights, whole)


def mark_words(text: str, weights: np.ndarray, whole: bool = False) -> list[Piece]:
    """Cut ``text`` into pieces, given each character's weight. A word's repeats add up.

    ``whole`` keeps all of a long text, and its line breaks.
    """
    units = [(match[0], *match.span()) for match in _UNIT.finditer(text)]
    running = np.concatenate([[0.0], np.cumsum(weights)]).tolist()
    totals: dict[str, float] = defaultdict(float)
    first_at: dict[str, int] = {}
    for unit, start, end in units:
        if not unit.isspace():
            totals[unit.lower()] += running[end] - running[start]
            first_at.setdefault(unit.lower(), start)

    strongest = sorted(totals, key=lambda word: -abs(totals[word]))[:MARKED_WORDS]
    scale = abs(totals[strongest[0]]) if strongest else 0.0
    strengths = {w: totals[w] / scale for w in strongest if abs(totals[w]) > _FAINTEST * scale}

    kept = np.full(len(text), whole or len(text) <= WHOLE_TEXT)
    kept[:_OPENING] = True
    for word in strengths:
        kept[max(0, first_at[word] - _CONTEXT) : first_at[word] + len(word) + _CONTEXT] = True

    pieces = []
    for shown, run in groupby(units, lambda unit: kept[unit[1]]):
        if shown:
            pieces += [
                Piece(
                    " " if unit.isspace() and not whole else unit, strengths.get(unit.lower(), 0.0)
                )
                for unit, _, _ in run
            ]
        else:
            pieces.append(Piece(" … ", 0.0))
    return [
        Piece("".join(piece.text for piece in run), strength)
        for strength, run in groupby(pieces, lambda piece: piece.strength)
    ]
