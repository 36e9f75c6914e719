import unicodedata

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from textfst import InputError
from textfst.features.tokens.batches import text_batches, tokenise_all
from textfst.features.tokens.tokeniser import MAX_WORD, normalise, tokenise
from textfst.features.tokens.word_filter import WordFilter, find_stemmer, stopword_set
from textfst.runtime.compiled import Kernel


def spelt(tokens):
    words = [tokens.words[k] for k in tokens.ids]
    return [words[a:b] for a, b in zip(tokens.indptr, tokens.indptr[1:], strict=False)]


def words(text, word_filter=None):
    return spelt((word_filter or WordFilter()).apply(tokenise([text])))[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Vitamin C, please!", ["vitamin", "c", ",", "please", "!"]),
        ("मेरा कार्ड खो गया", ["मेरा", "कार्ड", "खो", "गया"]),
        ("আমার কার্ড", ["আমার", "কার্ড"]),
        ("నా కార్డు పోయింది", ["నా", "కార్డు", "పోయింది"]),
        ("送餐太慢了", ["送", "餐", "太", "慢", "了"]),
        ("don't 'quote' 1,000.50.", ["don't", "'", "quote", "'", "1,000.50", "."]),
        ("👍🏽👎 42", ["👍🏽", "👎", "42"]),
        ("ΟΔΟΣ οδος", ["οδοσ", "οδοσ"]),
        (" \n\t\x00", []),
    ],
)
def test_tokens(text, expected):
    assert words(text) == expected


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("café", unicodedata.normalize("NFD", "café")),
        ("don't", "don’t"),
        ("fine", "ﬁne"),
        ("abc 12", "ＡＢＣ\u00a0１２"),
        ("hyphen", "hy\u00adphen"),
        ("end", "end\n"),
    ],
)
def test_spellings_of_one_word_give_one_token(one, other):
    assert words(one) == words(other)


def test_a_thai_word_gives_the_same_tokens_inside_a_sentence():
    assert len(words("บัตร")) > 1
    assert set(words("บัตร")) < set(words("ฉันทำบัตรหาย"))


@pytest.mark.parametrize("text", ["Plain don't 1,000.5", "Crème BRÛLÉE £5 ÿ", "Ÿ µ ½ Москва"])
def test_a_long_batch_gives_the_tokens_of_a_short_one(text):
    assert spelt(tokenise([text, " " * 1_100_000, text])) == [words(text), [], words(text)]


def test_an_endless_word_is_cut():
    assert words("a" * 1_000_000) == ["a" * MAX_WORD]


@given(st.lists(st.text(st.characters(), max_size=30), max_size=5))
def test_compiled_in_a_batch_equals_interpreted_alone(texts):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Kernel, "sized", lambda self, steps: self)
        together = spelt(tokenise(texts))
        patch.setattr(Kernel, "sized", lambda self, steps: self.interpreted)
        assert together == [words(text) for text in texts]


@given(st.text("aB9 .'é中", max_size=40))
def test_spans_point_at_their_tokens(text):
    tokens = tokenise([text], with_spans=True)
    assert [normalise(text)[a:b].lower() for a, b in tokens.spans] == spelt(tokens)[0]


def test_many_batches_join_into_one_list_of_words():
    texts = [f"w{k % 7000} shared " + "long " * (k % 3 * 100) for k in range(9000)]
    assert len(list(text_batches(texts))) > 2
    assert spelt(tokenise_all(texts, WordFilter(), n_jobs=2)) == [text.split() for text in texts]


def test_more_words_than_the_usual_table_holds():
    many = [f"w{k}" for k in range(80_000)]
    assert words(" ".join(many * 2)) == many * 2


def test_the_smart_list_matches_its_words_with_apostrophes():
    smart = stopword_set("smart")
    assert len(smart) == 570
    assert sum("'" in word for word in smart) == 47
    assert words("They’re sure we DON'T sell wheat", WordFilter(smart)) == ["sell", "wheat"]


def test_filters_keep_each_text_to_itself():
    word_filter = WordFilter(stopword_set(["The"]), "porter", letters_only=True)
    tokens = word_filter.apply(tokenise(["the 12", "Running runs!", "", "the ponies"]))
    assert spelt(tokens) == [[], ["run", "run"], [], ["poni"]]
    assert len(np.unique(tokens.ids)) == 2


def test_stemmers_of_other_languages():
    assert words("Häuser Haus", WordFilter(stemmer="german")) == ["haus", "haus"]
    with pytest.raises(InputError, match="german"):
        find_stemmer("klingon")
