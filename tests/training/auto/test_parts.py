import json

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import sparse

from textfst import TextClassifier, TextRegressor, load
from textfst.classifier import parts_of, unwrapped
from textfst.cli import main
from textfst.errors import InputError, TextFSTWarning
from textfst.features.embeddings import choosing
from textfst.runtime import memory
from textfst.training.auto import pipeline, plan
from textfst.training.validation.near_duplicates import group_near_duplicates

pytestmark = pytest.mark.filterwarnings("ignore::textfst.errors.TextFSTWarning")


@pytest.fixture
def in_parts(monkeypatch):
    """Call this to have every later training cut into three parts."""
    return lambda: monkeypatch.setattr(pipeline, "count_parts", lambda *_: 3)


@pytest.fixture
def tiny_sizes(monkeypatch):
    """Let a few kilobytes be enough, so that small data does not fit."""
    for name in ("_BASE", "_PER_EXAMPLE", "_LEAST_ROOM"):
        monkeypatch.setattr(memory, name, 0)


@pytest.mark.parametrize(
    "options", [{}, {"count_prior": 0.75, "name_prior": 2, "class_weight": "balanced"}]
)
def test_parts_come_to_the_fit_of_the_whole(kind, options, make_data, fixed, in_parts):
    texts, labels = make_data(kind)
    whole = TextClassifier(**fixed | options).fit(texts, labels)
    in_parts()
    parted = TextClassifier(**fixed | options, n_jobs=1).fit(texts, labels)
    assert (parts_of(whole), parts_of(parted)) == (1, 3)
    scores = [model.decision_function(texts).ravel() for model in (whole, parted)]
    assert np.corrcoef(scores)[0, 1] > 0.99
    assert parted.score(texts, labels) == 1
    threaded = TextClassifier(**fixed | options, n_jobs=2).fit(texts, labels)
    assert np.array_equal(threaded.decision_function(texts).ravel(), scores[1])


@pytest.mark.parametrize("task", ["ordinal", "regression"])
def test_scales_are_trained_in_parts(task, make_data, fixed, in_parts):
    texts, labels = make_data()
    stars = np.unique(labels, return_inverse=True)[1]
    in_parts()
    model = TextClassifier(task=task, **fixed) if task == "ordinal" else TextRegressor(memory="9G")
    assert model.fit(texts, stars).score(texts, stars) > 0.9
    assert parts_of(unwrapped(model)) == 3


def test_parts_serve_unlabelled_texts_groups_dates_and_pruning(make_data, fixed, in_parts):
    texts, labels = make_data()
    in_parts()
    model = TextClassifier(**fixed, max_features=12, keywords={labels[0]: ["zebra"]})
    more, rows = make_data(seed=1)[0], np.arange(len(texts))
    model.fit(texts, labels, unlabelled=more, groups=rows // 3, dates=rows)
    assert (parts_of(model), model.estimate_["split"]) == (3, "newest")
    assert model.n_features_ <= 12
    assert model.score(texts, labels) > 0.85


def test_several_targets_are_trained_in_parts(make_data, fixed, in_parts, tmp_path):
    texts, labels = make_data()
    in_parts()
    model = TextClassifier(**fixed, memory="1G").fit(texts, {"one": labels, "other": labels})
    model.save(tmp_path / "model")
    assert parts_of(model) == 3
    assert load(tmp_path / "model").memory is None


def test_the_command_reports_parts_and_saves_no_limit(make_data, tiny_sizes, tmp_path):
    data = tmp_path / "data.csv"
    rows = zip(*make_data(count=1000), strict=True)
    data.write_text("text,label\n" + "".join(f"{text},{label}\n" for text, label in rows))

    def train(name, *options):
        arguments = ["train", data, "-o", tmp_path / name, "--features=words", "--json", *options]
        result = CliRunner().invoke(main, list(map(str, arguments)))
        return json.loads(result.stdout), " ".join(result.stderr.split())

    summary, notices = train("parts", "--memory=40K", "--test", data)
    assert summary["parts"] > 1
    assert f"trained in {summary['parts']} parts" in notices
    assert summary["test"]["micro"]["f1"] > 0.95
    assert load(tmp_path / "parts").memory is None
    assert train("like", "--like", tmp_path / "parts")[0]["parts"] == 1
    assert train("like", "--like", tmp_path / "parts", "--memory=40K")[0]["parts"] > 1
    assert train("roomy", "--memory=1G")[0]["parts"] == train("default")[0]["parts"] == 1
    assert (tmp_path / "roomy").read_bytes() == (tmp_path / "default").read_bytes()


def test_the_machines_memory_is_the_default(make_data, fixed, tiny_sizes, monkeypatch):
    monkeypatch.setattr(memory, "machine_memory", lambda: 40_000)
    data = make_data(count=1000)
    assert parts_of(TextClassifier(**fixed).fit(*data)) > 1
    with pytest.warns(TextFSTWarning, match="cannot be done in parts"):
        assert parts_of(TextClassifier(**fixed | {"df": 2}).fit(*data)) == 1


def test_what_cannot_be_cut_is_refused(make_data, fixed, encoder, tiny_sizes, monkeypatch):
    def refusal(**options):
        with pytest.raises(InputError) as error:
            TextClassifier(**fixed | options, memory="40K").fit(*make_data(count=1000))
        return str(error.value)

    monkeypatch.setattr(choosing, "_PER_BYTE_OF_ENCODER", 0)
    assert "with an encoder it cannot" in refusal(encoder=encoder, encoder_weight=0.5)
    assert "l2 under" in refusal(l2=0)
    assert "paper preset cannot" in refusal(preset="paper")
    monkeypatch.setattr(plan, "MANY_LABELS", 3)
    assert "labels or more" in refusal()


@pytest.mark.parametrize("prefix", ["", "static:"])
def test_the_limit_counts_an_encoder(make_data, fixed, encoder, prefix, monkeypatch):
    monkeypatch.setattr(choosing, "_PER_BYTE_OF_ENCODER", 10**5)
    monkeypatch.setattr(choosing, "_PER_CELL", 10**6)
    model = TextClassifier(**fixed, encoder=f"{prefix}{encoder}", encoder_weight=0.5, memory="450M")
    with pytest.raises(InputError, match=r"with this encoder needs at least \d+M\.$") as error:
        model.fit(*make_data())
    model.set_params(memory=str(error.value).split()[-1].rstrip(".")).fit(*make_data())
    assert model.settings_["encoder_weight"] == 0.5


def test_too_little_memory_is_refused_with_what_would_do(make_data, fixed):
    with pytest.raises(InputError, match=r"100M is too small: .* at least \d+M\.$") as error:
        TextClassifier(memory="100M").fit(*make_data())
    enough = str(error.value).split()[-1].rstrip(".")
    assert parts_of(TextClassifier(**fixed, memory=enough).fit(*make_data())) == 1


def test_copies_are_found_within_blocks(tiny_sizes):
    words = np.random.default_rng(0).choice(list("abcdefghijklmnop"), (200, 30, 4))
    texts = [" ".join(map("".join, text)) for text in words]
    texts += [text + " thanks" for text in texts]
    groups = group_near_duplicates(texts, sparse.csr_array(np.ones((400, 1))), 1, "200K")
    assert np.array_equal(groups[:200], np.arange(200))
    assert 0.9 < np.mean(groups[200:] == np.arange(200)) < 1
