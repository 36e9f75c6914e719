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
from textfst.model.rule import OWN_RULE

# A word in one training text of 2**6 ranks by half its weight among a label's top words. A lower
# value favours common words; a higher one lets names and misspellings in.
_HALF_STRENGTH_RARITY = 6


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
        """The same total by word, largest first. Words share the features that they make up."""
        totals: dict[str, float] = defaultdict(float)
        for part in self.contributions:
            for (start, stop), times in Counter(part.spans).items():
                totals[self.text[start:stop].lower()] += part.value * times / len(part.spans)
        return sorted(totals.items(), key=lambda item: -abs(item[1]))


def explain_text(model: Model, text: str, classes: np.ndarray, column: int | None) -> Explanation:
    """Explain the label in ``column``, or the one that the model likes best."""
    scores, blank = model.score([text])
    [listed], [probabilities], [chosen], *_ = OWN_RULE.apply(model, model.listing([text]))
    if column is None:
        # Adding the decisions ranks the labels that were given above all others.
        column = int(listed[(probabilities + chosen).argmax()])
    # Of labels that were merged, the one that the text fits best.
    outputs = (_output_of(model, label) for label in model.labels_in(column))
    output, sign = max(outputs, key=lambda own: own[1] * scores[0, own[0]])
    # Several encoders or layers can each have a part for one word, and those are added up.
    totals: dict[tuple[str, str, tuple[Span, ...]], float] = defaultdict(float)
    for part in model.parts:
        for each in part.source.explain(text, partial(part.weights_of, output)):
            totals[each.feature, each.kind, tuple(each.spans)] += sign * each.value
    contributions = [
        Contribution(feature, kind, value, list(spans))
        for (feature, kind, spans), value in totals.items()
    ]
    intercepts = model.intercepts_for(blank)
    return Explanation(
        classes[column : column + 1].tolist()[0],
        float(probabilities[listed == column].sum()),
        sign * float(scores[0, output]),
        sign * float(intercepts[0, output]),
        normalise(text),
        sorted(contributions, key=lambda part: -abs(part.value)),
    )


def strongest_words(model: Model, column: int, count: int) -> list[tuple[str, float]]:
    """For a column of ``classes_``, which may hold several merged labels."""
    found = (pair for label in model.labels_in(column) for pair in _strongest(model, label, count))
    strongest: dict[str, float] = {}
    for word, strength in sorted(found, key=lambda pair: -pair[1]):
        strongest.setdefault(word, strength)
    return list(strongest.items())[: max(count, 0)]


def _strongest(model: Model, column: int, count: int) -> list[tuple[str, float]]:
    """The words and bigrams that speak most for a label, with their strengths.

    A word's strength is its weight and its n-grams', discounted for rarity: by weight alone the
    list would fill with names that stood in two training texts.
    """
    vocabulary = model.ngrams.vocabulary
    output, sign = _output_of(model, column)
    features, weights = model.parts[0].own_weights(output)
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


def _output_of(model: Model, column: int) -> tuple[int, int]:
    """The output that scores a label, and -1 if the label's score is that output negated."""
    return (0, 2 * column - 1) if model.binary else (column, 1)
