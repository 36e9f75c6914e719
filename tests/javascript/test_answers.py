"""The module's answers against those of ``textfst predict``."""

import math
import random
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from textfst import SkewT, TextClassifier, load, read_dataset
from textfst.classifier import predictor_of
from textfst.evaluation.relabelling import relabelled_model
from textfst.model.rule import Rule
from textfst.model.tree import Tree
from textfst.tasks import Multiclass, Tagging

pytestmark = pytest.mark.filterwarnings("ignore::textfst.TextFSTWarning")

SAVED = Path(__file__).parents[1] / "model/saved"
ODD = ["", " ", "?!", "zzz", "REFUND, Refund refund", "refunds 5x", "parcel " * 200, "my the 送餐"]
CUT_OFFS = [{"threshold": 0.6}, {"threshold": 0}, {"min_confidence": 0.9}]
CUT_OFFS += [{"threshold": 0.2, "min_confidence": 0.7}]
OPTIONS = [{}, {"top": 1}, {"top": 3, "explain": True}, {"saved_rule": False}, *CUT_OFFS]
ABSTAINING = [{"abstain": 0}, {"abstain": 0.3}, {"abstain": 1}, {"abstain": 0.1, "threshold": 0.8}]
CORPORA = """20newsgroups banking77 clinc150 goemotions polarity reuters21578.tar.gz sib200-arb
    sib200-rus sms-spam trec yso-titles""".split()  # noqa: SIM905


def texts_for(model, count=60):
    """Mixtures of the model's own words, so that it is sure of some and not of others."""
    chance, words = random.Random(0), predictor_of(model).model.ngrams.vocabulary.words
    return ODD + [" ".join(chance.choices(words, k=chance.randint(1, 9))) for _ in range(count)]


def check_every_option(module):
    texts, can_abstain = (
        texts_for(module.model),
        predictor_of(module.model).model.usual_scores is not None,
    )
    return [
        answer
        for options in OPTIONS + ABSTAINING * can_abstain
        for answer in module.agrees(texts, **options)
    ]


def test_each_preset_and_kind_of_labels(any_model, exported):
    check_every_option(exported(any_model))


@pytest.mark.parametrize("name", ["v1-auto", "v1-paper", "v2-shortlist", "v3-rule"])
def test_saved_models(name, exported, altered):
    model = load(SAVED / f"{name}.fst")
    if predictor_of(model).model.ngrams.word_filter.stemmer:
        [part] = predictor_of(model).model.sources
        plain = replace(part.source, word_filter=replace(part.source.word_filter, stemmer=None))
        model = altered(model, sources=(replace(part, source=plain),))
    check_every_option(exported(model))


@pytest.mark.parametrize("calibrated", [True, False])
@pytest.mark.parametrize("task", [Tagging(), Multiclass()])
@pytest.mark.parametrize("shortlist", [0, 8])
def test_merged_labels_under_a_rule_with_a_tree(shortlist, task, calibrated, exported, altered):
    model = load(SAVED / "v2-shortlist.fst")
    changes = {"shortlist": shortlist, "task": task, "calibrated": calibrated}
    model = altered(model, **changes)
    names = [str(label) for label in model.classes_]
    model = relabelled_model(model, {name: f"m{k % 100}" for k, name in enumerate(names)})
    children = {f"p{k}": [f"m{j}" for j in range(k, 90, 3)] for k in range(3)}
    tree = Tree.of(children | {"root": ["p0", "p1"], "m95": ["m96"]}, model.classes_)
    guarantee = {"precision": 0.9, "coverage": 0.5}
    model = altered(model, Rule(None, 0.97, None, 0.4, tree, guarantee))
    module, texts = exported(model), texts_for(model, 30)
    answers = module.agrees(texts, top=2, explain=True)
    assert {"unsure", "no known word"} <= {answer.get("reason") for answer in answers}
    assert any("parent" in answer for answer in answers)
    for options in [{"saved_rule": False}, {"min_confidence": 0.5}, {"threshold": 0.3}]:
        module.agrees(texts, top=2, **options)


