import json

import numpy as np
import pytest
from scipy import stats

from textfst import InputError, TextClassifier, TextFSTWarning, certify, evaluate, load
from textfst.classifier import predictor_of
from textfst.deployment.cut_offs import lowest_proved, texts_to_prove
from textfst.evaluation.risk_coverage import RiskCoverage
from textfst.model.fingerprints import overlap_with_training, with_fingerprints
from textfst.model.rule import Rule

# Scripted models were trained on nothing, and so remember no texts.
pytestmark = pytest.mark.filterwarnings("ignore:The model comes from an earlier release")

LABELS = ["refund", "invoice", "parcel", "courier"]
TREE = {"money": LABELS[:2], "post": LABELS[2:]}


def traffic(count, seed=0):
    """Calibrated probabilities, in which doubt lies mostly between the children of one parent."""
    random = np.random.default_rng(seed)
    parent = random.beta(0.05, 0.05, count)
    within = random.beta(0.3, 0.3, count)
    table = np.column_stack([a * b for a in (parent, 1 - parent) for b in (within, 1 - within)])
    truth = (table.cumsum(axis=1) > random.random((count, 1))).argmax(axis=1)
    return table, np.array(LABELS)[truth].tolist()


def numbered(rows):
    return list(map(str, rows))


@pytest.mark.parametrize("overconfidence", [1, 3])
def test_the_rule_seldom_falls_short_even_where_probabilities_mislead(overconfidence):
    random = np.random.default_rng(0)
    confidence = 1 - random.beta(0.4, 6, 200_000)
    wrong = random.random(len(confidence)) < overconfidence * (1 - confidence)
    everything = RiskCoverage(confidence, np.where(wrong, confidence, -1))
    samples = (everything.take(random.integers(len(wrong), size=1500)) for _ in range(400))
    cut_offs = np.array([lowest_proved(each, 0.95, 0.05) for each in samples])
    labelled, errors = everything.counts(cut_offs)
    assert np.mean(errors > 0.05 * labelled) <= 0.05
    all_labelled, all_errors = everything.counts(confidence)
    best = all_labelled[all_errors <= 0.05 * all_labelled].max()
    assert (best - labelled.mean()) / len(wrong) < 0.14


def test_the_fewest_texts_that_can_prove_agree_with_clopper_and_pearson():
    fewest = texts_to_prove(0.95, 1.0, 0.05)
    assert stats.beta.ppf(0.05, fewest - 1, 1) < 0.95 <= stats.beta.ppf(0.05, fewest, 1)
    perfect = [RiskCoverage(np.full(n, 0.9), np.full(n, -1)) for n in (fewest - 1, fewest)]
    assert [lowest_proved(each, 0.95, 0.05) for each in perfect] == [None, 0.9]


def test_unsure_texts_fall_back_to_parents_that_are_as_often_right(scripted):
    table, truth = traffic(23_000)
    model = scripted(table, LABELS)
    result = certify(model, numbered(range(3000)), truth[:3000], 0.95, tree=TREE)
    assert model.rule_ is None
    new = numbered(range(3000, 23_000))
    pairs = list(zip(result.model.predict_with_reasons(new), truth[3000:], strict=True))
    labelled = [answer["labels"] == [true] for answer, true in pairs if answer["labels"]]
    fallen = [true in TREE[answer["parent"]] for answer, true in pairs if "parent" in answer]
    assert min(np.mean(labelled), np.mean(fallen)) >= 0.95
    assert len(fallen) > 2000
    assert {answer["reason"] for answer, _ in pairs if not answer["labels"]} == {"unsure"}
    rule = evaluate(result.model, new, truth[3000:]).to_json()["rule"]
    assert rule["parents"]["precision"] == pytest.approx(np.mean(fallen))
    assert rule["coverage"] == pytest.approx((len(labelled) + len(fallen)) / len(new))


@pytest.mark.parametrize("stray", [None, "other"])
def test_texts_of_no_known_label_count_against_the_rule(scripted, stray):
    table, truth = traffic(2000)
    model, texts = scripted(table, LABELS), numbered(range(2000))
    mixed = [stray if k % 40 == 0 else label for k, label in enumerate(truth)]
    plain, strict = (certify(model, texts, own, 0.93).to_json() for own in (truth, mixed))
    assert strict["no_known_label"] == 50
    assert strict["coverage"] < plain["coverage"]


