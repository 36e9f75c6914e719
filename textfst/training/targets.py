"""Training several targets: each gets an ordinary model, from the rows where it is known."""

import time
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from textfst.errors import InputError, about_target, warn
from textfst.inputs.containers import one_for_each_text
from textfst.inputs.label_tables import LabelsFromTargets
from textfst.inputs.spelling import spelling_key
from textfst.inputs.targets import columns_by_name, is_unknown
from textfst.inputs.texts import as_texts, take_texts
from textfst.runtime.progress import Progress, already_spent, start_time
from textfst.training.request import Trained

_FEW_ROWS = 20  # Among so few examples, labels may not have had the chance to repeat.


def refuse_beside_targets(**options: Any) -> None:
    """Refuse any of these options that is given, since each speaks of one target's labels."""
    for name, value in options.items():
        if value is not None:
            raise InputError(
                f"{name} is about the labels of one target, so leave it out or give that target a "
                "model of its own."
            )


def known_examples(
    texts: Any, labels: Any, targets: Collection[str], **columns: Any
) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield each target's name, with the texts, labels and other columns of its known rows.

    ``labels`` is a table of some ``targets``. ``columns`` have a value for each text, or are None.
    """
    table, texts = columns_by_name(labels), as_texts(texts)
    if table is None or not set(table) <= set(targets):
        raise InputError(
            f"Give the labels as a frame or a dict whose columns are among {list(targets)}."
        )
    given = {k: one_for_each_text(own, k) for k, own in columns.items() if np.iterable(own)}
    for name, own in (table | given).items():
        if len(own) != len(texts):
            raise InputError(f"There are {len(texts):,} texts, and {len(own):,} rows of {name}.")
    for name, cells in table.items():
        if not (rows := [row for row, cell in enumerate(cells) if not is_unknown(cell)]):
            raise InputError(f"The target {name!r} has no labels. Give some, or leave it out.")
        known = {k: [own[row] for row in rows] for k, own in (given | {"labels": cells}).items()}
        yield name, {**columns, **known, "texts": take_texts(texts, np.array(rows))}


def fit_each(
    models: Mapping[str, Any],
    texts: Any,
    labels: Any,
    columns: Mapping[str, Any],
    time_limit: float | None,
    *,
    unlabelled: Any,
    relabel: Any,
    progress: Progress,
) -> None:
    """Fit each target's untrained ``TextClassifier``. The other arguments are those of ``fit``."""
    first, started = next(iter(models.values())), start_time()
    by_label = first.class_weight if isinstance(first.class_weight, Mapping) else None
    refuse_beside_targets(
        names=first.names, keywords=first.keywords, class_weight=by_label, relabel=relabel
    )
    unlabelled = None if unlabelled is None else as_texts(unlabelled)
    # All targets are checked before the first is trained.
    examples = list(known_examples(texts, labels, models, **columns))
    for name, own in examples if first.task != "regression" else ():
        if len(own["labels"]) > _FEW_ROWS and len({*map(str, own["labels"])}) == len(own["labels"]):
            raise InputError(
                f"The target {name!r} has another value in every row, as an id or a text has. "
                "Leave it out or, if it is a score, give the task regression."
            )
    for done, (name, own) in enumerate(examples):
        # Each target may use an equal part of the time that is left.
        limit = time_limit or 0
        allowed = (started + limit - time.monotonic()) / (len(models) - done)
        with about_target(name), already_spent(limit - allowed):
            models[name].fit(**own, unlabelled=unlabelled, progress=partial(_stage, progress, name))


def _stage(progress: Progress, target: str, stage: str, done: int, total: int) -> None:
    progress(f"{stage} ({target!r})", done, total)


def warn_of_lost_targets(earlier: Collection[str], new: Collection[str]) -> None:
    """Name the targets that a retrained model has lost."""
    if lost := [repr(name) for name in earlier if name not in new]:
        warn(f"The new model lacks the earlier one's targets {', '.join(lost)}.")


def with_rivals(
    trained: Trained, classes: np.ndarray, labels: Any, renames: Mapping[str, str]
) -> Trained:
    """Return models that give at most one label of a column, if the labels came from columns."""
    if not isinstance(labels, LabelsFromTargets) or trained.model.task.exclusive:
        return trained
    column_of = dict(labels.column_of)
    for old, new in renames.items():
        column_of.setdefault(spelling_key(new), column_of.get(spelling_key(old), 0))
    rivals = np.array([column_of.get(spelling_key(str(label)), 0) for label in classes], np.uint32)
    held_out = trained.held_out_model and replace(trained.held_out_model, rivals=rivals)
    return replace(trained, model=replace(trained.model, rivals=rivals), held_out_model=held_out)
