"""TextClassifier: from labelled texts to a model that predicts, explains and saves itself."""

from __future__ import annotations

import copy
import functools
import numbers
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple, Self, TypeVar, cast

import numpy as np

from textfst import __version__
from textfst.errors import InputError, warn
from textfst.features.embeddings.memory import remembering_vectors
from textfst.inputs.label_values import LabelSet, label_array, with_none_label
from textfst.inputs.targets import as_table, library_of, settle_table
from textfst.inputs.texts import as_text, as_texts, column_names, columns_for, joined_texts
from textfst.model.envelope import MALFORMED, damaged
from textfst.model.explanation import Explanation
from textfst.model.linear import Model, encoders_needed
from textfst.model.predictor import Predictor
from textfst.model.rule import OWN_RULE, Rule
from textfst.model.saving import read_models, write_model, write_targets
from textfst.model.targets import AnyPredictor, TargetsPredictor
from textfst.options import OPTIONS, check_options, given_options, task_name
from textfst.runtime.estimator_protocol import Estimator
from textfst.runtime.files import PathLike
from textfst.runtime.json_types import restore_settings, to_json_types
from textfst.runtime.progress import Progress, silent
from textfst.tasks import TASKS

if TYPE_CHECKING:
    from textfst.glm.link import SkewT
    from textfst.inputs.documents import Documents
    from textfst.training.retraining import Predecessor

# Saved apart from the others, since the first release refuses a parameter that it does not know.
_ADDED_PARAMETERS = [name for name, option in OPTIONS.items() if option.added]
NOT_INHERITED = (
    "The earlier model's rule and guarantee do not pass to a retrained one, which labels every "
    "text. Certify it again, on texts that it has not learnt from."
)


class HeldOut(NamedTuple):
    """The training documents behind the estimate, and a model that never saw them."""

    rows: np.ndarray
    model: TextClassifier


Method = TypeVar("Method", bound=Callable[..., Any])


def _for_each_target(method: Method) -> Method:
    """Make a method that answers texts do so for each target, if the classifier has several."""

    @functools.wraps(method)
    def answer(self: TextClassifier, texts: Any, *arguments: Any, **options: Any) -> Any:
        texts = columns_for(self, texts)
        if not (targets := self._targets):
            return method(self, texts, *arguments, **options)

        def work(name: str, predictor: Predictor, batch: list[str]) -> Any:
            twin = copy.copy(targets[name])
            twin._predictor = predictor
            return method(twin, batch, *arguments, **options)

        together = cast(TargetsPredictor, any_predictor_of(self))
        together.with_options(find=options.get("find"))  # This refuses a label to find.
        columns = together.gather(work, as_texts(texts))
        return as_table(columns, self._form, texts) if method.__name__ == "predict" else columns

    return cast(Method, answer)


