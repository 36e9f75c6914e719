"""Writing a model as one JavaScript module: scoring.mjs, and then the model as data."""

import json
import re
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

from textfst import __version__
from textfst.classifier import (
    TextClassifier,
    any_predictor_of,
    each_target,
    predictor_of,
    unwrapped,
)
from textfst.errors import InputError
from textfst.javascript.model_data import model_data
from textfst.model.linear import Model
from textfst.model.targets import AnyPredictor
from textfst.runtime.files import PathLike, atomic_write, check_writable

# These characters are escaped: they could end a page's script element or a line of code, or are
# lone surrogates, which UTF-8 cannot hold.
_UNSAFE = re.compile("[<\u2028\u2029\ud800-\udfff]")


@dataclass(frozen=True, repr=False)
class Export:
    """A description of the JavaScript module that ``export`` wrote.

    Attributes
    ----------
    figures : dict
        The same as ``to_json`` returns.
    """

    figures: dict[str, Any]

    def to_json(self) -> dict[str, Any]:
        """Return the figures that ``textfst export --json`` prints.

        Returns
        -------
        dict
            ``module`` is the path, ``bytes`` its size, ``label_count`` and ``features`` the size of
            the model, and ``rule`` the saved rule that the module obeys, or None.
        """
        return self.figures

    def __repr__(self) -> str:
        return "<Export: {module}, {label_count:,} labels, {bytes:,} bytes>".format(**self.figures)


def export(model: TextClassifier, path: PathLike) -> Export:
    """Write a JavaScript module whose ``predict(texts)`` answers as ``textfst predict`` does.

    The module has no dependency, and runs in Node, browsers and edge workers.

    Parameters
    ----------
    model : TextClassifier or TextRegressor
        A trained model with no encoder and no stemmer. Its saved rule goes with it.
    path : str or path
        The file to write, such as "model.mjs". An earlier file stays whole unless this succeeds.

    Returns
    -------
    Export
        The module's path and size.

    Raises
    ------
    InputError
        If the model has an encoder or a stemmer.
    OutputError
        If the path cannot be written.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> model = TextClassifier().fit(["refund me", "lost parcel"] * 2, ["money", "post"] * 2)
    >>> with TemporaryDirectory() as folder:
    ...     written = export(model, f"{folder}/tickets.mjs")
    >>> written.to_json()["label_count"]
    2
    """
    model = unwrapped(model)
    each = [predictor_of(own) for own in each_target(model).values()]
    for predictor in each:
        _check_covered(predictor.model)
    check_writable(path)
    source = _source(any_predictor_of(model)).encode()
    with atomic_write(path) as file:
        file.write(source)
    return Export(
        {
            "module": str(path),
            "bytes": len(source),
            "label_count": sum(len(own.labels) for own in each if own.task.gives_labels),
            "features": model.n_features_,
            "rule": model.rule_,
        }
    )


def _check_covered(model: Model) -> None:
    """Refuse a model that needs code which the module lacks."""
    if len(model.sources) > 1:  # The module has the n-grams' code, and no other source's.
        raise InputError(
            "A model with an encoder cannot be exported. Train one of words, with "
            "--encoder static, or with --teacher and some --unlabelled texts, and export that."
        )
    if model.ngrams.word_filter.stemmer:
        raise InputError(
            "A model with a stemmer cannot be exported. Train it again without --stemmer: "
            "--features characters also relates the forms of a word."
        )


def _source(predictor: AnyPredictor) -> str:
    code = files("textfst.javascript").joinpath("scoring.mjs").read_text("utf-8")
    data = json.dumps(
        model_data(predictor), ensure_ascii=False, allow_nan=False, separators=(",", ":")
    )
    data = _UNSAFE.sub(lambda found: f"\\u{ord(found[0]):04x}", data)
    return f"{code}\n// Exported by textfst {__version__}.\nconst MODEL = {data};\n"
