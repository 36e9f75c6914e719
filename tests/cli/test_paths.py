import os
import shutil
from types import SimpleNamespace

import pytest

from textfst.cli import main


@pytest.fixture
def windows(monkeypatch, tmp_path, model):
    """A shell that expands nothing, in a folder that holds two models."""
    monkeypatch.setattr("textfst.cli.paths._SHELL_EXPANDS", False)
    monkeypatch.setattr("click.core.os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    monkeypatch.setenv("MODELS", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    for name in ("a.fst", "b.fst"):
        shutil.copy(model, name)


def test_on_windows_a_text_arrives_as_typed(windows, monkeypatch):
    texts = []
    explain = "textfst.cli.commands.explain.describe_text"
    monkeypatch.setattr(explain, lambda model, text, labels: texts.append(text))
    monkeypatch.setattr("sys.argv", ["", "explain", "$MODELS/a.*", "*", "~", "$MODELS", "--json"])
    main(prog_name="textfst", standalone_mode=False)
    assert texts == ["* ~ $MODELS"]


def test_on_windows_a_wildcard_gives_several_paths_where_they_fit(windows, textfst, table, tickets):
    results = textfst.json("evaluate", "*.fst", table(tickets()))["results"]
    assert [result["model"] for result in results] == ["a.fst", "b.fst"]
    assert "matches 2 files" in textfst.error("explain", "*.fst")


def test_an_empty_path_is_refused(textfst, table, tickets):
    assert "empty" in textfst.error("train", table(tickets()), "-o", "", "--folds", 2)


@pytest.mark.parametrize(
    "arguments",
    [
        "themes -o out.csv --names out.csv",
        "themes -o out.csv --names link.csv",
        "themes -o out --report out",
        "themes --names report/themes.csv --report report",
        "train -o out --report ./out",
        "train -o report/run.json --report report",
        "audit -o report/suspects.csv --report report",
        "label --export out.csv --store ./out.csv",
    ],
)
def test_two_outputs_are_never_one_file(arguments, textfst, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "report").mkdir()
    (tmp_path / "link.csv").symlink_to("out.csv")
    # DATA does not exist, so any attempt to start the work would give another error.
    error = textfst.error(*arguments.split(), "absent.csv")
    assert "another output" in error or "report would replace" in error
