"""Any number of news-length documents, made from the real corpora. For timing, never accuracy.

A document is passages of Reuters and 20newsgroups, with single words between them: some that
belong to its label, some that belong to other labels, and some invented ones. The invented words
follow Zipf's law with no last rank, so the vocabulary never stops growing.
"""

import hashlib
import re
import tempfile
from collections import Counter
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np

from benchkit.corpora import load_corpus
from textfst.runtime.files import atomic_write

CACHE = Path(tempfile.gettempdir(), "textfst-synthetic")

_BLOCK = 10_000
_PASSAGE_WORDS = 10
_PASSAGES = (4, 21)  # Twelve on average: about 130 words in all, as in a Reuters story.
_WORDS_OF_A_LABEL = 30
_COMMON_WORDS = 500
_OWN, _OTHERS, _INVENTED = 0.35, 0.15, 0.25  # The chances of what follows a passage.
_ZIPF_EXPONENT = 1.15
_AS_LETTERS = str.maketrans("0123456789", "ghijklmnop")


def synthetic_file(documents: int, labels: int) -> Path:
    """A cached file of fastText lines, lower-cased and tokenised, with one label a document."""
    recipe = hashlib.sha256(Path(__file__).read_bytes()).hexdigest()[:8]
    path = CACHE / f"{documents}-{labels}-{recipe}.txt"
    if not path.exists():
        CACHE.mkdir(exist_ok=True)
        with atomic_write(path) as file:
            for lines in _blocks(documents, labels):
                file.write("".join(lines).encode())
    return path


@cache
def _material() -> tuple[np.ndarray, np.ndarray]:
    """The passages, and the words by falling frequency."""
    texts = (text for name in ("reuters-90", "20newsgroups") for text in load_corpus(name)[0].texts)
    words = re.findall(r"[a-z0-9]+", " ".join(texts).lower())
    starts = range(0, len(words), _PASSAGE_WORDS)
    passages = [" ".join(words[start : start + _PASSAGE_WORDS]) for start in starts]
    ranked = [word for word, _ in Counter(words).most_common()]
    return np.array(passages, dtype=object), np.array(ranked, dtype=object)


def _blocks(documents: int, labels: int) -> Iterator[list[str]]:
    passages, ranked = _material()
    random = np.random.default_rng(0)
    telling = ranked[_COMMON_WORDS : _COMMON_WORDS + max(10_000, 20 * labels)]
    words_of = random.choice(telling, (labels, _WORDS_OF_A_LABEL))
    label_shares, word_shares = _falling(labels, 0.8), _falling(_WORDS_OF_A_LABEL, 1.0)
    for done in range(0, documents, _BLOCK):
        own = random.choice(labels, _BLOCK, p=label_shares)
        lengths = random.integers(*_PASSAGES, _BLOCK)
        size = lengths.sum()
        draw = random.random(size)
        others = random.choice(labels, size, p=label_shares)
        owners = np.where(draw < _OWN, own.repeat(lengths), others)
        between = words_of[owners, random.choice(_WORDS_OF_A_LABEL, size, p=word_shares)]
        invented = draw > 1 - _INVENTED
        ranks = random.zipf(_ZIPF_EXPONENT, invented.sum()).tolist()
        between[invented] = [f"q{rank:x}".translate(_AS_LETTERS) for rank in ranks]
        pieces = random.choice(passages, size)
        followed = invented | (draw < _OWN + _OTHERS)
        pieces[followed] += " " + between[followed]
        texts = map(" ".join, np.split(pieces, lengths.cumsum()[:-1]))
        lines = [f"__label__{label} {text}\n" for label, text in zip(own, texts, strict=True)]
        yield lines[: documents - done]


def _falling(count: int, exponent: float) -> np.ndarray:
    shares = np.arange(1, count + 1) ** -exponent
    return shares / shares.sum()
