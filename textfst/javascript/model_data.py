"""A predictor as the JSON that scoring.mjs reads.

Long arrays of whole numbers are packed into strings. Python's own Unicode tables are included,
because a JavaScript engine's may be of another version and would then cut other tokens. Users'
strings are never keys, since one such as ``__proto__`` would change the object that holds it.
"""

import functools
import math
import string
import sys
import unicodedata
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from textfst.features.ngrams.source import NgramFeatures
from textfst.features.rows import SparseRows
from textfst.features.tokens.unicode_table import CODE_MASK, KIND_SHIFT, SYMBOL, character_table
from textfst.model.linear import Model
from textfst.model.predictor import Predictor
from textfst.model.rule import Rule
from textfst.model.targets import AnyPredictor

_DIGITS = np.frombuffer(f"{string.ascii_letters}{string.digits}-_".encode(), np.uint8)
_BITS = 5
_MORE = 1 << _BITS
_CODE_POINTS = sys.maxunicode + 1


def model_data(predictor: AnyPredictor) -> dict[str, Any]:
    """Return all that the exported module needs to answer as the predictor does."""
    if isinstance(predictor, Predictor):
        return {**_one_model(predictor), "unicode": _unicode_data()}
    targets = [{"name": name, "model": _one_model(own)} for name, own in predictor.targets.items()]
    return {"targets": targets, "unicode": _unicode_data()}


def _one_model(predictor: Predictor) -> dict[str, Any]:
    model = predictor.model
    return {
        "labels": predictor.showing_none().labels.names,
        "none": len(predictor.labels) if predictor.hides_none else -1,
        "rule": _rule(predictor.rule),
        **_decisions(model),
        **_features(model.ngrams),
        **_weights(model.sources[0].weights, len(model.intercepts)),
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
        "find": rule.find and rule.find.column,
        "guaranteed": bool(rule.guarantee),
        "parents": tree and tree.names,
        "ancestors": tree and [line[line >= 0].tolist() for line in tree.ancestors],
    }


def _decisions(model: Model) -> dict[str, Any]:
    shared = model.shortlist or (model.links == model.links[0]).all()
    links = [] if model.calibrated else model.links[: 1 if shared else None].tolist()
    return {
        "task": model.task.name,
        "scale": model.task.save()["task"] if model.task.ordered else None,
        "neverEmpty": model.task.never_empty,
        "calibrated": bool(model.calibrated),
        "links": [{"df": None if math.isinf(df) else df, "skew": skew} for df, skew in links],
        "labelSmoothing": float(model.label_smoothing),
        "shortlist": int(model.shortlist),
        "rankPenalty": float(model.rank_penalty),
        "thresholds": model.label_thresholds.tolist(),
        "intercepts": model.intercepts.tolist(),
        "blankIntercepts": _listed(model.blank_intercepts),
        "usualScores": _listed(model.usual_scores) or None,
        "merged": _listed(model.merged),
        "rivals": _listed(model.label_rivals),
    }


def _features(ngrams: NgramFeatures) -> dict[str, Any]:
    vocabulary, word_filter = ngrams.vocabulary, ngrams.word_filter
    token_pairs = np.concatenate([vocabulary.bigrams, vocabulary.pairs])
    return {
        "weighting": ngrams.weighting._asdict(),
        "stopwords": sorted(word_filter.stopwords),
        "letters": _letter_bounds() if word_filter.letters_only else None,
        "words": " ".join(vocabulary.words),
        "punctuation": _pack_steps(np.flatnonzero(~vocabulary.is_word)),
        "bigrams": len(vocabulary.bigrams),
        "firstWords": _pack_steps(token_pairs[:, 0]),
        "secondWords": _pack_steps(token_pairs[:, 1]),
        "grams": "\t".join(vocabulary.grams),
        "gramPrefixes": len({g[: k + 1] for g in vocabulary.grams for k in range(len(g))}),
    }


def _weights(weights: SparseRows, outputs: int) -> dict[str, str]:
    """Pack each weight as an index into the few distinct rounded values, commonest first."""
    bits = weights.values.astype(np.float32).view(np.uint32)
    distinct, inverse, counts = np.unique(bits, return_inverse=True, return_counts=True)
    order = np.argsort(-counts, kind="stable")
    gaps: np.ndarray = np.diff(weights.columns.astype(np.int64), prepend=0)
    return {
        "weightCounts": _pack(np.diff(weights.indptr)),
        "outputGaps": _pack(gaps % outputs),
        "distinctWeights": _pack(distinct[order]),
        "weightIndices": _pack(np.argsort(order)[inverse]),
    }


