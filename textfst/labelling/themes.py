"""Finding themes in unlabelled texts: clusters, each named by its distinctive terms.

Real texts repeat themselves. Copies of a text, and texts of one *template* (those that differ only
in numbers, addresses or punctuation), are clustered as one, since they would be each other's only
neighbours. Every row still counts in a theme's size and in its name. A *stock answer*, such as
"n/a", is repeated often and has nothing to do with the cluster that it falls into. It is taken out,
to be a theme of its own.
"""

import numbers
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import regex

from textfst.classifier import TextClassifier
from textfst.errors import InputError
from textfst.features.tokens.word_filter import stopword_set
from textfst.inputs.texts import as_texts
from textfst.labelling.clustering import MOST_GROUPS, group_vectors, members_of
from textfst.labelling.pool import Pool
from textfst.labelling.terms import MOST_TERMS, distinctive_terms
from textfst.labelling.vectors import theme_vectors
from textfst.options import check_options
from textfst.runtime.files import PathLike
from textfst.runtime.progress import Progress, silent
from textfst.training.validation.near_duplicates import fold_text

_EXAMPLES = 5
_IN_A_NAME = 3
_STEM = 5  # Words that share this many first letters are taken for forms of one word.
# A stock answer has at least this many rows, and this share of its cluster's. Lower limits would
# give more themes of one text, and higher ones more rows that their theme's name does not describe.
_STOCK_ROWS, _STOCK_SHARE = 3, 0.2
_LONGEST_QUOTED = 24  # A stock answer of up to this many characters is its own theme's name.

# What a template fills in: addresses, and numbers or codes such as 17, ab123 or 9f3c-beef.
_FILLED_IN = regex.compile(
    r"(?i)https?://[!-~]+|(?<![!-~])[!-?A-~]*+@[!-~]+|(?<![a-z])[a-z]*+\d[\da-z-]*+"
)
_CODE = regex.compile(r"(?<!\S)[a-z]++\d")
_LETTERS = regex.compile(r"[\p{L}\p{M}]+")
_QUOTABLE = regex.compile(r"\p{L}[\p{L}\p{M}/']*")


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

    Every text that is not blank gets exactly one theme. Copies of a text, and texts that differ
    only in numbers, addresses or punctuation, stay together. A stock answer such as "n/a" gets a
    theme of its own.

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
    [(['invoice', 'refund'], [0, 1, 2]), (['parcel', 'late'], [3, 4])]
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
    """Find the themes of a pool's rows."""
    size, keys = min(len(pool.texts), MOST_GROUPS), list(pool.texts)
    if count is not None and not (isinstance(count, numbers.Integral) and 1 <= count <= size):
        raise InputError(f"The number of themes must be from 1 to {size:,} for these texts.")
    texts = list(pool.texts.values())
    rows_of: dict[str | None, list[int]] = {}
    for row, key in enumerate(pool.keys):
        rows_of.setdefault(key, []).append(row)

    def embed(chosen: list[int]) -> np.ndarray:
        vectors = theme_vectors(template, [texts[k] for k in chosen], progress)
        progress("Grouping the texts", 0, 1)
        return vectors

    copies = np.array([len(rows_of[key]) for key in keys])
    found = [
        Theme(
            t.name, t.words, t.examples, sorted(r for k in t.indices for r in rows_of[keys[k]]), []
        )
        for t in _find_themes(texts, copies, embed, count, template.n_jobs)
    ]
    return Themes(found, int(copies.sum()))


def find_themes(
    texts: Sequence[str], vectors: np.ndarray, count: int | None, n_jobs: int | None
) -> list[Theme]:
    """Find the themes of texts that are all different and in a random order, largest first."""
    return _find_themes(texts, np.ones(len(texts), int), vectors.__getitem__, count, n_jobs)


