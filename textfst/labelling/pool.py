"""A pool of texts to label, and the examples labelled so far. Both know a text by its key."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple

from textfst.classifier import TextClassifier
from textfst.features.embeddings.choosing import settle_language
from textfst.options import encoder_names
from textfst.runtime.progress import Progress, silent
from textfst.sheets.source import COMMAS, Form, SourceRows
from textfst.training.validation.near_duplicates import fold_text

_LANGUAGE_SAMPLE = 2000


class Example(NamedTuple):
    text: str
    labels: tuple[str, ...]


class LabelledFile(NamedTuple):
    """Its rows that have labels: each one's index, its text's key, and the example."""

    rows: Sequence[tuple[int, str, Example]]
    source: SourceRows | None = None
    is_the_pool: bool = False


def examples_in(files: Iterable[LabelledFile]) -> dict[str, Example]:
    """Of a text that stands twice, the later labels count."""
    return {key: example for file in files for _, key, example in file.rows}


def text_key(text: str) -> str:
    """What the copies of a text share, in any file and in any run. Case and spacing are ignored."""
    return _key_of(fold_text(text))


def _key_of(folded: str) -> str:
    # Stores hold these keys, and theirs ignore the apostrophe that guards a formula.
    return hashlib.blake2b(folded.lstrip("' ").encode(errors="replace"), digest_size=16).hexdigest()


class Pool:
    """The distinct texts of a file that are not blank, in a random order that the seed fixes.

    Attributes
    ----------
    texts : dict of key to str
        In that order, which adding or moving other rows does not disturb.
    rows : dict of key to int
        The first row that has each text, from 0, in the file's order.
    folded : dict of key to str
        The texts without case or spacing, for searching.
    keys : list of key or None
        Each row's. A blank text has none.
    source : SourceRows or None
        All the file's rows.
    """

    def __init__(self, texts: Iterable[str], seed: int, source: SourceRows | None = None) -> None:
        self.source, self.keys = source, list[str | None]()
        self.rows, self.folded, found = dict[str, int](), dict[str, str](), dict[str, str]()
        for row, text in enumerate(texts):
            self.keys.append(key := _key_of(folded) if (folded := fold_text(text)) else None)
            if key is not None and key not in found:
                found[key], self.rows[key], self.folded[key] = text, row, folded
        order = sorted(found, key=lambda key: hashlib.blake2b(f"{seed} {key}".encode()).digest())
        self.texts = {key: found[key] for key in order}

    @property
    def form(self) -> Form:
        return COMMAS if self.source is None else self.source.layout.form


def in_the_pools_language(
    template: TextClassifier, pool: Pool, progress: Progress
) -> TextClassifier:
    """With ``auto`` settled, so that a few odd texts among the first answers cannot change it."""
    if template.encoder is None:
        return template
    options, texts = template.get_params(), list(islice(pool.texts.values(), _LANGUAGE_SAMPLE))
    names = settle_language(encoder_names(options), texts, progress)
    return TextClassifier(**options).set_params(encoder=names if len(names) > 1 else names[0])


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
    return model.fit([], progress=progress) if len(listed_labels(template)) > 1 else None


def listed_labels(template: TextClassifier) -> dict[str, str]:
    """The labels that were listed beforehand, which need no example, with their descriptions."""
    names = (
        template.names
        if isinstance(template.names, Mapping)
        else dict.fromkeys(template.names or ())
    )
    return {str(name): description or "" for name, description in names.items()}


def with_names(template: TextClassifier, names: dict[str, str]) -> TextClassifier:
    return TextClassifier(**template.get_params()).set_params(names=names or None)
