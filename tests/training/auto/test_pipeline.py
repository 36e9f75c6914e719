import itertools
import random
from types import SimpleNamespace

import numpy as np
import pytest
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.pipeline import make_pipeline
from sklearn.svm import LinearSVC

from textfst import TextClassifier, TextFSTWarning, evaluate, read_dataset
from textfst.runtime import progress
from textfst.training.auto import matrix, pipeline, plan, search
from textfst.training.auto.fitters import FullFitter


@pytest.fixture
def tried(monkeypatch):
    """The settings of every fit."""
    choices, fit = [], FullFitter.fit

    def recording(self, jobs, *arguments):
        choices.extend(job.settings for job in jobs)
        return fit(self, jobs, *arguments)

    monkeypatch.setattr(FullFitter, "fit", recording)
    return choices


def noise(count, labels, seed=0, length=10, words=300):
    chance = random.Random(seed)
    texts = [" ".join(f"w{chance.randrange(words)}" for _ in range(length)) for _ in range(count)]
    return texts, [chance.randrange(labels) for _ in texts]


def test_the_model_does_not_depend_on_the_jobs(kind, make_data, tmp_path):
    for jobs in (1, 3):
        TextClassifier(n_jobs=jobs).fit(*make_data(kind)).save(tmp_path / str(jobs))
    assert (tmp_path / "1").read_bytes() == (tmp_path / "3").read_bytes()


def test_fixed_settings_are_left_out_of_the_search(tried):
    model = TextClassifier(df=3, l2=0.2, features="bigrams").fit(*noise(200, 3))
    assert {(choice.df, choice.l2, choice.features) for choice in tried} == {(3, 0.2, "bigrams")}
    assert len(set(tried)) > 4
    assert model.settings_.items() >= {"df": 3, "l2": 0.2}.items()


def test_a_spent_time_limit_ends_the_search(tried, make_data):
    assert TextClassifier(time_limit=1e-9).fit(*make_data()).score(*make_data(seed=1)) > 0.95
    assert len(set(tried)) == 1


def test_the_search_finds_that_the_opening_matters():
    texts, _ = noise(600, 2, length=80, words=12)
    labels = [int(text.split()[0][1:]) % 2 for text in texts]
    assert TextClassifier(features="words").fit(texts, labels).settings_["opening"] == 16


@pytest.mark.parametrize(("loss", "is_worth_it"), [(0.05, False), (0.3, False), (0.8, True)])
def test_a_small_gain_is_worth_a_larger_model_only_on_noisy_labels(loss, is_worth_it):
    larger, smaller = search._with_charge(0.99 * loss, 80_000), search._with_charge(loss, 10_000)
    assert (larger < smaller) == is_worth_it


def test_one_huge_text_does_not_drown_the_short_ones(make_data):
    texts, labels = make_data()
    model = TextClassifier().fit([*texts, "refund please " * 100_000], [*labels, "billing"])
    assert model.settings_["opening"] == 0
    assert model.predict_proba(["parcel courier"]).max() > 0.9


def test_the_estimate_of_noise_is_chance_even_with_copies():
    texts, labels = noise(700, 2)
    model = TextClassifier().fit(texts * 2, labels * 2)
    assert model.estimate_["micro"]["f1"] == pytest.approx(0.5, abs=0.1)
    assert model.predict_proba(noise(100, 2, seed=1)[0]).max(axis=1).mean() < 0.62


def test_the_held_out_model_never_saw_its_documents(fixed):
    texts, labels = noise(200, 2, words=2000)
    model = TextClassifier(**fixed).fit(texts, labels)
    rows, twin = model.held_out_
    held_out = [texts[row] for row in rows], [labels[row] for row in rows]
    assert model.estimate_["documents"] == len(rows) == 40
    assert twin.score(*held_out) == model.estimate_["micro"]["f1"] < 0.7


def test_keywords_teach_words_that_no_example_has(make_data, fixed):
    texts, labels = make_data()
    texts, labels = [*texts, "my cat is ill", "the dog bit"], [*labels, "pets", "pets"]
    keywords = {"Pets": ["hamster"], "sales": ["discount"]}
    with pytest.warns(TextFSTWarning, match="'sales'"):
        helped = TextClassifier(keywords=keywords, **fixed).fit(texts, labels)
    assert helped.predict(["my hamster"])[0] == "pets"
    assert helped.predict_proba(["zzz"]).max() < 0.6
    assert helped.explain("my hamster").words()[0][0] == "hamster"
    assert not TextClassifier(**fixed).fit(texts, labels).explain("hamster").contributions


@pytest.mark.parametrize("option", [{"name_prior": 4}, {"keywords": {"loginTrouble": ["login"]}}])
def test_names_and_keywords_widen_the_prior(option, make_data, fixed):
    texts, labels = make_data(count=300)
    texts = [t + " login twin" * (label == "login") for t, label in zip(texts, labels, strict=True)]
    labels = [label.replace("login", "loginTrouble") for label in labels]
    plain, widened = (
        dict(TextClassifier(**settings).fit(texts, labels).top_words("loginTrouble", 30))
        for settings in (fixed, {**fixed, **option})
    )
    assert plain["login"] == plain["twin"]
    assert widened["login"] > 2 * widened.get("twin", 0)


def test_max_features_keeps_the_useful_ones(make_data):
    model = TextClassifier(max_features=15, features="bigrams").fit(*make_data())
    assert model.n_features_ <= 15
    assert model.score(*make_data(seed=1)) > 0.95


def test_stopwords_and_stems_apply_to_prediction(make_data, fixed):
    model = TextClassifier(stopwords=["refund"], stemmer="porter", **fixed).fit(*make_data())
    first, second, third, fourth = model.predict_proba(["refund", "", "parcel", "parcels"])
    assert np.array_equal(first, second)
    assert np.array_equal(third, fourth)


