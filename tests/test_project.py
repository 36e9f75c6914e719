"""The manual's examples and links."""

import csv
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from textfst import __version__, read_dataset

ROOT = Path(__file__).parents[1]
PAGES = [*ROOT.glob("*.md"), *sorted(ROOT.glob("docs/**/*.md")), *ROOT.glob("[cs]*/README.md")]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text("utf-8"), re.S | re.M)


def run_script(script, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    env = {**os.environ, "PATH": path}
    return subprocess.check_output(["sh", "-ec", script], env=env, cwd=folder, text=True)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A working folder with the files that the examples name."""
    shutil.copytree(ROOT / "corpora", tmp_path / "corpora")
    sample = read_dataset(ROOT / "corpora/sample.jsonl")
    rows = [(k, text, sample.labels[k][0]) for k, text in enumerate(sample.texts)]
    parts = {"inbox": rows, "tickets": rows[:200], "new": rows[200:], "april": rows[200:]}
    for name, part in parts.items():
        with (tmp_path / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows([("id", "message", "team"), *part])
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("page", ["README.md", "docs/guide/python.md", "docs/paper/model.md"])
def test_python_examples_run(page, folder):
    examples = blocks(page, "python")
    assert examples
    exec("\n".join(examples), {})


@pytest.mark.parametrize("page", ["README.md", "docs/guide/walkthrough.md"])
def test_command_examples_run(page, folder):
    # Blocks marked "shell" start a server or download an encoder, and are not run.
    lines = [line for block in blocks(page, "sh") for line in block.splitlines()]
    script = "\n".join(line for line in lines if line.startswith(("textfst ", "echo ")))
    run_script(script, folder)
    assert len((folder / "labelled.csv").read_text("utf-8").splitlines()) == 101


def test_the_readmes_first_commands_need_only_the_clone(tmp_path):
    shutil.copytree(ROOT / "corpora", tmp_path / "corpora")
    install, *commands = blocks("README.md", "sh")[0].splitlines()
    assert "pip install" in install
    printed = json.loads(run_script("\n".join(commands), tmp_path).splitlines()[-1])
    shown = json.loads(blocks("README.md", "json")[0])
    # The figures are left out, since another processor may round differently.
    assert printed.keys() == shown.keys()
    assert printed["labels"] == shown["labels"] == ["business"]


def test_every_page_is_listed_in_an_index():
    listed = {
        (index.parent / file).resolve()
        for index in (ROOT / "README.md", ROOT / "docs/benchmarks/README.md")
        for file in re.findall(r"\]\(([^)#]+)", index.read_text("utf-8"))
    }
    assert {page.resolve() for page in ROOT.glob("docs/**/*.md")} <= listed


def test_the_changelog_opens_with_this_version():
    assert (
        re.findall(r"^## (.*)", (ROOT / "CHANGELOG.md").read_text("utf-8"), re.M)[0] == __version__
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8"))
    for file, anchor in links:
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]
