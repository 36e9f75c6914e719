"""One whole training: from a classifier's arguments and documents to a model."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from textfst.errors import InputError, warn
from textfst.features.embeddings.choosing import open_encoders
from textfst.features.embeddings.source import EmbeddingFeatures
from textfst.inputs.documents import Documents
from textfst.inputs.labels import check_labels
from textfst.inputs.texts import joined_texts, texts_at
from textfst.options import encoder_names, options_in_use
from textfst.runtime.progress import Progress, start_time
from textfst.training.arguments import make_request
from textfst.training.auto.evidence import evidence_rows
from textfst.training.auto.pipeline import train_auto
from textfst.training.names import described_labels, names_alone, with_named_labels, with_names
from textfst.training.paper.preset import train_paper
from textfst.training.request import Trained, TrainingRequest
from textfst.training.unlabelled import usable_texts
from textfst.training.validation.split import Grouping, Split, split_for_training
from textfst.training.weights import with_class_weight, with_unit_mean

PRESETS = {"auto": train_auto, "paper": train_paper}
_UNLABELLED_IN_CENTRE = 200  # Enough for the mean of an encoder's vectors.


class Outcome(NamedTuple):
    trained: Trained  # Its held-out rows are rows of the documents as the user gave them.
    classes: np.ndarray
    held_out_groups: np.ndarray  # The group of each of those rows.
    near_duplicates: int


def run_training(
    options: dict[str, Any],
    documents: Documents | None,
    unlabelled: Sequence[str],
    progress: Progress,
) -> Outcome:
    """With no documents, ``options["names"]`` are all that is known of the labels."""
    options, started = options_in_use(options), start_time()
    progress("Reading the texts", 0, 1)
    described = None if options["names"] is None else described_labels(options["names"])
    if documents is None:
        if described is None:
            raise InputError("There are no labels. Give a label for each text, or give names.")
        documents, rows = names_alone(described), np.empty(0, np.intp)
        split = Split(rows, Grouping(rows, 0), rows)
    else:
        if described:
            documents = replace(documents, labels=with_named_labels(documents.labels, described))
        documents, rows = _weighted_and_ordered(options, documents)
        examples = with_names(documents, described) if described else documents
        check_labels(examples.labels, named=bool(described))
        split = split_for_training(documents, options["random_state"], options["n_jobs"])
        documents = examples
    request = make_request(options, documents, split, list(described or ()), started, progress)
    request = _with_outside_knowledge(request, options, unlabelled)
    trained = PRESETS[options["preset"]](request)
    if request.encoders and not request.encoders_only_teach and len(trained.model.sources) == 1:
        within = " with so few features" if request.max_features else ""
        warn(f"The encoder did not help on these texts{within}, so the model does without it.")
    held_out = trained.held_out_rows[np.argsort(rows[trained.held_out_rows])]
    return Outcome(
        replace(trained, held_out_rows=rows[held_out]),
        documents.labels.classes,
        split.grouping.groups[held_out],
        split.grouping.near_duplicates,
    )


def _weighted_and_ordered(
    options: dict[str, Any], documents: Documents
) -> tuple[Documents, np.ndarray]:
    """The documents that count, and the row that each came from."""
    weighted = with_class_weight(documents.labels, options["class_weight"])
    documents = replace(documents, labels=weighted)
    # Training sees the documents in an order of its own, so that the file's changes nothing.
    rows = documents.canonical_order()
    if documents.labels.weights is not None:
        rows = rows[documents.labels.weights[rows] > 0]
    documents = documents.take(rows)
    documents = replace(documents, labels=with_unit_mean(documents.labels))
    if options["preset"] == "paper" and documents.labels.weights is not None:
        warn("The paper preset does not use sample_weight, except to leave out weights of 0.")
    return documents, rows


def _with_outside_knowledge(
    request: TrainingRequest, options: dict[str, Any], unlabelled: Sequence[str]
) -> TrainingRequest:
    """The request with the unlabelled texts and the encoder, where there are any."""
    if options["preset"] == "paper":
        if unlabelled:
            warn("The paper preset does not use unlabelled texts.")
        return request
    usable = usable_texts(unlabelled, request.texts) if unlabelled else []
    if options["teacher"] and not usable:
        raise InputError(
            "A teacher needs unlabelled texts to teach with, other than the labelled ones. "
            "Give some, or use it as an encoder."
        )
    if unlabelled and not usable:
        warn("Every unlabelled text is blank or is among the labelled ones.")
    request = replace(request, unlabelled=usable, encoders_only_teach=bool(options["teacher"]))
    if not (names := encoder_names(options)) or options["encoder_weight"] == 0:
        return request
    texts = joined_texts(request.texts, usable)
    opened = open_encoders(names, texts, request.progress, options["encoder_prompt"])
    # An encoder that is not kept then reads only these texts.
    sample = [*texts_at(request.texts, evidence_rows(request)), *usable[:_UNLABELLED_IN_CENTRE]]
    layers = [EmbeddingFeatures.fit(e, sample, request.n_jobs, request.progress) for e, _ in opened]
    return replace(
        request,
        encoders={source: 1 / sum(map(len, layers)) for own in layers for source in own},
        encoder_layers=[(own, each.optional) for own, each in zip(layers, opened, strict=True)],
    )
