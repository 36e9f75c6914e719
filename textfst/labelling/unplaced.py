"""The texts that no label accounts for, among which new themes may lie."""

from itertools import islice

import numpy as np

from textfst.classifier import TextClassifier
from textfst.labelling.project import Project, Snapshot
from textfst.model.linear import best_scores

_SAMPLE = 3000  # Of the pool. More would find rarer themes, and keep the page waiting.
_UNFAMILIAR = 0.2  # Twice what ``monitor`` takes, since a new theme should be found whole.


def unplaced_texts(
    project: Project, state: Snapshot, model: TextClassifier | None
) -> dict[str, str]:
    """Those that fit no label, as the person said or as the model finds, by key."""
    said = {key: each.text for key, each in state.examples.items() if not each.labels}
    unlabelled = (pair for pair in project.pool.texts.items() if pair[0] not in state.examples)
    sample = dict(islice(unlabelled, _SAMPLE))
    if model is not None and sample:
        fitted = model._model
        batches = fitted.listing_batches(
            lambda each: np.where(each.blank, -1e9, best_scores(each.scores, fitted.binary)),
            list(sample.values()),
            model.n_jobs,
        )
        best = np.concatenate(list(batches))
        # Picked texts are odd ones, so beside them even a new theme can seem familiar.
        unfit = best <= np.quantile(best, _UNFAMILIAR)
        if fitted.usual_texts > 1:
            unfit |= fitted.is_unfamiliar(best, _UNFAMILIAR)
        sample = {key: text for (key, text), low in zip(sample.items(), unfit, strict=True) if low}
    return said | state.skipped | sample
