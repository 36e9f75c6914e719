"""TextRegressor: from texts with scores to a model that predicts a number, with an interval.

It is scikit-learn's face on the task "regression". The work is done by a ``TextClassifier`` of that
task, whose labels are ranges of the score, so the two estimators train and save in one way.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self, cast

import numpy as np

from textfst import classifier
from textfst.classifier import TextClassifier, each_target, predictor_of, trained_options, unwrapped
from textfst.inputs.texts import as_text, as_texts, columns_for
from textfst.model.explanation import Explanation
from textfst.runtime.estimator_protocol import Estimator
from textfst.runtime.files import PathLike
from textfst.runtime.progress import Progress, silent

_FITTED = ("settings_", "estimate_", "encoders_", "n_features_", "n_weights_", "metadata_")


@dataclass(eq=False, repr=False, kw_only=True)
class TextRegressor(Estimator):
    """A regressor of raw texts, which gives each a number and a 90% interval.

    Scores are cut into about ten levels, and one linear score gives the chance of being above each.
    The answer is the mean of the result, so it never leaves the range of the training scores.

    Parameters
    ----------
    encoder, teacher : "auto", str, path, or a list of these, optional
        Pretrained encoders that join the words, or that only score ``unlabelled`` texts for them.
    encoder_prompt : str, optional
        What the named encoders read before each text, in place of their own prompt.
    features : {"words", "bigrams", "characters"}, optional
        Each includes those before it. Cross-validation chooses it if it is None.
    opening, idf_power, count_prior, gamma, l2, df, skew, encoder_weight : float, optional
        The settings of ``TextClassifier``. Cross-validation chooses those that are None.
    stopwords : {"smart", "none"} or list of str, optional
        By default none.
    stemmer : str, optional
        "porter", "lancaster", or a language of nltk's Snowball stemmer.
    max_features : int, optional
        Keep at most this many features.
    time_limit : float, optional
        Seconds. The search ends early enough to meet it, if one fit allows.
    memory : str or int, optional
        The most memory to train in, as "2G" or in bytes, not counting what your program holds. By
        default, what the machine or container has. Larger data is trained in parts. Not saved.
    n_jobs : int, default=-1
        Threads; -1 is all cores. The model does not depend on it.
    random_state : int or None, default=0
        Seeds the folds and samples.

    Attributes
    ----------
    settings_ : dict
        What was chosen, as arguments that would fix it.
    estimate_ : dict or None
        ``rmse``, ``mae``, ``correlation``, ``interval_coverage`` and their ``baseline``, on a
        held-out part of the examples. None with under 20 different texts.
    encoders_ : list of dict
        The encoders that the model needs.
    n_features_, n_weights_ : int
        How many features the model keeps, and its non-zero weights.
    metadata_ : dict
        JSON values that are saved with the model.

    Examples
    --------
    >>> texts = ["awful food", "awful and slow", "fine food", "superb food", "superb and quick"]
    >>> model = TextRegressor().fit(texts, [0.5, 1.0, 5.0, 9.0, 9.5])
    >>> worse, better = model.predict(["awful service", "superb service"])
    >>> bool(worse < 5 < better)
    True
    >>> model.predict_interval(["fine"]).shape
    (1, 2)
    """

    encoder: PathLike | Sequence[PathLike] | None = None
    teacher: PathLike | Sequence[PathLike] | None = None
    encoder_prompt: str | None = None
    features: str | None = None
    opening: float | None = None
    idf_power: float | None = None
    count_prior: float | None = None
    gamma: float | None = None
    l2: float | None = None
    df: float | None = None
    skew: float | None = None
    encoder_weight: float | None = None
    stopwords: str | Iterable[str] | None = None
    stemmer: str | None = None
    max_features: int | None = None
    time_limit: float | None = None
    memory: str | int | None = None
    n_jobs: int | None = -1
    random_state: int | None = 0

    @classmethod
    def like(cls, model: TextRegressor, **changes: Any) -> Self:
        """Make an untrained regressor that repeats a trained one's training, with no search.

        Parameters
        ----------
        model : TextRegressor
            The trained model whose options and settings to take.
        **changes
            Arguments of the constructor, which take the place of the earlier model's.

        Returns
        -------
        TextRegressor
        """
        cls().set_params(**changes)  # This refuses an option that only a classifier has.
        inner = TextClassifier.like(classifier.unwrapped(model), task="regression", **changes)
        return cls._around(inner, inner.get_params())

    def fit(
        self,
        texts: Iterable[str],
        labels: Any,
        sample_weight: Any = None,
        *,
        unlabelled: Iterable[str] | None = None,
        groups: Any = None,
        dates: Any = None,
        progress: Progress = silent,
    ) -> Self:
        """Train on texts, with a score for each.

        Parameters
        ----------
        texts : list, array or column of str
        labels : list, array or column
            Finite numbers, or strings that spell them, with a decimal point or comma.
        sample_weight : list, array or column of float, optional
            How much each example counts, relative to the others. 0 leaves it out.
        unlabelled : list, array or column of str, optional
            Texts like the others, which the model scores itself and then learns from.
        groups : list, array or column, optional
            Examples of one group, such as a customer, are held out together.
        dates : list, array or column of dates or numbers, optional
            The newest examples are the ones held out.
        progress : callable, optional
            Called with a stage's name, its steps done and its total steps.

        Returns
        -------
        self
        """
        inner = self._classifier.set_params(**self.get_params())
        more: dict[str, Any] = {"unlabelled": unlabelled, "groups": groups, "dates": dates}
        return self._hold(inner.fit(texts, labels, sample_weight, progress=progress, **more))

    def predict(self, texts: Iterable[str]) -> np.ndarray:
        """Return each text's expected score.

        Parameters
        ----------
        texts : list, array or column of str

        Returns
        -------
        ndarray of shape (texts,)
            With several targets, a frame or a dict with such a column for each.
        """
        classifier.any_predictor_of(self)  # If it is untrained, the error then names this class.
        return cast(np.ndarray, unwrapped(self).predict(texts))

    def predict_interval(self, texts: Iterable[str]) -> np.ndarray:
        """Return a range for each text's score. About 90% of texts lie within theirs.

        Parameters
        ----------
        texts : list, array or column of str

        Returns
        -------
        ndarray of shape (texts, 2)
            The low end and the high end, which are both a part of the range.
        """
        return np.asarray(predictor_of(self).on_scale(as_texts(columns_for(self, texts)))[1])

    def score(self, texts: Iterable[str], labels: Any, sample_weight: Any = None) -> float:
        """Score the model on texts with known scores. ``textfst.evaluate`` gives more figures.

        Parameters
        ----------
        texts : list, array or column of str
        labels : list, array or column of float
        sample_weight : list, array or column of float, optional
            How much each text counts.

        Returns
        -------
        float
            R², which is 1 for perfect answers and 0 for always giving the mean.
        """
        return self._classifier.score(texts, labels, sample_weight)

    def explain(self, text: str) -> Explanation:
        """Show how far each feature of a text pushes its score up or down.

        Parameters
        ----------
        text : str

        Returns
        -------
        Explanation
            Its ``intercept`` and its contributions add up to the prediction.
        """
        return predictor_of(self).explain(as_texts([as_text(columns_for(self, text))])[0])

    def top_words(self, direction: str, count: int = 10) -> list[tuple[str, float]]:
        """Return the words and bigrams that push scores furthest one way.

        Parameters
        ----------
        direction : {"up", "down"}
        count : int, default=10
            The most to return.

        Returns
        -------
        list of (str, float)
            Strongest first, each with its weight. A rare word's weight is discounted.
        """
        return predictor_of(self).top_words(direction, count)

    def save(self, path: PathLike) -> None:
        """Write the model to a file, which ``textfst.load`` and the commands open.

        Parameters
        ----------
        path : str or path
            Such as "model.fst". An earlier file stays whole unless this succeeds.
        """
        self._classifier.metadata_ = getattr(self, "metadata_", {})
        self._classifier.save(path)

    @property
    def targets_(self) -> dict[str, Self] | None:
        """If ``fit`` was given a frame or a dict of several scores, the ordinary model of each."""
        targets = (unwrapped(self).targets_ or {}).items()
        return {name: self._around(own, own.get_params()) for name, own in targets} or None

    def __post_init__(self) -> None:
        self._classifier = TextClassifier(task="regression")

    def __sklearn_is_fitted__(self) -> bool:
        return self._classifier.__sklearn_is_fitted__()

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import RegressorTags

        tags = super().__sklearn_tags__()
        tags.estimator_type, tags.classifier_tags = "regressor", None
        tags.regressor_tags = RegressorTags()
        return tags

    @classmethod
    def _around(cls, inner: TextClassifier, options: dict[str, Any]) -> Self:
        return cls(**{name: options[name] for name in cls._defaults()})._hold(inner)

    def _hold(self, inner: TextClassifier) -> Self:
        self._classifier = inner
        vars(self).update({name: own for name, own in vars(inner).items() if name in _FITTED})
        if inner.__sklearn_is_fitted__():  # A regressor has no name_prior, since it is always 0.
            self.settings_ = {k: own for k, own in inner.settings_.items() if k != "name_prior"}
        return self


def load(path: PathLike) -> TextClassifier | Any:
    """Open a model file. It holds only data, so loading runs no code from it.

    Parameters
    ----------
    path : str or path
        A file that ``save`` or ``textfst train`` wrote, in any release.

    Returns
    -------
    TextClassifier or TextRegressor
        A regressor if the model predicts a number.

    Examples
    --------
    >>> model = TextClassifier().fit(["refund me", "lost parcel"] * 2, ["money", "post"] * 2)
    >>> model.save("tickets.fst")
    >>> load("tickets.fst").predict(["a refund"]).tolist()
    ['money']
    """
    model = classifier.load(path)
    if any(predictor_of(own).task.gives_labels for own in each_target(model).values()):
        return model
    return TextRegressor._around(model, trained_options(model))
