"""A classifier as the JSON that scoring.mjs reads. Users' strings are never its keys."""

import math
from typing import Any

import numpy as np

from textfst.features.ngrams.source import NgramFeatures
from textfst.features.rows import SparseRows
from textfst.javascript.packing import pack, pack_steps
from textfst.javascript.unicode_data import letter_bounds, unicode_data
from textfst.model.linear import Model
from textfst.model.predictor import Predictor
from textfst.model.rule import Rule


def model_data(predictor: Predictor) -> dict[str, Any]:
    """Return all that the exported module needs to answer as the predictor does."""
    model = predictor.model
    return {
        "labels": predictor.labels.names,
        "rule": _rule(predictor.rule),
        **_decisions(model),
        **_features(model.ngrams),
        **_weights(model.sources[0].weights, len(model.intercepts)),
        "unicode": unicode_data(),
    }


def _rule(rule: Rule) -> dict[str, Any]:
    shares = {
        "threshold": rule.threshold,
        "minConfidence": rule.min_confidence,
        "abstain": rule.abstain,
        "parentConfidence": rule.parent_confidence,
    }
    tree = rule.tree
    return {
        **{name: None if share is None else float(share) for name, share in shares.items()},
        "guaranteed": bool(rule.guarantee),
        "parents": tree and tree.names,
        "ancestors": tree and [line[line >= 0].tolist() for line in tree.ancestors],
    }


def _decisions(model: Model) -> dict[str, Any]:
    shared = model.shortlist or (model.links == model.links[0]).all()
    links = [] if model.calibrated else model.links[: 1 if shared else None].tolist()
    return {
        "task": model.task.name,
        "neverEmpty": model.task.never_empty,
        "calibrated": bool(model.calibrated),
        "links": [{"df": None if math.isinf(df) else df, "skew": skew} for df, skew in links],
        "doubt": float(model.label_smoothing),
        "shortlist": int(model.shortlist),
        "rankPenalty": float(model.rank_penalty),
        "thresholds": model.label_thresholds.tolist(),
        "intercepts": model.intercepts.tolist(),
        "blankIntercepts": _listed(model.blank_intercepts),
        "usualScores": _listed(model.usual_scores) or None,
        "merged": _listed(model.merged),
    }


def _features(ngrams: NgramFeatures) -> dict[str, Any]:
    vocabulary, word_filter = ngrams.vocabulary, ngrams.word_filter
    token_pairs = np.concatenate([vocabulary.bigrams, vocabulary.pairs])
    return {
        "weighting": ngrams.weighting._asdict(),
        "stopwords": sorted(word_filter.stopwords),
        "letters": letter_bounds() if word_filter.letters_only else None,
        "words": " ".join(vocabulary.words),
        "punctuation": pack_steps(np.flatnonzero(~vocabulary.is_word)),
        "bigrams": len(vocabulary.bigrams),
        "firstWords": pack_steps(token_pairs[:, 0]),
        "secondWords": pack_steps(token_pairs[:, 1]),
        "grams": "\t".join(vocabulary.grams),
        "gramPrefixes": len({g[: k + 1] for g in vocabulary.grams for k in range(len(g))}),
    }


def _weights(weights: SparseRows, outputs: int) -> dict[str, str]:
    """Weights were rounded, so each is its place among the few distinct ones, commonest first."""
    bits = weights.values.astype(np.float32).view(np.uint32)
    distinct, inverse, counts = np.unique(bits, return_inverse=True, return_counts=True)
    order = np.argsort(-counts, kind="stable")
    gaps: np.ndarray = np.diff(weights.columns.astype(np.int64), prepend=0)
    return {
        "weightCounts": pack(np.diff(weights.indptr)),
        "outputGaps": pack(gaps % outputs),
        "distinctWeights": pack(distinct[order]),
        "weightIndices": pack(np.argsort(order)[inverse]),
    }


def _listed(array: np.ndarray | None) -> list[Any] | None:
    return None if array is None else list(array.tolist())
