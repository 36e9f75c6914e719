"""Compilation, its cache and Ctrl-C, each seen from a fresh process."""

import os
import shutil
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import textfst
from textfst.runtime import compiled, instructions, kernel_cache, llvm_instructions

NOTICE = "Compiling the inner loops"
CALLER = """
from textfst.runtime.compiled import kernel
from textfst.callee import OFFSET, scaled

@kernel
def answer(x):
    return scaled(x) + OFFSET
"""
CALLEE = """
from textfst.runtime.compiled import subroutine

OFFSET = {offset}

@subroutine
def scaled(x):
    return {factor} * x
"""
ANSWER = "from textfst.caller import answer; print(answer(10))"
ENDLESS_FIT = """
import numpy as np
from scipy import sparse
from textfst.glm import fst_classifier
from textfst.glm.fst_classifier import FSTClassifier

X = sparse.random_array((20_000, 300), density=0.05, format="csr", random_state=0)
Y = (np.random.default_rng(0).random((20_000, 4)) < 0.3) * 1
FSTClassifier(solver="{solver}").fit(X[:100], Y[:100, 0])

def solve(problem, task, solve=fst_classifier._Problem.solve):
    print("fitting", flush=True)
    return solve(problem, task)

fst_classifier._Problem.solve = solve
FSTClassifier(solver="{solver}", tol=0, max_iter=10**9, n_jobs={n_jobs}).fit(X, Y)
"""


@pytest.fixture
def install(tmp_path):
    """A package that holds the compiler's modules and one tiny kernel."""
    package = tmp_path / "textfst"
    (package / "runtime").mkdir(parents=True)
    for module in (compiled, instructions, kernel_cache, llvm_instructions):
        shutil.copy(module.__file__, package / "runtime")
    (package / "__init__.py").touch()
    (package / "caller.py").write_text(CALLER)
    (package / "callee.py").write_text(CALLEE.format(factor=2, offset=1))
    return package


def run(install, code=ANSWER):
    home = str(install.parent / "home")
    env = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    env |= {"HOME": home, "XDG_CACHE_HOME": home, "PYTHONPATH": str(install.parent)}
    command = [sys.executable, "-B", "-c", code]
    done = subprocess.run(command, cwd=install.parent, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip(), done.stderr.count(NOTICE)


def test_compiles_once_and_again_when_a_callee_changes_or_the_cache_is_damaged(install):
    assert run(install) == ("21", 1)
    (install / "callee.py").write_text(CALLEE.format(factor=3, offset=1))
    assert run(install) == ("31", 1)
    (install / "callee.py").write_text(CALLEE.format(factor=3, offset=2))
    assert run(install) == ("32", 1)
    for file in (install / "__pycache__").glob("*.nb?"):
        file.write_bytes(file.read_bytes()[:40])
    assert run(install) == ("32", 1)
    assert run(install) == ("32", 0)


def test_overwritten_bytes_in_the_cache_are_compiled_afresh(install):
    assert run(install) == ("21", 1)
    for pattern in ("*.nbi", "*.nbc"):
        [file] = (install / "__pycache__").glob(pattern)
        contents = file.read_bytes()
        file.write_bytes(contents[:100] + b"\xff" * 16 + contents[116:])
        assert run(install) == ("21", 1)
    assert run(install) == ("21", 0)


# A file in a folder's place stops root too, which permissions would not.
@pytest.mark.skipif(sys.platform == "win32", reason="the user's cache does not follow HOME")
def test_a_read_only_install_uses_the_users_cache(install):
    (install / "__pycache__").touch()
    assert run(install) == ("21", 1)
    assert run(install) == ("21", 0)


def test_works_with_nowhere_to_cache(install):
    (install / "__pycache__").touch()
    (install.parent / "home").touch()
    assert run(install) == ("21", 1)


def test_a_filled_cache_serves_though_it_cannot_be_written(install):
    # numba finds out by making a temporary file. Permissions would not stop root.
    named = f"import os; os.environ['NUMBA_CACHE_DIR'] = {str(install.parent / 'cache')!r}; "
    read_only = named + "import tempfile; tempfile.TemporaryFile = lambda dir: open(dir, 'w'); "
    assert run(install, read_only + ANSWER) == ("21", 1)
    assert run(install, named + ANSWER) == ("21", 1)
    files = {file: file.read_bytes() for file in install.parent.glob("cache/*/*")}
    assert run(install, read_only + ANSWER) == ("21", 0)
    assert run(install, read_only + ANSWER.replace("10", "0.5")) == ("2.0", 1)
    assert files == {file: file.read_bytes() for file in install.parent.glob("cache/*/*")}


def test_one_thread_compiles_while_others_interpret_and_it_can_be_stopped():
    loop, stop, chosen = compiled.exact_kernel(abs), threading.Event(), []
    with compiled.avoiding_compiler(), compiled.compiling_until(stop):
        with ThreadPoolExecutor(1) as other:
            chosen += other.map(loop.sized, [200_000, 200_000, 10**9])
        chosen.append(loop.sized(1))
        stop.set()
        chosen.append(loop.sized(1))
    assert chosen == [abs, abs, loop, loop]


@pytest.mark.parametrize("name", ["IndexDataCacheFile", "_impl", "_load_overload", "_data_path"])
def test_numbas_own_cache_serves_where_a_private_name_is_gone(name, install):
    adapter = install / "runtime/kernel_cache.py"
    adapter.write_text(adapter.read_text().replace(name, f"{name}_gone"))
    assert run(install) == ("21", 1)
    assert run(install) == ("21", 0)


def test_little_work_does_not_import_numba(install):
    code = (
        "import sys; from textfst.caller import answer; "
        "print(answer.sized(5)(10), 'numba' in sys.modules, answer.sized(10**9) is answer)"
    )
    assert run(install, code) == ("21 False True", 0)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize(("solver", "n_jobs"), [("newton", 1), ("em", 2)])
def test_ctrl_c_ends_a_fit_that_would_not_end(solver, n_jobs):
    command = [sys.executable, "-c", ENDLESS_FIT.format(solver=solver, n_jobs=n_jobs)]
    with subprocess.Popen(
        command,
        cwd=Path(textfst.__file__).parents[1],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A shell's background jobs inherit an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            assert process.stdout.readline().startswith("fitting")
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(0.3)
            process.send_signal(signal.SIGINT)
            errors = process.communicate(timeout=30)[1]
        finally:
            process.kill()
    assert process.returncode == -signal.SIGINT
    assert "KeyboardInterrupt" in errors
