"""Retraining: what a new model takes over from an earlier one, and what the user is told of it.

``TextClassifier.like`` takes the earlier model's options and settings, and keeps a ``Predecessor``
for ``fit``. The command ``train --like`` calls the same two methods, and so makes the same model.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from textfst.errors import warn
from textfst.features.embeddings.loading import RecordedName
from textfst.features.embeddings.source import EmbeddingFeatures
from textfst.inputs.documents import Documents
from textfst.inputs.labels import Labels
from textfst.inputs.renames import FORMER_KEY, checked_renames, relabelled_labels, renamed_options
from textfst.model.linear import Model
from textfst.options import encoder_names, is_static
from textfst.training.names import described_labels

# These keys of a model's metadata say how its training file was read, so that later files can be
# read alike. The first holds the columns of --group and --date.
SPLIT_KEY, KEEP_EMPTY_KEY = "split_by", "keep_empty"
_READING_KEYS = ("text_columns", "label_columns", KEEP_EMPTY_KEY)
_ROLE_OF_SPLIT = {"groups": "group", "newest": "date"}
_LABELS_NAMED = 20  # A notice lists at most this many labels, so that it stays readable.


@dataclass(frozen=True)
class Predecessor:
    """What ``fit`` needs to know of the model that it replaces. By default there is none."""

    labels: list[str] = field(default_factory=list)
    metadata: dict[str, Any] = field(default_factory=dict)
    split: str | None = None  # How the examples behind its estimate were chosen.
    options: dict[str, Any] = field(default_factory=dict)  # With several targets, the shared ones.

    def checked_renames(
        self, relabel: Any, options: Mapping[str, Any], in_data: Iterable[Any]
    ) -> dict[str, str]:
        """Return the table of new names, once every old name in it is known to be a label."""
        if relabel is None:
            return {}
        named = () if options["names"] is None else described_labels(options["names"])
        former = self.metadata.get(FORMER_KEY, ())
        return checked_renames(relabel, [*in_data, *named, *self.labels, *former])

    def warn_of_lost_split(self, documents: Documents | None) -> None:
        """Warn if the earlier estimate held out groups or the newest texts, and this one cannot."""
        role = _ROLE_OF_SPLIT.get(self.split or "")
        if role and documents and role not in _split_roles(documents):
            warn(
                f"The earlier model was validated by {role} and this one is not, so its estimate "
                f"may be too high. Give --{role} again ({role}s in Python), unless that is meant."
            )

    def warn_of_changed_labels(self, classes: np.ndarray, renames: Mapping[str, str]) -> None:
        """Name the labels that the new model has lost or gained, other than by renaming."""
        old, new = {renames.get(label, label) for label in self.labels}, set(map(str, classes))
        for verb, kind, changed in (("lacks", "earlier", old - new), ("has", "new", new - old)):
            if old and changed:
                count, shown = len(changed), ", ".join(sorted(changed)[:_LABELS_NAMED])
                more = f" and {count - _LABELS_NAMED:,} more" * (count > _LABELS_NAMED)
                noun = "label" if count == 1 else "labels"
                warn(f"The new model {verb} {count:,} {kind} {noun}: {shown}{more}.")

    def inherited_metadata(
        self, documents: Documents | None, renames: Mapping[str, str]
    ) -> dict[str, Any]:
        """Return how files are to be read for the new model, and its labels' former names."""
        metadata: dict[str, Any] = {}
        if documents:
            metadata |= {key: self.metadata[key] for key in _READING_KEYS if key in self.metadata}
            columns = self.metadata.get(SPLIT_KEY, {})
            if kept := {role: columns[role] for role in _split_roles(documents) if role in columns}:
                metadata[SPLIT_KEY] = kept
        if former := {*renames, *self.metadata.get(FORMER_KEY, ())}:
            metadata[FORMER_KEY] = sorted(former)
        return metadata


def inherited_options(
    trained_with: Mapping[str, Any],
    settings: Mapping[str, Any],
    model: Model,
    changes: Mapping[str, Any],
) -> dict[str, Any]:
    """Return the arguments of a classifier that repeats a training without its search.

    Parameters
    ----------
    trained_with, settings : mapping
        The earlier model's arguments, and the settings that its search chose.
    model : Model
        The earlier model. The encoders that it kept, which may be fewer than it was given, are
        looked for where predicting looks for them.
    changes : mapping
        Arguments that take the place of the earlier ones.
    """
    options = dict(trained_with)
    if options["preset"] == changes.get("preset", "auto") == "auto":
        options |= settings
        sources = (weighted.source for weighted in model.sources)
        kept = dict.fromkeys(s.identity for s in sources if isinstance(s, EmbeddingFeatures))
        encoders: list[str] = [RecordedName.of(each, options["encoder_prompt"]) for each in kept]
        if not (encoders or options["teacher"]):
            options["encoder_prompt"] = None
        if settings.get("encoder_weight"):  # Word vectors leave no other trace in a model.
            encoders += filter(is_static, encoder_names(trained_with))
        options["encoder"] = encoders[0] if len(encoders) == 1 else encoders or None
        if not (encoders or options["teacher"]):
            options["encoder_weight"] = None
    if changes.keys() & {"encoder", "teacher"}:
        options |= dict.fromkeys(("encoder", "teacher", "encoder_weight", "encoder_prompt"))
    if changes.get("task") or changes.get("order") is not None:  # No scale has a name prior.
        order = None if changes.get("task") == "regression" else options["order"]
        options |= {"task": None, "order": order, "name_prior": None}
    return options | dict(changes)


def renamed(
    options: dict[str, Any], documents: Documents | None, renames: Mapping[str, str]
) -> tuple[dict[str, Any], Documents | None]:
    """Return a training's options and documents as if they had been given with the new names."""
    if not renames:
        return options, documents
    if documents:
        documents = replace(documents, labels=_sorted(relabelled_labels(documents.labels, renames)))
    return options | renamed_options(options, renames), documents


def _sorted(labels: Labels) -> Labels:
    """Sort the classes as reading labels does. The columns of a 0/1 matrix keep their order."""
    order = np.arange(len(labels.classes)) if labels.indicator else np.argsort(labels.classes)
    matrix = labels.matrix[:, order].sorted_indices()
    return replace(labels, classes=labels.classes[order], matrix=matrix)


def _split_roles(documents: Documents) -> list[str]:
    columns = {"group": documents.groups, "date": documents.dates}
    return [role for role, column in columns.items() if column is not None]
