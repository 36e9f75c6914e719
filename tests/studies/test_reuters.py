import json

import numpy as np
import pytest

from textfst.datasets.dataset import Dataset
from textfst.datasets.reuters import TEN_TOPICS, read_reuters
from textfst.errors import InputError
from textfst.report.reproduction import topic_table
from textfst.report.terminal.studies import print_reproduction
from textfst.studies.reuters import reproduce, split_rows

WORDS = ["barley", "cargo", "merger", "market", "price", "week", "export", "bank"]


def stories(size, seed, informative=True):
    rng = np.random.default_rng(seed)
    present = rng.random((size, len(WORDS))) < 0.4
    flags = (present[:, :2] & informative) ^ (rng.random((size, 2)) < (0.1 if informative else 0.4))
    texts = [" ".join(np.array(WORDS)[row]) for row in present]
    return Dataset(texts, [np.array(["grain", "ship"])[row].tolist() for row in flags], True)


@pytest.fixture(scope="module")
def corpus():
    pooled = stories(150, 0)
    pooled.test = stories(50, 1)
    return pooled


@pytest.fixture(scope="module")
def result(corpus):
    return reproduce(corpus, splits=3, n_jobs=1)


def test_splits_divide_the_rows_in_the_papers_shares():
    parts = split_rows(9035, 0, 0)
    assert [len(part) for part in parts] == [4517, 2259, 2259]
    assert sorted(np.concatenate(parts)) == list(range(9035))
    tests = {tuple(split_rows(100, seed, number)[2]) for seed in (0, 1) for number in (0, 1)}
    assert len(tests) == 4


def test_summaries_follow_from_the_splits(result):
    assert result["documents"] == 200
    models = result["models"]
    f1 = {name: [s["macro"]["f1"] for s in model["splits"]] for name, model in models.items()}
    for name, model in models.items():
        by_topic = [[topic["f1"] for topic in s["topics"].values()] for s in model["splits"]]
        assert f1[name] == pytest.approx(np.mean(by_topic, axis=1))
        assert model["mean"]["macro"]["f1"] == pytest.approx(np.mean(f1[name]))
        assert model["sd"]["macro"]["f1"] == pytest.approx(np.std(f1[name], ddof=1))
        assert np.mean(f1[name]) > 0.75
    gaps = np.subtract(f1["fst"], f1["logit"])
    assert result["differences"]["logit"]["macro"]["splits"] == pytest.approx(gaps)


@pytest.mark.parametrize(("rival", "df"), [("probit", 30), ("logit", 8)])
def test_rivals_keep_their_link(result, rival, df):
    topics = [t for split in result["models"][rival]["splits"] for t in split["topics"].values()]
    assert {(topic["df"], topic["skew"]) for topic in topics} == {(df, 1)}


def test_a_seed_gives_the_same_splits_on_any_number_of_threads(corpus, result):
    shorter = reproduce(corpus, splits=1, n_jobs=2)
    assert shorter["models"]["fst"]["splits"] == result["models"]["fst"]["splits"][:1]
    assert json.loads(json.dumps(shorter, allow_nan=False)) == shorter


def test_the_result_feeds_the_tables(result, capsys):
    print_reproduction(result)
    assert "200 stories, 3 splits" in capsys.readouterr().out
    assert result["paper"]["fst"]["micro"] == {"precision": 0.913, "recall": 0.821, "f1": 0.865}
    assert len(topic_table(result).rows) == 3 * 3 * 2


def test_random_labels_cannot_be_learnt():
    noise = stories(400, 2, informative=False)
    noise.texts = [
        f"{text} story{'x' * (k % 20)}{'y' * (k // 20)}" for k, text in enumerate(noise.texts)
    ]
    scores = reproduce(noise, splits=1, solver="newton")["models"]["fst"]["mean"]["micro"]
    assert scores["f1"] < 0.55


@pytest.mark.parametrize(
    ("size", "options", "message"),
    [(3, {}, "too few"), (9, {"splits": 0}, "splits"), (9, {"seed": -1}, "seed")],
)
def test_bad_input(size, options, message):
    with pytest.raises(InputError, match=message):
        reproduce(stories(size, 0), **options)


@pytest.mark.parametrize(("solver", "shared_words"), [("em", False), ("newton", True)])
def test_one_split_of_the_real_corpus(data_dir, solver, shared_words):
    corpus = read_reuters(data_dir / "reuters21578.tar.gz", "10")
    result = reproduce(corpus, splits=1, solver=solver, shared_words=shared_words)
    assert result["documents"] == 9035
    for model in result["models"].values():
        assert set(model["splits"][0]["topics"]) == set(TEN_TOPICS)
        assert 0.89 < model["mean"]["micro"]["f1"] < 0.94  # Higher would suggest a leak.
        assert model["mean"]["macro"]["f1"] > 0.83
