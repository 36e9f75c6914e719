"""What every back end provides."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from textfst.features.embeddings.layout import Identity


class Backend(Protocol):
    """Runs an encoder on windows: texts that fit its length, to which it adds the prefix."""

    tokenizer: Any  # A ``tokenizers.Tokenizer`` that neither pads nor truncates.

    def __init__(self, folder: Path, identity: Identity) -> None: ...

    def pooled(self, windows: Sequence[str]) -> np.ndarray:
        """Of shape (windows, the layout's layers, dimensions). Threads may call this at once."""

    def by_token(self, window: str) -> np.ndarray:
        """Of shape (tokens, layers, dimensions). Only for mean pooling."""


def whole_text_tokenizer(description: str) -> Any:
    from tokenizers import Tokenizer

    tokenizer = Tokenizer.from_str(description)
    tokenizer.no_padding()
    tokenizer.no_truncation()
    return tokenizer
