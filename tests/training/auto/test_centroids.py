"""Code lists, in which some labels have a description and no example."""

import random

import numpy as np
import pytest

from textfst import TextClassifier, TextFSTWarning
from textfst.datasets import read_dataset
from textfst.training.names import described_labels

NAMES = {"billing": "invoice refund", "delivery": "parcel courier", "login": "password locked"}
ABOUT_LOGIN = ["please help my password is locked", "still locked today, thanks"]


@pytest.fixture(scope="module")
def banking(data_dir):
    data = read_dataset(data_dir / "banking77" / "train.jsonl.gz")
    pairs = random.Random(0).sample(list(zip(data.texts, data.labels, strict=True)), 4000)
    return np.array(pairs[:2000]), np.array(pairs[2000:])


@pytest.mark.parametrize("few", [0, 1])
def test_examples_of_half_the_labels_cost_the_others_nothing(few, banking):
    train, (texts, truth) = banking[0], banking[1].T
    labels = sorted(set(train[:, 1].tolist()))
    examples = np.vstack(
        [train[train[:, 1] == label][: few if k % 2 else 5] for k, label in enumerate(labels)]
    )
    taught, found = np.isin(truth, labels[::2]), []
    for given in ([[]], examples.T):
        model = TextClassifier(names=labels).fit(*given)
        right = model.predict(texts) == truth
        assert abs(model.predict_proba(texts).max(axis=1).mean() - right.mean()) < 0.15
        found.append((right[taught].mean(), right[~taught].mean()))
    assert found[1][0] > found[0][0] + 0.15
    assert found[1][1] >= found[0][1]


@pytest.mark.parametrize(
    ("count", "options"),
    [(2, {}), (12, {}), (12, {"max_features": 400}), (60, {}), (60, {"class_weight": "balanced"})],
)
def test_examples_do_not_claim_the_words_that_all_texts_share(count, options, make_data):
    model = TextClassifier(names=NAMES, **options).fit(*make_data("binary", count=count))
    assert list(model.predict(ABOUT_LOGIN)) == ["login"] * 2
    assert list(model.predict(["my invoice please", "the parcel"])) == ["billing", "delivery"]
    assert model.predict(["parcel"])[0] == "delivery"


@pytest.mark.parametrize("unlabelled", [[], ["locked out again", "refund the payment"] * 2])
@pytest.mark.parametrize("taught", ["billing", "login"])
def test_two_labels_of_which_one_has_examples(taught, unlabelled):
    names = {label: NAMES[label] for label in ("billing", "login")}
    texts = [f"please help, {word} today" for word in ("card", "bank", "urgent")]
    model = TextClassifier(names=names).fit(texts, [taught] * 3, unlabelled=unlabelled)
    assert list(model.predict(["an invoice", "a password", "bank card"])) == [*names, taught]


def test_a_label_that_is_not_described_is_learnt_from_its_examples(make_data):
    with pytest.warns(TextFSTWarning, match="check their spelling"):
        model = TextClassifier(names={"login": NAMES["login"]}).fit(*make_data("binary", count=16))
    assert list(model.predict(["password", "refund", "parcel"])) == ["login", "billing", "delivery"]


def test_a_long_list_is_shortlisted():
    names = {f"{number}": f"word{number}x thing" for number in range(1000, 1520)}
    model = TextClassifier(names=names).fit(["a lorry", "a barge"], ["1001", "1002"])
    assert list(model.predict(["lorry", "word1400x"])) == ["1001", "1400"]


def test_a_setting_of_the_solver_is_said_to_be_unused():
    with pytest.warns(TextFSTWarning, match="gamma is not used"):
        TextClassifier(names=NAMES, gamma=0.1).fit([])


def test_a_code_is_left_out_of_its_description():
    described = described_labels({"J45.9": "asthma", 2512: "developers", "mp3": "audio", "7": None})
    assert list(described.values()) == ["asthma", "developers", "mp3: audio", "7"]
