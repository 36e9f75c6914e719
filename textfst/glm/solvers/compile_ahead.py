"""Compiling the solvers in other processes, while a new install compiles its other loops.

numba compiles one function at a time in each process. Run as a program, this module fits a tiny
problem with one solver, which leaves that solver's code in the cache.
"""

import gc
import os
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import islice

import numpy as np
from scipy import sparse

from textfst.glm.objective import Design, Setting, Target
from textfst.glm.solvers import dual_ascent, proximal_newton
from textfst.glm.solvers.negative_sampling import fit_approximately
from textfst.runtime.parallel import count_threads

Expect = Callable[[Iterable[str], bool], None]
"""Takes the training texts and whether they are multi-label, and stops needless compiling."""

_TEXTS_MEASURED = 200
# Texts of more words than this, on average, are long enough for training to start from a sparse
# prior.
_LONG_TEXT = 45
# For each algorithm: its kernels, and a setting that makes ``fit_approximately`` choose it.
_ALGORITHMS = {
    "dual": (dual_ascent.KERNELS, Setting(df=8, skew=1, gamma=0, l2=1)),
    "newton": (proximal_newton.KERNELS, Setting(df=8, skew=1, gamma=1, l2=0)),
}


@contextmanager
def solvers_compiled_ahead(n_jobs: int | None) -> Iterator[Expect]:
    """Compile the solvers in background processes during the block, if they are not cached.

    Enter the block before reading the data, and then pass the data to the function that it yields.
    Only commands use this, since a library should start no processes. If a process fails, its
    solver is compiled when it is first called.
    """
    with ExitStack() as dual, ExitStack() as newton:
        if count_threads(n_jobs) > 1 and dual_ascent.KERNELS[-1].is_missing_from_cache():
            with suppress(OSError):
                dual.enter_context(_compiling("dual"))
                newton.enter_context(_compiling("newton"))

        def expect(texts: Iterable[str], multilabel: bool) -> None:
            # Only long multi-label texts start from a sparse prior. Other data seldom reaches
            # proximal Newton.
            lengths = [len(text.split()) for text in islice(texts, _TEXTS_MEASURED)]
            if not (multilabel and sum(lengths) > _LONG_TEXT * len(lengths)):
                newton.close()

        yield expect


@contextmanager
def _compiling(solver: str) -> Iterator[None]:
    # -P keeps modules in the user's working folder from being imported.
    command = [sys.executable, "-P", "-m", __name__, solver]
    nowhere = subprocess.DEVNULL
    with subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere) as process:
        for kernel in _ALGORITHMS[solver][0]:
            kernel.wait_for_cache = process.wait
        try:
            yield
        finally:
            process.kill()


def _fit_tiny_problem(solver: str) -> None:
    design = Design(sparse.eye_array(2, dtype=np.float32), distinct=True)
    target = Target.of(np.array([True, False]), design.n_features)
    fit_approximately(design, target, _ALGORITHMS[solver][1], 0.1, None)


if __name__ == "__main__":
    gc.disable()  # The compiler makes many objects, and this process is soon over.
    if sys.argv[1] == "dual" and hasattr(os, "nice"):
        os.nice(5)  # Proximal Newton takes longer, and goes first where cores are few.
    _fit_tiny_problem(sys.argv[1])
