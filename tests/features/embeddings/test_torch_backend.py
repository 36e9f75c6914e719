"""``scripts/check_torch`` installs the extra and runs these."""

import pytest

from textfst.features.embeddings.loading import open_encoder

library = pytest.importorskip("sentence_transformers", reason="needs the extra torch")

NAME = "sentence-transformers/all-mpnet-base-v2"  # No BERT, so its graph is not built.
TEXTS = ["My card has not arrived", "Why was I charged twice for one order of shoes?", "Hi"]


def test_vectors_are_the_librarys(tmp_path):
    oracle = library.SentenceTransformer(NAME)
    oracle.save(str(tmp_path))  # On the hub it may also have an ONNX file.
    encoder, expected = open_encoder(tmp_path), oracle.encode(TEXTS, normalize_embeddings=True)
    assert encoder.identity.layout.backend == "torch"
    assert encoder.embed(TEXTS) == pytest.approx(expected, abs=1e-4)
    assert encoder.token_shares(TEXTS[1])[1].sum(axis=0) == pytest.approx(expected[1], abs=1e-4)
