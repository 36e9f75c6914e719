import pytest

from textfst import InputError, TextClassifier, TextFSTWarning, TextRegressor, evaluate

TREE = {"money": ["refund", "fees"], "fees": ["card", "transfer"], "post": ["parcel", "letter"]}
LABELS = ["card", "parcel", "refund", "transfer"]


@pytest.fixture(scope="module")
def model():
    return TextClassifier(names=LABELS).fit([])


def accuracies(evaluation):
    return [(level["groups"], level["accuracy"]) for level in evaluation.levels]


def test_a_mistake_counts_from_the_level_where_the_branches_part(model):
    texts = ["card", "card", "card", "card", "parcel"]
    found = evaluate(model, texts, ["card", "transfer", "refund", "parcel", "letter"], tree=TREE)
    assert accuracies(found) == [(2, 0.8), (4, 0.4), (5, 0.2)]
    assert found.to_json()["levels"][-1]["accuracy"] == pytest.approx(found.accuracy)


def test_levels_follow_the_rule(model):
    found = evaluate(model, ["card", "zzz"], ["card", "card"], tree=TREE, min_confidence=0.6)
    assert [level["accuracy"] for level in found.levels] == [0.5, 0.5, 0.5]
    assert found.without_rule.levels[-1]["accuracy"] == found.without_rule.accuracy


def test_several_labels_under_one_parent_count_once(model):
    found = evaluate(model, ["card"] * 2, [["card", "transfer"], ["card", "parcel"]], tree=TREE)
    assert accuracies(found) == [(2, 0.5), (3, 0.5), (4, 0)]


def test_labels_outside_the_tree(model):
    with pytest.warns(TextFSTWarning, match="lacks 2 of the labels, such as 'parcel'"):
        found = evaluate(model, ["card"], ["transfer"], tree={"fees": ["card", "transfer"]})
    assert accuracies(found) == [(3, 1), (4, 0)]
    with pytest.raises(InputError, match="none of the labels"):
        evaluate(model, ["card"], ["card"], tree={"a": ["b"]})
    assert "levels" not in evaluate(model, ["card"], ["card"]).to_json()


def test_scores_have_no_tree():
    model = TextRegressor().fit(["bad", "fair", "good"] * 2, [1, 2, 3] * 2)
    with pytest.raises(InputError, match="does not support tree"):
        evaluate(model, ["good"], [3], tree=TREE)
