"""Ready-made ONNX files, in the forms that exporters write."""

import json

import numpy as np
import onnx
import pytest
from onnx import TensorProto, helper, numpy_helper

from textfst import EncoderError, TextClassifier
from textfst.features.embeddings import loading
from textfst.features.embeddings.loading import open_encoder

TEXTS = ["refund my parcel", "my password today"]
DENSE = [{"path": "2_Dense", "type": "sentence_transformers.models.Dense"}]


@pytest.fixture
def folder(new_encoder, tmp_path):
    return new_encoder(tmp_path / "encoder")


@pytest.fixture
def expected(encoder):
    return open_encoder(encoder).embed(TEXTS)


def changed(folder, change, **saving):
    model = onnx.load(folder / "model.onnx")
    change(model.graph)
    onnx.save(model, folder / "model.onnx", **saving)
    return folder


def add_negated_mean(graph):
    graph.node.append(helper.make_node("ReduceMean", ["states"], ["mean"], axes=[1], keepdims=0))
    graph.node.append(helper.make_node("Neg", ["mean"], ["sentence_embedding"]))
    graph.output.append(
        helper.make_tensor_value_info("sentence_embedding", TensorProto.FLOAT, ["texts", 8])
    )


@pytest.mark.parametrize("stages", [None, DENSE])
def test_a_graphs_own_sentence_embedding_is_used(stages, folder, expected):
    if stages:
        (folder / "modules.json").write_text(json.dumps(stages))
    assert open_encoder(changed(folder, add_negated_mean)).embed(TEXTS) == pytest.approx(
        -expected, abs=1e-6
    )


def test_a_graph_without_its_dense_stage_is_unsupported(folder):
    (folder / "modules.json").write_text(json.dumps(DENSE))
    with pytest.raises(EncoderError, match=r"not supported.*last stages"):
        open_encoder(folder)


def test_inputs_of_32_bits_and_a_file_of_any_name(folder, expected):
    changed(
        folder,
        lambda graph: setattr(graph.input[0].type.tensor_type, "elem_type", TensorProto.INT32),
    )
    (folder / "model.onnx").rename(folder / "model_qint8_avx512_vnni.onnx")
    assert np.array_equal(open_encoder(folder).embed(TEXTS), expected)


def test_an_input_that_is_no_text_is_unsupported(folder):
    pixels = helper.make_tensor_value_info("pixels", TensorProto.FLOAT, [1])
    with pytest.raises(EncoderError, match="not supported") as caught:
        open_encoder(changed(folder, lambda graph: graph.input.append(pixels)))
    assert "Remove" not in str(caught.value)


def test_products_of_two_quantised_activations_run_a_text_at_a_time(folder):
    from onnxruntime.quantization import quantize_dynamic

    def attend(graph):
        graph.node[0].output[0] = "tokens"
        graph.initializer.append(numpy_helper.from_array(np.eye(8, dtype=np.float32), "weights"))
        graph.node.append(helper.make_node("MatMul", ["tokens", "weights"], ["keys"]))
        graph.node.append(helper.make_node("Transpose", ["keys"], ["turned"], perm=[0, 2, 1]))
        graph.node.append(helper.make_node("MatMul", ["tokens", "turned"], ["likeness"]))
        graph.node.append(helper.make_node("MatMul", ["likeness", "tokens"], ["states"]))

    exact, path = open_encoder(changed(folder, attend)).embed(TEXTS), folder / "model.onnx"
    quantize_dynamic(path, path, ["MatMul"], extra_options={"MatMulConstBOnly": False})
    backend = open_encoder(folder)._backend
    assert open_encoder(folder).embed(TEXTS) == pytest.approx(exact, abs=0.05)
    assert np.array_equal(backend.pooled(TEXTS)[:1], backend.pooled(TEXTS[:1]))


@pytest.mark.parametrize("name", ["numbers.bin", "far/down/below/numbers.bin"])
def test_weights_in_a_file_of_any_name_are_checked(name, folder, monkeypatch):
    (folder / name).parent.mkdir(parents=True, exist_ok=True)
    saving = {"save_as_external_data": True, "location": name, "size_threshold": 0}
    model = TextClassifier(
        encoder=changed(folder, lambda graph: None, **saving), names=["billing", "login"]
    )
    scores = model.fit([]).decision_function(TEXTS)
    monkeypatch.setattr(loading, "_open", {})
    assert (model.decision_function(TEXTS) == scores).all()
    (folder / name).write_bytes((folder / name).read_bytes()[::-1])
    monkeypatch.setattr(loading, "_open", {})
    with pytest.raises(EncoderError, match="differs"):
        model.predict(TEXTS)


@pytest.mark.parametrize("graph", ["model.onnx", "onnx/model.onnx"])
def test_weights_that_a_hub_cache_links_to_are_read(graph, folder, expected, tmp_path):
    saving = {"save_as_external_data": True, "location": "weights", "size_threshold": 0}
    snapshot = tmp_path / "snapshots" / ("c" * 40)
    (snapshot / graph).parent.mkdir(parents=True)
    for file in list(changed(folder, lambda graph: None, **saving).iterdir()):
        (blobs := tmp_path / f"blobs-{file.name}").mkdir()
        home = snapshot if file.suffix == ".json" else (snapshot / graph).parent
        (home / file.name).symlink_to(file.rename(blobs / "blob"))
    assert np.array_equal(open_encoder(snapshot).embed(TEXTS), expected)
