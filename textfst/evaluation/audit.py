"""Finding the examples whose labels are probably wrong.

Each example is judged by a model that was trained on the other folds, and those on which the model
most strongly disagrees come first. Ranking by out-of-fold probabilities is also the basis of
confident learning.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from textfst.classifier import TextClassifier, predictor_of, unwrapped
from textfst.evaluation.cross_validation import fit_folds, make_folds
from textfst.features.embeddings.memory import remembering_vectors
from textfst.inputs.documents import as_documents
from textfst.inputs.texts import take_texts
from textfst.options import task_name
from textfst.runtime.progress import Progress, silent
from textfst.sheets.source import SourceRows
from textfst.tasks import TASKS
from textfst.training.validation.near_duplicates import group_copies

WORDS_SHOWN = 5  # As many as fit a line of the terminal's table.


@dataclass(frozen=True)
class Suspect:
    """A document to which a model that never saw it gives other labels.

    Attributes
    ----------
    index : int
        The document's position, from 0.
    text : str
    given, suggested : list of str
    score : float
        From 0 to 1: how strongly the model disagrees.
    label : str
        The label most in dispute: one to add if it is in ``suggested``, else one to remove.
    model : TextClassifier
        The model that judged the document; ``model.explain(text, label)`` gives its reasons.
    """

    index: int
    text: str
    given: list[str]
    suggested: list[str]
    score: float
    label: str
    model: TextClassifier = field(repr=False, compare=False)

    @property
    def words(self) -> list[str]:
        """The words that speak most for the suggestion, strongest first."""
        sign = 1 if self.label in self.suggested else -1
        label = next(known for known in self.model.classes_.tolist() if str(known) == self.label)
        words = self.model.explain(self.text, label).words()
        ranked = sorted(words, key=lambda pair: -sign * pair[1])[:WORDS_SHOWN]
        return [word for word, value in ranked if sign * value > 0]


@dataclass(frozen=True)
class Conflict:
    """One text that stands several times, with different labels.

    Attributes
    ----------
    text : str
    indices : list of int
        The position of each copy, from 0.
    labels : list of list of str
        The labels of each copy, in the same order.
    """

    text: str
    indices: list[int]
    labels: list[list[str]]


@dataclass(frozen=True)
class Audit:
    """What an audit found.

    Attributes
    ----------
    documents : int
        How many documents were checked.
    suspects : list of Suspect
        Worst first.
    conflicts : list of Conflict
        Texts that are the same but for case and spacing, and carry different labels.
    settings : dict
        The settings that the folds were trained with.
    """

    documents: int
    suspects: list[Suspect]
    conflicts: list[Conflict]
    settings: dict[str, Any]
    _source: SourceRows | None = field(default=None, repr=False, compare=False)

    def renumbered(self, rows: Sequence[int], source: SourceRows | None = None) -> Audit:
        """Return the same findings with the positions that the documents have in a file.

        Parameters
        ----------
        rows : sequence of int
            Index ``i`` becomes ``rows[i]``.
        source : SourceRows, optional
            The file's rows, from which ``to_json`` adds row numbers and ids.

        Returns
        -------
        Audit
        """
        return replace(
            self,
            _source=source,
            suspects=[replace(s, index=int(rows[s.index])) for s in self.suspects],
            conflicts=[
                replace(c, indices=[int(rows[i]) for i in c.indices]) for c in self.conflicts
            ],
        )

    def to_json(self) -> dict[str, Any]:
        """Return the findings as ``textfst audit --json`` prints them.

        Returns
        -------
        dict
            With the keys ``documents``, ``suspects`` and ``conflicts``.
        """
        keys = ("index", "given", "suggested", "score", "words", "text")
        suspects = [{key: getattr(s, key) for key in keys} for s in self.suspects]
        conflicts = [
            {"indices": c.indices, "labels": c.labels, "text": c.text} for c in self.conflicts
        ]
        if (source := self._source) is not None:
            suspects = [each | source.identify(each["index"]) for each in suspects]
            for each, conflict in zip(conflicts, self.conflicts, strict=True):
                places = list(map(source.identify, conflict.indices))
                each |= {f"{key}s": [place[key] for place in places] for key in places[0]}
        return {"documents": self.documents, "suspects": suspects, "conflicts": conflicts}

    def __repr__(self) -> str:
        return (
            f"<Audit of {self.documents:,} documents: {len(self.suspects):,} suspects, "
            f"{len(self.conflicts):,} conflicts>"
        )


@remembering_vectors()
def audit(
    texts: Iterable[str],
    labels: Iterable[Any],
    *,
    model: TextClassifier | None = None,
    folds: int = 5,
    groups: Iterable[Any] | None = None,
    progress: Progress = silent,
) -> Audit:
    """Rank documents by how unlikely their labels are to a model that never saw them.

    Parameters
    ----------
    texts : list, array or column of str
    labels : list, array or column
        A label, or a list of labels, for each text.
    model : TextClassifier, optional
        Gives the settings, seed and jobs to train with. It is copied and stays as it is.
    folds : int, default=5
        Each fold is judged by a model trained on the others. Near-duplicates share a fold.
    groups : list, array or column, optional
        Documents of one group share a fold too.
    progress : callable, optional
        Called with a stage's name, its steps done and its total steps.

    Returns
    -------
    Audit

    Examples
    --------
    >>> texts = [f"{w} {n}" for w in ("refund my payment", "lost parcel") for n in "abcdefgh"]
    >>> labels = ["billing"] * 9 + ["delivery"] * 7
    >>> worst = audit(texts, labels, folds=2).suspects[0]
    >>> worst.text, worst.given, worst.suggested
    ('lost parcel a', ['billing'], ['delivery'])
    """
    from sklearn.base import clone

    if model is not None and (task := task_name(unwrapped(model).get_params())):
        TASKS[task].check_supports("audit")
    documents = as_documents(texts, labels, groups=groups)
    documents = replace(documents, labels=documents.labels.learning_none())
    texts, labels = documents.texts, documents.labels.entries()
    template = TextClassifier() if model is None else clone(model)
    fold_of = make_folds(documents, folds, template.random_state, template.n_jobs)
    # One search serves every fold: a few settings cannot memorise any one document's label.
    searched = clone(template).fit(texts, labels, groups=documents.groups, progress=progress)
    settings, template = searched.settings_, TextClassifier.like(searched)

    given = [sorted(map(str, entry if isinstance(entry, list) else [entry])) for entry in labels]
    suspects: list[Suspect] = []
    for rows, fitted in fit_folds(template, documents, fold_of, progress):
        suspects += _judge(fitted, rows, texts, given)
    suspects.sort(key=lambda suspect: (-suspect.score, suspect.index))
    return Audit(len(texts), suspects, _conflicts(group_copies(texts), texts, given), settings)


def _judge(
    model: TextClassifier, rows: NDArray[np.intp], texts: Sequence[str], given: list[list[str]]
) -> Iterator[Suspect]:
    """Yield the documents among ``rows`` to which the model gives other labels than they have."""
    predictor = predictor_of(model)
    names = predictor.labels.names
    column_of = {name: column for column, name in enumerate(names)}
    for answers in predictor.answers(take_texts(texts, rows)):
        for row, columns, probabilities, chosen in zip(
            rows[answers.rows].tolist(), *answers[:3], strict=True
        ):
            own = {column_of[name] for name in given[row] if name in column_of}
            if own == set(columns[chosen].tolist()):
                continue
            unlisted = sorted(own.difference(columns.tolist()))  # Their probability is 0.
            columns = np.append(columns, unlisted).astype(int)
            probabilities, chosen = (np.pad(a, (0, len(unlisted))) for a in (probabilities, chosen))
            at, score = predictor.task.dispute(probabilities, np.isin(columns, list(own)), chosen)
            suggested = [names[j] for j in sorted(columns[chosen])]
            yield Suspect(row, texts[row], given[row], suggested, score, names[columns[at]], model)


def _conflicts(
    groups: NDArray[np.intp], texts: Sequence[str], given: list[list[str]]
) -> list[Conflict]:
    """Return the texts whose copies disagree. ``groups`` holds each text's first copy."""
    firsts = groups.tolist()
    disputed = {first for row, first in enumerate(firsts) if given[row] != given[first]}
    members = defaultdict(list)
    for row, first in enumerate(firsts):
        if first in disputed:
            members[first].append(row)
    return [
        Conflict(texts[first], rows, [given[row] for row in rows])
        for first, rows in members.items()
    ]
