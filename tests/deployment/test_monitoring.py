import datetime
import random
from itertools import permutations

import numpy as np
import pytest
from scipy import sparse

from textfst import InputError, TextClassifier, TextFSTWarning, monitor, read_dataset
from textfst.deployment import tally
from textfst.deployment.alarms import find_alarms
from textfst.metrics.intervals import corrected_shares

STRANGE = [f"please help with my weather forecast {word} today" for word in "abcdefghij"]


@pytest.fixture(scope="module")
def model(make_data, fixed):
    return TextClassifier(**fixed).fit(*make_data(count=600))


def test_new_topics_are_drift_and_are_shown(model, make_data):
    usual = make_data(count=1000, seed=1)[0]
    assert not monitor(model, usual).drift
    figures = monitor(model, iter(["", *STRANGE * 15, *usual[:850]])).to_json()
    assert (figures["drift"], figures["documents"], figures["empty"]) == (True, 1000, 1)
    shown = figures["unfamiliar"]["examples"]
    assert {(each["index"], each["text"]) for each in shown} == set(enumerate(STRANGE, 1))
    assert not figures["corrected"]
    assert all(own["interval"] is None for own in figures["shares"].values())


def test_unfamiliar_texts_are_grouped_into_themes(model, make_data):
    novel = [
        f"{word} {k} please" for word in ("weather forecast", "football score") for k in range(150)
    ]
    grouped = monitor(model, novel + make_data(seed=1)[0]).to_json()["unfamiliar"]["themes"]
    assert {"weather", "football"} <= {word for theme in grouped[:4] for word in theme["words"]}


