"""Writing a model as one JavaScript module: scoring.mjs, and then the model as data."""

import json
import re
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

from textfst import __version__
from textfst.classifier import TextClassifier, predictor_of
from textfst.errors import InputError
from textfst.javascript.model_data import model_data
from textfst.model.linear import Model
from textfst.model.predictor import Predictor
from textfst.runtime.files import PathLike, atomic_write, check_writable

# What could end a page's script element or a line of code, and what UTF-8 cannot hold.
_UNSAFE = re.compile("[<\u2028\u2029\ud800-\udfff]")


@dataclass(frozen=True, repr=False)
class Export:
    """The module that was written.

    Attributes
    ----------
    figures : dict
        As ``to_json`` gives them.
    """

    figures: dict[str, Any]

    def to_json(self) -> dict[str, Any]:
        """The figures that ``textfst export --json`` prints."""
        return self.figures

    def __repr__(self) -> str:
        return "<Export: {module}, {label_count:,} labels, {bytes:,} bytes>".format(**self.figures)


def export(model: TextClassifier, path: PathLike) -> Export:
    """Write a JavaScript module whose ``predict(texts)`` answers as ``textfst predict`` does.

    Parameters
    ----------
    model : TextClassifier
        A trained model with no encoder and no stemmer. Its saved rule goes with it.
    path : str or path
        Such as "model.mjs". An earlier file stays whole unless this succeeds.
    """
    predictor = predictor_of(model)
    _check_covered(predictor.model)
    check_writable(path)
    source = _source(predictor).encode()
    with atomic_write(path) as file:
        file.write(source)
    return Export(
        {
            "module": str(path),
            "bytes": len(source),
            "label_count": len(model.classes_),
            "features": model.n_features_,
            "rule": model.rule_,
        }
    )


def _check_covered(model: Model) -> None:
    if len(model.sources) > 1:  # The module has the n-grams' code, and no other source's.
        raise InputError(
            "A model with an encoder cannot be exported. Train one of words alone, with "
            "--teacher in place of --encoder and some --unlabelled texts, and export that."
        )
    if model.ngrams.word_filter.stemmer:
        raise InputError(
            "A model with a stemmer cannot be exported. Train it again without --stemmer: "
            "--features characters also relates the forms of a word."
        )


def _source(predictor: Predictor) -> str:
    code = files("textfst.javascript").joinpath("scoring.mjs").read_text("utf-8")
    data = json.dumps(
        model_data(predictor), ensure_ascii=False, allow_nan=False, separators=(",", ":")
    )
    data = _UNSAFE.sub(lambda found: f"\\u{ord(found[0]):04x}", data)
    return f"{code}\n// Exported by textfst {__version__}.\nconst MODEL = {data};\n"
