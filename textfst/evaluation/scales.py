"""Scoring models of ordered labels or of scores, and comparing them by a paired difference."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from textfst.classifier import TextClassifier, predictor_of, trained_options
from textfst.evaluation.copies import describe_copies
from textfst.inputs.documents import as_documents
from textfst.inputs.scales import labels_on_scale
from textfst.metrics.scales import mean_interval, score_scale
from textfst.model.fingerprints import overlap_with_training
from textfst.training.validation.near_duplicates import first_with_same


@dataclass(frozen=True, repr=False, eq=False)
class ScaleEvaluation:
    """A model's answers on a scale, beside the truth.

    Attributes
    ----------
    model : TextClassifier
    texts : sequence of str
    truth, answers : ndarray of shape (texts,)
        Places on the scale. Labels that are names count from 0.
    ranges : ndarray of shape (texts, 2) or None
        For scores, each text's 90% interval.
    groups : ndarray or None
        A number for each text. Those with the same number count as one draw in an interval.
    seed : int
        The seed that a report records. No figure here is random.
    """

    model: TextClassifier
    texts: Sequence[str]
    truth: np.ndarray
    answers: np.ndarray
    ranges: np.ndarray | None
    groups: np.ndarray | None = None
    seed: int = 0

    @classmethod
    def of(
        cls, model: TextClassifier, texts: Any, labels: Any, groups: Any, seed: int
    ) -> "ScaleEvaluation":
        """Score a model on labelled texts.

        Parameters
        ----------
        model, texts, labels, groups, seed
            As in ``textfst.evaluate``.

        Returns
        -------
        ScaleEvaluation
        """
        given = labels_on_scale(labels, "regression", trained_options(model)["order"])
        documents = as_documents(texts, given, groups=groups)
        together = None if documents.groups is None else first_with_same(documents.groups)
        answers, ranges = predictor_of(model).on_scale(documents.texts)
        return cls(model, documents.texts, given.places, answers, ranges, together, seed)

    @cached_property
    def scores(self) -> dict[str, Any]:
        """The task's measures.

        Returns
        -------
        dict
            ``mae``, ``kappa`` and ``accuracy`` or, for scores, ``rmse``, ``mae``, ``correlation``,
            ``interval_coverage`` and ``interval_width``. ``baseline`` is the main error, and
            ``baseline_measures`` has all of these, for one fixed
            answer, and ``intervals`` the first measure's 95% confidence interval.
        """
        return score_scale(self.truth, self.answers, self.ranges, self.groups)

    @cached_property
    def warnings(self) -> list[str]:
        """Reasons why the scores may not be those of ordinary new texts.

        Returns
        -------
        list of str
        """
        notice = overlap_with_training(predictor_of(self.model).model, self.texts).notice
        seen = notice and f"{notice}, so its errors here are smaller than on new ones."
        return [*filter(None, [seen, describe_copies(self.texts)])]

    def name_of(self, place: float) -> str:
        """Return a place on the scale as people read it.

        Parameters
        ----------
        place : float

        Returns
        -------
        str
            The label at that place, or else the number.
        """
        predictor = predictor_of(self.model)
        task = predictor.model.scale
        if task.gives_labels and place in task.values:
            return predictor.labels.names[task.values.index(place)]
        return f"{place:.4g}" if abs(place) < 1000 else f"{place:,.0f}"

    def to_json(self) -> dict[str, Any]:
        """Return the figures that ``textfst evaluate --json`` prints.

        Returns
        -------
        dict
            For ordered labels, ``matrix`` has a row for each true one of ``labels``, lowest first.
        """
        task = predictor_of(self.model).model.scale
        figures = {"task": task.name, **self.scores}
        if task.gives_labels:
            levels = np.union1d(task.values, self.truth)
            matrix = np.zeros((len(levels), len(levels)), int)
            np.add.at(
                matrix, (levels.searchsorted(self.truth), levels.searchsorted(self.answers)), 1
            )
            figures |= {"labels": [*map(self.name_of, levels.tolist())], "matrix": matrix.tolist()}
        return figures | {"estimate": self.model.estimate_, "warnings": self.warnings}

    def __repr__(self) -> str:
        return f"<Evaluation of {len(self.texts):,} documents: MAE {self.scores['mae']:.3g}>"


def paired_difference(new: ScaleEvaluation, old: ScaleEvaluation) -> dict[str, Any]:
    """Return one model's error less another's on the same texts, with its 95% interval.

    The error is ``rmse`` where both models predict scores, and otherwise ``mae``.
    """
    measure = "rmse" if "rmse" in new.scores and "rmse" in old.scores else "mae"
    after, before = (np.abs(each.answers - each.truth) for each in (new, old))
    rises = after - before
    if measure == "rmse":  # A difference of two roots is that of their squares, over their sum.
        rises *= (after + before) / ((new.scores[measure] + old.scores[measure]) or 1)
    low, high = mean_interval(rises, new.groups).tolist()
    verdict = "better" if high < 0 else "worse" if low > 0 else "within noise"
    gap = {"measure": measure, "difference": float(rises.mean()), "interval": [low, high]}
    return {"documents": len(rises), **gap, "verdict": verdict}
