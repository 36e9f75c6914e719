import itertools
import json
import os
import random
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from textfst import TextClassifier

os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")  # Some tests run ONNX Runtime themselves.

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def fail_if_skipped(report):
    """CI sets TEXTFST_SKIP_NOTHING, so that a missing corpus, browser or Node cannot go unseen.

    Two kinds may still skip there: those of the torch back end, which is too large to install, and
    scikit-learn's checks of the array API, which our estimators do not claim to support.
    """
    excused = any(reason in str(report.longrepr) for reason in ("extra torch", "SCIPY_ARRAY_API"))
    must_run = os.environ.get("TEXTFST_SKIP_NOTHING") and not excused
    if report.skipped and must_run:
        report.outcome, report.longrepr = "failed", f"This test must run: {report.longrepr[2]}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return fail_if_skipped((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return fail_if_skipped((yield))


@pytest.fixture(scope="session")
def data_dir():
    """The folder of real corpora, which the repository does not hold."""
    folder = os.environ.get("TEXTFST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set TEXTFST_DATA to the folder of real corpora")
    return Path(folder).resolve()


OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    program = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
    if program is None:
        pytest.skip("chromium is not on PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=OFFLINE)


TOPICS = {
    "billing": ["invoice", "refund", "charged", "payment", "receipt"],
    "delivery": ["parcel", "courier", "tracking", "shipped", "doorstep"],
    "login": ["password", "locked", "username", "reset", "signin"],
}
FILLER = ["please", "help", "today", "again", "thanks", "my", "the", "about", "urgent", "still"]


def make_tickets(kind="multiclass", count=150, seed=0):
    """Texts in which two words give away each of their labels."""
    chance, names = random.Random(seed), list(TOPICS)[: 2 if kind == "binary" else 3]
    texts, labels = [], []
    for _ in range(count):
        own = sorted(chance.sample(names, chance.choice([1, 1, 2]) if kind == "multilabel" else 1))
        words = chance.sample(FILLER, 4) + [
            w for name in own for w in chance.sample(TOPICS[name], 2)
        ]
        texts.append(" ".join(chance.sample(words, len(words))))
        labels.append(own if kind == "multilabel" else own[0])
    return texts, labels


def make_targets(count=150, seed=0):
    """Tickets with three targets. Two share their values, and one of those is often unknown."""
    chance, (texts, teams) = random.Random(seed), make_tickets(count=count, seed=seed)
    columns = {"team": teams, "priority": [], "impact": []}
    for row in range(count):
        priority, impact = chance.choices(["low", "high"], k=2)
        texts[row] += f" {'whenever' if priority == 'low' else 'asap'}"
        texts[row] += f" {'alone' if impact == 'low' else 'everyone'}"
        columns["priority"].append(priority)
        columns["impact"].append(impact if row % 4 else None)
    return texts, columns


@pytest.fixture(scope="session")
def make_data():
    return make_tickets


@pytest.fixture(scope="session")
def fixed():
    """Every searched setting, so that a fit is quick."""
    return {
        **{"features": "words", "opening": 0, "idf_power": 1, "count_prior": 0, "name_prior": 0},
        **{"gamma": 1e-4, "l2": 0.05, "df": 8, "skew": 1},
    }


@pytest.fixture(scope="session", params=["binary", "multiclass", "multilabel"])
def kind(request):
    return request.param


@pytest.fixture(scope="session", params=["auto", "paper"])
def any_model(request, kind):
    """A trained model of each preset and kind of labels, with a skewed link."""
    own = {"features": "characters", "opening": 4} if request.param == "auto" else {"df": 8}
    return TextClassifier(request.param, skew=2, **own).fit(*make_tickets(kind))


SYNONYMS = {"billing": "bill money", "delivery": "package postman", "login": "passcode account"}


def make_encoder(folder, seed=0, settings=()):
    """A tiny encoder that places each topic's words, its name and its synonyms together."""
    import numpy as np
    from onnx import TensorProto, helper, numpy_helper, save
    from tokenizers import Tokenizer, models, normalizers, pre_tokenizers, processors

    related = [[name, *words, *SYNONYMS[name].split()] for name, words in TOPICS.items()]
    words = ["[UNK]", "[CLS]", *FILLER, *(word for group in related for word in group)]
    table = np.random.default_rng(seed).normal(0, 0.1, (len(words), 8)).astype(np.float32)
    for topic, group in enumerate(related):
        table[[words.index(word) for word in group], topic] += 1
    tokenizer = Tokenizer(models.WordLevel({word: k for k, word in enumerate(words)}, "[UNK]"))
    tokenizer.normalizer = normalizers.Lowercase()
    tokenizer.pre_tokenizer = pre_tokenizers.Whitespace()
    tokenizer.post_processor = processors.TemplateProcessing("[CLS] $A", None, [("[CLS]", 1)])
    graph = helper.make_graph(
        [helper.make_node("Gather", ["table", "input_ids"], ["states"])],
        "encoder",
        [helper.make_tensor_value_info("input_ids", TensorProto.INT64, ["texts", "tokens"])],
        [helper.make_tensor_value_info("states", TensorProto.FLOAT, ["texts", "tokens", 8])],
        [numpy_helper.from_array(table, "table")],
    )
    folder.mkdir(parents=True, exist_ok=True)
    tokenizer.save(str(folder / "tokenizer.json"), pretty=False)
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 13)], ir_version=8)
    save(model, folder / "model.onnx")
    for name, contents in {
        "config.json": {"max_position_embeddings": 32},
        **dict(settings),
    }.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(json.dumps(contents))
    return folder


