"""Where in a text each of its n-grams stands."""

from collections import defaultdict
from collections.abc import Iterator

from textfst.features.ngrams.counting import FeatureCounter
from textfst.features.ngrams.vocabulary import PAIR_REACH
from textfst.features.source import Span


def spans_by_column(counter: FeatureCounter, wanted: set[int]) -> dict[int, list[Span]]:
    """The spans of the words that give each wanted column, in a counter of one text."""
    spans = [(start, stop) for start, stop in counter.tokens.spans.tolist()]
    found: dict[int, list[Span]] = defaultdict(list)
    for column, positions in _occurrences(counter, wanted):
        if column in wanted:
            found[column] += [spans[at] for at in positions if 0 <= at < len(spans)]
    return found


def _occurrences(counter: FeatureCounter, wanted: set[int]) -> Iterator[tuple[int, list[int]]]:
    """Each feature of a text, with the positions of the tokens that give it."""
    vocabulary, ids = counter.vocabulary, counter.tokens.ids.tolist()
    _, first_bigram, first_pair, first_gram, _ = vocabulary.offsets.tolist()
    bigrams, pairs = (
        {tuple(couples[k - start].tolist()): k for k in wanted if start <= k < stop}
        for couples, start, stop in (
            (vocabulary.bigrams, first_bigram, first_pair),
            (vocabulary.pairs, first_pair, first_gram),
        )
    )
    # The edge (word 0) is appended once: it follows the last token, and is places[-1] to the first.
    places = [*counter.places[ids].tolist(), 0]
    for at, place in enumerate(places):
        yield bigrams.get((places[at - 1], place), -1), [at - 1, at]
        if at == len(ids):
            break
        yield place, [at]
        for before in range(max(at - PAIR_REACH, 0), at - 1) if pairs else ():
            yield pairs.get(tuple(sorted((places[before], place))), -1), [before, at]
        for gram in counter.grams[slice(*counter.gram_indptr[ids[at] : ids[at] + 2])].tolist():
            yield gram, [at]
