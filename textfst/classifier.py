"""TextClassifier: from labelled texts to a model that predicts, explains and saves itself."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from textfst import __version__
from textfst.errors import InputError, warn
from textfst.features.embeddings.memory import remembering_vectors
from textfst.inputs.label_values import label_array, match_labels
from textfst.inputs.texts import as_text, as_texts, joined_texts
from textfst.model.answers import Answers, with_rows
from textfst.model.explanation import Explanation, explain_text, strongest_words
from textfst.model.file.contents import read_model, write_model
from textfst.model.file.envelope import MALFORMED, damaged
from textfst.model.linear import Model, merge_columns
from textfst.model.rule import OWN_RULE, Rule
from textfst.model.seen import sketch
from textfst.options import OPTIONS, check_options
from textfst.runtime.estimator_protocol import Estimator
from textfst.runtime.files import PathLike
from textfst.runtime.json_types import restore_settings, to_json_types
from textfst.runtime.progress import Progress, silent

if TYPE_CHECKING:
    from textfst.glm.link import SkewT
    from textfst.inputs.documents import Documents

# Saved apart from the others, since the first release refuses a parameter that it does not know.
_ADDED_PARAMETERS = [name for name, option in OPTIONS.items() if option.added]
NOT_INHERITED = (
    "The earlier model's rule and guarantee do not pass to a retrained one, which labels every "
    "text. Certify it again, on texts that it has not learnt from."
)
_ENOUGH_TO_ABSTAIN = 100  # Held-out texts. The usual share, 5%, then rests on the lowest five.


class HeldOut(NamedTuple):
    """The training documents behind the estimate, and a model that never saw them."""

    rows: np.ndarray
    model: TextClassifier


class TextClassifier(Estimator):
    """A classifier of raw texts: binary, multiclass or multi-label, as the labels show.

    Of ``features`` to ``encoder_weight``, those left as None are chosen by cross-validation.

    Parameters
    ----------
    preset : {"auto", "paper"}, default="auto"
        "paper" is Eyheramendy and Madigan's procedure, with 100 words for each label.
    encoder : "auto", str, path, or a list of these, optional
        Pretrained encoders, whose vectors join the words: models of the Hugging Face hub, or
        folders. The model then needs them to predict. "auto" keeps those of its own that help.
    teacher : the same, optional
        Encoders that label ``unlabelled`` texts for a model of words alone.
    encoder_prompt : str, optional
        What the named encoders read before each text, in place of their own prompt.
    names : list of labels, or dict of label to description, optional
        Each counts as an example of its label, which then needs no other.
    features : {"words", "bigrams", "characters"}, optional
        Each includes those before it. "characters" adds n-grams and pairs of nearby words.
    opening : float, optional
        How many extra times a text's first word counts. The next few count less and less.
    idf_power : float, optional
        The power of idf in a feature's prior width.
    count_prior : float, optional
        The power of the naive Bayes log-count ratio in a feature's prior width.
    name_prior : float, optional
        How much wider the prior is on the words of a rare label's own name.
    gamma, l2, df, skew : float, optional
        The prior and the link, as in ``FSTClassifier``.
    encoder_weight : float, optional
        The encoders' share of the prior variance of a score, from 0 to 1. Words get the rest.
    stopwords : {"smart", "none"} or list of str, optional
        By default none, and for the paper preset SMART's.
    stemmer : str, optional
        "porter", "lancaster", or a language of nltk's Snowball stemmer.
    keywords : dict of label to list of str, optional
        Words that you expect to mark each label.
    optimize : {"micro", "macro"}, default="micro"
        The F1 that thresholds are tuned for.
    class_weight : "balanced" or dict of label to float, optional
        How much each label's documents count. "balanced" makes all labels count alike.
    max_features : int, optional
        Keep at most this many features.
    time_limit : float, optional
        Seconds. The search ends early enough to meet it, if one fit allows.
    solver : {"em", "newton"}, optional
        The paper preset's; by default EM.
    shared_words : bool, default=False
        In the paper preset, one list of words for all labels.
    n_jobs : int, default=-1
        Threads; -1 is all cores. The model does not depend on it.
    random_state : int or None, default=0
        Seeds the folds and samples.

    Attributes
    ----------
    classes_ : ndarray
    multilabel_ : bool
    settings_ : dict
        What was chosen, as arguments that would fix it.
    estimate_ : dict or None
        ``documents``, ``micro`` and ``macro`` scores, and their 95% ``intervals``, on a held-out
        part of the training documents. The model that was scored did not learn from them, and no
        setting, probability or threshold of it was chosen by scoring them. They did count towards
        the vocabulary, and the search's trial fits learnt from them. ``split`` says how they were
        chosen, and ``near_duplicates`` counts the training documents that repeat another.
        None with under 20 different texts.
    held_out_ : (rows, model) or None
        Those documents and the model that was scored on them. Not saved in a model file.
    encoders_ : list of dict
        The ``name``, ``revision``, ``checksum`` and ``layers`` of each encoder that the model
        needs. Layer 0 is an encoder's own output.
    encoder_ : dict or None
        The ``name``, ``revision`` and ``checksum`` of the first of those.
    rule_ : dict or None
        The decision rule that ``certify`` saved, which every prediction obeys, with its
        ``guarantee``. Fitting again removes it.
    n_features_, n_weights_ : int
        How many features the model keeps, and its non-zero weights over all labels.
    metadata_ : dict
        JSON values that are saved with the model.
    """

    classes_: np.ndarray
    estimate_: dict[str, Any] | None
    held_out_: HeldOut | None

    def __init__(
        self,
        preset: str = "auto",
        *,
        encoder: PathLike | Sequence[PathLike] | None = None,
        teacher: PathLike | Sequence[PathLike] | None = None,
        encoder_prompt: str | None = None,
        names: Mapping[Any, str | None] | Iterable[Any] | None = None,
        features: str | None = None,
        opening: float | None = None,
        idf_power: float | None = None,
        count_prior: float | None = None,
        name_prior: float | None = None,
        gamma: float | None = None,
        l2: float | None = None,
        df: float | None = None,
        skew: float | None = None,
        encoder_weight: float | None = None,
        stopwords: str | Iterable[str] | None = None,
        stemmer: str | None = None,
        keywords: Mapping[Any, Iterable[str]] | None = None,
        optimize: str = "micro",
        class_weight: str | Mapping[Any, float] | None = None,
        max_features: int | None = None,
        time_limit: float | None = None,
        solver: str | None = None,
        shared_words: bool = False,
        n_jobs: int | None = -1,
        random_state: int | None = 0,
    ) -> None:
        self.preset = preset
        self.encoder = encoder
        self.teacher = teacher
        self.encoder_prompt = encoder_prompt
        self.names = names
        self.features = features
        self.opening = opening
        self.idf_power = idf_power
        self.count_prior = count_prior
        self.name_prior = name_prior
        self.gamma = gamma
        self.l2 = l2
        self.df = df
        self.skew = skew
        self.encoder_weight = encoder_weight
        self.stopwords = stopwords
        self.stemmer = stemmer
        self.keywords = keywords
        self.optimize = optimize
        self.class_weight = class_weight
        self.max_features = max_features
        self.time_limit = time_limit
        self.solver = solver
        self.shared_words = shared_words
        self.n_jobs = n_jobs
        self.random_state = random_state

    @classmethod
    def like(cls, model: TextClassifier, **changes: Any) -> Self:
        """An untrained classifier with a trained one's options and settings, and so no search.

        ``changes`` are arguments of the constructor.
        """
        needed = [encoder["name"] for encoder in model._model.encoders]
        if model.rule_:
            warn(NOT_INHERITED)
        options = dict(model._trained_with)
        if options["preset"] == changes.get("preset", "auto") == "auto":
            options |= model.settings_
            options["encoder"] = needed[0] if len(needed) == 1 else needed or None  # Those kept.
            if not (needed or options["teacher"]):
                options["encoder_weight"] = options["encoder_prompt"] = None
        if changes.keys() & {"encoder", "teacher"}:
            options |= {
                "encoder": None,
                "teacher": None,
                "encoder_weight": None,
                "encoder_prompt": None,
            }
        return cls(**options | changes)

    @remembering_vectors()
    def fit(
        self,
        texts: Iterable[str],
        labels: Any = None,
        sample_weight: Any = None,
        *,
        unlabelled: Iterable[str] | None = None,
        groups: Any = None,
        dates: Any = None,
        progress: Progress = silent,
    ) -> Self:
        """Train on texts, with a label, a list of labels or a row of 0s and 1s for each.

        With ``names``, ``labels`` may be None, and the texts then count as unlabelled.

        Parameters
        ----------
        sample_weight : list, array or column of float, optional
            How much each document counts, relative to the others. 0 leaves it out.
        unlabelled : list, array or column of str, optional
            Texts like the others, whose labels are guessed and learnt from.
        groups : list, array or column, optional
            Documents of one group, such as a customer or a thread, are held out together.
        dates : list, array or column of dates or numbers, optional
            The newest documents are the ones held out.
        progress : callable, optional
            Called with a stage's name, its steps done and its total steps.
        """
        from textfst.inputs.documents import as_documents
        from textfst.training.run import run_training

        options = self.get_params()
        check_options(options)
        if self.__sklearn_is_fitted__() and self.rule_:
            warn(NOT_INHERITED)
        extra = as_texts([] if unlabelled is None else unlabelled)
        if labels is None:
            documents, extra = None, joined_texts(as_texts(texts), extra)
        else:
            documents = as_documents(texts, labels, sample_weight, groups, dates)
        trained, classes, self._held_out_groups, repeats = run_training(
            options, documents, extra, progress
        )
        indicator = documents is not None and documents.labels.indicator
        fitted = replace(trained.model, seen=sketch(documents.texts) if documents else None)
        self._adopt(fitted, classes, indicator, trained.settings)
        if documents is not None and trained.held_out_model is not None:
            rows, twin = trained.held_out_rows, type(self)(**options)
            twin._adopt(trained.held_out_model, self.classes_, self._indicator, self.settings_)
            self.held_out_ = HeldOut(rows, twin)
            split = "newest" if dates is not None else "random" if groups is None else "groups"
            figures = twin._estimate(documents.take(rows), self._held_out_groups)
            self.estimate_ = {**figures, "split": split, "near_duplicates": repeats}
        return self

    def predict(
        self,
        texts: Iterable[str],
        *,
        threshold: float | None = None,
        min_confidence: float | None = None,
        abstain: float | None = None,
        saved_rule: bool = True,
    ) -> Any:
        """Labels in the form that ``fit`` was given: an array, lists (likeliest first), or 0/1.

        ``abstain`` gives no label to texts that fit none. It is the share of ordinary texts that
        may be turned away too. The other options are those of ``decide``. A single-label text left
        unlabelled gets None.
        """
        model, rule = self._model, self._rule_with(threshold, min_confidence, abstain, saved_rule)
        if rule.gives_best_score(model) and not self._indicator:
            batches = model.score_batches(as_texts(texts), self.n_jobs)
            found = [self.classes_[batch.scores.argmax(axis=1)] for batch in batches]
        else:
            found = [self._labels_of(batch) for batch in self._answers(texts, rule)]
        if self.multilabel_ and not self._indicator:
            return [labels for batch in found for labels in batch]
        empty = np.empty((0, len(self.classes_)), int) if self._indicator else self.classes_[:0]
        return np.concatenate([empty, *found])

    def predict_with_reasons(
        self,
        texts: Iterable[str],
        *,
        threshold: float | None = None,
        min_confidence: float | None = None,
        abstain: float | None = None,
        saved_rule: bool = True,
    ) -> list[dict[str, Any]]:
        """As ``predict``, with a dict for each text: its ``labels`` and their ``confidence``.

        A text with no label has a ``reason``, and may have the ``parent`` that it falls back to.
        One that is labelled though no word of it is known has a ``warning``.
        """
        rule, found = self._rule_with(threshold, min_confidence, abstain, saved_rule), []
        for answers in self._answers(texts, rule):
            remarks = answers.remarks()
            rows = enumerate(
                zip(answers.given(self.classes_), answers.confidence.tolist(), strict=True)
            )
            found += [
                {"labels": own, "confidence": p, **remarks.get(k, {})} for k, (own, p) in rows
            ]
        return found

    def predict_proba(self, texts: Iterable[str]) -> np.ndarray:
        """Each label's probability, in the order of ``classes_``.

        With 500 labels or more, all but a text's best few dozen are 0. ``predict_top`` then saves
        the memory of a column for every label.
        """
        texts = as_texts(texts)
        probabilities = np.zeros((len(texts), len(self._model.label_thresholds)))
        for rows, answers in with_rows(self._answers(texts)):
            answers.spread(answers.probabilities, into=probabilities[rows])
        return probabilities

    def predict_top(self, texts: Iterable[str], count: int = 5) -> list[list[tuple[Any, float]]]:
        """Each text's ``count`` likeliest labels with their probabilities, best first."""
        if not (isinstance(count, numbers.Integral) and count > 0):
            raise InputError(f"count must be a whole number from 1, not {count!r}.")
        found: list[list[tuple[Any, float]]] = []
        for columns, probabilities in (batch.best(count) for batch in self._answers(texts)):
            rows = zip(self.classes_[columns].tolist(), probabilities.tolist(), strict=True)
            found += (list(zip(*row, strict=True)) for row in rows)
        return found

    def decision_function(self, texts: Iterable[str]) -> np.ndarray:
        """Each label's linear score; for binary data, only that of ``classes_[1]``."""
        batches = self._model.score_batches(as_texts(texts), self.n_jobs)
        empty = np.empty((0, len(self._model.intercepts)))
        scores = np.vstack([empty, *(batch.scores for batch in batches)])
        if self._model.merged is not None:
            return merge_columns(scores, self._model.merged, np.maximum)
        return scores[:, 0] if self._model.binary else scores

    def decide(
        self,
        probabilities: np.ndarray,
        *,
        threshold: float | None = None,
        min_confidence: float | None = None,
        saved_rule: bool = True,
    ) -> np.ndarray:
        """Which labels the rows of ``predict_proba`` get, as a bool array of the same shape.

        ``threshold`` gives only labels of at least that probability, in place of the tuned
        thresholds. ``min_confidence`` leaves a text unlabelled if its best label is below that.
        Either replaces the cut-off of a rule that ``certify`` saved, and ``saved_rule=False`` sets
        that rule aside.
        """
        model, probabilities = self._model, np.asarray(probabilities, dtype=float)
        if probabilities.shape[1:] != self.classes_.shape:
            raise InputError(f"Give a row of {len(self.classes_)} probabilities for each text.")
        return self._rule_with(threshold, min_confidence, None, saved_rule).decide(
            model, probabilities
        )

    def score(self, texts: Iterable[str], labels: Any, sample_weight: Any = None) -> float:
        """Micro-F1, which for single-label data is the accuracy."""
        from textfst.inputs.documents import as_documents
        from textfst.metrics.f1 import f1_from_counts

        documents = as_documents(texts, labels, sample_weight)
        _, truth, decisions = self._outcome(documents)
        counts = np.array([m.sum(axis=1) for m in (truth.multiply(decisions), decisions, truth)])
        return float(f1_from_counts(*np.average(counts, axis=1, weights=documents.labels.weights)))

    def explain(self, text: str, label: Any = None) -> Explanation:
        """What each feature of a text adds to a label's score; by default, the best label's."""
        model = self._model
        column = None if label is None else self._column_of(label)
        return explain_text(model, as_texts([as_text(text)])[0], self.classes_, column)

    def top_words(self, label: Any, count: int = 10) -> list[tuple[str, float]]:
        """The words and bigrams that speak most for a label, with weights discounted for rarity."""
        return strongest_words(self._model, self._column_of(label), count)

    def link(self, label: Any) -> SkewT:
        """The link that the label was fitted with."""
        model, column = self._model, self._column_of(label)
        link = model.link(0 if model.binary else model.labels_in(column)[0])
        if self._trained_with["preset"] == "auto":  # Its model may hold the calibration's link.
            link = type(link)(self.settings_["df"], self.settings_["skew"])
        return link.mirrored() if model.binary and not column else link

    def save(self, path: PathLike) -> None:
        """Write the model file. An earlier file stays whole unless this succeeds."""
        model, parameters = self._model, {**self._trained_with, "n_jobs": -1}
        record = {
            "textfst": __version__,
            "classes": self.classes_.tolist(),
            "indicator": self._indicator,
            "parameters": parameters,
            "added_parameters": {name: parameters.pop(name) for name in _ADDED_PARAMETERS},
            "settings": self.settings_,
            "estimate": self.estimate_,
            "metadata": self.metadata_,
        }
        if self.rule_:
            record["rule"] = self.rule_
        write_model(path, model, to_json_types(record))

    def __sklearn_is_fitted__(self) -> bool:
        return "_fitted" in vars(self)

    @property
    def rule_(self) -> dict[str, Any] | None:
        return None if self._rule == OWN_RULE else self._rule.to_json()

    @property
    def _model(self) -> Model:
        if not self.__sklearn_is_fitted__():
            raise _not_trained()
        return self._fitted

    def _adopt(
        self, model: Model, classes: np.ndarray, indicator: bool, settings: dict[str, Any]
    ) -> None:
        self._fitted, self._indicator, self._trained_with = model, indicator, self.get_params()
        self.classes_, self.multilabel_, self.settings_ = classes, model.multilabel, settings
        self._columns = {label: column for column, label in enumerate(classes.tolist())}
        weights = [part.weights for part in model.parts]
        self.n_features_ = sum(int(np.count_nonzero(np.diff(rows.indptr))) for rows in weights)
        self.n_weights_ = sum(len(rows.values) for rows in weights)
        self.encoders_ = model.encoders
        first = ({key: e[key] for key in ("name", "revision", "checksum")} for e in self.encoders_)
        self.encoder_ = next(first, None)
        self._rule, self.estimate_, self.held_out_ = OWN_RULE, None, None
        self.metadata_: dict[str, Any] = {}

    def _outcome(self, documents: Documents) -> tuple[list[str], Any, Any]:
        """The names of all labels in play, and the truth and the decisions in that order."""
        from scipy import sparse

        batches = [batch.decisions(len(self.classes_)) for batch in self._answers(documents.texts)]
        decisions = sparse.vstack(batches, format="csr")
        names, truth = documents.labels.aligned_with(self.classes_)
        decisions.resize(truth.shape)
        return names, truth, decisions

    def _estimate(self, documents: Documents, groups: np.ndarray) -> dict[str, Any]:
        from textfst.metrics.f1 import score_indicators
        from textfst.metrics.intervals import score_intervals

        names, truth, decisions = self._outcome(documents)
        scores = score_indicators(truth, decisions, names)
        del scores["labels"]
        intervals = score_intervals((truth, decisions), scores, self.random_state or 0, groups)
        return {**scores, "intervals": intervals}

    def _rule_with(
        self,
        threshold: float | None = None,
        min_confidence: float | None = None,
        abstain: float | None = None,
        saved_rule: bool = True,
    ) -> Rule:
        """The rule to apply: the saved one, with the options that were given."""
        model = self._model
        rule = (self._rule if saved_rule else OWN_RULE).overridden(
            threshold, min_confidence, abstain
        )
        if abstain is not None:
            model.is_unfamiliar(np.empty(0), abstain)  # Raises at once if the model cannot.
            count = model.usual_texts
            if abstain and count < _ENOUGH_TO_ABSTAIN:
                warn(
                    f"The cut for abstaining rests on only {count} held-out texts, so it may turn "
                    "away far more or fewer than asked. More labelled texts steady it."
                )
        return rule

    def _answers(self, texts: Iterable[str], rule: Rule | None = None) -> Iterator[Answers]:
        model = self._model
        return (rule or self._rule).answers(model, as_texts(texts), self.n_jobs)

    def _labels_of(self, answers: Answers) -> Any:
        columns, chosen = answers.columns, answers.chosen
        if self._indicator:
            return answers.spread(chosen, into=np.zeros((len(chosen), len(self.classes_)), int))
        if self.multilabel_:
            return answers.given(self.classes_)
        best = self.classes_[columns[np.arange(len(chosen)), chosen.argmax(axis=1)]]
        labelled = chosen.any(axis=1)
        return best if labelled.all() else np.where(labelled, best, np.array(None))

    def _column_of(self, label: Any) -> int:
        if isinstance(label, str | numbers.Number) and label in self._columns:
            return self._columns[label]
        [column] = match_labels([label], self.classes_.tolist())
        if column is None:
            raise InputError(f"The model has no label {label!r}. Its labels are in classes_.")
        return column


def load(path: PathLike) -> TextClassifier:
    """Open a model file. It holds only data, so loading runs no code from it."""
    model, record = read_model(path)
    try:
        added = record.get("added_parameters", {})
        added = {name: added[name] for name in _ADDED_PARAMETERS if name in added}
        classifier = TextClassifier(**restore_settings(record["parameters"]), **added)
        classifier.n_jobs = -1
        classes, settings = label_array(record["classes"]), restore_settings(record["settings"])
        if classes.shape != model.label_thresholds.shape:
            raise ValueError("wrong number of labels")
        classifier._adopt(model, classes, bool(record["indicator"]), settings)
        classifier.estimate_, classifier.metadata_ = record["estimate"], dict(record["metadata"])
        if "rule" in record:
            classifier._rule = Rule.from_json(record["rule"], classes.tolist())
    except MALFORMED as error:
        raise damaged(path, "its labels, settings or rule are malformed") from error
    return classifier


def _not_trained() -> Exception:
    from sklearn.exceptions import NotFittedError

    return NotFittedError("This TextClassifier is not trained. Call fit, or textfst.load.")
