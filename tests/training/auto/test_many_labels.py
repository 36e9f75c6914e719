import tracemalloc

import numpy as np
import pytest
from scipy import sparse, special
from sklearn.metrics import ndcg_score

from textfst import FSTClassifier, TextClassifier, audit, evaluate, load, read_dataset
from textfst.evaluation.comparison import Result
from textfst.glm.objective import Design, Setting
from textfst.glm.solvers.subproblem import Subproblems
from textfst.report.html.evaluation_page import write_evaluation_report
from textfst.training.auto import plan
from textfst.training.validation import split

pytestmark = pytest.mark.filterwarnings("ignore::textfst.TextFSTWarning")

LABELS = 600
QUICK = {"features": "words", "opening": 0, "idf_power": 1, "count_prior": 0.75, "name_prior": 0}
QUICK |= {"gamma": 1e-3, "l2": 0.1, "df": 30, "skew": 1}


def make_titles(count, several, seed=0, labels=LABELS):
    """Each label has six words, which others share. A title has two for each of its labels."""
    letters = np.random.default_rng(0).integers(97, 123, (2 * labels, 7), np.uint8)
    words, chance = letters.view("S7").ravel().astype(str), np.random.default_rng(seed)
    marking = np.random.default_rng(1).integers(len(words), size=(labels, 6))
    own = np.column_stack([np.arange(count) % labels, chance.integers(labels, size=count)])
    own = own[:, : 1 + several]
    telling = chance.permuted(marking[own], axis=2)[:, :, :2].reshape(count, -1)
    rows = words[np.hstack([telling, chance.integers(len(words), size=(count, 2))])]
    names = np.char.add("n", own.astype(str))
    return [" ".join(row) for row in rows.tolist()], (names if several else names[:, 0]).tolist()


@pytest.fixture(scope="module", params=[False, True], ids=["one label", "several"])
def several(request):
    return request.param


@pytest.fixture(scope="module")
def model(several):
    return TextClassifier(**QUICK).fit(*make_titles(4800, several))


@pytest.fixture(scope="module")
def fresh(several):
    return make_titles(1800, several, seed=1)


def test_shortlists_are_as_accurate_as_full_fits(model, several, fresh, monkeypatch):
    monkeypatch.setattr(plan, "MANY_LABELS", 10**6)
    monkeypatch.setattr(split, "FEWEST_TO_HOLD_OUT", 10**6)  # One fit is enough.
    full = TextClassifier(**QUICK).fit(*make_titles(4800, several))
    ours, theirs = (evaluate(m, *fresh).ranking["precision"]["1"] for m in (model, full))
    assert ours > theirs - 0.03 > 0.3


def test_the_best_labels_probability_is_calibrated(model, several, fresh):
    [names, chances] = zip(*(row[0] for row in model.predict_top(fresh[0], 1)), strict=True)
    right = [
        name in own if several else name == own for name, own in zip(names, fresh[1], strict=True)
    ]
    gaps = np.bincount((np.array(chances) * 10).astype(int), np.subtract(chances, right))
    # With eight examples a label the saved model beats the folds' models, and is too modest.
    # Full fits are too.
    assert np.abs(gaps).sum() / len(right) < 0.08


def test_the_shortlist_has_the_best_of_all_scores(model, fresh):
    texts = [*fresh[0][:200], "", "zebra"]
    scores, probabilities = model.decision_function(texts), model.predict_proba(texts)
    best = np.take_along_axis(scores, np.argsort(-probabilities, axis=1)[:, :3], axis=1)
    assert best == pytest.approx(-np.sort(-scores, axis=1)[:, :3])
    assert (np.count_nonzero(probabilities, axis=1) < 50).all()
    given = [sorted(np.atleast_1d(labels)) for labels in model.predict(texts[:200])]
    assert given == [model.classes_[row].tolist() for row in model.decide(probabilities[:200])]


def test_explanations_are_true_to_the_score(model, fresh):
    [[(label, probability)]] = model.predict_top(fresh[0][:1], 1)
    why = model.explain(fresh[0][0], label)
    assert why.probability == probability
    assert why.score == pytest.approx(model.decision_function(fresh[0][:1]).max())
    assert why.intercept + sum(value for _, value in why.words()) == pytest.approx(why.score)
    assert why.words()[0][0] in dict(model.top_words(label))


