"""Graphs built from safetensors weights, against transformers.

``transformers.json`` holds that library's vectors, so that the comparison needs no torch. Where
torch is installed they are computed again. Run this file to write them anew.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from textfst import EncoderError, TextFSTError, TextFSTWarning
from textfst.features.embeddings import layout, loading
from textfst.features.embeddings.backends import bert_graph
from textfst.features.embeddings.loading import open_encoder
from textfst.features.embeddings.pinned import E5, MULTILINGUAL

ORACLE = Path(__file__).with_name("transformers.json")
TEXTS = ["please refund my invoice", "the parcel still locked about my password reset"]
TINY = {
    "bert": {},
    "bert, in a larger model": {"prefix": "bert.", "hidden_act": "gelu_new"},
    "roberta": {"model_type": "roberta", "layer_norm_eps": 1e-5},
    "xlm-roberta": {"model_type": "xlm-roberta", "prefix": "roberta."},
    "distilbert": {"model_type": "distilbert"},
    "distilbert with relu": {"model_type": "distilbert", "activation": "relu"},
    **{name: {"hidden_act": name} for name in ("relu", "silu", "gelu_fast")},
}
CASES = [*TINY, E5.name, MULTILINGUAL.name]


def opened(case, make_bert, folder):
    return open_encoder(make_bert(folder, **TINY[case]) if case in TINY else case)


def by_transformers(encoder):
    """Each layer's mean state, for each text."""
    import torch
    from transformers import AutoModel

    model = AutoModel.from_pretrained(encoder.identity.name).float().eval()
    own, vectors = encoder.identity.layout, []
    for text in TEXTS:
        ids = torch.tensor([encoder.tokenizer.encode(own.prefix + text).ids])
        states = model(ids, output_hidden_states=True).hidden_states
        vectors.append([states[k or -1][0].mean(0).detach().numpy() for k in own.layers])
    return np.array(vectors) / np.linalg.norm(vectors, axis=2, keepdims=True)


def recorded(case):
    return np.array(json.loads(ORACLE.read_text())[case]) / 1000


@pytest.mark.parametrize("case", CASES)
def test_both_layers_are_those_of_transformers(case, new_bert, tmp_path):
    encoder = opened(case, new_bert, tmp_path)
    ours = np.stack([encoder.embed(TEXTS, layer=k) for k in encoder.identity.layout.layers], axis=1)
    errors = np.linalg.norm(ours - recorded(case), axis=2)
    assert ours.shape[1] == 2
    # Rounding to 8 bits moves a vector by a small part of its distance from another text's.
    assert errors.max() < 0.2 * np.linalg.norm(np.diff(recorded(case), axis=0), axis=2).min()
    assert errors.max() < 0.08  # A cosine of 0.997.


@pytest.mark.parametrize("case", CASES)
def test_the_recorded_vectors_are_those_of_transformers(case, new_bert, tmp_path):
    pytest.importorskip("torch", reason="needs the extra torch")
    assert by_transformers(opened(case, new_bert, tmp_path)) == pytest.approx(
        recorded(case), abs=6e-4
    )


def test_a_vector_is_the_same_alone_and_in_a_batch():
    backend = open_encoder(E5.name)._backend
    texts = [f"{noun} {verb} here" for noun in ("cards", "dogs", "42") for verb in ("are", "die")]
    assert np.array_equal(backend.pooled(texts), np.vstack([backend.pooled([t]) for t in texts]))


def test_a_graph_is_built_once_and_again_if_damaged(new_bert, tmp_path, monkeypatch):
    builds, build = [], bert_graph.build_graph
    monkeypatch.setattr(bert_graph, "build_graph", lambda *a: builds.append(1) or build(*a))
    monkeypatch.setenv("TEXTFST_CACHE", str(tmp_path / "cache"))
    folder = new_bert(tmp_path / "bert")

    def embed():
        monkeypatch.setattr(loading, "_open", {})
        return open_encoder(folder).embed(TEXTS).tolist()

    assert (first := embed()) == embed()
    [graph] = (tmp_path / "cache/encoders").iterdir()
    graph.write_bytes(graph.read_bytes()[:-100] + bytes(100))
    with pytest.warns(TextFSTWarning, match="built again"):
        assert embed() == first
    assert (embed(), len(builds)) == (first, 2)
    monkeypatch.setenv("TEXTFST_CACHE", str(graph))  # No folder can be made there.
    assert embed() == first


