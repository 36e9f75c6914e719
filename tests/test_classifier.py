import pickle
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats
from sklearn.base import clone, is_classifier
from sklearn.exceptions import NotFittedError
from sklearn.metrics import f1_score
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from sklearn.preprocessing import MultiLabelBinarizer

import textfst
from textfst import InputError, TextClassifier, TextFSTWarning

ODD_TEXTS = ["", None, float("nan"), "zzz qqq", "refund invoice", "\ud800 🙂", 12]


def test_the_public_names_resolve():
    assert all(getattr(textfst, name).__name__ == name for name in textfst.__all__)


def test_it_learns_each_kind_of_labels(any_model, kind, make_data):
    assert any_model.multilabel_ == (kind == "multilabel")
    assert any_model.score(*make_data(kind, seed=1)) > 0.95
    assert any_model.estimate_["micro"]["f1"] > 0.9


def test_odd_texts_get_finite_scores_and_a_label(any_model):
    probabilities = any_model.predict_proba(ODD_TEXTS)
    assert probabilities.shape == (len(ODD_TEXTS), len(any_model.classes_))
    assert ((probabilities >= 0) & (probabilities <= 1)).all()
    assert all(len(labels) for labels in any_model.predict(ODD_TEXTS))
    if not any_model.multilabel_:
        assert probabilities.sum(axis=1) == pytest.approx(1)
        assert list(any_model.predict(ODD_TEXTS)) == list(
            any_model.classes_[probabilities.argmax(1)]
        )
    assert len(any_model.predict([])) == len(any_model.predict_proba([])) == 0


@pytest.mark.parametrize(
    "change", [{}, {"thresholds": np.array([0.9, 0.1, 0.5])}, {"shortlist": 2}]
)
def test_skipping_probabilities_changes_no_label(change, make_data, fixed, altered):
    texts, labels = make_data()
    model = TextClassifier(**fixed).fit(texts, labels)
    model = altered(model, **change)
    mixed = [f"{a} {b}" for a, b in zip(texts, np.roll(texts, 1), strict=True)] + ODD_TEXTS
    given = [answer["labels"][0] for answer in model.predict_with_reasons(mixed)]
    best = model.classes_[model.decision_function(mixed).argmax(axis=1)]
    assert model.predict(mixed).tolist() == given
    assert (best.tolist() == given) == ("thresholds" not in change)


def test_scores_are_the_same_alone_and_in_any_batch(any_model, make_data):
    texts = make_data(count=20, seed=2)[0]
    alone = [any_model.decision_function([text + "\n"])[0] for text in texts]
    assert np.array_equal(any_model.decision_function(texts * 700)[-20:], alone)


def test_the_paper_presets_probability_is_its_link(make_data):
    model = TextClassifier("paper", df=5, skew=2).fit(*make_data("binary"))
    scores = model.decision_function(["refund", "parcel"])
    expected = np.where(
        scores < 0, 2 / 5 * stats.t.cdf(2 * scores, 5), 1 - 8 / 5 * stats.t.cdf(-scores / 2, 5)
    )
    assert model.predict_proba(["refund", "parcel"])[:, 1] == pytest.approx(expected)
    assert model.link("billing").skew == 0.5


def test_pickling_and_cloning(any_model):
    copy = pickle.loads(pickle.dumps(any_model))
    assert np.array_equal(copy.predict_proba(ODD_TEXTS), any_model.predict_proba(ODD_TEXTS))
    assert clone(any_model).get_params() == any_model.get_params()
    with pytest.raises(NotFittedError):
        clone(any_model).predict(["refund"])


def test_scikit_learns_model_selection(make_data, fixed):
    model = TextClassifier(**fixed)
    assert is_classifier(model)
    assert cross_val_score(model, *make_data(), cv=3).min() > 0.9
    assert cross_val_score(model, *make_data("binary"), cv=3, scoring="roc_auc").min() > 0.9
    assert cross_val_score(model, *make_data("multilabel"), cv=KFold(3)).min() > 0.9
    search = GridSearchCV(model, {"gamma": [1e6, 1e-4]}, cv=2).fit(*make_data())
    assert search.best_params_ == {"gamma": 1e-4}


@pytest.mark.parametrize(
    "wrap",
    [np.array, iter, tuple, pd.DataFrame, lambda v: pd.Series(v, index=range(len(v), 0, -1))],
)
def test_containers_give_the_same_model(wrap, make_data, fixed):
    texts, labels = make_data()
    expected = TextClassifier(**fixed).fit(texts, labels).predict_proba(texts)
    model = TextClassifier(**fixed).fit(wrap(texts), wrap(labels))
    assert np.array_equal(model.predict_proba(wrap(texts)), expected)


@pytest.mark.parametrize("names", [(10, 9), (True, False), (1.5, 0.5), ("007", "7")])
def test_labels_keep_their_type(names, make_data, fixed, tmp_path):
    texts, labels = make_data("binary")
    labels = [names[label == "billing"] for label in labels]
    TextClassifier(**fixed).fit(texts, labels).save(tmp_path / "m.fst")
    predicted = textfst.load(tmp_path / "m.fst").predict(texts).tolist()
    assert predicted == labels
    assert type(predicted[0]) is type(labels[0])


