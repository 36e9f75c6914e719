"""The ``names`` option: each label's name and description becomes an example of that label.

Every fit learns from these examples, and none is ever held out. A label that has one therefore
needs no other, which is how a model is trained from a list of labels alone. While some label has no
other, ``auto/centroids.py`` does the fitting.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from textfst.errors import InputError, warn
from textfst.inputs.containers import is_missing, plain_list
from textfst.inputs.documents import Documents, as_documents
from textfst.inputs.label_values import NoneLabel, label_array, match_labels, plain_label
from textfst.inputs.labels import Labels
from textfst.inputs.texts import joined_texts

# A code such as 2512 or J45.9 has no meaning that a text could share.
_CODE = re.compile(r"[A-Z]{0,2}\W?\d[\d\W]*[A-Z]?")


def name_as_text(name: Any) -> str:
    """Return ``card_lost`` or ``CardLost`` with spaces between its words."""
    if isinstance(name, NoneLabel):  # Its name is ours, and says nothing about its examples.
        return ""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|_+", " ", str(name)).strip()


def described_labels(names: Any) -> dict[Any, str]:
    """Return the text that stands for each label of a list, or of a mapping to descriptions."""
    if isinstance(names, str | bytes) or not isinstance(names, Iterable):
        raise InputError("names must be a list of labels, or map labels to descriptions.")
    given = names if isinstance(names, Mapping) else dict.fromkeys(plain_list(names))
    described = {plain_label(label): _described(label, more) for label, more in given.items()}
    if not described:
        raise InputError("names is empty. List the labels.")
    return described


def _described(label: Any, description: Any) -> str:
    name = name_as_text(label)
    if is_missing(description) or not description:
        return name
    return str(description) if _CODE.fullmatch(name) else f"{name}: {description}"


def names_alone(described: dict[Any, str]) -> Documents:
    """Return one document for each named label, for when there are no other examples."""
    if len(described) < 2:
        raise InputError("With no labelled texts, give the names of two or more labels.")
    labels = sorted(described, key=str)
    return as_documents([described[label] for label in labels], labels)


def with_named_labels(labels: Labels, described: dict[Any, str]) -> Labels:
    """Return the same labels, with a column added for each named label that no example has."""
    known = labels.classes.tolist()
    columns = match_labels(list(described), known)
    new = [label for label, column in zip(described, columns, strict=True) if column is None]
    if new and (labels.indicator or not isinstance(known[0], str)):
        raise InputError(f"names has {new[0]!r}, which is not one of the labels.")
    if new and len(known) > len(described) - len(new):
        unnamed = next(label for k, label in enumerate(known) if k not in columns)
        warn(
            f"The names lack {unnamed!r}, and the documents lack {new[0]!r}. Both are labels "
            "of the model, so check their spelling."
        )
    if not new:
        return labels
    classes = label_array(sorted([*known, *map(str, new)]))
    return replace(labels, classes=classes, matrix=labels.aligned_with(classes)[1])


def with_names(documents: Documents, described: dict[Any, str]) -> Documents:
    """Return the documents and then one for each named label, without groups and dates."""
    labels = documents.labels
    columns = match_labels(list(described), labels.classes.tolist())
    ordered = sorted(zip(columns, described.values(), strict=True))
    own = sparse.eye_array(len(labels.classes), dtype=bool, format="csr")[[k for k, _ in ordered]]
    weights = None if labels.weights is None else np.append(labels.weights, np.ones(len(columns)))
    return Documents(
        joined_texts(documents.texts, [text for _, text in ordered]),
        replace(labels, matrix=sparse.vstack([labels.matrix, own], format="csr"), weights=weights),
    )
