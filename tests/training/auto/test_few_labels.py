"""Encoders, unlabelled texts, teachers, names and abstention."""

import pickle
import shutil

import numpy as np
import pytest

from textfst import EncoderError, InputError, TextClassifier, TextFSTWarning, audit, load
from textfst.features.embeddings import loading

LABELS = ["billing", "delivery", "login"]
UNSEEN = ["please help my money bill", "the postman package again", "my passcode account today"]


FILLERS = [
    f"{a} {b}" for a in ("urgent", "still", "thanks", "about") for b in ("my", "the", "help")
]


@pytest.fixture(scope="module")
def inbox():
    return [f"{start} {text}" for start in FILLERS for text in UNSEEN]


@pytest.fixture(scope="module")
def model(encoder, make_data):
    return TextClassifier(encoder=encoder).fit(*make_data(count=30))


def test_an_encoder_knows_words_that_no_example_holds(encoder, make_data, kind):
    model = TextClassifier(encoder=encoder).fit(*make_data(kind, count=30))
    count = len(model.classes_)
    assert model.predict_proba(UNSEEN[:count]).argmax(axis=1).tolist() == list(range(count))
    why = model.explain(UNSEEN[1], "delivery")
    assert why.words()[0][0] in ("postman", "package")
    assert why.intercept + sum(value for _, value in why.words()) == pytest.approx(why.score)


def test_an_encoder_that_knows_nothing_does_no_harm(encoder):
    texts = [f"code{k % 5} ref{k}x" for k in range(200)]
    labels = [k % 5 for k in range(200)]
    assert TextClassifier(encoder=encoder).fit(texts, labels).score(texts, labels) == 1


def test_saving_and_pickling_keep_the_encoder(model, tmp_path):
    model.save(tmp_path / "m.fst")
    for copy in (load(tmp_path / "m.fst"), pickle.loads(pickle.dumps(model))):
        assert np.array_equal(copy.predict_proba(UNSEEN), model.predict_proba(UNSEEN))
        assert copy.encoder_ == model.encoder_


def test_only_the_same_encoder_will_do(new_encoder, make_data, tmp_path, monkeypatch):
    model = TextClassifier(encoder=new_encoder(tmp_path / "first")).fit(*make_data(count=12))
    shutil.copytree(tmp_path / "first", tmp_path / "moved")
    new_encoder(tmp_path / "first", seed=1)
    monkeypatch.setattr(loading, "_open", {})
    with pytest.raises(EncoderError, match="differs"):
        model.predict(UNSEEN)
    monkeypatch.setenv("TEXTFST_ENCODER", str(tmp_path / "moved"))
    assert list(model.predict(UNSEEN)) == LABELS


def test_a_teacher_leaves_a_model_of_words(encoder, make_data, inbox, kind, tmp_path):
    count = 2 if kind == "binary" else 3
    inbox = [text for k, text in enumerate(inbox) if k % 3 < count]
    student = TextClassifier(teacher=encoder).fit(*make_data(kind, count=30), unlabelled=inbox)
    student.save(tmp_path / "m.fst")
    assert student.encoder_ is None
    assert (tmp_path / "m.fst").read_bytes()[8] == 1  # The first release's format.
    assert student.predict_proba(UNSEEN[:count]).argmax(axis=1).tolist() == list(range(count))


def test_unlabelled_texts_teach_the_words_beside_known_ones(make_data, fixed):
    links = ["invoice refund money", "parcel courier postman", "password locked passcode"]
    inbox = [f"{start} {text}" for start in FILLERS for text in links]
    model = TextClassifier(**fixed | {"gamma": 0}).fit(*make_data(count=45), unlabelled=inbox)
    assert list(model.predict(["money", "postman", "passcode"])) == LABELS


def test_names_alone_make_a_model(encoder, inbox):
    for texts in ([], inbox):
        assert (
            list(TextClassifier(encoder=encoder, names=LABELS).fit(texts).predict(UNSEEN)) == LABELS
        )


def test_a_described_label_needs_no_example(make_data):
    names = {"billing": None, "delivery": None, "login": "forgotten password"}
    model = TextClassifier(names=names).fit(*make_data("binary", count=12))
    assert model.predict(["a forgotten password"])[0] == "login"


def test_audit_with_an_encoder(encoder, make_data):
    texts, labels = make_data(count=45)
    labels[0] = next(label for label in LABELS if label != labels[0])
    [suspect] = audit(texts, labels, model=TextClassifier(encoder=encoder), folds=3).suspects
    assert suspect.index == 0
    assert suspect.words


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"teacher": "auto"}, "needs unlabelled texts"),
        ({"teacher": "auto", "encoder": "auto"}, "not both"),
        ({"encoder": 3}, "encoder must be"),
        ({"encoder_weight": 0.5}, "needs an encoder"),
        ({"teacher": "auto", "encoder_weight": 0}, "teach nothing"),
        ({"encoder_prompt": "query: "}, "encoders that you name"),
        ({"encoder": "static", "encoder_prompt": "query: "}, "Word vectors read none"),
        ({"encoder": "auto", "encoder_prompt": "query: "}, "without auto"),
        ({"encoder": ["auto", "./ours"], "encoder_prompt": "query: "}, "without auto"),
        ({"names": "billing"}, "names must be"),
    ],
)
def test_wrong_options(options, message, make_data):
    with pytest.raises(InputError, match=message):
        TextClassifier(**options).fit(*make_data())


def test_unlabelled_texts_that_are_all_labelled_are_noticed(make_data, fixed):
    texts, labels = make_data()
    with pytest.warns(TextFSTWarning, match="among the labelled") as caught:
        TextClassifier(**fixed).fit(texts, labels, unlabelled=texts)
    assert caught[0].filename == __file__


def test_abstaining_turns_away_strays_and_few_others(make_data, fixed, kind):
    texts, labels = make_data(kind, count=1600)
    texts = [text.partition(" ")[2] for text in texts]  # Some lose a telling word.
    model = TextClassifier(**fixed).fit(texts[:600], labels[:600])
    answers = model.predict(texts[600:], abstain=0.1)
    assert 0.02 < np.mean([not answer for answer in answers]) < 0.15
    assert not any(model.predict(["zebra", ""], abstain=0.1))
    assert all(model.predict(["thanks again", "zebra"], abstain=0))


def test_a_model_with_no_held_out_scores_cannot_abstain(make_data):
    with pytest.raises(InputError, match="cannot abstain"):
        TextClassifier().fit(*make_data(count=10)).predict(["refund"], abstain=0.05)


def test_a_classifier_like_another_keeps_its_encoder(model, make_data):
    second = TextClassifier.like(model).fit(*make_data(count=30, seed=1))
    assert (second.encoder_, second.settings_) == (model.encoder_, model.settings_)


def test_a_classifier_like_one_that_lost_its_encoder(encoder, make_data):
    with pytest.warns(TextFSTWarning, match="does without"):
        model = TextClassifier(encoder=encoder, encoder_weight=1e-6).fit(*make_data())
    assert TextClassifier.like(model).fit(*make_data()).encoder_ is None
