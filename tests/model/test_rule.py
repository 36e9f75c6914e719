"""A rule that finds one label, beside the other options and a saved rule."""

import warnings

import numpy as np
import pytest

from tests.conformance.kinds import shortlisted
from textfst import InputError, ModelFileError, TextClassifier, TextFSTWarning, evaluate, load
from textfst.classifier import predictor_of, with_predictor
from textfst.evaluation.relabelling import relabelled_model
from textfst.model.envelope import read_envelope, write_envelope
from textfst.model.rule import Rule, Sought

GUARANTEE = {"recall": 0.9, "flagged": 0.4}
LOGIN = Rule(threshold=0.1, find=Sought("login", 2), guarantee=GUARANTEE)


@pytest.fixture(scope="module")
def model(make_data, fixed):
    return TextClassifier(**fixed).fit(*make_data())


@pytest.fixture(scope="module")
def finder(model):
    return with_predictor(model, predictor_of(model).with_rule(LOGIN))


@pytest.mark.parametrize(
    ("probabilities", "options", "given"),
    [
        ([0.8, 0.1, 0.1], {}, [2]),
        ([0.81, 0.1, 0.09], {}, [0]),
        ([0.1, 0.2, 0.7], {"threshold": 0.9}, [1]),
        ([0.8, 0.1, 0.1], {"min_confidence": 0.9}, [2]),
        ([0.81, 0.1, 0.09], {"min_confidence": 0.9}, []),
        ([0.8, 0.1, 0.1], {"find": "login"}, [2]),
        ([0.7, 0.1, 0.2], {"find": "delivery", "threshold": 0.1}, [1]),
        ([1.0, 0.0, 0.0], {"threshold": 0}, [2]),
        ([0.8, 0.1, 0.1], {"saved_rule": False}, [0]),
    ],
)
def test_options_beside_a_saved_rule(finder, probabilities, options, given):
    assert np.flatnonzero(finder.decide([probabilities], **options)).tolist() == given


def test_a_guarantee_of_recall_lasts_while_the_same_texts_are_found():
    for options in ({}, {"min_confidence": 0.9}, {"abstain": 0.1}, {"find": LOGIN.find}):
        assert LOGIN.overridden(**options).guarantee == GUARANTEE
    for options in ({"threshold": 0.2}, {"find": Sought("billing", 0), "threshold": 0.1}):
        assert LOGIN.overridden(**options).guarantee is None


@pytest.mark.filterwarnings("ignore:The cut for abstaining")
def test_a_text_with_no_known_word_is_found_like_any_other(finder):
    for options in ({}, {"abstain": 0.5}):
        [answer] = finder.predict_with_reasons(["zzz"], **options)
        assert (answer["labels"], answer["warning"]) == (["login"], "no known word")


def test_what_cannot_be_obeyed_is_refused(model, finder):
    for ruled in (model, finder):
        with pytest.raises(InputError, match="--find needs --threshold"):
            ruled.predict(["a"], find="billing")
    with pytest.raises(InputError, match=r"no label 'Logn'\. It has 'login', "):
        model.predict(["a"], find="Logn", threshold=0.1)
    with pytest.raises(InputError, match="above 0"):
        shortlisted(model, None).predict(["a"], find="login", threshold=0)


def test_a_threshold_too_low_to_matter_gets_a_notice(model):
    with pytest.warns(TextFSTWarning, match="--find"):
        model.predict(["a"], threshold=0.02)
    with warnings.catch_warnings(action="error"):
        model.predict(["a"], threshold=0.4)
        model.predict(["a"], threshold=0.02, find="login")


def test_the_sought_label_follows_a_renaming(model, finder, make_data):
    renamed = relabelled_model(finder, {"login": "access", "delivery": "billing"})
    assert predictor_of(renamed).rule == Rule(0.1, find=Sought("access", 1), guarantee=GUARANTEE)
    assert relabelled_model(finder, {"login": "billing"}).rule_["guarantee"] is None
    scored = evaluate(model, *make_data(), relabel={"login": "in"}, find="in", threshold=0)
    assert scored.scores["labels"]["in"]["recall"] == 1


def test_only_a_rule_that_finds_needs_the_new_format(model, finder, tmp_path):
    plain = with_predictor(model, predictor_of(model).with_rule(Rule(min_confidence=0.5)))
    for ruled, version in ((plain, 3), (finder, 4)):
        ruled.save(path := tmp_path / "model.fst")
        assert path.read_bytes()[8] == version
        assert ("find" in load(path).rule_) == (version == 4)
    header, arrays = read_envelope(path)
    header["record"]["rule"]["find"] = "another"
    write_envelope(path, header, arrays, 4)
    with pytest.raises(ModelFileError, match="malformed"):
        load(path)
