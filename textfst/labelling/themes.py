"""Themes: groups of texts that are alike, each named by its telling words."""

import numbers
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from textfst.classifier import TextClassifier
from textfst.errors import InputError
from textfst.inputs.texts import as_texts
from textfst.labelling.grouping import MOST_GROUPS, group_vectors, members_of
from textfst.labelling.pool import Pool
from textfst.labelling.telling_words import names_from, telling_words
from textfst.labelling.vectors import theme_vectors
from textfst.options import check_options
from textfst.runtime.files import PathLike
from textfst.runtime.progress import Progress, silent

_EXAMPLES = 5


@dataclass(frozen=True)
class Theme:
    """A group of texts.

    Attributes
    ----------
    name : str
    words : list of str
        The most telling first.
    examples : list of str
        The most typical first.
    indices : list of int
        The positions of its texts from 0, copies included.
    """

    name: str
    words: list[str]
    examples: list[str] = field(repr=False)
    indices: list[int] = field(repr=False)
    _typical: list[int] = field(repr=False)  # Of its different texts, the most typical first.


@dataclass(frozen=True, repr=False)
class Themes:
    """What ``themes`` found: the ``themes``, largest first, of so many ``documents``."""

    themes: list[Theme]
    documents: int

    def to_json(self) -> dict[str, Any]:
        """The figures that ``textfst themes --json`` prints."""
        keys = ("name", "words", "examples", "indices")
        described = [
            {"size": len(theme.indices), **{key: getattr(theme, key) for key in keys}}
            for theme in self.themes
        ]
        return {"documents": self.documents, "themes": described}

    def __repr__(self) -> str:
        largest = "; ".join(theme.name for theme in self.themes[:3])
        return f"<{len(self.themes):,} themes in {self.documents:,} texts: {largest}…>"


def themes(
    texts: Iterable[str],
    count: int | None = None,
    *,
    encoder: PathLike | Sequence[PathLike] | None = None,
    n_jobs: int | None = -1,
    random_state: int | None = 0,
    progress: Progress = silent,
) -> Themes:
    """Group unlabelled texts. Each that is not blank gets one theme.

    Parameters
    ----------
    texts : list, array or column of str
    count : int, optional
        How many themes. By default the texts decide.
    encoder, n_jobs, random_state
        As for ``TextClassifier``. An encoder gives far better themes than words alone.
    progress : callable, optional
        Called with a stage's name, its steps done and its total steps.

    Returns
    -------
    Themes
    """
    template = TextClassifier(encoder=encoder, n_jobs=n_jobs, random_state=random_state)
    check_options(template.get_params())
    pool = Pool(as_texts(texts), random_state or 0)
    if not pool.texts:
        raise InputError("There are no texts to group.")
    return themes_of_pool(pool, count, template, progress)


def themes_of_pool(
    pool: Pool, count: int | None, template: TextClassifier, progress: Progress
) -> Themes:
    """Copies of a text are grouped as one, or they would be each other's only neighbours."""
    size, keys = min(len(pool.texts), MOST_GROUPS), list(pool.texts)
    if count is not None and not (isinstance(count, numbers.Integral) and 1 <= count <= size):
        raise InputError(f"The number of themes must be from 1 to {size:,} for these texts.")
    vectors = theme_vectors(template, texts := list(pool.texts.values()), progress)
    progress("Grouping the texts", 0, 1)
    rows_of: dict[str | None, list[int]] = {}
    for row, key in enumerate(pool.keys):
        rows_of.setdefault(key, []).append(row)
    found = [
        Theme(
            t.name, t.words, t.examples, sorted(r for k in t.indices for r in rows_of[keys[k]]), []
        )
        for t in find_themes(texts, vectors, count, template.n_jobs)
    ]
    found.sort(key=lambda theme: -len(theme.indices))
    return Themes(found, sum(len(theme.indices) for theme in found))


def find_themes(
    texts: Sequence[str], vectors: np.ndarray, count: int | None, n_jobs: int | None
) -> list[Theme]:
    """Of different texts in a random order. The largest come first."""
    members = members_of(groups := group_vectors(vectors, count, n_jobs))
    centres, words = members @ vectors, telling_words(texts, members, n_jobs)
    found = []
    for group, name in enumerate(names_from(words)):
        own = np.flatnonzero(groups == group)
        typical = own[np.argsort(-vectors[own] @ centres[group], kind="stable")].tolist()
        examples = [texts[k] for k in typical[:_EXAMPLES]]
        found.append(Theme(name, words[group], examples, own.tolist(), typical))
    return sorted(found, key=lambda theme: -len(theme.indices))
