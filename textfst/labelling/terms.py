"""The distinctive terms of groups of texts, in any language and with no dictionary.

A term is distinctive by its contribution to the Kullback-Leibler divergence between a group's texts
and all the others. Two things would still make a name unreadable:

- Scripts such as Chinese, Japanese and Thai put no spaces between words. Their words are found by
  accessor variety: a repeated string is a word if what stands on each side of it varies.
- A function word can mark a group, but does not name it. English has a list of them. In other
  languages they are told by being short, spread over the groups, or written unlike nouns.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate, chain, takewhile
from typing import Any

import numpy as np
import regex
from scipy import sparse

from textfst.features.tokens.tokeniser import normalise
from textfst.features.tokens.word_filter import stopword_set

MOST_TERMS = 8

_CHARACTERS_READ = 2000  # Reading more of each text would take longer, and change few names.
# Words are learnt from this many characters of scripts without spaces. More would find rarer words.
_CHARACTERS_TO_LEARN_FROM = 200_000
_LONGEST_WORD = 8  # In letters of such a script. Longer repeats are mostly phrases.
# A string that has one neighbour more often than this is taken for a fragment of a longer word.
_MOST_WITH_ONE_NEIGHBOUR = 0.7

_MINOR = 0.1  # The weight of a likely function word. It still names a group that has no other.
_ENGLISH = 0.25  # Texts are English if this share of their words are English stopwords.
_NOUNS_HAVE_CAPITALS = 0.15  # As in German, where this share of words in mid-sentence have one.
_FULL_LENGTH = 6  # Outside English, a shorter word weighs less, the shorter it is.

_KATAKANA = r"\p{Katakana}\u30fc"  # The mark of a long vowel belongs to no one script.
_UNSPACED = r"\p{Han}\p{Line_Break=SA}"
_SPACED = rf"[\p{{L}}--[{_UNSPACED}{_KATAKANA}\p{{Hiragana}}]]"
# Japanese changes script at most edges of words, so a run of either kana is taken whole.
_WORD = regex.compile(
    rf"(?V1)(?<![\p{{N}}]){_SPACED}(?:['’]?[{_SPACED}\p{{M}}\p{{N}}])*"
    rf"|\p{{Katakana}}[{_KATAKANA}]*|\p{{Hiragana}}+"
)
_RUN = regex.compile(rf"[{_UNSPACED}]+")
_HAN = regex.compile(r"\p{Han}")
# A letter with the vowels that Thai and Lao write before and after it.
_LETTER = regex.compile(r"\p{Logical_Order_Exception}?\X[\u0e30\u0e32\u0eb0\u0eb2]*")
_IN_MID_SENTENCE = regex.compile(r"(?<=[\p{L},] )\p{L}\p{Ll}+")
_GRAMMAR = regex.compile(r"\p{Hiragana}+|\X")  # Japanese particles and endings, or one letter.
_COMPACT = regex.compile(rf"[{_UNSPACED}{_KATAKANA}\p{{Hiragana}}\p{{Hangul}}]")


def distinctive_terms(
    texts: Sequence[str], members: Any, copies: np.ndarray | None = None
) -> list[list[str]]:
    """Return the terms that best set each group apart, the most distinctive first.

    Parameters
    ----------
    texts : sequence of str
        Different texts, in a random order.
    members : sparse array of shape (groups, texts)
        Marks each group's texts.
    copies : ndarray of shape (texts,), optional
        How many times each text counts. By default, once.
    """
    texts = [normalise(text[:_CHARACTERS_READ]) for text in texts]
    holds, terms = _term_matrix(texts)
    if not terms:
        return [[] for _ in range(members.shape[0])]
    members = members if copies is None else members.multiply(copies).tocsr()
    counts, sizes = (members @ holds).tocsr(), np.asarray(members.sum(axis=1)).ravel()
    everywhere, total = np.asarray(counts.sum(axis=0)).ravel(), sizes.sum()
    weights, found = _weights(terms, texts, counts), []
    for group, size in enumerate(sizes):
        own = slice(*counts.indptr[group : group + 2])
        columns, inside = counts.indices[own], counts.data[own]
        outside = (everywhere[columns] - inside + 1) / (total - size + 2)
        gains = inside * (np.log((inside + 1) / (size + 2) / outside) if size < total else 1)
        scores = gains * weights[columns]
        best = np.lexsort((columns, -scores))[: min(4 * MOST_TERMS, np.count_nonzero(scores > 0))]
        found.append(_without_overlaps([terms[k] for k in columns[best]])[:MOST_TERMS])
    return found


def _term_matrix(texts: Sequence[str]) -> tuple[sparse.csr_array, list[str]]:
    """Return which terms each text holds, and the terms in the order that they first appear."""
    lexicon, column_of = _unspaced_words(texts), dict[str, int]()
    rows = [
        list({column_of.setdefault(term, len(column_of)) for term in _terms(text, lexicon)})
        for text in texts
    ]
    indices, indptr = np.fromiter(chain(*rows), int), np.cumsum([0, *map(len, rows)])
    cells = np.ones(len(indices), np.float32), indices, indptr
    return sparse.csr_array(cells, (len(texts), len(column_of))), list(column_of)


def _terms(text: str, lexicon: dict[str, bool]) -> Iterator[str]:
    yield from _WORD.findall(text.lower())
    for run in () if text.isascii() else _RUN.findall(text):
        letters = _LETTER.findall(run)
        if len(letters) <= 2:  # Most of Japanese's Chinese characters stand in such short runs.
            yield run
        for start in range(len(letters)):
            strings = accumulate(letters[start : start + _LONGEST_WORD])
            yield from filter(lexicon.get, takewhile(lexicon.__contains__, strings))


def _unspaced_words(texts: Sequence[str]) -> dict[str, bool]:
    """Return each string that repeats in scripts without spaces, and whether it is a word."""
    runs, room = [], _CHARACTERS_TO_LEARN_FROM
    for run in chain.from_iterable(_RUN.findall(text) for text in texts if not text.isascii()):
        runs.append(_LETTER.findall(run))
        if (room := room - len(run)) < 0:
            break
    lexicon: dict[str, bool] = {}
    # A string can repeat only where a shorter one does, so each length looks at fewer places.
    places = [(run, start) for run in runs for start in range(len(run))]
    for length in range(1, _LONGEST_WORD + 1):
        places_of = defaultdict(list)
        for run, start in places:
            if start + length <= len(run):
                places_of["".join(run[start : start + length])].append((run, start))
        places = []
        for string, own in places_of.items():
            if len(own) > 1:
                before = Counter(run[k - 1] for run, k in own if k)
                after = Counter(run[k + length] for run, k in own if k + length < len(run))
                commonest = max([0, *before.values(), *after.values()])
                lexicon[string] = length > 1 and commonest <= _MOST_WITH_ONE_NEIGHBOUR * len(own)
                # A Chinese word with one more character is most often a word and a particle.
                if _HAN.match(string) and (lexicon.get(string[1:]) or lexicon.get(string[:-1])):
                    lexicon[string] = False
                places += own
    return lexicon


def _weights(terms: list[str], texts: Sequence[str], counts: Any) -> np.ndarray:
    """Return how well each term would serve in a name, from 0 to 1.

    ``counts`` has shape (groups, terms), and says how many texts of each group hold each term.
    """
    stopwords, everywhere = stopword_set("smart"), np.asarray(counts.sum(axis=0)).ravel()
    lengths = np.array(list(map(len, terms)))
    is_listed = np.array([term.replace("’", "'") in stopwords for term in terms])
    is_widespread = np.bincount(counts.indices) > max(1, counts.shape[0] / 3)
    # In these scripts a letter is a syllable or more, and so a word of two is not short.
    is_compact = np.array([bool(_COMPACT.match(term)) for term in terms])
    lengths = np.where(is_compact, 2 * lengths + 1, lengths)
    is_minor = (lengths < 3 + is_widespread) | [bool(_GRAMMAR.fullmatch(term)) for term in terms]
    if everywhere @ is_listed >= _ENGLISH * everywhere.sum():
        return np.where(is_minor | is_listed, _MINOR, 1)

    # Function words are short (Zipf's law of abbreviation), and most of their uses lie outside any
    # one group.
    weights = np.square(np.minimum(lengths / _FULL_LENGTH, 1))
    weights *= np.sqrt(counts.max(axis=0).toarray().ravel() / everywhere)
    written = Counter(chain.from_iterable(map(_IN_MID_SENTENCE.findall, texts)))
    if (
        sum(n for word, n in written.items() if word.istitle())
        > _NOUNS_HAVE_CAPITALS * written.total()
    ):
        is_minor |= [written[term.title()] <= written[term] and term.islower() for term in terms]
    return weights * np.where(is_minor, _MINOR, 1)


def _without_overlaps(terms: list[str]) -> list[str]:
    """Drop each term of a script without spaces that contains, or is part of, an earlier one."""
    kept: list[str] = []
    for term in terms:
        if not (_RUN.match(term) and any(term in other or other in term for other in kept)):
            kept.append(term)
    return kept
