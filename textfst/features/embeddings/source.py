"""An encoder's vectors as a source of features."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from itertools import islice
from typing import Any, ClassVar, Self

import numpy as np
import regex

from textfst.errors import EncoderError
from textfst.features.embeddings.encoder import BATCH_TEXTS, Encoder
from textfst.features.embeddings.layout import POOLINGS, Identity, Layout
from textfst.features.embeddings.loading import BACKENDS, reopen_encoder
from textfst.features.rows import FactoredRows, SparseRows
from textfst.features.source import Contribution, Saved, Span, WeightsOf
from textfst.features.tokens.tokeniser import normalise, tokenise
from textfst.runtime.progress import Progress, silent

WHOLE_TEXT = "(whole text)"  # The feature name of a part of the score that belongs to no word.

# A run of letters and digits. Each Chinese character counts as a word, since no spaces part them.
_WORD = regex.compile(r"(?V1)\p{Han}|[[\p{L}\p{M}\p{N}]--\p{Han}]+")
_WORDS_TRIED = 50  # If the encoder knows none of a text's first so many words, it knows none.
# A tokenizer cuts a real word into a few long pieces, and gibberish into many short ones. Asking
# for more bytes of UTF-8 in a piece would turn away more gibberish, and more rare words with it.
_BYTES_IN_A_PIECE = 3
_UNKNOWN_TOKENS, _WORD_START = ("[unk]", "<unk>"), ("▁", "Ġ")


@dataclass(frozen=True, eq=False)
class EmbeddingFeatures:
    """A text's vector at one of an encoder's layers, less the mean. A ``FeatureSource``.

    All of an encoder's vectors point much the same way. Taking that out speeds up the solver, and
    leaves a word that says nothing with a share near 0.
    """

    identity: Identity
    layer: int  # One of the layout's.
    centre: np.ndarray  # (dimensions,), float32

    kind: ClassVar[str] = "encoder"
    format_version: ClassVar[int] = 3
    batch_texts: ClassVar[int] = BATCH_TEXTS

    @classmethod
    def fit(
        cls, encoder: Encoder, texts: Sequence[str], n_jobs: int | None, progress: Progress = silent
    ) -> list[Self]:
        """A source for each of the encoder's layers."""
        centres = {
            layer: encoder.embed(texts, n_jobs, progress, layer).mean(axis=0, dtype=float)
            for layer in encoder.identity.layout.layers
        }
        return [cls(encoder.identity, k, mean.astype(np.float32)) for k, mean in centres.items()]

    @property
    def encoder(self) -> Encoder:
        """Opened at the first use, so that loading or pickling a model needs none."""
        encoder = reopen_encoder(self.identity)
        if encoder.dimensions != len(self.centre):
            raise EncoderError(f"The model does not fit {self.identity.name}. Train it again.")
        return encoder

    @property
    def needs(self) -> dict[str, Any]:
        """The encoder, and the one layer of it that this source reads."""
        named = {key: getattr(self.identity, key) for key in ("name", "revision", "checksum")}
        return {**named, "layers": [self.layer]}

    def __len__(self) -> int:
        return len(self.centre)

    def keeping(self, wanted: np.ndarray) -> tuple[Self, np.ndarray]:
        """Return the whole source, since an encoder computes all its dimensions anyway."""
        return self, np.arange(len(self))

    def vectors(
        self, texts: Sequence[str], n_jobs: int | None = 1, progress: Progress = silent
    ) -> np.ndarray:
        """The rows as a dense array. A blank text's is zero."""
        vectors = self.encoder.embed(texts, n_jobs, progress, self.layer)
        vectors[vectors.any(axis=1)] -= self.centre
        return vectors

    def transform(self, texts: Sequence[str]) -> SparseRows:
        """Return the vectors of one batch of texts, as sparse rows."""
        return self.transform_all(texts, 1)

    def transform_all(
        self, texts: Sequence[str], n_jobs: int | None, progress: Progress = silent
    ) -> SparseRows:
        """Return the vectors of any number of texts. A blank text's row has no entries."""
        return SparseRows.of_dense(self.vectors(texts, n_jobs, progress))

    def factor(self, texts: Sequence[str]) -> FactoredRows:
        """Return the same rows, which have nothing to factor out."""
        return FactoredRows(self.transform(texts))

    def recognises(self, rows: SparseRows) -> np.ndarray:
        """Return whether each text has a vector."""
        return np.diff(rows.indptr) > 0

    def knows_words(self, texts: Sequence[str]) -> np.ndarray:
        """Return whether each text holds a word that the tokenizer has whole, or in long pieces."""
        words = (islice(_WORD.finditer(normalise(text)), _WORDS_TRIED) for text in texts)
        return np.array([any(self._knows(word[0].lower()) for word in own) for own in words], bool)

    def _knows(self, word: str) -> bool:
        tokenizer = self.encoder.tokenizer
        ids = tokenizer.encode(f" {word}", add_special_tokens=False).ids
        pieces = [piece for piece in map(tokenizer.id_to_token, ids) if piece not in _WORD_START]
        if word.isnumeric() or any(piece.lower() in _UNKNOWN_TOKENS for piece in pieces):
            return False
        return len(pieces) == 1 or 0 < _BYTES_IN_A_PIECE * len(pieces) <= len(word.encode())

    def explain(self, text: str, weights_of: WeightsOf) -> list[Contribution]:
        """Return what each word of a text adds to a score.

        A mean-pooled vector is a sum over tokens, and each token's share goes to its word. What
        belongs to no word, such as the share of [CLS], is one more part that spans them all.
        """
        spans, shares = self.encoder.token_shares(text, self.layer)
        if not spans:
            return []
        weights, normalised = weights_of(np.arange(len(self))), normalise(text)
        words = [(a, b) for a, b in tokenise([text], with_spans=True).spans.tolist()]
        starts, stops = [a for a, _ in words], [b for _, b in words]
        values = (shares - self.centre.astype(float) / len(shares)) @ weights
        by_words: dict[tuple[Span, ...], float] = defaultdict(float)
        for (start, stop), value in zip(spans, values.tolist(), strict=True):
            own = words[bisect_right(stops, start) : bisect_left(starts, stop)]
            if own and self.identity.layout.pooling == "mean":
                by_words[tuple(own)] += value
        parts = [
            Contribution(normalised[own[0][0] : own[-1][1]].lower(), "encoder", value, list(own))
            for own, value in by_words.items()
        ]
        rest = float(self.vectors([text])[0] @ weights) - sum(by_words.values())
        return [*parts, Contribution(WHOLE_TEXT, "encoder", rest, words or [(0, len(normalised))])]

    def save(self) -> Saved:
        """Return the mean vector and the encoder's identity, but not the encoder itself."""
        return Saved({**asdict(self.identity), "layer": self.layer}, {"centre": self.centre})

    @classmethod
    def load(cls, saved: Saved) -> Self:
        """Rebuild the source. Raises ValueError if this release could not run the encoder."""
        entry, centre = saved.header, saved.array("centre", np.float32)
        layout = Layout(**{**entry["layout"], "files": tuple(entry["layout"]["files"])})
        revision = None if entry["revision"] is None else str(entry["revision"])
        identity = Identity(str(entry["name"]), revision, str(entry["checksum"]), layout)
        runs = layout.backend in BACKENDS and (
            layout.pooling in POOLINGS or layout.backend == "torch"
        )
        layer = int(entry.get("layer", 0))
        if not (runs and layer in layout.layers and (np.abs(centre) <= 1).all()):
            raise ValueError("the encoder is inconsistent")
        return cls(identity, layer, centre)
