"""Finding a rule with a guarantee: of the precision of all answers, or of one label's recall."""

import math
import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from textfst.classifier import TextClassifier, predictor_of, with_predictor
from textfst.deployment.cut_offs import (
    fewest_to_prove,
    highest_provable,
    lowest_proved,
    parent_cut_off,
    sample_needed,
)
from textfst.deployment.recall import first_of_each, highest_proved
from textfst.errors import InputError, warn
from textfst.evaluation.relabelling import labels_known_to
from textfst.evaluation.risk_coverage import RiskCoverage
from textfst.evaluation.scores import Evaluation, evaluate
from textfst.features.embeddings.memory import remembering_vectors
from textfst.inputs.documents import Documents, as_documents
from textfst.inputs.label_shapes import allowing_none
from textfst.inputs.texts import columns_for
from textfst.metrics.intervals import share_interval
from textfst.model.fingerprints import describe_unchecked, overlap_with_training
from textfst.model.rule import OWN_RULE, Rule, Sought
from textfst.model.tree import Tree
from textfst.runtime.progress import Progress, silent

CONFIDENCE = 0.95
_RISK = 1 - CONFIDENCE
ASSUMPTION = (
    "The guarantee holds for texts like this sample's: drawn at random from the same traffic, "
    "off-topic ones included, and never used to train or to choose the model. It is of all "
    "labelled texts together, and not of each label."
)
RECALL_ASSUMPTION = (
    "The guarantee holds for texts like this sample's: drawn at random from the same traffic, and "
    "never used to train or to choose the model. It is of recall alone. The share flagged and the "
    "precision are the sample's, and change with how common the label is."
)
# A sample is refused if over this share of it was trained on. A smaller share gets a warning.
_MOSTLY_SEEN = 0.5
_FEWEST_TO_JUDGE = 10  # A label needs this many texts in the sample for its recall to mean much.


@dataclass(frozen=True, repr=False)
class Certification:
    """What a sample proves.

    Attributes
    ----------
    model : TextClassifier or None
        A copy of the model that obeys the rule, to predict with and to save. None if the sample
        cannot prove what was asked.
    figures : dict
        As ``to_json`` gives them.
    """

    model: TextClassifier | None
    figures: dict[str, Any]

    def to_json(self) -> dict[str, Any]:
        """Return the figures that ``textfst certify --json`` prints.

        Returns
        -------
        dict
            ``certified`` says whether the precision was proved. If so, ``rule``, ``coverage`` and
            ``weak_labels`` describe the rule. If not, ``provable`` and ``more_texts`` say what
            would do. For a recall, ``recall``, ``precision`` and ``flagged`` describe the rule,
            and ``needed`` is the fewest texts of the label that could prove it.
        """
        return self.figures

    def __repr__(self) -> str:
        figures = self.figures
        if self.model is None:
            return (
                f"<Certification: {figures['documents']:,} texts cannot prove {figures['asked']:g}>"
            )
        if "find" in figures:
            return f"<Certification: {predictor_of(self.model).rule.describe_guarantee()}>"
        return (
            f"<Certification: answers {figures['coverage']:.1%} of texts, "
            f"at least {100 * figures['asked']:g}% of them rightly>"
        )


def checked_goal(precision: Any, find: Any, recall: Any, tree: Any) -> float:
    """Return the precision or the recall that is asked for, unless the options conflict."""
    if precision is not None and not (find is None and recall is None):
        raise InputError(
            "A rule proves one thing. Give --precision for all the answers, or else --find with "
            "--recall for one label."
        )
    if precision is None and (find is None or recall is None):
        raise InputError("Give --precision P, or both --find LABEL and --recall R.")
    if find is not None and tree is not None:
        raise InputError("--tree serves unsure texts, and a rule that finds a label leaves none.")
    name, goal = ("precision", precision) if find is None else ("recall", recall)
    if not (isinstance(goal, numbers.Real) and 0 < float(goal) < 1):
        raise InputError(
            f"The {name} must lie between 0 and 1, as 0.95 does, and not be {goal!r}. "
            "No sample can prove 1."
        )
    return float(goal)


def as_sample(texts: Iterable[str], labels: Iterable[Any]) -> Documents:
    """Return a labelled sample of the traffic without its empty texts, as the commands read one."""
    sample = as_documents(texts, allowing_none(labels))
    filled = np.flatnonzero([bool(text.strip()) for text in sample.texts])
    if not len(filled):
        raise InputError("Every text of the labelled sample is empty.")
    return sample.take(filled)


