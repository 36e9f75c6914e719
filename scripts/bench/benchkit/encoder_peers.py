"""The peers that use a pretrained encoder."""

from collections.abc import Sequence
from functools import cache
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import normalize

from textfst.features.embeddings.choosing import open_tables

ONNX_MINILM = "Xenova/all-MiniLM-L6-v2"
E5 = "intfloat/e5-small-v2"
TORCH_MINILM = "sentence-transformers/all-MiniLM-L6-v2"

_TOKENS, _BATCH = 128, 32


class E5Peer:
    """e5-small-v2 in 32 bits, centred and scaled, and ``LogisticRegression(C=3)``."""

    _vectors: ClassVar[dict[str, np.ndarray]] = {}

    def fit(self, texts: Sequence[str], labels: Sequence[str]) -> Self:
        vectors = self._embed(texts)
        self._centre = vectors.mean(axis=0)
        self._length = np.linalg.norm(vectors - self._centre, axis=1).mean()
        self._head = LogisticRegression(C=3, max_iter=1000).fit(self._scaled(texts), labels)
        return self

    def predict(self, texts: Sequence[str]) -> list[str]:
        return self._head.predict(self._scaled(texts)).tolist()

    def _scaled(self, texts: Sequence[str]) -> np.ndarray:
        return (self._embed(texts) - self._centre) / self._length

    def _embed(self, texts: Sequence[str]) -> np.ndarray:
        if new := [text for text in texts if text not in self._vectors]:
            found = sentence_transformer(E5).encode(new, prompt="query: ")
            self._vectors.update(zip(new, found, strict=True))
        return np.array([self._vectors[text] for text in texts])


@cache
def sentence_transformer(name: str) -> Any:
    from sentence_transformers import SentenceTransformer

    return SentenceTransformer(name, device="cpu")


class MiniLM:
    """The 8-bit ONNX MiniLM with mean pooling, and ``LogisticRegression(C=30)``."""

    chosen = ""

    def fit(self, texts: Sequence[str], labels: Sequence[str]) -> Self:
        import onnxruntime
        from huggingface_hub import hf_hub_download
        from tokenizers import Tokenizer

        self._tokenizer = Tokenizer.from_file(hf_hub_download(ONNX_MINILM, "tokenizer.json"))
        self._tokenizer.enable_truncation(_TOKENS)
        self._tokenizer.enable_padding()
        graph = hf_hub_download(ONNX_MINILM, "onnx/model_quantized.onnx")
        self._session = onnxruntime.InferenceSession(graph)
        self._head = LogisticRegression(C=30, max_iter=1000).fit(self._embed(texts), labels)
        return self

    def predict(self, texts: Sequence[str]) -> list[str]:
        return self._head.predict(self._embed(texts)).tolist()

    def _embed(self, texts: Sequence[str]) -> np.ndarray:
        # Texts of like length share a batch, as in sentence-transformers.
        order, vectors = np.argsort([len(text) for text in texts]), []
        for start in range(0, len(order), _BATCH):
            batch = self._tokenizer.encode_batch([texts[k] for k in order[start : start + _BATCH]])
            ids = np.array([text.ids for text in batch])
            mask = np.array([text.attention_mask for text in batch])
            given = {"input_ids": ids, "attention_mask": mask, "token_type_ids": ids * 0}
            vectors.append((self._session.run(None, given)[0] * mask[:, :, None]).sum(axis=1))
        stacked = np.vstack(vectors)[np.argsort(order)]
        return stacked / np.linalg.norm(stacked, axis=1, keepdims=True)


class StaticPeer:
    """The mean of a text's pieces in the tables of ``static``, and ``LogisticRegression(C=10)``.

    Each table's mean is centred and given length 1, and the tables are joined side by side.
    """

    def __init__(self, language: str) -> None:
        self._tables = open_tables([f"static:{language}"], [])

    def fit(self, texts: Sequence[str], labels: Sequence[str]) -> Self:
        blocks = self._means(texts)
        self._centres = [block.mean(axis=0) for block in blocks]
        self._head = LogisticRegression(C=10, max_iter=1000).fit(self._joined(blocks), labels)
        return self

    def predict(self, texts: Sequence[str]) -> list[str]:
        return self._head.predict(self._joined(self._means(texts))).tolist()

    def _joined(self, blocks: list[np.ndarray]) -> np.ndarray:
        return np.hstack([normalize(b - c) for b, c in zip(blocks, self._centres, strict=True)])

    def _means(self, texts: Sequence[str]) -> list[np.ndarray]:
        # The English tables share one vocabulary.
        encoded = self._tables[0].tokenizer.encode_batch(list(texts), add_special_tokens=False)
        pieces = [text.ids or [0] for text in encoded]
        return [
            np.array([table.vectors[own].astype(np.float32).mean(axis=0) for own in pieces])
            for table in self._tables
        ]