def make_bert(folder, model_type="bert", prefix="", **settings):
    """A tiny transformer with random weights, under the names that its type's files use."""
    import numpy as np
    from safetensors.numpy import save_file

    make_encoder(folder).joinpath("model.onnx").unlink()
    size, wide, layers, words, chance = 16, 24, 9, 40, np.random.RandomState(0)
    config = {"vocab_size": words, "max_position_embeddings": 33, "pad_token_id": 0}
    parts = ["attention.self.query", "attention.self.key", "attention.self.value"]
    parts += ["attention.output.dense", "intermediate.dense", "output.dense"]
    norms, stack = ["attention.output.LayerNorm", "output.LayerNorm"], "encoder"
    tables = {"word": words, "position": 33}
    if model_type == "distilbert":
        config |= {"dim": size, "hidden_dim": wide, "n_layers": layers, "n_heads": 2}
        parts = [*(f"attention.{n}_lin" for n in ("q", "k", "v", "out")), "ffn.lin1", "ffn.lin2"]
        norms, stack = ["sa_layer_norm", "output_layer_norm"], "transformer"
    else:
        config |= {"hidden_size": size, "intermediate_size": wide, "type_vocab_size": 2}
        config |= {"num_hidden_layers": layers, "num_attention_heads": 2}
        tables["token_type"] = 2
    weights = {
        f"embeddings.{n}_embeddings.weight": chance.randn(k, size) for n, k in tables.items()
    }
    stages = [f"{stack}.layer.{k}." for k in range(layers)]
    shapes = [*[(size, size)] * 4, (wide, size), (size, wide)]
    for stage, (part, shape) in itertools.product(stages, zip(parts, shapes, strict=True)):
        weights[f"{stage}{part}.weight"] = chance.randn(*shape) * 0.15
        weights[f"{stage}{part}.bias"] = chance.randn(shape[0]) * 0.1
    for norm in ["embeddings.LayerNorm", *(stage + norm for stage in stages for norm in norms)]:
        weights[f"{norm}.weight"] = 1 + chance.randn(size) * 0.1
        weights[f"{norm}.bias"] = chance.randn(size) * 0.1
    stored = {prefix + name: array.astype(np.float16) for name, array in weights.items()}
    save_file(stored, folder / "model.safetensors", {"format": "pt"})
    (folder / "config.json").write_text(
        json.dumps({"model_type": model_type, **config, **settings})
    )
    return folder


@pytest.fixture(scope="session")
def new_bert():
    return make_bert


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TEXTFST_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def new_encoder():
    return make_encoder


@pytest.fixture(scope="session")
def encoder(tmp_path_factory):
    return make_encoder(tmp_path_factory.mktemp("encoder"))


@pytest.fixture(scope="session")
def scripted():
    """Makes a classifier that gives the text "7" row 7 of ``probabilities``."""
    import numpy as np

    from textfst.inputs.label_values import LabelSet
    from textfst.model.linear import Candidates, Model
    from textfst.model.predictor import Predictor
    from textfst.tasks import Multiclass, Tagging

    def make(probabilities, classes=None, multilabel=False):
        probabilities = np.asarray(probabilities, float)
        count = probabilities.shape[1]

        class Scripted(Model):
            encoders = ()

            def candidate_batches(self, then, texts, n_jobs):
                for rows in np.array_split([int(text) for text in texts], min(3, len(texts))):
                    own = probabilities[rows]
                    yield then(Candidates(None, own, own, np.zeros(len(own), bool)))

        ones, classifier = np.ones(count), TextClassifier()
        task = Tagging(never_empty=False) if multilabel else Multiclass()
        model = Scripted((), task, ones, ones, ones, True, 0.0, ones / 2)
        labels = LabelSet(np.array(range(count) if classes is None else classes))
        classifier._adopt(Predictor(model, labels), "lists" if multilabel else "labels", {})
        return classifier

    return make


@pytest.fixture(scope="session")
def altered():
    """Makes a copy of a classifier with another ``rule``, or other fields in its model."""
    from dataclasses import replace

    from textfst.classifier import predictor_of, with_predictor

    def make(classifier, rule=None, **changes):
        old = predictor_of(classifier)
        new = replace(old, model=replace(old.model, **changes), rule=rule or old.rule)
        return with_predictor(classifier, new)

    return make


@pytest.fixture(scope="session")
def strict_tagger(altered, fixed):
    """A multi-label model that must give a label, and whose billing never reaches its threshold."""
    import numpy as np

    texts, labels = make_tickets()
    lists = [sorted({label, "login"}) if k < 5 else [label] for k, label in enumerate(labels)]
    model = TextClassifier(**fixed).fit(texts, lists)
    return altered(model, thresholds=np.array([1, 0.7, 0.7]))