@remembering_vectors()
def certify(
    model: TextClassifier,
    texts: Iterable[str],
    labels: Iterable[Any],
    precision: float | None = None,
    *,
    find: Any = None,
    recall: float | None = None,
    tree: Mapping[Any, Iterable[Any]] | None = None,
    relabel: Mapping[Any, Any] | None = None,
    allow_training_texts: bool = False,
    progress: Progress = silent,
) -> Certification:
    """Find the rule that labels most texts while, with 95% confidence, ``precision`` are right.

    With ``find`` and ``recall`` instead, find the rule that gives one label to the fewest texts
    while, with 95% confidence, it finds that share of the label's texts.

    Parameters
    ----------
    model : TextClassifier
        It stays as it is. Any rule that it has is set aside.
    texts : list, array or column of str
        A random sample of the traffic, which the model has not learnt from. Empty texts are left
        out, and every copy of a text counts.
    labels : list, array or column
        A label, or a list of labels, for each text. A text that fits none has None, or a label that
        the model lacks. A text is right if every label that it is given is true.
    precision : float, optional
        Between 0 and 1.
    find : label, optional
        The label whose recall is to be proved. With ``relabel``, its new name.
    recall : float, optional
        Between 0 and 1. For 0.95, the sample needs at least 59 different texts of the label.
    tree : dict of parent to list of labels, optional
        An unsure text falls back to its label's parent, under the same guarantee. With
        ``relabel``, it holds the new names.
    relabel : dict of label to label, optional
        Renames or merges labels, in ``labels`` and in the certified model's answers.
    allow_training_texts : bool, default=False
        Goes on where most texts are training texts, as they are in some traffic.
    progress : callable, optional
        Called with a stage's name, its steps done and its total steps.

    Returns
    -------
    Certification

    Examples
    --------
    >>> model = TextClassifier().fit(["refund me", "lost parcel"] * 2, ["money", "post"] * 2)
    >>> texts = [f"{word} {n}" for n in range(50) for word in ("refund", "parcel")]
    >>> result = certify(model, texts, ["money", "post"] * 50, precision=0.9)
    >>> result.model.predict(["a refund", "hello"]).tolist()
    ['money', None]
    >>> certify(model, texts, ["money", "post"] * 50, precision=0.99)
    <Certification: 100 texts cannot prove 0.99>
    >>> certify(model, texts, ["money", "post"] * 50, find="money", recall=0.9).figures["flagged"]
    0.5
    """
    predictor_of(model).task.check_supports("certify")
    goal = checked_goal(precision, find, recall, tree)
    sample = as_sample(columns_for(model, texts), labels)
    plain = evaluate(
        model,
        sample.texts,
        cast(Any, sample.labels),  # Labels that are already encoded pass through as they are.
        saved_rule=False,
        relabel=relabel,
        progress=progress,
    )
    lines = None if tree is None else _tree_of(tree, plain.model)
    sought = None if find is None else predictor_of(plain.model).sought(find)
    warnings = _check_is_new(plain, allow_training_texts)
    figures = {
        "documents": len(plain.texts),
        "no_known_label": int((plain.truth[:, : len(plain.model.classes_)].sum(axis=1) == 0).sum()),
        "asked": goal,
        "confidence": CONFIDENCE,
        "assumption": RECALL_ASSUMPTION if sought else ASSUMPTION,
        "warnings": warnings,
        **plain.baseline,
    }
    if sought:
        return _certify_recall(plain, sought, figures, allow_training_texts)
    return _certify_precision(plain, lines, figures)


def _certify_precision(
    plain: Evaluation, lines: Tree | None, figures: dict[str, Any]
) -> Certification:
    precision, (curve, parents) = figures["asked"], _risk_coverage(plain, lines)
    if (cut_off := lowest_proved(curve, precision, _RISK, parents)) is None:
        shortfall = _shortfall(curve, precision, parents) | {"missed_labels": plain.missed_labels}
        return Certification(None, {"certified": False, **figures, **shortfall})

    guarantee = {"precision": precision, "confidence": CONFIDENCE, "documents": len(plain.texts)}
    parent_confidence = parent_cut_off(cut_off) if lines else None
    rule = Rule(parent_confidence=parent_confidence, tree=lines, guarantee=guarantee)
    rule = rule.with_cut_off(plain.task, cut_off)
    certified = with_predictor(plain.model, predictor_of(plain.model).with_rule(rule).hiding_none())
    ruled = plain.under(rule)
    guarantee["coverage"] = ruled.under_rule["coverage"]
    figures |= {
        **ruled.under_rule,
        "rule": certified.rule_,
        "weak_labels": _weak_labels(ruled, precision),
        "missed_labels": ruled.missed_labels,
    }
    return Certification(certified, {"certified": True, **figures})


