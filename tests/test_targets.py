"""Frames of targets and of texts, in Python."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from tests.conftest import make_targets
from textfst import (
    InputError,
    TextClassifier,
    TextFSTWarning,
    TextRegressor,
    evaluate,
    load,
    read_dataset,
)
from textfst.classifier import predictor_of
from textfst.inputs.containers import named_columns
from textfst.inputs.texts import as_texts
from textfst.model.targets import TargetsPredictor

pytestmark = pytest.mark.filterwarnings("ignore::textfst.TextFSTWarning")
TEXTS, COLUMNS = make_targets()
NEW = ["invoice refund asap alone", "parcel courier whenever everyone"]
ANSWERS = {"team": ["billing", "delivery"], "priority": ["high", "low"], "impact": ["low", "high"]}
FRAMES = [pd.DataFrame, pl.DataFrame, pa.table]


@pytest.mark.parametrize("frame", FRAMES)
def test_answers_come_back_in_the_kind_of_frame_that_was_given(frame, fixed, tmp_path):
    TextClassifier(**fixed).fit(TEXTS, frame(COLUMNS)).save(tmp_path / "m.fst")
    model = pickle.loads(pickle.dumps(load(tmp_path / "m.fst")))
    assert type(answers := model.predict(NEW)) is type(frame(COLUMNS))
    assert dict(named_columns(answers)) == ANSWERS
    assert model.score(NEW, answers) == 1
    assert len(model.predict([])) == 0
    assert (tmp_path / "m.fst").read_bytes()[8] == 4  # Earlier releases refuse this version.


def test_a_pandas_frame_keeps_the_texts_index_and_marks_withheld_answers(fixed):
    model = TextClassifier(**fixed).fit(TEXTS, pd.DataFrame(COLUMNS))
    answers = model.predict(pd.Series([NEW[0], "invoice refund"], [7, 3]), min_confidence=0.9)
    assert answers.loc[3, "team"] == "billing"
    assert answers["priority"].isna().to_dict() == {7: False, 3: True}


def test_joined_words_give_each_models_own_answers(fixed):
    settings = [{}, {"features": "characters"}, {"features": "bigrams", "opening": 4}]
    texts = [*make_targets(600, seed=2)[0], "", "???", "zzz", "asap"]
    alone = {}
    for name, own in zip(["team", "priority", "team again"], settings, strict=True):
        model = TextClassifier(**fixed | own | {"max_features": 12 if not own else None})
        alone[name] = predictor_of(model.fit(TEXTS, COLUMNS[name.split()[0]]))
    alone["shortlisted"] = replace(alone["team"], model=replace(alone["team"].model, shortlist=2))
    [together] = TargetsPredictor.of(alone).answers(texts)
    for name, predictor in alone.items():
        [own] = predictor.answers(texts)
        assert together.targets[name].probabilities == pytest.approx(own.probabilities, abs=1e-12)
        assert together.targets[name].blank.tolist() == own.blank.tolist()
    assert together.targets["team"].blank[-1] and not together.targets["priority"].blank[-1]


def test_like_repeats_each_targets_own_settings(fixed):
    earlier = TextClassifier(**fixed | {"opening": None, "idf_power": None}).fit(TEXTS, COLUMNS)
    model = TextClassifier.like(earlier, l2=0.1).set_params(df=4)
    with pytest.warns(TextFSTWarning, match="lacks the earlier one's targets 'impact'"):
        model.fit(TEXTS, {name: COLUMNS[name] for name in ("team", "priority")})
    for name, settings in model.settings_.items():
        assert settings == earlier.settings_[name] | {"l2": 0.1, "df": 4}
    assert model.fit(TEXTS, COLUMNS["team"]).targets_ is None


def test_several_scores(fixed, tmp_path):
    scores = {
        n: [c and 2.5 * (c == "high") + 1 for c in COLUMNS[n]] for n in ("priority", "impact")
    }
    options = {name: own for name, own in fixed.items() if name != "name_prior"}
    TextRegressor(**options).fit(TEXTS, pd.DataFrame(scores)).save(tmp_path / "m.fst")
    model = load(tmp_path / "m.fst")
    assert model.predict(NEW).to_numpy() == pytest.approx(np.array([[3.5, 1], [1, 3.5]]), abs=0.3)
    assert model.targets_["impact"].predict_interval(NEW).shape == (2, 2)
    again = TextRegressor.like(model).fit(TEXTS, pd.DataFrame(scores))
    assert again.predict(NEW).equals(model.predict(NEW))


@pytest.mark.parametrize(
    ("options", "labels", "words"),
    [
        ({"names": ["low"]}, COLUMNS, "names is about the labels of one target"),
        ({}, COLUMNS | {"impact": [None] * 150}, "'impact' has no labels"),
        ({}, COLUMNS | {"impact": ["low"] * 9}, "150 texts, and 9 rows of impact"),
        ({}, {"kind": ["low"] * 150}, "Target 'kind': Every document has the same label"),
        ({}, COLUMNS | {"id": range(150)}, "'id' has another value in every row"),
    ],
)
def test_what_cannot_be_learnt_is_refused(options, labels, words, fixed):
    with pytest.raises(InputError, match=words):
        TextClassifier(**fixed | options).fit(TEXTS, labels)


def test_a_bag_of_tags_stays_a_list(make_data, fixed):
    texts, tags = make_data("multilabel")
    as_lists = TextClassifier(**fixed).fit(texts, tags).predict(texts)
    rows = [[*own[:: (-1) ** k], None][:2] for k, own in enumerate(tags)]
    for names in (["tag1", "tag2"], ["main", "other"]):
        frame = pd.DataFrame(rows, columns=names)
        assert TextClassifier(**fixed).fit(texts, frame).predict(texts) == as_lists


def test_an_array_of_columns_never_gives_two_values_of_one(fixed):
    model = TextClassifier(**fixed).fit(TEXTS, np.array([COLUMNS["team"], COLUMNS["priority"]]).T)
    [labels] = model.predict(["invoice refund parcel asap asap whenever"], threshold=0.01)
    assert sorted(labels) == ["billing", "high"]


@pytest.mark.parametrize("frame", FRAMES)
def test_a_frame_of_texts_is_joined_as_a_files_columns_are(frame, fixed):
    columns = {"subject": [" Hi ", None, "Ünï"], "body": ["a b\n", "c", ""], "n": [1.0, None, 2.5]}
    read = read_dataset(frame(columns | {"label": ["x", "y", "x"]}), text=list(columns))
    assert as_texts(frame(columns)) == read.texts == ["Hi\na b\n1", "c", "Ünï\n2.5"]
    model = TextClassifier(**fixed).fit(frame({"a": TEXTS, "b": TEXTS}), COLUMNS["team"])
    assert model.predict(frame({"a": ["", ""], "b": NEW})).tolist() == ANSWERS["team"]
    assert model.explain(frame({"a": ["my"], "b": ["parcel"]})) == model.explain("my\nparcel")
    with pytest.raises(InputError, match="FSTClassifier"):
        as_texts(frame({"a": [1.0], "b": [2.0]}))


@pytest.mark.parametrize("frame", FRAMES)
@pytest.mark.parametrize("labels", [COLUMNS["team"], COLUMNS])
def test_a_wider_frame_gives_only_the_columns_that_were_trained_on(frame, labels, fixed):
    model = TextClassifier(**fixed).fit(frame({"body": TEXTS}), labels)
    wide = frame({"note": TEXTS[::-1], "body": TEXTS})
    np.testing.assert_equal(model.predict_proba(wide), model.predict_proba(TEXTS))
    assert model.score(wide, labels) == model.score(TEXTS, labels)
    assert repr(evaluate(model, wide, labels)) == repr(evaluate(model, TEXTS, labels))
    assert model.explain(wide[:1]) == model.explain(TEXTS[0])
    with pytest.warns(TextFSTWarning, match="trained on the columns .'body'."):
        model.predict(frame({"a": NEW, "b": NEW}))
