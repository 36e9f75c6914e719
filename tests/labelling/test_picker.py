import numpy as np
import pytest

from textfst import TextClassifier, read_dataset
from textfst.labelling import picker
from textfst.labelling.picker import Coverage
from textfst.labelling.pool import (
    Example,
    Pool,
    in_the_pools_language,
    train_if_possible,
)


def test_lazy_choices_are_those_of_the_plain_greedy_rule():
    random = np.random.default_rng(0)
    vectors, weights = random.normal(size=(40, 5)), random.random(40)
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    similarity, expected = np.maximum(vectors @ vectors.T, 0) ** 3, [0]
    for _ in range(15):
        covered = similarity[expected].max(axis=0)
        expected.append(int((np.maximum(similarity, covered) @ weights).argmax()))
    coverage = Coverage(vectors, 1)
    chosen = coverage.choose(np.arange(1, 40), coverage.given_by(vectors[:1]), weights)
    assert list(chosen)[:15] == expected[1:]


def test_picks_go_to_each_topic_that_has_no_label_yet_however_large_another_is():
    topics = ["invoice refund paid"] * 600 + ["parcel courier late"] * 8 + ["locked out login"] * 4
    pool = Pool([f"{topic} ref{k}" for k, topic in enumerate(topics)], 0)
    pool_of = picker.Picker(pool.texts, TextClassifier())

    def first_words(count, seen):
        return [pool.texts[key].split()[0] for key in pool_of.pick(count, seen, None)]

    assert first_words(2, {"old": "invoice refund paid"}) == ["parcel", "locked"]
    assert first_words(3, {}) == ["invoice", "parcel", "locked"]


def test_mixed_and_unknown_texts_are_the_uncertain_ones(make_data, fixed, kind):
    model = TextClassifier(**fixed).fit(*make_data(kind))
    clear, unknown = picker.uncertainty(model, ["please invoice refund today my", "zebra"])
    assert 0 <= clear < 0.5 < unknown <= 1


def test_the_pools_order_depends_on_the_seed_alone():
    texts = [f"text {k}" for k in range(20)]
    assert list(Pool(texts, 0).texts) == list(Pool(texts[::-1], 0).texts)
    assert list(Pool(texts, 0).texts) != list(Pool(texts, 1).texts)


@pytest.mark.filterwarnings("ignore::textfst.TextFSTWarning")
def test_picked_labels_teach_more_than_random_ones(data_dir, fixed):
    data = read_dataset(data_dir / "banking77/train.jsonl.gz")
    pool, template = Pool(data.texts[::3], 0), TextClassifier(**fixed)

    def examples(keys):
        return {key: Example(pool.texts[key], (data.labels[3 * pool.rows[key]],)) for key in keys}

    def accuracy(keys):
        model = train_if_possible(template, list(examples(keys).values()))
        return model.score(data.texts[1::3], data.labels[1::3])

    keys = picker.pick(pool, {}, 150, template)
    keys += picker.pick(pool, examples(keys), 150, template)
    assert accuracy(keys) > accuracy(list(pool.texts)[:300]) + 0.03


def test_the_language_is_the_pools_whatever_is_answered_first():
    pool = Pool([f"where is my parcel number {k}" for k in range(200)] + ["где посылка", "счёт"], 0)
    settled = in_the_pools_language(TextClassifier(encoder="auto"), pool, lambda *_: None)
    model = train_if_possible(settled, [Example("где посылка", ("a",)), Example("счёт", ("b",))])
    assert settled.encoder == "auto:english"
    assert not any("multilingual" in each["name"] for each in model.encoders_)
