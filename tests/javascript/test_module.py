"""What is written, what is refused, and where it runs."""

import doctest
import importlib
import json
import re
import subprocess
from pathlib import Path

import pytest
from click.testing import CliRunner

from textfst import InputError, TextClassifier, TextFSTError, export, load
from textfst.classifier import predictor_of, with_predictor
from textfst.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::textfst.TextFSTWarning")

ROOT = Path(__file__).parents[2]
CERTIFIED = ROOT / "tests/model/saved/v3-rule.fst"
AWKWARD = ["__proto__", "constructor", "</script><!--", "a\u2028b\u2029", "`${x}\\\"'", "7", "né"]
TEXTS = ["constructor", "__proto__ </script> word3", "word2 toString <", "ＷＯＲＤ５ 😀", ""]


@pytest.fixture(scope="module")
def awkward(fixed):
    texts = [f"{label} word{k}" for k, label in enumerate(AWKWARD)]
    return TextClassifier(**fixed | {"features": "characters"}).fit(texts, AWKWARD)


def run(*arguments):
    return CliRunner().invoke(main, ["export", *map(str, arguments)], catch_exceptions=False)


def test_the_command_and_the_function_write_the_same_module(tmp_path):
    path = tmp_path / "model.mjs"
    result = export(load(CERTIFIED), path)
    written = path.read_bytes()
    assert repr(result) == f"<Export: {path}, 4 labels, {len(written):,} bytes>"
    path.unlink()
    assert json.loads(run(CERTIFIED, "-o", path, "--json").stdout) == result.to_json()
    assert path.read_bytes() == written
    assert "certified" in run(CERTIFIED, "-o", path).stderr


def test_the_module_is_the_scoring_file_and_then_json(awkward, tmp_path):
    export(awkward, tmp_path / "model.mjs")
    source = (tmp_path / "model.mjs").read_text("utf-8")
    code = (ROOT / "textfst/javascript/scoring.mjs").read_text("utf-8")
    added = re.fullmatch(r"\n//.*\nconst MODEL = (.*);\n", source.removeprefix(code))
    assert json.loads(added[1])["labels"] == sorted(AWKWARD)
    assert not re.search("</|<!|[\u2028\u2029]", source)


def test_awkward_labels_and_words_are_only_data(awkward, exported):
    module = exported(awkward)
    assert set(module.agrees(TEXTS, explain=True)[0]["scores"]) == set(AWKWARD)
    assert "__proto__" in module.agrees(["__proto__ word0"], top=2)[0]["scores"]


def test_a_label_with_a_lone_surrogate(exported):
    model = load(CERTIFIED)
    model = with_predictor(model, predictor_of(model).relabelled({"billing": "billing\ud800"}))
    assert exported(model).predict(["refund"])[0]["labels"] == ["billing\ud800"]


@pytest.mark.parametrize(
    ("texts", "options", "message"),
    [
        ("refund", {}, "array of texts"),
        (["refund", None], {}, r"texts\[1\] is not a string"),
        ([], 3, "as an object"),
        ([], {"minConfidence": 0.5}, "no option minConfidence. Use .*min_confidence"),
        ([], {"top": 0}, "top must be a whole number"),
        ([], {"threshold": "0.5"}, "threshold must be a probability"),
        ([], {"abstain": 2}, "abstain must be a probability"),
        ([], {"explain": 1}, "explain must be true or false"),
        ([], {"abstain": 0.1}, "cannot abstain"),
    ],
)
def test_bad_arguments_are_refused(texts, options, message, awkward, exported, thrown):
    with pytest.raises(thrown, match=f"TypeError: .*{message}"):
        exported(awkward).call("(own, ...values) => own.predict(...values)", texts, options)


@pytest.mark.parametrize(("option", "cure"), [("encoder", "--teacher"), ("stemmer", "without")])
def test_a_model_that_is_not_covered_is_refused(option, cure, encoder, make_data, fixed, tmp_path):
    own = {"encoder": encoder, "encoder_weight": 0.5} if option == "encoder" else {option: "porter"}
    TextClassifier(**fixed, **own).fit(*make_data(count=30)).save(tmp_path / "m.fst")
    result = run(tmp_path / "m.fst", "-o", tmp_path / "m.mjs")
    assert result.exit_code == 1
    assert re.fullmatch(f"Error: .*{option}.*{cure}.*\n", result.stderr)
    assert not (tmp_path / "m.mjs").exists()


def test_bad_outputs_and_models_are_refused(awkward, tmp_path):
    assert "model.mjs" in run(CERTIFIED, "-o", tmp_path / "model.onnx").stderr
    assert "folder does not exist" in run("absent.fst", "-o", tmp_path / "no/m.mjs").stderr
    with pytest.raises(TextFSTError, match="folder"):
        export(awkward, tmp_path)
    with pytest.raises(InputError, match="textfst.load"):  # noqa: RUF043
        export(str(CERTIFIED), tmp_path / "m.mjs")
    assert list(tmp_path.iterdir()) == []


def test_the_manuals_example_runs(exported, tmp_path):
    export(load(CERTIFIED), tmp_path / "tickets.mjs")
    example = re.search(
        r"```js\n(.*?)```", (ROOT / "docs/guide/javascript.md").read_text("utf-8"), re.S
    )[1]
    (tmp_path / "example.mjs").write_text(example)
    assert "billing" in subprocess.check_output(["node", tmp_path / "example.mjs"], text=True)


def test_the_manuals_worker_unpacks_before_its_first_request(exported, tmp_path):
    export(load(CERTIFIED), tmp_path / "tickets.mjs")
    with (tmp_path / "tickets.mjs").open("a", encoding="utf-8") as module:
        module.write("\nexport const isUnpacked = () => classifier !== undefined;\n")
    page = (ROOT / "docs/guide/javascript.md").read_text("utf-8").split("## Unpacking")[1]
    (tmp_path / "worker.mjs").write_text(re.search(r"```js\n(.*?)```", page, re.S)[1])
    (tmp_path / "host.mjs").write_text("""
        import { isUnpacked } from "./tickets.mjs";
        const onImport = isUnpacked();
        const { default: worker } = await import("./worker.mjs");
        const onStartUp = isUnpacked();
        const response = await worker.fetch({ text: async () => "I was charged twice" });
        console.log(JSON.stringify([onImport, onStartUp, await response.json()]));
    """)
    printed = subprocess.check_output(["node", tmp_path / "host.mjs"])
    on_import, on_start_up, [answer] = json.loads(printed)
    assert (on_import, on_start_up) == (False, True)
    assert next(iter(answer["scores"])) == "billing"


def test_inside_a_page_that_may_fetch_and_evaluate_nothing(
    awkward, browser, tmp_path, answers_in_python, same_answers
):
    export(awkward, tmp_path / "model.mjs")
    page = browser.new_page()
    page.set_content(
        """<meta http-equiv="Content-Security-Policy"
             content="default-src 'none'; script-src 'unsafe-inline'">"""
        f"""<script type="module">{(tmp_path / "model.mjs").read_text("utf-8")}
        window.answer = (texts) => JSON.stringify(predict(texts, {{explain: true}}));</script>"""
    )
    found = json.loads(page.evaluate("(texts) => answer(texts)", TEXTS))
    same_answers(found, answers_in_python(awkward, TEXTS, explain=True))


def test_the_example_in_the_docstring():
    failed, tried = doctest.testmod(importlib.import_module("textfst.javascript.module"))
    assert tried and not failed
