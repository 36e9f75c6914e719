"""Checking a classifier's arguments, and turning them into a training request."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from textfst.errors import InputError, warn
from textfst.features.tokens.word_filter import WordFilter, find_stemmer, stopword_set
from textfst.inputs.documents import Documents
from textfst.inputs.label_values import match_labels
from textfst.options import fixed_settings
from textfst.runtime.parallel import check_jobs
from textfst.runtime.progress import Progress
from textfst.training.request import TrainingRequest
from textfst.training.settings import Hyperparameters
from textfst.training.validation.folds import NEVER_HELD_OUT
from textfst.training.validation.split import Split


def make_request(
    options: dict[str, Any],
    documents: Documents,
    split: Split,
    described: list[Any],
    started: float,
    progress: Progress,
) -> TrainingRequest:
    """The documents of names follow those of the split. ``started`` is on the monotonic clock."""
    paper, stopwords = options["preset"] == "paper", options["stopwords"]
    stopwords = stopword_set("smart" if paper and stopwords is None else stopwords)
    fixed, labels = fixed_settings(options), documents.labels
    Hyperparameters(**fixed).setting  # noqa: B018 (raises on a link or a prior that is impossible)
    if options["stemmer"] is not None:
        find_stemmer(str(options["stemmer"]))
    names = np.full(len(documents) - len(split.fold_of), NEVER_HELD_OUT)
    named = np.array(match_labels(described, labels.classes.tolist()))
    return TrainingRequest(
        documents.texts,
        labels,
        np.append(split.fold_of, names),
        split.places,
        WordFilter(stopwords, options["stemmer"], letters_only=paper),
        fixed,
        _keywords_by_label(options["keywords"], labels.classes),
        options["optimize"],
        options["max_features"],
        started + (options["time_limit"] or math.inf),
        options["solver"] or "em",
        bool(options["shared_words"]),
        check_jobs(options["n_jobs"]),
        options["random_state"],
        progress,
        np.isin(range(len(labels.classes)), named),
    )


def _keywords_by_label(keywords: Any, classes: np.ndarray) -> list[list[str]]:
    if keywords is not None and not isinstance(keywords, Mapping):
        raise InputError("keywords must map labels to lists of words: {'billing': ['invoice']}.")
    folded = {str(label).casefold(): column for column, label in enumerate(classes)}
    found: list[list[str]] = [[] for _ in classes]
    unknown, given = [], dict(keywords or {})
    places = match_labels(list(given), classes.tolist())
    for (label, words), place in zip(given.items(), places, strict=True):
        column = folded.get(str(label).casefold()) if place is None else place
        if column is None:
            unknown.append(repr(str(label)))
        else:
            several = isinstance(words, Iterable) and not isinstance(words, str)
            found[column] += sorted(map(str, words if several else [words]))
    if unknown:
        warn(f"Keywords were not used for labels that no document has: {', '.join(unknown)}.")
    return found