class TextClassifier(Estimator):
    """A classifier of raw texts: binary, multiclass or multi-label, as the labels show.

    Given a frame of several targets, it learns an answer for each. ``predict`` then returns such a
    frame, and the other methods that take texts return a dict by the targets' names.

    Of ``features`` to ``encoder_weight``, those left as None are chosen by cross-validation.

    Parameters
    ----------
    preset : {"auto", "paper"}, default="auto"
        "paper" is Eyheramendy and Madigan's procedure, with 100 words for each label.
    task : {"ordinal", "regression"}, optional
        "ordinal" is for ordered labels, such as stars, and answers with the median. "regression"
        predicts a number, for which ``TextRegressor`` is the estimator to use.
    order : list of labels, optional
        Ordered labels from lowest to highest. Numbers need none. It implies ``task="ordinal"``.
    encoder : "auto", "static", str, path, or a list of these, optional
        Pretrained encoders, whose vectors join the words: models of the Hugging Face hub, or
        folders. The model then needs them to predict. "auto" keeps those of its own that help.
        "static" or "static:NAME" adds pretrained word vectors, which only training needs.
    teacher : the same, optional
        Encoders that label ``unlabelled`` texts for a model of words, and lend it their word
        vectors.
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
    memory : str or int, optional
        The most memory to train in, as "2G" or in bytes, not counting what your program holds. By
        default, what the machine or container has. Larger data is trained in parts. Not saved.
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
    targets_ : dict of str to TextClassifier, or None
        With several targets, the ordinary model of each. ``classes_``, ``settings_`` and
        ``estimate_`` are then dicts with the same keys.
    metadata_ : dict
        JSON values that are saved with the model.

    Examples
    --------
    >>> texts = ["refund my payment", "I was charged twice", "my parcel is late", "lost parcel"]
    >>> model = TextClassifier().fit(texts, ["billing", "billing", "delivery", "delivery"])
    >>> model.predict(["the parcel never came"]).tolist()
    ['delivery']
    """

    classes_: np.ndarray
    estimate_: dict[str, Any] | None
    held_out_: HeldOut | None
    multilabel_: bool
    n_features_: int
    n_weights_: int
    encoder_: dict[str, Any] | None
    metadata_: dict[str, Any]
    _predecessor: Predecessor | None = None  # The model that ``like`` took the options from.
    _targets: dict[str, TextClassifier] | None = None
    _like_targets: dict[str, TextClassifier] | None = None  # What ``like`` made of each target.
    _parts = 1

    def __init__(
        self,
        preset: str = "auto",
        *,
        task: str | None = None,
        order: Iterable[Any] | None = None,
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
        memory: str | int | None = None,
        solver: str | None = None,
        shared_words: bool = False,
        n_jobs: int | None = -1,
        random_state: int | None = 0,
    ) -> None:
        self.preset = preset
        self.task = task
        self.order = order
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
        self.memory = memory
        self.solver = solver
        self.shared_words = shared_words
        self.n_jobs = n_jobs
        self.random_state = random_state

    @classmethod
    def like(cls, model: TextClassifier, **changes: Any) -> Self:
        """Make an untrained classifier that repeats a trained one's training, with no search.

        Its ``fit`` warns of labels that are lost or new, and the result reads files as the earlier
        model does. A rule that ``certify`` saved is not passed on.

        Parameters
        ----------
        model : TextClassifier
            The trained model whose options and settings to take.
        **changes
            Arguments of the constructor, which take the place of the earlier model's.

        Returns
        -------
        TextClassifier

        Examples
        --------
        >>> texts, labels = ["refund me", "lost parcel"] * 2, ["money", "post"] * 2
        >>> earlier = TextClassifier().fit(texts, labels)
        >>> model = TextClassifier.like(earlier).fit(texts, labels, relabel={"post": "delivery"})
        >>> model.classes_.tolist(), model.settings_ == earlier.settings_
        (['delivery', 'money'], True)
        """
        from textfst.training.retraining import Predecessor, inherited_options

        model = unwrapped(model)
        if targets := getattr(model, "targets_", None):
            new = cls(**model._trained_with | changes)
            new._like_targets = {name: cls.like(own, **changes) for name, own in targets.items()}
            new._predecessor = Predecessor(metadata=dict(model.metadata_), options=new.get_params())
            return new
        predictor = predictor_of(model)
        if model.rule_:
            warn(NOT_INHERITED)
        options = inherited_options(model._trained_with, model.settings_, predictor.model, changes)
        new = cls(**options)
        split = (model.estimate_ or {}).get("split")
        names = predictor.labels.names if predictor.task.gives_labels else []
        new._predecessor = Predecessor(names, dict(model.metadata_), split)
        return new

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
        relabel: Mapping[Any, Any] | None = None,
        progress: Progress = silent,
    ) -> Self:
        """Train on texts, with a label, a list of labels or a row of 0s and 1s for each.

        Where no text has several labels, one whose label is None or ``[]`` fits none, and the model
        learns to answer "none of these". With ``names``, ``labels`` itself may be None, and the
        texts then count as unlabelled.

        Parameters
        ----------
        texts : list, array, column or frame of str
            A frame's columns are joined into one text. Other methods take the same columns from a
            frame, and leave out the rest.
        labels : list, array, column, matrix, frame or dict of columns, optional
            A dict of columns is several targets, and so is a frame unless it holds only 0s and 1s
            or a bag of tags. A missing cell is unknown for its own target alone.
        sample_weight : list, array or column of float, optional
            How much each document counts, relative to the others. 0 leaves it out.
        unlabelled : list, array or column of str, optional
            Texts like the others, which the model labels itself and then learns from.
        groups : list, array or column, optional
            Documents of one group, such as a customer or a thread, are held out together.
        dates : list, array or column of dates or numbers, optional
            The newest documents are the ones held out.
        relabel : dict of label to label, optional
            New names for labels, which may merge some. They apply to ``names``, ``keywords`` and
            ``class_weight`` too.
        progress : callable, optional
            Called with a stage's name, its steps done and its total steps.

        Returns
        -------
        self
        """
        from textfst.inputs.documents import as_documents
        from textfst.inputs.scales import as_order, labels_on_scale
        from textfst.training.retraining import Predecessor, renamed
        from textfst.training.run import run_training
        from textfst.training.targets import warn_of_lost_targets, with_rivals

        options = self.get_params()
        check_options(options)
        given, labels = labels, settle_table(labels)
        warn_of_lost_targets(self._like_targets or (), labels if isinstance(labels, dict) else ())
        if isinstance(labels, dict):
            columns = {"sample_weight": sample_weight, "groups": groups, "dates": dates}
            extras = {"unlabelled": unlabelled, "relabel": relabel, "progress": progress}
            return self._fit_targets(texts, labels, library_of(given), columns, **extras)
        if task := checked_task(options, relabel):
            options["order"] = None if self.order is None else as_order(self.order)
            labels = labels_on_scale(labels, task, options["order"])
        if self.__sklearn_is_fitted__() and self.rule_:
            warn(NOT_INHERITED)
        extra = as_texts([] if unlabelled is None else unlabelled)
        if labels is None:
            documents, extra = None, joined_texts(as_texts(texts), extra)
        else:
            documents = as_documents(texts, labels, sample_weight, groups, dates)
        earlier = self._predecessor or Predecessor()
        earlier.warn_of_lost_split(documents)
        in_data = documents.labels.classes if documents else ()
        renames = earlier.checked_renames(relabel, options, in_data)
        options, documents = renamed(options, documents, renames)
        trained, classes, self._held_out_groups, repeats = run_training(
            options, documents, extra, progress
        )
        trained = with_rivals(trained, classes, labels, renames)
        predictor = Predictor(trained.model, LabelSet(classes)).hiding_none()
        if predictor.task.gives_labels:
            earlier.warn_of_changed_labels(predictor.labels.values, renames)
        form = "labels" if documents is None else documents.labels.form
        self._adopt(predictor, form, trained.settings)
        self._parts = trained.parts
        self._trained_with, self.metadata_ = options, earlier.inherited_metadata(documents, renames)
        self._remember_columns(texts)
        if documents is not None and trained.held_out_model is not None:
            rows, twin = trained.held_out_rows, type(self)(**options)
            held_out = Predictor(trained.held_out_model, LabelSet(classes)).hiding_none()
            twin._adopt(held_out, form, self.settings_)
            self.held_out_ = HeldOut(rows, twin)
            split = "newest" if dates is not None else "random" if groups is None else "groups"
            figures = twin._estimate(documents.take(rows), self._held_out_groups)
            self.estimate_ = {**figures, "split": split, "near_duplicates": repeats}
        return self

    @_for_each_target
    def predict(
        self,
        texts: Iterable[str],
        *,
        find: Any = None,
        threshold: float | None = None,
        min_confidence: float | None = None,
        abstain: float | None = None,
        saved_rule: bool = True,
    ) -> Any:
        """Label texts.

        Parameters
        ----------
        texts : list, array or column of str
        find : label, optional
            Give this label to exactly the texts whose probability for it reaches ``threshold``,
            whatever else is likelier. The other labels are decided as usual, and
            ``min_confidence`` and ``abstain`` withhold only those.
        threshold : float, optional
            Give only labels of at least this probability, in place of the tuned thresholds.
        min_confidence : float, optional
            Leave a text unlabelled if its best label's probability is below this. This and
            ``threshold`` each replace the cut-off of a rule that ``certify`` saved.
        abstain : float, optional
            Give no label to texts that fit none. This is the share of ordinary texts that may be
            turned away with them.
        saved_rule : bool, default=True
            If False, the rule that ``certify`` saved is set aside.

        Returns
        -------
        ndarray or list of lists
            In the form that ``fit`` was given: an array of labels, with None for a text that is
            left unlabelled; a list of labels for each text, likeliest first; or rows of 0s and 1s.
            Several targets give a frame or a dict, with such a column for each.

        Examples
        --------
        >>> model = TextClassifier().fit(["refund me", "lost parcel"] * 2, ["money", "post"] * 2)
        >>> model.predict(["my parcel", "a refund"]).tolist()
        ['post', 'money']
        >>> model.predict(["hello"], min_confidence=0.9).tolist()
        [None]
        >>> model.predict(["my parcel"], find="money", threshold=0.001).tolist()
        ['money']
        """
        predictor = predictor_of(self).with_options(
            saved_rule, find, threshold=threshold, min_confidence=min_confidence, abstain=abstain
        )
        if self._form == "matrix":
            return _in_columns(predictor, as_texts(texts), "chosen", int)
        if self._form == "lists":
            batches = predictor.answers(as_texts(texts))
            return [labels for answers in batches for labels in answers.given(self.classes_)]
        return predictor.predict(as_texts(texts))

    @_for_each_target
    def predict_with_reasons(
        self,
        texts: Iterable[str],
        *,
        find: Any = None,
        threshold: float | None = None,
        min_confidence: float | None = None,
        abstain: float | None = None,
        saved_rule: bool = True,
    ) -> list[dict[str, Any]]:
        """Label texts, and say why any is left unlabelled.

        Parameters
        ----------
        texts : list, array or column of str
        find, threshold, min_confidence, abstain, saved_rule
            The decision rule, as in ``predict``.

        Returns
        -------
        list of dict
            Each text's ``labels`` and their ``confidence``. A text with no label has a ``reason``,
            and may have the ``parent`` that it falls back to. A label that is a guess has a
            ``warning``: "no known word", or "no label is likely" if none reached its threshold.
            For ordered labels, ``value`` is the mean.

        Examples
        --------
        >>> model = TextClassifier().fit(["refund me", "lost parcel"] * 2, ["money", "post"] * 2)
        >>> model.predict_with_reasons(["zzz"], min_confidence=0.9)[0]["reason"]
        'no known word'
        """
        predictor = predictor_of(self).with_options(
            saved_rule, find, threshold=threshold, min_confidence=min_confidence, abstain=abstain
        )
        found = []
        for answers in predictor.answers(as_texts(texts)):
            remarks = answers.remarks()
            rows = enumerate(
                zip(answers.given(self.classes_), answers.confidence.tolist(), strict=True)
            )
            for k, (own, p) in rows:
                labelled = {"labels": own, "confidence": p} if predictor.task.gives_labels else {}
                found.append({**labelled, **answers.numbers_of(k), **remarks.get(k, {})})
        return found

    @_for_each_target
    def predict_proba(self, texts: Iterable[str]) -> np.ndarray:
        """Return each label's probability for each text.

        Parameters
        ----------
        texts : list, array or column of str

        Returns
        -------
        ndarray of shape (texts, labels)
            In the order of ``classes_``. If the model has learnt "none of these", that has what a
            row lacks of 1. With 500 labels or more, all but a text's best few dozen are 0, and
            ``predict_top`` saves the memory of a column for every label.
        """
        return _in_columns(predictor_of(self), as_texts(texts), "probabilities", float)

    @_for_each_target
    def predict_top(self, texts: Iterable[str], count: int = 5) -> list[list[tuple[Any, float]]]:
        """Return each text's likeliest labels.

        Parameters
        ----------
        texts : list, array or column of str
        count : int, default=5
            How many labels to return for each text.

        Returns
        -------
        list of lists of (label, float)
            Labels with their probabilities, best first.
        """
        if not (isinstance(count, numbers.Integral) and count > 0):
            raise InputError(f"count must be a whole number from 1, not {count!r}.")
        found: list[list[tuple[Any, float]]] = []
        for answers in predictor_of(self).answers(as_texts(texts)):
            columns, probabilities = answers.best(count)
            rows = zip(self.classes_[columns].tolist(), probabilities.tolist(), strict=True)
            found += (list(zip(*row, strict=True)) for row in rows)
        return found

    @_for_each_target
    def decision_function(self, texts: Iterable[str]) -> np.ndarray:
        """Return each label's linear score for each text.

        Parameters
        ----------
        texts : list, array or column of str

        Returns
        -------
        ndarray of shape (texts, labels)
            For one label of two, the shape is (texts,), and the score is that of ``classes_[1]``.
        """
        return predictor_of(self).scores(as_texts(texts))

    def decide(
        self,
        probabilities: np.ndarray,
        *,
        find: Any = None,
        threshold: float | None = None,
        min_confidence: float | None = None,
        saved_rule: bool = True,
    ) -> np.ndarray:
        """Turn probabilities into decisions, without scoring the texts again.

        Parameters
        ----------
        probabilities : ndarray of shape (texts, labels)
            As ``predict_proba`` returns them.
        find, threshold, min_confidence, saved_rule
            The decision rule, as in ``predict``.

        Returns
        -------
        bool ndarray of shape (texts, labels)
            Which labels each text is given.
        """
        predictor = predictor_of(self).with_options(
            saved_rule, find, threshold=threshold, min_confidence=min_confidence
        )
        return predictor.decide(np.asarray(probabilities, dtype=float))

    def score(self, texts: Iterable[str], labels: Any, sample_weight: Any = None) -> float:
        """Score the model on labelled texts. ``textfst.evaluate`` gives many more figures.

        Parameters
        ----------
        texts : list, array or column of str
        labels : list, array or column
            A label, or a list of labels, for each text.
        sample_weight : list, array or column of float, optional
            How much each text counts.

        Returns
        -------
        float
            Micro-F1. Where each text has one label, that is the accuracy. For scores it is R².
            Several targets give the mean of theirs.
        """
        from textfst.inputs.documents import as_documents
        from textfst.metrics.f1 import f1_from_counts
        from textfst.training.targets import known_examples

        texts = columns_for(self, texts)
        if targets := self.targets_:
            known = known_examples(texts, labels, targets, sample_weight=sample_weight)
            return float(np.mean([targets[name].score(**own) for name, own in known]))
        if (predictor := predictor_of(self)).task.ordered:
            return self._score_on_scale(predictor, texts, labels, sample_weight)
        documents = as_documents(texts, labels, sample_weight)
        _, truth, decisions = self._outcome(documents)
        counts = np.array([m.sum(axis=1) for m in (truth.multiply(decisions), decisions, truth)])
        return float(f1_from_counts(*np.average(counts, axis=1, weights=documents.labels.weights)))

    def explain(self, text: str, label: Any = None) -> Explanation:
        """Show what each feature of a text adds to a label's score.

        Parameters
        ----------
        text : str
        label : optional
            One of ``classes_``. By default, the label that the model likes best for this text.
            Ordered labels take none, since what is explained is the text's mean on their scale.

        Returns
        -------
        Explanation

        Examples
        --------
        >>> model = TextClassifier().fit(["refund me", "lost parcel"] * 2, ["money", "post"] * 2)
        >>> why = model.explain("where is that parcel")
        >>> why.label, why.words()[0][0]
        ('post', 'parcel')
        """
        text = columns_for(self, text)
        if (targets := self.targets_) and label is None:
            return cast(Explanation, {name: own.explain(text) for name, own in targets.items()})
        return predictor_of(self).explain(as_texts([as_text(text)])[0], label)

    def top_words(self, label: Any, count: int = 10) -> list[tuple[str, float]]:
        """Return the words and bigrams that speak most for a label.

        Parameters
        ----------
        label
            One of ``classes_`` or, for ordered labels, "up" or "down".
        count : int, default=10
            The most to return.

        Returns
        -------
        list of (str, float)
            Strongest first, each with its weight. A rare word's weight is discounted.
        """
        return predictor_of(self).top_words(label, count)

    def link(self, label: Any) -> SkewT:
        """Return the link that a label was fitted with.

        Parameters
        ----------
        label
            One of ``classes_``.

        Returns
        -------
        SkewT
        """
        predictor = predictor_of(self)
        output, sign = predictor.model.outputs_of(predictor.labels.column_of(label))[0]
        link = predictor.model.link(output)
        if self._trained_with["preset"] == "auto":  # Its model may hold the calibration's link.
            link = type(link)(self.settings_["df"], self.settings_["skew"])
        return link.mirrored() if sign < 0 else link

    def save(self, path: PathLike) -> None:
        """Write the model to a file, which ``textfst.load`` and the commands open.

        Parameters
        ----------
        path : str or path
            Such as "model.fst". An earlier file stays whole unless this succeeds.
        """
        if not self._targets:
            write_model(path, *self._saved())
            return
        record = {"textfst": __version__, "table": self._form, "metadata": self.metadata_}
        record["parameters"] = self._portable_options()
        targets = {name: own._saved() for name, own in self._targets.items()}
        write_targets(path, targets, to_json_types(record))

    def _portable_options(self) -> dict[str, Any]:
        """The options to save, without what describes the machine that trained the model."""
        return {k: own for k, own in self._trained_with.items() if k != "memory"} | {"n_jobs": -1}

    def _saved(self) -> tuple[Model, dict[str, Any]]:
        """The model, and the record of all else that its file holds."""
        predictor = predictor_of(self).hiding_none()
        parameters = self._portable_options()
        record = {
            "textfst": __version__,
            "classes": predictor.labels.values.tolist(),
            "indicator": self._form == "matrix",
            "parameters": parameters,
            "added_parameters": {name: parameters.pop(name) for name in _ADDED_PARAMETERS},
            "settings": self.settings_,
            "estimate": self.estimate_,
            "metadata": self.metadata_,
        }
        if self.rule_:
            record["rule"] = self.rule_
        if predictor.hides_none:
            record["none_of_these"] = {"lists": self._form == "lists"}
        return predictor.model, to_json_types(record)

    def __sklearn_is_fitted__(self) -> bool:
        return "_predictor" in vars(self)

    @property
    def rule_(self) -> dict[str, Any] | None:
        """The decision rule that ``certify`` saved, or None."""
        rule = any_predictor_of(self).rule
        return None if rule == OWN_RULE else rule.to_json()

    @property
    def targets_(self) -> dict[str, TextClassifier] | None:
        """The ordinary model of each of several targets, or None."""
        targets = (self._targets or {}).items()
        return {
            name: copy.copy(own).set_params(n_jobs=self.n_jobs) for name, own in targets
        } or None

    def _fit_targets(
        self, texts: Any, labels: dict[str, Any], form: str, columns: dict[str, Any], **extras: Any
    ) -> Self:
        """Train an ordinary model for each target, and hold them together."""
        from textfst.training.targets import fit_each

        models = {name: template_for_target(self, name) for name in labels}
        fit_each(models, texts, labels, columns, self.time_limit, **extras)
        self._adopt_targets(models, form)
        if self._like_targets and self._predecessor:
            self.metadata_ = self._predecessor.metadata.copy()
        self._remember_columns(texts)
        return self

    def _remember_columns(self, texts: Any) -> None:
        if names := column_names(texts):
            self.metadata_["text_columns"] = names

    def _adopt_targets(self, targets: dict[str, TextClassifier], form: str) -> None:
        """Become a classifier of several targets. ``form`` is the library of its tables."""
        together = TargetsPredictor.of({name: own._predictor for name, own in targets.items()})
        self._targets, self._form, self._trained_with = targets, form, self.get_params()
        vars(self)["_predictor"] = together
        for key in ("classes_", "settings_", "estimate_"):
            setattr(self, key, {name: getattr(own, key) for name, own in targets.items()})
        self.multilabel_ = any(own.multilabel_ for own in targets.values())
        self.n_features_ = sum(own.n_features_ for own in targets.values())
        self.n_weights_ = sum(own.n_weights_ for own in targets.values())
        self.encoders_ = encoders_needed(p.model for p in together.targets.values())
        self.encoder_ = next(filter(None, (own.encoder_ for own in targets.values())), None)
        self.held_out_, self.metadata_ = None, {}

    def _adopt(self, predictor: Predictor, form: str, settings: dict[str, Any]) -> None:
        """Become a trained classifier, with the fitted attributes that follow from a predictor."""
        self._predictor, self._form, self._targets = predictor, form, None
        self._trained_with, self.settings_ = self.get_params(), settings
        self.classes_, self.multilabel_ = predictor.labels.values, not predictor.task.exclusive
        weights = [weighted.weights for weighted in predictor.model.sources]
        self.n_features_ = sum(int(np.count_nonzero(np.diff(rows.indptr))) for rows in weights)
        self.n_weights_ = sum(len(rows.values) for rows in weights)
        self.encoders_ = predictor.model.encoders
        first = ({key: e[key] for key in ("name", "revision", "checksum")} for e in self.encoders_)
        self.encoder_ = next(first, None)
        self.estimate_, self.held_out_ = None, None
        self.metadata_ = {}

    def _score_on_scale(self, predictor: Predictor, texts: Any, labels: Any, weights: Any) -> float:
        from sklearn.metrics import r2_score

        from textfst.inputs.documents import as_documents
        from textfst.inputs.scales import labels_on_scale

        given = labels_on_scale(labels, "regression", self._trained_with["order"])
        documents = as_documents(texts, given, weights)
        answers, weights = predictor.on_scale(documents.texts)[0], documents.labels.weights
        if predictor.task.gives_labels:
            return float(np.average(answers == given.places, weights=weights))
        return float(r2_score(given.places, answers, sample_weight=weights))

    def _outcome(self, documents: Documents) -> tuple[list[str], Any, Any]:
        """The names of all labels in play, and the truth and the decisions in that order."""
        from scipy import sparse

        predictor = predictor_of(self).showing_none()
        names, truth = documents.labels.aligned_with(predictor.labels.values)
        answers = predictor.answers(documents.texts)
        return names, truth, sparse.vstack([each.decisions(len(names)) for each in answers], "csr")

    def _estimate(self, documents: Documents, groups: np.ndarray) -> dict[str, Any]:
        from textfst.metrics.f1 import score_indicators
        from textfst.metrics.intervals import score_intervals
        from textfst.metrics.scales import score_scale

        if documents.labels.task.ordered:
            answers, ranges = predictor_of(self).on_scale(documents.texts)
            return score_scale(documents.labels.places, answers, ranges, groups)
        names, truth, decisions = self._outcome(documents)
        scores = score_indicators(truth, decisions, names)
        del scores["labels"]
        intervals = score_intervals((truth, decisions), scores, self.random_state or 0, groups)
        return {**scores, "intervals": intervals}