def _certify_recall(
    plain: Evaluation, sought: Sought, figures: dict[str, Any], allow_training_texts: bool
) -> Certification:
    """Prove a recall. Every text of the label counts, though the model may know no word of it."""
    recall, predictor = figures["asked"], predictor_of(plain.model).with_rule(OWN_RULE)
    texts = [plain.texts[row] for row in plain.truth[:, [sought.column]].nonzero()[0]]
    # The label's texts are few, so the check of the whole sample would not see them trained on.
    overlap = overlap_with_training(predictor.model, texts)
    if overlap.notice:
        seen = f"Of the texts of {sought.name!r}, about {overlap.share:.0%} are training texts"
        _refuse_if_mostly_seen(overlap.share, seen, allow_training_texts)
        figures["warnings"].append(f"{seen}, so the recall on new ones may be lower.")
        warn(figures["warnings"][-1])
    own = [
        (a.probabilities * (a.columns == sought.column)).sum(1) for a in predictor.answers(texts)
    ]
    different, needed = first_of_each(texts), fewest_to_prove(recall, _RISK)
    threshold = highest_proved(np.concatenate([[], *own]), different, recall, _RISK)
    count = len(different)
    figures |= {"find": sought.name, "support": len(texts), "different": count, "needed": needed}
    # Texts whose shortlist lacks the label have a probability of 0, and no rule can find them.
    if threshold is None or (threshold == 0 and predictor.model.shortlist):
        figures |= dict.fromkeys(
            ("recall", "precision", "flagged", "rule", "provable", "more_texts")
        )
        if 0 < count < needed:
            figures["more_texts"] = math.ceil((needed / count - 1) * len(plain.texts))
            figures["provable"] = {"recall": math.floor(100 * _RISK ** (1 / count)) / 100}
        return Certification(None, {"certified": False, **figures})
    guarantee = {"recall": recall, "confidence": CONFIDENCE, "documents": len(plain.texts)}
    rule = Rule(threshold=threshold, find=sought, guarantee=guarantee)
    found = plain.under(rule).under_rule["found"]
    guarantee["flagged"] = found["flagged"]
    certified = with_predictor(plain.model, predictor.hiding_none().with_rule(rule))
    return Certification(
        certified, {"certified": True, **figures, **found, "rule": certified.rule_}
    )


def _tree_of(children: Mapping[Any, Iterable[Any]], model: TextClassifier) -> Tree:
    """Build the tree over the model's labels. If it has a label's old name, say so."""
    labels = model.classes_.tolist()
    former = sorted(set(map(str, labels_known_to(model))) - set(map(str, labels)))
    # A parent may well bear a name that no label has any longer.
    whole = Tree.of(children, [*labels, *former])
    if old := [name for name in former if name in whole.parent_of and name not in whole.names]:
        raise InputError(
            f"The tree has {old[0]!r}, which relabelling has renamed or merged. "
            "Write the labels' new names in the tree."
        )
    return Tree.of(children, labels)


def _check_is_new(plain: Evaluation, allowed: bool) -> list[str]:
    """Refuse a sample that is mostly training texts. Give and return the warnings about others."""
    model = predictor_of(plain.model).model
    overlap = overlap_with_training(model, plain.texts)
    _refuse_if_mostly_seen(overlap.share, overlap.notice, allowed)
    warnings = [*plain.warnings, *filter(None, [describe_unchecked(model, overlap)])]
    for warning in warnings:
        warn(warning)
    return warnings


def _refuse_if_mostly_seen(share: float, fact: str | None, allowed: bool) -> None:
    if not allowed and share > _MOSTLY_SEEN:
        raise InputError(
            f"{fact}, so they would prove nothing about new ones. Label a fresh random "
            "sample. If your traffic does repeat so much, give --allow-training-texts."
        )


def _risk_coverage(
    plain: Evaluation, tree: Tree | None
) -> tuple[RiskCoverage, RiskCoverage | None]:
    """Return the risk and coverage of labels and, with a tree, of their parents.

    A text in which the model knows no word is given neither.
    """
    blank, parts = [], []
    for answers in predictor_of(plain.model).with_rule(OWN_RULE).answers(plain.texts):
        blank.append(answers.blank)
        if tree:  # If an ancestor is wrong, so is every ancestor below it.
            lines, totals = tree.climb(answers.columns, answers.probabilities)
            truth = plain.truth[answers.rows]
            right = np.transpose([tree.holds(level, truth) for level in lines.T])
            parts.append(RiskCoverage(totals.max(axis=1), np.where(right, -1, totals).max(axis=1)))

    def answerable(curve: RiskCoverage) -> RiskCoverage:
        return RiskCoverage(*(np.where(np.concatenate(blank), -1, own) for own in curve))

    return answerable(plain.risk_coverage), answerable(RiskCoverage.joined(parts)) if tree else None


def _shortfall(
    curve: RiskCoverage, precision: float, parents: RiskCoverage | None
) -> dict[str, Any]:
    """Return the figures of a failure: the precision that can be proved, and the texts needed."""
    provable = highest_provable(curve, precision, _RISK, parents)
    size = len(curve.confidence)
    proved = None
    if provable is not None:
        [labelled], _ = curve.counts(np.array([lowest_proved(curve, provable, _RISK, parents)]))
        proved = {"precision": provable, "coverage": int(labelled) / size}
    needed = sample_needed(curve, precision, _RISK)
    more = needed and int(float(f"{needed - size:.2g}"))
    return {
        "coverage": 0.0,
        "precision": None,
        "rule": None,
        "provable": proved,
        "more_texts": more,
    }


def _weak_labels(ruled: Evaluation, precision: float) -> list[dict[str, Any]]:
    """Return the labels that the rule gives wrongly too often, or seldom gives at all."""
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
