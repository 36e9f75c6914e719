"""Training on all folds but one, for each fold in turn."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from textfst.classifier import TextClassifier
from textfst.errors import InputError, TextFSTWarning
from textfst.evaluation.rare_labels import baseline_of, mostly_missed
from textfst.evaluation.scores import evaluate
from textfst.features.embeddings.memory import remembering_vectors
from textfst.inputs.documents import Documents
from textfst.metrics.f1 import AVERAGES, MEASURES
from textfst.runtime.memory import Size
from textfst.runtime.progress import Progress, silent
from textfst.training.validation.split import LOG, assign_folds, find_groups


@remembering_vectors()
def cross_validate(
    model: TextClassifier,
    documents: Documents,
    *,
    folds: int,
    unlabelled: Sequence[str] = (),
    progress: Progress = silent,
) -> dict[str, Any]:
    """Score the whole of training: each fold runs its own search, which never sees that fold.

    The result has the scores of all ``folds``, and their ``mean`` and standard deviation, ``sd``.
    It also has the ``baseline`` and the ``missed_labels`` of the folds taken together.
    """
    fold_of = make_folds(documents, folds, model.random_state, model.n_jobs, model.memory)
    scores, in_full = [], []
    for rows, fitted in fit_folds(model, documents, fold_of, progress, unlabelled):
        part = documents.take(rows)
        found = evaluate(fitted, part.texts, part.labels.entries()).scores
        del fitted  # As in ``fit_folds``.
        in_full.append(found)
        kept = ("documents", *AVERAGES) if "micro" in found else found
        scores.append({key: found[key] for key in kept})
    crossed = {"mean": _over(scores, np.mean), "sd": _over(scores, np.std, ddof=1), "folds": scores}
    if "labels" not in in_full[0]:  # Measures on a scale have a baseline in each fold.
        return crossed
    return {**crossed, **baseline_of(in_full), "missed_labels": mostly_missed(in_full)}


def _over(folds: list[dict[str, Any]], statistic: Any, **options: int) -> dict[str, Any]:
    """Return a statistic of each of the folds' scores."""
    if "micro" not in folds[0]:  # These are measures on a scale.
        measures = [name for name, own in folds[0].items() if isinstance(own, float)]
        return {m: float(statistic([f[m] for f in folds], **options)) for m in measures}
    return {
        average: {m: float(statistic([f[average][m] for f in folds], **options)) for m in MEASURES}
        for average in AVERAGES
    }


def make_folds(
    documents: Documents, folds: int, seed: int | None, n_jobs: int | None, memory: Size = None
) -> NDArray[np.intp]:
    """Each document's fold. With dates there is one more, the oldest, which is never scored."""
    order = documents.canonical_order()
    ordered, fold_of = documents.take(order), np.empty(len(order), np.intp)
    with _without_notices():  # Training on all the documents will give these notices.
        groups = find_groups(ordered, n_jobs, memory).groups
        fold_of[order] = assign_folds(ordered, groups, folds + (ordered.dates is not None), seed)
    return fold_of


def fit_folds(
    model: TextClassifier,
    documents: Documents,
    fold_of: NDArray[np.intp],
    progress: Progress,
    unlabelled: Sequence[str] = (),
) -> Iterator[tuple[NDArray[np.intp], TextClassifier]]:
    """Yield each fold's rows, with a copy of ``model`` that was trained on the other rows.

    With dates, the copy is trained only on the rows that are older than the fold.
    """
    dated = documents.dates is not None
    folds = int(fold_of.max()) + (not dated)
    for fold in range(folds):
        progress("Training on folds", fold, folds)
        rest = documents.take(np.flatnonzero(fold_of > fold if dated else fold_of != fold))
        try:
            # Notices about a fold's share of the data would be untrue of the whole.
            with _without_notices():
                # Importing scikit-learn for its ``clone`` would take 75 MB.
                fitted = type(model)(**model.get_params()).fit(
                    rest.texts,
                    rest.labels.entries(),
                    unlabelled=unlabelled,
                    groups=rest.groups,
                    dates=rest.dates,
                )
        except InputError as error:
            raise InputError(
                f"Too few documents are left to train on without fold {fold + 1}. {error}"
            ) from error
        yield np.flatnonzero(fold_of == fold), fitted
        del fitted  # It would otherwise be held while the next one is trained.
    progress("Training on folds", folds, folds)


@contextmanager
def _without_notices() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", TextFSTWarning)
        was_disabled, LOG.disabled = LOG.disabled, True
        try:
            yield
        finally:
            LOG.disabled = was_disabled
