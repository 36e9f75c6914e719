"""Finding the rule that labels most texts while a given share of those is right."""

import copy
import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from textfst.classifier import TextClassifier
from textfst.deployment.cut_offs import highest_provable, lowest_proved, sample_needed
from textfst.errors import InputError, warn
from textfst.evaluation.scores import Evaluation, evaluate
from textfst.evaluation.sureness import Sureness
from textfst.features.embeddings.memory import remembering_vectors
from textfst.inputs.label_shapes import allowing_none
from textfst.metrics.bootstrap import share_interval
from textfst.model.answers import Reason, with_rows
from textfst.model.rule import Rule
from textfst.model.tree import Tree
from textfst.runtime.progress import Progress, silent

CONFIDENCE = 0.95
ASSUMPTION = (
    "The guarantee holds for texts like this sample's: drawn at random from the same traffic, "
    "off-topic ones included, and never used to train or to choose the model. It is of all "
    "labelled texts together, and not of each label."
)
_MOSTLY_SEEN = 0.5  # Of the texts that could be checked. A smaller share gets a warning.
_FEWEST_CHECKED = 4
_FEWEST_TO_JUDGE = 10  # Texts with a label, below which its coverage says little.


@dataclass(frozen=True, repr=False)
class Certification:
    """What a sample proves.

    Attributes
    ----------
    model : TextClassifier or None
        A copy of the model that obeys the rule, to predict with and to save. None if the sample
        cannot prove the precision.
    figures : dict
        As ``to_json`` gives them.
    """

    model: TextClassifier | None
    figures: dict[str, Any]

    def to_json(self) -> dict[str, Any]:
        """The figures that ``textfst certify --json`` prints."""
        return self.figures

    def __repr__(self) -> str:
        figures = self.figures
        if self.model is None:
            return (
                f"<Certification: {figures['documents']:,} texts cannot prove {figures['asked']:g}>"
            )
        return (
            f"<Certification: answers {figures['coverage']:.1%} of texts, "
            f"at least {100 * figures['asked']:g}% of them rightly>"
        )


def check_precision(precision: Any) -> None:
    if not (isinstance(precision, numbers.Real) and 0 < float(precision) < 1):
        raise InputError(
            f"The precision must lie between 0 and 1, as 0.95 does, and not be {precision!r}. "
            "No sample can prove 1."
        )


@remembering_vectors()
def certify(
    model: TextClassifier,
    texts: Iterable[str],
    labels: Iterable[Any],
    precision: float,
    *,
    tree: Mapping[Any, Iterable[Any]] | None = None,
    relabel: Mapping[Any, Any] | None = None,
    allow_training_texts: bool = False,
    progress: Progress = silent,
) -> Certification:
    """Find the rule that labels most texts while, with 95% confidence, ``precision`` are right.

    Parameters
    ----------
    model : TextClassifier
        It stays as it is. Any rule that it has is set aside.
    texts : list, array or column of str
        A random sample of the traffic, which the model has not learnt from.
    labels : list, array or column
        A label, or a list of labels, for each text. A text that fits none has None, or a label that
        the model lacks. A text is right if every label that it is given is true.
    precision : float
        Between 0 and 1.
    tree : dict of parent to list of labels, optional
        An unsure text falls back to its label's parent, under the same guarantee.
    relabel : dict of label to label, optional
        Renames or merges labels, in ``labels`` and in the certified model's answers.
    allow_training_texts : bool, default=False
        Goes on where most texts are training texts, as they are in some traffic.
    progress : callable, optional
        Called with a stage's name, its steps done and its total steps.

    Returns
    -------
    Certification
    """
    check_precision(precision)
    precision = float(precision)
    plain = evaluate(
        model, texts, allowing_none(labels), saved_rule=False, relabel=relabel, progress=progress
    )
    parents = None if tree is None else Tree.of(tree, plain.model.classes_.tolist())
    _check_is_new(plain, allow_training_texts)
    risk = (1 - CONFIDENCE) / (2 if parents else 1)  # Labels and parents are proved apart.
    known = ~np.concatenate(
        [answers.blank for answers in plain.model._answers(plain.texts, Rule())]
    )
    sureness = Sureness(*(np.where(known, own, -1) for own in plain.sureness))
    figures = {
        "documents": len(plain.texts),
        "no_known_label": int((plain.truth[:, : len(plain.model.classes_)].sum(axis=1) == 0).sum()),
        "asked": precision,
        "confidence": CONFIDENCE,
        "assumption": ASSUMPTION,
        "warnings": plain.warnings,
    }
    if (cut_off := lowest_proved(sureness, precision, risk)) is None:
        return Certification(
            None, {"certified": False, **figures, **_shortfall(sureness, precision, risk)}
        )

    guarantee = {"precision": precision, "confidence": CONFIDENCE, "documents": len(plain.texts)}
    cut = {"threshold" if plain.model.multilabel_ else "min_confidence": cut_off}
    certified = copy.copy(plain.model)
    certified._rule = rule = replace(Rule(guarantee=guarantee), **cut)  # type: ignore[arg-type]
    if parents:
        least = lowest_proved(_of_parents(plain, rule, parents), precision, risk)
        if least is None:
            warn(
                "The sample cannot prove that parents are right as often, so no text falls back. "
                "A larger one might. Without a tree, a few more texts may be labelled."
            )
        else:
            certified._rule = replace(rule, tree=parents, parent_confidence=least)
    ruled = plain.under(certified._rule)
    guarantee["coverage"] = ruled.under_rule["coverage"]
    figures |= {
        **ruled.under_rule,
        "rule": certified.rule_,
        "weak_labels": _weak_labels(ruled, precision),
    }
    return Certification(certified, {"certified": True, **figures})


