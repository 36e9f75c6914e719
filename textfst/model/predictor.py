"""The predictor: a model with its labels and its decision rule. It answers, and it explains.

``TextClassifier``, the commands and the service each hold one, so they cannot disagree. It never
changes, and so any thread may use it. Another rule or other names make another predictor.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np

from textfst.errors import InputError, warn
from textfst.inputs.label_values import LabelSet, has_none_label, label_array, with_none_label
from textfst.model.answers import Answers
from textfst.model.explanation import (
    Explanation,
    explain_text,
    explain_value,
    strongest_each_way,
    strongest_words,
    words_each_way,
    words_for,
)
from textfst.model.linear import Model, merge_columns
from textfst.model.rule import OWN_RULE, Rule, Sought
from textfst.tasks import Task

# With fewer held-out texts than this, the usual share to abstain on, 5%, rests on under five.
_ENOUGH_TO_ABSTAIN = 100
_BEST_OF_MANY = 10  # The scores that a model with a shortlist lists, unless told otherwise.
# A threshold under this withholds next to no label, however many labels there are. A higher value
# would also question the low cut-offs that suit a model of hundreds of labels.
_IDLE_THRESHOLD = 0.05


@dataclass(frozen=True, eq=False)
class Predictor:
    """All that turns texts into answers.

    Attributes
    ----------
    model : Model
    labels : LabelSet
        The label of each of the model's columns. A model that has learnt "none of these" has one
        more column, its last, which ``showing_none`` and ``hiding_none`` add and remove.
    rule : Rule
    n_jobs : int or None
        Threads; -1 is all cores. No answer depends on it.
    """

    model: Model
    labels: LabelSet
    rule: Rule = OWN_RULE
    n_jobs: int | None = -1

    @property
    def task(self) -> Task:
        """The kind of question that the model answers."""
        return self.model.task

    @property
    def hides_none(self) -> bool:
        """Whether the model has learnt "none of these", and gives that as a reason for no label."""
        return len(self.labels) < len(self.model.label_thresholds)

    @property
    def always_labels(self) -> bool:
        """Whether every text gets exactly one label, so that no answer can have a ``reason``."""
        return self.task.exclusive and self.rule == OWN_RULE and not self.hides_none

    def showing_none(self) -> Self:
        """Return the predictor that gives "none of these" as a label, as scores must count it."""
        if not self.hides_none:
            return self
        return replace(self, labels=LabelSet(with_none_label(self.labels.values)))

    def hiding_none(self) -> Self:
        """Return the predictor that gives "none of these" as a reason, as users are answered."""
        if not has_none_label(self.labels.values):
            return self
        return replace(self, labels=LabelSet(label_array(self.labels.values[:-1].tolist())))

    def with_rule(self, rule: Rule) -> Self:
        """Return the same predictor under another rule."""
        return replace(self, rule=rule)

    def sought(self, label: Any) -> Sought:
        """Return one of the model's labels as a rule's ``find`` holds it."""
        column = self.hiding_none().labels.column_of(label)
        return Sought(self.labels.names[column], column)

    @property
    def threshold_notice(self) -> str | None:
        """Advice, if the rule's threshold is so low that it was plainly meant to find a label."""
        threshold = self.rule.threshold
        if threshold is None or self.rule.find or not self.task.exclusive:
            return None
        # The likeliest label always has at least an even share of the probability.
        if threshold >= max(1 / len(self.model.label_thresholds), _IDLE_THRESHOLD):
            return None
        return (
            "Each text still gets only its likeliest label, however low the threshold. "
            "To give one label to every text that reaches the threshold, name it in --find."
        )

    def with_options(self, saved_rule: bool = True, find: Any = None, **options: Any) -> Self:
        """Return the predictor that obeys a caller's options, which ``Rule.overridden`` takes.

        They change this predictor's rule or, if ``saved_rule`` is false, start from none.
        """
        asked = options | {"find": find}
        self.task.check_supports(*(name for name, own in asked.items() if own is not None))
        sought = None if find is None else self.sought(find)
        rule = (self.rule if saved_rule else OWN_RULE).overridden(find=sought, **options)
        if rule.find and rule.threshold == 0 and self.model.shortlist:
            raise InputError(
                "This model has so many labels that it scores only each text's best few, "
                "so --find needs a threshold above 0."
            )
        if (abstain := options.get("abstain")) is not None:
            self.model.is_unfamiliar(np.empty(0), abstain)  # Raises at once if the model cannot.
            if abstain and (count := self.model.usual_texts) < _ENOUGH_TO_ABSTAIN:
                warn(
                    f"The cut for abstaining rests on only {count} held-out texts, so it may turn "
                    "away far more or fewer than asked. More labelled texts steady it."
                )
        ruled = self if rule is self.rule else self.with_rule(rule)
        if options.get("threshold") is not None and (advice := ruled.threshold_notice):
            warn(advice)
        return ruled

    def relabelled(self, renames: Mapping[str, str]) -> Self:
        """Return the predictor that answers with new names. Labels that share one are merged."""
        self.task.check_supports("relabel")
        model, (labels, merged) = self.model, self.labels.renamed(renames)
        merged = np.append(merged, len(labels)) if self.hides_none else merged
        if not merged.any():
            raise InputError("Relabelling would leave the model with only one label.")
        if merged.max() + 1 < len(merged):
            whole = merged if model.merged is None else merged[model.merged]
            model = replace(model, merged=whole.astype(np.uint32))
        renamed = replace(self, model=model, labels=labels)
        names = renamed.showing_none().labels.names
        return renamed.with_rule(self.rule.relabelled(renames, names, merged))

    def answers(self, texts: Sequence[str], explain: bool = False) -> Iterator[Answers]:
        """Yield the answers for any number of texts, a batch at a time and in order.

        With ``explain``, they hold the words behind each label given.
        """
        decide, done = partial(self.rule.apply, self.model), 0
        for answers in self.model.candidate_batches(decide, texts, self.n_jobs):
            rows = slice(done, done + len(answers.chosen))
            answers = answers.without_none(len(self.labels)) if self.hides_none else answers
            explanations = self._explanations(texts[rows], answers) if explain else None
            numbers = self.task.numbers(answers.probabilities)
            yield answers._replace(rows=rows, explanations=explanations, numbers=numbers)
            done = rows.stop

    def predict(self, texts: Sequence[str]) -> Any:
        """Return each text's label or labels, in the form that the task gives them."""
        if not self.task.gives_labels:
            return self.on_scale(texts)[0]
        model, columns, counts = self.model, [np.empty(0, int)], [np.empty(0, int)]
        if self._gives_best_score:  # No probability is needed then, which saves much of the time.
            columns += [s.argmax(axis=1) for s, _ in model.score_batches(texts, self.n_jobs)]
            counts.append(np.ones(len(texts), int))
        else:
            for answers in self.answers(texts):
                columns.append(answers.given_columns())
                counts.append(answers.chosen.sum(axis=1))
        labels = self.labels.values[np.concatenate(columns)]
        return self.task.entries(labels, np.concatenate(counts))

    def on_scale(self, texts: Sequence[str]) -> tuple[np.ndarray, np.ndarray | None]:
        """Return each text's answer as a place on the scale and, for scores, its interval."""
        task, places, intervals = self.model.scale, [np.empty(0)], [np.empty((0, 2))]
        for answers in self.answers(texts):
            places.append(task.answer(answers.probabilities))
            intervals.append((answers.numbers or {}).get("interval", intervals[0]))
        return np.concatenate(places), None if task.gives_labels else np.vstack(intervals)

    def scores(self, texts: Sequence[str]) -> np.ndarray:
        """Return the linear scores. Merged labels take the highest of theirs."""
        model = self.model
        batches = (batch.scores for batch in model.score_batches(texts, self.n_jobs))
        scores = np.vstack([np.empty((0, len(model.intercepts))), *batches])
        if self.hides_none or model.merged is not None:
            outputs, signs = np.transpose([*map(self.task.output_of, range(len(model.thresholds)))])
            merged = np.arange(len(outputs)) if model.merged is None else model.merged
            by_label = merge_columns(scores[:, outputs] * signs, merged, np.maximum)
            return by_label[:, : len(self.labels)]
        return self.task.decision_function(scores)

    def decide(self, probabilities: np.ndarray) -> np.ndarray:
        """Return which labels some texts get, from their probabilities for every label."""
        if probabilities.shape[1:] != (len(self.labels),):
            raise InputError(f"Give a row of {len(self.labels)} probabilities for each text.")
        if self.hides_none:
            probabilities = np.column_stack([probabilities, 1 - probabilities.sum(axis=1)])
        return self.rule.decide(self.model, probabilities)[:, : len(self.labels)]

    def explain(self, text: str, label: Any = None) -> Explanation:
        """Return what each feature of a text adds to a label's score; by default, the best's."""
        if label is not None:
            self.task.check_supports("explaining one label")
        if not self.task.gives_labels:
            return explain_value(self.model, text, float(self.predict([text])[0]), None)
        [answers] = self.with_rule(OWN_RULE).answers([text])
        column = answers.explained()[0][0] if label is None else self.labels.column_of(label)
        probability = float(answers.probabilities[answers.columns == column].sum())
        [label] = self.labels.values[[column]].tolist()
        if self.task.ordered:
            return explain_value(self.model, text, label, probability)
        return explain_text(self.model, text, column, label, probability)

    def top_words(self, label: Any, count: int) -> list[tuple[str, float]]:
        """Return the words and bigrams that speak most for a label, with their strengths."""
        if self.task.ordered:
            return strongest_each_way(self.model, label, count)
        return strongest_words(self.model, self.labels.column_of(label), count)

    def scores_listed(self, top: int | None) -> int | None:
        """Return how many scores an answer lists, best first, or None for all in order.

        ``top`` is the number that was asked for, if any.
        """
        if top:
            self.task.check_supports("top")
        if self.model.shortlist:
            top = min(top or _BEST_OF_MANY, self.model.shortlist)
        return top and min(top, len(self.labels))

    @property
    def _gives_best_score(self) -> bool:
        """Whether every text gets the label of its highest score."""
        model = self.model
        is_softmax = model.calibrated and self.task.softmax and not model.shortlist
        is_even = is_softmax and model.merged is None and not np.ptp(model.thresholds)
        return is_even and self.always_labels

    def _explanations(self, texts: Sequence[str], answers: Answers) -> list[dict[str, Any]]:
        if self.task.ordered:
            return [words_each_way(self.model, text) for text in texts]
        return [
            {self.labels.names[column]: words_for(self.model, text, column) for column in columns}
            for text, columns in zip(texts, answers.explained(), strict=True)
        ]
