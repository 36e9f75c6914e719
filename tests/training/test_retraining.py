import pickle

import numpy as np
import pytest
from sklearn.base import clone

from textfst import EncoderError, InputError, TextClassifier, TextFSTWarning, load
from textfst.features.embeddings import loading


@pytest.mark.parametrize("renames", [{"billing": "money"}, {"billing": "z", "login": "z"}])
def test_relabelling_is_training_on_the_new_names(renames, make_data, fixed):
    texts, labels = make_data()
    model = TextClassifier(keywords={"billing": ["bill"]}, **fixed)
    model.fit(texts, labels, relabel=renames)
    renamed = TextClassifier(keywords={renames["billing"]: ["bill"]}, **fixed)
    renamed.fit(texts, [renames.get(label, label) for label in labels])
    assert model.classes_.tolist() == renamed.classes_.tolist()
    assert np.array_equal(model.predict_proba(texts), renamed.predict_proba(texts))
    assert model.keywords == {"billing": ["bill"]}
    assert TextClassifier.like(model).keywords == renamed.keywords


def test_a_table_serves_again_but_a_mistyped_label_is_refused(make_data, fixed):
    texts, labels = make_data()
    first = TextClassifier(**fixed).fit(texts, labels, relabel={"login": "access"})
    newer = [label.replace("login", "access") for label in labels]
    second = TextClassifier.like(first).fit(texts, newer, relabel={"login": "access"})
    assert second.metadata_ == {"former_labels": ["login"]}
    with pytest.raises(InputError, match="Cannot rename 'logon'"):
        TextClassifier.like(first).fit(texts, newer, relabel={"logon": "access"})


@pytest.mark.parametrize("new", [None, float("nan"), " ", "(none of these)"])
def test_a_label_cannot_be_renamed_to_nothing(make_data, fixed, new):
    with pytest.raises(InputError, match="'login' needs a new name"):
        TextClassifier(**fixed).fit(*make_data(), relabel={"login": new})


def test_losing_the_groups_is_pointed_out(make_data, fixed):
    first = TextClassifier(**fixed).fit(*make_data(), groups=np.arange(150) % 10)
    first.metadata_ |= {"split_by": {"group": "customer"}, "text_columns": ["body"], "mine": 1}
    with pytest.warns(TextFSTWarning, match="validated by group and this one is not"):
        second = TextClassifier.like(first).fit(*make_data())
    assert second.metadata_ == {"text_columns": ["body"]}


def test_a_moved_encoder_is_found_where_predicting_finds_it(
    new_encoder, make_data, fixed, tmp_path, monkeypatch
):
    data, settings = make_data(count=30), fixed | {"encoder_weight": 0.5}
    folder = new_encoder(tmp_path / "e5-small")  # Only this name says that it needs a prompt.
    TextClassifier(encoder=folder, **settings).fit(*data).save(tmp_path / "m.fst")
    folder.rename(tmp_path / "moved")
    monkeypatch.setattr(loading, "_open", {})
    earlier = load(tmp_path / "m.fst")
    with pytest.raises(EncoderError, match="Set TEXTFST_ENCODER"):
        TextClassifier.like(earlier).fit(*data)
    monkeypatch.setenv("TEXTFST_ENCODER", str(tmp_path / "moved"))
    model = pickle.loads(pickle.dumps(clone(TextClassifier.like(earlier)))).fit(*data)
    model.save(tmp_path / "new.fst")
    assert load(tmp_path / "new.fst").encoders_ == earlier.encoders_
    assert np.array_equal(model.predict_proba(data[0]), earlier.predict_proba(data[0]))


def test_an_inherited_encoder_takes_a_new_prompt_or_new_files(
    new_encoder, make_data, fixed, tmp_path, monkeypatch
):
    data, settings = make_data(count=30), fixed | {"encoder_weight": 0.5}
    settings["encoder"] = new_encoder(tmp_path)
    earlier = TextClassifier(encoder_prompt="help ", **settings).fit(*data)
    for prompt in (None, "urgent "):
        changed = TextClassifier.like(earlier, encoder_prompt=prompt).fit(*data)
        fresh = TextClassifier(encoder_prompt=prompt, **settings).fit(*data)
        assert np.array_equal(changed.predict_proba(data[0]), fresh.predict_proba(data[0]))
    new_encoder(tmp_path, seed=1)
    monkeypatch.setattr(loading, "_open", {})
    assert TextClassifier.like(earlier).fit(*data).encoder_ != earlier.encoder_