def test_a_calm_past_does_not_hide_the_last_week(model, make_data):
    texts = make_data(count=4000, seed=1)[0] + STRANGE * 12
    days = [datetime.date(2026, 1, 5) + datetime.timedelta(k // 59) for k in range(len(texts))]
    assert not monitor(model, texts).drift
    figures = monitor(model, texts, dates=days).to_json()
    assert figures["drift"]
    assert [each["period"] for each in figures["periods"] if each["drift"]] == ["2026-03-09"]
    with pytest.raises(InputError, match="one for each text"):
        monitor(model, texts, dates=days[1:])


def test_intervals_cover_the_shares_of_a_biased_model_and_are_narrower_than_the_samples():
    chance, covered, widths = np.random.default_rng(0), [], []
    for _ in range(300):
        truth = np.eye(4)[chance.choice(4, 1500, p=[0.5, 0.3, 0.17, 0.03])]
        predicted = np.where(chance.random((1500, 1)) < 0.1, np.eye(4)[3], truth)
        sample = (sparse.csr_array(own[:150]) for own in (predicted, truth))
        low, high = corrected_shares(predicted.mean(axis=0), 1500, *sample)[1].T
        covered.append((low <= truth.mean(axis=0)) & (truth.mean(axis=0) <= high))
        widths.append(high[0] - low[0])
    assert np.mean(covered, axis=0).min() >= 0.93
    assert np.mean(widths) < 0.7 * 2 * 1.96 * np.sqrt(0.25 / 150)


def test_a_sample_gives_the_share_of_a_label_that_the_model_lacks(model, make_data):
    texts, labels = make_data(count=1200, seed=1)
    rows = list(zip(texts + STRANGE * 30, labels + ["weather"] * 300, strict=True))
    sample = tuple(zip(*random.Random(0).sample(rows, 200), strict=True))
    shares = monitor(model, [text for text, _ in rows], labelled=sample).to_json()["shares"]
    low, high = shares["weather"]["interval"]
    assert 0.1 < low < 0.2 < high < 0.3
    assert sum(own["share"] for own in shares.values()) == pytest.approx(1)


def test_a_sample_that_is_not_random_gets_a_warning(model, make_data):
    texts, labels = make_data(count=900, seed=1)
    chosen = [text for text, label in zip(texts, labels, strict=True) if label == "login"][:99]
    with pytest.warns(TextFSTWarning, match="not drawn at random"):
        monitor(model, texts, labelled=(chosen, ["login"] * 99))


@pytest.mark.filterwarnings("ignore::textfst.TextFSTWarning")
def test_real_intents_that_the_model_never_saw_are_drift(data_dir):
    data, chance = read_dataset(data_dir / "clinc150/train.jsonl.gz"), random.Random(0)
    new = set(sorted(set(data.labels))[::5])
    pairs = chance.sample(list(zip(data.texts, data.labels, strict=True)), len(data.texts))
    usual, strange = ([pair for pair in pairs if (pair[1] in new) == own] for own in (False, True))
    model = TextClassifier().fit(*zip(*usual[1000:3400], strict=True))
    assert not monitor(model, [text for text, _ in usual[:1000]]).drift
    assert monitor(model, [text for text, _ in usual[:850] + strange[:150]]).drift


def test_a_sample_of_training_texts_gets_a_warning(make_data):
    texts, labels = make_data()
    model = TextClassifier().fit(texts, labels)
    with pytest.warns(TextFSTWarning, match="sample is not new. About 100%"):
        monitor(model, texts, labelled=(texts[:99], labels[:99]))


@pytest.mark.filterwarnings("ignore::textfst.TextFSTWarning")
@pytest.mark.parametrize("corpus", ["sib200-rus", "sib200-arb"])
def test_a_language_of_many_word_forms_raises_no_false_alarm(corpus, data_dir):
    data = read_dataset(data_dir / corpus / "train.jsonl.gz")
    pairs = random.Random(0).sample(list(zip(data.texts, data.labels, strict=True)), 800)
    model = TextClassifier().fit(*zip(*pairs[:550], strict=True))
    texts, labels = zip(*pairs[550:], strict=True)
    assert not monitor(model, texts).drift
    assert model.score(texts, labels) > 0.64


def test_traffic_that_repeats_as_in_zipfs_law_seldom_raises_a_false_alarm(scripted, altered):
    chance, alarms = np.random.default_rng(0), []
    best = chance.uniform(0.5, 1, 100_000)
    usual = np.linspace(0.5, 1, 201)[1:-1]
    model = scripted(chance.permuted(np.column_stack([best, 1 - best, 0 * best]), axis=1))
    model = altered(model, usual_scores=usual, usual_count=5000)
    odds = 1 / np.arange(1, 1001)
    for start in range(0, len(best), 1000):
        texts = map(str, start + chance.choice(1000, 1000, p=odds / odds.sum()))
        days = [f"2026-03-{day:02}" for day in chance.integers(2, 6, 1000)]
        alarms.append(monitor(model, texts, dates=days if start % 2000 else None).drift)
    assert np.mean(alarms) <= 0.05


def test_one_popular_text_is_no_drift_but_counts_in_the_shares(model, make_data):
    result = monitor(model, make_data(count=500, seed=1)[0] + STRANGE[:1] * 500)
    figures = result.to_json()
    assert (result.drift, figures["documents"]) == (False, 1000)
    assert (
        figures["unfamiliar"]["share_of_different"] < 0.15 < 0.5 <= figures["unfamiliar"]["share"]
    )
    assert figures["copies"] == pytest.approx(0.5, abs=0.01)


def test_copies_are_sampled_on_the_busiest_days_to_bound_memory(model, make_data, monkeypatch):
    monkeypatch.setattr(tally, "_KEYS_KEPT", 400)
    counted, novel = tally.Tally(model), [f"{STRANGE[0]} {k}" for k in range(30)]
    counted.add(make_data(count=2000, seed=1)[0] + novel, ["busy"] * 2000 + ["quiet"] * 30)
    busy, quiet = counted.by_day.values()
    assert (busy.texts, len(quiet.copies.counts)) == (2000, 30)
    assert 150 < len(busy.copies.counts) <= 370
    assert [find_alarms(counted, day, 0.05) for day in (busy, quiet)] == [[], ["unfamiliar"]]


def test_one_label_and_empty_texts_have_alarms_of_their_own(model, make_data):
    texts, labels = make_data(count=900, seed=1)
    logins = [text for text, label in zip(texts, labels, strict=True) if label == "login"]
    assert monitor(model, texts + [""] * 100).alarms == []
    for broken, alarm in ((logins, "one label"), ([""] * 270 + texts[:30], "empty")):
        result = monitor(model, broken)
        assert (result.alarms, result.drift) == ([alarm], False)
        days = ["2026-03-02"] * 900 + ["2026-03-03"] * len(broken)
        periods = monitor(model, texts + broken, dates=days).to_json()["periods"]
        assert [each["alarms"] for each in periods] == [[], [alarm]]
    wiped = monitor(model, texts + [""] * 50, dates=["2026-03-02"] * 900 + ["2026-03-03"] * 50)
    assert (wiped.alarms, wiped.to_json()["periods"][1]["documents"]) == (["empty"], 0)


def test_a_placeholder_in_place_of_most_texts_sounds_an_alarm(model, make_data):
    texts = make_data(count=600, seed=1)[0]
    assert monitor(model, texts + ["N/A"] * 300).alarms == []
    assert monitor(model, texts[:30] + ["NULL"] * 270).alarms == ["one text"]
    days = ["2026-03-02"] * 570 + ["2026-03-03"] * 130
    periods = monitor(model, texts + ["N/A"] * 100, dates=days).to_json()["periods"]
    assert [each["alarms"] for each in periods] == [[], ["one text"]]


def test_a_label_that_was_always_dominant_is_no_alarm(make_data, fixed):
    def skewed(seed):
        pairs = enumerate(zip(*make_data("binary", 2000, seed), strict=True))
        return zip(*(pair for k, pair in pairs if pair[1] == "billing" or k < 60), strict=True)

    model = TextClassifier(**fixed).fit(*skewed(0))
    assert "one label" not in monitor(model, next(skewed(1))).alarms


def test_empty_texts_of_the_sample_are_left_out(model, make_data):
    texts, labels = make_data(count=600, seed=1)
    plain, padded = (
        monitor(
            model, texts + [""] * 200, labelled=(texts[:150] + [""] * n, labels[:150] + [None] * n)
        )
        for n in (0, 50)
    )
    assert padded.to_json()["shares"] == plain.to_json()["shares"]
    assert sum(own["share"] for own in padded.to_json()["shares"].values()) == pytest.approx(1)


def test_a_theme_that_grew_comes_before_a_larger_steady_one(model, make_data):
    def about(topic, words, count):
        return [" ".join([topic, *own]) for own in permutations(words.split(), 3)][:count]

    steady = about("football", "score goal match league team player coach", 160)
    texts = make_data(count=1840, seed=1)[0] + steady
    days = [f"2026-03-{2 + k % 8:02}" for k in range(2000)] + ["2026-03-09"] * 60
    texts += about("weather", "forecast rain snow wind sunny", 60)
    found = monitor(model, texts, dates=days).to_json()["unfamiliar"]
    grown = [theme for theme in found["themes"] if theme["grew"]]
    assert grown == found["themes"][: len(grown)]
    assert {theme["examples"][0].split()[0] for theme in grown} == {"weather"}


@pytest.mark.parametrize(
    ("options", "message"),
    [({"period": "week"}, "Give dates"), ({"period": "hour", "dates": ["2026"]}, "one of day")],
)
def test_a_period_that_cannot_be_obeyed_is_refused(model, options, message):
    with pytest.raises(InputError, match=message):
        monitor(model, ["refund"], **options)
