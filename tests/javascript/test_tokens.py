"""The module's tokens are Python's, whichever version of Unicode the engine has."""

import random
import sys
import unicodedata
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from textfst import TextClassifier
from textfst.classifier import predictor_of
from textfst.features.tokens.tokeniser import normalise, tokenise

EVERY = [chr(code) for code in range(sys.maxunicode + 1)]
TRICKY = "aZ5٣'’., \n\u00ad\u200d\u200b\u0301\u0323\u0345ßİΣﬁ½"
TRICKY += "送ーกขั่ำ👍🏽\ufe0f\ud800각\u1100\u1161\u11a8"


@pytest.fixture(scope="module")
def model(make_data, fixed):
    return TextClassifier(**fixed).fit(*make_data())


def tokens_of(model, texts):
    tokens = predictor_of(model).model.ngrams.word_filter.apply(tokenise(texts))
    words = np.array(tokens.words, object)[tokens.ids].tolist()
    return [words[start:stop] for start, stop in pairwise(tokens.indptr.tolist())]


def test_every_code_point(model, exported):
    # What a character joins tells its kind. Planes 4 to 13 are empty, and 15 and 16 private.
    sample = EVERY[:0x40000] + EVERY[0x40000::499] + EVERY[0xE0000:0xE1000]
    texts = [
        " ".join(f"a{c}.1{c}ก" for c in sample[k : k + 200]) for k in range(0, len(sample), 200)
    ]
    assert exported(model).tokens(texts) == tokens_of(model, texts)


def test_letters_only_drops_the_same_tokens(make_data, exported):
    paper = TextClassifier("paper", df=8, skew=1).fit(*make_data())
    texts = [" ".join(EVERY[k : k + 500]) for k in range(0, 0x20000, 500)] + ["The 5x x5 refund"]
    found = exported(paper).tokens(texts)
    assert found == tokens_of(paper, texts)
    assert found[-1] == ["x5", "refund"]


def test_normalising_equals_pythons(model, exported):
    chance = random.Random(0)
    changing = [c for c in EVERY if not unicodedata.is_normalized("NFKD", c)]
    marks = [c for c in EVERY if unicodedata.combining(c)]
    texts = [unicodedata.normalize("NFKD", c) for c in changing]
    parts = sorted({c for text in texts for c in text})
    for whole in list(texts):
        mixed = [*whole, *map(chance.choice, chance.sample([marks, marks, parts, changing], 2))]
        texts.append(mixed[0] + "".join(chance.sample(mixed[1:], len(mixed) - 1)))
    # Long texts are normalised in pieces, which end at a space where there is one.
    texts += [
        "e" * 1999 + "e\u0301" * 3,
        "a " * 700 + "e\u0301" * 2000,
        "😀 é" + "\u0301e" * 40_000,
    ]
    code = """(own, texts) => {
      const { tokeniser } = new own.Classifier(own.MODEL);
      const normal = (text) => tokeniser.read(text).slice(0, tokeniser.size);
      return texts.map((text) => String.fromCodePoint(...normal(text)));
    }"""
    assert exported(model).call(code, texts) == list(map(normalise, texts))


def test_generated_texts(model, exported):
    module = exported(model)

    @settings(max_examples=100)
    @given(st.lists(st.text(TRICKY, max_size=70) | st.text(), min_size=10, max_size=20))
    def check(texts):
        assert module.tokens(texts) == tokens_of(model, texts)

    check()
