"""``--relabel``: one table of new names, for the data and for every model of a command."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from textfst.cli.options import PATH
from textfst.datasets import Dataset

if TYPE_CHECKING:
    from textfst.classifier import TextClassifier

relabel_option = click.option(
    "--relabel",
    type=PATH,
    metavar="FILE",
    help="Rename or merge labels, by a table of old,new.",
)


def read_renames(path: str | None) -> dict[str, str]:
    from textfst.datasets import label_maps

    return {} if path is None else label_maps.read_renames(path)


def known_labels(models: Iterable[TextClassifier], renames: dict[str, str]) -> list[str]:
    """The labels that a file may hold, under their old names or their new."""
    own = (str(label) for model in models for label in model.classes_)
    return list(dict.fromkeys([*own, *renames, *renames.values()]))


def relabelled(dataset: Dataset, renames: dict[str, str]) -> Dataset:
    def renamed(own: Any) -> Any:
        if isinstance(own, str):
            return renames.get(own, own)
        return list(dict.fromkeys(map(renamed, own)))

    return replace(dataset, labels=[*map(renamed, dataset.labels)]) if renames else dataset
