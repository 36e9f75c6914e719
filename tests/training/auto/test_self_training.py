"""Unlabelled texts as they come: long-tailed, and partly off topic."""

import random
from collections import defaultdict

import numpy as np
import pytest

from textfst import TextClassifier, TextFSTWarning, read_dataset
from textfst.training.auto import self_training

pytestmark = pytest.mark.filterwarnings("ignore::textfst.TextFSTWarning")


def by_label(path, words=50):
    data, found = read_dataset(path), defaultdict(list)
    for text, label in zip(data.texts, data.labels, strict=True):
        found[label].append(" ".join(text.split()[:words]))
    return found


@pytest.mark.parametrize(("corpus", "count"), [("trec", 10), ("20newsgroups", 5)])
def test_skewed_traffic_does_no_harm(corpus, count, data_dir):
    texts, gains = by_label(data_dir / corpus / "train.jsonl.gz"), []
    for seed in range(5):
        chance = random.Random(seed)
        labels = chance.sample(sorted(name for name in texts if len(texts[name]) > 500), 5)
        drawn = [chance.sample(texts[label], 500) for label in labels]
        examples = [text for own in drawn for text in own[:count]], np.repeat(labels, count)
        traffic = drawn[0][100:460] + [text for own in drawn[1:] for text in own[100:160]]
        models = [TextClassifier().fit(*examples, unlabelled=more) for more in ([], traffic)]
        recalls = [
            [
                np.mean(model.predict(own[count:100]) == label)
                for own, label in zip(drawn, labels, strict=True)
            ]
            for model in models
        ]
        gains.append(np.diff(recalls, axis=0)[0])
    assert np.mean(gains, axis=0) @ [0.6, 0.1, 0.1, 0.1, 0.1] > -0.02
    assert np.mean(gains, axis=0)[1:].mean() > -0.05


def test_texts_that_fit_no_label_are_left_out_and_small_labels_kept(make_data, monkeypatch):
    found, label = [], self_training.SelfTrainer.label
    monkeypatch.setattr(
        self_training.SelfTrainer,
        "label",
        lambda s, out: found.append((s, label(s, out))) or found[-1][1],
    )
    texts, labels = make_data(count=1500, seed=1)
    traffic = [
        t
        for k, (t, own) in enumerate(zip(texts, labels, strict=True))
        if own == "billing" or k % 10 == 0
    ]
    strays = [f"zebra{k} grazing{k % 7} today" for k in range(200)]
    TextClassifier().fit(*make_data(count=60), unlabelled=traffic + strays)
    trainer, (pseudo, _) = found[-1]
    assert not pseudo.weights[["zebra" in text for text in trainer._request.unlabelled]].any()
    totals = [pseudo.weights[rows - 60].sum() for rows in pseudo.members]
    assert max(totals) < 1.5 * min(totals)


def test_pseudo_labels_that_do_harm_are_dropped(make_data, monkeypatch):
    labelling = self_training.SelfTrainer._pseudo_labels

    def mistaken(*arguments):
        members, weights = labelling(*arguments)
        return self_training.PseudoLabels([*members[1:], members[0]], weights)

    monkeypatch.setattr(self_training.SelfTrainer, "_pseudo_labels", mistaken)
    with pytest.warns(TextFSTWarning, match="are not used"):
        model = TextClassifier().fit(
            *make_data(count=45), unlabelled=make_data(count=600, seed=1)[0]
        )
    assert model.score(*make_data(seed=2)) > 0.95