def load(path: PathLike) -> TextClassifier:
    """Open a model file of any task as a classifier. ``textfst.load`` may wrap the result."""
    models, record = read_models(path)
    if None in models:
        return _restored(path, *models[None])
    targets = {str(name): _restored(path, *own) for name, own in models.items()}
    try:
        options = restore_settings(record["parameters"])
        classifier = TextClassifier(
            **{k: options[k] for k in TextClassifier._defaults() if k in options}
        )
        classifier._adopt_targets(targets, str(record["table"]))
        classifier.metadata_ = dict(record["metadata"])
    except MALFORMED as error:
        raise damaged(path, "its settings are malformed") from error
    return classifier


def _restored(path: PathLike, model: Model, record: dict[str, Any]) -> TextClassifier:
    """The classifier of one saved model. The path is for messages."""
    try:
        added = record.get("added_parameters", {})
        added = {name: added[name] for name in _ADDED_PARAMETERS if name in added}
        classifier = TextClassifier(**restore_settings(record["parameters"]), **added)
        classifier.n_jobs = -1
        classes, settings = label_array(record["classes"]), restore_settings(record["settings"])
        none = record.get("none_of_these")
        if none is not None and not model.task.exclusive:
            raise ValueError("only a single-label model learns none of these")
        classes = classes if none is None else with_none_label(classes)
        if classes.shape != model.label_thresholds.shape:
            raise ValueError("wrong number of labels")
        rule = Rule.from_json(record["rule"], classes.tolist()) if "rule" in record else OWN_RULE
        if rule.abstain is not None and not model.usual_texts:
            raise ValueError("the rule abstains by scores that the model lacks")
        predictor = Predictor(model, LabelSet(classes), rule).hiding_none()
        as_lists = not model.task.exclusive if none is None else none["lists"]
        form = "matrix" if record["indicator"] else "lists" if as_lists else "labels"
        classifier._adopt(predictor, form, settings)
        classifier.estimate_, classifier.metadata_ = record["estimate"], dict(record["metadata"])
    except MALFORMED as error:
        raise damaged(path, "its labels, settings or rule are malformed") from error
    return classifier


