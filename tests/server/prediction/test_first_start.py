"""Serving with nothing compiled, and compiling ahead."""

import subprocess
import sys
import threading

import pytest
from click.testing import CliRunner

from textfst import TextClassifier
from textfst.cli import main
from textfst.runtime.compiled import Kernel
from textfst.server.prediction.schemas import AnswerOptions
from textfst.server.prediction.served_model import ModelWatcher

NOTICE = "Compiling the inner loops"
TEXTS = ["refund my invoice", "parcels, déjà shipped", ""]


@pytest.fixture(scope="module")
def path(tmp_path_factory, make_data, fixed):
    path = tmp_path_factory.mktemp("first") / "tickets.fst"
    TextClassifier(**fixed | {"features": "characters"}).fit(*make_data()).save(path)
    return path


def test_small_requests_are_answered_while_the_compiler_is_busy(path, monkeypatch):
    compiling, finish, callers = threading.Event(), threading.Event(), set()
    run_compiled = Kernel.__call__

    def held_up(kernel, *arguments):
        callers.add(threading.current_thread().name)
        if threading.current_thread() is not threading.main_thread():
            compiling.set()
            finish.wait(60)
        return run_compiled(kernel, *arguments)

    monkeypatch.setattr(Kernel, "__call__", held_up)
    watcher = ModelWatcher(str(path), 1, {})
    options = watcher.current.options_for(AnswerOptions(explain=True))
    with watcher.watching():
        assert compiling.wait(60)
        early = watcher.current.answer(TEXTS, options)
        finish.set()
    assert callers == {"model watcher"}
    monkeypatch.setattr(Kernel, "interpreted_steps_left", 0)
    assert watcher.current.answer(TEXTS, options) == early
    assert len(callers) == 2


def test_a_cold_server_answers_and_stops_cleanly_while_it_compiles(
    path, start, tmp_path, monkeypatch
):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    server = start("serve", path)
    assert NOTICE in server.process.stderr.readline().decode()
    answer = server.client.post("/predict", json={"texts": TEXTS}).json()
    assert answer["predictions"][0]["labels"] == ["billing"]
    assert server.stop() == (0, "")


def test_after_compiling_ahead_no_request_compiles(path, start, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "new/cache"))
    command = [sys.executable, "-m", "textfst", "serve", path, "--compile"]
    assert NOTICE in subprocess.run(command, capture_output=True, text=True, check=True).stderr
    server = start("serve", path)
    for texts in (["refund my invoice " * 40] * 2000, ["déjà shipped " * 40] * 2000, TEXTS):
        assert server.client.post("/predict", json={"texts": texts}).status_code == 200
    assert server.client.post("/page/try", json={"text": TEXTS[0]}).status_code == 200
    assert server.stop() == (0, "")


@pytest.mark.parametrize(
    ("folder", "more", "message"),
    [("", [], "Set NUMBA_CACHE_DIR"), ("x", ["--port", "0"], "no --host"), ("x/y", [], "x/y")],
)
def test_compiling_ahead_refuses(folder, more, message, path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "x").touch()
    arguments = ["serve", str(path), "--compile", *more]
    result = CliRunner().invoke(main, arguments, env={"NUMBA_CACHE_DIR": folder})
    assert result.exit_code != 0
    assert message in result.stderr
