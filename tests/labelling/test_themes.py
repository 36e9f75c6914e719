import doctest
import sys
from itertools import product

import numpy as np
import pytest
from scipy import optimize
from sklearn.metrics import silhouette_score
from sklearn.metrics.cluster import contingency_matrix
from sklearn.preprocessing import normalize

from textfst import InputError, read_dataset, themes
from textfst.labelling import clustering
from textfst.labelling.terms import distinctive_terms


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
    words = distinctive_terms(texts, clustering.members_of(np.arange(20) // 10))
    assert words[0][:2] == ["возврат", "денег"]


def sentences(*parts):
    return ["".join(each) for each in product(*parts)]


def test_japanese_themes_are_named_by_whole_words():
    ends = ["を忘れました。", "をリセットしたいです。", "を変更できません。"]
    texts = sentences(["", "アプリの", "会員サイトの"], ["パスワード"], ends)
    ends = ["が二重です。", "が高すぎます。", "が間違っています。"]
    texts += sentences(["", "今月の", "先月の"], ["クレジットカードの請求"], ends)
    first, second = sorted(themes(texts, 2).themes, key=lambda theme: theme.indices)
    assert first.name.split()[0] == "パスワード"
    assert second.name.split()[:2] == ["クレジットカード", "請求"]


@pytest.mark.parametrize(
    ("starts", "words", "ends"),
    [
        (["我的", "这张", "请问"], ["信用卡", "快递员"], ["不见了", "在哪里", "有问题"]),
        (["ลืม", "เปลี่ยน", "ขอ"], ["รหัสผ่าน", "ใบเสร็จ"], ["ครับ", "ได้ไหม", "หน่อย"]),
    ],
)
def test_words_are_found_where_nothing_marks_their_edges(starts, words, ends):
    texts = [text for word in words for text in sentences(starts, [word], ends)]
    assert distinctive_terms(texts, clustering.members_of(np.arange(18) // 9)) == [
        [word] for word in words
    ]


def test_german_themes_are_named_by_nouns_and_not_by_articles():
    ends = [" stimmt etwas nicht.", " gibt es ein Problem.", " brauche ich Hilfe."]
    texts = sentences(["Hallo, mit dem ", "Mit dem ", "Bei meinem "], ["Paket", "Versand"], ends)
    texts += sentences(
        ["Hallo, mit der ", "Mit der ", "Bei meiner "], ["Rechnung", "Zahlung"], ends
    )
    words = distinctive_terms(texts, clustering.members_of(np.arange(36) // 18))
    assert [set(own[:2]) for own in words] == [{"paket", "versand"}, {"rechnung", "zahlung"}]


@pytest.mark.parametrize("count", [None, 5])
def test_stock_answers_are_themes_of_their_own(make_data, encoder, count):
    texts = [*["n/a"] * 29, "N/A.", *["No comment"] * 40, *make_data(count=45)[0]]
    first, second, *others = themes(texts, count, encoder=encoder).themes
    assert (first.name, first.indices) == ("no comment", list(range(30, 70)))
    assert (second.name, second.indices) == ("n/a", list(range(30)))
    assert len(others) == 3


def test_stock_answers_share_a_theme_where_there_are_too_few(make_data):
    texts = [*["n/a"] * 30, *["No comment"] * 40, *make_data(count=45)[0]]
    stock, _ = themes(texts, 2).themes
    assert (stock.name, stock.indices) == ("no comment n/a", list(range(70)))


def test_a_repeated_text_stays_with_its_topic(make_data, encoder):
    texts, labels = make_data(count=90)
    found = themes(texts + texts[:1] * 100, 3, encoder=encoder)
    assert accuracy(found, [*labels, *[labels[0]] * 100]) == 1


@pytest.mark.parametrize(
    "blank", ["{0}", "AB{0}x", "{0:x}-beef", "{1}@example.org", "http://a/{1}"]
)
def test_one_template_is_one_theme(blank):
    fillings = [blank.format(7919 * k, "z" * k) for k in range(1, 40)]
    texts = [f"Voucher {filling} could not be redeemed" for filling in fillings]
    [theme] = themes(texts).themes
    assert (theme.name, len(theme.indices)) == ("voucher redeemed", 39)
    assert len(themes(texts, 3).themes) == 3


def test_texts_that_are_mostly_codes_are_grouped_by_them():
    texts = [f"fault {kind}1 {kind}{k % 5 + 2} {kind}{k + 10}" for k in range(20) for kind in "ex"]
    assert accuracy(themes(texts, 2), [0, 1] * 20) == 1
    assert len(themes(texts).themes) > 1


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