def _find_themes(
    texts: Sequence[str],
    copies: np.ndarray,
    embed: Callable[[list[int]], np.ndarray],
    count: int | None,
    n_jobs: int | None,
) -> list[Theme]:
    """Find the themes of different texts, each of which has some number of ``copies``.

    ``embed`` gives the vectors of the texts at some indices.
    """
    templates = _templates(texts)
    if count and count > len(templates):  # Only telling their texts apart can give so many themes.
        templates = [[k] for k in range(len(texts))]
    rows = np.array([copies[own].sum() for own in templates])
    # Each template is represented by its commonest text.
    templates = [sorted(own, key=lambda k: -copies[k]) for own in templates]
    vectors = embed([own[0] for own in templates])
    # What a template fills in is true of few of its texts, so it must not enter a name.
    shown = [_FILLED_IN.sub(" ", texts[own[0]]) if own[1:] else texts[own[0]] for own in templates]

    groups = group_vectors(vectors, count, n_jobs)
    stock = [] if count == 1 else _stock_answers(shown, rows, groups)
    if stock:
        groups = _regrouped(vectors, stock, count, n_jobs)

    members = members_of(groups)
    centres, words = members @ vectors, distinctive_terms(shown, members, rows)
    quoted: dict[int, list[str]] = {}
    for k in stock:
        quoted.setdefault(int(groups[k]), []).append(shown[k])
    found = []
    for group, name in enumerate(_names(words, quoted)):
        own = np.flatnonzero(groups == group)
        own = own[np.argsort(-vectors[own] @ centres[group], kind="stable")]
        # One text of each template comes first, so that the examples differ.
        typical = [templates[k][0] for k in own] + [j for k in own for j in templates[k][1:]]
        examples = [texts[k] for k in typical[:_EXAMPLES]]
        found.append(Theme(name, words[group], examples, sorted(typical), typical))
    return sorted(found, key=lambda theme: -copies[theme.indices].sum())


def _templates(texts: Sequence[str]) -> list[list[int]]:
    """Return the indices of each template's texts. Most templates have only one."""
    found: dict[str, list[int]] = {}
    for index, text in enumerate(map(fold_text, texts)):
        words = _LETTERS.findall(_FILLED_IN.sub(" ", text))
        if len(_CODE.findall(text)) > max(len(words), 1):
            key = text  # Codes such as part numbers are most of what this text says.
        else:  # Texts with no word, such as emoji, have only their symbols to tell them apart.
            key = " ".join(words) or _FILLED_IN.sub("0", text)
        found.setdefault(key, []).append(index)
    return list(found.values())


def _stock_answers(texts: list[str], rows: np.ndarray, groups: np.ndarray) -> list[int]:
    """Return the indices of the stock answers, commonest first.

    Such a text has many of its cluster's rows, but none of the terms that mark the other texts.
    """
    sizes = np.bincount(groups, rows)
    repeated = np.flatnonzero(rows >= np.maximum(_STOCK_ROWS, _STOCK_SHARE * sizes[groups]))
    if not len(repeated):
        return []
    words, folded = distinctive_terms(texts, members_of(groups)), list(map(fold_text, texts))

    def belongs(index: int) -> bool:
        others = [folded[k] for k in np.flatnonzero(groups == groups[index]) if k != index]
        own = (word for word in words[groups[index]] if len(word) > 1 and word in folded[index])
        return any(word in other for word in own for other in others)

    return sorted((k for k in repeated.tolist() if not belongs(k)), key=lambda k: -rows[k])


def _regrouped(
    vectors: np.ndarray, stock: list[int], count: int | None, n_jobs: int | None
) -> np.ndarray:
    """Give each stock answer a group of its own, and cluster the other texts again.

    Of a given ``count``, stock answers take half at most. The rarest then share a group.
    """
    others = np.setdiff1d(np.arange(len(vectors)), stock)
    taken = max(min(len(stock), count // 2), count - len(others)) if count else len(stock)
    groups = np.empty(len(vectors), int)
    groups[stock] = np.minimum(np.arange(len(stock)), taken - 1)
    if len(others):
        groups[others] = taken + group_vectors(vectors[others], count and count - taken, n_jobs)
    return groups


def _names(words: list[list[str]], quoted: dict[int, list[str]]) -> list[str]:
    """Name each group by its first terms or, if they are short, by its stock answers.

    The names all differ, so they can serve as labels.
    """
    names, stopwords = list[str](), stopword_set("smart")
    for group, own in enumerate(words):
        stems = {word.removesuffix("s")[:_STEM]: word for word in reversed(own)}
        distinct = [word for word in own if word in stems.values()]
        if len(topical := [word for word in distinct if word not in stopwords]) > 1:
            distinct = topical
        tried = [" ".join(distinct[:count]) for count in range(_IN_A_NAME, MOST_TERMS + 1)]
        answers = quoted.get(group, [])[:_IN_A_NAME]
        if answers and max(map(len, answers)) <= _LONGEST_QUOTED:
            spelt = _QUOTABLE.findall(_FILLED_IN.sub(" ", fold_text(" ".join(answers))))
            tried.insert(0, " ".join(spelt) or "no words")
        names.append(next((n for n in tried if n and n not in names), f"theme {len(names) + 1}"))
    return names
