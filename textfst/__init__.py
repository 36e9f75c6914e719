"""Small, fast, explainable text classifiers.

The names listed here are the public API. Each is imported on first use, so that a program that
only predicts never waits for scikit-learn.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "1.1.1"

if TYPE_CHECKING:
    from textfst.classifier import TextClassifier, load
    from textfst.datasets import read_dataset
    from textfst.deployment.certification import certify
    from textfst.deployment.monitoring import monitor
    from textfst.errors import (
        EncoderError,
        InputError,
        ModelFileError,
        TextFSTError,
        TextFSTWarning,
    )
    from textfst.evaluation.audit import audit
    from textfst.evaluation.scores import evaluate
    from textfst.features.selector import InformationGainSelector
    from textfst.glm.fst_classifier import FSTClassifier
    from textfst.glm.link import SkewT
    from textfst.javascript.module import export
    from textfst.labelling.themes import themes

__all__ = [
    "EncoderError",
    "FSTClassifier",
    "InformationGainSelector",
    "InputError",
    "ModelFileError",
    "SkewT",
    "TextClassifier",
    "TextFSTError",
    "TextFSTWarning",
    "audit",
    "certify",
    "evaluate",
    "export",
    "load",
    "monitor",
    "read_dataset",
    "themes",
]

_HOMES = {
    "FSTClassifier": "glm.fst_classifier",
    "InformationGainSelector": "features.selector",
    "SkewT": "glm.link",
    "TextClassifier": "classifier",
    "audit": "evaluation.audit",
    "certify": "deployment.certification",
    "monitor": "deployment.monitoring",
    "evaluate": "evaluation.scores",
    "export": "javascript.module",
    "load": "classifier",
    "read_dataset": "datasets",
    "themes": "labelling.themes",
    **dict.fromkeys(
        ("EncoderError", "InputError", "ModelFileError", "TextFSTError", "TextFSTWarning"), "errors"
    ),
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'textfst' has no attribute {name!r}")
    return getattr(import_module(f"textfst.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
