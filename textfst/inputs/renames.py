"""A table of labels' new names: checking it, and applying it to examples and to options."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from scipy import sparse

from textfst.errors import InputError
from textfst.inputs.containers import is_missing
from textfst.inputs.label_values import NONE_OF_THESE, LabelSet
from textfst.inputs.labels import Labels
from textfst.inputs.spelling import spelling_key

# A model's metadata lists its labels' former names under this key, so that a table which still
# renames them is not refused.
FORMER_KEY = "former_labels"


class CheckedRenames(dict[str, str]):
    """A table that has passed ``checked_renames``, perhaps against more labels than are at hand."""


def checked_renames(renames: Any, known: Iterable[Any]) -> dict[str, str]:
    """Return the table as strings, or refuse it if it cannot be meant for the ``known`` labels.

    No new name is renamed again, so the result can be applied twice, or to a newer model.
    """
    if isinstance(renames, CheckedRenames):
        return renames
    if not (isinstance(renames, Mapping) and renames):
        raise InputError("relabel must map old labels to new ones: {'refunds': 'billing'}.")
    for old, new in renames.items():
        if is_missing(new) or str(new).strip() in ("", NONE_OF_THESE):
            raise InputError(
                f'{old!r} needs a new name. To teach its examples as "none of these", empty their '
                "labels and give --keep-empty, or in Python give them None."
            )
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
    return CheckedRenames(table)


def relabelled_labels(labels: Labels, renames: Mapping[str, str]) -> Labels:
    """Return examples' labels under the new names."""
    renamed, merged = LabelSet(labels.classes).renamed(renames)
    into = sparse.eye_array(len(renamed), dtype=bool, format="csr")[merged]
    return replace(labels, classes=renamed.values, matrix=labels.matrix @ into)


def renamed_options(options: Mapping[str, Any], renames: Mapping[str, str]) -> dict[str, Any]:
    """Return a classifier's options that are given by label, under the new names."""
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
