"""The words behind a score."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from textfst.features.ngrams.vocabulary import EDGE
from textfst.features.source import Contribution, Span
from textfst.features.tokens.tokeniser import normalise, spell_out
from textfst.model.linear import NEVER_SEEN, Model

# A word in one training text of 2**6 ranks by half its weight among a label's top words. A lower
# value favours common words; a higher one lets names and misspellings in.
_HALF_STRENGTH_RARITY = 6
_WORDS_IN_ANSWER = 5


@dataclass(frozen=True)
class Explanation:
    """Why a text got its score for one label: ``intercept`` and the contributions add up to it.

    Attributes
    ----------
    label
    probability : float
    score : float
    intercept : float
    text : str
        The text in Unicode's NFKC form.
    contributions : list of Contribution
        Largest first, whether for the label or against it.
    """

    label: Any
    probability: float
    score: float
    intercept: float
    text: str = field(repr=False)
    contributions: list[Contribution]

    def words(self) -> list[tuple[str, float]]:
        """Return the same total by word. Words share the features that they make up.

        Returns
        -------
        list of (str, float)
            Each word in lower case with what it adds, largest first, whether for or against.
        """
        return _by_word(self.text, self.contributions)


def explain_text(
    model: Model, text: str, column: int, label: Any, probability: float
) -> Explanation:
    """Explain a text's score for the ``label`` in ``column``, which has that ``probability``."""
    (scores, blank), (output, sign) = model.score([text]), _best_output(model, text, column)
    return Explanation(
        label,
        probability,
        sign * float(scores[0, output]),
        sign * float(model.intercepts_for(blank)[0, output]),
        normalise(text),
        _contributions(model, text, output, sign),
    )


def words_for(model: Model, text: str, column: int) -> dict[str, float]:
    """Return the few words of a text that speak most for a label, as an answer lists them."""
    contributions = _contributions(model, text, *_best_output(model, text, column))
    ranked = sorted(_by_word(normalise(text), contributions), key=lambda pair: -pair[1])
    return {word: round(value, 4) for word, value in ranked[:_WORDS_IN_ANSWER] if value > 0}


def strongest_words(model: Model, column: int, count: int) -> list[tuple[str, float]]:
    """Return the top words of a column of ``classes_``, which may hold several merged labels."""
    found = (pair for own in model.outputs_of(column) for pair in _strongest(model, *own, count))
    strongest: dict[str, float] = {}
    for word, strength in sorted(found, key=lambda pair: -pair[1]):
        strongest.setdefault(word, strength)
    return list(strongest.items())[: max(count, 0)]


def _best_output(model: Model, text: str, column: int) -> tuple[int, int]:
    """A label's output and its sign. Of merged labels, the one that the text fits best."""
    outputs = model.outputs_of(column)
    if len(outputs) == 1:
        return outputs[0]
    [scores] = model.score([text]).scores
    return max(outputs, key=lambda own: own[1] * scores[own[0]])


def _contributions(model: Model, text: str, output: int, sign: int) -> list[Contribution]:
    # Several encoders or layers can each have a share in one word, and those are added up.
    totals: dict[tuple[str, str, tuple[Span, ...]], float] = defaultdict(float)
    for weighted in model.sources:
        for each in weighted.source.explain(text, partial(weighted.weights_of, output)):
            totals[each.feature, each.kind, tuple(each.spans)] += sign * each.value
    contributions = (
        Contribution(feature, kind, value, list(spans))
        for (feature, kind, spans), value in totals.items()
    )
    return sorted(contributions, key=lambda each: -abs(each.value))


def _by_word(text: str, contributions: list[Contribution]) -> list[tuple[str, float]]:
    totals: dict[str, float] = defaultdict(float)
    for each in contributions:
        for (start, stop), times in Counter(each.spans).items():
            totals[text[start:stop].lower()] += each.value * times / len(each.spans)
    return sorted(totals.items(), key=lambda item: -abs(item[1]))


def _strongest(model: Model, output: int, sign: int, count: int) -> list[tuple[str, float]]:
    """The words and bigrams that speak most for a label, with their strengths.

    A word's strength is its weight and its n-grams', discounted for rarity: by weight alone the
    list would fill with names that stood in two training texts.
    """
    vocabulary = model.ngrams.vocabulary
    features, weights = model.sources[0].own_weights(output)
    features, weights = np.append(features, len(vocabulary)), sign * np.append(weights, 0)

    def weights_of(wanted: np.ndarray) -> np.ndarray:
        at = np.searchsorted(features, wanted)
        return np.where(features[at] == wanted, weights[at], 0)

    # With very many labels, spelling out every word for each would take hours.
    named = (
        features[features < len(model.rarity)] if model.shortlist else np.arange(len(model.rarity))
    )
    words = [vocabulary.words[k] for k in named[named < len(vocabulary.words)].tolist()]
    # Digits are all 0 in n-grams, so a number's n-grams say nothing of that number. Skip them.
    grams, indptr = vocabulary.gram_columns(
        spell_out([w if w[:1].isalpha() else EDGE for w in words])
    )
    strengths, rarity = weights_of(named), model.rarity[named]
    strengths[: len(words)] += np.diff(np.append(0, np.cumsum(weights_of(grams)))[indptr])
    strengths *= (rarity != NEVER_SEEN) / (1 + (rarity / _HALF_STRENGTH_RARITY) ** 2)
    best = np.argsort(-strengths, kind="stable")[: max(count, 0)].tolist()
    return [(vocabulary.name_of(named[k]), float(strengths[k])) for k in best if strengths[k] > 0]
