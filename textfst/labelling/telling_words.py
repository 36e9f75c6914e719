"""The words that tell each group of texts from the others, and names made of them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import regex

from textfst.features.ngrams.counting import Weighting
from textfst.features.ngrams.source import NgramFeatures, NgramPlan
from textfst.features.tokens.word_filter import WordFilter, stopword_set

_WORDS, _IN_A_NAME = 8, 3
_STOPWORD_WEIGHT = 0.1  # "where" can tell a theme, but seldom names it well.
_STEM = 5  # Words that begin alike for this long are taken for forms of one.
_UNSPACED = regex.compile(r"[\p{Han}\p{Hiragana}\p{Katakana}] [\p{Han}\p{Hiragana}\p{Katakana}]")


def telling_words(texts: Sequence[str], members: Any, n_jobs: int | None) -> list[list[str]]:
    """For each row of ``members``, by each word's part in the group's divergence from the rest."""
    is_unspaced = any(_UNSPACED.search(" ".join(text[:200])) for text in texts[:200])
    plan = NgramPlan(WordFilter(), Weighting(), "bigrams" if is_unspaced else "words")
    source, stopwords = NgramFeatures.fit(texts, plan, n_jobs), stopword_set("smart")
    held = (members @ (source.transform_all(texts, n_jobs).to_scipy(len(source)) > 0)).tocsr()
    everywhere, found = np.asarray(held.sum(axis=0)).ravel(), []
    # In a language with no list of stopwords, they are the short words that many groups have.
    is_widespread = np.bincount(held.indices) > max(1, held.shape[0] / 3)
    for group, size in enumerate(np.asarray(members.sum(axis=1)).ravel()):
        own = slice(*held.indptr[group : group + 2])
        columns, counts = held.indices[own], held.data[own]
        outside = (everywhere[columns] - counts + 1) / (len(texts) - size + 2)
        gains = (
            counts / size * np.log((counts + 1) / (size + 2) / outside)
            if size < len(texts)
            else counts
        )
        scores = {}
        for place in np.argsort(-gains, kind="stable")[: 20 * _WORDS].tolist():
            word = source.vocabulary.name_of(int(columns[place]))
            word = word.replace(" ", "") if _UNSPACED.fullmatch(word) else word
            if gains[place] > 0 and word[:1].isalpha() and " " not in word:
                shortest = 2 if is_unspaced else 4 if is_widespread[columns[place]] else 3
                is_minor = word in stopwords or len(word) < shortest
                scores[word] = gains[place] * (_STOPWORD_WEIGHT if is_minor else 1)
        found.append(sorted(scores, key=lambda word: -scores[word])[:_WORDS])
    return found


def names_from(words: Sequence[Sequence[str]]) -> list[str]:
    """Different names, so that they can serve as labels."""
    names: list[str] = []
    for own in words:
        stems = {word.removesuffix("s")[:_STEM]: word for word in reversed(own)}
        distinct = [word for word in own if word in stems.values()]
        tried = (" ".join(distinct[:count]) for count in range(_IN_A_NAME, _WORDS + 1))
        names.append(next((n for n in tried if n and n not in names), f"theme {len(names) + 1}"))
    return names
