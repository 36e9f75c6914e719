"""A model as the JSON and arrays of a model file, and back."""

from collections import Counter
from typing import Any

import numpy as np

from textfst.features.embeddings.source import EmbeddingFeatures
from textfst.features.ngrams.source import NgramFeatures
from textfst.features.rows import SparseRows
from textfst.features.source import FeatureSource, Saved
from textfst.inputs.limits import MAX_LABELS
from textfst.model.envelope import MALFORMED, damaged, read_envelope, write_envelope
from textfst.model.linear import Model
from textfst.model.weights import WeightedSource
from textfst.options import MAX_SKEW
from textfst.runtime.files import PathLike
from textfst.tasks import load_task

SOURCES: dict[str, type[FeatureSource]] = {
    source.kind: source for source in (NgramFeatures, EmbeddingFeatures)
}
"""Every kind of source, in the order in which a model holds them."""

_LARGEST_NUMBER = 1e30  # Far above any fitted weight, and low enough that no score overflows.
# The first format versions that can hold these. An earlier release would ignore a rule, and so
# label texts that it should not. Raising the version makes that release refuse the file instead.
_SHORTLIST_VERSION, _RULE_VERSION, _NONE_VERSION, _FIND_VERSION = 2, 3, 4, 4
_TARGETS_VERSION = 4
_OPTIONAL = {
    "blank_intercepts": np.float64,
    "usual_scores": np.float32,
    "seen": np.uint32,
    "seen_filter": np.uint32,
    "merged": np.uint32,
    "rivals": np.uint32,
}


def write_model(path: PathLike, model: Model, record: dict[str, Any]) -> None:
    """Write a model, with a ``record`` of its labels, settings, estimate and rule."""
    write_envelope(path, *_contents(model, record))


def write_targets(
    path: PathLike, targets: dict[str, tuple[Model, dict[str, Any]]], record: dict[str, Any]
) -> None:
    """Write each target's model and record as one file, with a ``record`` of the whole."""
    headers, arrays, versions = [], dict[str, np.ndarray](), [_TARGETS_VERSION]
    for number, (name, saved) in enumerate(targets.items(), 1):
        header, own, version = _contents(*saved)
        headers.append({"target": name, **header})
        arrays |= {f"target{number}_{key}": array for key, array in own.items()}
        versions.append(version)
    write_envelope(path, {"record": record, "targets": headers}, arrays, max(versions))


def _contents(
    model: Model, record: dict[str, Any]
) -> tuple[dict[str, Any], dict[str, np.ndarray], int]:
    """A model's header and arrays, and the lowest format version that can hold them."""
    header: dict[str, Any] = {
        "record": record,
        "calibrated": model.calibrated,
        "doubt": model.label_smoothing,
        **model.task.save(),
        "usual_count": model.usual_count,
    }
    # Every model has n-grams, which stand at the top of the header. Other sources are listed
    # under the plural of their kind, and their arrays begin with that kind and a number.
    first, arrays = _save_source(model.sources[0])
    header |= first
    numbers: Counter[str] = Counter()
    for weighted in model.sources[1:]:
        saved, kind = _save_source(weighted), weighted.source.kind
        numbers[kind] += 1
        header.setdefault(f"{kind}s", []).append(saved.header)
        arrays |= {f"{kind}{numbers[kind]}_{name}": own for name, own in saved.arrays.items()}
    arrays |= {
        "rarity": model.rarity,
        "intercepts": model.intercepts,
        "links": model.links,
        "thresholds": model.thresholds,
    }
    arrays |= {name: own for name in _OPTIONAL if (own := getattr(model, name)) is not None}
    versions = [weighted.source.format_version for weighted in model.sources]
    versions.append(model.task.format_version)
    if "rule" in record or model.merged is not None:
        versions.append(_RULE_VERSION)
    if "find" in record.get("rule", ()):
        versions.append(_FIND_VERSION)
    if "none_of_these" in record:
        versions.append(_NONE_VERSION)
    if model.rivals is not None:
        versions.append(_TARGETS_VERSION)
    if model.shortlist:
        header |= {"shortlist": model.shortlist, "rank_penalty": model.rank_penalty}
        versions.append(_SHORTLIST_VERSION)
    return header, arrays, max(versions)


