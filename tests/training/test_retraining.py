import numpy as np
import pytest

from textfst import InputError, TextClassifier, TextFSTWarning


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


def test_losing_the_groups_is_pointed_out(make_data, fixed):
    first = TextClassifier(**fixed).fit(*make_data(), groups=np.arange(150) % 10)
    first.metadata_ |= {"split_by": {"group": "customer"}, "text_columns": ["body"], "mine": 1}
    with pytest.warns(TextFSTWarning, match="validated by group and this one is not"):
        second = TextClassifier.like(first).fit(*make_data())
    assert second.metadata_ == {"text_columns": ["body"]}
