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
"""Takes the training texts, and whether they are multi-label."""

_TEXTS_MEASURED = 200
_LONG_TEXT = 45  # Words, which with their punctuation are no longer short to ``CorpusSize``.
# Each solver's kernels, and a setting for which it is chosen.
_SOLVERS = {
    "dual": (dual_ascent.KERNELS, Setting(df=8, skew=1, gamma=0, l2=1)),
    "newton": (proximal_newton.KERNELS, Setting(df=8, skew=1, gamma=1, l2=0)),
}


@contextmanager
def solvers_compiled_ahead(n_jobs: int | None) -> Iterator[Expect]:
    """For commands, since a library should start no processes. One that fails costs only time.

    This starts before the data is read, and yields a function to show the data to.
    """
    with ExitStack() as dual, ExitStack() as newton:
        if count_threads(n_jobs) > 1 and dual_ascent.KERNELS[-1].is_missing_from_cache():
            with suppress(OSError):
                dual.enter_context(_compiling("dual"))
                newton.enter_context(_compiling("newton"))

        def expect(texts: Iterable[str], multilabel: bool) -> None:
            # Other data starts from a dense prior, and seldom reaches proximal Newton.
            lengths = [len(text.split()) for text in islice(texts, _TEXTS_MEASURED)]
            if not (multilabel and sum(lengths) > _LONG_TEXT * len(lengths)):
                newton.close()

        yield expect


@contextmanager
def _compiling(solver: str) -> Iterator[None]:
    command = [sys.executable, "-P", "-m", __name__, solver]  # -P: not the user's folder's modules.
    nowhere = subprocess.DEVNULL
    with subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere) as process:
        for kernel in _SOLVERS[solver][0]:
            kernel.wait_for_cache = process.wait
        try:
            yield
        finally:
            process.kill()


def _rehearse(solver: str) -> None:
    design = Design(sparse.eye_array(2, dtype=np.float32), distinct=True)
    target = Target.of(np.array([True, False]), design.n_features)
    fit_approximately(design, target, _SOLVERS[solver][1], 0.1, None)


if __name__ == "__main__":
    gc.disable()  # The compiler makes many objects, and this process is soon over.
    if sys.argv[1] == "dual" and hasattr(os, "nice"):
        os.nice(5)  # Proximal Newton takes longer, and goes first where cores are few.
    _rehearse(sys.argv[1])
