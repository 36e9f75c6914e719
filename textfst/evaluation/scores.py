"""Scoring a trained model on labelled documents."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from textfst.classifier import (
    TextClassifier,
    held_out_groups,
    predictor_of,
    showing_none,
    unwrapped,
)
from textfst.errors import about_target
from textfst.evaluation.copies import describe_copies
from textfst.evaluation.levels import groups_by_level, score_levels
from textfst.evaluation.rare_labels import baseline_of, describe_rare, mostly_missed
from textfst.evaluation.relabelling import labels_known_to, relabelled_model
from textfst.evaluation.risk_coverage import RiskCoverage
from textfst.evaluation.scales import ScaleEvaluation
from textfst.inputs.documents import Documents, as_documents
from textfst.inputs.renames import checked_renames, relabelled_labels
from textfst.inputs.texts import columns_for, joined_texts
from textfst.metrics.f1 import AVERAGES, score_indicators
from textfst.metrics.intervals import score_intervals, share_interval
from textfst.metrics.precision_recall import Batch, LabelCurves, label_curves
from textfst.metrics.ranking import RANKS, score_rankings
from textfst.model.fingerprints import overlap_with_training
from textfst.model.rule import OWN_RULE, Rule
from textfst.runtime.memory import Size
from textfst.runtime.progress import Progress, silent
from textfst.tasks import Task
from textfst.training.targets import known_examples, refuse_beside_targets
from textfst.training.validation.near_duplicates import first_with_same, group_near_duplicates

CONFUSIONS_IN_JSON = 20  # With many labels, the full list would swamp the output.
# This many weak labels are listed, each with this many labels that it is mistaken for.
WEAK_LABELS, TAKEN_FOR = 10, 3
# Training's estimate can be some points off by chance, so a score gets a warning only if its
# interval lies this far from the estimate's, or if it makes under this share of the errors.
_FAR_APART, _FAR_FEWER_ERRORS = 0.07, 0.4
# Up to this many probabilities are kept, in 32 to 64 MB. With more, average precision has to score
# the texts again.
_PROBABILITIES_KEPT = 4_000_000


class Confusion(NamedTuple):
    """How many documents of one label were given another.

    Attributes
    ----------
    actual, predicted : str
    documents : int
    """

    actual: str
    predicted: str
    documents: int


@dataclass(frozen=True, repr=False, eq=False)
class Evaluation:
    """A model's decisions on labelled documents, and the scores that follow from them.

    Attributes
    ----------
    model : TextClassifier
    texts : sequence of str
    labels : list of str
        The name of each column: the model's labels in its order, then those it never saw.
    truth, decisions : bool sparse array of shape (documents, labels)
    seed : int
        Seeds the bootstrap.
    groups : ndarray or None
        A number for each document. The bootstrap draws those with the same number together.
    best : ndarray or None
        The columns of each document's five likeliest labels, best first.
    rule : Rule
        The rule behind the decisions.
    parents : ndarray or None
        Under a rule with a tree, the parent that each document falls back to, or None.
    """

    model: TextClassifier
    texts: Sequence[str]
    labels: list[str]
    truth: sparse.csr_array
    decisions: sparse.csr_array
    seed: int = 0
    groups: np.ndarray | None = None
    best: np.ndarray | None = None
    rule: Rule = OWN_RULE
    parents: np.ndarray | None = None
    _risk_coverage: RiskCoverage | None = None
    _batches: list[Batch] | None = None
    _level_groups: np.ndarray | None = None

    @property
    def task(self) -> Task:
        """The kind of question that the model answers.

        Returns
        -------
        Task
        """
        return predictor_of(self.model).task

    @property
    def multilabel(self) -> bool:
        """Whether the model or the data allows a document other than exactly one label.

        Returns
        -------
        bool
        """
        return bool(not self.task.exclusive or (np.diff(self.truth.indptr) != 1).any())

    @property
    def unseen_labels(self) -> list[str]:
        """Labels in the data that the model was not trained on. They count as missed.

        Returns
        -------
        list of str
        """
        return self.labels[len(self.model.classes_) :]

    @cached_property
    def scores(self) -> dict[str, Any]:
        """Precision, recall and F1, on average and for each label.

        Returns
        -------
        dict
            ``micro``, ``macro``, the same figures by name under ``labels``, and ``documents``.
        """
        return score_indicators(self.truth, self.decisions, self.labels)

    @cached_property
    def ranking(self) -> dict[str, dict[str, float]] | None:
        """How well the model ranks each document's labels: precision@k and nDCG@k.

        Returns
        -------
        dict or None
            Indexed as ``["precision" or "ndcg"]["1", "3" or "5"]``.
        """
        return None if self.best is None else score_rankings(self.truth, self.best)

    @cached_property
    def average_precision(self) -> dict[str, float | None]:
        """How well each label's probability ranks its texts first, whatever the threshold.

        Returns
        -------
        dict
            For each label of ``scores``, the area under its precision-recall curve, as
            scikit-learn's ``average_precision_score`` gives it. None for a label with no text.
        """
        scored = ((k, name) for k, name in enumerate(self.labels) if name in self.scores["labels"])
        return {name: self.curves.average_precision(column) for column, name in scored}

    @cached_property
    def curves(self) -> LabelCurves:
        """Each label's precision-recall curve.

        Returns
        -------
        LabelCurves
            Its ``of(column)`` counts the label's texts found, and all texts read, at each point.
        """

        def score_again() -> Iterator[Batch]:
            for answers in predictor_of(self.model).with_rule(OWN_RULE).answers(self.texts):
                yield answers.rows, answers.columns, answers.probabilities

        return label_curves(self.truth, lambda: self._batches or score_again())

    @property
    def baseline(self) -> dict[str, Any]:
        """What always giving the commonest label would score.

        Returns
        -------
        dict
            ``baseline`` is the micro-F1, which for single labels is the accuracy, and
            ``baseline_label`` is that label.
        """
        return baseline_of([self.scores])

    @cached_property
    def missed_labels(self) -> list[dict[str, Any]]:
        """The model's labels of which under half the texts are found, the most often missed first.

        A label that a rule only withholds is not among them, since a person then sees its texts.

        Returns
        -------
        list of dict
            Each has the ``label``, how many of its texts are ``found``, and its ``support``.
        """
        even_unruled = {each["label"] for each in mostly_missed([self.without_rule.scores])}
        counted = even_unruled.union(self._sought).difference(self.unseen_labels)
        return [each for each in mostly_missed([self.scores]) if each["label"] in counted]

    @cached_property
    def rare_labels(self) -> list[dict[str, Any]]:
        """A few labels that are sought or rare, and how much reading it takes to find them.

        Returns
        -------
        list of dict
            Each has the ``label`` and its ``support``. ``texts_to_read`` says how many of its
            likeliest texts hold "80", "90" and "95" percent of its own.
        """
        known = self.labels[: len(self.model.classes_)]
        return describe_rare(self.scores, known, self._sought, self.curves)

    @property
    def _sought(self) -> list[str]:
        return [self.rule.find.name] if self.rule.find else []

    @property
    def accuracy(self) -> float:
        """The share of documents whose labels are exactly right.

        Returns
        -------
        float
        """
        return 1 - len(self.mistakes) / len(self.texts)

    @property
    def levels(self) -> list[dict[str, Any]] | None:
        """The accuracy at each level of the tree that ``evaluate`` was given, from the top.

        Returns
        -------
        list of dict, or None
            Each has the ``level``, its number of ``groups``, the ``accuracy`` and its ``interval``.
        """
        groups = self._level_groups
        return None if groups is None else score_levels(groups, self.truth, self.decisions)

    @cached_property
    def mistakes(self) -> NDArray[np.intp]:
        """The documents with a wrong or a missing label.

        Returns
        -------
        ndarray of int
            Their positions in ``texts``.
        """
        return np.flatnonzero((self.truth != self.decisions).sum(axis=1))

    @cached_property
    def confusions(self) -> list[Confusion]:
        """Labels that were missed, paired with those given in their place.

        Returns
        -------
        list of Confusion
            Commonest first.
        """
        missed, added = self.truth > self.decisions, self.decisions > self.truth
        pairs = (missed.T.astype(np.int64) @ added.astype(np.int64)).tocoo()
        confusions = (
            Confusion(self.labels[actual], self.labels[predicted], int(documents))
            for actual, predicted, documents in zip(pairs.row, pairs.col, pairs.data, strict=True)
        )
        return sorted(confusions, key=lambda confusion: (-confusion.documents, confusion))

    @cached_property
    def intervals(self) -> dict[str, dict[str, list[float]]]:
        """The 95% bootstrap intervals of the average scores.

        Returns
        -------
        dict
            Indexed as ``["micro" or "macro"]["precision", "recall" or "f1"]``, to ``[low, high]``.
        """
        return score_intervals((self.truth, self.decisions), self.scores, self.seed, self.groups)

    @cached_property
    def weak_labels(self) -> list[dict[str, Any]]:
        """The labels whose F1 is under the average, weakest first.

        Returns
        -------
        list of dict
            Each has the ``label``, its scores, and the labels that it is ``taken_for``.
        """
        scores, taken_for = self.scores["labels"], defaultdict(list)
        for confusion in self.confusions:
            taken_for[confusion.actual].append(
                {"label": confusion.predicted, "documents": confusion.documents}
            )
        usual = max(self.scores[average]["f1"] for average in ("micro", "macro"))
        # Ranking by the interval's upper end keeps a label with a single mistake off the top.
        bound = {
            name: share_interval(s["f1"] * s["support"], s["support"])[1]
            for name, s in scores.items()
        }
        weak = (name for name, own in scores.items() if own["support"] and own["f1"] < usual)
        return [
            {"label": name, **scores[name], "taken_for": taken_for[name][:TAKEN_FOR]}
            for name in sorted(weak, key=bound.__getitem__)[:WEAK_LABELS]
        ]

    def labels_of(self, matrix: sparse.csr_array, document: int) -> list[str]:
        """Return one document's true or predicted labels.

        Parameters
        ----------
        matrix : sparse array
            ``truth`` or ``decisions``.
        document : int
            A position in ``texts``.

        Returns
        -------
        list of str
        """
        own = slice(*matrix.indptr[document : document + 2])
        return [self.labels[column] for column in sorted(matrix.indices[own][matrix.data[own]])]

    @cached_property
    def without_rule(self) -> Evaluation:
        """The same documents with no rule, so that each gets the model's own answer.

        Returns
        -------
        Evaluation
        """
        return self if self.rule == OWN_RULE else self.under(OWN_RULE)

    def under(self, rule: Rule) -> Evaluation:
        """Score the same documents under another decision rule.

        Parameters
        ----------
        rule : Rule

        Returns
        -------
        Evaluation
        """
        decided = _decide(self.model, self.texts, self.labels, self.truth, rule, silent)
        return replace(
            decided, seed=self.seed, groups=self.groups, _level_groups=self._level_groups
        )

    @property
    def risk_coverage(self) -> RiskCoverage:
        """How many documents each cut-off would label, and how many wrongly.

        Returns
        -------
        RiskCoverage
            Its ``table()`` gives coverage and precision at the usual cut-offs.
        """
        assert self.without_rule._risk_coverage is not None
        return self.without_rule._risk_coverage

    @cached_property
    def under_rule(self) -> dict[str, Any]:
        """The share of documents that the rule answers, and the share of those that are right.

        Returns
        -------
        dict
            ``coverage``, ``precision`` and their ``intervals``. With a tree, ``labels`` and
            ``parents`` hold the same figures for each kind of answer. If the rule finds a label,
            ``found`` has that label's ``recall`` and ``precision``, and the share ``flagged``.
        """
        labelled = np.diff(self.decisions.indptr) > 0
        right = labelled & ((self.decisions > self.truth).sum(axis=1) == 0)
        found = {}
        if self.rule.find:
            cells = (m[:, [self.rule.find.column]].toarray() for m in (self.decisions, self.truth))
            found["found"] = _found_shares(*cells)
        if (tree := self.rule.tree) is None or self.parents is None:
            return _shares(labelled, right) | found
        falls_back = self.parents.astype(bool)
        places = [tree.names.index(name) for name in self.parents[falls_back]]
        within = np.zeros(len(right), bool)
        within[falls_back] = tree.holds(np.array(places, int), self.truth[falls_back])
        return _shares(labelled | falls_back, right | within) | {
            "labels": _shares(labelled, right),
            "parents": _shares(falls_back, within),
            **found,
        }

    @cached_property
    def warnings(self) -> list[str]:
        """Reasons why the scores may not be those of ordinary new texts.

        Returns
        -------
        list of str
        """
        return [*self._unlike_new_texts(), *filter(None, [describe_copies(self.texts)])]

    def _unlike_new_texts(self) -> list[str]:
        if notice := overlap_with_training(predictor_of(self.model).model, self.texts).notice:
            return [f"{notice}, so its scores here are higher than on new ones."]
        estimate = self.model.estimate_
        if not (estimate and "intervals" in estimate):
            return []
        plain, (low, high) = self.without_rule, estimate["intervals"]["micro"]["f1"]
        least, most = plain.intervals["micro"]["f1"]
        gap = (
            f"Micro-F1 is {plain.scores['micro']['f1']:.3f} here, and training estimated "
            f"{estimate['micro']['f1']:.3f}."
        )
        if least > high + _FAR_APART or 1 - least < _FAR_FEWER_ERRORS * (1 - high):
            return [f"{gap} These may be the model's training texts, or easier ones."]
        if most < low - _FAR_APART:
            return [f"{gap} These texts, or their labels, differ from those that it learnt from."]
        return []

    def to_json(self) -> dict[str, Any]:
        """Return the figures that ``textfst evaluate --json`` prints.

        Returns
        -------
        dict
        """
        figures = {**self.scores, "intervals": self.intervals, "unseen_labels": self.unseen_labels}
        figures["labels"] = {
            name: {**own, "average_precision": self.average_precision[name]}
            for name, own in self.scores["labels"].items()
        }
        figures |= self.baseline
        figures["missed_labels"], figures["rare_labels"] = self.missed_labels, self.rare_labels
        figures["ranking"], figures["confidence"] = self.ranking, self._cut_offs()
        figures["rule"] = None
        if self.rule != OWN_RULE:
            plain = {name: self.without_rule.scores[name] for name in AVERAGES}
            figures["rule"] = {**self.rule.to_json(), **self.under_rule, "without": plain}
        figures["weak_labels"] = self.without_rule.weak_labels
        figures["estimate"], figures["warnings"] = self.model.estimate_, self.warnings
        figures |= self.task.measures(self.truth, self.decisions)
        if levels := self.levels:
            figures["levels"] = levels
        if "accuracy" in figures:
            figures["confusions"] = [c._asdict() for c in self.confusions[:CONFUSIONS_IN_JSON]]
        return figures

    def _cut_offs(self) -> list[dict[str, Any]]:
        """The usual cut-offs, each with the options under which ``evaluate`` gives its figures."""
        flag = f"--{self.task.cut_off.replace('_', '-')}"
        saved = predictor_of(self.model).rule
        if saved.tree or saved.find:  # These parts of a saved rule outlast another cut-off.
            flag = f"--no-rule {flag}"
        rows = self.risk_coverage.table()
        return [{**row, "option": f"{flag} {row['confidence']:g}"} for row in rows]

    def __repr__(self) -> str:
        return (
            f"<Evaluation of {len(self.texts):,} documents: micro-F1 "
            f"{self.scores['micro']['f1']:.3f}, macro-F1 {self.scores['macro']['f1']:.3f}>"
        )


class TargetEvaluations(dict[str, Evaluation]):
    """The ``Evaluation`` of each of several targets, by its name."""

    def to_json(self) -> dict[str, Any]:
        """Return the figures that ``textfst evaluate --json`` prints."""
        return {"targets": {name: own.to_json() for name, own in self.items()}}


def evaluate(
    model: TextClassifier,
    texts: Iterable[str],
    labels: Iterable[Any],
    *,
    find: Any = None,
    threshold: float | None = None,
    min_confidence: float | None = None,
    abstain: float | None = None,
    saved_rule: bool = True,
    relabel: Mapping[Any, Any] | None = None,
    tree: Mapping[Any, Iterable[Any]] | None = None,
    groups: Iterable[Any] | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Evaluation | Any:
    """Score a trained model.

    Parameters
    ----------
    model : TextClassifier or TextRegressor
    texts : list, array or column of str
    labels : list, array or column
        A label, or a list of labels, for each text.
    find, threshold, min_confidence, abstain, saved_rule
        The decision rule, as in ``TextClassifier.predict``.
    relabel : dict of label to label, optional
        Renames or merges labels, in ``labels`` and in the model's answers.
    tree : dict of parent to list of labels, optional
        Adds the accuracy at each level, as ``levels``. Parents may have parents.
    groups : list, array or column, optional
        Documents of one group are not independent, which widens the intervals.
    seed : int, default=0
        Seeds the bootstrap intervals.
    progress : callable, optional
        Called with a stage's name, its steps done and its total steps.

    Returns
    -------
    Evaluation or ScaleEvaluation
        The second is for ordered labels and for scores.
        For a model of several targets, whose ``labels`` are a frame or a dict of columns, a dict
        of these by the targets' names. That dict has ``to_json`` too.

    Examples
    --------
    >>> model = TextClassifier().fit(["refund me", "lost parcel"] * 2, ["money", "post"] * 2)
    >>> found = evaluate(model, ["a refund", "my parcel", "parcel fee"], ["money", "post", "money"])
    >>> round(found.accuracy, 2)
    0.67
    >>> found.confusions
    [Confusion(actual='money', predicted='post', documents=1)]
    """
    texts = columns_for(model, texts)
    if targets := getattr(model, "targets_", None):
        refuse_beside_targets(find=find, relabel=relabel, tree=tree)
        options: dict[str, Any] = {"threshold": threshold, "min_confidence": min_confidence}
        options |= {"abstain": abstain, "saved_rule": saved_rule, "seed": seed}
        found = TargetEvaluations()
        for name, own in known_examples(texts, labels, targets, groups=groups):
            with about_target(name):
                found[name] = evaluate(targets[name], progress=progress, **own, **options)
        return cast(Evaluation, found)
    if (task := predictor_of(model).task).ordered:
        names = "find", "threshold", "min_confidence", "abstain", "relabel", "tree"
        asked = zip(names, (find, threshold, min_confidence, abstain, relabel, tree), strict=True)
        task.check_supports(*(name for name, own in asked if own is not None))
        return ScaleEvaluation.of(unwrapped(model), texts, labels, groups, seed)
    documents = as_documents(texts, labels, groups=groups)
    given = documents.labels
    if relabel is not None:
        renames = checked_renames(relabel, [*labels_known_to(model), *given.classes])
        model, given = relabelled_model(model, renames), relabelled_labels(given, renames)
    model = showing_none(model)
    rule = (
        predictor_of(model)
        .with_options(
            saved_rule, find, threshold=threshold, min_confidence=min_confidence, abstain=abstain
        )
        .rule
    )
    evaluation = _decide(
        model, documents.texts, *given.aligned_with(model.classes_), rule, progress
    )
    together = None if documents.groups is None else first_with_same(documents.groups)
    by_level = None if tree is None else groups_by_level(tree, evaluation.labels)
    return replace(evaluation, seed=seed, groups=together, _level_groups=by_level)


def _decide(
    model: TextClassifier,
    texts: Sequence[str],
    names: list[str],
    truth: Any,
    rule: Rule,
    progress: Progress,
) -> Evaluation:
    """Apply a rule to the texts, whose true labels are ``truth``'s columns ``names``."""
    decided, best, parents, risk_coverage = [], [], [], []
    predictor, kept = predictor_of(model).with_rule(rule), []
    for answers in predictor.answers(texts):
        if len(texts) * answers.columns.shape[1] <= _PROBABILITIES_KEPT:
            kept.append((answers.rows, answers.columns, answers.probabilities))
        decided.append(answers.decisions(len(names)))
        best.append(answers.best(max(RANKS))[0].copy())
        parents += [] if answers.parents is None else [answers.parents]
        risk_coverage.append(RiskCoverage.of(answers, truth[answers.rows], predictor.task))
        progress("Scoring", answers.rows.stop, len(texts))
    return Evaluation(
        model,
        texts,
        names,
        truth,
        sparse.vstack(decided, format="csr"),
        best=np.vstack(best),
        rule=rule,
        parents=np.concatenate(parents) if parents else None,
        _risk_coverage=RiskCoverage.joined(risk_coverage) if rule == OWN_RULE else None,
        _batches=kept,
    )


