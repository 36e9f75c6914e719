"""A pool of texts to label, and the examples labelled so far. Both know a text by its key."""

import hashlib
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from textfst.classifier import TextClassifier
from textfst.runtime.progress import Progress, silent
from textfst.training.validation.near_duplicates import fold_text


class Example(NamedTuple):
    text: str
    labels: tuple[str, ...]


def text_key(text: str) -> str:
    """What the copies of a text share, in any file and in any run.

    Case and spacing are ignored, and so is the apostrophe that CSV files put before a formula.
    """
    folded = fold_text(text).lstrip("' ").encode(errors="replace")
    return hashlib.blake2b(folded, digest_size=16).hexdigest()


class Pool:
    """The distinct texts of a file that are not blank, in a random order that the seed fixes.

    Attributes
    ----------
    texts : dict of key to str
        In that order, which adding or moving other rows does not disturb.
    rows : dict of key to int
        The first row that has each text, from 0.
    """

    def __init__(self, texts: Iterable[str], seed: int) -> None:
        found: dict[str, str] = {}
        self.rows: dict[str, int] = {}
        for row, text in enumerate(texts):
            if text.strip() and (key := text_key(text)) not in found:
                found[key], self.rows[key] = text, row
        order = sorted(found, key=lambda key: hashlib.blake2b(f"{seed} {key}".encode()).digest())
        self.texts = {key: found[key] for key in order}


def is_multilabel(examples: Iterable[Example]) -> bool:
    return any(len(example.labels) > 1 for example in examples)


def training_data(examples: Sequence[Example], multilabel: bool) -> tuple[list[str], list[Any]]:
    """Texts and labels as ``train`` reads a table: only multi-label data keeps empty cells."""
    kept = [example for example in examples if multilabel or example.labels]
    labels = [list(each.labels) if multilabel else each.labels[0] for each in kept]
    return [example.text for example in kept], labels


def train_if_possible(
    template: TextClassifier, examples: Sequence[Example], progress: Progress = silent
) -> TextClassifier | None:
    """A fitted copy of the template, or None while there is nothing to tell apart."""
    multilabel = is_multilabel(examples)
    model = TextClassifier(**template.get_params())
    if len({frozenset(each.labels) for each in examples if multilabel or each.labels}) > 1:
        return model.fit(*training_data(examples, multilabel), progress=progress)
    return model.fit([], progress=progress) if len(label_names(template)) > 1 else None


def label_names(template: TextClassifier) -> list[str]:
    """The labels that were listed beforehand, which need no example."""
    return [str(name) for name in template.names or ()]
