"""A loaded model, ready to answer from any thread."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple

from textfst.classifier import load, predictor_of
from textfst.model.predictor import Predictor
from textfst.model.rule import OWN_RULE, Rule
from textfst.report.predictions import JsonWriter
from textfst.runtime.json_types import to_json_types
from textfst.server.prediction.schemas import AnswerOptions, RuleOptions

_LONG_TEXT = "warm up " * 130_000  # A long batch of ASCII takes a loop of its own.
_RULE_OPTIONS = tuple(RuleOptions.model_fields)
_WRITERS_KEPT = 4  # Each holds the names of all labels.


class Options(NamedTuple):
    """How a request wants its texts answered."""

    top: int | None
    explain: bool
    rule: Rule


class ServedModel:
    """The model in a file. ``overrides``, the command's rule options, act as a saved rule does."""

    def __init__(self, path: str, n_jobs: int, overrides: Mapping[str, Any]) -> None:
        self.classifier = load(path).set_params(n_jobs=n_jobs)
        self.predictor = predictor_of(self.classifier).with_options(**overrides)
        self.name = Path(path).name
        self.loaded = datetime.now(UTC).isoformat(timespec="milliseconds")
        self._writer = lru_cache(_WRITERS_KEPT)(partial(JsonWriter, None, self.predictor, None))
        self._trial_options = Options(1, False, self.predictor.rule)
        # The trial needs a known n-gram, and a letter beyond ASCII, to reach all the code.
        self._trial_text = " ".join(["wärm up", *self.predictor.model.ngrams.vocabulary.grams[:3]])
        self.answer([self._trial_text], self._trial_options)

    def warm_up(self) -> None:
        """Run every loop that a request could need, for ``compiling_until`` to compile."""
        for text in (self._trial_text, _LONG_TEXT):
            self.answer([text], self._trial_options)

    def predictor_for(self, asked: RuleOptions) -> Predictor:
        """Return the predictor that obeys a request's rule options."""
        return self.predictor.with_options(**{k: getattr(asked, k) for k in _RULE_OPTIONS})

    def options_for(self, asked: AnswerOptions) -> Options:
        """Return a request's options in a form that can be compared with another request's."""
        return Options(asked.top, asked.explain, self.predictor_for(asked).rule)

    def answer(self, texts: Sequence[str], options: Options) -> list[bytes]:
        """Return ``predict``'s JSON line for each text."""
        batches = self.predictor.with_rule(options.rule).answers(texts, options.explain)
        writer = self._writer(options.top)
        return [line for answers in batches for line in writer.lines(answers)]

    def scores_for_each_text(self, top: int | None) -> int:
        """Return how many scores each answer would list."""
        return self.predictor.scores_listed(top) or len(self.predictor.labels)

    def describe(self, labels: slice) -> dict[str, Any]:
        """Return what ``GET /model`` says, with a slice of the labels."""
        model, rule = self.classifier, self.predictor.rule
        return {
            "name": self.name,
            "loaded": self.loaded,
            "label_count": len(model.classes_),
            "labels": self.predictor.labels.names[labels],
            "multilabel": model.multilabel_,
            "features": model.n_features_,
            "encoder": model.encoder_,
            "encoders": model.encoders_,
            "settings": to_json_types(model.settings_),
            "estimate": model.estimate_,
            "rule": None if rule == OWN_RULE else rule.to_json(),
        }
