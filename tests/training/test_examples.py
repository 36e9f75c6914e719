import numpy as np
import pytest
import sklearn
from sklearn.base import clone
from sklearn.model_selection import GroupKFold, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.utils.class_weight import compute_sample_weight

from textfst import InputError, TextClassifier, load, read_dataset
from textfst.inputs.label_shapes import encode_labels
from textfst.training.examples import with_class_weight


@pytest.mark.parametrize("class_weight", ["balanced", {0: 2.0, 2: 0.5}])
def test_class_weights_are_scikit_learns(class_weight):
    y = np.repeat([0, 1, 2], [5, 20, 75])
    found = with_class_weight(encode_labels(y), class_weight).weights
    assert found == pytest.approx(compute_sample_weight(class_weight, y))


def test_a_weight_of_zero_leaves_a_document_out_and_equal_weights_change_nothing(make_data, fixed):
    texts, labels = make_data()
    plain = TextClassifier(**fixed).fit(texts[50:], labels[50:])
    weighted = TextClassifier(**fixed).fit(texts, labels, sample_weight=[0] * 50 + [7] * 100)
    assert np.array_equal(plain.predict_proba(texts), weighted.predict_proba(texts))
    assert np.array_equal(plain.held_out_.rows + 50, weighted.held_out_.rows)


@pytest.mark.parametrize("other", ["delivery", ["delivery"]])
def test_the_heavier_of_two_conflicting_labels_wins(other, make_data, fixed):
    texts, labels = make_data()
    texts += [f"{text} voucher" for text in make_data(seed=1, count=80)[0]]
    labels += ["billing", other] * 40
    for winner, pair in (("billing", [9, 1]), ("delivery", [1, 9])):
        model = TextClassifier(**fixed).fit(texts, labels, [1] * 150 + pair * 40)
        assert model.explain("voucher voucher please").label == winner


@pytest.mark.parametrize("corpus", ["polarity", "trec"])
def test_balancing_raises_the_recall_of_rare_labels(corpus, data_dir, fixed, tmp_path):
    data = read_dataset(data_dir / corpus / "train.jsonl.gz")
    texts, labels = np.array(data.texts, object), np.array(data.labels)
    rare = labels == labels[0]
    train = (np.arange(len(texts)) < 3000) & (~rare | (np.arange(len(texts)) % 10 == 0))
    recall = {}
    for class_weight in (None, "balanced"):
        model = TextClassifier(class_weight=class_weight, **fixed).fit(texts[train], labels[train])
        recall[class_weight] = np.mean(model.predict(texts[3000:][rare[3000:]]) == labels[0])
    assert recall["balanced"] > recall[None] + 0.2
    model.save(tmp_path / "m.fst")
    assert load(tmp_path / "m.fst").class_weight == "balanced"


@pytest.mark.parametrize(
    ("class_weight", "sample_weight"),
    [
        ("even", None),
        ({"biling": 2}, None),
        ({"login": -1}, None),
        (None, [1]),
        (None, 0),
        (None, np.nan),
    ],
)
def test_unusable_weights_are_refused(class_weight, sample_weight, make_data):
    with pytest.raises(InputError, match="weight"):
        TextClassifier(class_weight=class_weight).fit(*make_data(), sample_weight=sample_weight)


def test_weights_and_groups_are_routed_as_in_scikit_learn(make_data, fixed):
    texts, labels = make_data()
    wrong, weights = ["login"] * 50 + labels[50:], np.repeat([0.0, 1.0], [50, 100])
    with sklearn.config_context(enable_metadata_routing=True):
        plain = make_pipeline(TextClassifier(**fixed))
        assert plain.fit(texts, labels).score(texts, wrong) < 0.9
        with pytest.raises(ValueError, match="sample_weight"):
            plain.fit(texts, labels, sample_weight=weights)
        model = TextClassifier(**fixed).set_fit_request(sample_weight=True, groups=True)
        model = make_pipeline(clone(model.set_score_request(sample_weight=True)))
        routed = {"sample_weight": weights, "groups": np.arange(150) % 10}
        found = cross_validate(
            model, texts, wrong, cv=GroupKFold(2), params=routed, return_estimator=True
        )
    assert found["test_score"].tolist() == [1, 1]
    assert found["estimator"][0][-1].estimate_["split"] == "groups"
