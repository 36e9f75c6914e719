"""A new install's solvers are compiled by other processes."""

import json
import os
import subprocess
import sys

import pytest

from textfst import TextClassifier
from textfst.glm.solvers import dual_ascent, proximal_newton
from textfst.glm.solvers.compile_ahead import solvers_compiled_ahead
from textfst.runtime.compiled import kernel

FIRST_TRAINING = """
import json, sys
from numba.core import event
from textfst.cli import main

with event.install_recorder("numba:compile") as recorder:
    main(sys.argv[1:], standalone_mode=False)
names = {e.data["dispatcher"].py_func.__name__ for _, e in recorder.buffer}
print(json.dumps(sorted(names)))
"""


def test_the_first_training_compiles_no_solver_itself(tmp_path, make_data):
    rows = zip(*make_data("multilabel"), strict=True)
    lines = [json.dumps({"text": f"{text} " * 10, "labels": labels}) for text, labels in rows]
    (tmp_path / "data.jsonl").write_text("\n".join(lines))
    (tmp_path / "numpy.py").write_text("raise SystemExit('the user has a file of this name')")
    options = ["--jobs", "2"]
    command = [sys.executable, "-P", "-c", FIRST_TRAINING, "train", "data.jsonl", "-o", "m.fst"]
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    done = subprocess.run(
        [*command, *options], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("Compiling the inner loops") == 1
    compiled_here = set(json.loads(done.stdout.splitlines()[-1]))
    assert "_score_rows" in compiled_here
    assert not compiled_here & {"_prepare", "_rounds", "_newton_steps"}
    assert len(list((tmp_path / "cache").rglob("*._newton_steps_*.nbc"))) == 1


@pytest.fixture
def marker(monkeypatch):
    """The kernel whose absence marks a new install."""
    for each in (*dual_ascent.KERNELS, *proximal_newton.KERNELS):
        monkeypatch.setattr(each, "wait_for_cache", None)
    return dual_ascent.KERNELS[-1]


def test_no_process_starts_once_the_solver_is_cached(marker, make_data, fixed):
    TextClassifier(**fixed).fit(*make_data())
    fresh = kernel(marker.interpreted)
    assert not fresh.is_missing_from_cache()
    with solvers_compiled_ahead(2):
        assert marker.wait_for_cache is None


def test_a_process_that_is_not_needed_ends_with_the_command(marker, monkeypatch):
    monkeypatch.setattr(marker, "is_missing_from_cache", lambda: True)
    with pytest.raises(KeyboardInterrupt), solvers_compiled_ahead(2):
        raise KeyboardInterrupt
    assert marker.wait_for_cache() != 0


def test_short_texts_end_the_process_for_proximal_newton(marker, monkeypatch):
    monkeypatch.setattr(marker, "is_missing_from_cache", lambda: True)
    with solvers_compiled_ahead(2) as expect:
        expect(["a short text"], True)
        assert proximal_newton.KERNELS[0].wait_for_cache() != 0


def test_training_goes_on_where_no_process_can_start(marker, monkeypatch, tmp_path):
    monkeypatch.setattr(marker, "is_missing_from_cache", lambda: True)
    monkeypatch.setattr(sys, "executable", str(tmp_path / "absent"))
    with solvers_compiled_ahead(2):
        assert marker.wait_for_cache is None
