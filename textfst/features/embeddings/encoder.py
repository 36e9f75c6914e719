"""From texts of any length to vectors of length 1.

An encoder reads only so many tokens, so a longer text is cut into *windows* that fit. A back end
gives each window a vector, and the text's vector is their normalised mean.
"""

import functools
import math
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from textfst.errors import EncoderError, first_line
from textfst.features.embeddings.layout import Identity
from textfst.features.embeddings.memory import VectorMemory
from textfst.features.source import Span
from textfst.features.tokens.batches import text_batches
from textfst.features.tokens.tokeniser import normalise
from textfst.runtime.parallel import map_on_threads
from textfst.runtime.progress import Progress, silent

# A batch should hold several texts of each length, which run together, and yet be small enough for
# threads to share the work evenly.
BATCH_TEXTS = 256
_CHARACTERS_PER_BATCH = 30_000
_WORTH_THREADS = 16  # This many texts or fewer are embedded on the calling thread.
# The tokens' vectors of this many texts are cached, since a text is explained for several labels
# and layers in turn.
_TEXTS_EXPLAINED = 2
# Of a very long text only this many windows are read, evenly spread. Saved models depend on this
# number.
_MOST_WINDOWS = 16
_SURROGATE = re.compile("[\ud800-\udfff]")  # The tokenizer refuses lone surrogates.
_NOWHERE = (0, 0)


class Backend(Protocol):
    """Runs an encoder on windows, putting the layout's prefix before each."""

    tokenizer: Any  # A ``tokenizers.Tokenizer`` that neither pads nor truncates.

    def __init__(self, folder: Path, identity: Identity) -> None: ...

    def pooled(self, windows: Sequence[str]) -> np.ndarray:
        """Return the windows' vectors, of shape (windows, layers, dimensions).

        The layers are those of the layout. Several threads may call this at once.
        """

    def by_token(self, window: str) -> np.ndarray:
        """Return the vectors of a window's tokens, of shape (tokens, layers, dimensions).

        This is called only for an encoder with mean pooling.
        """


def whole_text_tokenizer(description: str) -> Any:
    """Load the contents of a ``tokenizer.json``, with padding and truncation turned off."""
    from tokenizers import Tokenizer

    tokenizer = Tokenizer.from_str(description)
    tokenizer.no_padding()
    tokenizer.no_truncation()
    return tokenizer


