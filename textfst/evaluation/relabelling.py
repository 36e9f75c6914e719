"""Renaming and merging labels: in data, and in the answers of a model that learnt the old ones."""

import copy
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from textfst.classifier import TextClassifier
from textfst.datasets.columns.label_cells import spelling_key
from textfst.errors import InputError
from textfst.inputs.label_values import label_array
from textfst.inputs.labels import Labels
from textfst.model.tree import Tree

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
    classes, merged = _renamed(labels.classes, renames)
    into = sparse.eye_array(len(classes), dtype=bool, format="csr")[merged]
    return replace(labels, classes=classes, matrix=labels.matrix @ into)


def relabelled_model(model: TextClassifier, renames: Mapping[str, str]) -> TextClassifier:
    """A copy that answers with the new names. Merged labels' probabilities are joined."""
    fitted, (classes, merged) = model._model, _renamed(model.classes_, renames)
    if len(classes) < 2:
        raise InputError("Relabelling would leave the model with only one label.")
    if len(classes) < len(merged):
        whole = merged if fitted.merged is None else merged[fitted.merged]
        fitted = replace(fitted, merged=whole.astype(np.uint32))
    twin = copy.copy(model).set_params(**model._trained_with)
    twin.set_params(**renamed_options(model._trained_with, renames))
    twin._adopt(fitted, classes, model._indicator, model.settings_)
    twin.n_jobs, twin.estimate_, twin.metadata_ = (
        model.n_jobs,
        model.estimate_,
        dict(model.metadata_),
    )
    twin._rule = model._rule
    twin.metadata_[FORMER_KEY] = sorted({*model.metadata_.get(FORMER_KEY, ()), *renames})
    if tree := model._rule.tree:  # A merged label keeps the first of its parents.
        parent_of = {renames.get(k, k): parent for k, parent in reversed(tree.parent_of.items())}
        children = {
            name: [k for k, own in parent_of.items() if own == name != k] for name in tree.names
        }
        twin._rule = replace(model._rule, tree=Tree.of(children, classes.tolist()))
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


def _renamed(classes: np.ndarray, renames: Mapping[str, str]) -> tuple[np.ndarray, np.ndarray]:
    """The new labels in the order of the old, and each old one's place among them."""
    own = {str(label): label for label in classes.tolist()}
    names = [renames.get(name, name) for name in own]
    place_of = {name: place for place, name in enumerate(dict.fromkeys(names))}
    if classes.dtype.kind in "iu":  # Numbers that are renamed to numbers stay numbers.
        own |= {name: int(name) for name in place_of if re.fullmatch("0|-?[1-9][0-9]{0,17}", name)}
    renamed = label_array([own.get(name, name) for name in place_of])
    return renamed, np.array([*map(place_of.get, names)])
