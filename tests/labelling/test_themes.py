import doctest
import sys

import numpy as np
import pytest
from scipy import optimize
from sklearn.metrics import silhouette_score
from sklearn.metrics.cluster import contingency_matrix
from sklearn.preprocessing import normalize

from textfst import InputError, read_dataset, themes
from textfst.labelling import clustering
from textfst.labelling.themes import distinctive_terms


def accuracy(found, labels):
    groups = {index: k for k, theme in enumerate(found.themes) for index in theme.indices}
    table = contingency_matrix(labels, [groups[k] for k in range(len(labels))])
    return table[optimize.linear_sum_assignment(-table)].sum() / len(labels)


def test_topics_are_found_counted_and_named(make_data, encoder):
    texts, labels = make_data(count=300)
    found = themes([*texts, "", texts[0].upper()], encoder=encoder)
    assert (len(found.themes), found.documents) == (3, 301)
    assert accuracy(found, labels) == 1
    assert any({0, 301} <= set(theme.indices) for theme in found.themes)
    for theme in found.themes:
        own = {w for k in theme.indices[:-1] for w in texts[k].split()}
        others = {w for k, text in enumerate(texts) if k not in theme.indices for w in text.split()}
        assert set(theme.name.split()) <= own - others


def test_the_example_in_the_docstring_runs():
    failed, tried = doctest.testmod(sys.modules[themes.__module__])
    assert (failed, tried) == (0, 3)


def test_texts_beyond_the_sample_join_its_groups(make_data, encoder, monkeypatch):
    monkeypatch.setattr(clustering, "_SAMPLE", 100)
    texts, labels = make_data(count=600)
    assert accuracy(themes(texts, 3, encoder=encoder), labels) == 1


def test_words_alone_name_themes_in_a_script_with_no_spaces():
    chance = np.random.default_rng(0)
    words = [["退款", "发票", "付款"], ["快递", "包裹", "送货"]]
    texts = ["我的" + "".join(chance.choice(words[k % 2], 4)) for k in range(80)]
    found = themes(texts, 2)
    assert accuracy(found, [k % 2 for k in range(80)]) == 1
    assert all(set(theme.words) & set(words[theme.indices[0] % 2]) for theme in found.themes)


def test_short_words_that_many_themes_have_name_none_in_any_language():
    texts = ["это возврат", "это возврат денег"] * 5 + ["это посылка"] + ["посылка"] * 9
    words = distinctive_terms(texts, clustering.members_of(np.arange(20) // 10), 1)
    assert words[0][:2] == ["возврат", "денег"]


@pytest.mark.parametrize("texts", [["one"], ["a", "b"], ["!", "?", "😀"], ["same"] * 9 + ["other"]])
def test_few_or_odd_texts_each_get_a_theme(texts):
    for count in (None, 1, len(set(texts))):
        found = themes(texts, count)
        assert sorted(k for theme in found.themes for k in theme.indices) == list(range(len(texts)))
        assert len({theme.name for theme in found.themes}) == (count or len(found.themes))
    with pytest.raises(InputError, match="from 1 to"):
        themes(texts, len(texts) + 1)


def test_real_intents_are_found_in_about_their_number(data_dir):
    data = read_dataset(data_dir / "clinc150/test.jsonl.gz")
    chosen = set(sorted(set(data.labels))[::10])
    texts, labels = zip(
        *(p for p in zip(data.texts, data.labels, strict=True) if p[1] in chosen), strict=True
    )
    found = themes(texts, encoder="auto")
    assert 11 <= len(found.themes) <= 20
    assert accuracy(found, labels) > 0.8


def test_the_silhouette_agrees_with_scikit_learn():
    vectors, groups = (
        normalize(np.random.default_rng(0).random((40, 5))),
        np.arange(40) ** 2 % 7 % 3,
    )
    expected = silhouette_score(vectors, groups, metric="cosine")
    assert clustering._silhouette(vectors, groups) == pytest.approx(expected)