def _listed(array: np.ndarray | None) -> list[Any] | None:
    return None if array is None else list(array.tolist())


@functools.cache
def _unicode_data() -> dict[str, str]:
    """Return each character's kind and case-folded form, and the tables of NFKC normalisation."""
    codes = _assigned()
    entries = character_table(codes)[codes]
    kinds = np.full(_CODE_POINTS, SYMBOL)
    kinds[codes] = entries >> KIND_SHIFT
    starts = np.flatnonzero(np.diff(kinds, prepend=0))
    folded = entries & CODE_MASK
    changed = folded != codes
    characters = list(map(chr, codes.tolist()))
    marks = [c for c in characters if unicodedata.combining(c)]
    return {
        "kindStarts": _pack_steps(starts),
        "kinds": _pack(kinds[starts]),
        "unfolded": _pack_steps(codes[changed]),
        "folded": _pack_steps(folded[changed]),
        "marks": _pack_steps(list(map(ord, marks))),
        "markClasses": _pack_steps(list(map(unicodedata.combining, marks))),
        **_decompositions(characters),
    }


@functools.cache
def _letter_bounds() -> str:
    """Return the code points at which each run of letters starts and stops."""
    codes, letters = _assigned(), np.zeros(_CODE_POINTS, np.int8)
    letters[codes] = [chr(code).isalpha() for code in codes.tolist()]
    return _pack_steps(np.flatnonzero(np.diff(letters, prepend=0)))


@functools.cache
def _assigned() -> np.ndarray:
    """Return the code points that Python or ``regex`` knows. Any other counts as a symbol."""
    import regex

    everything = np.arange(_CODE_POINTS, dtype="<u4").tobytes().decode("utf-32-le", "surrogatepass")
    known = np.fromiter(map(str.isprintable, everything), bool, _CODE_POINTS)
    for run in regex.finditer(r"[^\p{Cn}\p{Co}]+", everything):
        known[run.start() : run.end()] = True
    return np.flatnonzero(known)


def _decompositions(characters: list[str]) -> dict[str, str]:
    """Return each character's one-step decomposition, and whether NFC composes it again.

    Hangul syllables are left out, since theirs follow from arithmetic.
    """
    wholes, shapes, parts = [], [], []
    for character in characters:
        fields = unicodedata.decomposition(character).split()
        if not fields or "\uac00" <= character <= "\ud7a3":
            continue
        own = [int(field, 16) for field in fields if not field.startswith("<")]
        composes = (
            len(own) == 2 and unicodedata.normalize("NFC", "".join(map(chr, own))) == character
        )
        wholes.append(ord(character))
        shapes.append(2 * len(own) + composes)
        parts += own
    return {"wholes": _pack_steps(wholes), "shapes": _pack(shapes), "parts": _pack_steps(parts)}


def _pack(numbers: ArrayLike) -> str:
    """Write whole numbers below 2**32 as a string, which ``unpack`` in scoring.mjs reads.

    This is a variable-length quantity: five bits a character, lowest first, with a sixth bit that
    says that more follow. Unlike base64 of bytes, it keeps repeats visible to gzip.
    """
    numbers = np.asarray(numbers, np.int64).ravel()
    sizes = np.maximum(-(-np.frexp(numbers)[1] // _BITS), 1)
    starts, digits = np.cumsum(sizes) - sizes, np.empty(sizes.sum(), np.uint8)
    for place in range(sizes.max(initial=0)):
        own = sizes > place
        bits = (numbers[own] >> _BITS * place) % _MORE
        digits[starts[own] + place] = bits + _MORE * (sizes[own] > place + 1)
    return _DIGITS[digits].tobytes().decode()


def _pack_steps(numbers: ArrayLike) -> str:
    """Pack numbers that lie near their neighbours, by delta and zigzag coding."""
    steps = np.diff(np.asarray(numbers, np.int64).ravel(), prepend=0)
    return _pack(2 * np.abs(steps) - (steps < 0))
