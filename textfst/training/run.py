"""One whole training, from a classifier's options and its data to a model.

This module does what both presets need. It prepares the examples, cuts the folds and opens any
encoders. A preset then turns the resulting ``TrainingRequest`` into a model.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from textfst.errors import InputError, warn
from textfst.features.embeddings.choosing import (
    memory_taken,
    open_encoders,
    open_tables,
    settle_language,
    tables_of,
)
from textfst.features.embeddings.source import EmbeddingFeatures
from textfst.features.embeddings.word_vectors import WordVectors
from textfst.features.tokens.word_filter import WordFilter, find_stemmer, stopword_set
from textfst.inputs.documents import Documents
from textfst.inputs.label_values import has_none_label, match_labels
from textfst.inputs.labels import check_labels
from textfst.inputs.texts import joined_texts, take_texts, texts_at
from textfst.model.fingerprints import with_fingerprints
from textfst.options import encoder_names, fixed_settings, options_in_use
from textfst.runtime.memory import MemoryBudget
from textfst.runtime.parallel import count_threads
from textfst.runtime.progress import Progress, start_time
from textfst.training.auto.evidence import evidence_rows
from textfst.training.auto.pipeline import train_auto
from textfst.training.auto.plan import CorpusSize, feature_sets
from textfst.training.decisions.levels import cut_into_levels
from textfst.training.examples import prepare_examples, usable_unlabelled
from textfst.training.names import described_labels, names_alone, with_named_labels, with_names
from textfst.training.paper import train_paper
from textfst.training.request import Hyperparameters, Source, Trained, TrainingRequest
from textfst.training.validation.folds import NEVER_HELD_OUT
from textfst.training.validation.split import LOG, Grouping, Split, split_for_training

PRESETS = {"auto": train_auto, "paper": train_paper}
# So many unlabelled texts join the sample that centres an encoder's vectors. A mean needs no more.
_UNLABELLED_IN_CENTRE = 200
_LEARNING_NONE = (
    'The examples with no label ({:,}) teach the answer "none of these". If they are only not '
    "labelled yet, leave them out or give them as unlabelled texts."
)


class Outcome(NamedTuple):
    """A trained model, with what is needed to estimate its quality."""

    trained: Trained  # Its held-out rows are numbered as the user gave the documents.
    classes: np.ndarray
    held_out_groups: np.ndarray  # The group of each held-out row.
    near_duplicates: int  # How many documents repeat another.


class _Prepared(NamedTuple):
    """The examples in training's own order, followed by a document for each named label."""

    documents: Documents
    given_rows: np.ndarray  # The user's row for each example.
    split: Split  # The folds of the examples.
    named: list[Any]  # The labels in ``names``.


def run_training(
    options: dict[str, Any],
    documents: Documents | None,
    unlabelled: Sequence[str],
    progress: Progress,
) -> Outcome:
    """Train a model with the arguments of ``TextClassifier`` in ``options``.

    With no ``documents``, ``options["names"]`` is all that is known of the labels.
    """
    used, started = options_in_use(options), start_time()
    progress("Reading the texts", 0, 1)
    memory = MemoryBudget(used["memory"], len(documents or ()) + len(unlabelled))
    used["n_jobs"] = min(count_threads(used["n_jobs"]), memory.threads)
    memory.release()
    prepared = _prepare(used, documents)
    request = _with_encoders(_make_request(used, prepared, unlabelled, started, progress), used)
    trained = PRESETS[used["preset"]](request)
    is_folded = request.word_vectors and trained.settings.get("encoder_weight")
    is_used = request.encoders_only_teach or is_folded or len(trained.model.sources) > 1
    if request.encoders and not is_used:
        within = " with so few features" if request.max_features else ""
        warn(f"The encoder did not help on these texts{within}, so the model does without it.")
    held_out = trained.held_out_rows[np.argsort(prepared.given_rows[trained.held_out_rows])]
    examples = take_texts(request.texts, np.arange(len(prepared.given_rows)))
    model = with_fingerprints(trained.model, examples)
    memory.release()
    return Outcome(
        replace(trained, model=model, held_out_rows=prepared.given_rows[held_out]),
        request.labels.classes,
        prepared.split.grouping.groups[held_out],
        prepared.split.grouping.near_duplicates,
    )


def _prepare(options: dict[str, Any], given: Documents | None) -> _Prepared:
    described = {} if options["names"] is None else described_labels(options["names"])
    if given is None:
        if not described:
            raise InputError("There are no labels. Give a label for each text, or give names.")
        none = np.empty(0, np.intp)
        split = Split(none, Grouping(none, 0), none)
        return _Prepared(names_alone(described), none, split, list(described))
    labelled = replace(given, labels=with_named_labels(given.labels, described).learning_none())
    if has_none_label(labelled.labels.classes):
        warn(_LEARNING_NONE.format(labelled.labels.counts[-1]))
    examples, rows = prepare_examples(labelled, options["class_weight"])
    examples = replace(examples, labels=cut_into_levels(examples.labels))
    if options["preset"] == "paper" and examples.labels.weights is not None:
        warn("The paper preset does not use sample_weight, except to leave out weights of 0.")
    documents = with_names(examples, described) if described else examples
    check_labels(documents.labels, named=bool(described) or documents.labels.task.ordered)
    split = split_for_training(
        examples, options["random_state"], options["n_jobs"], options["memory"]
    )
    return _Prepared(documents, rows, split, list(described))


