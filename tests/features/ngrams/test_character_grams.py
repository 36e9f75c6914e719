import re
from collections import Counter

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from textfst.features.ngrams.character_grams import count_grams, find_grams, gram_table
from textfst.features.tokens.tokeniser import spell_out, tokenise, word_keys

WORDS = st.lists(st.text("ab19é語😀", min_size=1, max_size=7), max_size=6)


def grams_of(word):
    padded = f" {re.sub('[0-9]', '0', word)} "
    return [padded[at : at + n] for n in range(2, 6) for at in range(len(padded) - n + 1)]


@given(WORDS, WORDS)
def test_hashing_finds_what_slicing_does(known, others):
    expected = Counter(gram for word in known for gram in grams_of(word))
    grams, counts = count_grams(spell_out(known), np.ones(len(known)), 1)
    assert dict(zip(grams, counts, strict=True)) == expected
    columns, indptr = find_grams(spell_out(others), gram_table(grams, 1))
    for word, own in zip(others, np.split(columns, indptr[1:-1]), strict=False):
        assert sorted(grams[k - 1] for k in own) == sorted(
            g for g in grams_of(word) if g in expected
        )


@given(st.lists(st.text(), max_size=4))
def test_the_scanner_and_numpy_give_a_word_one_key(texts):
    tokens = tokenise([*texts, "x" * 60])
    assert np.array_equal(tokens.keys, word_keys(tokens.spelling))