@pytest.mark.parametrize("most_held_out", [10, 100])
def test_plentiful_data_is_searched_on_a_sample(most_held_out, make_data, monkeypatch):
    monkeypatch.setattr(plan, "_SEARCH_TEXTS", 100)
    monkeypatch.setattr(matrix, "_VOCABULARY_TOKENS", 1000)
    monkeypatch.setattr(plan, "_MOST_HELD_OUT", most_held_out)
    texts, labels = make_data("multilabel", 1000)
    rare = [f"hamster {k}" for k in range(5)]
    model = TextClassifier().fit(texts + rare, labels + [["pets"]] * 5)
    assert most_held_out <= model.estimate_["documents"] < most_held_out + 5  # Groups stay whole.
    assert model.score(*make_data("multilabel", seed=1)) > 0.95
    assert model.predict(["hamster 1"]) == [["pets"]]


def test_trec_is_learnt_and_calibrated(data_dir):
    train, test = (
        read_dataset(data_dir / "trec" / f"{part}.jsonl.gz") for part in ("train", "test")
    )
    model = TextClassifier().fit(train.texts, train.labels)
    accuracy = model.score(test.texts, test.labels)
    assert accuracy > 0.89
    assert model.predict_proba(test.texts).max(axis=1).mean() == pytest.approx(accuracy, abs=0.04)


def test_the_ninety_reuters_topics_meet_their_targets(data_dir, tmp_path):
    stories = read_dataset(data_dir / "reuters21578.tar.gz")
    model = TextClassifier().fit(stories.texts, stories.labels)
    scores = evaluate(model, stories.test.texts, stories.test.labels).scores
    model.save(tmp_path / "m.fst")
    assert scores["micro"]["f1"] >= 0.895
    assert scores["macro"]["f1"] >= 0.61
    assert (tmp_path / "m.fst").stat().st_size <= 200_000
    # A passing mention of a rare label's name is not near-certain.
    assert model.explain("thanks for the tea", "tea").probability < 0.9


@pytest.mark.parametrize("max_features", [None, 5])
def test_the_search_leaves_time_for_every_fit_that_follows(max_features, make_data, monkeypatch):
    now, fit = [0.0], FullFitter.fit

    def slow_fit(self, jobs, *arguments):
        now[0] += len(jobs)
        return fit(self, jobs, *arguments)

    def seconds(time_limit):
        began = now[0]
        TextClassifier(max_features=max_features, time_limit=time_limit).fit(*make_data())
        return now[0] - began

    monkeypatch.setattr(FullFitter, "fit", slow_fit)
    for module in (progress, search, pipeline):  # Not the time module: thread pools wait by it.
        monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: now[0]))
    unsearched = seconds(1e-9)
    for limit in (unsearched + 1, 1.5 * unsearched):
        assert seconds(limit) <= limit
    assert unsearched < seconds(3 * unsearched) <= 3 * unsearched


def test_a_classifier_like_another_does_not_search(make_data, kind, tried):
    first = TextClassifier().fit(*make_data(kind))
    tried.clear()
    second = TextClassifier.like(first).fit(*make_data(kind, seed=1))
    assert len(set(tried)) == 1
    assert second.settings_ == first.settings_


def test_another_preset_does_not_take_the_settings_of_the_search(make_data):
    first = TextClassifier(stopwords="none").fit(*make_data())
    wanted = TextClassifier("paper", stopwords="none")
    assert TextClassifier.like(first, preset="paper").get_params() == wanted.get_params()


@pytest.mark.parametrize("corpus", ["sib200-rus", "sib200-arb"])
def test_a_hundred_texts_are_learnt_as_well_as_by_an_svm(corpus, data_dir):
    data, leads = read_dataset(data_dir / corpus / "train.jsonl.gz"), []
    texts, labels = np.array(data.texts, object), np.array(data.labels)
    svm = make_pipeline(TfidfVectorizer(analyzer="char_wb", ngram_range=(2, 5)), LinearSVC())
    for seed in range(8):
        few, rest = np.split(np.random.default_rng(seed).permutation(len(texts)), [100])
        fitted = (each.fit(texts[few], labels[few]) for each in (TextClassifier(), svm))
        leads.append(np.subtract(*(each.score(texts[rest], labels[rest]) for each in fitted)))
    assert np.mean(leads) > -0.01


def test_the_small_folds_of_large_data_keep_groups_whole_and_are_the_newest(fixed, monkeypatch):
    monkeypatch.setattr(plan, "_SEARCH_TEXTS", 100)
    monkeypatch.setattr(plan, "_MOST_HELD_OUT", 30)
    data, groups = noise(600, 2), np.arange(600) // 10
    rows = TextClassifier(**fixed).fit(*data, groups=groups).held_out_.rows
    assert np.unique(groups[rows], return_counts=True)[1].tolist() == [10, 10, 10]
    rows = TextClassifier(**fixed).fit(*data, dates=range(600)).held_out_.rows
    assert rows.tolist() == list(range(570, 600))
    halves = TextClassifier(**fixed).fit(*data, groups=groups % 2)
    assert halves.estimate_["documents"] == 300


@pytest.mark.filterwarnings("ignore::textfst.TextFSTWarning")
def test_the_estimate_gets_no_credit_for_labels_that_only_held_out_texts_have():
    subjects = [
        "".join(letters) + "ology" for letters in itertools.product("bdfgklmnpr", "aeiou", "stv")
    ]
    texts = [f"a book on {subject}, volume {k % 7}" for k, subject in enumerate(subjects)]
    model = TextClassifier().fit(texts, [[subject, "book"] for subject in subjects])
    assert model.estimate_["micro"]["recall"] <= 0.5
