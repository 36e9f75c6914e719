"""The words behind a score."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from textfst.errors import InputError
from textfst.features.ngrams.vocabulary import EDGE
from textfst.features.source import Contribution, Span
from textfst.features.tokens.tokeniser import normalise, spell_out
from textfst.model.linear import NEVER_SEEN, Model
from textfst.model.weights import WeightedSource

# A word in one training text of 2**6 ranks by half its weight among a label's top words. A lower
# value favours common words; a higher one lets names and misspellings in.
_HALF_STRENGTH_RARITY = 6
_WORDS_IN_ANSWER = 5
DIRECTIONS = {"up": 1, "down": -1}
"""On a scale, words speak for one of these and not for a label."""

Mix = dict[int, float]
"""A sum of some outputs' scores, as the factor of each output."""


@dataclass(frozen=True)
class Explanation:
    """Why a text got its score for one label: ``intercept`` and the contributions add up to it.

    For ordered labels and for scores, ``score`` is the text's mean on the scale, and each
    contribution is how far a feature pushes that up or down.

    Attributes
    ----------
    label
        On a scale, the answer.
    probability : float or None
        The label's probability. A regressor's answer has none.
    score : float
    intercept : float
    text : str
        The text in Unicode's NFKC form.
    contributions : list of Contribution
        Largest first, whether for the label or against it.
    """

    label: Any
    probability: float | None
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
        _contributions(model, text, {output: sign}),
    )


def explain_value(model: Model, text: str, answer: Any, probability: float | None) -> Explanation:
    """Explain a text's mean on a scale, in the scale's own units."""
    task, (scores, blank) = model.scale, model.score([text])
    [starts] = model.intercepts_for(blank)
    [value] = task.numbers(model.probabilities(scores))["value"]
    slopes = task.slopes(starts, scores[0])
    start = float(value - slopes @ (scores[0] - starts))
    parts = _contributions(model, text, dict(enumerate(slopes.tolist())))
    return Explanation(answer, probability, float(value), start, normalise(text), parts)


def words_each_way(model: Model, text: str) -> dict[str, dict[str, float]]:
    """Return the few words that push a text's mean most in each of the ``DIRECTIONS``."""
    words = explain_value(model, text, None, None).words()
    return {name: _listed(words, sign) for name, sign in DIRECTIONS.items()}


def strongest_each_way(model: Model, direction: Any, count: int) -> list[tuple[str, float]]:
    """Return the top words of one of the ``DIRECTIONS``, by their mean weight over the levels."""
    if direction not in list(DIRECTIONS):
        raise InputError(f'On a scale, words push "up" or "down". Give one, not {direction!r}.')
    outputs = len(model.intercepts)
    return _strongest(model, dict.fromkeys(range(outputs), DIRECTIONS[direction] / outputs), count)


def words_for(model: Model, text: str, column: int) -> dict[str, float]:
    """Return the few words of a text that speak most for a label, as an answer lists them."""
    output, sign = _best_output(model, text, column)
    return _listed(_by_word(normalise(text), _contributions(model, text, {output: sign})), 1)


def _listed(words: list[tuple[str, float]], sign: int) -> dict[str, float]:
    ranked = sorted(words, key=lambda pair: -sign * pair[1])[:_WORDS_IN_ANSWER]
    return {word: round(value, 4) for word, value in ranked if sign * value > 0}


def strongest_words(model: Model, column: int, count: int) -> list[tuple[str, float]]:
    """Return the top words of a column of ``classes_``, which may hold several merged labels."""
    mixes = ({output: float(sign)} for output, sign in model.outputs_of(column))
    found = (pair for mix in mixes for pair in _strongest(model, mix, count))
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


def _mixed_weights(weighted: WeightedSource, mix: Mix, features: np.ndarray) -> np.ndarray:
    return np.sum([factor * weighted.weights_of(k, features) for k, factor in mix.items()], axis=0)


def _contributions(model: Model, text: str, mix: Mix) -> list[Contribution]:
    # Several encoders or layers can each have a share in one word, and those are added up.
    totals: dict[tuple[str, str, tuple[Span, ...]], float] = defaultdict(float)
    for weighted in model.sources:
        for each in weighted.source.explain(text, partial(_mixed_weights, weighted, mix)):
            totals[each.feature, each.kind, tuple(each.spans)] += each.value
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


def _strongest(model: Model, mix: Mix, count: int) -> list[tuple[str, float]]:
    """The words and bigrams that speak most for a label, with their strengths.

    A word's strength is its weight and its n-grams', discounted for rarity: by weight alone the
    list would fill with names that stood in two training texts.
    """
    vocabulary = model.ngrams.vocabulary
    owned = [model.sources[0].own_weights(output) for output in mix]
    features, at = np.unique(np.concatenate([own for own, _ in owned]), return_inverse=True)
    parts = [factor * own for factor, (_, own) in zip(mix.values(), owned, strict=True)]
    weights = np.bincount(at, np.concatenate(parts), len(features) + 1).astype(float)
    features = np.append(features, len(vocabulary))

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
