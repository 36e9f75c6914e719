import pytest

from textfst.datasets.wordlists import read_keywords, read_words
from textfst.errors import InputError
from textfst.runtime.files import bundled_path


@pytest.mark.parametrize(
    "content",
    [
        "# Common words\nthe\n\ndon't\nfür\nthe\n",
        "the, don't, für".encode("cp1252"),
        "the | article\r\ndon't\r\nfür\r\n".encode("utf-16"),
        '["the", "don\'t", "für"]',
    ],
)
def test_words(content, write):
    assert read_words(write(content, "stop.txt")) == ["the", "don't", "für"]


def test_the_smart_list():
    assert len(read_words(bundled_path("stopwords/smart-571.txt"))) == 570


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("k.json", '{"billing": ["invoice", "direct debit"], "Q:how": "why"}'),
        ("k.txt", "# Hints\nbilling: invoice, direct debit\n\nQ:how: why\n"),
        ("k.csv", "label,keyword\nbilling,invoice\nQ:how,why\nbilling,direct debit\n"),
        ("k.csv", "keyword;label\ninvoice;billing\nwhy;Q:how\ndirect debit;billing\n"),
        ("k.csv", 'billing,"invoice, direct debit"\nQ:how,why\n'),
        ("k", "billing\tinvoice, direct debit\nQ:how\twhy\n"),
    ],
)
def test_keywords(name, content, write):
    expected = {"billing": ["invoice", "direct debit"], "Q:how": ["why"]}
    assert read_keywords(write(content, name)) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [("a: b\njust words\n", "line 2"), ("", "no keywords"), ('["a", "b"]', "must be an object")],
)
def test_bad_keywords(content, message, write):
    with pytest.raises(InputError, match=message):
        read_keywords(write(content, "k.txt"))
