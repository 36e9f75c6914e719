"""Small, fast, explainable text classifiers.

The names listed here are the public API. Each is imported on first use, so that a program that
only predicts never waits for scikit-learn.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "1.3.0"

# Type checkers cannot follow the late imports below, so they read these.
if TYPE_CHECKING:
    from textfst.classifier import TextClassifier as TextClassifier
    from textfst.datasets import read_dataset as read_dataset
    from textfst.deployment.certification import certify as certify
    from textfst.deployment.monitoring import monitor as monitor
    from textfst.errors import EncoderError as EncoderError
    from textfst.errors import InputError as InputError
    from textfst.errors import ModelFileError as ModelFileError
    from textfst.errors import TextFSTError as TextFSTError
    from textfst.errors import TextFSTWarning as TextFSTWarning
    from textfst.evaluation.audit import audit as audit
    from textfst.evaluation.scores import evaluate as evaluate
    from textfst.features.selector import InformationGainSelector as InformationGainSelector
    from textfst.glm.fst_classifier import FSTClassifier as FSTClassifier
    from textfst.glm.link import SkewT as SkewT
    from textfst.javascript.module import export as export
    from textfst.labelling.themes import themes as themes
    from textfst.regressor import TextRegressor as TextRegressor
    from textfst.regressor import load as load

_HOMES = {
    "FSTClassifier": "glm.fst_classifier",
    "InformationGainSelector": "features.selector",
    "SkewT": "glm.link",
    "TextClassifier": "classifier",
    "TextRegressor": "regressor",
    "audit": "evaluation.audit",
    "certify": "deployment.certification",
    "monitor": "deployment.monitoring",
    "evaluate": "evaluation.scores",
    "export": "javascript.module",
    "load": "regressor",
    "read_dataset": "datasets",
    "themes": "labelling.themes",
    **dict.fromkeys(
        ("EncoderError", "InputError", "ModelFileError", "TextFSTError", "TextFSTWarning"), "errors"
    ),
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'textfst' has no attribute {name!r}")
    return getattr(import_module(f"textfst.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
