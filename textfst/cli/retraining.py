"""What ``train --like`` takes from the earlier model beside its options, and what has changed."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from textfst.cli.feedback import notice, status
from textfst.datasets.dataset import Dataset, count_labels
from textfst.errors import ModelFileError, warn
from textfst.report.terminal.printing import counted, listed, printable

if TYPE_CHECKING:
    from textfst.classifier import TextClassifier

SPLIT_KEY = "split_by"  # In a model's metadata: the columns of --group and --date.
_ROLE_OF_SPLIT = {"groups": "group", "newest": "date"}


def split_columns(earlier: TextClassifier | None, **given: str | None) -> dict[str, str]:
    """The columns of the group and the date. An empty name turns off the earlier model's."""
    before = dict(earlier.metadata_.get(SPLIT_KEY, {})) if earlier else {}
    for role, name in before.items():
        if given[role] is None:
            status(f"Using --{role} {printable(name)}, as before. --{role} '' turns that off.")
    lost = earlier and earlier.estimate_ and _ROLE_OF_SPLIT.get(earlier.estimate_.get("split", ""))
    if lost and lost not in before and given[lost] is None:
        notice(
            f"The earlier model was validated by {lost}, but does not record the column. "
            f"Give --{lost} again, or the estimate may be too high."
        )
    chosen = before | {role: name for role, name in given.items() if name is not None}
    return {role: name for role, name in chosen.items() if name}


def note_changed_labels(earlier: TextClassifier, model: TextClassifier) -> None:
    old, new = ({str(label) for label in each.classes_} for each in (earlier, model))
    if lost := sorted(old - new):
        notice(f"The new model lacks {counted(len(lost), 'earlier label')}: {listed(lost, 20)}.")
    if added := sorted(new - old):
        notice(f"The new model has {counted(len(added), 'new label')}: {listed(added, 20)}.")


def note_lost_guarantee(output: str) -> None:
    """Say so if the model about to be replaced is certified."""
    from textfst.classifier import NOT_INHERITED, load

    with suppress(ModelFileError):
        if Path(output).is_file() and load(output).rule_:
            warn(NOT_INHERITED)


def rename_for_training(
    model: TextClassifier,
    earlier: TextClassifier | None,
    datasets: Iterable[Dataset | None],
    renames: dict[str, str],
) -> TextClassifier | None:
    """Rename the labels in the new model's options. Returns the earlier one under the new names."""
    from textfst.evaluation.relabelling import (
        checked_renames,
        labels_known_to,
        relabelled_model,
        renamed_options,
    )

    in_data = (label for each in datasets if each for label in count_labels(each))
    before = () if earlier is None else labels_known_to(earlier)
    checked_renames(renames, [*in_data, *before, *(model.names or ())])
    model.set_params(**renamed_options(model.get_params(), renames))
    return earlier and relabelled_model(earlier, renames)