@pytest.mark.parametrize("wrap", [np.array, sparse.csr_array])
def test_an_indicator_matrix_comes_back_as_one(wrap, make_data, fixed):
    texts, labels = make_data("multilabel")
    matrix = MultiLabelBinarizer().fit_transform(labels)
    model = TextClassifier(**fixed).fit(texts, wrap(matrix))
    assert f1_score(matrix, model.predict(texts), average="micro") > 0.98
    assert model.score(texts, wrap(matrix)) > 0.98


def test_a_text_may_get_no_label_only_if_training_had_such(make_data, fixed):
    texts, labels = make_data("multilabel")
    plain = [f"please help today {k}" for k in range(30)]
    model = TextClassifier(**fixed).fit(texts + plain, labels + [[]] * 30)
    assert model.predict(["please help today", "refund invoice"]) == [[], ["billing"]]


def test_min_confidence_leaves_doubtful_texts_unlabelled(make_data, fixed):
    model = TextClassifier(**fixed).fit(*make_data())
    assert model.predict(["refund invoice", "zzz"], min_confidence=0.8).tolist() == [
        "billing",
        None,
    ]
    with pytest.raises(InputError, match="from 0 to 1"):
        model.predict(["zzz"], min_confidence=80)


@pytest.mark.parametrize("preset", ["auto", "paper"])
def test_two_documents_are_enough(preset):
    with pytest.warns(TextFSTWarning, match="one example"):
        model = TextClassifier(preset).fit(["lovely film", "dreadful film"], ["up", "down"])
    assert model.predict(["dreadful film", "lovely film"]).tolist() == ["down", "up"]
    assert model.estimate_ is None


@pytest.mark.parametrize("preset", ["auto", "paper"])
def test_a_label_on_every_document_is_always_predicted(preset, make_data):
    texts, labels = make_data()
    with pytest.warns(TextFSTWarning, match="every document.*'ticket'"):
        model = TextClassifier(preset, df=8).fit(texts, [[label, "ticket"] for label in labels])
    assert all("ticket" in labels for labels in model.predict(["", "refund", "ticket"]))


@pytest.mark.parametrize(
    ("texts", "labels", "message"),
    [
        ("one string", ["a"], "not one string"),
        (["x", "y"], "ab", "list of labels"),
        (["x", "y"], ["a"], "2 texts and 1 labels"),
        ([], [], "no documents"),
        (["x", "y"], ["a", "a"], "only one label"),
        (["x", "y"], [[], []], "No document has a label"),
        (["x", "y"], ["a", np.nan], "missing"),
        (["x", "y"], np.array([[2, 0], [0, 1]]), "only 0 and 1"),
        ([["x"], ["y"]], ["a", "b"], "must be a string"),
        (np.ones((2, 3)), ["a", "b"], "FSTClassifier"),
        (["", " ", "", "\n"], ["aa", "bb"] * 2, "no features"),
    ],
)
def test_bad_data_is_refused(texts, labels, message):
    with pytest.raises(InputError, match=message):
        TextClassifier().fit(texts, labels)


@pytest.mark.parametrize(
    "option",
    [
        *({"preset": "best"}, {"features": "trigrams"}, {"df": 0}, {"l2": -1}, {"opening": "a"}),
        *({"optimize": "f1"}, {"max_features": 0}, {"time_limit": 0}, {"n_jobs": 0}),
        *({"stopwords": "english"}, {"stemmer": "x"}, {"keywords": ["x"]}, {"solver": "sgd"}),
        *({"random_state": -1}, {"count_prior": float("nan")}),
    ],
)
@pytest.mark.filterwarnings("ignore::textfst.TextFSTWarning")
def test_bad_options_are_named(option, make_data):
    with pytest.raises(InputError, match=next(iter(option))):
        TextClassifier(**option).fit(*make_data())


def test_an_option_of_the_other_preset_is_pointed_out(make_data, fixed):
    with pytest.warns(TextFSTWarning, match="does not use solver"):
        TextClassifier(solver="em", **fixed).fit(*make_data())


def test_predicting_imports_nothing_heavy(make_data, tmp_path):
    model = TextClassifier().fit(*make_data())
    model.save(tmp_path / "m.fst")
    program = (
        "import sys, textfst; model = textfst.load(sys.argv[1]);"
        "print(model.decision_function(['my refund']).tolist());"
        "print({'sklearn', 'scipy', 'numba', 'joblib', 'textfst.datasets'} & set(sys.modules))"
    )
    printed = subprocess.check_output(
        [sys.executable, "-c", program, tmp_path / "m.fst"], text=True
    )
    assert printed.splitlines() == [str(model.decision_function(["my refund"]).tolist()), "set()"]


def test_only_its_own_module_touches_a_classifiers_private_attributes(any_model):
    package = Path(textfst.__file__).parent
    private = {
        name for name in (*vars(any_model), *vars(TextClassifier)) if re.match("_[a-z]", name)
    }
    reaching = re.compile(rf"(?<!self)\.({'|'.join(private)})\b")
    others = set(package.rglob("*.py")) - {package / "classifier.py"}
    assert "_predictor" in private
    assert [file.name for file in others if reaching.search(file.read_text("utf-8"))] == []
