"""Finding themes in unlabelled texts: clusters, each named by its distinctive terms.

A term is distinctive by its contribution to the Kullback-Leibler divergence between the cluster's
texts and all the others.
"""

import numbers
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import regex

from textfst.classifier import TextClassifier
from textfst.errors import InputError
from textfst.features.ngrams.counting import Weighting
from textfst.features.ngrams.source import NgramFeatures, NgramPlan
from textfst.features.tokens.word_filter import WordFilter, stopword_set
from textfst.inputs.texts import as_texts
from textfst.labelling.clustering import MOST_GROUPS, group_vectors, members_of
from textfst.labelling.pool import Pool
from textfst.labelling.vectors import theme_vectors
from textfst.options import check_options
from textfst.runtime.files import PathLike
from textfst.runtime.progress import Progress, silent

_EXAMPLES = 5

_WORDS, _IN_A_NAME = 8, 3
_STOPWORD_WEIGHT = 0.1  # A word such as "where" can mark a theme, but seldom names it well.
_STEM = 5  # Words that share this many first letters are taken for forms of one word.
_UNSPACED = regex.compile(r"[\p{Han}\p{Hiragana}\p{Katakana}] [\p{Han}\p{Hiragana}\p{Katakana}]")


@dataclass(frozen=True)
class Theme:
    """A group of similar texts.

    Attributes
    ----------
    name : str
        A few of its ``words``. No two themes have the same name, so names can serve as labels.
    words : list of str
        Up to eight terms that set it apart from the other themes, the most distinctive first.
    examples : list of str
        Up to five of its texts, the most typical first.
    indices : list of int
        The positions of all its texts in the input, from 0, copies included.
    """

    name: str
    words: list[str]
    examples: list[str] = field(repr=False)
    indices: list[int] = field(repr=False)
    _typical: list[int] = field(repr=False)  # Its different texts, the most typical first.


@dataclass(frozen=True, repr=False)
class Themes:
    """The result of ``themes``.

    Attributes
    ----------
    themes : list of Theme
        The themes, largest first.
    documents : int
        How many texts were grouped, which is all that are not blank.
    """

    themes: list[Theme]
    documents: int

    def to_json(self) -> dict[str, Any]:
        """Give the figures that ``textfst themes --json`` prints.

        Returns
        -------
        dict
            ``documents``, and ``themes``: a list with each theme's ``size``, ``name``, ``words``,
            ``examples`` and ``indices``.
        """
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
    """Group unlabelled texts into themes, and name each by its distinctive terms.

    Every text that is not blank gets exactly one theme.

    Parameters
    ----------
    texts : list, array or column of str
        The texts to group.
    count : int, optional
        How many themes to find. By default the number is chosen from the texts.
    encoder : str, path or list of them, optional
        Pretrained encoders, as for ``TextClassifier``. They give far better themes than words do.
    n_jobs : int, default -1
        How many threads to use, where -1 means one for each core.
    random_state : int, default 0
        The seed. The same texts and seed give the same themes.
    progress : callable, optional
        Called with a stage's name, its steps done and its total steps.

    Returns
    -------
    Themes
        The themes, largest first.

    Raises
    ------
    InputError
        If every text is blank, or ``count`` is more than the number of different texts.

    Examples
    --------
    >>> from textfst import themes
    >>> found = themes(
    ...     [
    ...         "refund my invoice",
    ...         "refund this invoice twice",
    ...         "invoice refund please",
    ...         "parcel is late",
    ...         "late parcel again",
    ...     ],
    ...     count=2,
    ... )
    >>> [(theme.words[:2], theme.indices) for theme in found.themes]
    [(['refund', 'invoice'], [0, 1, 2]), (['parcel', 'late'], [3, 4])]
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
    """Find the themes of a pool's rows.

    Copies of a text are clustered as one, since they would be each other's only neighbours.
    """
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
    """Find the themes of texts that are all different and in a random order, largest first."""
    members = members_of(groups := group_vectors(vectors, count, n_jobs))
    centres, words = members @ vectors, distinctive_terms(texts, members, n_jobs)
    found = []
    for group, name in enumerate(names_from(words)):
        own = np.flatnonzero(groups == group)
        typical = own[np.argsort(-vectors[own] @ centres[group], kind="stable")].tolist()
        examples = [texts[k] for k in typical[:_EXAMPLES]]
        found.append(Theme(name, words[group], examples, own.tolist(), typical))
    return sorted(found, key=lambda theme: -len(theme.indices))


def distinctive_terms(texts: Sequence[str], members: Any, n_jobs: int | None) -> list[list[str]]:
    """For each group, which is a row of ``members``, the words that best set it apart."""
    is_unspaced = any(_UNSPACED.search(" ".join(text[:200])) for text in texts[:200])
    plan = NgramPlan(WordFilter(), Weighting(), "bigrams" if is_unspaced else "words")
    source, stopwords = NgramFeatures.fit(texts, plan, n_jobs), stopword_set("smart")
    held = (members @ (source.transform_all(texts, n_jobs).to_scipy(len(source)) > 0)).tocsr()
    everywhere, found = np.asarray(held.sum(axis=0)).ravel(), []
    # For languages with no list of stopwords, short words that many groups share stand in for one.
    is_widespread = np.bincount(held.indices) > max(1, held.shape[0] / 3)
    for group, size in enumerate(np.asarray(members.sum(axis=1)).ravel()):
        own = slice(*held.indptr[group : group + 2])
        columns, counts = held.indices[own], held.data[own]
        outside = (everywhere[columns] - counts + 1) / (len(texts) - size + 2)
        gains = (
            counts / size * np.log((counts + 1) / (size + 2) / outside)
            if size < len(texts)
            else counts
        )
        scores = {}
        for place in np.argsort(-gains, kind="stable")[: 20 * _WORDS].tolist():
            word = source.vocabulary.name_of(int(columns[place]))
            word = word.replace(" ", "") if _UNSPACED.fullmatch(word) else word
            if gains[place] > 0 and word[:1].isalpha() and " " not in word:
                shortest = 2 if is_unspaced else 4 if is_widespread[columns[place]] else 3
                is_minor = word in stopwords or len(word) < shortest
                scores[word] = gains[place] * (_STOPWORD_WEIGHT if is_minor else 1)
        found.append(sorted(scores, key=lambda word: -scores[word])[:_WORDS])
    return found


def names_from(words: Sequence[Sequence[str]]) -> list[str]:
    """Name each group by its first terms. The names all differ, so they can serve as labels."""
    names: list[str] = []
    for own in words:
        stems = {word.removesuffix("s")[:_STEM]: word for word in reversed(own)}
        distinct = [word for word in own if word in stems.values()]
        tried = (" ".join(distinct[:count]) for count in range(_IN_A_NAME, _WORDS + 1))
        names.append(next((n for n in tried if n and n not in names), f"theme {len(names) + 1}"))
    return names