def read_models(path: PathLike) -> tuple[dict[str | None, tuple[Model, dict[str, Any]]], Any]:
    """Return each target's model and record, and the record of the whole file.

    The model of a file with no targets stands under None. A damaged file raises ModelFileError.
    """
    saved = Saved(*read_envelope(path))
    if "targets" not in saved.header:
        return {None: _checked(path, saved)}, None
    try:
        entries = saved.header["targets"]
        targets = {
            str(e["target"]): saved.under(f"target{k}_", e) for k, e in enumerate(entries, 1)
        }
        if not 0 < len(targets) == len(entries):
            raise ValueError("the targets are missing or repeated")
    except MALFORMED as error:
        raise damaged(path, "its list of targets is malformed") from error
    return {name: _checked(path, own) for name, own in targets.items()}, saved.header.get("record")


def _checked(path: PathLike, saved: Saved) -> tuple[Model, dict[str, Any]]:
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
    sources = [_load_source(NgramFeatures, saved)]
    for kind, source in SOURCES.items():
        for number, entry in enumerate(header.get(f"{kind}s", ()), 1):
            sources.append(_load_source(source, saved.under(f"{kind}{number}_", entry)))
    if "encoder" in header:  # Version 2 has at most one encoder, and no list.
        sources.append(_load_source(EmbeddingFeatures, saved.under("encoder_", header["encoder"])))
    thresholds = saved.array("thresholds", np.float64)
    return Model(
        sources=tuple(sources),
        task=load_task(header, len(thresholds)),
        rarity=saved.array("rarity", np.uint32),
        intercepts=saved.array("intercepts", np.float64),
        links=saved.array("links", np.float64).reshape(-1, 2),
        calibrated=bool(header["calibrated"]),
        label_smoothing=float(header["doubt"]),
        thresholds=thresholds,
        usual_count=int(header.get("usual_count", 0)),
        shortlist=int(header.get("shortlist", 0)),
        rank_penalty=float(header.get("rank_penalty", 0)),
        **optional,
    )


def _save_source(weighted: WeightedSource) -> Saved:
    (header, arrays), (values, outputs, indptr) = weighted.source.save(), weighted.weights
    counts = np.diff(indptr).astype(np.uint32)
    return Saved(
        header, arrays | {"weight_counts": counts, "weight_outputs": outputs, "weights": values}
    )


def _load_source(kind: type[FeatureSource], saved: Saved) -> WeightedSource:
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
            *(_weights_fit(weighted, outputs) for weighted in model.sources),
            0 < labels <= MAX_LABELS,
            model.task.fits(labels),
            not model.task.ordered or (model.calibrated and model.merged is None),
            outputs == len(model.links) == model.task.n_outputs(labels),
            *(_numbers_fit(own, outputs) for own in (model.intercepts, model.blank_intercepts)),
            ((model.thresholds > 0) & (model.thresholds <= 1)).all(),
            (model.links > 0).all(),
            ((model.links[:, 1] >= 1 / MAX_SKEW) & (model.links[:, 1] <= MAX_SKEW)).all(),
            model.usual_scores is None or np.isfinite(model.usual_scores).all(),
            model.merged is None or _is_onto(model.merged, labels),
            model.rivals is None or len(model.rivals) == labels,
            0 <= model.label_smoothing < 1,
            0 <= model.rank_penalty < _LARGEST_NUMBER,
            0 <= model.shortlist <= (outputs if outputs == labels else 0),
            len(model.rarity) == model.ngrams.vocabulary.offsets[2],
        )
    )


def _is_onto(merged: np.ndarray, labels: int) -> bool:
    """Whether the trained labels are merged into two or more columns, with none left empty."""
    return bool(len(merged) == labels and 1 < len(np.unique(merged)) == int(merged.max()) + 1)


def _numbers_fit(numbers: np.ndarray | None, count: int) -> bool:
    return numbers is None or bool(len(numbers) == count and (abs(numbers) < _LARGEST_NUMBER).all())


def _weights_fit(weighted: WeightedSource, outputs: int) -> bool:
    values, columns, indptr = weighted.weights
    return bool(
        len(indptr) == len(weighted.source) + 1
        and indptr[-1] == len(values) == len(columns)
        and (columns < outputs).all()
        and (np.abs(values) < _LARGEST_NUMBER).all()
    )
