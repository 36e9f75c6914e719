"""Probabilities on new texts, from whole trainings."""

import random

import numpy as np
import pytest

from textfst import TextClassifier, load, read_dataset


def parts(data_dir, corpus, train="train"):
    return (read_dataset(data_dir / corpus / f"{part}.jsonl.gz") for part in (train, "test"))


def calibration_error(model, texts, labels):
    probabilities = model.predict_proba(texts)
    best, right = probabilities.max(axis=1), model.classes_[probabilities.argmax(axis=1)] == labels
    return np.abs(np.bincount((best * 14.999).astype(int), best - right)).sum() / len(best)


@pytest.mark.parametrize("corpus", ["banking77", "clinc150"])
def test_five_examples_a_label_are_calibrated(corpus, data_dir, fixed):
    train, test = parts(data_dir, corpus, "train-5")
    model = TextClassifier(**{**fixed, "features": "characters"}).fit(train.texts, train.labels)
    assert calibration_error(model, test.texts, test.labels) < 0.06
    assert model.link(test.labels[0]).df == fixed["df"]


def test_hundreds_of_similar_labels_are_calibrated(data_dir, fixed):
    chance, made = random.Random(0), []
    train, test = parts(data_dir, "banking77")
    pairs = sorted({tuple(sorted(chance.sample(sorted(set(train.labels)), 2))) for _ in range(315)})
    for part in (train, test):
        of = {label: [] for label in part.labels}
        for text, label in zip(part.texts, part.labels, strict=True):
            of[label].append(text)
        texts = [f"{chance.choice(of[a])} {chance.choice(of[b])}" for a, b in pairs * 6]
        made.append((texts, list(range(len(pairs))) * 6))
    assert calibration_error(TextClassifier(**fixed).fit(*made[0]), *made[1]) < 0.05


def test_a_text_with_no_known_word_gets_the_labels_shares(data_dir, fixed, tmp_path):
    train, _ = parts(data_dir, "sms-spam")
    model = TextClassifier(**{**fixed, "features": "characters"}).fit(train.texts, train.labels)
    model.save(tmp_path / "m.fst")
    model, share = load(tmp_path / "m.fst"), train.labels.count("ham") / len(train.labels)
    assert model.predict_proba([""])[0, 0] == pytest.approx(share, abs=0.01)
    assert model.predict_proba(["zzqx vvkj", "zzqx."])[:, 0] == pytest.approx(share, abs=0.08)
    why = model.explain("zzqx vvkj")
    assert why.intercept + sum(part.value for part in why.contributions) == pytest.approx(why.score)


def test_where_no_word_is_ever_known_the_fitted_intercepts_stay(fixed):
    stems = ["".join(random.Random(k).choices("bcdfglmnprt", k=6)) for k in range(700)]
    texts = [stem + ("ova" if k % 5 else "") for k, stem in enumerate(stems)]
    labels = [bool(k % 5) for k in range(700)]
    model = TextClassifier(**{**fixed, "features": "characters"}).fit(texts[:600], labels[:600])
    assert model.score(texts[600:], labels[600:]) == 1


def test_with_no_name_prior_renaming_a_label_changes_nothing(make_data, fixed):
    texts, labels = make_data(count=60)
    names = {"billing": "today", "delivery": "parcel", "login": "again"}
    first = TextClassifier(**fixed).fit(texts, labels)
    second = TextClassifier(**fixed).fit(texts, [names[label] for label in labels])
    assert first.predict_proba(texts) == pytest.approx(second.predict_proba(texts)[:, ::-1])


def test_a_threshold_gives_the_likeliest_label_whatever_the_tuned_thresholds(data_dir, fixed):
    train, test = parts(data_dir, "polarity")
    rows = [k for k in range(3000) if train.labels[k] == "pos" or k % 10 == 0]
    model = TextClassifier(optimize="macro", **fixed)
    model.fit([train.texts[k] for k in rows], [train.labels[k] for k in rows])
    likeliest = model.classes_[model.predict_proba(test.texts).argmax(axis=1)]
    assert (model.predict(test.texts) != likeliest).any()
    assert (model.predict(test.texts, threshold=0.5) == likeliest).all()


def test_twenty_examples_that_teach_little_give_modest_confidence(data_dir):
    data, excess = read_dataset(data_dir / "polarity" / "train.jsonl.gz"), []
    texts, labels = np.array(data.texts, object), np.array(data.labels)
    for seed in range(8):
        order = np.random.default_rng(seed).permutation(len(texts))
        few = np.concatenate([order[labels[order] == label][:10] for label in np.unique(labels)])
        model, new = TextClassifier().fit(texts[few], labels[few]), order[-500:]
        confidence = model.predict_proba(texts[new]).max(axis=1).mean()
        excess.append(confidence - model.score(texts[new], labels[new]))
    assert np.mean(excess) < 0.07
    assert max(excess) < 0.15


def test_twenty_examples_that_teach_much_still_give_confidence(make_data):
    model = TextClassifier().fit(*make_data("binary", count=20))
    assert model.predict_proba(make_data("binary", seed=1)[0]).max(axis=1).mean() > 0.85