# The rest of the package reaches a classifier's state through these functions. They are not
# methods, because every method of TextClassifier is a promise to its users.


def unwrapped(model: Any) -> TextClassifier:
    """Return the classifier that does a ``TextRegressor``'s work, or any other model as it is."""
    inner: TextClassifier = getattr(model, "_classifier", model)
    return inner if inner is model else inner.set_params(n_jobs=model.n_jobs)


def predictor_of(model: Any) -> Predictor:
    """Return a trained model's predictor. Refuse one of several targets, with advice."""
    if isinstance(predictor := any_predictor_of(model), TargetsPredictor):
        raise InputError(
            "This works on one target, and the model has several: train a model of one with "
            f"--label, or in Python use model.targets_[{next(iter(predictor.targets))!r}]."
        )
    return predictor


def any_predictor_of(model: Any) -> AnyPredictor:
    """Return the predictor of one target or of several, with the model's ``n_jobs``."""
    classifier = unwrapped(model)
    if not isinstance(classifier, TextClassifier):
        raise InputError(
            f"Give a TextClassifier, as textfst.load returns, not {type(classifier).__name__}."
        )
    if not classifier.__sklearn_is_fitted__():
        from sklearn.exceptions import NotFittedError

        raise NotFittedError(
            f"This {type(model).__name__} is not trained. Call fit, or textfst.load."
        )
    return replace(classifier._predictor, n_jobs=classifier.n_jobs)