def test_a_multilabel_text_is_right_only_if_every_label_given_is(scripted):
    random = np.random.default_rng(0)
    table = random.beta(0.2, 0.4, (12_000, 3))
    truth = [np.flatnonzero(row).tolist() for row in random.random(table.shape) < table]
    model = scripted(table, multilabel=True)
    certified = certify(model, numbered(range(2000)), truth[:2000], 0.9).model
    given = certified.predict(numbered(range(2000, 12_000)))
    right = [set(own) <= set(true) for own, true in zip(given, truth[2000:], strict=True) if own]
    assert np.mean(right) >= 0.9
    assert len(right) > 3000


def test_too_small_a_sample_says_what_it_proves_and_how_much_more_it_takes(scripted):
    table, truth = traffic(20_000)
    model = scripted(table, LABELS)
    result = certify(model, numbered(range(100)), truth[:100], 0.98)
    figures = json.loads(json.dumps(result.to_json()))
    assert (result.model, figures["certified"]) == (None, False)
    assert certify(model, numbered(range(100)), truth[:100], figures["provable"]["precision"]).model
    size = 3 * (100 + figures["more_texts"])
    assert certify(model, numbered(range(size)), truth[:size], 0.98).model


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"precision": 95}, "between 0 and 1"),
        ({"precision": 1}, "between 0 and 1"),
        ({"precision": float("nan")}, "between 0 and 1"),
        ({"tree": {"a": ["b", "refund"], "b": ["a"]}}, "cycle"),
        ({"tree": {"a": ["refnud"]}}, "'refnud'"),
        ({"tree": {"a": ["refund"], "b": ["refund"]}}, "two parents"),
        ({"relabel": {"refnud": "money"}}, "'refnud'"),
        ({"relabel": {"refund": "invoice", "invoice": "refund"}}, "final name"),
    ],
)
def test_bad_arguments_are_refused(scripted, arguments, message):
    table, truth = traffic(200)
    with pytest.raises(InputError, match=message):
        certify(
            scripted(table, LABELS), numbered(range(200)), truth, **{"precision": 0.9} | arguments
        )


@pytest.fixture(scope="module")
def model(make_data, fixed):
    return TextClassifier(**fixed).fit(*make_data(count=600))


def test_training_texts_prove_nothing(model, make_data):
    with pytest.raises(InputError, match="training texts"):
        certify(model, *make_data(count=600), 0.9)
    with pytest.warns(TextFSTWarning, match="training texts"):
        assert certify(model, *make_data(count=600), 0.9, allow_training_texts=True).model


def test_the_rule_is_saved_and_overridden_and_not_inherited(model, make_data, tmp_path):
    certify(model, *make_data(count=300, seed=1), 0.9).model.save(path := tmp_path / "m.fst")
    assert path.read_bytes()[8] == 3  # Earlier releases refuse it.
    certified, texts = load(path), ["refund invoice today", "refund parcel", "xqzj"]
    assert certified.predict(texts).tolist() == ["billing", None, None]
    reasons = [each.get("reason") for each in certified.predict_with_reasons(texts)]
    assert reasons == [None, "unsure", "no known word"]
    assert not certified.decide(certified.predict_proba(texts[1:2])).any()
    for override in ({"saved_rule": False}, {"min_confidence": 0}):
        assert certified.predict(texts, **override).tolist() == model.predict(texts).tolist()
    with pytest.warns(TextFSTWarning, match="do not pass"):
        assert TextClassifier.like(certified).fit(*make_data()).rule_ is None
    with pytest.warns(TextFSTWarning, match="do not pass"):
        assert certified.fit(*make_data()).rule_ is None


def test_merged_labels_add_their_probabilities_and_are_saved(model, make_data, tmp_path):
    renames, (texts, labels) = {"billing": "order", "delivery": "order"}, make_data(seed=1)
    certify(model, texts, labels, 0.9, relabel=renames).model.save(tmp_path / "m.fst")
    merged, before = load(tmp_path / "m.fst"), model.predict_proba(texts)
    assert merged.classes_.tolist() == ["order", "login"]
    assert merged.predict_proba(texts)[:, 0] == pytest.approx(before[:, :2].sum(axis=1))
    assert merged.explain("refund parcel").label == "order"


