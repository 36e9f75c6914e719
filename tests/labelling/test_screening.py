import math
from fractions import Fraction

import numpy as np
import pytest
from scipy.stats import hypergeom

from textfst.labelling.pool import Example, Pool, text_key
from textfst.labelling.screening import Screening, Search
from textfst.labelling.stopping import stopping_test

SEARCH = Search("billing", 0.95)


def by_the_paper(read, total, recall):
    """The lowest p-value over every number of last texts."""
    found, values = sum(read), []
    for length in range(1, len(read) + 1):
        drawn = sum(read[-length:])
        left = math.floor(found / Fraction(recall) + 1) - (found - drawn)
        urn = total - len(read) + length
        values.append(hypergeom.cdf(drawn, urn, left, length) if left <= urn else 0)
    return min(values)


def examples(texts, labels):
    return {text_key(t): Example(t, (y,)) for t, y in zip(texts, labels, strict=True)}


@pytest.mark.parametrize("recall", ["0.5", "0.8", "0.95", "1"])
@pytest.mark.parametrize("unread", [1, 8, 300])
def test_the_p_value_is_the_papers(recall, unread):
    read = (np.random.default_rng(unread).random(90) < np.linspace(0.9, 0.1, 90) ** 2).tolist()
    stop = stopping_test(read, sum(read), unread, float(recall))
    assert stop.p == pytest.approx(by_the_paper(read, 90 + unread, recall))
    assert stop.safe == (stop.p < 0.05)


def test_nineteen_finds_allow_one_miss():
    # Two misses would both have to be among the 10 unread of 100.
    assert stopping_test([True] * 19 + [False] * 90, 19, 10, 0.95).p == pytest.approx(90 / 9900)


def test_more_is_the_fewest_that_make_it_safe():
    read = [True] * 40 + [False] * 10
    more = stopping_test(read, 40, 500, 0.95).more
    after = [stopping_test(read + [False] * n, 40, 500 - n, 0.95).safe for n in (more - 1, more)]
    assert after == [False, True]


def test_with_nothing_found_only_reading_everything_is_safe():
    assert stopping_test([False] * 99, 0, 1, 0.95)[::2] == (False, 1)
    assert stopping_test([False] * 100, 0, 0, 0.95).safe


def test_texts_chosen_by_hand_are_no_evidence():
    texts = [f"text {k}" for k in range(100)]
    pool, given = Pool(texts, 0), examples(texts[:98], ["billing"] + ["other"] * 97)
    assert Screening(pool, SEARCH, given).stop.safe
    assert not Screening(pool, SEARCH, given, by_hand=list(given)[10:]).stop.safe


@pytest.mark.parametrize("start", ["example", "description"])
def test_the_wanted_come_first_from_one_example_or_a_description(make_data, start):
    texts, labels = make_data()
    words, pool = "invoice refund charged payment receipt", Pool(texts, 0)
    if start == "example":
        now = Screening(pool, SEARCH, examples([words], ["Billing"]))
    else:
        now = Screening(pool, Search("billing", 0.95, words), {})
    assert (now.found, now.unread, now.has_a_lead) == (0, len(pool.texts), True)
    first = now.ranking(now.make_ranker(1))[:20]
    assert {labels[pool.rows[key]] for key in first} == {"billing"}


@pytest.mark.parametrize("texts", [["one"], ["one", "two", "!"]])
def test_a_pool_with_no_word_in_common_is_still_ordered(texts):
    now = Screening(Pool(texts, 0), SEARCH, examples(["zero"], ["billing"]))
    assert sorted(now.ranking(now.make_ranker(1))) == sorted(map(text_key, texts))


def test_an_answer_follows_a_paper_to_its_fuller_record():
    pool = Pool(["Naps", "Other", "Naps.\nThey help."], 0, papers=[0, 1, 0])
    now = Screening(pool, SEARCH, examples(["Naps"], ["billing"]))
    assert [pool.rows[key] for key in now.read] == [2]
    assert (now.found, now.unread, now.outside) == (1, 1, {})
