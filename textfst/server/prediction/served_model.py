"""A loaded model, ready to answer from any thread."""

import copy
import io
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from textfst.classifier import load
from textfst.model.rule import Rule
from textfst.report.predictions import JsonPredictions
from textfst.runtime.json_types import to_json_types
from textfst.server.prediction.schemas import AnswerOptions, RuleOptions

_LONG_TEXT = "warm up " * 130_000  # A long batch of ASCII takes a loop of its own.
_WRITERS_KEPT = 4  # Each holds the names of all labels.


class Options(NamedTuple):
    """How a request wants its texts answered."""

    top: int | None
    explain: bool
    rule: Rule


class ServedModel:
    def __init__(self, path: str, n_jobs: int, overrides: Mapping[str, Any]) -> None:
        """``overrides`` are the command's rule options. They act as a saved rule does."""
        self.saved = load(path)
        self.classifier = copy.copy(self.saved)
        self.classifier.n_jobs = n_jobs
        self.classifier._rule = self.classifier._rule_with(**overrides)
        self.name = Path(path).name
        self.loaded = datetime.now(UTC).isoformat(timespec="milliseconds")
        self._writer = lru_cache(_WRITERS_KEPT)(self._make_writer)
        self._trial_options = Options(1, False, self.classifier._rule)
        # The trial needs a known n-gram, and a letter beyond ASCII, to reach all the code.
        self._trial_text = " ".join(["wärm up", *self.saved._model.ngrams.vocabulary.grams[:3]])
        self.answer([self._trial_text], self._trial_options)

    def warm_up(self) -> None:
        """Run every loop that a request could need, for ``compiling_until`` to compile."""
        for text in (self._trial_text, _LONG_TEXT):
            self.answer([text], self._trial_options)

    def rule_for(self, asked: RuleOptions) -> Rule:
        return self.classifier._rule_with(
            asked.threshold, asked.min_confidence, asked.abstain, asked.saved_rule
        )

    def options_for(self, asked: AnswerOptions) -> Options:
        return Options(asked.top, asked.explain, self.rule_for(asked))

    def answer(self, texts: Sequence[str], options: Options) -> list[bytes]:
        """``predict``'s JSON line for each text."""
        writer, lines = copy.copy(self._writer(options.top, options.explain)), io.BytesIO()
        writer.file, writer.rule = lines, options.rule
        writer.label(texts)
        return lines.getvalue().split(b"\n")[:-1]

    def scores_for_each_text(self, top: int | None) -> int:
        return self._writer(top, False).top or len(self.classifier.classes_)

    def describe(self, labels: slice) -> dict[str, Any]:
        model = self.classifier
        return {
            "name": self.name,
            "loaded": self.loaded,
            "label_count": len(model.classes_),
            "labels": [str(label) for label in model.classes_[labels]],
            "multilabel": model.multilabel_,
            "features": model.n_features_,
            "encoder": model.encoder_,
            "encoders": model.encoders_,
            "settings": to_json_types(model.settings_),
            "estimate": model.estimate_,
            "rule": model.rule_,
        }

    def _make_writer(self, top: int | None, explain: bool) -> JsonPredictions:
        return JsonPredictions(io.BytesIO(), self.classifier, top=top, explain=explain)
