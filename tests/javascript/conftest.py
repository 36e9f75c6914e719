import json
import shutil
import subprocess
import warnings

import numpy as np
import pytest

from textfst import TextFSTWarning, export
from textfst.classifier import predictor_of
from textfst.report.predictions import JsonWriter

# Answers each line of input, which is a function's source and its arguments.
DRIVER = """
import { createInterface } from "node:readline";
const own = await import(process.argv[1]);
for await (const line of createInterface({ input: process.stdin })) {
  const [code, values] = JSON.parse(line);
  try {
    console.log(JSON.stringify({ value: (0, eval)(code)(own, ...values) }));
  } catch (error) {
    console.log(JSON.stringify({ error: `${error}` }));
  }
}
"""


class ThrownError(Exception):
    pass


class Exported:
    """A model's module, running in Node. Its private parts are exported too."""

    def __init__(self, model, path):
        export(model, path)
        with path.open("a") as file:
            file.write("export { MODEL, Classifier, logCdf };")
        command = ["node", "--input-type=module", "--eval", DRIVER, path.as_uri()]
        self.model = model
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)

    def call(self, code, *values):
        self.process.stdin.write(json.dumps([code, values]).encode() + b"\n")
        self.process.stdin.flush()
        answer = json.loads(self.process.stdout.readline())
        if "error" in answer:
            raise ThrownError(answer["error"])
        return answer["value"]

    def predict(self, texts, **options):
        return self.call("(own, texts, options) => own.predict(texts, options)", texts, options)

    def tokens(self, texts):
        code = """(own, texts) => {
          const { tokeniser } = (globalThis.built ??= new own.Classifier(own.MODEL));
          const spelt = (word) => String.fromCodePoint(...word.codes);
          return texts.map((text) => tokeniser.cut(text).map(spelt));
        }"""
        return self.call(code, texts)

    def agrees(self, texts, **options):
        """Check the answers against Python's, and give them."""
        answers = self.predict(texts, **options)
        check_answers(answers, python_answers(self.model, texts, **options))
        return answers


def python_answers(model, texts, top=None, explain=False, **overrides):
    with warnings.catch_warnings(action="ignore", category=TextFSTWarning):
        predictor = predictor_of(model).with_options(**overrides)
    writer, batches = JsonWriter(None, predictor, top=top), predictor.answers(texts, explain)
    return [json.loads(line) for answers in batches for line in writer.lines(answers)]


def check_answers(found, expected):
    for ours, theirs in zip(found, expected, strict=True):
        numeric = {"scores": None, "explanation": None, "value": None, "interval": None}
        assert list(ours) == list(theirs)
        assert ours | numeric == theirs | numeric
        for key in ours.keys() & {"value", "interval"}:
            assert ours[key] == pytest.approx(theirs[key], rel=1e-6)
        if "scores" in theirs:
            assert ours["scores"].keys() == theirs["scores"].keys()
            assert max(abs(p - theirs["scores"][k]) for k, p in ours["scores"].items()) < 1e-6
        assert ours.get("explanation", {}).keys() == theirs.get("explanation", {}).keys()
        for label, words in theirs.get("explanation", {}).items():
            check_words(ours["explanation"][label], words)


def check_words(ours, theirs):
    """Rounding may break a tie for the last place either way."""
    np.testing.assert_allclose(sorted(ours.values()), sorted(theirs.values()), atol=1.1e-4)
    last = min(theirs.values(), key=abs) if len(theirs) == 5 else None
    for word, value in theirs.items():
        assert ours.get(word, last) == pytest.approx(value, abs=1.1e-4)


@pytest.fixture(scope="session")
def answers_in_python():
    return python_answers


@pytest.fixture(scope="session")
def same_answers():
    return check_answers


@pytest.fixture(scope="session")
def thrown():
    return ThrownError


@pytest.fixture
def exported(tmp_path):
    if not shutil.which("node"):
        pytest.skip("node is not on PATH")
    started = []

    def start(model):
        started.append(Exported(model, tmp_path / f"{len(started)}.mjs"))
        return started[-1]

    yield start
    for each in started:
        each.process.communicate()