def test_every_reason_and_the_warning(make_data, fixed, exported):
    texts, labels = make_data("multilabel")
    model = TextClassifier(**fixed).fit([*texts, *["please help"] * 9], labels + [[]] * 9)
    found = {answer.get("reason") for answer in check_every_option(exported(model))}
    assert found == {None, "unsure", "unfamiliar", "no known word", "no label is likely"}
    single = exported(TextClassifier(**fixed).fit(*make_data()))
    assert single.agrees(["zzz"])[0]["warning"] == "no known word"


def test_a_teachers_student(encoder, make_data, fixed, exported):
    student = TextClassifier(teacher=encoder, **fixed)
    student.fit(*make_data(count=30), unlabelled=make_data(seed=1)[0])
    check_every_option(exported(student))


def test_links_equal_pythons_far_into_the_tails(exported):
    module = exported(load(SAVED / "v3-rule.fst"))
    sizes = np.append(0, np.geomspace(1e-6, 300, 80))
    scores = np.concatenate([sizes, -sizes])
    code = "(own, scores, df, skew) => scores.map((x) => own.logCdf(x, df, skew))"
    for df in (0.3, 1, 2.5, 8, 30, 1000, 1e6, math.inf):
        for skew in (0.2, 1, 3):
            found = module.call(code, scores.tolist(), None if math.isinf(df) else df, skew)
            np.testing.assert_allclose(found, SkewT(df, skew).logcdf(scores), 1e-8, 1e-9)


def test_generated_unicode_texts(fixed, exported):
    chance = random.Random(0)
    alphabet = "abAİßςΣé\u0301ﬁ15٣'’.,-  \u00ad送餐กขคั่😀🏽𐐀ж한\ud800"
    texts = ["".join(chance.choices(alphabet, k=40)) for _ in range(150)]
    settings = fixed | {"features": "characters", "opening": 4, "stopwords": ["a", "ж"]}
    module = exported(TextClassifier(**settings).fit(texts, [k % 3 for k in range(150)]))

    @given(st.lists(st.text(alphabet, max_size=60) | st.text(), min_size=8, max_size=16))
    def check(texts):
        module.agrees(texts, explain=True)

    check()


def test_answers_stay_right_when_remembered_words_are_dropped(fixed, exported):
    """With 200 labels, one text can also hold more words than their scores have room for."""
    chance = random.Random(0)
    words = ["".join(chance.choices("abcdefgh", k=8)) for _ in range(80_000)]
    model = TextClassifier(**fixed | {"features": "characters"})
    model.fit(words[:400], [k % 200 for k in range(400)])
    exported(model).agrees([*words[:5], " ".join(words), *words[:5], " ".join(words[:99])])


def test_a_saved_share_to_abstain(make_data, fixed, exported, altered):
    model = TextClassifier(**fixed).fit(*make_data("binary"))
    model = altered(model, Rule(abstain=0.4, threshold=0.7))
    check_every_option(exported(model))


@pytest.mark.parametrize("name", CORPORA)
def test_real_corpora(name, data_dir, fixed, exported):
    if name.endswith(".gz"):
        test = (train := read_dataset(data_dir / name)).test
    else:
        train, test = (read_dataset(data_dir / name / f"{p}.jsonl.gz") for p in ("train", "test"))
    chance = random.Random(0)
    rows = chance.sample(range(len(train.texts)), 250)
    texts = chance.sample(list(test.texts), min(len(test.texts), 400))
    model = TextClassifier(**fixed | {"features": "characters", "opening": 4}, n_jobs=1)
    model.fit([train.texts[k][:300] for k in rows], [train.labels[k] for k in rows])
    module = exported(model)
    assert len({tuple(answer["labels"]) for answer in module.agrees(texts)}) > 1
    module.agrees(texts[:15], explain=True)


def test_a_forced_guess_is_marked(strict_tagger, exported):
    answers = check_every_option(exported(strict_tagger))
    assert {each.get("warning") for each in answers} == {
        None,
        "no known word",
        "no label is likely",
    }
