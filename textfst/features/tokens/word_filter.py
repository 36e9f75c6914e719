"""Dropping and stemming words."""

import copy
import functools
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from textfst.errors import InputError
from textfst.features.tokens.tokeniser import Tokens, tokenise
from textfst.runtime.files import bundled_path

_REMEMBERED_STEMS = 200_000  # Stemming is slow, so stems are cached. This bounds their memory.


@dataclass(frozen=True)
class WordFilter:
    """Which tokens count, and in what form."""

    stopwords: frozenset[str] = frozenset()
    stemmer: str | None = None
    letters_only: bool = False  # Drops numbers and symbols.

    def apply(self, tokens: Tokens) -> Tokens:
        """Return the tokens that count, stemmed if a stemmer is set."""
        if not (self.stopwords or self.stemmer or self.letters_only):
            return tokens
        stem = find_stemmer(self.stemmer) if self.stemmer else str
        kept: dict[str, int] = {}
        new_ids = [
            -1
            if word in self.stopwords or (self.letters_only and not word[0].isalpha())
            else kept.setdefault(stem(word) or word, len(kept))
            for word in tokens.words
        ]
        ids = np.array(new_ids, np.int64)[tokens.ids]
        stays = np.flatnonzero(ids >= 0)
        spans = tokens.spans[stays] if len(tokens.spans) else tokens.spans
        indptr = np.searchsorted(stays, tokens.indptr)
        return Tokens.of(list(kept), ids[stays].astype(np.uint32), indptr, spans)


def stopword_set(stopwords: str | Iterable[str] | None) -> frozenset[str]:
    """Return the list "smart" or "none", or the given words, as the tokeniser spells them."""
    if isinstance(stopwords, str):
        if stopwords not in ("smart", "none"):
            raise InputError(
                f"stopwords must be 'smart', 'none' or a list of words, not {stopwords!r}."
            )
        smart = bundled_path("stopwords/smart-571.txt")
        stopwords = smart.read_text("utf-8").split() if stopwords == "smart" else None
    words = [] if stopwords is None else [str(word) for word in stopwords]
    return frozenset(tokenise(words).words)


@functools.cache
def find_stemmer(name: str) -> Callable[[str], str]:
    """Return nltk's stemmer of this name, as a cached function that threads can share."""
    from nltk import stem

    languages = [language for language in stem.SnowballStemmer.languages if language != "porter"]
    if name in languages:
        stemmer = stem.SnowballStemmer(name).stemmer
    elif name == "porter":
        stemmer = stem.PorterStemmer()
    elif name == "lancaster":
        stemmer = stem.LancasterStemmer()
        stemmer.parseRules()  # Otherwise each copy below would parse them again.
    else:
        raise InputError(
            f"There is no stemmer {name!r}. Choose porter, lancaster, {', '.join(languages)}."
        )
    # A stemmer may keep state from one word to the next, as nltk's Arabic one does, so each word
    # gets a copy of one that has never been used.
    return functools.lru_cache(_REMEMBERED_STEMS)(lambda word: copy.copy(stemmer).stem(word))
