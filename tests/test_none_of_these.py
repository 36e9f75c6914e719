"""A single-label model that learns from the examples that fit no label."""

import json

import numpy as np
import pytest

from tests.cli.conftest import Textfst
from textfst import InputError, TextClassifier, TextFSTWarning, audit, evaluate, load, read_dataset

pytestmark = pytest.mark.filterwarnings("ignore::textfst.TextFSTWarning")
OFF_TOPIC = "my password is locked"


@pytest.fixture(scope="module")
def data(make_data):
    texts, labels = make_data()
    return texts, [None if label == "login" else label for label in labels]


@pytest.fixture(scope="module")
def model(data, fixed):
    with pytest.warns(TextFSTWarning, match='teach the answer "none of these"'):
        return TextClassifier(**fixed).fit(*data)


def test_it_is_an_answer_with_its_own_reason(model):
    assert (model.classes_.tolist(), model.multilabel_) == (["billing", "delivery"], False)
    assert model.predict([OFF_TOPIC, "refund invoice parcel"]).tolist() == [None, "billing"]
    [answer], [probabilities] = (
        model.predict_with_reasons([OFF_TOPIC]),
        model.predict_proba([OFF_TOPIC]),
    )
    assert answer["reason"] == "none of these"
    assert answer["confidence"] == pytest.approx(1 - probabilities.sum())
    assert not model.decide([probabilities]).any()
    assert model.decision_function([OFF_TOPIC]).shape == (1, 2)
    assert model.predict_with_reasons([OFF_TOPIC], min_confidence=1)[0]["reason"] == "unsure"


def test_it_counts_in_every_score(model):
    texts, labels = (
        [OFF_TOPIC, OFF_TOPIC, "refund invoice", "lost parcel"],
        [None, "billing", None, "delivery"],
    )
    scored = evaluate(model, texts, labels)
    assert model.score(texts, labels) == scored.accuracy == scored.scores["micro"]["f1"] == 0.5
    assert scored.scores["labels"]["(none of these)"]["support"] == 2
    assert model.estimate_["documents"] == len(model.held_out_.rows)
    assert model.estimate_["micro"]["precision"] == model.estimate_["micro"]["recall"]


def test_a_label_that_the_model_lacks_is_none_of_these(model):
    with pytest.warns(TextFSTWarning, match="count as \"none of these\": 'login'"):
        assert evaluate(model, [OFF_TOPIC], ["login"]).accuracy == 1


def test_numbers_stay_numbers(data, fixed, tmp_path):
    labels = [own and len(own) for own in data[1]]
    TextClassifier(**fixed).fit(data[0], labels).save(tmp_path / "m.fst")
    loaded = load(tmp_path / "m.fst")
    assert loaded.classes_.dtype.kind == "i"
    assert loaded.predict([OFF_TOPIC, "parcel"]).tolist() == [None, 8]
    assert loaded.score(data[0], labels) == 1


def test_nan_is_still_a_missing_label(data):
    with pytest.raises(InputError, match=r"missing.*give them None"):
        TextClassifier().fit(data[0], [own or np.nan for own in data[1]])


def test_the_audit_finds_a_text_wrongly_said_to_fit_none(data, fixed):
    found = audit([*data[0], "refund invoice"], [*data[1], None], model=TextClassifier(**fixed))
    assert [(s.given, s.suggested) for s in found.suspects] == [(["(none of these)"], ["billing"])]


def test_programs_that_keep_empty_labels_still_get_lists(data, tmp_path):
    rows = "\n".join(f"{text},{label or ''}" for text, label in zip(*data, strict=True))
    (file := tmp_path / "data.csv").write_text(f"text,label\n{rows}")
    textfst, path = Textfst(), tmp_path / "m.fst"
    assert textfst.json("train", file, "--keep-empty", "-o", path)["multilabel"] is False
    [line] = textfst.lines("predict", path, stdin=OFF_TOPIC)
    assert (line["labels"], line["reason"]) == ([], "none of these")
    assert textfst.json("evaluate", path, file)["documents"] == len(data[0])
    read = read_dataset(file, keep_empty=True)
    for model in (load(path), TextClassifier().fit(read.texts, read.labels)):
        assert model.predict([OFF_TOPIC, "refund invoice parcel"]) == [[], ["billing"]]
        assert json.loads(json.dumps(model.estimate_)) == load(path).estimate_


def test_a_download_from_the_page_says_how_to_learn_from_its_empty_labels(data, tmp_path):
    rows = (
        f"{k + 2},{'' if label else 'none of these'},{k},{text},{label or ''}"
        for k, (text, label) in enumerate(zip(*data, strict=True))
    )
    (file := tmp_path / "labels.csv").write_text("\n".join(["row,reason,index,text,label", *rows]))
    assert "--keep-empty" in " ".join(read_dataset(file).notices)
    assert read_dataset(file, keep_empty=True).labels.count([]) == data[1].count(None)
