"""Several evaluations side by side, with paired differences between models."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, cast

import numpy as np

from textfst.classifier import predictor_of
from textfst.errors import InputError
from textfst.evaluation.scales import ScaleEvaluation, paired_difference
from textfst.evaluation.scores import Evaluation
from textfst.features.embeddings.loading import size_on_disk
from textfst.features.embeddings.source import EmbeddingFeatures
from textfst.metrics.f1 import AVERAGES
from textfst.metrics.intervals import difference_intervals
from textfst.sheets.source import SourceRows

# The JSON lists this many fixed texts and as many broken ones. A report's tables have them all.
CHANGES_IN_JSON = 20


class Result(NamedTuple):
    """One model's evaluation on one data file, with the names of both.

    ``rows`` holds each scored document's row in that file. ``size`` is the model file's bytes.
    """

    model: str
    data: str
    evaluation: Evaluation
    rows: Sequence[int]
    size: int | None = None
    source: SourceRows | None = None

    def encoder_size(self) -> int:
        """Return the bytes of the encoders that the model needs, which its file does not hold."""
        sources = (each.source for each in predictor_of(self.evaluation.model).model.sources)
        # Two layers of one encoder are two sources, but need its files only once.
        needed = {
            s.identity.checksum: s.identity for s in sources if isinstance(s, EmbeddingFeatures)
        }
        return sum(map(size_on_disk, needed.values()))

    def to_json(self) -> dict[str, Any]:
        """Return the evaluation's figures, with the model's name, size and encoders."""
        needs = {
            "bytes": self.size,
            "encoder_bytes": self.encoder_size(),
            "encoders": self.evaluation.model.encoders_,
        }
        return {"model": self.model, "data": self.data, **self.evaluation.to_json(), **needs}


@dataclass(frozen=True)
class Difference:
    """A model against the baseline, on the same documents and without their saved rules."""

    result: Result
    baseline: Result
    shared_labels: bool  # Whether only the documents whose labels both models know are compared.

    @cached_property
    def pair(self) -> tuple[Evaluation, Evaluation]:
        """The model's evaluation and the baseline's. A rule is kept only if both have it."""
        new, old = self.result.evaluation, self.baseline.evaluation
        return (new, old) if new.rule == old.rule else (new.without_rule, old.without_rule)

    @cached_property
    def changed_labels(self) -> dict[str, list[str]]:
        """The labels that only the baseline has (``lost``), and only the model (``added``)."""
        new, old = ({str(label) for label in each.model.classes_} for each in self.pair)
        return {"lost": sorted(old - new), "added": sorted(new - old)}

    @cached_property
    def documents(self) -> np.ndarray:
        """The positions of the documents on which the two are compared."""
        compared = np.ones(len(self.result.rows), bool)
        for each in self.pair if self.shared_labels else ():
            compared &= each.truth[:, len(each.model.classes_) :].sum(axis=1) == 0
        if not compared.any():
            raise InputError(
                f"No text of {self.result.data} has only labels that both models know."
            )
        return np.flatnonzero(compared)

    @cached_property
    def gaps(self) -> dict[str, dict[str, Any]]:
        """For each average, the model's ``f1`` less the baseline's, with a paired ``interval``."""
        rows = self.documents
        new, old = (replace(e, truth=e.truth[rows], decisions=e.decisions[rows]) for e in self.pair)
        gaps = {name: new.scores[name]["f1"] - old.scores[name]["f1"] for name in AVERAGES}
        intervals = difference_intervals(
            (new.truth, new.decisions), (old.truth, old.decisions), gaps, old.seed
        )
        return {name: {"f1": gaps[name], "interval": intervals[name]} for name in AVERAGES}

    def verdict(self, average: str | None = None) -> str | None:
        """Return "better", "worse" or "within noise", or None if the models' labels differ.

        Unless an ``average`` is named, micro-F1 decides where it is clear, and otherwise macro-F1.
        """
        if any(self.changed_labels.values()) and not self.shared_labels:
            return None
        for name in [average] if average else AVERAGES:
            low, high = self.gaps[name]["interval"]
            if low > 0 or high < 0:
                return "better" if low > 0 else "worse"
        return "within noise"

    @cached_property
    def changes(self) -> dict[str, np.ndarray]:
        """The documents that only the model gets right (``fixed``), or only the baseline."""
        new, old = (np.intersect1d(each.mistakes, self.documents) for each in self.pair)
        return {"fixed": np.setdiff1d(old, new), "broken": np.setdiff1d(new, old)}

    def describe(self, document: int) -> dict[str, Any]:
        """Return a document's place and text, its true labels, and both models' answers."""
        new, old = self.pair
        index, source = self.result.rows[document], self.result.source
        return {
            "index": index,
            **({} if source is None else source.identify(index)),
            "text": new.texts[document],
            "true": new.labels_of(new.truth, document),
            "before": old.labels_of(old.decisions, document),
            "now": new.labels_of(new.decisions, document),
        }

    def to_json(self) -> dict[str, Any]:
        """Return the gaps, the verdict and the first of the changed documents."""
        return {
            "model": self.result.model,
            "baseline": self.baseline.model,
            "data": self.result.data,
            "documents": len(self.documents),
            **{name: {**gap, "verdict": self.verdict(name)} for name, gap in self.gaps.items()},
            "verdict": self.verdict(),
            "rules_set_aside": self.result.evaluation.rule != self.baseline.evaluation.rule,
            "labels": self.changed_labels,
            **{
                kind: {
                    "count": len(own),
                    "first": [*map(self.describe, own[:CHANGES_IN_JSON].tolist())],
                }
                for kind, own in self.changes.items()
            },
        }


@dataclass(frozen=True)
class Comparison:
    """Evaluations of one or more models on one or more data files."""

    results: Sequence[Result]
    shared_labels: bool = False

    @cached_property
    def differences(self) -> list[Difference]:
        """Each model against the first on the same data."""
        baselines: dict[str, Result] = {}
        return [
            Difference(result, baseline, self.shared_labels)
            for result in self.results
            if (baseline := baselines.setdefault(result.data, result)) is not result
        ]

    def to_json(self) -> dict[str, Any]:
        """The figures that ``textfst evaluate --json`` prints for several models or files."""
        return {
            "results": [result.to_json() for result in self.results],
            "differences": [difference.to_json() for difference in self.differences],
        }


def compare_on_scale(results: Sequence[Result]) -> dict[str, Any]:
    """Return ``Comparison.to_json``'s counterpart for models of ordered labels or of scores."""
    firsts: dict[str, Any] = {}
    differences = [
        {"model": result.model, "baseline": first.model, "data": result.data}
        | paired_difference(cast(ScaleEvaluation, result.evaluation), first.evaluation)
        for result in results
        if (first := firsts.setdefault(result.data, result)) is not result
    ]
    return {"results": [result.to_json() for result in results], "differences": differences}
