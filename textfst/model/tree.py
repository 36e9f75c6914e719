"""Labels' parents, to which an unsure text can fall back."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from textfst.errors import InputError


@dataclass(frozen=True, eq=False)
class Tree:
    """A hierarchy over a model's labels."""

    parent_of: dict[str, str]
    names: list[str]  # The parents' names.
    # (labels, depth): each label's parent and then that one's, as places in ``names``, and then -1.
    ancestors: np.ndarray

    @classmethod
    def of(cls, children: Mapping[Any, Iterable[Any]], labels: Sequence[Any]) -> Self:
        """Build a tree from each parent's children, which are labels or other parents."""
        parent_of, labels = _parents(children), [str(label) for label in labels]
        names, known = list(dict.fromkeys(parent_of.values())), set(labels)
        place_of = {name: place for place, name in enumerate(names)}
        if unknown := [
            child for child in parent_of if child not in known and child not in place_of
        ]:
            raise InputError(
                f"The tree has {unknown[0]!r}, which is not one of the model's labels."
            )
        lines = {start: _line(start, parent_of) for start in (*labels, *names)}
        ancestors = np.full((len(labels), 1 + max(map(len, lines.values()))), -1)
        for column, label in enumerate(labels):
            # A label that is itself a parent counts among its own children.
            line = [label] * (label in place_of) + lines[label]
            ancestors[column, : len(line)] = [place_of[name] for name in line]
        return cls(parent_of, names, ancestors)

    def relabelled(self, renames: Mapping[str, str], labels: Sequence[str]) -> Self:
        """Return the tree over renamed labels. A merged label keeps the first of its parents."""
        parent_of = {renames.get(k, k): parent for k, parent in reversed(self.parent_of.items())}
        children = {
            name: [k for k, own in parent_of.items() if own == name != k] for name in self.names
        }
        return self.of(children, labels)

    def children(self) -> dict[str, list[str]]:
        """Return each parent's children, as ``of`` takes them."""
        found: dict[str, list[str]] = {name: [] for name in self.names}
        for child, parent in self.parent_of.items():
            found[parent].append(child)
        return found

    def climb(
        self, columns: np.ndarray, probabilities: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The ancestors of each text's likeliest label, nearest first, and their probabilities.

        Both are of shape (texts, depth). Past the last ancestor the probability is -1.
        """
        lines = self.ancestors[columns[np.arange(len(columns)), probabilities.argmax(axis=1)]]
        listed = self.ancestors[columns]
        totals = [
            (probabilities * (listed == a[:, None, None]).any(axis=2)).sum(1) for a in lines.T
        ]
        return lines, np.where(lines < 0, -1, np.minimum(np.transpose(totals), 1))

    def holds(self, parents: np.ndarray, truth: Any) -> np.ndarray:
        """Whether each text has a true label under its entry of ``parents``."""
        rows, columns = truth[:, : len(self.ancestors)].nonzero()
        under = (self.ancestors[columns] == parents[rows, None]).any(axis=1)
        return np.bincount(rows[under], minlength=len(parents)) > 0


def branches(children: Mapping[Any, Iterable[Any]]) -> dict[str, list[str]]:
    """Return for each label or parent in a tree the names from the top down to its own."""
    parent_of = _parents(children)
    names = (*parent_of, *parent_of.values())
    return {name: [*reversed(_line(name, parent_of)), name] for name in names}


def _parents(children: Mapping[Any, Iterable[Any]]) -> dict[str, str]:
    lists = isinstance(children, Mapping) and all(
        isinstance(own, Iterable) and not isinstance(own, str) for own in children.values()
    )
    parent_of: dict[str, str] = {}
    for parent, own in children.items() if lists else ():
        for child in map(str, own):
            if parent_of.setdefault(child, str(parent)) != str(parent):
                raise InputError(
                    f"The tree gives {child!r} two parents, {parent_of[child]!r} and {parent!r}."
                )
    if not parent_of:
        raise InputError('A tree maps each parent to a list of labels: {"money": ["refund"]}.')
    return parent_of


def _line(start: str, parent_of: dict[str, str]) -> list[str]:
    line = [start]
    while (parent := parent_of.get(line[-1])) is not None:
        if parent in line:
            raise InputError(f"The tree has a cycle: {' is in '.join(map(repr, [*line, parent]))}.")
        line.append(parent)
    return line[1:]
