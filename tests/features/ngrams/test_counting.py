import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.feature_extraction.text import CountVectorizer, TfidfVectorizer

from textfst.features.information_gain import word_presence
from textfst.features.ngrams import vocabulary as vocabulary_module
from textfst.features.ngrams.counting import Weighting
from textfst.features.ngrams.source import NgramFeatures
from textfst.features.ngrams.vocabulary import choose_vocabulary
from textfst.features.tokens.tokeniser import tokenise
from textfst.features.tokens.word_filter import WordFilter

WORDS = ["aa", "bob", "cocoa", "d", "x1", "x2"]
TEXTS = st.lists(st.lists(st.sampled_from(WORDS), max_size=9).map(" ".join), min_size=1, max_size=5)


def extractor_for(texts, features, weighting, min_count=1):
    return NgramFeatures(
        WordFilter(), choose_vocabulary(tokenise(texts), features, min_count), weighting
    )


def named_rows(extractor, texts):
    rows, vocabulary = extractor.transform(texts), extractor.vocabulary
    names = [(vocabulary.kind_of(k), vocabulary.name_of(k)) for k in rows.columns.tolist()]
    return [
        dict(zip(names[a:b], rows.values[a:b].tolist(), strict=True))
        for a, b in zip(rows.indptr, rows.indptr[1:], strict=False)
    ]


def by_definition(text, opening, span, floor):
    words, counts = text.split(), Counter()
    edged = ["^", *words, "$"] if words else []
    for at, word in enumerate(words):
        weight = 1 + opening * math.exp(-at / span)
        counts["word", word] += weight
        counts["bigram", f"{word} {edged[at + 2]}"] += weight
        counts["bigram", f"^ {word}"] += weight * (at == 0)
        for other in words[at + 2 : at + 5]:
            counts["pair", " … ".join(sorted([word, other]))] += weight
    values = Counter({key: 1 + math.log(count) for key, count in counts.items() if count})
    length = math.sqrt(max(sum(values["word", word] ** 2 for word in set(words)), floor))
    for word in set(words):
        padded = "_" + word.replace("1", "0").replace("2", "0") + "_"
        for size in range(2, 6):
            for at in range(len(padded) - size + 1):
                values["characters", padded[at : at + size]] += values["word", word]
    return {key: value / length for key, value in values.items()}


@given(TEXTS, st.sampled_from([0.0, 4.0]), st.sampled_from([1.0, 6.0]))
def test_every_kind_of_feature_follows_its_definition(texts, opening, floor):
    extractor = extractor_for(texts, "characters", Weighting(opening, 3.0, floor))
    for text, row in zip(texts, named_rows(extractor, texts), strict=True):
        assert row == pytest.approx(by_definition(text, opening, 3.0, floor), rel=1e-6)


@given(TEXTS, st.integers(0, 99))
def test_forgetting_features_changes_none_of_the_others(texts, seed):
    whole = extractor_for(texts, "characters", Weighting(4.0, 3.0))
    wanted = np.random.default_rng(seed).random(len(whole.vocabulary)) < 0.3
    smaller, kept = whole.vocabulary.keeping(wanted)
    part = NgramFeatures(whole.word_filter, smaller, whole.weighting)
    assert set(np.flatnonzero(wanted)) <= set(kept)
    expected = whole.transform(texts).to_scipy(len(wanted)).toarray()[:, kept]
    assert np.array_equal(part.transform(texts).to_scipy(len(kept)).toarray(), expected)


def test_words_match_scikit_learn():
    texts = ["wheat wheat wheat corn the", "corn ship", "the the oil corn"]
    extractor = extractor_for(texts, "words", Weighting())
    ours = extractor.transform(texts).to_scipy(len(extractor.vocabulary)).toarray()[:, 1:]
    theirs = TfidfVectorizer(sublinear_tf=True, use_idf=False).fit_transform(texts)
    assert ours == pytest.approx(theirs.toarray(), rel=1e-6)

    presence, words = word_presence(texts)
    counter = CountVectorizer(binary=True, stop_words=["the"])
    assert np.array_equal(presence.toarray(), counter.fit_transform(texts).toarray())
    assert words == list(counter.get_feature_names_out())


def test_streaming_gives_the_same_matrix():
    texts = [f"w{k % 50} w{k % 7} end" for k in range(10_000)]
    extractor = extractor_for(texts, "bigrams", Weighting(4.0, 3.0))
    for streamed, whole in zip(
        extractor.transform_all(iter(texts), 2), extractor.transform(texts), strict=True
    ):
        assert np.array_equal(streamed, whole)


def test_the_vocabulary_keeps_the_commonest(monkeypatch):
    tokens = tokenise(["a a a a b b b c c once"])
    assert choose_vocabulary(tokens, "words", 2).words == ["", "a", "b", "c"]
    monkeypatch.setattr(vocabulary_module, "MAX_PER_KIND", 2)
    assert choose_vocabulary(tokens, "words", 2, ["once"]).words == ["", "a", "b", "once"]
