"""The manual's recipes for other tools, and prediction with little installed or compiled."""

import csv
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import regex

from textfst import load, read_dataset

ROOT = Path(__file__).parents[1]
SAVED = ROOT / "tests/model/saved"
TEXTS = list(read_dataset(ROOT / "corpora/sample.jsonl").texts)


def recipe(heading):
    page = (ROOT / "docs/guide/other-tools.md").read_text("utf-8")
    return re.search(rf"^## {heading}\n.*?^```python\n(.*?)^```", page, re.S | re.M)[1]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(SAVED / "v1-auto.fst", "tickets.fst")
    with Path("new.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([("id", "message"), *enumerate([*TEXTS, ""])])


def run(code, *flags, **environment):
    command = [sys.executable, *flags, "-c", code]
    finished = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    assert (finished.returncode, finished.stderr) == (0, "")
    return json.loads(finished.stdout)


@pytest.mark.parametrize("tool", ["DuckDB", "polars"])
def test_a_recipe_gives_the_models_labels(tool):
    exec(recipe(tool), names := {})
    expected = load("tickets.fst").predict([*TEXTS, ""]).tolist()
    assert names["labelled"]["label"].to_list() == expected
    assert len(set(expected)) > 1


def test_numpy_and_regex_are_enough(tmp_path):
    (site := tmp_path / "site").mkdir()
    for package in (np, regex):
        for path in Path(package.__file__).parents[1].glob(f"{package.__name__}*"):
            (site / path.name).symlink_to(path)
    (site / "textfst").symlink_to(ROOT / "textfst")
    names = ["v1-auto", "v2-shortlist", "v3-merged", "v3-rule", "v4-none", "v4-regression"]
    paths, texts = [str(SAVED / f"{name}.fst") for name in names], [*TEXTS[:5], "Größe 中文"]
    code = f"""{recipe("A small install")}
import json, warnings
from textfst.runtime.compiled import Kernel
Kernel.interpreted_steps_left = 0  # As in a process that has labelled many texts.
models = list(map(textfst.load, {paths!r}))
assert len(models[0].predict([""] * 9000)) == 9000  # So many go to threads.
assert models[0].explain({texts[0]!r})
print(json.dumps([list(model.predict({texts!r})) for model in models], default=int))
"""
    found = run(code, "-S", PYTHONPATH=str(site))  # -S hides all that is installed.
    assert found == [list(load(path).predict(texts)) for path in paths]


def test_a_small_batch_does_not_wait_for_the_compiler(tmp_path):
    texts = [text * (1500 // len(text)) for text in TEXTS[:100]]
    Path("texts.json").write_text(json.dumps(texts))
    code = """import json, textfst
print(textfst.load("tickets.fst").predict_proba(json.load(open("texts.json"))).tolist())"""
    found = run(code, NUMBA_CACHE_DIR=str(tmp_path / "cache"), PYTHONPATH=str(ROOT))
    assert found == load("tickets.fst").predict_proba(texts).tolist()
    assert not list(tmp_path.glob("cache/**/*.nb?"))
