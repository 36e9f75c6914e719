"""Running any sentence-transformers model with torch, on a GPU where there is one."""

import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from textfst.features.embeddings.encoder import whole_text_tokenizer
from textfst.features.embeddings.hub import in_folder
from textfst.features.embeddings.layout import Identity, own_modules


class TorchBackend:
    """A ``Backend`` for the encoders that ONNX Runtime cannot run. It gives one layer."""

    def __init__(self, folder: Path, identity: Identity) -> None:
        import transformers
        from sentence_transformers import SentenceTransformer

        layout = identity.layout
        # sentence-transformers imports whatever modules.json names, so other packages' modules are
        # refused first.
        own_modules(in_folder(folder, str(folder)))
        transformers.logging.disable_progress_bar()
        self._model = SentenceTransformer(
            str(folder), local_files_only=True, trust_remote_code=False
        ).float()
        if hasattr(tokenizer := self._model.tokenizer, "backend_tokenizer"):
            self._model.max_seq_length, tokenizer = layout.max_tokens, tokenizer.backend_tokenizer
        self.tokenizer = whole_text_tokenizer(tokenizer.to_str())
        self._prefix = layout.prefix
        self._lock = threading.Lock()  # torch uses every core itself, so callers take turns.

    def pooled(self, windows: Sequence[str]) -> np.ndarray:
        """Return the windows' vectors, of shape (windows, 1, dimensions)."""
        return np.asarray(self._encode(list(windows)), np.float32)[:, None]

    def by_token(self, window: str) -> np.ndarray:
        """Return the vectors of a window's tokens, of shape (tokens, 1, dimensions)."""
        return np.asarray(self._encode(window, output_value="token_embeddings").cpu())[:, None]

    def _encode(self, windows: str | list[str], **options: str) -> Any:
        with self._lock:
            return self._model.encode(
                windows, prompt=self._prefix, show_progress_bar=False, **options
            )