def _check_is_new(plain: Evaluation, allowed: bool) -> None:
    seen, checked = plain.seen
    if not allowed and checked >= _FEWEST_CHECKED and seen > _MOSTLY_SEEN * checked:
        raise InputError(
            f"About {seen / checked:.0%} of these texts are among the model's training texts, so "
            "they would prove nothing about new ones. Label a fresh random sample. If your traffic "
            "does repeat so much, give --allow-training-texts."
        )
    for warning in plain.warnings:
        warn(warning)


def _of_parents(plain: Evaluation, rule: Rule, tree: Tree) -> Sureness:
    """For the texts that the rule leaves unsure. An ancestor is wrong only if lower ones are."""
    parts = []
    for rows, answers in with_rows(plain.model._answers(plain.texts, rule)):
        unsure = np.flatnonzero(answers.reasons == Reason.UNSURE)
        lines, totals = tree.climb(answers.columns[unsure], answers.probabilities[unsure])
        right = np.transpose([tree.holds(level, plain.truth[rows][unsure]) for level in lines.T])
        parts.append(Sureness(totals.max(axis=1), np.where(right, -1, totals).max(axis=1)))
    return Sureness.joined(parts)


def _shortfall(sureness: Sureness, precision: float, risk: float) -> dict[str, Any]:
    provable, size = highest_provable(sureness, precision, risk), len(sureness.confidence)
    proved = None
    if provable is not None:
        [labelled], _ = sureness.counts(np.array([lowest_proved(sureness, provable, risk)]))
        proved = {"precision": provable, "coverage": int(labelled) / size}
    needed = sample_needed(sureness, precision, risk)
    more = needed and int(float(f"{needed - size:.2g}"))
    return {
        "coverage": 0.0,
        "precision": None,
        "rule": None,
        "provable": proved,
        "more_texts": more,
    }


def _weak_labels(ruled: Evaluation, precision: float) -> list[dict[str, Any]]:
    """Those that are given wrongly too often, and then those that the rule seldom gives."""
    given, true = (np.asarray(m.sum(axis=0)).ravel() for m in (ruled.decisions, ruled.truth))
    right = np.asarray(ruled.truth.multiply(ruled.decisions).sum(axis=0)).ravel()
    usual, weak = right.sum() / max(true[: len(ruled.model.classes_)].sum(), 1), []
    for column, label in enumerate(ruled.labels[: len(ruled.model.classes_)]):
        errs = given[column] - right[column] > max((1 - precision) * given[column], 1)
        rare = true[column] >= _FEWEST_TO_JUDGE and right[column] < usual / 2 * true[column]
        if errs or rare:
            weak.append(
                {
                    "label": label,
                    "given": int(given[column]),
                    "precision": right[column] / given[column] if given[column] else None,
                    "interval": share_interval(right[column], given[column]),
                    "support": int(true[column]),
                    "recall": right[column] / true[column] if true[column] else None,
                }
            )
    return sorted(weak, key=lambda each: (each["interval"][1], each["recall"] or 0))