def test_saving_and_threads_change_nothing(several, tmp_path, monkeypatch):
    monkeypatch.setattr(plan, "MANY_LABELS", 50)
    data = make_titles(450, several, labels=150)
    one, two = (TextClassifier(**QUICK, n_jobs=jobs).fit(*data) for jobs in (1, 2))
    one.save(tmp_path / "m.fst")
    assert load(tmp_path / "m.fst").predict_top(data[0]) == two.predict_top(data[0])


def test_ndcg_is_scikit_learns(model, fresh):
    result = evaluate(model, *fresh)
    expected = ndcg_score(result.truth.toarray(), model.predict_proba(fresh[0]), k=5)
    assert result.ranking["ndcg"]["5"] == pytest.approx(expected, abs=2e-3)


def test_the_report_and_the_audit(tmp_path, monkeypatch):
    monkeypatch.setattr(plan, "MANY_LABELS", 50)
    texts, labels = make_titles(300, True, labels=60)
    model = TextClassifier(**QUICK).fit(texts, labels)
    result = Result("m.fst", "data", evaluate(model, *make_titles(100, True, 1, 60)), range(100))
    write_evaluation_report(tmp_path / "r", result, {"command": "", "seed": 0, "settings": {}})
    assert "Precision@k" in (tmp_path / "r/index.html").read_text("utf-8")
    [worst, *_] = audit(texts, labels, model=TextClassifier(**QUICK), folds=2).suspects
    assert worst.suggested != worst.given


def test_labels_with_one_example_are_learnt(monkeypatch):
    monkeypatch.setattr(plan, "_MOST_LABELS_TO_SEARCH", 500)
    texts, labels = make_titles(900, False)
    assert TextClassifier(**QUICK).fit(texts, labels).score(texts, labels) > 0.97


def test_many_tagged_texts_are_not_searched_but_exclusive_labels_are(monkeypatch, several):
    monkeypatch.setattr(plan, "MANY_LABELS", 10)
    monkeypatch.setattr(plan, "_MOST_TAGGED_TEXTS_TO_SEARCH", 300)
    stages = set()
    texts, labels = make_titles(400, several, labels=20)
    TextClassifier().fit(texts, labels, progress=lambda stage, *_: stages.add(stage))
    assert ("Searching for settings" in stages) != several


def test_evaluating_holds_no_dense_array(model, fresh):
    texts, labels = (part * 10 for part in fresh)
    evaluate(model, *fresh)  # Compiling takes memory too.
    tracemalloc.start()
    evaluate(model, texts, labels)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < len(texts) * LABELS * 3


@pytest.mark.parametrize(("l2", "df"), [(0.5, 30), (0, 8)])
def test_a_subproblem_with_every_row_has_the_full_mode(l2, df):
    chance = np.random.default_rng(0)
    X = sparse.csr_array(
        chance.random((120, 8)) * (chance.random((120, 8)) < 0.5), dtype=np.float32
    )
    y = chance.random(120) < special.expit(X @ chance.normal(0, 2, 8) - 1)
    subproblems = Subproblems(Design(X), np.ones(120), np.ones(120, bool))
    support = subproblems.support(np.flatnonzero(y))
    found = subproblems.fit(np.flatnonzero(y), support, np.ones(8), Setting(df, 1, 0.01, l2), 1e-4)
    full = FSTClassifier(df=df, skew=1, gamma=0.01, l2=l2).fit(X, y)
    assert found.coef == pytest.approx(full.coef_[0, support.columns], abs=0.05)


def test_balanced_labels_of_which_none_needs_a_refit(monkeypatch):
    monkeypatch.setattr(plan, "MANY_LABELS", 10)
    monkeypatch.setattr(plan, "_MOST_LABELS_TO_SEARCH", 10)
    monkeypatch.setattr(plan, "_MOST_HELD_OUT_OF_MANY_LABELS", 20)
    texts, labels = make_titles(2000, False, labels=20)
    model = TextClassifier(**QUICK).fit(texts, labels)
    assert model.score(texts, labels) == pytest.approx(
        model.held_out_.model.score(texts, labels), abs=0.02
    )
    assert model.score(texts, labels) > 0.6  # Chance is 0.05.


def test_an_encoder_keeps_its_share_among_shortlists(data_dir, monkeypatch):
    monkeypatch.setattr(plan, "MANY_LABELS", 10)
    train, test = (read_dataset(data_dir / f"banking77/{n}.jsonl.gz") for n in ("train-5", "test"))
    model = TextClassifier(encoder="auto", encoder_weight=0.8).fit(train.texts, train.labels)
    assert model.score(test.texts[::5], test.labels[::5]) > 0.76
