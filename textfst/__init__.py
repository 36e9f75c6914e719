"""Small, fast, explainable text classifiers.

The names listed here are the public API. Each is imported on first use, so that a program that
only predicts never waits for scikit-learn.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "1.0.0"

if TYPE_CHECKING:
    from textfst.datasets import read_dataset
    from textfst.errors import InputError, ModelFileError, TextFSTError, TextFSTWarning
    from textfst.glm.classifier import FSTClassifier
    from textfst.glm.link import SkewT
    from textfst.pipeline.audit import audit
    from textfst.pipeline.classifier import TextClassifier, load
    from textfst.pipeline.evaluation import evaluate
    from textfst.text.information_gain import InformationGainSelector

__all__ = [
    "FSTClassifier",
    "InformationGainSelector",
    "InputError",
    "ModelFileError",
    "SkewT",
    "TextClassifier",
    "TextFSTError",
    "TextFSTWarning",
    "audit",
    "evaluate",
    "load",
    "read_dataset",
]

_HOMES = {
    "FSTClassifier": "glm.classifier",
    "InformationGainSelector": "text.information_gain",
    "SkewT": "glm.link",
    "TextClassifier": "pipeline.classifier",
    "audit": "pipeline.audit",
    "evaluate": "pipeline.evaluation",
    "load": "pipeline.classifier",
    "read_dataset": "datasets",
    **dict.fromkeys(("InputError", "ModelFileError", "TextFSTError", "TextFSTWarning"), "errors"),
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'textfst' has no attribute {name!r}")
    return getattr(import_module(f"textfst.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
