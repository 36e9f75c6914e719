from datetime import date, timedelta

import numpy as np
import pytest

from textfst import InputError, TextClassifier, TextFSTWarning, read_dataset
from textfst.inputs.documents import as_documents
from textfst.training.validation.folds import NEVER_HELD_OUT
from textfst.training.validation.near_duplicates import group_near_duplicates
from textfst.training.validation.split import split_for_training


def test_near_copies_do_not_inflate_the_estimate(data_dir, fixed):
    train, test = (read_dataset(data_dir / f"polarity/{p}.jsonl.gz") for p in ("train", "test"))
    texts = [f"{text} Ticket #{k * 7919}" for k, text in enumerate(train.texts[:600] * 4)]
    with pytest.warns(TextFSTWarning, match="1,800 of the 2,400 documents repeat"):
        model = TextClassifier(**fixed).fit(texts, train.labels[:600] * 4)
    low, high = model.estimate_["intervals"]["micro"]["f1"]
    assert low < model.score(test.texts, test.labels) < high < 0.8
    assert high - low > 0.15  # That of 120 texts, and not of their 480 copies.


@pytest.mark.filterwarnings("ignore::textfst.TextFSTWarning")
def test_the_estimate_is_the_held_out_models_score_on_new_texts(data_dir, fixed):
    data, errors = read_dataset(data_dir / "trec" / "train.jsonl.gz"), []
    texts, labels = np.array(data.texts, object), np.array(data.labels)
    groups = group_near_duplicates(data.texts, as_documents(texts, labels).labels.matrix, 1)
    for seed in range(16):
        rows, rest = np.split(np.random.default_rng(seed).permutation(len(texts)), [3000])
        model = TextClassifier(**fixed).fit(texts[rows], labels[rows])
        new = rest[~np.isin(groups[rest], groups[rows])]
        truth = model.held_out_.model.score(texts[new], labels[new])
        errors.append(model.estimate_["micro"]["f1"] - truth)
    assert np.mean(errors) == pytest.approx(0, abs=0.01)  # Its standard error is 0.004.


@pytest.mark.parametrize("preset", ["auto", "paper"])
def test_the_order_of_the_documents_changes_nothing(preset, make_data):
    texts, labels = make_data()
    labels[:20] = labels[20:40]
    first = TextClassifier(preset, df=8, skew=1).fit(texts, labels)
    second = TextClassifier(preset, df=8, skew=1).fit(
        *zip(*sorted(zip(texts, labels, strict=True)), strict=True)
    )
    assert first.estimate_ == second.estimate_
    assert np.array_equal(first.predict_proba(texts), second.predict_proba(texts))


@pytest.mark.parametrize("count", [2, 30])
def test_a_group_is_held_out_whole(count, make_data, fixed):
    groups = np.arange(150) % count
    model = TextClassifier(**fixed).fit(*make_data(), groups=groups)
    held_out = np.isin(groups, groups[model.held_out_.rows])
    assert np.flatnonzero(held_out).tolist() == model.held_out_.rows.tolist()
    assert model.estimate_["split"] == "groups"


@pytest.mark.parametrize("form", [lambda day: day, str, np.datetime64, date.toordinal])
def test_the_newest_documents_are_held_out(form, make_data, fixed):
    days = [form(date(2024, 1, 1) + timedelta(k * 7 % 150)) for k in range(150)]
    model = TextClassifier(**fixed).fit(*make_data(), dates=days)
    assert sorted(model.held_out_.rows * 7 % 150) == list(range(120, 150))


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"groups": ["a"] * 150}, "one group"),
        ({"groups": [1, 2]}, "150 texts and 2 groups"),
        ({"dates": ["2024-01-01"] * 150}, "different dates"),
        ({"dates": ["last week"] * 150}, "not a date"),
    ],
)
def test_unusable_groups_and_dates_are_refused(columns, message, make_data):
    with pytest.raises(InputError, match=message):
        TextClassifier().fit(*make_data(), **columns)


def test_a_few_templates_still_get_an_estimate_and_a_warning(fixed):
    texts = [f"{word} number {k}" for k in range(30) for word in ("invoice", "parcel")]
    with pytest.warns(TextFSTWarning, match="only 2 would be left"):
        assert TextClassifier(**fixed).fit(texts, ["a", "b"] * 30).estimate_["documents"] == 12


def test_one_huge_template_is_learnt_from_and_never_scored(make_data):
    texts, labels = make_data()
    documents = as_documents(texts + [f"code {k}" for k in range(99)], labels + ["login"] * 99)
    with pytest.warns(TextFSTWarning):
        fold_of = split_for_training(documents, 0, 1).fold_of
    assert set(fold_of[150:]) == {NEVER_HELD_OUT}
    assert np.bincount(fold_of[:150]).tolist() == [30] * 5


def test_copies_do_not_merge_all_of_the_users_groups(make_data):
    texts, labels = make_data()
    documents = as_documents(["thanks"] * 10 + texts[10:], labels, groups=np.arange(150) % 10)
    with pytest.warns(TextFSTWarning, match="would join the groups"):
        assert np.bincount(split_for_training(documents, 0, 1).fold_of).tolist() == [30] * 5