def _found_shares(flagged: np.ndarray, true: np.ndarray) -> dict[str, Any]:
    hits, given, support = (int(own.sum()) for own in (flagged & true, flagged, true))
    counts = {"recall": (hits, support), "precision": (hits, given), "flagged": (given, len(true))}
    shares = {name: part / whole if whole else None for name, (part, whole) in counts.items()}
    return {**shares, "intervals": {name: share_interval(*own) for name, own in counts.items()}}


def _shares(answered: np.ndarray, right: np.ndarray) -> dict[str, Any]:
    count, hits = int(answered.sum()), int(right.sum())
    return {
        "coverage": count / len(answered),
        "precision": hits / count if count else None,
        "intervals": {
            "coverage": share_interval(count, len(answered)),
            "precision": share_interval(hits, count),
        },
    }


def evaluate_held_out(model: TextClassifier, training: Documents) -> Evaluation:
    """Return the evaluation behind ``estimate_``, for a model that was just fitted."""
    assert model.held_out_ is not None
    part, seed = training.take(model.held_out_.rows), model.random_state or 0
    # Encoded labels pass through as they are, but a scale is read from the values themselves.
    labels: Any = part.labels.entries() if predictor_of(model).task.ordered else part.labels
    evaluation = evaluate(model.held_out_.model, part.texts, labels, seed=seed)
    return replace(evaluation, groups=held_out_groups(model))


def count_repeats(
    training: Documents, test: Documents, n_jobs: int | None, memory: Size = None
) -> int:
    """How many test documents repeat a training document, exactly or nearly."""
    _, test_labels = test.labels.aligned_with(training.labels.classes)
    label_matrix = sparse.vstack(
        [training.labels.matrix, test_labels[:, : len(training.labels.classes)]]
    )
    groups = group_near_duplicates(
        joined_texts(training.texts, test.texts), label_matrix.tocsr(), n_jobs, memory
    )
    return int(np.count_nonzero(groups[len(training) :] < len(training)))
