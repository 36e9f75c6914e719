"""Folding word vectors into the weights of words, so that the saved model needs no table.

With counts X and word vectors V, the vectors' columns are XV. Their weights b add XVb to a score,
which is what the weights Vb of the words themselves would add. In Bayesian terms, similar words get
similar weights a priori. Only the largest of those weights are kept, and the left-out rows are then
scored again, so that the calibration is that of the model that is saved.
"""

from typing import Any

import numpy as np
from scipy import sparse

from textfst.features.embeddings.word_vectors import WordVectors
from textfst.runtime.parallel import one_blas_thread
from textfst.training.assembly import stack_weights
from textfst.training.auto.fitters import Fit, Fitter, Steps
from textfst.training.auto.problem import Job

# The outputs share this many folded weights, which take about 1.3 bytes each in the file. Among
# many labels, each still keeps the second number.
_MOST_WEIGHTS, _FEWEST_PER_OUTPUT = 400_000, 100
_OUTPUTS_AT_ONCE = 128  # This bounds the memory of the table of outputs by words.
# Weights are ranked by their size times this power of their word's frequency. At 0.5 that is their
# effect on the scores, but the frequencies are rough, and a lower power did better in validation.
_FREQUENCY_POWER = 0.25


def fit_and_fold(fitter: Fitter, job: Job, start: Fit | None, steps: Steps) -> Fit:
    """Run a job that keeps its weights, and fold any word vectors into the weights of words."""
    if (vectors := fitter.matrix.word_vectors) is None:
        return fitter.fit([job], [start], steps)[0]
    block = fitter.matrix.blocks(job.settings)[vectors].columns
    if job.allowed is not None:  # The vectors' own columns are not saved, so they need no limit.
        allowed = job.allowed.copy()
        allowed[block] = True
        job = job._replace(allowed=allowed)
    [fit] = fitter.fit([job], [start], steps)
    if not (of_vectors := fit.weights[:, block]).nnz:
        return fit
    others = np.ones(fit.weights.shape[1], np.float32)
    others[block] = 0
    weights = fit.weights @ sparse.diags_array(others)
    weights += _word_weights(of_vectors, vectors, _columns_known(fitter, job, vectors), len(others))
    weights.eliminate_zeros()
    weights.sort_indices()
    scores = fitter.score(job, weights, fit.intercepts)
    return fit._replace(out_of_fold=scores, weights=weights, n_weights=weights.nnz)


def _columns_known(fitter: Fitter, job: Job, vectors: WordVectors) -> np.ndarray:
    """Return the column of each word that has a vector, or 0 if the fit must not know the word.

    A word that only left-out texts hold is known only if a table has it whole, as in a new text.
    """
    problem, columns = fitter.matrix.problem(job.settings), fitter.matrix.vector_columns
    counts = problem.count(np.flatnonzero(~problem.rows.in_folds(job.left_out)), keep=True)
    known = vectors.in_table | (counts.documents[columns] > 0)
    return np.where(known if job.allowed is None else known & job.allowed[columns], columns, 0)


@one_blas_thread()
def _word_weights(of_vectors: Any, vectors: WordVectors, columns: np.ndarray, width: int) -> Any:
    """Return the weights of words that matter most to each output's scores."""
    rows, n_outputs = np.flatnonzero(columns), of_vectors.shape[0]
    table, spread = vectors.vectors[rows], vectors.frequencies[rows] ** _FREQUENCY_POWER
    count = min(max(_MOST_WEIGHTS // n_outputs, _FEWEST_PER_OUTPUT), len(rows))
    kept_columns, kept_weights = [], []
    for at in range(0, n_outputs, _OUTPUTS_AT_ONCE):
        for weights in of_vectors[at : at + _OUTPUTS_AT_ONCE].toarray() @ table.T:
            kept = np.argpartition(-np.abs(weights) * spread, count - 1)[:count]
            kept_columns.append(columns[rows[kept]])
            kept_weights.append(weights[kept])
    return stack_weights(kept_columns, kept_weights, width)