def test_positions_that_start_after_the_paddings_hold_fewer_tokens(new_bert, tmp_path):
    encoder = open_encoder(new_bert(tmp_path, "roberta"))
    assert encoder.identity.layout.max_tokens == 32
    assert np.isfinite(encoder.embed(["parcel " * 200])).all()


def test_a_transformer_in_a_folder_of_its_own_keeps_its_length(new_bert, tmp_path):
    inner = new_bert(tmp_path / "0_Transformer")
    (inner / "sentence_bert_config.json").write_text('{"max_seq_length": 12}')
    stages = [{"path": inner.name, "type": "sentence_transformers.models.Transformer"}]
    (tmp_path / "modules.json").write_text(json.dumps(stages))
    assert open_encoder(tmp_path).identity.layout.max_tokens == 12


def test_weights_in_shards_give_the_same_vectors_without_torch(new_bert, tmp_path):
    from safetensors.numpy import load_file, save_file

    whole, folder = open_encoder(new_bert(tmp_path / "whole")), new_bert(tmp_path / "sharded")
    tensors = load_file(folder / "model.safetensors")
    (folder / "model.safetensors").unlink()
    shards = {name: f"model-0000{k % 3 + 1}-of-00003.safetensors" for k, name in enumerate(tensors)}
    for shard in set(shards.values()):
        own = {name: tensors[name] for name in tensors if shards[name] == shard}
        save_file(own, folder / shard, {"format": "pt"})
    (folder / "model.safetensors.index.json").write_text(json.dumps({"weight_map": shards}))
    sharded = open_encoder(folder)
    assert sharded.identity.layout.backend == "built"
    assert np.array_equal(sharded.embed(TEXTS), whole.embed(TEXTS))
    (folder / "model-00002-of-00003.safetensors").unlink()
    with pytest.raises(EncoderError, match="incomplete"):
        open_encoder(folder)


def test_a_renamed_copy_of_e5_keeps_its_prefix(tmp_path):
    source = loading.find_encoder(E5, lambda *_: None)
    for name in E5.layout.files:
        shutil.copy(source / name, tmp_path)
    assert open_encoder(tmp_path).identity.layout.prefix == "query: "
    prompts = {"prompts": {"document": ""}, "default_prompt_name": "document"}
    (tmp_path / "config_sentence_transformers.json").write_text(json.dumps(prompts))
    assert open_encoder(tmp_path).identity.layout.prefix == ""


def test_another_architecture_or_damaged_weights_get_one_line(new_bert, tmp_path, monkeypatch):
    monkeypatch.setattr(layout.importlib.util, "find_spec", lambda name: "sentence" not in name)
    with pytest.raises(TextFSTError, match=r"of the type mpnet.*extra 'torch'"):
        open_encoder(new_bert(tmp_path / "other", "mpnet"))
    weights = new_bert(tmp_path / "cut") / "model.safetensors"
    weights.write_bytes(weights.read_bytes()[:-50])
    with pytest.raises(EncoderError, match="damaged"):
        open_encoder(weights.parent)
    with pytest.raises(EncoderError, match="not supported"):
        open_encoder(new_bert(tmp_path / "odd", prefix="backbone."))


if __name__ == "__main__":
    import runpy
    import tempfile

    make_bert = runpy.run_path(Path(__file__).parents[2] / "conftest.py")["make_bert"]
    with tempfile.TemporaryDirectory() as scratch:
        found = {
            c: by_transformers(opened(c, make_bert, Path(scratch, str(k))))
            for k, c in enumerate(CASES)
        }
    thousandths = {case: (1000 * own).round().astype(int).tolist() for case, own in found.items()}
    ORACLE.write_text(json.dumps(thousandths, separators=(",", ":")) + "\n")
