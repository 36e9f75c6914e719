"""A model as the JSON and arrays of a model file, and back."""

from typing import Any

import numpy as np

from textfst.features.embeddings.source import EmbeddingFeatures
from textfst.features.ngrams.source import NgramFeatures
from textfst.features.rows import SparseRows
from textfst.features.source import FeatureSource, Saved
from textfst.inputs.limits import MAX_LABELS
from textfst.model.file.envelope import MALFORMED, damaged, read_envelope, write_envelope
from textfst.model.linear import Model
from textfst.model.weights import WeightedSource
from textfst.runtime.files import PathLike

_LARGEST_NUMBER = 1e30  # Far above any fitted weight, and low enough that no score overflows.
# The first versions that can hold these. An earlier release would ignore a rule, so it must refuse.
_SHORTLIST_VERSION, _ENCODERS_VERSION, _RULE_VERSION = 2, 3, 3
_OPTIONAL = {
    "blank_intercepts": np.float64,
    "usual_scores": np.float32,
    "seen": np.uint32,
    "merged": np.uint32,
}


def write_model(path: PathLike, model: Model, record: dict[str, Any]) -> None:
    """``record`` holds what scoring does not need: the labels, settings, estimate and rule."""
    header: dict[str, Any] = {
        "record": record,
        "calibrated": model.calibrated,
        "doubt": model.label_noise,
        "multilabel": model.multilabel,
        "never_empty": model.never_empty,
        "usual_count": model.usual_count,
    }
    arrays: dict[str, np.ndarray] = {}
    for place, part in enumerate(model.parts):
        saved, weights, prefix = part.source.save(), part.weights, f"encoder{place}_" * bool(place)
        header |= (
            {"encoders": [*header.get("encoders", ()), saved.header]} if place else saved.header
        )
        arrays |= {prefix + name: array for name, array in saved.arrays.items()}
        arrays[f"{prefix}weight_counts"] = np.diff(weights.indptr).astype(np.uint32)
        arrays[f"{prefix}weight_outputs"] = weights.columns
        arrays[f"{prefix}weights"] = weights.values
    arrays |= {
        "rarity": model.rarity,
        "intercepts": model.intercepts,
        "links": model.links,
        "thresholds": model.thresholds,
    }
    arrays |= {name: own for name in _OPTIONAL if (own := getattr(model, name)) is not None}
    versions = [_ENCODERS_VERSION if model.parts[1:] else 1]
    if "rule" in record or model.merged is not None:
        versions.append(_RULE_VERSION)
    if model.shortlist:
        header |= {"shortlist": model.shortlist, "rank_penalty": model.rank_penalty}
        versions.append(_SHORTLIST_VERSION)
    write_envelope(path, header, arrays, max(versions))


def read_model(path: PathLike) -> tuple[Model, dict[str, Any]]:
    saved = Saved(*read_envelope(path))
    try:
        model = _assemble(saved)
        sound = _is_sound(model) and isinstance(saved.header["record"], dict)
    except MALFORMED as error:
        raise damaged(path, "a part is missing or malformed") from error
    if not sound:
        raise damaged(path, "its parts do not fit together")
    return model, saved.header["record"]


def _assemble(saved: Saved) -> Model:
    header = saved.header
    optional: dict[str, Any] = {
        name: saved.array(name, kind) for name, kind in _OPTIONAL.items() if name in saved.arrays
    }
    encoders = [saved.under(f"encoder{k}_", e) for k, e in enumerate(header.get("encoders", ()), 1)]
    if "encoder" in header:  # Version 2 has at most one.
        encoders = [saved.under("encoder_", header["encoder"])]
    return Model(
        parts=(
            _read_part(NgramFeatures, saved),
            *(_read_part(EmbeddingFeatures, e) for e in encoders),
        ),
        rarity=saved.array("rarity", np.uint32),
        intercepts=saved.array("intercepts", np.float64),
        links=saved.array("links", np.float64).reshape(-1, 2),
        calibrated=bool(header["calibrated"]),
        label_noise=float(header["doubt"]),
        thresholds=saved.array("thresholds", np.float64),
        multilabel=bool(header["multilabel"]),
        never_empty=bool(header["never_empty"]),
        usual_count=int(header.get("usual_count", 0)),
        shortlist=int(header.get("shortlist", 0)),
        rank_penalty=float(header.get("rank_penalty", 0)),
        **optional,
    )


def _read_part(kind: type[FeatureSource], saved: Saved) -> WeightedSource:
    counts = saved.array("weight_counts", np.uint32)
    weights = SparseRows(
        saved.array("weights", np.float32),
        saved.array("weight_outputs", np.uint32),
        np.append(0, np.cumsum(counts, dtype=np.int64)),
    )
    return WeightedSource(kind.load(saved), weights)


def _is_sound(model: Model) -> bool:
    """Compiled loops check no index, so every one is checked here."""
    outputs, labels = len(model.intercepts), len(model.thresholds)
    return all(
        (
            *(_weights_fit(part, outputs) for part in model.parts),
            0 < labels <= MAX_LABELS,
            outputs == len(model.links) == (1 if labels == 2 and not model.multilabel else labels),
            *(_numbers_fit(own, outputs) for own in (model.intercepts, model.blank_intercepts)),
            ((model.thresholds > 0) & (model.thresholds <= 1)).all(),
            (model.links > 0).all(),
            model.usual_scores is None or np.isfinite(model.usual_scores).all(),
            model.merged is None or _is_onto(model.merged, labels),
            0 <= model.label_noise < 1,
            0 <= model.rank_penalty < _LARGEST_NUMBER,
            0 <= model.shortlist <= (0 if model.binary else outputs),
            len(model.rarity) == model.ngrams.vocabulary.offsets[2],
        )
    )


def _is_onto(merged: np.ndarray, labels: int) -> bool:
    return bool(len(merged) == labels and 1 < len(np.unique(merged)) == int(merged.max()) + 1)


def _numbers_fit(numbers: np.ndarray | None, count: int) -> bool:
    return numbers is None or bool(len(numbers) == count and (abs(numbers) < _LARGEST_NUMBER).all())


def _weights_fit(part: WeightedSource, outputs: int) -> bool:
    values, columns, indptr = part.weights
    return bool(
        len(indptr) == len(part.source) + 1
        and indptr[-1] == len(values) == len(columns)
        and (columns < outputs).all()
        and (np.abs(values) < _LARGEST_NUMBER).all()
    )
