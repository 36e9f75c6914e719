"""The manual's test vectors, against Python and the exported module."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

from textfst import load
from textfst.classifier import predictor_of
from textfst.features.tokens.tokeniser import tokenise
from textfst.model.envelope import VERSION, write_envelope

DOCS = Path(__file__).parents[2] / "docs"
VECTORS = json.loads((DOCS / "test-vectors.json").read_text("utf-8"))
# What a file must record, and predicting does not read.
UNREAD = {"indicator": False, "parameters": {}, "settings": {}, "estimate": None, "metadata": {}}
each_model = pytest.mark.parametrize("vector", VECTORS["models"], ids=lambda own: own["name"])


def model_of(vector, folder):
    header = vector["header"] | {"record": UNREAD | vector["header"]["record"]}
    arrays = {name: np.array(values, kind) for name, (kind, values) in vector["arrays"].items()}
    write_envelope(folder / "vector.fst", header, arrays, VERSION)
    return load(folder / "vector.fst")


def tokens_of(text):
    tokens = tokenise([text])
    return [tokens.words[k] for k in tokens.ids]


def test_tokens_in_python():
    assert [[text, tokens_of(text)] for text, _ in VECTORS["tokens"]] == VECTORS["tokens"]


def test_the_pages_examples_of_tokens():
    table = (DOCS / "reference/model-format.md").read_text("utf-8").split("| Text | Tokens |")[1]
    rows = [re.findall("`(.*?)`", row) for row in table.split("\n\n")[0].splitlines()[2:]]
    assert len(rows) > 5
    assert [[text, *tokens_of(text)] for text, *_ in rows] == rows


def test_tokens_in_javascript(exported, tmp_path):
    texts, tokens = map(list, zip(*VECTORS["tokens"], strict=True))
    assert exported(model_of(VECTORS["models"][0], tmp_path)).tokens(texts) == tokens


@each_model
def test_models_in_python(vector, tmp_path, answers_in_python, same_answers):
    model = model_of(vector, tmp_path)
    for case in vector["cases"]:
        texts = [case["text"]]
        rows = predictor_of(model).model.ngrams.transform(texts)
        features = dict(zip(rows.columns.tolist(), rows.values.tolist(), strict=True))
        assert features == pytest.approx(dict(case["features"]), abs=1e-6)
        np.testing.assert_allclose(
            predictor_of(model).model.score(texts).scores[0], case["scores"], atol=1e-6
        )
        found = answers_in_python(model, texts, explain=True, **case.get("options", {}))
        same_answers(found, [case["answer"]])


@each_model
def test_models_in_javascript(vector, tmp_path, exported, same_answers):
    module = exported(model_of(vector, tmp_path))
    for case in vector["cases"]:
        found = module.predict([case["text"]], explain=True, **case.get("options", {}))
        same_answers(found, [case["answer"]])
