"""Any options on any small data give a model that can be kept and retrained, or one clear error."""

import random
import re

import numpy as np
import pytest
from hypothesis import event, given, settings
from hypothesis import strategies as st

from textfst import InputError, TextClassifier, load
from textfst.training.auto import matrix, plan, pruning

pytestmark = pytest.mark.filterwarnings("ignore::textfst.TextFSTWarning", "error::RuntimeWarning")

LABELS = ["billing", "delivery", "login", "pets", "rare one"]
WORDS = [
    *("invoice refund charged", "parcel courier tracking", "password locked reset"),
    *("cat dog hamster", "zebra"),
]
FILLER = ["please", "help", "today", "again", "thanks", "my", "the", "7", "!"]
# Each lowers a threshold, so that a few dozen texts take the path of large data.
LOWERED = {
    "shortlists": (plan, "MANY_LABELS", 3),
    "sampled search": (plan, "_SEARCH_TEXTS", 25),
    "no search": (plan, "_MOST_LABELS_TO_SEARCH", 2),
    "no search of tags": (plan, "_MOST_TAGGED_TEXTS_TO_SEARCH", 0),
    "faint weights": (pruning, "_SMALL_ENOUGH", 10),
    "no refit": (plan, "_REFIT_ABOVE", 1),
    "small folds": (plan, "_MOST_HELD_OUT", 3),
    "small folds of many labels": (plan, "_MOST_HELD_OUT_OF_MANY_LABELS", 2),
    "one fold": (plan, "_WORK_PER_CANDIDATE", 1),
    "plentiful": (plan, "_SCARCE_TEXTS", 0),
    "sampled vocabulary": (matrix, "_VOCABULARY_TOKENS", 60),
}
VALUES = {
    "names": [LABELS[:2], {"billing": "money", "unheard of": None}],
    "keywords": [{"billing": ["bill"], "delivery": ["post office"]}],
    "features": ["words", "characters"],
    "count_prior": [0, 1.5],
    "name_prior": [0, 2],
    "gamma": [0, 50],
    "l2": [0],
    "df": [1, np.inf],
    "optimize": ["macro"],
    "class_weight": ["balanced", {"billing": 3}],
    "max_features": [1, 5],
    "time_limit": [1e-9],
    "stopwords": ["smart"],
    "stemmer": ["porter"],
}
# The errors that these draws can deserve. Any other is a fault.
DESERVED = (
    "only one label|No document has|no document has|needs unlabelled|one group|different dates"
)


def make_documents(chance, count, n_labels, kind):
    texts, labels = [], []
    shares = [1, 1, 0.5, 0.2, 0.03][:n_labels]
    for _ in range(count):
        size = 1 if kind == "one" else chance.randint(kind == "several", 2)
        own = sorted(set(chance.choices(range(n_labels), shares, k=size)))
        words = [*(chance.choice(WORDS[k].split()) for k in own), *chance.choices(FILLER, k=4)]
        texts.append("" if chance.random() < 0.03 else " ".join(chance.sample(words, len(words))))
        labels.append(LABELS[own[0]] if kind == "one" else [LABELS[k] for k in own])
    return texts, labels


def draw_case(chance, encoders):
    count, n_labels = chance.choice([3, 12, 30, 30, 80, 80]), chance.randint(2, 5)
    data = make_documents(chance, count, n_labels, chance.choice(["one", "several", "maybe none"]))
    options = {name: chance.choice(VALUES[name]) for name in chance.sample(list(VALUES), 3)}
    if knows := chance.choice([None, None, "encoder", "encoder", "teacher"]):
        weights = [None, None, 0.2, 1, *[0] * (knows == "encoder")]
        options |= {
            knows: encoders[: chance.randint(1, 2)],
            "encoder_weight": chance.choice(weights),
        }
    if chance.random() < 0.08:
        options |= {"preset": "paper", "solver": "newton", "skew": 1, "df": 8}
    columns = {
        "unlabelled": make_documents(chance, chance.choice([1, 8, 60]), 5, "one")[0],
        "sample_weight": [1, *chance.choices([0, 1, 1, 4], k=count - 1)],
        "groups": chance.choices(range(chance.choice([2, 15])), k=count),
        "dates": chance.choices(range(9), k=count),
    }
    given = {
        name: column
        for name, column in columns.items()
        if chance.random() < 0.3 + 0.6 * (name == "unlabelled" and knows == "teacher")
    }
    if "names" in options and chance.random() < 0.2:
        data, given = (data[0], None), {}
    return data, options, given, [name for name in LOWERED if chance.random() < 0.3]


@pytest.fixture(scope="module")
def encoders(encoder, new_bert, tmp_path_factory):
    return [encoder, new_bert(tmp_path_factory.mktemp("bert"))]


@settings(max_examples=200)
@given(st.integers(0, 2**32))
def test_a_model_or_one_clear_error(encoders, tmp_path_factory, seed):
    data, options, given, lowered = draw_case(random.Random(seed), encoders)
    path, texts = tmp_path_factory.getbasetemp() / "drawn.fst", [*data[0], "", "unknown words"]
    with pytest.MonkeyPatch.context() as patch:
        for name in lowered:
            patch.setattr(*LOWERED[name])
        try:
            model = TextClassifier(**options, n_jobs=1).fit(*data, **given)
        except InputError as error:
            event("refused")
            assert re.search(DESERVED, str(error))
            return
        model.save(path)
        loaded, probabilities = load(path), model.predict_proba(texts)
        again = TextClassifier.like(loaded, n_jobs=1).fit(*data, **given)
    assert ((probabilities >= 0) & (probabilities <= 1)).all()
    assert np.array_equal(loaded.predict_proba(texts), probabilities)
    assert again.classes_.tolist() == model.classes_.tolist()
    assert np.isfinite(again.predict_proba(texts)).all()
    why = loaded.explain(texts[0])
    assert why.intercept + sum(value for _, value in why.words()) == pytest.approx(
        why.score, abs=1e-4
    )