class Encoder:
    """A pretrained encoder that is ready to embed texts.

    One run gives a text a unit vector for each of the layout's layers. A blank text's vectors are
    zero.
    """

    def __init__(self, identity: Identity, backend: Backend) -> None:
        self.identity, self._backend, self._layout = identity, backend, identity.layout
        self.tokenizer, self._shape = backend.tokenizer, backend.pooled(["a"]).shape[1:]
        self.dimensions = self._shape[1]
        self._memory = VectorMemory()
        self._shares = functools.lru_cache(_TEXTS_EXPLAINED)(self._shares_of_layers)
        taken = len(backend.tokenizer.encode(self._layout.prefix).ids)
        self._room = max(self._layout.max_tokens - taken, 1)

    def embed(
        self,
        texts: Sequence[str],
        n_jobs: int | None = 1,
        progress: Progress = silent,
        layer: int = 0,
    ) -> np.ndarray:
        """Return the texts' vectors at one layer, of shape (texts, dimensions).

        Texts that were embedded lately are remembered, and not run again.
        """
        vectors, done = np.empty((len(texts), self.dimensions), np.float32), 0
        batches = text_batches(texts, BATCH_TEXTS)
        if len(texts) <= _WORTH_THREADS:
            results: Iterator[np.ndarray] = map(self._embed_batch, batches)
        else:
            # Long texts take a good part of a second each, so their batches are smaller.
            length = sum(map(len, texts[:: 1 + len(texts) // 100])) / min(len(texts), 100)
            most = min(BATCH_TEXTS, _CHARACTERS_PER_BATCH / (length + 1), len(texts) / 4)
            results = map_on_threads(
                self._embed_batch, text_batches(texts, math.ceil(most)), n_jobs
            )
        for batch in results:
            progress("Running the encoder", done, len(texts))
            vectors[done : done + len(batch)] = batch[:, self._layout.layers.index(layer)]
            done += len(batch)
        return vectors

    def token_shares(self, text: str, layer: int = 0) -> tuple[list[Span], np.ndarray]:
        """Split a text's vector into parts that add up to it, for explanations.

        With mean pooling each token has a part, and otherwise each window.

        Returns
        -------
        spans : list of (int, int)
            Where each part stands in the normalised text. A special token's span is empty.
        shares : ndarray of shape (parts, dimensions)
        """
        spans, shares = self._shares(text)
        return spans, shares[:, self._layout.layers.index(layer)]

    def _shares_of_layers(self, text: str) -> tuple[list[Span], np.ndarray]:
        text, prefix = self._tidied(text), len(self._layout.prefix)
        spans: list[Span] = []
        shares = [np.empty((0, *self._shape))]
        for start, stop in self._windows(text):
            window = text[start:stop]
            if self._layout.pooling == "mean":
                parts = self._run(self._backend.by_token, window).astype(float)
                offsets = self.tokenizer.encode(self._layout.prefix + window).offsets
                offsets = [*offsets[: len(parts) - 1], *offsets[-1:], *[_NOWHERE] * len(parts)]
                spans += [
                    (start + max(a - prefix, 0), start + b - prefix) if b > prefix else _NOWHERE
                    for a, b in offsets[: len(parts)]
                ]
            else:
                parts = self._run(self._backend.pooled, [window]).astype(float)
                spans.append((start, stop))
            shares.append(parts / _length(parts.sum(axis=0)))
        stacked = np.vstack(shares)
        return spans, stacked / _length(stacked.sum(axis=0))

    def _embed_batch(self, texts: list[str]) -> np.ndarray:
        known = {text: self._memory.get(text) for text in texts}
        new = [text for text, vector in known.items() if vector is None]
        tidied = [self._tidied(text) for text in new]
        windows = [[text[a:b] for a, b in self._windows(text)] for text in tidied]
        pooled = np.empty((0, *self._shape), np.float32)
        if flat := [window for own in windows for window in own]:
            pooled = self._run(self._backend.pooled, flat)
        pooled /= _length(pooled)
        for text, (start, stop) in zip(
            new, pairwise(np.cumsum([0, *map(len, windows)])), strict=True
        ):
            total = pooled[start:stop].sum(axis=0)
            known[text] = self._memory.put(text, total / _length(total))
        return np.array([known[text] for text in texts])

    def _run(self, method: Callable[[Any], np.ndarray], windows: Any) -> np.ndarray:
        try:
            return method(windows)
        except MemoryError:
            raise
        except Exception as error:  # The back ends' libraries raise no narrower common type.
            raise EncoderError(
                f"The encoder {self.identity.name} failed on a text: {first_line(error)}. "
                "Train again, or with another encoder."
            ) from error

    def _tidied(self, text: str) -> str:
        text = _SURROGATE.sub(" ", normalise(text))
        # Lowering İ gives two characters, which would move every later span.
        return text.replace("İ", "i").lower() if self._layout.lower_case else text

    def _windows(self, text: str) -> list[Span]:
        """Cut a text into spans of about equally many tokens, between words where possible."""
        start, stop = len(text) - len(text.lstrip()), len(text.rstrip())
        if len(text.encode()) < self._room:  # No token is shorter than a byte.
            return [(start, stop)] if stop else []
        tokens = self._backend.tokenizer.encode(text[start:stop], add_special_tokens=False)
        if len(tokens) <= self._room:
            return [(start, stop)] if stop else []
        slack = self._room // 16  # A cut may move back by this many tokens, to the start of a word.
        count, words = math.ceil(len(tokens) / (self._room - slack)), tokens.word_ids
        cuts = []
        for even in (len(tokens) * k // count for k in range(1, count)):
            starts = (at for at in range(even, even - slack, -1) if words[at] != words[at - 1])
            cuts.append(next(starts, even))
        offsets = tokens.offsets
        spans = [
            (start + offsets[first][0], start + offsets[last - 1][1])
            for first, last in pairwise([0, *cuts, len(tokens)])
        ]
        read = np.linspace(0, count - 1, min(count, _MOST_WINDOWS)).round().astype(int)
        return [spans[k] for k in read]


def _length(vectors: np.ndarray) -> np.ndarray:
    return np.maximum(np.sqrt(np.square(vectors).sum(axis=-1, keepdims=True)), 1e-12)