def each_target(model: Any) -> dict[Any, TextClassifier]:
    """Return the ordinary classifier of each target. A model with none stands under None."""
    classifier = unwrapped(model)
    return dict(getattr(classifier, "targets_", None) or {None: classifier})


def template_for_target(classifier: TextClassifier, name: str | None) -> TextClassifier:
    """Return the untrained classifier with which a classifier would learn one of its targets."""
    options, earlier = classifier.get_params(), classifier._predecessor
    if earlier is None or name is None or name not in (classifier._like_targets or ()):
        return type(classifier)(**options)
    changed = {key: own for key, own in options.items() if own is not earlier.options[key]}
    return copy.copy((classifier._like_targets or {})[name]).set_params(**changed)


def parts_of(classifier: TextClassifier) -> int:
    """Return how many parts the last ``fit`` cut its data into, which is 1 if it all fitted."""
    return max(own._parts for own in each_target(classifier).values())


def with_predictor(
    classifier: TextClassifier, predictor: Predictor, **options: Any
) -> TextClassifier:
    """Return a copy of a trained classifier that holds another predictor.

    ``options`` replace some of those that it was trained with, as when labels have new names.
    """
    twin = copy.copy(classifier).set_params(**trained_options(classifier) | options)
    twin._adopt(predictor, classifier._form, classifier.settings_)
    twin.n_jobs, twin.estimate_ = classifier.n_jobs, classifier.estimate_
    twin.metadata_ = dict(classifier.metadata_)
    if np.array_equal(twin.classes_, classifier.classes_):
        twin.held_out_ = classifier.held_out_
    return twin


