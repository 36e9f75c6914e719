import numpy as np
import pytest

from textfst import TextClassifier
from textfst.errors import InputError
from textfst.evaluation.cross_validation import fit_folds, make_folds
from textfst.inputs.documents import as_documents
from textfst.inputs.spool import SpooledTexts
from textfst.runtime.progress import silent


def test_near_duplicates_share_a_fold(make_data):
    texts, labels = make_data()
    documents = as_documents(texts + [f"{text} #77" for text in texts], labels * 2)
    folds = make_folds(documents, 4, 0, 1)
    assert np.mean(folds[:150] == folds[150:]) > 0.95


@pytest.mark.parametrize("rare", ["rare", ["common", "rare"]])
def test_a_rare_label_is_spread_over_the_folds(rare, make_data):
    folds = make_folds(as_documents(make_data(count=100)[0], [rare] * 5 + ["common"] * 95), 5, 0, 1)
    assert sorted(folds[:5]) == [0, 1, 2, 3, 4]
    assert np.bincount(folds).tolist() == [20] * 5


def test_the_seed_decides_the_folds_and_the_order_does_not(make_data):
    documents = as_documents(*make_data())
    first, other = (make_folds(documents, 5, seed, 1).tolist() for seed in (1, 2))
    backwards = make_folds(documents.take(np.arange(150)[::-1]), 5, 1, 1).tolist()
    assert first == backwards[::-1] != other


def test_more_folds_than_different_texts_are_refused():
    with pytest.raises(InputError, match="3 folds of 2 different texts"):
        make_folds(as_documents(["a", "a", "b"], ["x", "y", "x"]), 3, 0, 1)


def test_with_dates_each_fold_learns_only_from_older_documents(make_data, fixed):
    texts, _ = make_data()
    documents = as_documents(texts, np.arange(150) // 25, dates=range(150))
    found = fit_folds(TextClassifier(**fixed), documents, make_folds(documents, 2, 0, 1), silent)
    assert [(rows[0], rows[-1], model.classes_.max()) for rows, model in found] == [
        (100, 149, 3),
        (50, 99, 1),
    ]


def test_a_fold_of_a_large_corpus_stays_on_disk():
    texts = SpooledTexts()
    texts.extend(f"text {row}" for row in range(100))
    taken = as_documents(texts, [0, 1] * 50).take(np.arange(1, 100, 2)).texts
    assert not isinstance(taken, list)
    assert list(taken) == taken[:] == [f"text {row}" for row in range(1, 100, 2)]
