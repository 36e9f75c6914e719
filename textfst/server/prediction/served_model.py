"""A loaded model, ready to answer from any thread."""

import copy
import io
from collections.abc import Sequence
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path
from typing import Any

from textfst.classifier import load
from textfst.report.predictions import JsonPredictions
from textfst.runtime.json_types import to_json_types
from textfst.server.predicting import write_predictions

# Enough text for the compiled loops to load now, and not during the first request. A long batch
# of ASCII takes a loop of its own.
_WARM_UP_TEXTS = ("warm up " * 130_000, "wärm up")
_WRITERS_KEPT = 4  # Each holds the names of all labels.


class ServedModel:
    def __init__(self, path: str, n_jobs: int) -> None:
        self.classifier = load(path)
        self.classifier.n_jobs = n_jobs
        self.name = Path(path).name
        self._loaded = datetime.now(UTC).isoformat(timespec="milliseconds")
        self._writer = lru_cache(_WRITERS_KEPT)(self._make_writer)
        for text in _WARM_UP_TEXTS:
            self.answer([text], top=1, explain=False)

    def answer(self, texts: Sequence[str], top: int | None, explain: bool) -> list[bytes]:
        """``predict``'s JSON line for each text."""
        writer = copy.copy(self._writer(top, explain))
        writer.file = lines = io.BytesIO()
        write_predictions(writer, texts)
        return lines.getvalue().split(b"\n")[:-1]

    def scores_for_each_text(self, top: int | None) -> int:
        return self._writer(top, False).top or len(self.classifier.classes_)

    def describe(self, labels: slice) -> dict[str, Any]:
        model = self.classifier
        return {
            "name": self.name,
            "loaded": self._loaded,
            "label_count": len(model.classes_),
            "labels": [str(label) for label in model.classes_[labels]],
            "multilabel": model.multilabel_,
            "features": model.n_features_,
            "encoder": model.encoder_,
            "encoders": model.encoders_,
            "settings": to_json_types(model.settings_),
            "estimate": model.estimate_,
        }

    def _make_writer(self, top: int | None, explain: bool) -> JsonPredictions:
        return JsonPredictions(io.BytesIO(), self.classifier, (), top=top, explain=explain)