def test_an_encoder_gives_gibberish_no_label_under_a_guarantee(make_data, fixed, encoder, altered):
    model = TextClassifier(encoder=encoder, **fixed).fit(*make_data(count=60))
    assert model.encoders_
    texts = ["???", "xqzj vvk", "12", "postman"]  # Only the encoder knows the last word.
    remarks = [each.get("warning") for each in model.predict_with_reasons(texts)]
    assert remarks == [*["no known word"] * 3, None]
    certified = altered(model, Rule(min_confidence=0, guarantee={"precision": 0.9, "coverage": 1}))
    assert certified.predict(texts).tolist() == [None, None, None, "delivery"]
    assert np.array_equal(certified.predict_proba(texts), model.predict_proba(texts))


@pytest.fixture(scope="module")
def large(scripted, altered):
    """A model that was trained on the first 60,000 of 62,000 texts, and the texts' labels."""
    table, truth = traffic(62_000)
    model = scripted(table, LABELS)
    marked = with_fingerprints(predictor_of(model).model, numbered(range(60_000)))
    return altered(model, seen=marked.seen, seen_filter=marked.seen_filter), truth


def test_training_texts_are_refused_however_large_the_corpus(large):
    model, truth = large
    assert predictor_of(model).model.seen_filter.nbytes == 60_000 / 8
    for texts in (numbered(range(300)), numbered(range(60)), [f" {k}\r\n" for k in range(300)]):
        with pytest.raises(InputError, match="About 100% of these texts are among"):
            certify(model, texts, truth[: len(texts)], 0.9)
    fresh = certify(model, numbered(range(60_000, 62_000)), truth[60_000:], 0.9)
    assert (fresh.to_json()["certified"], fresh.to_json()["warnings"]) == (True, [])


def test_the_share_of_training_texts_is_estimated(large):
    fitted = predictor_of(large[0]).model
    mixed = overlap_with_training(fitted, numbered(range(59_400, 60_900)))
    assert mixed.share == pytest.approx(0.4, abs=0.07)
    fresh = (numbered(range(start, start + 60)) for start in range(60_000, 72_000, 60))
    assert not any(overlap_with_training(fitted, texts).notice for texts in fresh)


def test_an_earlier_releases_sketch_is_used_or_said_to_be_too_small(large, altered):
    model, truth = altered(large[0], seen_filter=None), large[1]
    with pytest.raises(InputError, match="training texts"):
        certify(model, numbered(range(3000)), truth[:3000], 0.9)
    for old in (model, altered(model, seen=None)):
        with pytest.warns(TextFSTWarning, match="earlier release.*check that the sample is new"):
            certify(old, numbered(range(60_000, 60_300)), truth[60_000:60_300], 0.9)


def test_a_saved_model_knows_its_training_texts_in_any_case(model, make_data, tmp_path):
    model.save(tmp_path / "m.fst")
    assert (tmp_path / "m.fst").read_bytes()[8] == 1  # The first release still opens it.
    texts, labels = make_data(count=100)
    with pytest.raises(InputError, match="training texts"):
        certify(load(tmp_path / "m.fst"), [text.upper() for text in texts], labels, 0.9)


def test_many_copies_get_a_warning(model):
    with pytest.warns(TextFSTWarning) as caught:
        result = certify(model, ["refund my invoice"] * 300, ["billing"] * 300, 0.95)
    assert "300 texts hold only 1 different" in result.to_json()["warnings"][0]
    assert [str(each.message) for each in caught] == result.to_json()["warnings"]


def test_empty_texts_are_left_out_as_the_command_leaves_them(model, make_data):
    texts, labels = make_data(count=300, seed=1)
    padded = certify(model, texts + [" "] * 100, labels + [None] * 100, 0.9)
    assert padded.to_json() == certify(model, texts, labels, 0.9).to_json()


def test_a_tree_of_old_names_is_told_from_a_misspelt_one(model, make_data):
    sample, renames = make_data(seed=1), {"billing": "money"}
    with pytest.raises(InputError, match="'billing', which relabelling has renamed"):
        certify(model, *sample, 0.9, tree={"order": ["billing", "delivery"]}, relabel=renames)
    assert certify(model, *sample, 0.9, tree={"billing": ["money"]}, relabel=renames).model
