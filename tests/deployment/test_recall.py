import numpy as np
import pytest
from scipy import stats

from textfst import InputError, TextClassifier, certify, monitor
from textfst.deployment.recall import highest_proved

pytestmark = pytest.mark.filterwarnings("ignore::textfst.TextFSTWarning")


@pytest.fixture(scope="module")
def model(make_data, fixed):
    return TextClassifier(**fixed).fit(*make_data())


def sample(make_data, count, extra=()):
    """New texts, of which ``count`` and all the ``extra`` ones have the label login."""
    rows = list(dict(zip(*make_data(count=600, seed=1), strict=True)).items())
    own = [row for row in rows if row[1] == "login"][:count] + [(text, "login") for text in extra]
    return map(list, zip(*own, *(row for row in rows if row[1] != "login"), strict=True))


@pytest.mark.parametrize(("count", "recall"), [(59, 0.95), (93, 0.95), (400, 0.95), (30, 0.8)])
def test_the_threshold_is_the_highest_that_seldom_falls_short(count, recall):
    ranks = np.arange(1, count + 1)
    rank = round(highest_proved(ranks / 1000, ranks - 1, recall, 0.05) * 1000)
    # The share of new texts below the kth lowest of n has the distribution Beta(k, n + 1 - k).
    short, next_short = (stats.beta.sf(1 - recall, k, count + 1 - k) for k in (rank, rank + 1))
    assert short <= 0.05 < next_short


def test_too_few_texts_say_how_many_it_takes(model, make_data):
    result = certify(model, *sample(make_data, 58), find="login", recall=0.95)
    assert result.model is None
    assert (result.figures["needed"], result.figures["provable"]) == (59, {"recall": 0.94})
    assert certify(model, *sample(make_data, 0), find="login", recall=0.95).model is None
    assert certify(model, *sample(make_data, 59), find="login", recall=0.95).figures["recall"] == 1


def test_copies_prove_nothing_more(model, make_data):
    texts, labels = sample(make_data, 20)
    figures = certify(model, texts * 5, labels * 5, find="login", recall=0.95).figures
    assert (figures["certified"], figures["support"], figures["different"]) == (False, 100, 20)


def test_texts_with_no_known_word_count_and_are_found_though_they_tie(model, make_data):
    unknown = [f"zz{'q' * k}" for k in range(1, 20)]
    texts, labels = sample(make_data, 60, unknown)
    result = certify(model, texts, labels, find="login", recall=0.9)
    assert set(result.model.predict([*unknown, "xxyy"])) == {"login"}
    given, true = result.model.predict(texts) == "login", np.array(labels) == "login"
    expected = {"recall": given[true].mean(), "precision": true[given].mean()}
    assert result.to_json().items() >= {**expected, "flagged": given.mean()}.items()
    watched = monitor(result.model, texts).to_json()
    assert watched["flagged"] == watched["certified_flagged"] == given.mean()
    assert watched["certified_coverage"] is None


def test_a_label_whose_texts_were_trained_on_is_refused(model, make_data):
    learnt = [text for text, label in zip(*make_data(), strict=True) if label == "login"]
    texts, labels = sample(make_data, 0, learnt)
    with pytest.raises(InputError, match="Of the texts of 'login', about 100% are training"):
        certify(model, texts, labels, find="login", recall=0.8)
    allowed = certify(model, texts, labels, find="login", recall=0.8, allow_training_texts=True)
    assert "may be lower" in allowed.figures["warnings"][-1]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "Give --precision P, or both"),
        ({"find": "login"}, "or both"),
        ({"recall": 0.9}, "or both"),
        ({"find": "logon", "recall": 0.9}, "no label 'logon'"),
        ({"find": "login", "recall": 1}, "between 0 and 1"),
        ({"find": "login", "recall": float("nan")}, "between 0 and 1"),
        ({"find": "login", "recall": 0.9, "precision": 0.9}, "one thing"),
        ({"find": "login", "recall": 0.9, "tree": {"all": ["login"]}}, "--tree"),
    ],
)
def test_what_cannot_be_proved_is_refused(model, make_data, options, words):
    with pytest.raises(InputError, match=words):
        certify(model, *make_data(seed=1), **options)
