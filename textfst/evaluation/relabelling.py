"""Renaming and merging labels: in data, and in the answers of a model that learnt the old ones."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from scipy import sparse

from textfst.classifier import TextClassifier, predictor_of, trained_options, with_predictor
from textfst.datasets.columns.label_cells import spelling_key
from textfst.errors import InputError
from textfst.inputs.label_values import LabelSet
from textfst.inputs.labels import Labels

FORMER_KEY = "former_labels"  # In a model's metadata, so that one table serves again and again.


def labels_known_to(model: TextClassifier) -> list[Any]:
    return [*model.classes_, *model.metadata_.get(FORMER_KEY, ())]


def checked_renames(renames: Any, known: Iterable[Any]) -> dict[str, str]:
    """No new name is renamed again, so the result can be applied twice, or to a newer model."""
    if not (isinstance(renames, Mapping) and renames):
        raise InputError("relabel must map old labels to new ones: {'refunds': 'billing'}.")
    names, table = set(map(str, known)), {str(old): str(new) for old, new in renames.items()}
    spelled = {spelling_key(name): name for name in sorted(names) if name not in table}
    for old, new in table.items():
        if old not in names:
            hint = f" Is {twin!r} meant?" if (twin := spelled.get(spelling_key(old))) else ""
            raise InputError(
                f"Cannot rename {old!r}: it is no label of the data, or of a model.{hint}"
            )
        if new not in names and (twin := spelled.get(spelling_key(new))):
            raise InputError(
                f"The new name {new!r} is another spelling of the label {twin!r}. "
                f"To merge them, write {twin!r}, or rename that too."
            )
        if table.get(new, new) != new:
            raise InputError(
                f"{old!r} is renamed to {new!r}, and that to {table[new]!r}. Give each old label "
                "its final name, and no label a name that another is losing."
            )
    return table


def relabelled_labels(labels: Labels, renames: Mapping[str, str]) -> Labels:
    """Return examples' labels under the new names."""
    renamed, merged = LabelSet(labels.classes).renamed(renames)
    into = sparse.eye_array(len(renamed), dtype=bool, format="csr")[merged]
    return replace(labels, classes=renamed.values, matrix=labels.matrix @ into)


def relabelled_model(model: TextClassifier, renames: Mapping[str, str]) -> TextClassifier:
    """Return a copy that answers with the new names. Merged labels' probabilities are joined."""
    options = renamed_options(trained_options(model), renames)
    twin = with_predictor(model, predictor_of(model).relabelled(renames), **options)
    twin.metadata_[FORMER_KEY] = sorted({*model.metadata_.get(FORMER_KEY, ()), *renames})
    return twin


def renamed_options(options: Mapping[str, Any], renames: Mapping[str, str]) -> dict[str, Any]:
    """A classifier's options that are given by label, under the new names."""
    changed: dict[str, Any] = {}
    for option in ("names", "keywords", "class_weight"):
        given = options[option]
        if option == "names" and isinstance(given, list | tuple):
            given = dict.fromkeys(given, "")
        if isinstance(given, Mapping):
            grouped: dict[Any, list[Any]] = {}
            for label, value in given.items():
                grouped.setdefault(renames.get(str(label), label), []).append(value)
            changed[option] = {label: _JOIN[option](own) for label, own in grouped.items()}
    return changed


_JOIN: dict[str, Any] = {
    "names": lambda descriptions: "; ".join(filter(None, descriptions)),
    "keywords": lambda lists: [
        w for own in lists for w in ([own] if isinstance(own, str) else own)
    ],
    "class_weight": max,
}
