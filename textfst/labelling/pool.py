"""A pool of texts to label, the examples labelled so far, and training on them.

A text is known by its key, a hash of its content. Its answers therefore follow it when rows are
added or moved, and all copies of a text are labelled at once.
"""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple

from textfst.classifier import TextClassifier
from textfst.features.embeddings.choosing import open_tables, settle_language
from textfst.options import STATIC, encoder_names
from textfst.runtime.progress import Progress, silent
from textfst.sheets.source import COMMAS, Form, SourceRows
from textfst.training.validation.near_duplicates import fold_text

_LANGUAGE_SAMPLE = 2000  # This many texts decide which language the pool is in.


class Example(NamedTuple):
    """A text with its labels. No labels means that none of them fits the text."""

    text: str
    labels: tuple[str, ...]


class LabelledFile(NamedTuple):
    """A file of examples that were labelled beforehand.

    Attributes
    ----------
    rows : sequence of (int, str, Example)
        For each row that has labels: its index, its text's key and the example.
    source : SourceRows or None
        All the file's rows, so that a download can repeat their columns.
    is_the_pool : bool
        Whether the same file was also given as the pool.
    """

    rows: Sequence[tuple[int, str, Example]]
    source: SourceRows | None = None
    is_the_pool: bool = False


class Copy(NamedTuple):
    """One of several rows of the labelled files that have the same text."""

    source: SourceRows | None
    row: int
    labels: tuple[str, ...]


def differing_copies(files: Sequence[LabelledFile]) -> dict[str, list[Copy]]:
    """The rows, by key, of each text that the files label in more than one way."""
    last, copies = examples_in(files), dict[str, list[Copy]]()
    keys = {key for file in files for _, key, own in file.rows if own.labels != last[key].labels}
    for file in files:
        for row, key, example in file.rows:
            if key in keys:
                copies.setdefault(key, []).append(Copy(file.source, row, example.labels))
    return copies


def examples_in(files: Iterable[LabelledFile]) -> dict[str, Example]:
    """The files' examples by key. Where a text occurs twice, the later labels count."""
    return {key: example for file in files for _, key, example in file.rows}


def text_key(text: str) -> str:
    """A hash that all copies of a text share, in any file and run. It ignores case and spacing."""
    return _key_of(fold_text(text))


def _key_of(folded: str) -> str:
    # Saved stores hold these keys, so the recipe cannot change. A leading apostrophe is ignored
    # because our own sheets put one before a text that a spreadsheet would take for a formula.
    return hashlib.blake2b(folded.lstrip("' ").encode(errors="replace"), digest_size=16).hexdigest()


class Pool:
    """The distinct texts of a file that are not blank, in a random order that the seed fixes.

    Attributes
    ----------
    texts : dict of key to str
        The texts in that order. Adding or moving other rows does not change it.
    rows : dict of key to int
        The first row that has each text, from 0, in the file's order.
    folded : dict of key to str
        The texts without case or spacing, for searching.
    keys : list of key or None
        The key of each row's text, or None where the text is blank.
    source : SourceRows or None
        All the file's rows.

    ``papers`` may number each row's paper, in a pool of references. The rows of one paper then
    count as copies of the first of them that has an abstract.
    """

    def __init__(
        self,
        texts: Iterable[str],
        seed: int,
        source: SourceRows | None = None,
        papers: Sequence[int] = (),
    ) -> None:
        self.source, self.keys, texts = source, list[str | None](), list(texts)
        stands_for = _fullest_rows(texts, papers) if papers else range(len(texts))
        self.rows, self.folded, found = dict[str, int](), dict[str, str](), dict[str, str]()
        for row in stands_for:
            text = texts[row]
            self.keys.append(key := _key_of(folded) if (folded := fold_text(text)) else None)
            if key is not None and key not in found:
                found[key], self.rows[key], self.folded[key] = text, row, folded
        order = sorted(found, key=lambda key: hashlib.blake2b(f"{seed} {key}".encode()).digest())
        self.texts = {key: found[key] for key in order}
        merged = (row for row, other in enumerate(stands_for) if other != row)
        self._merged = {text_key(texts[row]): self.keys[row] for row in merged}

    def kept_key(self, key: str) -> str:
        """The key under which the pool has a text, which differs for a paper's other records."""
        return key if key in self.texts else self._merged.get(key) or key

    @property
    def form(self) -> Form:
        """The file's format and separator, which downloads use too."""
        return COMMAS if self.source is None else self.source.layout.form


def _fullest_rows(texts: Sequence[str], papers: Sequence[int]) -> list[int]:
    """For each row, the first of its paper's rows that has more than a title, or else any text."""
    rows = sorted(range(len(texts)), key=lambda row: ("\n" not in texts[row], not texts[row]))
    fullest = {papers[row]: row for row in reversed(rows)}
    return [fullest[paper] for paper in papers]


def in_the_pools_language(
    template: TextClassifier, pool: Pool, progress: Progress
) -> TextClassifier:
    """A copy of the template whose ``auto`` encoder is the one for the pool's language.

    Left to training, the choice would rest on the first few answers, which may be odd texts.
    """
    if template.encoder is None:
        return template
    options = template.get_params()
    names = settle_language(encoder_names(options), _language_sample(pool), progress)
    return TextClassifier(**options).set_params(encoder=names if len(names) > 1 else names[0])


def check_named_tables(template: TextClassifier, pool: Pool) -> None:
    """Refuse a missing or damaged table at once, since the page would show that only much later."""
    named = [name for name in encoder_names(template.get_params()) if name != STATIC]
    open_tables(named, _language_sample(pool))


def _language_sample(pool: Pool) -> list[str]:
    return list(islice(pool.texts.values(), _LANGUAGE_SAMPLE))


def is_multilabel(examples: Iterable[Example]) -> bool:
    """Whether any example has several labels."""
    return any(len(example.labels) > 1 for example in examples)


def training_data(examples: Sequence[Example]) -> tuple[list[str], list[Any]]:
    """Texts and labels in the form that ``fit`` and ``evaluate`` take.

    If any example has several labels, each text gets a list. Otherwise each gets its one label, or
    None, which a single-label model learns as "none of these".
    """
    texts = [each.text for each in examples]
    if is_multilabel(examples):
        return texts, [list(each.labels) for each in examples]
    return texts, [each.labels[0] if each.labels else None for each in examples]


def can_learn_from(examples: Iterable[Example]) -> bool:
    """Whether there are two different answers to tell apart. "None fits" counts as one."""
    return len({frozenset(each.labels) for each in examples}) > 1


def train_if_possible(
    template: TextClassifier, examples: Sequence[Example], progress: Progress = silent
) -> TextClassifier | None:
    """A fitted copy of the template, or None while there is nothing to tell apart."""
    model = TextClassifier(**template.get_params())
    if can_learn_from(examples):
        return model.fit(*training_data(examples), progress=progress)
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
    """An untrained copy of the template that has these label names and descriptions."""
    return TextClassifier(**template.get_params()).set_params(names=names or None)