def showing_none(classifier: TextClassifier) -> TextClassifier:
    """Return a classifier for which "none of these" is a label, so that every score counts it."""
    predictor = predictor_of(classifier)
    return (
        with_predictor(classifier, predictor.showing_none()) if predictor.hides_none else classifier
    )


def checked_task(options: dict[str, Any], relabel: Any) -> str | None:
    """Return the task that a classifier's options name, once it is known to support them all."""
    if task := task_name(options):
        TASKS[task].check_supports(*given_options(options), *["relabel"] * bool(relabel))
    return task


def trained_options(classifier: TextClassifier) -> dict[str, Any]:
    """Return the arguments that a classifier was trained with, whatever has been set since."""
    return dict(classifier._trained_with)


def held_out_groups(classifier: TextClassifier) -> np.ndarray:
    """Return the group of near-duplicates that each row of ``held_out_`` belongs to."""
    return classifier._held_out_groups


def _in_columns(predictor: Predictor, texts: Sequence[str], field: str, kind: type) -> np.ndarray:
    """One of the arrays of the texts' answers, with a column for every label."""
    table: np.ndarray = np.zeros((len(texts), len(predictor.labels)), kind)
    for answers in predictor.answers(texts):
        answers.spread(getattr(answers, field), into=table[answers.rows])
    return table