def _make_request(
    options: dict[str, Any],
    prepared: _Prepared,
    unlabelled: Sequence[str],
    started: float,
    progress: Progress,
) -> TrainingRequest:
    documents, split, classes = (
        prepared.documents,
        prepared.split,
        prepared.documents.labels.classes,
    )
    paper, fixed = options["preset"] == "paper", fixed_settings(options)
    if documents.labels.task.ordered:  # A level's name says nothing of its place on the scale.
        fixed["name_prior"] = 0.0
    stopwords = "smart" if paper and options["stopwords"] is None else options["stopwords"]
    # These two calls raise now, before any long work, if a setting or the stemmer is impossible.
    Hyperparameters(**fixed).for_solver()
    if options["stemmer"] is not None:
        find_stemmer(str(options["stemmer"]))
    folds_of_names = np.full(len(documents) - len(split.fold_of), NEVER_HELD_OUT)
    named = np.array(match_labels(prepared.named, classes.tolist()))
    return TrainingRequest(
        texts=documents.texts,
        labels=documents.labels,
        fold_of=np.append(split.fold_of, folds_of_names),
        hold_out_order=split.hold_out_order,
        word_filter=WordFilter(stopword_set(stopwords), options["stemmer"], letters_only=paper),
        fixed=fixed,
        keywords=_keywords_by_label(options["keywords"], classes),
        optimize=options["optimize"],
        max_features=options["max_features"],
        deadline=started + (options["time_limit"] or math.inf),
        solver=options["solver"] or "em",
        shared_words=bool(options["shared_words"]),
        n_jobs=options["n_jobs"],
        memory=MemoryBudget(options["memory"], len(split.fold_of) + len(unlabelled)),
        seed=options["random_state"],
        progress=progress,
        described=np.isin(range(len(classes)), named),
        unlabelled=_unlabelled_to_use(options, unlabelled, documents.texts),
        encoders_only_teach=bool(options["teacher"]),
    )


def _keywords_by_label(keywords: Any, classes: np.ndarray) -> list[list[str]]:
    if keywords is not None and not isinstance(keywords, Mapping):
        raise InputError("keywords must map labels to lists of words: {'billing': ['invoice']}.")
    folded = {str(label).casefold(): column for column, label in enumerate(classes)}
    found: list[list[str]] = [[] for _ in classes]
    unknown, given = [], dict(keywords or {})
    matches = match_labels(list(given), classes.tolist())
    for (label, words), match in zip(given.items(), matches, strict=True):
        column = folded.get(str(label).casefold()) if match is None else match
        if column is None:
            unknown.append(repr(str(label)))
        else:
            several = isinstance(words, Iterable) and not isinstance(words, str)
            found[column] += sorted(map(str, words if several else [words]))
    if unknown:
        warn(f"Keywords were not used for labels that no document has: {', '.join(unknown)}.")
    return found


def _unlabelled_to_use(
    options: dict[str, Any], unlabelled: Sequence[str], labelled: Sequence[str]
) -> Sequence[str]:
    if unlabelled and options["preset"] == "paper":
        warn("The paper preset does not use unlabelled texts.")
        return []
    usable = usable_unlabelled(unlabelled, labelled) if unlabelled else []
    if options["teacher"] and not usable:
        raise InputError(
            "A teacher needs unlabelled texts to teach with, other than the labelled ones. "
            "Give some, or use it as an encoder."
        )
    if unlabelled and not usable:
        warn("Every unlabelled text is blank or is among the labelled ones.")
    return usable


def _with_encoders(request: TrainingRequest, options: dict[str, Any]) -> TrainingRequest:
    """Open the encoders that the options name, and give all their layers equal shares."""
    if not (names := encoder_names(options)) or options["encoder_weight"] == 0:
        return request
    texts = joined_texts(request.texts, request.unlabelled)
    examples = take_texts(request.texts, np.arange(len(request.hold_out_order)))
    asked, names = names, settle_language(names, texts, request.progress, examples)
    for name in set(names).difference(asked):
        if name.endswith(":multilingual"):
            LOG.info(f"The texts do not all look English, so the encoder is {name}.")
    opened = open_encoders(names, texts, request.progress, options["encoder_prompt"])
    named = open_tables(names, texts, request.progress)
    teachers = [each.encoder for each in opened if request.encoders_only_teach]
    tables = named or tables_of(teachers, request.progress)
    memory = request.memory.beside(memory_taken(opened, tables))
    request = replace(request, memory=memory, n_jobs=min(options["n_jobs"], memory.threads))
    # The vectors are centred on the texts that will judge the encoders, so that an encoder which
    # is then dropped has read no others.
    sample = list(texts_at(request.texts, evidence_rows(request)))
    sample += request.unlabelled[:_UNLABELLED_IN_CENTRE]
    layers: list[tuple[Sequence[Source], bool]] = [
        (EmbeddingFeatures.fit(encoder, sample, request.n_jobs, request.progress), optional)
        for encoder, optional in opened
    ]
    if tables:
        may_use_grams = "characters" in feature_sets(request, CorpusSize.of(request))
        vectors = WordVectors.fit(tables, texts, request.word_filter, may_use_grams)
        # Vectors that belong to character n-grams can only be folded into a model that has those.
        needed = {"features": "characters"} if vectors.features.vocabulary.grams else {}
        request = replace(request, student_vectors=vectors, fixed=request.fixed | needed)
        if named:
            layers.append(([vectors], False))
    sources = [source for own, _ in layers for source in own]
    return replace(
        request, encoders=dict.fromkeys(sources, 1 / len(sources)), encoder_layers=layers
    )
