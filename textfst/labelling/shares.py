"""Each label's share of the pool's different texts, from the answers that were drawn at random."""

from collections import Counter
from typing import NamedTuple

import numpy as np
from scipy import sparse

from textfst.classifier import TextClassifier
from textfst.labelling.curve import FEWEST_DRAWN
from textfst.labelling.project import Project, Snapshot
from textfst.metrics.intervals import corrected_shares


class Share(NamedTuple):
    share: float
    low: float
    high: float


def pool_shares(
    project: Project, state: Snapshot, model: TextClassifier | None
) -> dict[str, Share]:
    """Empty while too few texts are drawn. ``model`` must never have seen a reserved text."""
    texts, size = project.pool.texts, len(project.pool.texts)
    labelled = {key: each.labels for key, each in state.examples.items() if key in texts}
    counts = Counter(label for labels in labelled.values() for label in labels)
    known, left = np.array([*counts.values()]) / size, 1 - len(labelled) / size
    drawn = [key for key in labelled if key in state.drawn and key not in project.given]
    if len(labelled) == size:
        return {label: Share(*[count / size] * 3) for label, count in counts.items()}
    if len(drawn) < FEWEST_DRAWN or not counts:
        return {}
    columns = {label: column for column, label in enumerate(counts)}
    truth = _indicators([labelled[key] for key in drawn], columns)
    sampled = [*drawn, *(key for key in project.reserve if key not in state.drawn)]
    predicted = sparse.csr_array((len(sampled), len(columns)))
    if model is not None:
        batches = model._answers([texts[key] for key in sampled])
        own = sparse.vstack([each.likelihoods(len(model.classes_)) for each in batches])
        predicted = (
            own @ _indicators([(str(label),) for label in model.classes_], columns)
        ).tocsr()
    means = np.asarray(predicted.mean(axis=0)).ravel()
    shares, ends = corrected_shares(means, len(sampled), predicted[: len(drawn)], truth)
    # The draw leaves out the texts of labelled files, whose labels are simply counted.
    given = [labels for key, labels in labelled.items() if key in project.given]
    exact = np.asarray(_indicators(given, columns).sum(axis=0)).reshape(-1, 1) / size
    figures = exact + (1 - len(given) / size) * np.column_stack([shares, ends])
    figures = figures.clip(known[:, None], known[:, None] + left)
    return {label: Share(*row) for label, row in zip(counts, figures.tolist(), strict=True)}


def _indicators(answers: list[tuple[str, ...]], columns: dict[str, int]) -> sparse.csr_array:
    cells = [(k, columns[each]) for k, own in enumerate(answers) for each in own if each in columns]
    rows, places = np.reshape(np.array(cells, int), (-1, 2)).T
    return sparse.csr_array((np.ones(len(rows)), (rows, places)), (len(answers), len(columns)))
