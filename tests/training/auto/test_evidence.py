"""Several encoders, and the shares that the evidence gives them."""

import json
import random
import warnings

import numpy as np
import pytest
from scipy import optimize, special, stats

from textfst import TextClassifier, TextFSTWarning, load
from textfst.features.embeddings import choosing
from textfst.features.embeddings.backends.onnx_backend import OnnxBackend
from textfst.features.embeddings.loading import open_encoder
from textfst.training.auto import evidence


def test_the_shares_maximise_the_density_that_scipy_gives():
    chance, count, usual = np.random.default_rng(0), 60, np.array([0.2, 0.4, 0.4])
    blocks = chance.normal(size=(3, count, 10)) / np.sqrt(10)
    blocks -= blocks.mean(axis=1, keepdims=True)
    y = blocks[1] @ chance.normal(size=10) + chance.normal(0, 0.3, count) > 0
    kernels, standard = blocks @ blocks.transpose(0, 2, 1), stats.zscore(y * 1.0)

    def loss(logs):
        covariance = np.tensordot(np.exp(logs), [*kernels, np.eye(count)], 1) + 1
        prior = evidence._PRIOR_STRENGTH * usual @ special.log_softmax(logs[:3])
        return -stats.multivariate_normal(cov=covariance).logpdf(standard) - prior

    expected = special.softmax(optimize.minimize(loss, -np.ones(4), method="Powell").x[:3])
    assert evidence.likeliest_shares(kernels, y[:, None], usual) == pytest.approx(
        expected, abs=0.01
    )
    assert expected[1] > 0.7


@pytest.fixture
def ignorant(new_encoder, tmp_path):
    """An encoder that knows only the filler words."""
    folder = new_encoder(tmp_path / "ignorant")
    tokenizer = folder / "tokenizer.json"
    described = json.loads(tokenizer.read_text())
    described["model"]["vocab"] = {w: k for w, k in described["model"]["vocab"].items() if k < 12}
    tokenizer.write_text(json.dumps(described))
    return folder


def test_auto_drops_an_encoder_that_adds_little_and_runs_it_no_further(
    encoder, ignorant, make_data, monkeypatch
):
    both = tuple(open_encoder(folder).identity for folder in (ignorant, encoder))
    monkeypatch.setitem(choosing._BY_LANGUAGE, "auto:english", both)
    monkeypatch.setattr(evidence, "_MOST_DOCUMENTS", 100)
    read, pooled = [], OnnxBackend.pooled
    monkeypatch.setattr(
        OnnxBackend, "pooled", lambda s, texts: read.extend([s] * len(texts)) or pooled(s, texts)
    )
    model = TextClassifier(encoder="auto:english").fit(*make_data(count=300, seed=5))
    assert [each["name"] for each in model.encoders_] == [str(encoder)]
    assert read.count(open_encoder(ignorant)._backend) == 100 + 3  # With the labels' names.


def test_several_encoders_and_an_inner_layer_are_saved_and_retrained(
    encoder, new_bert, make_data, tmp_path
):
    data, bert = make_data(count=30), new_bert(tmp_path / "bert")
    TextClassifier(encoder=[encoder, bert], gamma=0).fit(*data).save(tmp_path / "m.fst")
    model = load(tmp_path / "m.fst")
    assert [(each["name"], each["layers"]) for each in model.encoders_] == [
        (str(encoder), [0]),
        (str(bert), [0, 6]),
    ]
    assert model.predict(["the postman package"]).tolist() == ["delivery"]
    why = model.explain("my money bill")
    assert why.intercept + sum(value for _, value in why.words()) == pytest.approx(why.score)
    assert TextClassifier.like(model).fit(*data).encoders_ == model.encoders_


def test_the_estimates_documents_play_no_part(encoder, make_data, monkeypatch):
    judged, kernels = [], evidence._kernels
    monkeypatch.setattr(
        evidence,
        "_kernels",
        lambda asked, rows: judged.extend(asked.texts[r] for r in rows) or kernels(asked, rows),
    )
    texts, labels = make_data(count=100)
    model = TextClassifier(encoder=encoder).fit(texts, labels)
    assert sorted([*judged, *(texts[row] for row in model.held_out_.rows)]) == sorted(texts)


@pytest.mark.parametrize("count", [16, 24, 30])
def test_a_cue_that_the_encoder_cannot_read_is_not_lost(count):
    chance = random.Random(count)
    phrases = ["ok then", "see you at noon", "it came", "well well", "my order", "that was it"]
    texts = [f"{' '.join(chance.sample(phrases, 2))} {'😀😡'[k % 2]}" for k in range(100)]
    labels = [k % 2 for k in range(100)]
    with warnings.catch_warnings(action="ignore", category=TextFSTWarning):
        alone, joined = (
            TextClassifier(encoder=e).fit(texts[:count], labels[:count]) for e in (None, "auto")
        )
    assert joined.score(texts, labels) >= alone.score(texts, labels) - 0.02 > 0.8
